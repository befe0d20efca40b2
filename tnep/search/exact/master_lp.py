"""The master LP: the cheapest fractional units that satisfy the cuts found so far.

    minimise cost x value,  with  rows x value >= rhs  and  lower <= value <= upper

It is small and dense, and is solved by a dual simplex on the active rows. Its bound is computed
afresh from the duals, so round-off in the basis can weaken the bound, but cannot make it wrong.
"""

import math

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import NONE, EvaluatorState, FloatMatrix, Struct, inline, jit
from tnep.search.exact.node_bounds import NodeBounds, RelaxationResult

FEASIBILITY = 1e-7
MIN_PIVOT = 1e-7
DUAL_SLACK = 1e-11
MAX_ACTIVE = 400


class Basis(Struct):
    size: int
    active: Ints  # the rows that hold with equality
    basic: Ints  # one variable for each active row
    inverse: FloatMatrix  # basic variables x active rows
    dual: Floats
    reduced_cost: Floats
    side: Floats  # +1 at the lower bound, -1 at the upper, 0 if basic


class Master(Struct):
    cost: Floats
    lower: Floats
    upper: Floats
    row_count: int
    by_row: FloatMatrix
    by_column: FloatMatrix  # the same, transposed
    rhs: Floats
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


def new_master(bounds: NodeBounds, relaxation: RelaxationResult, cost: Floats, rows: int) -> Master:
    count, active = len(cost), min(len(cost), rows, MAX_ACTIVE) + 1

    def basis() -> Basis:
        return Basis(
            active=np.zeros(active, np.int64),
            basic=np.zeros(active, np.int64),
            inverse=np.zeros((active, active)),
            dual=np.zeros(active),
            reduced_cost=np.zeros(count),
            side=np.ones(count),
        )

    sizes = dict.fromkeys(("rhs", "norm", "surplus"), rows)
    sizes |= {"slope": count, "column": active, "ray": active}
    return Master(
        cost=cost,
        lower=bounds.lower,
        upper=bounds.upper,
        value=relaxation.value,
        certified_cost=relaxation.reduced_cost,
        by_row=np.zeros((rows, count)),
        by_column=np.zeros((count, rows)),
        square=np.zeros((active, active)),
        basis=basis(),
        saved=basis(),
        **{name: np.zeros(size) for name, size in sizes.items()},
    )


@inline
def _add_multiple(target: Floats, multiple: float, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] += multiple * source[index]


@jit
def put_row(master: Master, row: int, coefficient: Floats, rhs: float) -> None:
    squares = 1e-12
    for variable in range(len(coefficient)):
        master.by_row[row, variable] = master.by_column[variable, row] = coefficient[variable]
        squares += coefficient[variable] ** 2
    master.rhs[row], master.norm[row] = rhs, math.sqrt(squares)


@jit
def drop_slack_rows(master: Master, first: int) -> None:
    """From `first` on, keep only the rows that bind."""
    basis, kept = master.basis, first
    for row in range(first, master.row_count):
        is_kept = master.surplus[row] <= 0.0
        for index in range(basis.size):
            if basis.active[index] == row:
                basis.active[index], is_kept = kept, True
        if is_kept and kept < row:
            put_row(master, kept, master.by_row[row], master.rhs[row])
            master.surplus[kept] = master.surplus[row]
        kept += is_kept
    master.row_count = kept


@jit
def copy_basis(source: Basis, target: Basis) -> None:
    size = target.size = source.size
    for index in range(size):
        target.active[index], target.basic[index] = source.active[index], source.basic[index]
        target.dual[index] = source.dual[index]
        original, copy = source.inverse[index], target.inverse[index]
        for other in range(size):
            copy[other] = original[other]
    for variable in range(len(source.side)):
        target.reduced_cost[variable] = source.reduced_cost[variable]
        target.side[variable] = source.side[variable]


@jit
def refresh(master: Master) -> None:
    """Recompute the basis from its rows and variables alone, or start again if that fails."""
    basis = master.basis
    is_sound = _invert(master)
    for index in range(basis.size):
        basis.dual[index] = 0.0
    for index in range(basis.size):
        _add_multiple(basis.dual, master.cost[basis.basic[index]], basis.inverse[index], basis.size)
    for index in range(basis.size):
        is_sound = is_sound and basis.dual[index] > -FEASIBILITY
    if not is_sound:
        basis.size = 0
    _price(master, basis.dual, 1.0, basis.reduced_cost)
    for variable in range(len(basis.side)):
        basis.side[variable] = -1.0 if basis.reduced_cost[variable] < -DUAL_SLACK else 1.0
    for index in range(basis.size):
        basis.side[basis.basic[index]] = 0.0


