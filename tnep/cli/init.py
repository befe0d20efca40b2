"""`tnep init`: writes a small example system for the user to fill in."""

import shlex
from argparse import Namespace

from tnep.io.template import write_template


def main(args: Namespace) -> int:
    write_template(args.path)
    print(f"Wrote {args.path}. Replace its rows with yours, and then run:")
    print(f"tnep plan {shlex.quote(str(args.path))}")
    return 0
