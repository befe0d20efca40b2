"""How many circuits a plan may build, where and when (the paper's equations 16 and 17)."""

from tnep.kernel.compiled import jit
from tnep.kernel.record import IntMatrix, Record
from tnep.model.system import Ints, System


class Limits(Record):
    max_new: Ints  # by corridor, over all stages
    stage_min: IntMatrix
    stage_max: IntMatrix


def new_limits(system: System) -> Limits:
    stages = system.stages
    return Limits(
        max_new=system.corridors.max_new, stage_min=stages.min_new, stage_max=stages.max_new
    )


@jit
def within_limits(limits: Limits, plan: IntMatrix) -> bool:
    signs = 0  # negative as soon as any difference is, which needs no branch
    for stage in range(plan.shape[0]):
        for corridor in range(plan.shape[1]):
            signs |= limits.stage_max[stage, corridor] - plan[stage, corridor]
            signs |= plan[stage, corridor] - limits.stage_min[stage, corridor]
    if plan.shape[0] > 1:
        for corridor in range(plan.shape[1]):
            total = 0
            for stage in range(plan.shape[0]):
                total += plan[stage, corridor]
            signs |= limits.max_new[corridor] - total
    return signs >= 0


@jit
def find_room(limits: Limits, plan: IntMatrix, stage: int, room: Ints) -> None:
    """How many more circuits each corridor can have by `stage`."""
    stage_min, stage_max, max_new = limits.stage_min, limits.stage_max, limits.max_new
    if len(plan) == 1:
        for corridor in range(len(room)):
            room[corridor] = min(max_new[corridor], stage_max[0, corridor]) - plan[0, corridor]
        return
    for corridor in range(len(room)):
        unspoken_for, open_places = max_new[corridor], 0
        for earlier in range(stage + 1):
            unspoken_for -= plan[earlier, corridor]
            open_places += stage_max[earlier, corridor] - plan[earlier, corridor]
        for later in range(stage + 1, len(plan)):
            unspoken_for -= stage_min[later, corridor]
        room[corridor] = min(unspoken_for, open_places)
