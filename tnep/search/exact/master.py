"""The master LP: the least cost of fractional circuits that meet the requirements found so far.

    minimise cost x value,  with  rows x value >= need  and  lower <= value <= upper

It is small and dense, and is solved by a dual simplex on the rows that bind. Its bound is worked
out afresh from the duals, so round-off in the basis can weaken it, but cannot make it wrong.
"""

import math

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation.face import NONE, Core, FloatMatrix, Record, goes_on, inline, jit
from tnep.search.exact.box import Answer, Box

FEASIBILITY = 1e-7
SMALLEST_PIVOT = 1e-7
DUAL_SLACK = 1e-11
MOST_HELD = 400


class Basis(Record):
    size: int
    held: Ints  # rows at their need
    basic: Ints  # as many variables
    inverse: FloatMatrix  # basic variables x held rows
    dual: Floats
    reduced_cost: Floats
    side: Floats  # +1 at the lower bound, -1 at the upper, 0 if basic


class Master(Record):
    cost: Floats
    lower: Floats
    upper: Floats
    row_count: int
    by_row: FloatMatrix
    by_column: FloatMatrix  # the same, transposed
    need: Floats
    norm: Floats
    value: Floats
    basis: Basis
    saved: Basis
    certified_cost: Floats  # the reduced costs of the last certified bound
    # Work space
    surplus: Floats
    slope: Floats
    column: Floats
    ray: Floats
    square: FloatMatrix


def new_master(box: Box, answer: Answer, cost: Floats, rows: int) -> Master:
    count, held = len(cost), min(len(cost), rows, MOST_HELD) + 1

    def basis() -> Basis:
        return Basis(
            held=np.zeros(held, np.int64),
            basic=np.zeros(held, np.int64),
            inverse=np.zeros((held, held)),
            dual=np.zeros(held),
            reduced_cost=np.zeros(count),
            side=np.ones(count),
        )

    sizes = dict.fromkeys(("need", "norm", "surplus"), rows)
    sizes |= {"slope": count, "column": held, "ray": held}
    return Master(
        cost=cost,
        lower=box.lower,
        upper=box.upper,
        value=answer.value,
        certified_cost=answer.reduced_cost,
        by_row=np.zeros((rows, count)),
        by_column=np.zeros((count, rows)),
        square=np.zeros((held, held)),
        basis=basis(),
        saved=basis(),
        **{name: np.zeros(size) for name, size in sizes.items()},
    )


@inline
def _add_multiple(target: Floats, multiple: float, source: Floats, count: int) -> None:
    for place in range(count):
        target[place] += multiple * source[place]


@jit
def put_row(master: Master, row: int, coefficient: Floats, need: float) -> None:
    squares = 1e-12
    for variable in range(len(coefficient)):
        master.by_row[row, variable] = master.by_column[variable, row] = coefficient[variable]
        squares += coefficient[variable] ** 2
    master.need[row], master.norm[row] = need, math.sqrt(squares)


@jit
def drop_slack_rows(master: Master, first: int) -> None:
    """From `first` on, keep only the rows that bind."""
    basis, kept = master.basis, first
    for row in range(first, master.row_count):
        is_kept = master.surplus[row] <= 0.0
        for place in range(basis.size):
            if basis.held[place] == row:
                basis.held[place], is_kept = kept, True
        if is_kept and kept < row:
            put_row(master, kept, master.by_row[row], master.need[row])
            master.surplus[kept] = master.surplus[row]
        kept += is_kept
    master.row_count = kept


@jit
def copy_basis(source: Basis, target: Basis) -> None:
    size = target.size = source.size
    for place in range(size):
        target.held[place], target.basic[place] = source.held[place], source.basic[place]
        target.dual[place] = source.dual[place]
        theirs, ours = source.inverse[place], target.inverse[place]
        for other in range(size):
            ours[other] = theirs[other]
    for variable in range(len(source.side)):
        target.reduced_cost[variable] = source.reduced_cost[variable]
        target.side[variable] = source.side[variable]


@jit
def refresh(master: Master) -> None:
    """Work out the basis from its rows and variables alone, or start again if that fails."""
    basis = master.basis
    is_sound = _invert(master)
    for place in range(basis.size):
        basis.dual[place] = 0.0
    for place in range(basis.size):
        _add_multiple(basis.dual, master.cost[basis.basic[place]], basis.inverse[place], basis.size)
    for place in range(basis.size):
        is_sound = is_sound and basis.dual[place] > -FEASIBILITY
    if not is_sound:
        basis.size = 0
    _price(master, basis.dual, 1.0, basis.reduced_cost)
    for variable in range(len(basis.side)):
        basis.side[variable] = -1.0 if basis.reduced_cost[variable] < -DUAL_SLACK else 1.0
    for place in range(basis.size):
        basis.side[basis.basic[place]] = 0.0


