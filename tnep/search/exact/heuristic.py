"""The heuristic that gives an exact algorithm a plan to start from, or to test its proof by."""

from tnep.model.defaults import defaults
from tnep.search.context import Search
from tnep.search.plus.ega_plus import ega_plus
from tnep.search.registry import configure

HEURISTIC_SHARE = 0.25  # the largest share of the time left that it may take


def run_heuristic(search: Search, seed: int | None = None, **params: object) -> None:
    algorithm = configure(defaults("algo", "ega_plus") | {"function": ega_plus} | params)
    evaluator, seed = search.evaluator, search.seed if seed is None else seed
    with evaluator.time_share(HEURISTIC_SHARE):
        algorithm.function(Search(evaluator, seed, algorithm.stop), **algorithm.arguments)
