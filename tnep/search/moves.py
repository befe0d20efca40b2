"""Changes to a plan that keep its limits."""

from collections.abc import Iterable, Iterator

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import EvaluatorState, IntMatrix, Limits, inline, jit


def costliest_first(option_cost: Floats) -> tuple[Ints, Ints]:
    """Return the stage and the option of each entry of a plan, the most expensive first."""
    order = np.argsort(-option_cost, axis=None, kind="stable")
    return np.divmod(order, max(1, option_cost.shape[1]))


@jit
def add_unit(limits: Limits, plan: IntMatrix, stage: int, option: int) -> int:
    """Put one more unit in service by `stage`, bringing a later one forward if there is one.

    Return the stage that builds it, which is an earlier one if `stage` is at its limit.
    """
    for later in range(stage + 1, len(plan)):
        if plan[later, option] > limits.stage_min[later, option]:
            plan[later, option] -= 1
            break
    while stage > 0 and plan[stage, option] >= limits.stage_max[stage, option]:
        stage -= 1
    plan[stage, option] += 1
    return stage


@jit
def put_back(
    state: EvaluatorState, limits: Limits, plan: IntMatrix, stage: int, needed: int, option: int
) -> int:
    """Build a unit in the cheapest open stage from `stage` to `needed`, and return that stage."""
    cheapest = stage
    for later in range(stage + 1, needed + 1):
        is_addable = plan[later, option] < limits.stage_max[later, option]
        if is_addable and api.is_cheaper_in(state, later, cheapest):
            cheapest = later
    plan[cheapest, option] += 1
    return cheapest


@inline
def cheapest_stage(
    state: EvaluatorState, limits: Limits, plan: IntMatrix, earliest: int, stage: int, option: int
) -> int:
    """Return the cheapest open stage from `earliest` to `stage` in which to build a unit."""
    cheapest = stage
    for earlier in range(stage - 1, earliest - 1, -1):
        is_addable = plan[earlier, option] < limits.stage_max[earlier, option]
        if is_addable and api.is_cheaper_in(state, earlier, cheapest):
            cheapest = earlier
    return cheapest


@jit
def keep_totals(limits: Limits, plan: IntMatrix) -> None:
    """Drop the latest units of any option that has more than equation 17 allows."""
    for option in range(plan.shape[1]):
        excess = -limits.max_new[option]
        for stage in range(len(plan)):
            excess += plan[stage, option]
        for stage in range(len(plan) - 1, -1, -1):
            if excess > 0:
                dropped = min(excess, plan[stage, option] - limits.stage_min[stage, option])
                plan[stage, option] -= dropped
                excess -= dropped


def relocations(
    limits: Limits, plan: Ints, stage: int, option: int, to: Iterable[int | None]
) -> Iterator[Ints]:
    """Yield plans with one of these units moved to each open stage in `to`; None removes it."""
    for other in to if plan[stage, option] > limits.stage_min[stage, option] else ():
        if other is None or plan[other, option] < limits.stage_max[other, option]:
            trial = plan.copy()
            trial[stage, option] -= 1
            if other is not None:
                trial[other, option] += 1
            yield trial