@jit
def _invert(master: Master) -> bool:
    """Gauss and Jordan's elimination, with partial pivoting."""
    basis, square = master.basis, master.square
    size, inverse = basis.size, basis.inverse
    for row in range(size):
        for place in range(size):
            square[row, place] = master.by_row[basis.held[row], basis.basic[place]]
            inverse[row, place] = row == place
    for place in range(size):
        best = place
        for row in range(place + 1, size):
            if abs(square[row, place]) > abs(square[best, place]):
                best = row
        pivot = square[best, place]
        if not abs(pivot) > SMALLEST_PIVOT / 100:
            return False
        for matrix in (square, inverse):
            for other in range(size):
                entry = matrix[best, other] / pivot
                matrix[best, other] = matrix[place, other]
                matrix[place, other] = entry
        for row in range(size):
            factor = square[row, place]
            if row != place and factor != 0.0:
                _add_multiple(square[row], -factor, square[place], size)
                _add_multiple(inverse[row], -factor, inverse[place], size)
    return True


@jit
def _price(master: Master, dual: Floats, cost_share: float, reduced_cost: Floats) -> float:
    """The Lagrangian bound on `cost_share` times the cost, for the duals' positive parts."""
    basis, count, bound = master.basis, len(reduced_cost), 0.0
    for variable in range(count):
        reduced_cost[variable] = cost_share * master.cost[variable]
    for place in range(basis.size):
        if dual[place] > 0.0:
            _add_multiple(reduced_cost, -dual[place], master.by_row[basis.held[place]], count)
            bound += dual[place] * master.need[basis.held[place]]
    size = abs(bound)
    for variable in range(count):
        at = master.lower[variable] if reduced_cost[variable] > 0.0 else master.upper[variable]
        bound += reduced_cost[variable] * at
        size += abs(reduced_cost[variable] * at)
    return bound - 1e-12 * size


