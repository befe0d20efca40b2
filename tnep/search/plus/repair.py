"""Repair that spends few LPs.

It stands beside the paper's, in `improvement.py`, because it chooses circuits by what they would
really carry and keeps to a budget, while the GAs must stay as they were published.
"""

import math

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation import face
from tnep.operation.evaluator import Evaluator
from tnep.operation.face import (
    HIGHEST_PRICE,
    NONE,
    TYPICAL_PRICE,
    Advice,
    Core,
    FloatMatrix,
    IntMatrix,
    Limits,
    Record,
    inline,
    jit,
)
from tnep.search.moves import add_circuit, cheapest_stage
from tnep.search.portable import Dice, draw_normals, exp_into, uniform

# One LP a circuit would be too slow for a proposal of more corridors than this. So each step builds
# a share of the excess, and the last circuits are still chosen one by one.
LONG_PROPOSAL, BATCH = 20, 0.2
HASTY = 2, 0.5  # the same for a rough plan, of which only the parts that came out well are used
# The LP spreads its flows thinly, but a circuit costs as much for a little flow as for a lot. So a
# MW gets cheaper on a circuit that it has asked for, by this many times the fraction asked for.
COMMITMENT = 10
# An LP stops once it asks this many times the budget. Noise and the markup make it ask too much.
HOPELESS = 1.5
FREE = 1e-10  # of the median cost; keeps circuits that cost nothing comparable
JITTER = 0.7  # sigma on each pick from a proposal, so that its second choice has a chance
# Where an earlier stage builds for less, this share of the repairs build there at once. The others
# leave that to pruning, as a circuit that comes early may overload another.
EARLY = 0.5
LEAST_RELIEF = 0.03  # below it, the duals say too little about a whole circuit


class Repair(Record):
    limits: Limits
    advice: Advice
    dice: Dice
    cost: FloatMatrix
    free: float
    price_of_money: Floats  # by stage: one unit of the plan's cost, in the LP's prices
    weights_rise: bool  # from some stage to the next
    # By corridor
    price: Floats  # of a MW
    log_capacity: Floats  # less its mean
    barred_until: Ints  # the last stage in which nothing may be added, or NONE
    added: Ints  # by the latest repair
    last_added: int
    # Work space
    price_factor: Floats
    favour: Floats
    asked_for: Floats  # a running mean of the long proposals
    offer: Floats  # what one more circuit by the stage at hand costs; infinite where none may go
    score: Floats


def new_repair(evaluator: Evaluator, advice: Advice, dice: Dice) -> Repair:
    cost, corridors = evaluator.circuit_cost, len(evaluator.price)
    log_capacity = np.array([math.log(mw) for mw in evaluator.capacity_mw.tolist()])
    weight = evaluator.system.stages.weight
    work_space = ("price_factor", "favour", "asked_for", "offer", "score")
    return Repair(
        limits=evaluator.limits,
        advice=advice,
        dice=dice,
        cost=cost,
        free=FREE * float(np.median(cost[cost > 0]) if cost.any() else 1),
        price_of_money=TYPICAL_PRICE / evaluator.typical_cost_per_mw / np.maximum(weight, FREE),
        weights_rise=(np.diff(weight) > 0).any(),
        price=evaluator.price,
        log_capacity=log_capacity - math.fsum(log_capacity) / max(1, corridors),
        barred_until=np.full(corridors, NONE),
        added=np.zeros(corridors, np.int64),
        **{name: np.zeros(corridors) for name in work_space},
    )


@jit
def make_feasible(
    core: Core,
    repair: Repair,
    plan: IntMatrix,
    noise: float,
    by_duals: float,
    stage: int,
    budget: float,
    is_hasty: bool,
) -> bool:
    """Repair `plan` from `stage` on, adding at most `budget`. False if it gives up.

    Each circuit is chosen by its relief with chance `by_duals`, and otherwise from the proposal.
    """
    long_proposal, batch = HASTY if is_hasty else (LONG_PROPOSAL, BATCH)
    _draw_noise(repair, noise)
    is_early = repair.weights_rise and uniform(repair.dice) < EARLY
    repair.added[:], repair.asked_for[:], repair.last_added = 0, 0.0, NONE
    while stage < len(plan):
        condition, shortage = face.condition_to_repair(core, plan, stage), 0.0
        if condition != NONE:
            _make_offer(core, repair, plan, stage, budget)
            cutoff = HOPELESS * max(budget, repair.free) * repair.price_of_money[stage]
            shortage = face.advise(core, repair.advice, plan, stage, condition, cutoff)
        if shortage == 0.0:
            stage += 1
            continue
        proposed, outlay = _proposal_size(repair)
        if shortage == math.inf or outlay == math.inf or outlay > budget:
            return False
        if proposed > long_proposal:
            _score_by_need(repair)
        elif uniform(repair.dice) >= by_duals or not _score_by_relief(repair):
            _score_by_spending(repair)
        needed_in = stage
        for _ in range(1 + int(batch * max(0, proposed - long_proposal))):
            corridor = repair.last_added = _take_highest(repair.score)
            built_in = add_circuit(repair.limits, plan, needed_in, corridor)
            if is_early:
                plan[built_in, corridor] -= 1
                built_in = cheapest_stage(core, repair.limits, plan, 0, built_in, corridor)
                plan[built_in, corridor] += 1
            stage = min(stage, built_in)
            budget -= repair.offer[corridor]
            repair.added[corridor] += 1
            repair.asked_for[corridor] = 0.0
    face.note_feasible(core, plan)
    return True


