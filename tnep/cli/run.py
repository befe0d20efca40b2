"""`tnep run`: one run, or a study. Hydra reads its arguments."""

from tnep.study.tracking import head_start


def main(arguments: list[str]) -> int:
    with head_start():
        from tnep.study.hydra_app import run_command  # beside MLflow's import, not before it

        return run_command(arguments)
