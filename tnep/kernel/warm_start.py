"""Carries the last basis over to a nearby topology, which pays when many rows are active."""

import numpy as np

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.factor import factorise, transfer
from tnep.kernel.host import Host, record_work
from tnep.kernel.lp import LP, activity, marginal_value, move, pivot_work, price_nodes
from tnep.kernel.simplex import NONE, add_multiple, exchange, multiply, restore_active_rows
from tnep.kernel.struct import FloatMatrix, IntMatrix, Struct
from tnep.model.arrays import Ints

MIN_ROWS = 12
SINGULAR = 1e-6
MAX_SAVED_CELLS = 30_000_000  # of which only the few that are used take memory


class Bases(Struct):
    """Bases saved under a label. Labels that share a slot displace each other."""

    label: Ints
    size: Ints
    circuits: IntMatrix
    active_row: IntMatrix
    active_at: FloatMatrix
    active_side: FloatMatrix
    basic: IntMatrix
    side: FloatMatrix
    inverse: FloatMatrix  # row after row


def new_bases(lp: LP, labels: int) -> Bases:
    slots = max(1, min(labels, MAX_SAVED_CELLS // lp.inverse.size))
    names = ("circuits", "active_row", "active_at", "active_side", "basic", "side", "inverse")
    arrays = {name: getattr(lp, name) for name in names}
    return Bases(
        label=np.full(slots, NONE),
        size=np.zeros(slots, np.int64),
        **{name: np.zeros((slots, array.size), array.dtype) for name, array in arrays.items()},
    )


@jit
def save_basis(lp: LP, bases: Bases, label: int) -> None:
    """Save the basis of an LP that was solved to its optimum."""
    slot = label % len(bases.label)
    bases.label[slot] = label
    size = bases.size[slot] = lp.active_count
    copy_into(bases.circuits[slot], lp.circuits, len(lp.circuits))
    copy_into(bases.side[slot], lp.side, len(lp.side))
    for index in range(size):
        bases.basic[slot, index] = lp.basic[index]
        bases.active_row[slot, index] = lp.active_row[index]
        bases.active_at[slot, index] = lp.active_at[index]
        bases.active_side[slot, index] = lp.active_side[index]
        copy_into(bases.inverse[slot, index * size :], lp.inverse[index], size)


@jit
def restore_basis(lp: LP, bases: Bases, label: int) -> None:
    """Restore a basis as if its LP had just been solved. Without one, the next LP starts cold."""
    slot, lp.has_basis = label % len(bases.label), False
    if bases.label[slot] != label:
        return
    for index in range(lp.active_count):
        lp.is_active[lp.active_row[index]] = False
    size = lp.active_count = bases.size[slot]
    copy_into(lp.basis_circuits, bases.circuits[slot], len(lp.circuits))
    copy_into(lp.side, bases.side[slot], len(lp.side))
    for index in range(size):
        lp.basic[index] = bases.basic[slot, index]
        lp.active_row[index] = bases.active_row[slot, index]
        lp.active_at[index] = bases.active_at[slot, index]
        lp.active_side[index] = bases.active_side[slot, index]
        lp.is_active[lp.active_row[index]] = True
        copy_into(lp.inverse[index], bases.inverse[slot, index * size :], size)
    lp.has_basis = size > 0 and factorise(lp.factor, lp.basis_circuits)


@inline
def mark_resumable(lp: LP) -> None:
    lp.has_basis = lp.active_count >= MIN_ROWS and not lp.pairs.count
    if lp.has_basis:
        copy_into(lp.basis_circuits, lp.circuits, len(lp.circuits))


@jit
def resume(lp: LP, host: Host) -> bool:
    """Make the basis dual feasible for the problem now in `lp`. False if it is of no use."""
    circuits, before = lp.circuits, lp.basis_circuits
    changes = 0
    for corridor in range(len(circuits)):
        changes += circuits[corridor] != before[corridor]
    if changes > lp.active_count // 2:  # each costs about a pivot
        return False
    if lp.basic[lp.active_count - 1] == NONE:  # the row that ended the last LP before its optimum
        lp.active_count -= 1
        lp.is_active[lp.active_row[lp.active_count]] = False
    for corridor in range(len(circuits)):
        if circuits[corridor] != before[corridor]:
            record_work(host, pivot_work(lp))
            if host.halted or not _change_circuits(lp, corridor):
                return False
    dropped = _row_to_deactivate(lp)
    while dropped != NONE:
        leaving = 0
        for index in range(lp.active_count):
            if abs(lp.inverse[index, dropped]) > abs(lp.inverse[leaving, dropped]):
                leaving = index
        record_work(host, pivot_work(lp))
        if host.halted or not exchange(lp, leaving, NONE, dropped, 0.0):
            return False
        dropped = _row_to_deactivate(lp)
    _place_variables(lp)
    restore_active_rows(lp)
    lp.bound = 0.0
    for variable in range(lp.variable_count):
        lp.bound += lp.cost[variable] * lp.value[variable]
    return True


@jit
def _change_circuits(lp: LP, corridor: int) -> bool:
    """One corridor changes the basis by rank one (Sherman and Morrison, twice)."""
    factor, count, inverse = lp.factor, lp.active_count, lp.inverse
    added_circuits = lp.circuits[corridor] - lp.basis_circuits[corridor]
    added = added_circuits * factor.pattern.susceptance[corridor]
    lp.basis_circuits[corridor] = lp.circuits[corridor]
    islands = factor.root_count
    if not factorise(factor, lp.basis_circuits) or factor.root_count != islands:
        return False
    start, end = lp.from_node[corridor], lp.to_node[corridor]
    transfer(factor, start, end, lp.surplus, lp.angle)
    copy_into(lp.price, lp.angle, len(lp.price))
    for index in range(count):
        lp.by_row[index] = activity(lp, lp.active_row[index])
    column, row = lp.by_basic, lp.dual
    multiply(inverse, lp.by_row, column, count)
    row[:count] = 0.0
    pivot = 1.0 - added * (lp.angle[start] - lp.angle[end])
    for index in range(count):
        effect = marginal_value(lp, lp.basic[index])
        add_multiple(row, effect, inverse[index], count)
        pivot -= added * effect * column[index]
    if not abs(pivot) > SINGULAR:
        return False
    for index in range(count):
        add_multiple(inverse[index], added * column[index] / pivot, row, count)
    return True


@jit
def _row_to_deactivate(lp: LP) -> int:
    """Compute the duals, and name an active row that no longer binds."""
    count, dual = lp.active_count, lp.dual
    dual[:count] = 0.0
    for index in range(count):
        add_multiple(dual, lp.cost[lp.basic[index]], lp.inverse[index], count)
    chosen, worst = NONE, -1e-13
    for index in range(count):
        row = lp.active_row[index]
        if np.isinf(lp.row_low[row]) and np.isinf(lp.row_high[row]):
            return index
        if dual[index] * lp.active_side[index] < worst:
            chosen, worst = index, dual[index] * lp.active_side[index]
    return chosen


@jit
def _place_variables(lp: LP) -> None:
    """Put each variable that is not basic at the bound that its reduced cost asks for."""
    price_nodes(lp, lp.dual, 0)
    side, upper = lp.side, lp.upper
    copy_into(lp.injection, lp.fixed_injection, len(lp.injection))
    for variable in range(lp.variable_count):
        lp.value[variable] = 0.0
        lp.reduced_cost[variable] = lp.cost[variable] - marginal_value(lp, variable)
        turned = lp.reduced_cost[variable] < (1e-13 if side[variable] < 0.0 else -1e-13)
        side[variable] = 0.0 if upper[variable] == 0.0 else -1.0 if turned else 1.0
    for index in range(lp.active_count):
        side[lp.basic[index]] = 0.0
    for variable in range(lp.variable_count):
        if side[variable] < 0.0:
            move(lp, variable, upper[variable])
    lp.first_free = 0
