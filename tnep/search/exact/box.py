"""A box of plans: a least and a most new circuits that stand, for each stage and candidate.

The variables of `exact` are these numbers, stage after stage.
"""

import math

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation.face import Limits, Record, inline, jit

WHOLE = 1e-6


class Box(Record):
    lower: Floats
    upper: Floats


class Answer(Record):
    """What a relaxation says of a box, beside its bound."""

    value: Floats  # its solution, which only guides the branching
    reduced_cost: Floats  # what a circuit more is certain to add to the bound, or one fewer


def new_box(count: int) -> Box:
    return Box(lower=np.zeros(count), upper=np.zeros(count))


@jit
def copy_box(source: Box, target: Box) -> None:
    for theirs, ours in ((source.lower, target.lower), (source.upper, target.upper)):
        for variable in range(len(ours)):
            ours[variable] = theirs[variable]


@inline
def enclose(first: Box, second: Box, target: Box) -> None:
    """Make `target` the smallest box that holds both."""
    for variable in range(len(target.lower)):
        target.lower[variable] = min(first.lower[variable], second.lower[variable])
        target.upper[variable] = max(first.upper[variable], second.upper[variable])


@jit
def propagate(box: Box, limits: Limits, candidates: Ints) -> bool:
    """Make the bounds of successive stages agree with the stage limits. False if they cannot."""
    lower, upper, count, stages = box.lower, box.upper, len(candidates), len(limits.stage_min)
    for step in range(2 * (stages - 1)):  # forwards, then backwards
        stage = step + 1 if step < stages - 1 else 2 * (stages - 1) - step
        stage_min, stage_max = limits.stage_min[stage], limits.stage_max[stage]
        for item in range(count):
            now, before = stage * count + item, (stage - 1) * count + item
            fewest, most = stage_min[candidates[item]], stage_max[candidates[item]]
            lower[now] = max(lower[now], lower[before] + fewest)
            upper[now] = min(upper[now], upper[before] + most)
            lower[before] = max(lower[before], lower[now] - most)
            upper[before] = min(upper[before], upper[now] - fewest)
    is_empty = False
    for variable in range(len(lower)):
        is_empty |= lower[variable] > upper[variable]
    return not is_empty


@jit
def fix_by_reduced_cost(box: Box, reduced_cost: Floats, spare: float) -> None:
    """Rule out what would raise the bound by more than `spare`."""
    lower, upper = box.lower, box.upper
    for variable in range(len(reduced_cost)):
        if abs(reduced_cost[variable]) * (upper[variable] - lower[variable]) > spare:
            affordable = math.floor(spare / abs(reduced_cost[variable]) + WHOLE)
            if reduced_cost[variable] > 0.0:
                upper[variable] = lower[variable] + affordable
            else:
                lower[variable] = upper[variable] - affordable
