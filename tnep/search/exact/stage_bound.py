"""A node's lower bound where each stage has one operating condition.

It takes a cut from one hybrid LP for each stage, from the last stage to the first. A unit in
service in one stage is in service in the next. So the part of a unit's price that a stage's cut
does not charge may be charged by the stage before it. Only the cuts enter the bound, and they hold
for any effects.
"""

import math

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import NONE, EvaluatorState, FloatMatrix, Struct, inline, jit
from tnep.operation.evaluator import Evaluator
from tnep.search.exact.node_bounds import NodeBounds, RelaxationResult

ROUND_OFF = 1e-12


class StageBound(Struct):
    bounds: NodeBounds
    relaxation: RelaxationResult
    cost: Floats  # of each variable; none is negative
    candidates: Ints
    scale: float  # converts costs to the LP's prices
    bases: api.Bases
    # A cut for each stage of the node, and one more for a probe
    rhs: Floats
    relief: FloatMatrix
    # Work space, one entry for each option
    expansion: api.Expansion
    fractional_units: Floats


def new_stage_bound(
    evaluator: Evaluator, bounds: NodeBounds, relaxation: RelaxationResult, cost: Floats
) -> StageBound:
    candidates = np.flatnonzero(evaluator.limits.max_new)
    max_flow, by_stage = evaluator.call(api.max_added_flow), cost.reshape(-1, len(candidates))
    options, rows = len(max_flow), len(by_stage) + 1
    per_mw = by_stage.sum(axis=0) / np.maximum(max_flow[candidates], 1e-3)
    return StageBound(
        bounds=bounds,
        relaxation=relaxation,
        cost=cost,
        candidates=candidates,
        scale=api.TYPICAL_PRICE / (np.median(per_mw[per_mw > 0]) if (per_mw > 0).any() else 1.0),
        bases=evaluator.call(api.new_bases),
        rhs=np.zeros(rows),
        relief=np.zeros((rows, options)),
        expansion=api.Expansion(
            built=np.zeros(options, np.int64),
            addable=np.zeros(options, np.int64),
            price=np.zeros(options),
        ),
        fractional_units=np.zeros(options),
    )


@jit
def bound_by_stages(state: EvaluatorState, data: StageBound, cutoff: float, changed: int) -> float:
    """Bound a node or, if `changed` is a stage, a probe that changed no later stage."""
    lower, cost, bound = data.bounds.lower, data.cost, 0.0
    for variable in range(len(cost)):
        bound += cost[variable] * lower[variable]
    stages = len(data.rhs) - 1
    for stage in range(stages - 1, -1, -1):
        if bound > cutoff:
            return bound * (1.0 - ROUND_OFF)
        _set_expansion(data, stage)
        slack = (cutoff - bound) * data.scale
        if changed == NONE or stage <= changed:
            increase = _solve(state, data, stage, stage if changed == NONE else stages, slack)
        else:
            increase = _charge(data, stage, stage)
        bound += increase / data.scale
    _set_reduced_costs(data)
    return bound * (1.0 - ROUND_OFF)


@inline
def _set_expansion(data: StageBound, stage: int) -> None:
    candidates, lower, upper = data.candidates, data.bounds.lower, data.bounds.upper
    built, addable, price = data.expansion.built, data.expansion.addable, data.expansion.price
    cost, remaining, count = data.cost, data.relaxation.reduced_cost, len(candidates)
    for item in range(count):
        variable, option = stage * count + item, candidates[item]
        later = variable + count
        is_tied = later < len(lower) and lower[later] == lower[variable]
        inherited = remaining[later] if is_tied else 0.0
        built[option] = int(lower[variable])
        addable[option] = int(upper[variable] - lower[variable])
        price[option] = (cost[variable] + inherited) * data.scale


@jit
def _solve(state: EvaluatorState, data: StageBound, stage: int, row: int, slack: float) -> float:
    """Return what a stage adds to the bound. The faster LP, with no tolerance, is tried first."""
    expansion, relief, count = data.expansion, data.relief[row], len(data.candidates)
    for tolerant in (False, True):
        cutoff = math.inf if tolerant else slack
        status = api.solve_hybrid_relaxation(state, stage, expansion, data.bases, cutoff, tolerant)
        part = api.RAY if status == api.UNSOLVABLE else api.ALL_ROWS
        data.rhs[row] = 0.0 if status == NONE else api.feasibility_cut(state, part, relief)
        if status == api.UNSOLVABLE and _is_out_of_reach(data, row):
            return math.inf
        increase = _charge(data, stage, row)
        if increase > slack or status == api.SOLVED:
            break
    if row == stage:
        data.fractional_units[:] = 0.0
        if status == api.SOLVED:
            api.save_relaxation(state, stage, data.bases, data.fractional_units)
        for item in range(count):
            option = data.candidates[item]
            value = expansion.built[option] + data.fractional_units[option]
            data.relaxation.value[stage * count + item] = value
    return increase


@inline
def _is_out_of_reach(data: StageBound, row: int) -> bool:
    max_relief = 0.0
    for option in data.candidates:
        max_relief += data.relief[row, option] * data.expansion.addable[option]
    return bool(max_relief * (1.0 + ROUND_OFF) < data.rhs[row])


@jit
def _charge(data: StageBound, stage: int, row: int) -> float:
    """Return what the cut in `row` is certain to cost, and record the rest of each price."""
    candidates, addable, price = data.candidates, data.expansion.addable, data.expansion.price
    rhs, relief = data.rhs[row], data.relief[row]
    remaining, increase = data.relaxation.reduced_cost[stage * len(candidates) :], rhs
    for item in range(len(candidates)):
        option = candidates[item]
        # No unit can give more relief than the whole right-hand side.
        rest = price[option] - (min(relief[option], rhs) if addable[option] else 0.0)
        increase += min(rest, 0.0) * addable[option]
        remaining[item] = max(rest, 0.0) / data.scale
    if increase > 0.0:
        return float(increase)
    for item in range(len(candidates)):
        remaining[item] = price[candidates[item]] / data.scale
    return 0.0


@inline
def _set_reduced_costs(data: StageBound) -> None:
    """Keep as each variable's reduced cost only what no earlier stage has charged."""
    lower, remaining, count = data.bounds.lower, data.relaxation.reduced_cost, len(data.candidates)
    for variable in range(count, len(remaining)):
        if lower[variable - count] == lower[variable]:
            remaining[variable] = min(remaining[variable], remaining[variable - count])
