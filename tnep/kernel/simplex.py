"""Bounded dual simplex with constraint relaxation (paper, 4.3).

It starts with no rows and every variable at zero, which is optimal as no cost is negative.
Whenever the basic variables are within their bounds, it solves for the flows and adds the most
violated row. A row that stops binding is dropped. Every result is checked against its dual bound.
"""

import numpy as np

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.factor import power_flow
from tnep.kernel.lp import (
    LP,
    activity,
    lagrangian_bound,
    marginal_value,
    move,
    price_nodes,
    update_flows,
)
from tnep.kernel.struct import FloatMatrix
from tnep.model.arrays import Floats

OPTIMAL, ABOVE_CUTOFF, INFEASIBLE, UNCERTIFIED, UNFINISHED = range(5)

FEASIBILITY_MW = 1e-7
DUALITY_GAP = 1e-6
SMALLEST_PIVOT = 1e-10
FAR = 2**63 - 1
NONE = -1


@jit
def start(lp: LP) -> None:
    value, side, upper = lp.value, lp.side, lp.upper
    reduced_cost, cost = lp.reduced_cost, lp.cost
    for variable in range(lp.variable_count):
        value[variable] = 0.0
        reduced_cost[variable] = cost[variable]
        side[variable] = 1.0 if upper[variable] > 0.0 else 0.0
    first_free = 0
    while first_free < lp.variable_count and upper[first_free] == 0.0:
        first_free += 1
    lp.first_free = first_free
    copy_into(lp.injection, lp.fixed_injection, len(lp.injection))
    for index in range(lp.active_count):
        lp.is_active[lp.active_row[index]] = False
    lp.active_count = 0
    lp.bound = 0.0


@jit
def iterate(lp: LP, cutoff: float, pivots: int) -> int:
    """Take up to `pivots` steps, stopping early once the optimum is proved above `cutoff`."""
    for _ in range(pivots):
        index = _most_infeasible_basic(lp)
        if index == NONE:
            update_flows(lp)
            row = _most_violated_row(lp)
            if row == NONE:
                return _certify_optimum(lp)
            if lp.is_active[row]:
                restore_active_rows(lp)  # round-off has moved it off its limit
                continue
            if lp.active_count == len(lp.basic):
                return UNCERTIFIED
            index = lp.active_count
            violation = _activate_row(lp, row)
        else:
            value = lp.value[lp.basic[index]]
            violation = -value if value < 0.0 else lp.upper[lp.basic[index]] - value
        status = _pivot(lp, index, violation, cutoff)
        if status != UNFINISHED:
            return status
    return UNFINISHED


@inline
def _most_infeasible_basic(lp: LP) -> int:
    """Choose the leaving variable by steepest edge."""
    worst, chosen = 0.0, NONE
    inverse, count = lp.inverse, lp.active_count
    for index in range(count):
        variable = lp.basic[index]
        excess = max(-lp.value[variable], lp.value[variable] - lp.upper[variable])
        if excess > FEASIBILITY_MW:
            norm = 0.0
            for column in range(count):
                norm += inverse[index, column] ** 2
            if excess * excess > worst * norm:
                worst, chosen = excess * excess / norm, index
    return chosen


@inline
def _most_violated_row(lp: LP) -> int:
    """Choose the row to activate. Islands come first: flows mean little until they balance."""
    low, high, corridors = lp.row_low, lp.row_high, len(lp.circuits)
    worst, chosen = FEASIBILITY_MW, NONE
    roots, surplus = lp.factor.roots, lp.surplus
    for island in range(lp.factor.root_count):
        row = lp.first_island + roots[island]
        excess = max(low[row] - surplus[roots[island]], surplus[roots[island]] - high[row])
        if excess > worst:
            worst, chosen = excess, row
    if chosen != NONE:
        return chosen
    angle, scale, from_node, to_node = lp.angle, lp.row_scale, lp.from_node, lp.to_node
    for row in range(corridors):
        flow = scale[row] * (angle[from_node[row]] - angle[to_node[row]])
        excess = max(low[row] - flow, flow - high[row])
        if excess > worst:
            worst, chosen = excess, row
    for row in range(corridors, corridors + lp.pairs.count):
        flow = activity(lp, row)
        excess = max(low[row] - flow, flow - high[row])
        if excess > worst:
            worst, chosen = excess, row
    return chosen


