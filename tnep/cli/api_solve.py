"""`tnep.solve`: one run from Python, which can show its progress."""

import math
from collections.abc import Callable
from os import PathLike

from tnep.cli.progress import Progress, is_watched
from tnep.model.errors import InputError
from tnep.model.result import Result
from tnep.model.system import System
from tnep.search.registry import algorithm_config, configure, has_parameter
from tnep.search.solve import checked_seed, run
from tnep.search.warm_up import warm_up


def solve(
    system: System,
    algo: str | PathLike[str] | Callable[..., None] = "ega",
    seed: int = 0,
    *,
    progress: object = None,
    **params: object,
) -> Result:
    """Run one algorithm on a system, and return the best plan that it finds.

    `algo` is a bundled algorithm's name, a YAML file or your own function. Further keywords set its
    parameters, such as `max_seconds=10`. The same `seed` gives the same run. With `progress=True`,
    the time, LPs, best cost and lower bound are shown. Nothing is saved.

    If no feasible plan is found, the result's `diagnosis` says why. Invalid parameters raise
    `InputError`.
    """
    if not isinstance(system, System):
        raise InputError("solve takes a system from tnep.load_system")
    config = {**algorithm_config(algo), **params}
    if progress is not None and has_parameter(config, "progress"):  # the algorithm has priority
        config["progress"], progress = progress, None
    algorithm, seed = configure(config), checked_seed(seed)
    algorithm.check(system)  # before a compilation that may take a while
    warm_up(announce=is_watched())
    result = run(system, algorithm, seed, Progress(0) if progress else None)
    if progress:
        cost = result.cost if result.feasible else math.inf
        Progress.show(result.seconds, result.lp_solves, cost, result.bound)
    return result
