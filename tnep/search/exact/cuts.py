"""Rows for the master LP: the network's requirements, rounded as circuits are whole."""

import math

import numpy as np

from tnep.model.system import Floats, Ints, System
from tnep.operation import face
from tnep.operation.face import ALL_ROWS, NONE, Bases, Core, Record, inline, jit
from tnep.search.exact.box import WHOLE
from tnep.search.exact.master import Master, drop_slack_rows, put_row, solve

# Rounding divides by the fraction of a need, so a small one would magnify round-off.
SMALLEST_FRACTION = 1e-3
SAFETY = 1e-9  # taken off each need, against round-off
LEAST_VIOLATION = 0.005  # of the need; a lesser cut slows the master more than it helps
SMALLEST_DIVISOR = 0.02  # a need of fifty circuits gains nothing from rounding
ENOUGH_ROWS = 10  # to solve the master again, before more conditions are asked
# Flows on further circuits cost this share of their usual price, and so far less than shedding.
PRICE_SHARE = 1e-3
MOST_PIVOTS = 2000
SLOW_ROUNDS = 3  # in a row, after which no more cuts are sought
SPARE_ROWS = 200


class Effort(Record):
    """How hard to look for cuts."""

    rounds: int
    patience: int  # conditions that give no cut, before a round asks no more
    least_gain: float  # a round is slow if it closes less than this share of the gap


class Separator(Record):
    """The master's variables are the circuits that stand, stage by stage, on the candidates."""

    candidates: Ints
    bases: Bases
    order: Ints  # of the conditions: within each stage, those that gave a cut last come first
    turn: int  # counts the calls, to take the other conditions in rotation
    # By corridor
    price: Floats
    standing: Ints
    further: Floats
    relief: Floats
    # By candidate
    coefficient: Floats
    support: Ints  # those that the master builds more of than stands
    support_size: int
    # By variable
    row: Floats


def new_separator(core: Core, system: System, candidates: Ints, price: Floats) -> Separator:
    corridors, count = len(system.corridors), len(candidates)
    return Separator(
        candidates=candidates,
        bases=face.new_bases(core),
        order=np.arange(len(system.scenarios) * (1 + len(system.corrective_outages))),
        price=PRICE_SHARE * price,
        standing=np.zeros(corridors, np.int64),
        further=np.zeros(corridors),
        relief=np.zeros(corridors),
        coefficient=np.zeros(count),
        support=np.zeros(count, np.int64),
        row=np.zeros(count * len(system.stages)),
    )