@jit
def _draw_noise(repair: Repair, noise: float) -> None:
    """Once a repair, so that its steps agree on what is cheap."""
    dice, factor, favour = repair.dice, repair.price_factor, repair.favour
    strength = uniform(dice)  # squared: most repairs stay near the true costs, and a few stray far
    draw_normals(dice, 1.5 * noise * strength * strength, favour)
    # A small need is best met by the cheapest circuit, not the cheapest MW. So the prices move some
    # way from per MW towards per circuit.
    per_circuit = uniform(dice) if noise else 0.0
    for corridor in range(len(factor)):
        factor[corridor] = per_circuit * repair.log_capacity[corridor] - 2 * favour[corridor]
    exp_into(favour, favour)
    exp_into(factor, factor)


@jit
def _make_offer(core: Core, repair: Repair, plan: IntMatrix, stage: int, budget: float) -> None:
    """A circuit costs less where a later one can be pulled forward, or it can come early."""
    cost, free, earliest = repair.cost, repair.free, 0 if repair.weights_rise else stage
    for corridor in range(plan.shape[1]):
        built_in = cheapest_stage(core, repair.limits, plan, earliest, stage, corridor)
        offer = outlay = cost[built_in, corridor]
        for later in range(len(plan) - 1, stage, -1):
            if plan[later, corridor] > repair.limits.stage_min[later, corridor]:
                offer = max(outlay - cost[later, corridor], 0.0)
        price = repair.price[corridor] * repair.price_factor[corridor]
        price *= (offer + free) / (cost[stage, corridor] + free)
        price /= 1.0 + COMMITMENT * repair.asked_for[corridor]
        if offer > budget or stage <= repair.barred_until[corridor]:
            offer, price = math.inf, HIGHEST_PRICE
        repair.offer[corridor], repair.advice.price[corridor] = offer, price


@inline
def _proposal_size(repair: Repair) -> tuple[int, float]:
    """Returns the number of its corridors, and what its fractions of circuits cost."""
    proposal, count, outlay = repair.advice.proposal, 0, 0.0
    for corridor in range(len(proposal)):
        if proposal[corridor] > 0.0:
            count += 1
            outlay += proposal[corridor] * repair.offer[corridor]
    return count, outlay


@inline
def _score_by_need(repair: Repair) -> None:
    """The largest fractions are the least likely to vanish once others are built."""
    for corridor in range(len(repair.score)):
        share = repair.score[corridor] = repair.advice.proposal[corridor]
        repair.asked_for[corridor] = (repair.asked_for[corridor] + min(share, 1.0)) / 2


@inline
def _score_by_relief(repair: Repair) -> bool:
    """For the cost, and cubed to favour a circuit that ends the shortage. False if none helps."""
    best = 0.0
    for corridor in range(len(repair.score)):
        relief, score = min(repair.advice.relief[corridor], 1.0), 0.0
        if relief > LEAST_RELIEF:
            score = relief * relief * relief * repair.favour[corridor]
            score /= repair.offer[corridor] + repair.free
        repair.score[corridor], best = score, max(best, score)
    return best > 0.0


@inline
def _score_by_spending(repair: Repair) -> None:
    score, proposal = repair.score, repair.advice.proposal
    draw_normals(repair.dice, JITTER, score)
    exp_into(score, score)
    for corridor in range(len(score)):
        share = proposal[corridor]
        score[corridor] *= share * (repair.offer[corridor] + repair.free) if share > 0.0 else 0.0


@inline
def _take_highest(score: Floats) -> int:
    highest = 0
    for corridor in range(len(score)):
        if score[corridor] > score[highest]:
            highest = corridor
    score[highest] = 0.0
    return highest
