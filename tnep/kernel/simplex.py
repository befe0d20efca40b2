"""Bounded dual simplex with constraint relaxation (paper, 4.3).

It starts with no rows and every variable at zero, which is optimal as no cost is negative.
Whenever the basic variables are within their bounds, it solves for the flows and adds the most
violated row. A row that stops binding is dropped. Every answer is certified, or is `TROUBLE`.
"""

import numpy as np

from tnep.kernel.compiled import inline, jit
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
from tnep.kernel.record import FloatMatrix
from tnep.model.system import Floats

OPTIMAL, ABOVE_CUTOFF, INFEASIBLE, TROUBLE, UNFINISHED = range(5)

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
    injection, fixed = lp.injection, lp.fixed_injection
    for node in range(len(injection)):
        injection[node] = fixed[node]
    for place in range(lp.held_count):
        lp.is_held[lp.held_row[place]] = False
    lp.held_count = 0
    lp.bound = 0.0


@jit
def iterate(lp: LP, cutoff: float, pivots: int) -> int:
    """Take up to `pivots` steps, stopping early once the optimum is proved above `cutoff`."""
    for _ in range(pivots):
        place = _most_infeasible_basic(lp)
        if place == NONE:
            update_flows(lp)
            row = _most_violated_row(lp)
            if row == NONE:
                return _certify_optimum(lp)
            if lp.is_held[row]:
                restore_held_rows(lp)  # round-off has moved it off its limit
                continue
            if lp.held_count == len(lp.basic):
                return TROUBLE
            place = lp.held_count
            shortfall = _hold_row(lp, row)
        else:
            value = lp.value[lp.basic[place]]
            shortfall = -value if value < 0.0 else lp.upper[lp.basic[place]] - value
        status = _pivot(lp, place, shortfall, cutoff)
        if status != UNFINISHED:
            return status
    return UNFINISHED


@inline
def _most_infeasible_basic(lp: LP) -> int:
    """Steepest edge among the basic variables."""
    worst, chosen = 0.0, NONE
    inverse, count = lp.inverse, lp.held_count
    for place in range(count):
        variable = lp.basic[place]
        excess = max(-lp.value[variable], lp.value[variable] - lp.upper[variable])
        if excess > FEASIBILITY_MW:
            norm = 0.0
            for column in range(count):
                norm += inverse[place, column] ** 2
            if excess * excess > worst * norm:
                worst, chosen = excess * excess / norm, place
    return chosen


@inline
def _most_violated_row(lp: LP) -> int:
    """Islands come first: flows mean little until they balance."""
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
def _hold_row(lp: LP, row: int) -> float:
    """Append `row`, its own slack as the basic variable. Returns how far that has to move."""
    last, inverse = lp.held_count, lp.inverse
    flow, low, high = activity(lp, row), lp.row_low[row], lp.row_high[row]
    lp.held_row[last], lp.is_held[row], lp.basic[last] = row, True, NONE
    lp.held_at[last] = low if flow < low else high
    lp.held_side[last] = 0.0 if low == high else 1.0 if flow < low else -1.0
    lp.dual[last] = 0.0
    lp.held_count = last + 1
    for place in range(last):
        inverse[last, place] = inverse[place, last] = 0.0
    inverse[last, last] = -1.0
    if last > 0:
        lp.by_row[last] = 1.0
        price_nodes(lp, lp.by_row, last)
        combined = inverse[last]
        for place in range(last):
            add_multiple(combined, marginal_value(lp, lp.basic[place]), inverse[place], last)
    return float(lp.held_at[last] - flow)


@inline
def add_multiple(target: Floats, multiple: float, source: Floats, count: int) -> None:
    for place in range(count):
        target[place] += multiple * source[place]


@jit
def _pivot(lp: LP, place: int, shortfall: float, cutoff: float) -> int:
    """Move the basic variable at `place` by `shortfall`, onto the bound that it violates."""
    sign = 1.0 if shortfall > 0.0 else -1.0
    count, ray = lp.held_count, lp.by_row
    for column in range(count):
        ray[column] = -sign * lp.inverse[place, column]
    price_nodes(lp, ray, 0)

    # The first held row to stop binding caps the dual step.
    step, released = np.inf, NONE
    for column in range(count if lp.basic[place] != NONE else count - 1):
        rate = -ray[column] * lp.held_side[column]
        if rate > SMALLEST_PIVOT:
            reach = max(0.0, lp.dual[column] * lp.held_side[column]) / rate
            if reach < step:
                step, released = reach, column
    entering, step, flipped = _ratio_test(lp, abs(shortfall), step)
    if not np.isfinite(step):
        return INFEASIBLE if lagrangian_bound(lp, ray, 0.0) > FEASIBILITY_MW / 2 else TROUBLE

    add_multiple(lp.dual, step, ray, count)
    if lp.bound > cutoff:
        lp.bound = lagrangian_bound(lp, lp.dual, 1.0)
        return ABOVE_CUTOFF if lp.bound > cutoff - DUALITY_GAP / 2 else TROUBLE
    add_multiple(lp.reduced_cost, -step, lp.slope, lp.variable_count)
    leaving = lp.basic[place]
    if leaving != NONE:
        move(lp, leaving, shortfall)
        lp.side[leaving] = sign
        lp.reduced_cost[leaving] = sign * step
    if not exchange(lp, place, entering, released, 0.0 if flipped else shortfall):
        return TROUBLE
    if flipped:
        restore_held_rows(lp)
    return UNFINISHED


