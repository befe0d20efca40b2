"""Compiles or loads all compiled code before any clock starts."""

import sys
from functools import cache

from filelock import FileLock

from tnep.io.load import load_system
from tnep.operation.compiled import CACHE_FOLDER
from tnep.operation.evaluation import evaluate
from tnep.operation.evaluator import Evaluator
from tnep.search.context import Search
from tnep.search.registry import algorithm_config, configure

_MARK = CACHE_FOLDER / "compiled"


def is_compiled() -> bool:
    return _MARK.exists()


def warm_up(announce: bool = False) -> None:
    if is_compiled():
        _exercise()
        return
    if announce:
        print("Compiling the LP kernel. This takes about a minute, once.", file=sys.stderr)
    CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
    # One process compiles; any others wait, then load its work.
    with FileLock(CACHE_FOLDER / "lock"):
        _exercise()
        _MARK.touch()


@cache
def _exercise() -> None:
    system = load_system("garver6", security="n-1")
    evaluate(system, [{"corridor": corridor + 1, "circuits": 2} for corridor in range(15)])
    Evaluator(system, use_highs=True).is_feasible(system.stages.max_new)
    for name in ("ga", "ega", "ega_plus"):
        algorithm = configure({**algorithm_config(name), "max_iterations": 2, "population": 4})
        algorithm.function(Search(Evaluator(system), 0, algorithm.stop), **algorithm.arguments)