@jit
def _activate_row(lp: LP, row: int) -> float:
    """Append `row`, its own slack as the basic variable. Returns how far that has to move."""
    last, inverse = lp.active_count, lp.inverse
    flow, low, high = activity(lp, row), lp.row_low[row], lp.row_high[row]
    lp.active_row[last], lp.is_active[row], lp.basic[last] = row, True, NONE
    lp.active_at[last] = low if flow < low else high
    lp.active_side[last] = 0.0 if low == high else 1.0 if flow < low else -1.0
    lp.dual[last] = 0.0
    lp.active_count = last + 1
    for index in range(last):
        inverse[last, index] = inverse[index, last] = 0.0
    inverse[last, last] = -1.0
    if last > 0:
        lp.by_row[last] = 1.0
        price_nodes(lp, lp.by_row, last)
        combined = inverse[last]
        for index in range(last):
            add_multiple(combined, marginal_value(lp, lp.basic[index]), inverse[index], last)
    return float(lp.active_at[last] - flow)


@inline
def add_multiple(target: Floats, multiple: float, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] += multiple * source[index]


@jit
def _pivot(lp: LP, index: int, violation: float, cutoff: float) -> int:
    """Move the basic variable at `index` by `violation`, onto the bound that it violates."""
    sign = 1.0 if violation > 0.0 else -1.0
    count, ray = lp.active_count, lp.by_row
    for column in range(count):
        ray[column] = -sign * lp.inverse[index, column]
    price_nodes(lp, ray, 0)

    # The first active row to stop binding caps the dual step.
    step, dropped = np.inf, NONE
    for column in range(count if lp.basic[index] != NONE else count - 1):
        rate = -ray[column] * lp.active_side[column]
        if rate > SMALLEST_PIVOT:
            reach = max(0.0, lp.dual[column] * lp.active_side[column]) / rate
            if reach < step:
                step, dropped = reach, column
    entering, step, flipped = _ratio_test(lp, abs(violation), step)
    if not np.isfinite(step):
        return INFEASIBLE if lagrangian_bound(lp, ray, 0.0) > FEASIBILITY_MW / 2 else UNCERTIFIED

    add_multiple(lp.dual, step, ray, count)
    if lp.bound > cutoff:
        lp.bound = lagrangian_bound(lp, lp.dual, 1.0)
        return ABOVE_CUTOFF if lp.bound > cutoff - DUALITY_GAP / 2 else UNCERTIFIED
    add_multiple(lp.reduced_cost, -step, lp.slope, lp.variable_count)
    leaving = lp.basic[index]
    if leaving != NONE:
        move(lp, leaving, violation)
        lp.side[leaving] = sign
        lp.reduced_cost[leaving] = sign * step
    if not exchange(lp, index, entering, dropped, 0.0 if flipped else violation):
        return UNCERTIFIED
    if flipped:
        restore_active_rows(lp)
    return UNFINISHED


@jit
def _ratio_test(lp: LP, violation: float, step: float) -> tuple[int, float, bool]:
    """Flip variables between their bounds while that is not enough, and raise `lp.bound`.

    Returns the entering variable, or NONE if the given `step` comes first; the dual step; and
    whether any variable flipped. Breakpoints are found by quickselect, as only the last matters.
    """
    ratio, reach, breakpoints = lp.ratio, lp.reach, lp.breakpoints
    entering, first, last = NONE, 0, _find_breakpoints(lp, violation, step)
    while first < last:
        middle = (first + last) // 2
        variable, breakpoints[middle] = breakpoints[middle], breakpoints[last - 1]
        split, nearer_reach = first, 0.0
        for item in range(first, last - 1):  # without branches, which would be unpredictable
            other = breakpoints[item]
            nearer = ratio[other] < ratio[variable]
            breakpoints[item], breakpoints[split] = breakpoints[split], other
            nearer_reach += nearer * reach[other]
            split += nearer
        breakpoints[last - 1], breakpoints[split] = breakpoints[split], variable
        if nearer_reach + reach[variable] >= violation - FEASIBILITY_MW:
            entering, step, last = int(np.int64(variable)), ratio[variable], split
            if nearer_reach >= violation - FEASIBILITY_MW:
                continue
        else:
            split += 1
        for flipped in breakpoints[first:split]:
            violation -= reach[flipped]
            lp.bound += ratio[flipped] * reach[flipped]
            move(lp, flipped, lp.side[flipped] * lp.upper[flipped])
            lp.side[flipped] = -lp.side[flipped]
        first = split
    lp.bound += step * violation
    return entering, step, first > 0


