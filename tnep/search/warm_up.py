"""Compiles or loads all compiled code before any clock starts."""

from functools import cache

from filelock import FileLock

from tnep.io.load import load_system
from tnep.operation.compiled import CACHE_FOLDER
from tnep.operation.evaluator import Evaluator
from tnep.search.context import Search
from tnep.search.registry import algorithm_config, configure

_MARK = CACHE_FOLDER / "compiled"


def is_compiled() -> bool:
    return _MARK.exists()


@cache
def warm_up() -> None:
    if is_compiled():
        _exercise()
        return
    CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
    # One process compiles; any others wait, then load its work.
    with FileLock(CACHE_FOLDER / "lock"):
        _exercise()
        _MARK.touch()


def _exercise() -> None:
    system = load_system("garver6")
    for name in ("ga", "ega"):
        algorithm = configure({**algorithm_config(name), "max_iterations": 2})
        algorithm.function(Search(Evaluator(system), 0, algorithm.stop), **algorithm.arguments)
