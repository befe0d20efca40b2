"""Short searches for the questions that explain a plan. They are no runs, and are not stored."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from tnep.model.defaults import defaults
from tnep.model.system import Ints, System
from tnep.operation.evaluator import Evaluator, Halted
from tnep.search.context import Search
from tnep.search.exact.exact import is_own_work
from tnep.search.registry import configure
from tnep.search.stopping import Stop

STALL = 10


class Found(NamedTuple):
    """With an infinite cost, there is no plan; `is_proved` then says that there can be none."""

    cost: float
    plan: Ints
    is_proved: bool = False
    alternatives: tuple[Ints, ...] = ()


def _run(evaluator: Evaluator, algo: str, **params: Any) -> Search:
    algorithm = configure(defaults("algo", algo) | params)
    search = Search(evaluator, 0, algorithm.stop)
    algorithm.function(search, **algorithm.arguments)
    return search


def search_near(system: System, start: Ints, seconds: float) -> Found:
    """From `start`, which is cut down to the limits, and then by `ega_plus`."""
    evaluator = Evaluator(system, max_seconds=seconds)
    standing = np.minimum(start.cumsum(axis=0), system.corridors.max_new)
    plan = np.diff(standing, axis=0, prepend=0).clip(system.stages.min_new, system.stages.max_new)
    with contextlib.suppress(Halted):
        if (plan.sum(axis=0) <= system.corridors.max_new).all():
            Search(evaluator, 0, Stop()).improve(plan)
        _run(evaluator, "ega_plus", stall=STALL)
    return Found(evaluator.best_cost, evaluator.best_plan)


def try_to_prove(system: System, seconds: float, plans: int = 1) -> Found:
    """By `exact`, where it needs no MILP."""
    evaluator = Evaluator(system, max_seconds=seconds)
    with contextlib.suppress(Halted):
        if is_own_work(evaluator):
            search = _run(evaluator, "exact", plans=plans)
            is_proved = search.stopped_by in ("optimal", "infeasible")
            others = tuple(search.alternatives)
            return Found(evaluator.best_cost, evaluator.best_plan, is_proved, others)
    return Found(evaluator.best_cost, evaluator.best_plan)
