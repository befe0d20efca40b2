"""The lower and upper bounds of a node's variables.

The variables of `exact` are the units in service of each candidate, stage after stage.
"""

import math

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation.compiled_api import Limits, Struct, inline, jit

INTEGRALITY = 1e-6


class NodeBounds(Struct):
    lower: Floats
    upper: Floats


class RelaxationResult(Struct):
    """What a relaxation says about a node, beside its lower bound."""

    value: Floats  # the solution, which only guides the branching
    reduced_cost: Floats  # what one unit more, or one fewer, is certain to add to the bound


def new_bounds(count: int) -> NodeBounds:
    return NodeBounds(lower=np.zeros(count), upper=np.zeros(count))


@jit
def copy_bounds(source: NodeBounds, target: NodeBounds) -> None:
    for original, copy in ((source.lower, target.lower), (source.upper, target.upper)):
        for variable in range(len(copy)):
            copy[variable] = original[variable]


@inline
def enclose(first: NodeBounds, second: NodeBounds, target: NodeBounds) -> None:
    """Set `target` to the narrowest bounds that contain both."""
    for variable in range(len(target.lower)):
        target.lower[variable] = min(first.lower[variable], second.lower[variable])
        target.upper[variable] = max(first.upper[variable], second.upper[variable])


@jit
def propagate(bounds: NodeBounds, limits: Limits, candidates: Ints) -> bool:
    """Make successive stages' bounds agree with the stage limits. Return False if they cannot."""
    lower, upper, count, stages = bounds.lower, bounds.upper, len(candidates), len(limits.stage_min)
    for step in range(2 * (stages - 1)):  # forwards, then backwards
        stage = step + 1 if step < stages - 1 else 2 * (stages - 1) - step
        stage_min, stage_max = limits.stage_min[stage], limits.stage_max[stage]
        for item in range(count):
            now, before = stage * count + item, (stage - 1) * count + item
            min_new, max_new = stage_min[candidates[item]], stage_max[candidates[item]]
            lower[now] = max(lower[now], lower[before] + min_new)
            upper[now] = min(upper[now], upper[before] + max_new)
            lower[before] = max(lower[before], lower[now] - max_new)
            upper[before] = min(upper[before], upper[now] - min_new)
    is_empty = False
    for variable in range(len(lower)):
        is_empty |= lower[variable] > upper[variable]
    return not is_empty


@jit
def fix_by_reduced_cost(bounds: NodeBounds, reduced_cost: Floats, slack: float) -> None:
    """Rule out the values that would raise the lower bound by more than `slack`."""
    lower, upper = bounds.lower, bounds.upper
    for variable in range(len(reduced_cost)):
        if abs(reduced_cost[variable]) * (upper[variable] - lower[variable]) > slack:
            affordable = math.floor(slack / abs(reduced_cost[variable]) + INTEGRALITY)
            if reduced_cost[variable] > 0.0:
                upper[variable] = lower[variable] + affordable
            else:
                lower[variable] = upper[variable] - affordable
