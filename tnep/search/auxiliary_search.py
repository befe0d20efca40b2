"""Short searches for the questions that explain a plan. They are not stored as runs."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.defaults import defaults
from tnep.model.plan import rounded_cost
from tnep.model.result import StopReason
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.least_shedding import least_shedding_plan
from tnep.search import final_pruning
from tnep.search.context import Search
from tnep.search.exact.exact import uses_own_tree
from tnep.search.registry import configure
from tnep.search.stopping import Stop

STALL = 10


class Outcome(NamedTuple):
    """An infinite cost means that no plan was found; `is_proved` then says that none exists."""

    cost: float
    plan: Ints
    ran_out: bool = False  # whether the deadline ended the search
    is_proved: bool = False
    bound: float | None = None
    alternatives: tuple["Outcome", ...] = ()


def _search(
    system: System, deadline: Deadline, work: Callable[[Evaluator], Search | None]
) -> Outcome:
    """Return the best plan that `work` finds by the deadline."""
    try:
        evaluator = deadline.evaluator(system)
    except Halted:
        return Outcome(math.inf, system.empty_plan(), ran_out=True)
    search, ran_out = None, False
    try:
        search = work(evaluator)
    except Halted:
        ran_out = True
    others = search.alternatives if search else []
    return Outcome(
        evaluator.best_cost,
        evaluator.best_plan,
        ran_out,
        is_proved=search is not None
        and search.stopped_by in (StopReason.OPTIMAL, StopReason.INFEASIBLE),
        bound=evaluator.bound,
        alternatives=tuple(Outcome(rounded_cost(evaluator.investment(p)), p) for p in others),
    )


def _run(evaluator: Evaluator, algo: str, **params: object) -> Search:
    algorithm = configure(defaults("algo", algo) | params)
    search = Search(evaluator, 0, algorithm.stop)
    algorithm.function(search, **algorithm.arguments)
    if evaluator.history:
        final_pruning.finish(search, algorithm.function)
    return search


def search_near(system: System, start: Ints, deadline: Deadline) -> Outcome:
    """Cut `start` down to the limits and improve it, and then run `ega_plus`."""
    options = system.decisions.options
    units = np.minimum(start.cumsum(axis=0), options.max_units)
    plan = np.diff(units, axis=0, prepend=0).clip(options.stage_min, options.stage_max)

    def work(evaluator: Evaluator) -> None:
        if (plan.sum(axis=0) <= options.max_units).all():
            Search(evaluator, 0, Stop()).improve(plan)
        _run(evaluator, "ega_plus", stall=STALL)

    return _search(system, deadline, work)


def try_to_prove(system: System, deadline: Deadline, plans: int = 1) -> Outcome:
    """Run `exact`, unless it would hand the system over to `milp`."""

    def work(evaluator: Evaluator) -> Search | None:
        return _run(evaluator, "exact", plans=plans) if uses_own_tree(evaluator) else None

    return _search(system, deadline, work)


def pruned(system: System, start: Ints, deadline: Deadline) -> Outcome:
    """Remove the units that a plan does not need. An infeasible plan is repaired first."""

    def work(evaluator: Evaluator) -> None:
        if not evaluator.is_feasible(start):
            least_shedding_plan(evaluator, start)
        final_pruning.drop_needless(evaluator)

    return _search(system, deadline, work)


def cheapest_of(
    system: System, plans: Iterable[Ints], to_beat: float, deadline: Deadline
) -> Outcome:
    """Return the cheapest feasible one of some plans that were made for another demand."""

    def work(evaluator: Evaluator) -> None:
        for plan in plans:
            if evaluator.investment(plan) + evaluator.operating_floor < to_beat:
                evaluator.is_feasible(plan)

    return _search(system, deadline, work)
