"""The last step of a run: its plans lose the circuits that they do not need.

A search keeps a plan only if it is cheaper, so it never sheds a free circuit for good. Nor does it
try every removal again after each change.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from tnep.model.result import raised
from tnep.model.system import Ints
from tnep.operation.evaluator import Evaluator
from tnep.search.context import Search

Function = TypeVar("Function", bound=Callable[..., None])
SAME_TOTAL = 1e-9  # as a share: two dispatches that are alike differ by their round-off


def prunes_its_answer(algorithm: Function) -> Function:
    """Marks one that is ours to improve. The others lose only free circuits, to compare fairly."""
    vars(algorithm)["prunes_its_answer"] = True
    return algorithm


def builds_on(plan: Ints, other: Ints) -> bool:
    """Whether it has all the other's circuits, in every stage."""
    return bool((plan.cumsum(axis=0) >= other.cumsum(axis=0)).all())


def finish(search: Search, algorithm: Callable[..., None]) -> None:
    """For a run that has a plan. Changes that cost nothing are made however it ended."""
    evaluator, is_ours = search.evaluator, hasattr(algorithm, "prunes_its_answer")
    with evaluator.overtime(may_gain=False):
        for plan in _shrink(evaluator, evaluator.best_plan, may_move=is_ours, may_gain=False):
            evaluator.keep(plan)
    if is_ours:
        if search.stopped_by not in ("interrupt", "max_lps"):
            drop_needless(evaluator)
        search.alternatives = _distinct(evaluator, search.alternatives)


def drop_needless(evaluator: Evaluator) -> None:
    """Until no circuit of the best plan can go, wait, or come at a cheaper time."""
    if evaluator.history:
        with evaluator.overtime(may_gain=True):
            for plan in _shrink(evaluator, evaluator.best_plan, may_move=True, may_gain=True):
                evaluator.keep(plan)


def _distinct(evaluator: Evaluator, alternatives: Sequence[Ints]) -> list[Ints]:
    """Without their needless free circuits, and without those that then only add to another."""
    plans = list(alternatives)
    with evaluator.overtime(may_gain=False):
        for place, plan in enumerate(plans):
            for smaller in _shrink(evaluator, plan, may_move=True, may_gain=False):
                plans[place] = smaller
    kept = [evaluator.best_plan]
    for plan in plans:
        if not any(builds_on(plan, other) for other in kept):
            kept.append(plan)
    return kept[1:]


def _shrink(evaluator: Evaluator, plan: Ints, *, may_move: bool, may_gain: bool) -> Iterator[Ints]:
    """Each step from a feasible plan, dearest circuit first, until there is none left to take."""
    price, forced = evaluator.circuit_cost, evaluator.limits.stage_min
    before = None
    while plan is not before:
        before, built = plan, np.argwhere(plan > forced).tolist()
        for stage, corridor in sorted(built, key=lambda cell: -price[tuple(cell)]):
            while plan[stage, corridor] > forced[stage, corridor]:
                trials = _trials(evaluator, plan, stage, corridor, may_move, may_gain)
                found = next((t for t in trials if _will_do(evaluator, t, plan, may_gain)), None)
                if found is None:
                    break
                yield (plan := found)


def _trials(
    evaluator: Evaluator, plan: Ints, stage: int, corridor: int, may_move: bool, may_gain: bool
) -> Iterator[Ints]:
    """Without one of these circuits, and then with it in a cheaper stage, or later for the same."""
    price, most = evaluator.circuit_cost[:, corridor], evaluator.limits.stage_max[:, corridor]
    without = plan.copy()
    without[stage, corridor] -= 1
    if may_gain or price[stage] == 0:
        yield without
    ranked = sorted(range(len(plan)), key=lambda other: (price[other], -other))
    for other in ranked[: ranked.index(stage)] if may_move else ():
        if plan[other, corridor] < most[other] and (may_gain or price[other] == price[stage]):
            moved = without.copy()
            moved[other, corridor] += 1
            yield moved


def _will_do(evaluator: Evaluator, trial: Ints, plan: Ints, may_gain: bool) -> bool:
    if evaluator.operation:
        cost = evaluator.cost(plan)
        least = -np.inf if may_gain else raised(cost, -SAME_TOTAL)
        if not least <= evaluator.cost(trial) <= raised(cost, SAME_TOTAL):
            return False
    return evaluator.passes(trial)
