"""`tnep init`: a small system to overwrite."""

import shlex
from argparse import Namespace

from tnep.io.template import write_template


def main(args: Namespace) -> int:
    write_template(args.path)
    print(f"Wrote {args.path}. Replace its rows with yours, then:")
    print(f"tnep run {shlex.quote(f'system.path={args.path}')} algo=ega_plus")
    return 0