@jit
def add_cuts(
    core: Core, master: Master, separator: Separator, effort: Effort, ceiling: float, first_row: int
) -> float:
    """Until the bound passes `ceiling` or stops rising. Rows from `first_row` may be dropped."""
    face.set_prices(core, separator.price)
    bound, slow = solve(core, master, ceiling, MOST_PIVOTS), 0
    for _ in range(effort.rounds):
        if bound > ceiling or slow == SLOW_ROUNDS:
            break
        if master.row_count > max(first_row, len(master.need) // 2) + SPARE_ROWS:
            drop_slack_rows(master, first_row)
        added = 0
        for stage in range(len(master.cost) // len(separator.candidates)):
            added += _separate(core, master, separator, stage, effort.patience)
        if not added:
            break
        before, bound = bound, solve(core, master, ceiling, MOST_PIVOTS)
        slow = slow + 1 if bound - before < effort.least_gain * (ceiling - before) else 0
    return bound


@jit
def _separate(core: Core, master: Master, separator: Separator, stage: int, patience: int) -> int:
    """Add rows that the master's solution breaks, giving up after `patience` idle conditions."""
    first, end = face.first_condition(core, stage), face.first_condition(core, stage + 1)
    order, before, idle = separator.order, master.row_count, 0
    _describe(master, separator, stage)
    if not separator.support_size:  # there would be nothing to branch on
        patience = end - first
    if end - first > patience:  # so that each condition comes to the front part in turn
        separator.turn += 1
        other = first + patience - 1 + separator.turn % (end - first - patience + 1)
        order[first + patience - 1], order[other] = order[other], order[first + patience - 1]
    for place in range(first, end):
        condition, rows = order[place], master.row_count
        parts = face.relax(core, condition, separator.standing, separator.further, separator.bases)
        for part in range(ALL_ROWS, parts):
            if not face.goes_on(core, len(separator.relief) + separator.support_size**2):
                return 0
            need = face.requirement(core, part, separator.relief)
            if need > 0.0 and master.row_count < len(master.need):
                _add_rounded(master, separator, stage, need)
        if master.row_count > rows:
            for later in range(place, first, -1):
                order[later] = order[later - 1]
            order[first] = condition
        idle += master.row_count == rows and parts != NONE
        if idle >= patience or master.row_count - before >= ENOUGH_ROWS:
            break
    return master.row_count - before


@inline
def _describe(master: Master, separator: Separator, stage: int) -> None:
    candidates, size = separator.candidates, 0
    for item in range(len(candidates)):
        variable = stage * len(candidates) + item
        further = min(master.value[variable], master.upper[variable]) - master.lower[variable]
        separator.standing[candidates[item]] = int(master.lower[variable])
        separator.further[candidates[item]] = further if further > WHOLE else 0.0
        separator.support[size] = item
        size += further > WHOLE
    separator.support_size = size


@inline
def _rounded(share: float, fraction: float) -> float:
    """Mixed-integer rounding of a coefficient, for a need with this fractional part."""
    whole = math.floor(share)
    return whole + min(1.0, (share - whole) / fraction)


@jit
def _add_rounded(master: Master, separator: Separator, stage: int, need: float) -> None:
    """Add the rounding that the solution breaks most, if it breaks one."""
    candidates, share = separator.candidates, separator.coefficient
    offset = stage * len(candidates)
    for item in range(len(candidates)):
        is_free = master.lower[offset + item] < master.upper[offset + item]
        # One circuit that meets the whole need does no more than that.
        share[item] = min(1.0, separator.relief[candidates[item]] / need) if is_free else 0.0
    best, best_divisor, best_flip = LEAST_VIOLATION, 0.0, False
    for flip in (False, True):
        for place in range(-1, separator.support_size):
            divisor = 1.0 if place < 0 else share[separator.support[place]]
            if place < 0 or SMALLEST_DIVISOR < divisor < 1.0:
                violation = _violation(master, separator, offset, divisor, flip)
                if violation > best:
                    best, best_divisor, best_flip = violation + WHOLE, divisor, flip
    if best_divisor > 0.0:
        _add(master, separator, offset, best_divisor, best_flip)


@inline
def _room_if_full(master: Master, separator: Separator, offset: int, item: int) -> float:
    room = master.upper[offset + item] - master.lower[offset + item]
    return room if separator.further[separator.candidates[item]] > room - WHOLE else 0.0


@inline
def _rest(master: Master, separator: Separator, offset: int, divisor: float, flip: bool) -> float:
    """The need in divisors; with `flip`, less what the corridors give that are used in full."""
    rest = 1.0
    for place in range(separator.support_size if flip else 0):
        item = separator.support[place]
        rest -= separator.coefficient[item] * _room_if_full(master, separator, offset, item)
    return rest / divisor - SAFETY


@inline
def _violation(
    master: Master, separator: Separator, offset: int, divisor: float, flip: bool
) -> float:
    rest = _rest(master, separator, offset, divisor, flip)
    fraction = rest - math.floor(rest)
    if rest <= 0.0 or fraction < SMALLEST_FRACTION:
        return 0.0
    given = 0.0
    for place in range(separator.support_size):
        item = separator.support[place]
        if not (flip and _room_if_full(master, separator, offset, item)):
            circuits = separator.further[separator.candidates[item]]
            given += _rounded(separator.coefficient[item] / divisor, fraction) * circuits
    return 1.0 - given / math.ceil(rest)


@inline
def _add(master: Master, separator: Separator, offset: int, divisor: float, flip: bool) -> None:
    rest, row = _rest(master, separator, offset, divisor, flip), separator.row
    fraction, need = rest - math.floor(rest), float(math.ceil(rest))
    for variable in range(len(row)):
        row[variable] = 0.0
    for item in range(len(separator.candidates)):
        share = separator.coefficient[item] / divisor
        full = _room_if_full(master, separator, offset, item) if flip else 0.0
        row[offset + item] = -_rounded(-share, fraction) if full else _rounded(share, fraction)
        need += row[offset + item] * full
    standing = 0.0
    for variable in range(offset, offset + len(separator.candidates)):
        row[variable] = min(1.0, row[variable] / need)
        standing += row[variable] * master.lower[variable]
    put_row(master, master.row_count, row, 1.0 - SAFETY + standing)
    master.row_count += 1
