"""`tnep plan`: from a system to a plan, its proof, and a page that explains it."""

from argparse import Namespace

from tnep.study.tracking import head_start


def main(args: Namespace) -> int:
    with head_start():
        from tnep.cli.planning import plan_command  # beside MLflow's import, not before it

        return plan_command(args)
