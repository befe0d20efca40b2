"""Compile or load the compiled code before any clock starts."""

from tnep.kernel import compiled
from tnep.kernel.build import CACHE_ROOT as CACHE_ROOT
from tnep.model.defaults import choices, defaults
from tnep.search.registry import configure


def warm_up(announce: bool = False) -> None:
    """Compile or load what the algorithms configured so far need."""
    compiled.load(announce)


def compile_for_others(announce: bool = True) -> None:
    """Fill the disk cache, so that workers only load it."""
    if not compiled.is_cached():
        warm_up(announce)


if __name__ == "__main__":  # as scripts/setup does, while pip installs the rest
    for name in choices("algo"):
        configure(defaults("algo", name))
    warm_up()
