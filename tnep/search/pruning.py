"""Removal of the circuits that a feasible plan does not need (paper, 4.11.2)."""

from tnep.model.system import Ints
from tnep.operation.compiled import jit
from tnep.operation.conditions import NONE, failing_condition, note_feasible, plan_cost
from tnep.operation.network import Network


@jit
def prune(network: Network, plan: Ints, stages: Ints, corridors: Ints) -> float:
    """Try each circuit once, in the order of `stages` and `corridors`. Returns the cost."""
    stage_min = network.stage_min
    for place in range(len(stages)):
        stage, corridor = stages[place], corridors[place]
        while plan[stage, corridor] > stage_min[stage, corridor]:
            if not remove_or_defer(network, plan, stage, corridor):
                break
    return plan_cost(network, plan)


@jit
def remove_or_defer(network: Network, plan: Ints, stage: int, corridor: int) -> bool:
    """Take one circuit out until the first stage that needs it. True if that saves anything."""
    plan[stage, corridor] -= 1
    needed = stage
    while needed < len(plan) and failing_condition(network, plan, needed) == NONE:
        needed += 1
    if needed < len(plan) and put_back(network, plan, stage, needed, corridor) == stage:
        return False
    note_feasible(network, plan)
    return True


@jit
def put_back(network: Network, plan: Ints, stage: int, needed: int, corridor: int) -> int:
    """Build a circuit in the cheapest stage with room from `stage` to `needed`, and return that."""
    cheapest, weight = stage, network.stage_weight
    for later in range(stage + 1, needed + 1):
        has_room = plan[later, corridor] < network.stage_max[later, corridor]
        if has_room and weight[later] < weight[cheapest]:
            cheapest = later
    plan[cheapest, corridor] += 1
    return cheapest