@jit
def _invert(master: Master) -> bool:
    """Invert the basis by Gauss-Jordan elimination, with partial pivoting."""
    basis, square = master.basis, master.square
    size, inverse = basis.size, basis.inverse
    for row in range(size):
        for index in range(size):
            square[row, index] = master.by_row[basis.active[row], basis.basic[index]]
            inverse[row, index] = row == index
    for index in range(size):
        best = index
        for row in range(index + 1, size):
            if abs(square[row, index]) > abs(square[best, index]):
                best = row
        pivot = square[best, index]
        if not abs(pivot) > MIN_PIVOT / 100:
            return False
        for matrix in (square, inverse):
            for other in range(size):
                entry = matrix[best, other] / pivot
                matrix[best, other] = matrix[index, other]
                matrix[index, other] = entry
        for row in range(size):
            factor = square[row, index]
            if row != index and factor != 0.0:
                _add_multiple(square[row], -factor, square[index], size)
                _add_multiple(inverse[row], -factor, inverse[index], size)
    return True


@jit
def _price(master: Master, dual: Floats, cost_share: float, reduced_cost: Floats) -> float:
    """Return the Lagrangian bound on `cost_share` times the cost, at the duals' positive parts."""
    basis, count, bound = master.basis, len(reduced_cost), 0.0
    for variable in range(count):
        reduced_cost[variable] = cost_share * master.cost[variable]
    for index in range(basis.size):
        if dual[index] > 0.0:
            _add_multiple(reduced_cost, -dual[index], master.by_row[basis.active[index]], count)
            bound += dual[index] * master.rhs[basis.active[index]]
    size = abs(bound)
    for variable in range(count):
        at = master.lower[variable] if reduced_cost[variable] > 0.0 else master.upper[variable]
        bound += reduced_cost[variable] * at
        size += abs(reduced_cost[variable] * at)
    return bound - 1e-12 * size