@jit
def solve(core: Core, master: Master, ceiling: float, pivots: int) -> float:
    """A certified bound: the optimum, or enough of it to pass `ceiling`, or what `pivots` gave."""
    basis = master.basis
    for pivot in range(pivots + 1):
        if _place_variables(master) > ceiling + DUAL_SLACK or pivot == pivots:
            break
        if not goes_on(core, len(master.cost) * (1 + basis.size // 32)):
            break
        place, shortfall = _most_infeasible_basic(master)
        row = _most_violated_row(master) if place == NONE else NONE
        if place == NONE and (row == NONE or basis.size + 1 == len(basis.held)):
            break
        if place == NONE:
            place, shortfall = _hold(master, row), 1.0
        if not _pivot(master, place, 1.0 if shortfall > 0.0 else -1.0):
            is_infeasible = _price(master, master.ray, 0.0, master.slope) > DUAL_SLACK
            basis.size -= row != NONE
            if is_infeasible:
                return math.inf
            break
    return _price(master, basis.dual, 1.0, master.certified_cost)


@jit
def _place_variables(master: Master) -> float:
    """Set `value` by the basis, and return its cost."""
    basis, value, shortfall = master.basis, master.value, master.column
    size, objective = basis.size, 0.0
    for place in range(size):
        shortfall[place] = master.need[basis.held[place]]
    for variable in range(len(value)):
        side = basis.side[variable]
        at = (
            0.0 if side == 0.0 else master.lower[variable] if side > 0.0 else master.upper[variable]
        )
        value[variable] = at
        if at != 0.0:
            objective += at * master.cost[variable]
            column = master.by_column[variable]
            for place in range(size):
                shortfall[place] -= at * column[basis.held[place]]
    for place in range(size):
        at, row = 0.0, basis.inverse[place]
        for other in range(size):
            at += row[other] * shortfall[other]
        value[basis.basic[place]] = at
        objective += at * master.cost[basis.basic[place]]
    return objective


@inline
def _most_infeasible_basic(master: Master) -> tuple[int, float]:
    """Steepest edge."""
    basis, chosen, worst, shortfall = master.basis, NONE, 0.0, 0.0
    for place in range(basis.size):
        variable = basis.basic[place]
        value = master.value[variable]
        off = min(max(value, master.lower[variable]), master.upper[variable]) - value
        if abs(off) > FEASIBILITY:
            norm = 0.0
            for other in range(basis.size):
                norm += basis.inverse[place, other] ** 2
            if off * off > worst * norm:
                chosen, worst, shortfall = place, off * off / norm, off
    return chosen, shortfall


@jit
def _most_violated_row(master: Master) -> int:
    surplus, count = master.surplus, master.row_count
    for row in range(count):
        surplus[row] = -master.need[row]
    for variable in range(len(master.value)):
        if master.value[variable] != 0.0:
            _add_multiple(surplus, master.value[variable], master.by_column[variable], count)
    for place in range(master.basis.size):
        surplus[master.basis.held[place]] = 0.0
    chosen, worst = NONE, FEASIBILITY
    for row in range(count):
        if -surplus[row] > worst * master.norm[row]:
            chosen, worst = row, -surplus[row] / master.norm[row]
    return chosen


@inline
def _hold(master: Master, row: int) -> int:
    """Append `row`, with its surplus as the basic variable, and return its place."""
    basis = master.basis
    last, inverse = basis.size, basis.inverse
    for place in range(last):
        inverse[last, place] = inverse[place, last] = 0.0
    for place in range(last):
        entry = master.by_row[row, basis.basic[place]]
        if entry != 0.0:
            _add_multiple(inverse[last], entry, inverse[place], last)
    inverse[last, last] = -1.0
    basis.held[last], basis.basic[last], basis.dual[last], basis.size = row, NONE, 0.0, last + 1
    return last


@jit
def _pivot(master: Master, place: int, sign: float) -> bool:
    """The basic variable at `place` must move by `sign`. False if nothing can move it."""
    basis, ray, slope = master.basis, master.ray, master.slope
    size, count = basis.size, len(slope)
    for variable in range(count):
        slope[variable] = 0.0
    for other in range(size):
        ray[other] = -sign * basis.inverse[place, other]
        if ray[other] != 0.0:
            _add_multiple(slope, ray[other], master.by_row[basis.held[other]], count)
    entering, released, step = _ratio_test(master)
    if entering == NONE and released == NONE:
        return False
    _add_multiple(basis.dual, step, ray, size)
    _add_multiple(basis.reduced_cost, -step, slope, count)
    if basis.basic[place] != NONE:
        basis.side[basis.basic[place]] = sign
    _exchange(master, place, entering, released)
    return True


@inline
def _ratio_test(master: Master) -> tuple[int, int, float]:
    """Harris's: of the variables and held rows that turn about first, the one with most slope."""
    basis, slope, ray, reach = master.basis, master.slope, master.ray, math.inf
    for variable in range(len(slope)):
        rate = slope[variable] * basis.side[variable]
        if rate > SMALLEST_PIVOT and master.lower[variable] < master.upper[variable]:
            room = max(0.0, basis.reduced_cost[variable] * basis.side[variable])
            reach = min(reach, (room + DUAL_SLACK) / rate)
    for place in range(basis.size):
        if -ray[place] > SMALLEST_PIVOT:
            reach = min(reach, (max(0.0, basis.dual[place]) + DUAL_SLACK) / -ray[place])
    entering, released, step, steepest = NONE, NONE, 0.0, SMALLEST_PIVOT
    for variable in range(len(slope)):
        rate = slope[variable] * basis.side[variable]
        if rate > steepest and master.lower[variable] < master.upper[variable]:
            room = max(0.0, basis.reduced_cost[variable] * basis.side[variable])
            if room <= reach * rate:
                entering, step, steepest = variable, room / rate, rate
    for place in range(basis.size):
        room = max(0.0, basis.dual[place])
        if -ray[place] > steepest and room <= reach * -ray[place]:
            entering, released, step, steepest = NONE, place, room / -ray[place], -ray[place]
    return entering, released, step


@jit
def _exchange(master: Master, place: int, entering: int, released: int) -> None:
    """Make `entering`, or else the surplus of the held row `released`, basic at `place`."""
    basis, column, entries = master.basis, master.column, master.ray
    size, inverse = basis.size, basis.inverse
    for other in range(size):
        if entering == NONE:
            entries[other] = other == released
        else:
            entries[other] = master.by_column[entering, basis.held[other]]
    for row in range(size):
        total = 0.0
        for other in range(size):
            total += inverse[row, other] * entries[other]
        column[row] = total
    pivot_row = inverse[place]
    for other in range(size):
        pivot_row[other] /= column[place]
    for row in range(size):
        if row != place and column[row] != 0.0:
            _add_multiple(inverse[row], -column[row], pivot_row, size)
    if entering != NONE:
        basis.basic[place], basis.side[entering] = entering, 0.0
        return
    last = basis.size = size - 1
    for other in range(size):
        inverse[place, other] = inverse[last, other]
    for row in range(last):
        inverse[row, released] = inverse[row, last]
    basis.basic[place] = basis.basic[last]
    basis.held[released], basis.dual[released] = basis.held[last], basis.dual[last]
