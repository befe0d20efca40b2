# ALIAS: the whole file
from typing import Any


def solve_here(job: Any, stop: Any, progress: Any) -> Any:
    return stop.sweep.solve_here(job, progress)