@jit
def solve(state: EvaluatorState, master: Master, cutoff: float, pivots: int) -> float:
    """Return a certified bound: the optimum, one above `cutoff`, or the best after `pivots`."""
    basis = master.basis
    for pivot in range(pivots + 1):
        if _place_variables(master) > cutoff + DUAL_SLACK or pivot == pivots:
            break
        if not api.should_continue(state, len(master.cost) * (1 + basis.size // 32)):
            break
        index, violation = _most_infeasible_basic(master)
        row = _most_violated_row(master) if index == NONE else NONE
        if index == NONE and (row == NONE or basis.size + 1 == len(basis.active)):
            break
        if index == NONE:
            index, violation = _activate(master, row), 1.0
        if not _pivot(master, index, 1.0 if violation > 0.0 else -1.0):
            is_infeasible = _price(master, master.ray, 0.0, master.slope) > DUAL_SLACK
            basis.size -= row != NONE
            if is_infeasible:
                return math.inf
            break
    return _price(master, basis.dual, 1.0, master.certified_cost)


@jit
def _place_variables(master: Master) -> float:
    """Set `value` by the basis, and return its cost."""
    basis, value, violation = master.basis, master.value, master.column
    size, objective = basis.size, 0.0
    for index in range(size):
        violation[index] = master.rhs[basis.active[index]]
    for variable in range(len(value)):
        side = basis.side[variable]
        at = 0.0 if not side else master.lower[variable] if side > 0.0 else master.upper[variable]
        value[variable] = at
        if at != 0.0:
            objective += at * master.cost[variable]
            column = master.by_column[variable]
            for index in range(size):
                violation[index] -= at * column[basis.active[index]]
    for index in range(size):
        at, row = 0.0, basis.inverse[index]
        for other in range(size):
            at += row[other] * violation[other]
        value[basis.basic[index]] = at
        objective += at * master.cost[basis.basic[index]]
    return objective


@inline
def _most_infeasible_basic(master: Master) -> tuple[int, float]:
    """Choose the leaving variable by steepest edge, and return its index and violation."""
    basis, chosen, worst, violation = master.basis, NONE, 0.0, 0.0
    for index in range(basis.size):
        variable = basis.basic[index]
        value = master.value[variable]
        off = min(max(value, master.lower[variable]), master.upper[variable]) - value
        if abs(off) > FEASIBILITY:
            norm = 0.0
            for other in range(basis.size):
                norm += basis.inverse[index, other] ** 2
            if off * off > worst * norm:
                chosen, worst, violation = index, off * off / norm, off
    return chosen, violation


@jit
def _most_violated_row(master: Master) -> int:
    surplus, count = master.surplus, master.row_count
    for row in range(count):
        surplus[row] = -master.rhs[row]
    for variable in range(len(master.value)):
        if master.value[variable] != 0.0:
            _add_multiple(surplus, master.value[variable], master.by_column[variable], count)
    for index in range(master.basis.size):
        surplus[master.basis.active[index]] = 0.0
    chosen, worst = NONE, FEASIBILITY
    for row in range(count):
        if -surplus[row] > worst * master.norm[row]:
            chosen, worst = row, -surplus[row] / master.norm[row]
    return chosen


@inline
def _activate(master: Master, row: int) -> int:
    """Make `row` active, with its surplus as the basic variable, and return its index."""
    basis = master.basis
    last, inverse = basis.size, basis.inverse
    for index in range(last):
        inverse[last, index] = inverse[index, last] = 0.0
    for index in range(last):
        entry = master.by_row[row, basis.basic[index]]
        if entry != 0.0:
            _add_multiple(inverse[last], entry, inverse[index], last)
    inverse[last, last] = -1.0
    basis.active[last], basis.basic[last], basis.dual[last], basis.size = row, NONE, 0.0, last + 1
    return last


@jit
def _pivot(master: Master, index: int, sign: float) -> bool:
    """Move the basic variable at `index` in direction `sign`. Return False if nothing can."""
    basis, ray, slope = master.basis, master.ray, master.slope
    size, count = basis.size, len(slope)
    for variable in range(count):
        slope[variable] = 0.0
    for other in range(size):
        ray[other] = -sign * basis.inverse[index, other]
        if ray[other] != 0.0:
            _add_multiple(slope, ray[other], master.by_row[basis.active[other]], count)
    entering, leaving_row, step = _ratio_test(master)
    if entering == NONE and leaving_row == NONE:
        return False
    _add_multiple(basis.dual, step, ray, size)
    _add_multiple(basis.reduced_cost, -step, slope, count)
    if basis.basic[index] != NONE:
        basis.side[basis.basic[index]] = sign
    _exchange(master, index, entering, leaving_row)
    return True


@inline
def _ratio_test(master: Master) -> tuple[int, int, float]:
    """Apply Harris's test: of the variables and rows that block first, take the steepest."""
    basis, slope, ray, reach = master.basis, master.slope, master.ray, math.inf
    for variable in range(len(slope)):
        rate = slope[variable] * basis.side[variable]
        if rate > MIN_PIVOT and master.lower[variable] < master.upper[variable]:
            margin = max(0.0, basis.reduced_cost[variable] * basis.side[variable])
            reach = min(reach, (margin + DUAL_SLACK) / rate)
    for index in range(basis.size):
        if -ray[index] > MIN_PIVOT:
            reach = min(reach, (max(0.0, basis.dual[index]) + DUAL_SLACK) / -ray[index])
    entering, leaving_row, step, steepest = NONE, NONE, 0.0, MIN_PIVOT
    for variable in range(len(slope)):
        rate = slope[variable] * basis.side[variable]
        if rate > steepest and master.lower[variable] < master.upper[variable]:
            margin = max(0.0, basis.reduced_cost[variable] * basis.side[variable])
            if margin <= reach * rate:
                entering, step, steepest = variable, margin / rate, rate
    for index in range(basis.size):
        margin = max(0.0, basis.dual[index])
        if -ray[index] > steepest and margin <= reach * -ray[index]:
            entering, leaving_row, step, steepest = NONE, index, margin / -ray[index], -ray[index]
    return entering, leaving_row, step


@jit
def _exchange(master: Master, index: int, entering: int, leaving_row: int) -> None:
    """Make `entering`, or else the surplus of `leaving_row`, basic at `index`."""
    basis, column, entries = master.basis, master.column, master.ray
    size, inverse = basis.size, basis.inverse
    for other in range(size):
        if entering == NONE:
            entries[other] = other == leaving_row
        else:
            entries[other] = master.by_column[entering, basis.active[other]]
    for row in range(size):
        total = 0.0
        for other in range(size):
            total += inverse[row, other] * entries[other]
        column[row] = total
    pivot_row = inverse[index]
    for other in range(size):
        pivot_row[other] /= column[index]
    for row in range(size):
        if row != index and column[row] != 0.0:
            _add_multiple(inverse[row], -column[row], pivot_row, size)
    if entering != NONE:
        basis.basic[index], basis.side[entering] = entering, 0.0
        return
    last = basis.size = size - 1
    for other in range(size):
        inverse[index, other] = inverse[last, other]
    for row in range(last):
        inverse[row, leaving_row] = inverse[row, last]
    basis.basic[index] = basis.basic[last]
    basis.active[leaving_row], basis.dual[leaving_row] = basis.active[last], basis.dual[last]
