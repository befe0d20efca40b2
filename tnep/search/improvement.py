"""The paper's local improvement (4.6 and 4.11): build until nothing is shed, then prune."""

import math

from tnep.model.system import Floats, Ints
from tnep.operation import face
from tnep.operation.face import NONE, Core, IntMatrix, Limits, inline, jit
from tnep.search.moves import add_circuit, put_back


@jit
def repair(core: Core, limits: Limits, plan: IntMatrix, price: Floats) -> float:
    """Villasana, Garver and Salon's heuristic, stage by stage. The cost, or infinity if stuck."""
    face.set_prices(core, price)
    stage, condition = 0, NONE
    while stage < len(plan):
        one_of_many = face.has_many_conditions(core, stage)
        just_failed = condition == NONE and one_of_many
        if condition == NONE:
            condition = face.condition_to_repair(core, plan, stage)
            if condition == NONE:
                stage += 1
                continue
        shortage = face.shortage(core, plan, stage, condition, False, math.inf)
        if shortage == math.inf or (shortage == 0.0 and just_failed):
            return math.inf
        if shortage == 0.0:
            stage += not one_of_many
            condition = NONE
            continue
        built_in = add_circuit(limits, plan, stage, face.largest_candidate_flow(core))
        if built_in < stage or not one_of_many:
            stage, condition = built_in, NONE
    return face.note_feasible(core, plan)


@jit
def prune(core: Core, limits: Limits, plan: IntMatrix, stages: Ints, corridors: Ints) -> float:
    """Try each circuit once, in the order of `stages` and `corridors`. Returns the cost."""
    for place in range(len(stages)):
        stage, corridor = stages[place], corridors[place]
        while plan[stage, corridor] > limits.stage_min[stage, corridor]:
            if not _remove_or_defer(core, limits, plan, stage, corridor):
                break
    return face.plan_cost(core, plan)


@inline
def _remove_or_defer(
    core: Core, limits: Limits, plan: IntMatrix, stage: int, corridor: int
) -> bool:
    """Take one circuit out until the first stage that needs it. True if that saves anything."""
    plan[stage, corridor] -= 1
    needed = stage
    while needed < len(plan) and face.failing_condition(core, plan, needed) == NONE:
        needed += 1
    if needed < len(plan) and put_back(core, limits, plan, stage, needed, corridor) == stage:
        return False
    face.note_feasible(core, plan)
    return True
