"""`tnep plan`: from a system to a plan, its proof, and a page that explains it."""

import time
from argparse import Namespace

from tnep.study.tracking import head_start


def main(args: Namespace) -> int:
    started = time.perf_counter()
    with head_start():
        # This slow import runs while MLflow is imported in the background.
        from tnep.cli.planning import plan_command

        return plan_command(args, started)
