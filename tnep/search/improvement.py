"""The paper's local improvement (4.6 and 4.11): build until no load is shed, then prune."""

import math

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import NONE, EvaluatorState, IntMatrix, Limits, inline, jit
from tnep.search.moves import add_unit, put_back


@jit
def repair(state: EvaluatorState, limits: Limits, plan: IntMatrix, price: Floats) -> bool:
    """Run Villasana, Garver and Salon's heuristic in each stage. Return False if it gets stuck."""
    api.set_prices(state, price)
    stage, condition = 0, NONE
    while stage < len(plan):
        one_of_many = api.has_many_conditions(state, stage)
        just_failed = condition == NONE and one_of_many
        if condition == NONE:
            condition = api.condition_to_repair(state, plan, stage)
            if condition == NONE:
                stage += 1
                continue
        hybrid_cost = api.hybrid_cost(state, plan, stage, condition, False, math.inf)
        if hybrid_cost == math.inf or (hybrid_cost == 0.0 and just_failed):
            return False
        if hybrid_cost == 0.0:
            stage += not one_of_many
            condition = NONE
            continue
        built_in = add_unit(limits, plan, stage, api.most_used_option(state))
        if built_in < stage or not one_of_many:
            stage, condition = built_in, NONE
    api.record_feasible(state, plan)
    return True


@jit
def prune(
    state: EvaluatorState, limits: Limits, plan: IntMatrix, stages: Ints, options: Ints
) -> float:
    """Try to remove each unit, in the order of `stages` and `options`, and return the cost."""
    for rank in range(len(stages)):
        stage, option = stages[rank], options[rank]
        while plan[stage, option] > limits.stage_min[stage, option]:
            if not _remove_or_defer(state, limits, plan, stage, option):
                break
    return api.investment_cost(state, plan)


@inline
def _remove_or_defer(
    state: EvaluatorState, limits: Limits, plan: IntMatrix, stage: int, option: int
) -> bool:
    """Take one unit out until the first stage that needs it. Return whether that saves."""
    plan[stage, option] -= 1
    needed = stage
    while needed < len(plan) and api.failing_condition(state, plan, needed) == NONE:
        needed += 1
    if needed < len(plan) and put_back(state, limits, plan, stage, needed, option) == stage:
        return False
    api.record_feasible(state, plan)
    return True
