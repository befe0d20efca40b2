"""`tnep run`: one run, or a study. Hydra reads its arguments."""

from tnep.study.tracking import head_start


def main(arguments: list[str]) -> int:
    with head_start():
        from tnep.cli.running import run_command  # while the helper process imports MLflow

        return run_command(arguments)
