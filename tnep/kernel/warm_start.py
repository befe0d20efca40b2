"""Carries the last basis over to a nearby topology, which pays when many rows are held."""

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import factorise, transfer
from tnep.kernel.host import Host, note_work
from tnep.kernel.lp import LP, activity, marginal_value, move, pivot_work, price_nodes
from tnep.kernel.record import FloatMatrix, IntMatrix, Record
from tnep.kernel.simplex import NONE, add_multiple, exchange, multiply, restore_held_rows
from tnep.model.system import Floats, Ints

FEWEST_ROWS = 12
SINGULAR = 1e-6
MOST_CELLS_ASIDE = 30_000_000  # of which only the few that are used take memory


class Bases(Record):
    """Bases put aside under a label. Labels that share a slot displace each other."""

    label: Ints
    size: Ints
    circuits: IntMatrix
    held_row: IntMatrix
    held_at: FloatMatrix
    held_side: FloatMatrix
    basic: IntMatrix
    side: FloatMatrix
    inverse: FloatMatrix  # row after row


def new_bases(lp: LP, labels: int) -> Bases:
    slots = max(1, min(labels, MOST_CELLS_ASIDE // lp.inverse.size))
    names = ("circuits", "held_row", "held_at", "held_side", "basic", "side", "inverse")
    arrays = {name: getattr(lp, name) for name in names}
    return Bases(
        label=np.full(slots, NONE),
        size=np.zeros(slots, np.int64),
        **{name: np.zeros((slots, array.size), array.dtype) for name, array in arrays.items()},
    )


@inline
def _copy(source: Floats | Ints, target: Floats | Ints, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@jit
def put_aside(lp: LP, bases: Bases, label: int) -> None:
    """After an LP that was solved to its optimum."""
    slot = label % len(bases.label)
    bases.label[slot] = label
    size = bases.size[slot] = lp.held_count
    _copy(lp.circuits, bases.circuits[slot], len(lp.circuits))
    _copy(lp.side, bases.side[slot], len(lp.side))
    for place in range(size):
        bases.held_row[slot, place], bases.basic[slot, place] = lp.held_row[place], lp.basic[place]
        bases.held_at[slot, place] = lp.held_at[place]
        bases.held_side[slot, place] = lp.held_side[place]
        _copy(lp.inverse[place], bases.inverse[slot, place * size :], size)


@jit
def take_up(lp: LP, bases: Bases, label: int) -> None:
    """As if the LP that was put aside had just been solved. Without one, the next starts cold."""
    slot, lp.has_basis = label % len(bases.label), False
    if bases.label[slot] != label:
        return
    for place in range(lp.held_count):
        lp.is_held[lp.held_row[place]] = False
    size = lp.held_count = bases.size[slot]
    _copy(bases.circuits[slot], lp.basis_circuits, len(lp.circuits))
    _copy(bases.side[slot], lp.side, len(lp.side))
    for place in range(size):
        lp.held_row[place], lp.basic[place] = bases.held_row[slot, place], bases.basic[slot, place]
        lp.held_at[place] = bases.held_at[slot, place]
        lp.held_side[place] = bases.held_side[slot, place]
        lp.is_held[lp.held_row[place]] = True
        _copy(bases.inverse[slot, place * size :], lp.inverse[place], size)
    lp.has_basis = size > 0 and factorise(lp.factor, lp.basis_circuits)


@inline
def keep_basis(lp: LP) -> None:
    lp.has_basis = lp.held_count >= FEWEST_ROWS and not lp.pairs.count
    if lp.has_basis:
        for corridor in range(len(lp.circuits)):
            lp.basis_circuits[corridor] = lp.circuits[corridor]


@jit
def resume(lp: LP, host: Host) -> bool:
    """Make the basis dual feasible for the problem now in `lp`. False if it is of no use."""
    circuits, before = lp.circuits, lp.basis_circuits
    changes = 0
    for corridor in range(len(circuits)):
        changes += circuits[corridor] != before[corridor]
    if changes > lp.held_count // 2:  # each costs about a pivot
        return False
    if lp.basic[lp.held_count - 1] == NONE:  # the row that ended the last LP before its optimum
        lp.held_count -= 1
        lp.is_held[lp.held_row[lp.held_count]] = False
    for corridor in range(len(circuits)):
        if circuits[corridor] != before[corridor]:
            note_work(host, pivot_work(lp))
            if host.halted or not _change_circuits(lp, corridor):
                return False
    released = _row_to_release(lp)
    while released != NONE:
        leaving = 0
        for place in range(lp.held_count):
            if abs(lp.inverse[place, released]) > abs(lp.inverse[leaving, released]):
                leaving = place
        note_work(host, pivot_work(lp))
        if host.halted or not exchange(lp, leaving, NONE, released, 0.0):
            return False
        released = _row_to_release(lp)
    _place_variables(lp)
    restore_held_rows(lp)
    lp.bound = 0.0
    for variable in range(lp.variable_count):
        lp.bound += lp.cost[variable] * lp.value[variable]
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
