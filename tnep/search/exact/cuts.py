"""Cuts for the master LP: the network's feasibility cuts, with mixed-integer rounding."""

import math

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import ALL_ROWS, NONE, Bases, EvaluatorState, Struct, inline, jit
from tnep.operation.evaluator import Evaluator
from tnep.search.exact.master_lp import Master, drop_slack_rows, put_row, solve
from tnep.search.exact.node_bounds import INTEGRALITY

# Rounding divides by the fraction of the right-hand side, so a small one would magnify round-off.
MIN_FRACTION = 1e-3
SAFETY = 1e-9  # is taken off each right-hand side, against round-off
MIN_VIOLATION = 0.005  # as a share; a weaker cut slows the master more than it helps
MIN_DIVISOR = 0.02  # rounding does not strengthen a cut that asks for fifty units
ENOUGH_ROWS = 10  # after so many cuts, the master is solved again
# Flows on fractional units cost this share of their usual price, and so far less than shedding.
PRICE_SHARE = 1e-3
MAX_PIVOTS = 2000
SLOW_ROUNDS = 3  # in a row, after which no more cuts are sought
SPARE_ROWS = 200


class CutSettings(Struct):
    """How hard to look for cuts."""

    rounds: int
    patience: int  # a round ends after so many conditions that give no cut
    min_progress: float  # a round is slow if it closes less than this share of the gap


class Separator(Struct):
    """Finds cuts. The master's variables are each candidate's units in service in each stage."""

    master: Master
    candidates: Ints
    bases: Bases
    order: Ints  # of the conditions: within each stage, those that gave a cut last come first
    turn: int  # counts the calls, to take the other conditions in rotation
    # One entry for each option
    price: Floats
    built: Ints
    fractional: Floats
    relief: Floats
    # One entry for each candidate
    coefficient: Floats
    support: Ints  # the candidates that the master builds above their lower bounds
    support_size: int
    # One entry for each variable
    row: Floats


def new_separator(evaluator: Evaluator, master: Master, candidates: Ints) -> Separator:
    system, options, count = evaluator.system, len(evaluator.price), len(candidates)
    return Separator(
        master=master,
        candidates=candidates,
        bases=evaluator.call(api.new_bases),
        order=np.arange(len(system.scenarios) * (1 + len(system.corrective_contingencies))),
        price=PRICE_SHARE * evaluator.price,
        built=np.zeros(options, np.int64),
        fractional=np.zeros(options),
        relief=np.zeros(options),
        coefficient=np.zeros(count),
        support=np.zeros(count, np.int64),
        row=np.zeros(count * len(system.stages)),
    )


