"""A plan's investment cost, for every algorithm, and the cheapest plan so far."""

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.host import ask
from tnep.kernel.struct import IntMatrix
from tnep.operation.state import NEW_BEST, EvaluatorState

# Costs closer than this, relatively, are the same cost summed in another order.
SUM_ROUND_OFF = 1e-10


@jit
def investment_cost(state: EvaluatorState, plan: IntMatrix) -> float:
    """Sum the cost in one fixed order, as searches compare costs exactly."""
    cost, option_cost = 0.0, state.objective.option_cost
    for stage in range(plan.shape[0]):
        for option in range(plan.shape[1]):
            if plan[stage, option]:
                cost += plan[stage, option] * option_cost[stage, option]
    return cost


@inline
def is_cheaper_in(state: EvaluatorState, stage: int, other: int) -> bool:
    """Return whether an option costs less when it is built in `stage` than in `other`."""
    return bool(state.objective.stage_weight[stage] < state.objective.stage_weight[other])


@jit
def record_feasible(state: EvaluatorState, plan: IntMatrix) -> float:
    """Keep a feasible plan if it is known to be the cheapest so far. Return its investment."""
    objective, cost = state.objective, investment_cost(state, plan)
    if cost + objective.operating_cost < objective.best_cost * (1.0 - SUM_ROUND_OFF):
        objective.best_cost = cost
        for stage in range(plan.shape[0]):
            copy_into(objective.best_plan[stage], plan[stage], plan.shape[1])
        ask(state.host, NEW_BEST)
    return cost
