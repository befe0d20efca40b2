"""A plan for an exact algorithm to start from, or to hold its proof against."""

from typing import Any

from tnep.model.defaults import defaults
from tnep.search.context import Search
from tnep.search.plus.ega_plus import ega_plus
from tnep.search.registry import configure

HEURISTIC_SHARE = 0.25  # of the time left, at most


def run_heuristic(search: Search, seed: int | None = None, **params: Any) -> None:
    algorithm = configure(defaults("algo", "ega_plus") | {"function": ega_plus} | params)
    evaluator, seed = search.evaluator, search.seed if seed is None else seed
    with evaluator.time_share(HEURISTIC_SHARE):
        algorithm.function(Search(evaluator, seed, algorithm.stop), **algorithm.arguments)
