"""Short searches for the questions that explain a plan. They are no runs, and are not stored."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from tnep.model.defaults import defaults
from tnep.model.plan import rounded_cost
from tnep.model.system import Ints, System
from tnep.operation.closest import closest_plan
from tnep.operation.deadline import Deadline
from tnep.operation.evaluator import Evaluator, Halted
from tnep.search import needless
from tnep.search.context import Search
from tnep.search.exact.exact import is_own_work
from tnep.search.registry import configure
from tnep.search.stopping import Stop

STALL = 10


class Found(NamedTuple):
    """With an infinite cost, there is no plan; `is_proved` then says that there can be none."""

    cost: float
    plan: Ints
    ran_out: bool = False  # of time
    is_proved: bool = False
    bound: float | None = None
    alternatives: tuple["Found", ...] = ()


def _search(
    system: System, deadline: Deadline, work: Callable[[Evaluator], Search | None]
) -> Found:
    """The best plan that `work` sees by the deadline."""
    try:
        evaluator = deadline.evaluator(system)
    except Halted:
        return Found(math.inf, np.array(system.stages.min_new), ran_out=True)
    search, ran_out = None, False
    try:
        search = work(evaluator)
    except Halted:
        ran_out = True
    others = search.alternatives if search else []
    return Found(
        evaluator.best_cost,
        evaluator.best_plan,
        ran_out,
        is_proved=search is not None and search.stopped_by in ("optimal", "infeasible"),
        bound=evaluator.bound,
        alternatives=tuple(Found(rounded_cost(evaluator.investment(own)), own) for own in others),
    )


def _run(evaluator: Evaluator, algo: str, **params: Any) -> Search:
    algorithm = configure(defaults("algo", algo) | params)
    search = Search(evaluator, 0, algorithm.stop)
    algorithm.function(search, **algorithm.arguments)
    if evaluator.history:
        needless.finish(search, algorithm.function)
    return search


def search_near(system: System, start: Ints, deadline: Deadline) -> Found:
    """From `start`, which is cut down to the limits, and then by `ega_plus`."""
    standing = np.minimum(start.cumsum(axis=0), system.corridors.max_new)
    plan = np.diff(standing, axis=0, prepend=0).clip(system.stages.min_new, system.stages.max_new)

    def work(evaluator: Evaluator) -> None:
        if (plan.sum(axis=0) <= system.corridors.max_new).all():
            Search(evaluator, 0, Stop()).improve(plan)
        _run(evaluator, "ega_plus", stall=STALL)

    return _search(system, deadline, work)


def try_to_prove(system: System, deadline: Deadline, plans: int = 1) -> Found:
    """By `exact`, where it needs no MILP."""

    def work(evaluator: Evaluator) -> Search | None:
        return _run(evaluator, "exact", plans=plans) if is_own_work(evaluator) else None

    return _search(system, deadline, work)


def pruned(system: System, start: Ints, deadline: Deadline) -> Found:
    """Without the circuits that it does not need. One that fails is first mended, if it can be."""

    def work(evaluator: Evaluator) -> None:
        if not evaluator.is_feasible(start):
            closest_plan(evaluator, start)
        needless.drop_needless(evaluator)

    return _search(system, deadline, work)


def cheapest_of(system: System, plans: Iterable[Ints], to_beat: float, deadline: Deadline) -> Found:
    """Among plans that were made for another demand."""

    def work(evaluator: Evaluator) -> None:
        for plan in plans:
            if evaluator.investment(plan) + evaluator.operating_floor < to_beat:
                evaluator.is_feasible(plan)

    return _search(system, deadline, work)