@jit
def _find_breakpoints(lp: LP, violation: float, step: float) -> int:
    """List the variables whose reduced cost turns by `step`, up to the first that suffices."""
    price, source, sink, drawn, delivered = lp.price, lp.source, lp.sink, lp.drawn, lp.delivered
    slope, side, reduced_cost, upper = lp.slope, lp.side, lp.reduced_cost, lp.upper
    ratio, reach, breakpoints = lp.ratio, lp.reach, lp.breakpoints
    first, end = np.uint64(lp.first_free), np.uint64(lp.variable_count)
    for variable in range(first, end):
        slope[variable] = (
            delivered[variable] * price[sink[variable]] - drawn[variable] * price[source[variable]]
        )
    for variable in range(first, end):
        turns_at = reduced_cost[variable] / slope[variable]
        helps = slope[variable] * side[variable] > SMALLEST_PIVOT
        ratio[variable] = (turns_at if turns_at > 0.0 else 0.0) if helps else np.inf
    for variable in range(first, end):
        reach[variable] = abs(slope[variable]) * upper[variable]
    # Non-negative doubles order as their bits do, and an integer minimum vectorises.
    bits = ratio.view(np.int64)
    limit = np.float64(min(step, 1e300) + 0.0).view(np.int64)
    for variable in range(first, end):
        limit = min(limit, bits[variable] | (FAR * (reach[variable] < violation)))
    found = np.uint64(0)
    for variable in range(first, end):
        breakpoints[found] = variable
        found += np.uint64(bits[variable] <= limit)
    return int(np.int64(found))


@jit
def exchange(lp: LP, index: int, entering: int, dropped: int, violation: float) -> bool:
    """Make `entering`, or else the slack of row `dropped`, basic, and let it cover `violation`."""
    count, inverse, column = lp.active_count, lp.inverse, lp.by_basic
    if entering == NONE:
        for other in range(count):
            column[other] = inverse[other, dropped]
    else:
        surplus = lp.surplus
        surplus[:] = 0.0
        surplus[lp.source[entering]] -= lp.drawn[entering]
        surplus[lp.sink[entering]] += lp.delivered[entering]
        power_flow(lp.factor, surplus, lp.angle)
        for other in range(count):
            lp.by_row[other] = activity(lp, lp.active_row[other])
        multiply(inverse, lp.by_row, column, count)
    if not abs(column[index]) > SMALLEST_PIVOT / 10:
        return False

    step = violation / column[index]
    for other in range(count):
        if other != index:
            move(lp, lp.basic[other], step * column[other])
    pivot_row = inverse[index]
    for other in range(count):
        pivot_row[other] /= column[index]
    for other in range(count):
        if other != index and column[other] != 0.0:
            add_multiple(inverse[other], -column[other], pivot_row, count)
    if entering == NONE:
        _deactivate_row(lp, index, dropped)
    else:
        move(lp, entering, -step)
        lp.basic[index] = entering
        lp.side[entering] = 0.0
    return True


@inline
def _deactivate_row(lp: LP, index: int, dropped: int) -> None:
    last, inverse = lp.active_count - 1, lp.inverse
    lp.is_active[lp.active_row[dropped]] = False
    copy_into(inverse[index], inverse[last], last + 1)
    for other in range(last):
        inverse[other, dropped] = inverse[other, last]
    lp.basic[index] = lp.basic[last]
    lp.active_row[dropped], lp.active_at[dropped] = lp.active_row[last], lp.active_at[last]
    lp.active_side[dropped], lp.dual[dropped] = lp.active_side[last], lp.dual[last]
    lp.active_count = last


@inline
def multiply(matrix: FloatMatrix, vector: Floats, result: Floats, count: int) -> None:
    for row in range(count):
        total = 0.0
        for column in range(count):
            total += matrix[row, column] * vector[column]
        result[row] = total


@jit
def restore_active_rows(lp: LP) -> None:
    """Move the basic variables so that every active row is at its limit."""
    update_flows(lp)
    for index in range(lp.active_count):
        lp.by_row[index] = lp.active_at[index] - activity(lp, lp.active_row[index])
    multiply(lp.inverse, lp.by_row, lp.by_basic, lp.active_count)
    for index in range(lp.active_count):
        move(lp, lp.basic[index], lp.by_basic[index])


@jit
def _certify_optimum(lp: LP) -> int:
    objective = 0.0
    cost, value = lp.cost, lp.value
    for variable in range(np.uint64(lp.first_free), np.uint64(lp.variable_count)):
        objective += cost[variable] * value[variable]
    if not np.isfinite(objective):
        return UNCERTIFIED
    if objective < DUALITY_GAP:
        lp.bound = 0.0
        lp.price[:] = 0.0
        return OPTIMAL
    lp.bound = lagrangian_bound(lp, lp.dual, 1.0)
    max_cost = 1.0  # as in the shedding LP, whose gap is thus in MW
    for index in range(lp.active_count):
        max_cost = max(max_cost, cost[lp.basic[index]])
    allowed = max_cost * DUALITY_GAP + 1e-9 * objective
    return OPTIMAL if abs(objective - lp.bound) <= allowed else UNCERTIFIED
