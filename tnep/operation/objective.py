"""What a plan's circuits cost. Every algorithm's investment costs come from here."""

from tnep.kernel.compiled import inline, jit
from tnep.kernel.host import ask
from tnep.kernel.record import IntMatrix
from tnep.operation.core import NEW_BEST, Core

# Costs closer than this, relatively, are the same cost summed in another order.
SUM_ROUND_OFF = 1e-10


@jit
def plan_cost(core: Core, plan: IntMatrix) -> float:
    """Summed in one fixed order, as searches compare costs exactly."""
    cost, circuit_cost = 0.0, core.objective.circuit_cost
    for stage in range(plan.shape[0]):
        for corridor in range(plan.shape[1]):
            if plan[stage, corridor]:
                cost += plan[stage, corridor] * circuit_cost[stage, corridor]
    return cost


@inline
def is_cheaper_in(core: Core, stage: int, other: int) -> bool:
    """Whether a circuit costs less when built in `stage` than in `other`."""
    return bool(core.objective.stage_weight[stage] < core.objective.stage_weight[other])


@jit
def note_feasible(core: Core, plan: IntMatrix) -> float:
    """Keep a plan just found feasible if it is the cheapest so far. Returns its investment."""
    objective, cost = core.objective, plan_cost(core, plan)
    if cost < objective.best_cost * (1.0 - SUM_ROUND_OFF):
        objective.best_cost = cost
        for stage in range(plan.shape[0]):
            for corridor in range(plan.shape[1]):
                objective.best_plan[stage, corridor] = plan[stage, corridor]
        ask(core.host, NEW_BEST)
    return cost
