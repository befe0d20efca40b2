"""`tnep plan`: from a system to a plan, its proof, and a page that explains it."""

import gc
from argparse import Namespace

from tnep.study.tracking import head_start


def main(args: Namespace) -> int:
    gc.set_threshold(200_000)  # much of its time is imports, which make many objects and no garbage
    with head_start():
        from tnep.cli.planning import plan_command  # beside MLflow's import, not before it

        return plan_command(args)
