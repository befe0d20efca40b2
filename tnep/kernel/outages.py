"""Preventive N-1: rows that keep one dispatch within its limits after any circuit's outage.

Of the corridors × outages such rows, few ever bind. So the LP is solved without them, takes on the
most violated one of each corridor, and continues from its basis.
"""

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import Factor, factorise, new_factor, transfer
from tnep.kernel.host import Host, record_work
from tnep.kernel.lp import LP, line_activity
from tnep.kernel.simplex import FEASIBILITY_MW, NONE, OPTIMAL, UNCERTIFIED, UNFINISHED
from tnep.kernel.struct import Flags, FloatMatrix, Struct
from tnep.model.arrays import Floats, Ints

MAX_SHARES = 20_000_000  # kept at once; beyond that, outages share slots
BROKEN_MW = 2 * FEASIBILITY_MW  # more than the LP leaves, so that no row comes twice


class Outages(Struct):
    """The preventive outages. Values are in the units of the LP's rows."""

    apply: bool  # to the current LP
    corridors: Ints  # that may lose a circuit
    # By corridor
    low: Floats  # the limits after an outage
    high: Floats
    idle: Floats  # the row's value while no power flows, which a phase shift moves from zero
    # By slot: how one outage changes every row, for each unit of its own
    share: FloatMatrix
    splits: Flags
    slot_outage: Ints
    slot_version: Ints
    # Work space
    factor: Factor
    remaining: Ints
    surplus: Floats
    angle: Floats
    flow: Floats
    excess: Floats
    cause: Ints
    cause_share: Floats


def new_outages(lp: LP, corridors: Ints, low: Floats, high: Floats, shift: Floats) -> Outages:
    count, nodes = len(lp.circuits), len(lp.angle)
    slots = min(len(corridors), MAX_SHARES // max(count, 1))
    return Outages(
        corridors=corridors,
        low=low,
        high=high,
        idle=lp.row_scale * shift,
        share=np.zeros((slots, count)),
        splits=np.zeros(slots, np.bool_),
        factor=new_factor(lp.factor.pattern),
        **{name: np.full(slots, NONE) for name in ("slot_outage", "slot_version")},
        **{name: np.zeros(count, np.int64) for name in ("remaining", "cause")},
        **{name: np.zeros(nodes) for name in ("surplus", "angle")},
        **{name: np.zeros(count) for name in ("flow", "excess", "cause_share")},
    )


@jit
def add_broken_pairs(lp: LP, outages: Outages, host: Host) -> int:
    """Add the rows that an optimum violates. Return UNFINISHED if there are any, or on a halt."""
    for corridor in range(len(lp.circuits)):
        outages.flow[corridor] = line_activity(lp, corridor)
        outages.excess[corridor] = BROKEN_MW if lp.circuits[corridor] else np.inf
        outages.cause[corridor] = NONE
    for index in range(len(outages.corridors)):
        lost, slot = outages.corridors[index], index % len(outages.splits)
        if lp.circuits[lost] and abs(outages.flow[lost] - outages.idle[lost]) > BROKEN_MW:
            record_work(host, len(lp.angle))
            if host.halted:
                return UNFINISHED
            if not _find_shares(lp, outages, lost, slot):
                return UNCERTIFIED
            _record_overloads(outages, lost, slot)
    return _add_rows(lp, outages)


@jit
def _find_shares(lp: LP, outages: Outages, lost: int, slot: int) -> bool:
    """Find an outage's distribution factors. Refactorising tells a split from a weak path."""
    if outages.slot_outage[slot] == lost and outages.slot_version[slot] == lp.factor.version:
        return True
    remaining, angle, share = outages.remaining, outages.angle, outages.share[slot]
    for corridor in range(len(remaining)):
        remaining[corridor] = lp.circuits[corridor] - (corridor == lost)
    if not factorise(outages.factor, remaining):
        return False
    transfer(outages.factor, lp.from_node[lost], lp.to_node[lost], outages.surplus, angle)
    sign = np.sign(lp.factor.pattern.susceptance[lost])
    for corridor in range(len(share)):
        difference = angle[lp.from_node[corridor]] - angle[lp.to_node[corridor]]
        share[corridor] = sign * lp.row_scale[corridor] * difference
    if not remaining[lost]:
        share[lost] = np.nan  # it has no limit left to break
    outages.splits[slot] = outages.factor.root_count > lp.factor.root_count
    outages.slot_outage[slot], outages.slot_version[slot] = lost, lp.factor.version
    return True


@inline
def _record_overloads(outages: Outages, lost: int, slot: int) -> None:
    excess, cause, cause_share = outages.excess, outages.cause, outages.cause_share
    if outages.splits[slot]:
        excess[lost], cause[lost], cause_share[lost] = np.inf, lost, 0.0
        return
    flow, low, high, share = outages.flow, outages.low, outages.high, outages.share[slot]
    diverted, broken = flow[lost] - outages.idle[lost], 0
    for corridor in range(len(flow)):  # most outages break nothing, and this loop vectorises
        after, worst = flow[corridor] + share[corridor] * diverted, excess[corridor]
        broken += (after - high[corridor] > worst) | (low[corridor] - after > worst)
    for corridor in range(len(flow) if broken else 0):
        after = flow[corridor] + share[corridor] * diverted
        beyond = after - high[corridor] if after > high[corridor] else low[corridor] - after
        if beyond > excess[corridor]:
            excess[corridor], cause[corridor], cause_share[corridor] = beyond, lost, share[corridor]


@inline
def _add_rows(lp: LP, outages: Outages) -> int:
    """Add a row for each overload. Once there is no space, it replaces one that does not bind."""
    pairs, first, status = lp.pairs, len(lp.circuits), OPTIMAL
    pair = pairs.count
    for corridor in range(first):
        lost, share = outages.cause[corridor], outages.cause_share[corridor]
        if lost == NONE:
            continue
        while pair == len(pairs.share) or lp.is_active[first + pair]:
            pair = 0 if pair == len(pairs.share) else pair + 1
        low, high = outages.low[corridor], outages.high[corridor]
        offset = share * outages.idle[lost]
        if outages.excess[corridor] == np.inf:  # each side must balance by itself
            low = high = outages.idle[lost]
        pairs.monitored[pair], pairs.lost[pair], pairs.share[pair] = corridor, lost, share
        lp.row_low[first + pair], lp.row_high[first + pair] = low + offset, high + offset
        pair, status = pair + 1, UNFINISHED
        pairs.count = max(pairs.count, pair)
    return status
