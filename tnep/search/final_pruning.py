"""The last step of a run, which removes the units that its plans do not need.

A search keeps a plan only if it is cheaper, so it never drops a free unit. Nor does it retry every
removal after each change. The evaluator confirms each step, so this holds for any effects.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.result import StopReason, raised
from tnep.operation.evaluator import Evaluator
from tnep.search.capabilities import Function
from tnep.search.context import Search
from tnep.search.moves import relocations

SAME_TOTAL = 1e-9  # as a share of the cost; equal dispatches differ by their round-off


def prunes_final_plan(algorithm: Function) -> Function:
    """Have an algorithm's plan pruned in full. Others lose only free units, to compare fairly."""
    vars(algorithm)["prunes_final_plan"] = True
    return algorithm


def builds_on(plan: Ints, other: Ints) -> bool:
    """Return whether `plan` has all the units of `other`, in every stage."""
    return bool((plan.cumsum(axis=0) >= other.cumsum(axis=0)).all())


def finish(search: Search, algorithm: Callable[..., None]) -> None:
    """Prune the plans of a run. Changes that save nothing are made even if it was cut short."""
    evaluator, is_pruned = search.evaluator, hasattr(algorithm, "prunes_final_plan")
    with evaluator.overtime(False):
        for plan in _shrink(evaluator, evaluator.best_plan, may_move=is_pruned, may_save=False):
            evaluator.keep(plan)
    if is_pruned:
        if search.stopped_by not in (StopReason.INTERRUPT, StopReason.MAX_LPS):
            drop_needless(evaluator)
        search.alternatives = _distinct(evaluator, search.alternatives)


def drop_needless(evaluator: Evaluator) -> None:
    """Change the best plan until no unit can be removed, deferred or built at a cheaper time."""
    if evaluator.history:
        with evaluator.overtime(True):
            for plan in _shrink(evaluator, evaluator.best_plan, may_move=True, may_save=True):
                evaluator.keep(plan)


def _distinct(evaluator: Evaluator, alternatives: Sequence[Ints]) -> list[Ints]:
    """Drop needless free units from the alternatives, then any plan that builds on another."""
    plans = list(alternatives)
    with evaluator.overtime(False):
        for rank, plan in enumerate(plans):
            for smaller in _shrink(evaluator, plan, may_move=True, may_save=False):
                plans[rank] = smaller
    kept = [evaluator.best_plan]
    for plan in plans:
        if not any(builds_on(plan, other) for other in kept):
            kept.append(plan)
    return kept[1:]


def _shrink(evaluator: Evaluator, plan: Ints, *, may_move: bool, may_save: bool) -> Iterator[Ints]:
    """Yield ever smaller feasible plans, trying the most expensive unit first.

    A unit is removed or, with `may_move`, built in a cheaper stage or later at the same cost.
    """
    price, forced = evaluator.option_cost, evaluator.limits.stage_min
    before = None
    while plan is not before:
        before, built = plan, np.argwhere(plan > forced).tolist()
        for stage, option in sorted(built, key=lambda cell: -price[tuple(cell)]):
            cost = price[:, option]
            ranked = sorted(range(len(plan)), key=lambda other: (cost[other], -other))
            better = ranked[: ranked.index(stage)] if may_move else []
            to: list[int | None] = [None] if may_save or cost[stage] == 0 else []
            to += [other for other in better if may_save or cost[other] == cost[stage]]
            while True:
                trials = relocations(evaluator.limits, plan, stage, option, to)
                accepted = (t for t in trials if _is_acceptable(evaluator, t, plan, may_save))
                if (smaller := next(accepted, None)) is None:
                    break
                yield (plan := smaller)


def _is_acceptable(evaluator: Evaluator, trial: Ints, plan: Ints, may_save: bool) -> bool:
    if not evaluator.operating_costs.is_zero:
        cost = evaluator.cost(plan)
        lowest = -np.inf if may_save else raised(cost, -SAME_TOTAL)
        if not lowest <= evaluator.cost(trial) <= raised(cost, SAME_TOTAL):
            return False
    return evaluator.passes(trial)
