"""Carries the last basis over to a nearby topology, which pays when many rows are held."""

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import factorise, transfer
from tnep.kernel.lp import LP, activity, marginal_value, move, price_nodes
from tnep.kernel.simplex import NONE, add_multiple, exchange, multiply, restore_held_rows

FEWEST_ROWS = 12
SINGULAR = 1e-6


@inline
def keep_basis(lp: LP) -> None:
    lp.has_basis = lp.held_count >= FEWEST_ROWS
    if lp.has_basis:
        for corridor in range(len(lp.circuits)):
            lp.basis_circuits[corridor] = lp.circuits[corridor]


@jit
def resume(lp: LP) -> bool:
    """Make the basis dual feasible for the problem now in `lp`. False if it is of no use."""
    circuits, before = lp.circuits, lp.basis_circuits
    changes = 0
    for corridor in range(len(circuits)):
        changes += circuits[corridor] != before[corridor]
    if changes > lp.held_count // 2:  # each costs about a pivot
        return False
    if lp.basic[lp.held_count - 1] == NONE:  # the row that proved the last LP infeasible
        lp.held_count -= 1
        lp.is_held[lp.held_row[lp.held_count]] = False
    for corridor in range(len(circuits)):
        if circuits[corridor] != before[corridor] and not _change_circuits(lp, corridor):
            return False
    released = _row_to_release(lp)
    while released != NONE:
        leaving = 0
        for place in range(lp.held_count):
            if abs(lp.inverse[place, released]) > abs(lp.inverse[leaving, released]):
                leaving = place
        if not exchange(lp, leaving, NONE, released, 0.0):
            return False
        released = _row_to_release(lp)
    _place_variables(lp)
    restore_held_rows(lp)
    return True


@jit
def _change_circuits(lp: LP, corridor: int) -> bool:
    """One corridor changes the basis by rank one (Sherman and Morrison, twice)."""
    factor, count, inverse = lp.factor, lp.held_count, lp.inverse
    added = (lp.circuits[corridor] - lp.basis_circuits[corridor]) * factor.pattern.susceptance[
        corridor
    ]
    lp.basis_circuits[corridor] = lp.circuits[corridor]
    islands = factor.root_count
    if not factorise(factor, lp.basis_circuits) or factor.root_count != islands:
        return False
    start, end = lp.from_node[corridor], lp.to_node[corridor]
    transfer(factor, start, end, lp.surplus, lp.angle)
    for node in range(len(lp.price)):
        lp.price[node] = lp.angle[node]
    for place in range(count):
        lp.by_row[place] = activity(lp, lp.held_row[place])
    column, row = lp.by_basic, lp.dual
    multiply(inverse, lp.by_row, column, count)
    row[:count] = 0.0
    pivot = 1.0 - added * (lp.angle[start] - lp.angle[end])
    for place in range(count):
        effect = marginal_value(lp, lp.basic[place])
        add_multiple(row, effect, inverse[place], count)
        pivot -= added * effect * column[place]
    if not abs(pivot) > SINGULAR:
        return False
    for place in range(count):
        add_multiple(inverse[place], added * column[place] / pivot, row, count)
    return True


@jit
def _row_to_release(lp: LP) -> int:
    """Compute the duals, and name a held row that no longer binds."""
    count, dual = lp.held_count, lp.dual
    dual[:count] = 0.0
    for place in range(count):
        add_multiple(dual, lp.cost[lp.basic[place]], lp.inverse[place], count)
    chosen, worst = NONE, -1e-13
    for place in range(count):
        if np.isinf(lp.row_low[lp.held_row[place]]) and np.isinf(lp.row_high[lp.held_row[place]]):
            return place
        if dual[place] * lp.held_side[place] < worst:
            chosen, worst = place, dual[place] * lp.held_side[place]
    return chosen


@jit
def _place_variables(lp: LP) -> None:
    """Put each variable that is not basic at the bound that its reduced cost asks for."""
    price_nodes(lp, lp.dual, 0)
    side, upper = lp.side, lp.upper
    for node in range(len(lp.injection)):
        lp.injection[node] = lp.fixed_injection[node]
    for variable in range(lp.variable_count):
        lp.value[variable] = 0.0
        lp.reduced_cost[variable] = lp.cost[variable] - marginal_value(lp, variable)
        turned = lp.reduced_cost[variable] < (1e-13 if side[variable] < 0.0 else -1e-13)
        side[variable] = 0.0 if upper[variable] == 0.0 else -1.0 if turned else 1.0
    for place in range(lp.held_count):
        side[lp.basic[place]] = 0.0
    for variable in range(lp.variable_count):
        if side[variable] < 0.0:
            move(lp, variable, upper[variable])
    lp.first_free = 0
