"""The rules of `model.decisions` for compiled code (the paper's equations 16 and 17)."""

from tnep.kernel.compiled import jit
from tnep.kernel.struct import IntMatrix, Struct
from tnep.model.arrays import Ints
from tnep.model.decisions import Options


class Limits(Struct):
    max_new: Ints  # units of each option, over all stages
    stage_min: IntMatrix
    stage_max: IntMatrix


def new_limits(options: Options) -> Limits:
    lower, upper = options.stage_min, options.stage_max
    return Limits(max_new=options.max_units, stage_min=lower, stage_max=upper)


@jit
def within_limits(limits: Limits, plan: IntMatrix) -> bool:
    signs = 0  # negative as soon as any difference is, which needs no branch
    for stage in range(plan.shape[0]):
        for option in range(plan.shape[1]):
            signs |= limits.stage_max[stage, option] - plan[stage, option]
            signs |= plan[stage, option] - limits.stage_min[stage, option]
    if plan.shape[0] > 1:
        for option in range(plan.shape[1]):
            total = 0
            for stage in range(plan.shape[0]):
                total += plan[stage, option]
            signs |= limits.max_new[option] - total
    return signs >= 0


@jit
def find_addable(limits: Limits, plan: IntMatrix, stage: int, addable: Ints) -> None:
    """Find how many more units of each option can be in service by `stage`."""
    stage_min, stage_max, max_new = limits.stage_min, limits.stage_max, limits.max_new
    if len(plan) == 1:
        for option in range(len(addable)):
            addable[option] = min(max_new[option], stage_max[0, option]) - plan[0, option]
        return
    for option in range(len(addable)):
        in_total, by_stage = max_new[option], 0
        for earlier in range(stage + 1):
            in_total -= plan[earlier, option]
            by_stage += stage_max[earlier, option] - plan[earlier, option]
        for later in range(stage + 1, len(plan)):
            in_total -= stage_min[later, option]
        addable[option] = min(in_total, by_stage)