@jit
def add_cuts(
    state: EvaluatorState,
    separator: Separator,
    settings: CutSettings,
    cutoff: float,
    first_row: int,
) -> float:
    """Add cuts until the bound passes `cutoff` or stalls. Rows from `first_row` on may go."""
    master = separator.master
    api.set_prices(state, separator.price)
    bound, slow = solve(state, master, cutoff, MAX_PIVOTS), 0
    for _ in range(settings.rounds):
        if bound > cutoff or slow == SLOW_ROUNDS:
            break
        if master.row_count > max(first_row, len(master.rhs) // 2) + SPARE_ROWS:
            drop_slack_rows(master, first_row)
        added = 0
        for stage in range(len(master.cost) // len(separator.candidates)):
            added += _separate(state, separator, stage, settings.patience)
        if not added:
            break
        before, bound = bound, solve(state, master, cutoff, MAX_PIVOTS)
        slow = slow + 1 if bound - before < settings.min_progress * (cutoff - before) else 0
    return bound


@jit
def _separate(state: EvaluatorState, separator: Separator, stage: int, patience: int) -> int:
    """Add cuts that the master's solution violates, until `patience` conditions give none."""
    first, end = api.first_condition(state, stage), api.first_condition(state, stage + 1)
    master, order, idle = separator.master, separator.order, 0
    before, built, fractional = master.row_count, separator.built, separator.fractional
    _read_solution(separator, stage)
    if not separator.support_size:  # there would be nothing to branch on
        patience = end - first
    if end - first > patience:  # so that each condition comes to the front part in turn
        separator.turn += 1
        other = first + patience - 1 + separator.turn % (end - first - patience + 1)
        order[first + patience - 1], order[other] = order[other], order[first + patience - 1]
    for index in range(first, end):
        condition, rows = order[index], master.row_count
        parts = api.solve_relaxation(state, condition, built, fractional, separator.bases)
        for part in range(ALL_ROWS, parts):
            if not api.should_continue(state, len(separator.relief) + separator.support_size**2):
                return 0
            rhs = api.feasibility_cut(state, part, separator.relief)
            if rhs > 0.0 and master.row_count < len(master.rhs):
                _add_rounded(separator, stage, rhs)
        if master.row_count > rows:
            for later in range(index, first, -1):
                order[later] = order[later - 1]
            order[first] = condition
        idle += master.row_count == rows and parts != NONE
        if idle >= patience or master.row_count - before >= ENOUGH_ROWS:
            break
    return master.row_count - before


@inline
def _read_solution(separator: Separator, stage: int) -> None:
    master, candidates, size = separator.master, separator.candidates, 0
    for item in range(len(candidates)):
        variable = stage * len(candidates) + item
        fractional = min(master.value[variable], master.upper[variable]) - master.lower[variable]
        separator.built[candidates[item]] = int(master.lower[variable])
        separator.fractional[candidates[item]] = fractional if fractional > INTEGRALITY else 0.0
        separator.support[size] = item
        size += fractional > INTEGRALITY
    separator.support_size = size


@inline
def _rounded(share: float, fraction: float) -> float:
    """Round a coefficient, for a right-hand side with this fractional part."""
    whole = math.floor(share)
    return whole + min(1.0, (share - whole) / fraction)


@jit
def _add_rounded(separator: Separator, stage: int, rhs: float) -> None:
    """Add the rounding that the solution violates most, if it violates any."""
    master, candidates, share = separator.master, separator.candidates, separator.coefficient
    offset = stage * len(candidates)
    for item in range(len(candidates)):
        is_free = master.lower[offset + item] < master.upper[offset + item]
        # No unit can give more relief than the whole right-hand side.
        share[item] = min(1.0, separator.relief[candidates[item]] / rhs) if is_free else 0.0
    best, best_divisor, best_flip = MIN_VIOLATION, 0.0, False
    for flip in (False, True):
        for index in range(-1, separator.support_size):
            divisor = 1.0 if index < 0 else share[separator.support[index]]
            if index < 0 or MIN_DIVISOR < divisor < 1.0:
                violation = _violation(separator, offset, divisor, flip)
                if violation > best:
                    best, best_divisor, best_flip = violation + INTEGRALITY, divisor, flip
    if best_divisor > 0.0:
        _add(separator, offset, best_divisor, best_flip)


@inline
def _addable_if_full(separator: Separator, offset: int, item: int) -> float:
    addable = separator.master.upper[offset + item] - separator.master.lower[offset + item]
    used = separator.fractional[separator.candidates[item]]
    return addable if used > addable - INTEGRALITY else 0.0


@inline
def _rest(separator: Separator, offset: int, divisor: float, flip: bool) -> float:
    """Return the right-hand side in divisors; with `flip`, less the fully used candidates."""
    rest = 1.0
    for index in range(separator.support_size if flip else 0):
        item = separator.support[index]
        rest -= separator.coefficient[item] * _addable_if_full(separator, offset, item)
    return rest / divisor - SAFETY


@inline
def _violation(separator: Separator, offset: int, divisor: float, flip: bool) -> float:
    rest = _rest(separator, offset, divisor, flip)
    fraction = rest - math.floor(rest)
    if rest <= 0.0 or fraction < MIN_FRACTION:
        return 0.0
    activity = 0.0
    for index in range(separator.support_size):
        item = separator.support[index]
        if not (flip and _addable_if_full(separator, offset, item)):
            units = separator.fractional[separator.candidates[item]]
            activity += _rounded(separator.coefficient[item] / divisor, fraction) * units
    return 1.0 - activity / math.ceil(rest)


@inline
def _add(separator: Separator, offset: int, divisor: float, flip: bool) -> None:
    master, rest, row = separator.master, _rest(separator, offset, divisor, flip), separator.row
    fraction, rhs = rest - math.floor(rest), float(math.ceil(rest))
    for variable in range(len(row)):
        row[variable] = 0.0
    for item in range(len(separator.candidates)):
        share = separator.coefficient[item] / divisor
        full = _addable_if_full(separator, offset, item) if flip else 0.0
        row[offset + item] = -_rounded(-share, fraction) if full else _rounded(share, fraction)
        rhs += row[offset + item] * full
    built = 0.0
    for variable in range(offset, offset + len(separator.candidates)):
        row[variable] = min(1.0, row[variable] / rhs)
        built += row[variable] * master.lower[variable]
    put_row(master, master.row_count, row, 1.0 - SAFETY + built)
    master.row_count += 1