@jit
def _ratio_test(lp: LP, shortfall: float, step: float) -> tuple[int, float, bool]:
    """Flip variables between their bounds while that is not enough, and raise `lp.bound`.

    Returns the entering variable, or NONE if the given `step` comes first; the dual step; and
    whether any variable flipped. Breakpoints are found by quickselect, as only the last matters.
    """
    ratio, reach, breakpoints = lp.ratio, lp.reach, lp.breakpoints
    entering, first, last = NONE, 0, _find_breakpoints(lp, shortfall, step)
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
        if nearer_reach + reach[variable] >= shortfall - FEASIBILITY_MW:
            entering, step, last = int(np.int64(variable)), ratio[variable], split
            if nearer_reach >= shortfall - FEASIBILITY_MW:
                continue
        else:
            split += 1
        for flipped in breakpoints[first:split]:
            shortfall -= reach[flipped]
            lp.bound += ratio[flipped] * reach[flipped]
            move(lp, flipped, lp.side[flipped] * lp.upper[flipped])
            lp.side[flipped] = -lp.side[flipped]
        first = split
    lp.bound += step * shortfall
    return entering, step, first > 0


@jit
def _find_breakpoints(lp: LP, shortfall: float, step: float) -> int:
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
        limit = min(limit, bits[variable] | (FAR * (reach[variable] < shortfall)))
    found = np.uint64(0)
    for variable in range(first, end):
        breakpoints[found] = variable
        found += np.uint64(bits[variable] <= limit)
    return int(np.int64(found))


@jit
def exchange(lp: LP, place: int, entering: int, released: int, shortfall: float) -> bool:
    """Make `entering`, or else the slack of row `released`, basic, and let it cover `shortfall`."""
    count, inverse, column = lp.held_count, lp.inverse, lp.by_basic
    if entering == NONE:
        for other in range(count):
            column[other] = inverse[other, released]
    else:
        surplus = lp.surplus
        for node in range(len(surplus)):
            surplus[node] = 0.0
        surplus[lp.source[entering]] -= lp.drawn[entering]
        surplus[lp.sink[entering]] += lp.delivered[entering]
        power_flow(lp.factor, surplus, lp.angle)
        for other in range(count):
            lp.by_row[other] = activity(lp, lp.held_row[other])
        multiply(inverse, lp.by_row, column, count)
    if not abs(column[place]) > SMALLEST_PIVOT / 10:
        return False

    step = shortfall / column[place]
    for other in range(count):
        if other != place:
            move(lp, lp.basic[other], step * column[other])
    pivot_row = inverse[place]
    for other in range(count):
        pivot_row[other] /= column[place]
    for other in range(count):
        if other != place and column[other] != 0.0:
            add_multiple(inverse[other], -column[other], pivot_row, count)
    if entering == NONE:
        _release_row(lp, place, released)
    else:
        move(lp, entering, -step)
        lp.basic[place] = entering
        lp.side[entering] = 0.0
    return True


@inline
def _release_row(lp: LP, place: int, released: int) -> None:
    last, inverse = lp.held_count - 1, lp.inverse
    lp.is_held[lp.held_row[released]] = False
    for other in range(last + 1):
        inverse[place, other] = inverse[last, other]
    for other in range(last):
        inverse[other, released] = inverse[other, last]
    lp.basic[place] = lp.basic[last]
    lp.held_row[released], lp.held_at[released] = lp.held_row[last], lp.held_at[last]
    lp.held_side[released], lp.dual[released] = lp.held_side[last], lp.dual[last]
    lp.held_count = last


@inline
def multiply(matrix: FloatMatrix, vector: Floats, result: Floats, count: int) -> None:
    for row in range(count):
        total = 0.0
        for column in range(count):
            total += matrix[row, column] * vector[column]
        result[row] = total


@jit
def restore_held_rows(lp: LP) -> None:
    """Move the basic variables so that every held row is at its limit."""
    update_flows(lp)
    for place in range(lp.held_count):
        lp.by_row[place] = lp.held_at[place] - activity(lp, lp.held_row[place])
    multiply(lp.inverse, lp.by_row, lp.by_basic, lp.held_count)
    for place in range(lp.held_count):
        move(lp, lp.basic[place], lp.by_basic[place])


@jit
def _certify_optimum(lp: LP) -> int:
    objective = 0.0
    cost, value = lp.cost, lp.value
    for variable in range(np.uint64(lp.first_free), np.uint64(lp.variable_count)):
        objective += cost[variable] * value[variable]
    if not np.isfinite(objective):
        return TROUBLE
    if objective < DUALITY_GAP:
        lp.bound = 0.0
        lp.price[:] = 0.0
        return OPTIMAL
    lp.bound = lagrangian_bound(lp, lp.dual, 1.0)
    dearest = 1.0  # as in the shedding LP, whose gap is thus in MW
    for place in range(lp.held_count):
        dearest = max(dearest, cost[lp.basic[place]])
    allowed = dearest * DUALITY_GAP + 1e-9 * objective
    return OPTIMAL if abs(objective - lp.bound) <= allowed else TROUBLE
