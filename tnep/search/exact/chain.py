"""The bound where each stage has one condition: a hybrid LP a stage, from the last to the first.

A circuit that stands in one stage stands in the next. So what a stage's requirement leaves of a
circuit's price, the stage before it may charge as well.
"""

import math

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation import face
from tnep.operation.face import (
    ALL_ROWS,
    NONE,
    RAY,
    SOLVED,
    UNSOLVABLE,
    Bases,
    Core,
    FloatMatrix,
    Offer,
    Record,
    inline,
    jit,
)
from tnep.search.exact.box import Answer, Box

ROUND_OFF = 1e-12


class Chain(Record):
    box: Box
    answer: Answer
    cost: Floats  # by variable; none is negative
    candidates: Ints
    scale: float  # from costs to the LP's prices
    bases: Bases
    # A row for each stage's requirement at the node, and one for that of a probe
    need: Floats
    relief: FloatMatrix
    # Work space, by corridor
    offer: Offer
    further: Floats


def new_chain(core: Core, box: Box, answer: Answer, cost: Floats, candidates: Ints) -> Chain:
    rating, by_stage = face.most_flow(core), cost.reshape(-1, len(candidates))
    corridors, rows = len(rating), len(by_stage) + 1
    per_mw = by_stage.sum(axis=0) / np.maximum(rating[candidates], 1e-3)
    return Chain(
        box=box,
        answer=answer,
        cost=cost,
        candidates=candidates,
        scale=face.TYPICAL_PRICE / (np.median(per_mw[per_mw > 0]) if (per_mw > 0).any() else 1.0),
        bases=face.new_bases(core),
        need=np.zeros(rows),
        relief=np.zeros((rows, corridors)),
        offer=Offer(
            standing=np.zeros(corridors, np.int64),
            room=np.zeros(corridors, np.int64),
            price=np.zeros(corridors),
        ),
        further=np.zeros(corridors),
    )


@jit
def chain_bound(core: Core, chain: Chain, ceiling: float, changed: int) -> float:
    """Of the node, if `changed` is NONE; else of a probe that changed no stage after that one."""
    lower, cost, bound = chain.box.lower, chain.cost, 0.0
    for variable in range(len(cost)):
        bound += cost[variable] * lower[variable]
    stages = len(chain.need) - 1
    for stage in range(stages - 1, -1, -1):
        if bound > ceiling:
            return bound * (1.0 - ROUND_OFF)
        _make_offer(chain, stage)
        spare = (ceiling - bound) * chain.scale
        if changed == NONE or stage <= changed:
            gain = _solve(core, chain, stage, stage if changed == NONE else stages, spare)
        else:
            gain = _charge(chain, stage, stage)
        bound += gain / chain.scale
    _share_out(chain)
    return bound * (1.0 - ROUND_OFF)


@inline
def _make_offer(chain: Chain, stage: int) -> None:
    candidates, lower, upper = chain.candidates, chain.box.lower, chain.box.upper
    standing, room, price = chain.offer.standing, chain.offer.room, chain.offer.price
    cost, left, count = chain.cost, chain.answer.reduced_cost, len(candidates)
    for item in range(count):
        variable, corridor = stage * count + item, candidates[item]
        later = variable + count
        inherited = left[later] if later < len(lower) and lower[later] == lower[variable] else 0.0
        standing[corridor] = int(lower[variable])
        room[corridor] = int(upper[variable] - lower[variable])
        price[corridor] = (cost[variable] + inherited) * chain.scale


@jit
def _solve(core: Core, chain: Chain, stage: int, row: int, spare: float) -> float:
    """What the stage adds. The LP that sheds nothing is the faster, and mostly enough."""
    offer, relief, count = chain.offer, chain.relief[row], len(chain.candidates)
    for tolerant in (False, True):
        cutoff = math.inf if tolerant else spare
        status = face.buy_flows(core, stage, offer, chain.bases, cutoff, tolerant)
        part = RAY if status == UNSOLVABLE else ALL_ROWS
        chain.need[row] = 0.0 if status == NONE else face.requirement(core, part, relief)
        if status == UNSOLVABLE and _is_out_of_reach(chain, row):
            return math.inf
        gain = _charge(chain, stage, row)
        if gain > spare or status == SOLVED:
            break
    if row == stage:
        chain.further[:] = 0.0
        if status == SOLVED:
            face.keep_flows(core, stage, chain.bases, chain.further)
        for item in range(count):
            corridor = chain.candidates[item]
            value = offer.standing[corridor] + chain.further[corridor]
            chain.answer.value[stage * count + item] = value
    return gain


@inline
def _is_out_of_reach(chain: Chain, row: int) -> bool:
    given = 0.0
    for corridor in chain.candidates:
        given += chain.relief[row, corridor] * chain.offer.room[corridor]
    return bool(given * (1.0 + ROUND_OFF) < chain.need[row])


@jit
def _charge(chain: Chain, stage: int, row: int) -> float:
    """What the requirement in `row` is certain to cost. The rest of each price is left over."""
    candidates, room, price = chain.candidates, chain.offer.room, chain.offer.price
    need, relief = chain.need[row], chain.relief[row]
    left, gain = chain.answer.reduced_cost[stage * len(candidates) :], need
    for item in range(len(candidates)):
        corridor = candidates[item]
        # One circuit that meets the whole need does no more than that.
        rest = price[corridor] - (min(relief[corridor], need) if room[corridor] else 0.0)
        gain += min(rest, 0.0) * room[corridor]
        left[item] = max(rest, 0.0) / chain.scale
    if gain > 0.0:
        return float(gain)
    for item in range(len(candidates)):
        left[item] = price[candidates[item]] / chain.scale
    return 0.0


@inline
def _share_out(chain: Chain) -> None:
    """Of what a stage passed on, it keeps as its reduced cost what no earlier stage has used."""
    lower, left, count = chain.box.lower, chain.answer.reduced_cost, len(chain.candidates)
    for variable in range(count, len(left)):
        if lower[variable - count] == lower[variable]:
            left[variable] = min(left[variable], left[variable - count])
