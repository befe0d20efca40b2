"""Repair that takes few LPs.

Unlike the paper's repair in `improvement.py`, it chooses circuits by what they would really carry,
and keeps to a budget. The genetic algorithms stay as they were published.
"""

import math

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import NONE, EvaluatorState, IntMatrix, Struct, inline, jit
from tnep.operation.evaluator import Evaluator
from tnep.search.moves import add_unit, cheapest_stage
from tnep.search.portable_math import Rng, draw_normals, exp_into, uniform

# The proposal is the hybrid LP's fractional units. If it has more options than LONG_PROPOSAL, one
# LP per unit would be too slow. Each step then builds the share BATCH of the excess.
LONG_PROPOSAL, BATCH = 20, 0.2
COARSE = 2, 0.5  # the two values for a coarse repair, of which only the good regions are used
# The LP spreads its flows thinly, but a circuit costs as much for a small flow as for a large one.
# So a MW gets cheaper on a proposed option, by this many times the proposed fraction.
COMMITMENT = 10
HOPELESS = 1.5  # an LP stops at this multiple of the budget, as noise and markup raise its cost
FREE = 1e-10  # as a share of the median cost; it keeps options that cost nothing comparable
JITTER = 0.7  # the noise on each pick from a proposal, so that its second choice has a chance
# Where an earlier stage builds for less, this share of the repairs build there at once. The others
# leave that to the pruning, because a circuit that comes early may overload another.
EARLY = 0.5
MIN_RELIEF = 0.03  # below this, the duals say too little about a whole circuit


class Repair(Struct):
    limits: api.Limits
    sensitivities: api.Sensitivities
    rng: Rng
    cost: api.FloatMatrix
    free: float
    price_of_money: Floats  # in each stage, what a cost of 1 is in the LP's prices
    weights_rise: bool  # from some stage to the next
    # One entry for each option
    price: Floats  # per MW
    log_capacity: Floats  # less its mean
    forbidden_until: Ints  # the last stage in which nothing may be added, or NONE
    added: Ints  # by the latest repair
    last_added: int
    # Work space
    price_factor: Floats
    favour: Floats
    asked_for: Floats  # a running mean of the long proposals
    unit_cost: Floats  # of one more unit by the current stage; infinite if it is ruled out
    score: Floats


def new_repair(evaluator: Evaluator, sensitivities: api.Sensitivities, rng: Rng) -> Repair:
    cost, options = evaluator.option_cost, len(evaluator.price)
    log_capacity = np.array([math.log(mw) for mw in evaluator.capacity_mw.tolist()])
    weight = evaluator.system.stages.weight
    work_space = ("price_factor", "favour", "asked_for", "unit_cost", "score")
    return Repair(
        limits=evaluator.limits,
        sensitivities=sensitivities,
        rng=rng,
        cost=cost,
        free=FREE * float(np.median(cost[cost > 0]) if cost.any() else 1),
        price_of_money=api.TYPICAL_PRICE / evaluator.typical_cost_per_mw / np.maximum(weight, FREE),
        weights_rise=(np.diff(weight) > 0).any(),
        price=evaluator.price,
        log_capacity=log_capacity - math.fsum(log_capacity) / max(1, options),
        forbidden_until=np.full(options, NONE),
        added=np.zeros(options, np.int64),
        **{name: np.zeros(options) for name in work_space},
    )


@jit
def make_feasible(
    state: EvaluatorState,
    repair: Repair,
    plan: IntMatrix,
    noise: float,
    by_duals: float,
    stage: int,
    budget: float,
    is_coarse: bool,
) -> bool:
    """Repair `plan` from `stage` on, spending at most `budget`. Return False if that fails.

    Each unit is chosen by its relief with chance `by_duals`, and otherwise from the proposal.
    """
    long_proposal, batch = COARSE if is_coarse else (LONG_PROPOSAL, BATCH)
    _draw_noise(repair, noise)
    is_early = repair.weights_rise and uniform(repair.rng) < EARLY
    repair.added[:], repair.asked_for[:], repair.last_added = 0, 0.0, NONE
    while stage < len(plan):
        condition, hybrid_cost = api.condition_to_repair(state, plan, stage), 0.0
        if condition != NONE:
            _set_prices(state, repair, plan, stage, budget)
            cutoff = HOPELESS * max(budget, repair.free) * repair.price_of_money[stage]
            hybrid_cost = api.find_sensitivities(
                state, repair.sensitivities, plan, stage, condition, cutoff
            )
        if hybrid_cost == 0.0:
            stage += 1
            continue
        proposed, investment = _proposal_size(repair)
        if hybrid_cost == math.inf or investment == math.inf or investment > budget:
            return False
        if proposed > long_proposal:
            _score_by_fraction(repair)
        elif uniform(repair.rng) >= by_duals or not _score_by_relief(repair):
            _score_by_investment(repair)
        needed_in = stage
        for _ in range(1 + int(batch * max(0, proposed - long_proposal))):
            option = repair.last_added = _take_highest(repair.score)
            built_in = add_unit(repair.limits, plan, needed_in, option)
            if is_early:
                plan[built_in, option] -= 1
                built_in = cheapest_stage(state, repair.limits, plan, 0, built_in, option)
                plan[built_in, option] += 1
            stage = min(stage, built_in)
            budget -= repair.unit_cost[option]
            repair.added[option] += 1
            repair.asked_for[option] = 0.0
    api.record_feasible(state, plan)
    return True


@jit
def _draw_noise(repair: Repair, noise: float) -> None:
    """Draw the noise once for a whole repair, so that its steps agree on what is cheap."""
    rng, factor, favour = repair.rng, repair.price_factor, repair.favour
    strength = uniform(rng)  # squared: most repairs stay near the true costs, and a few stray far
    draw_normals(rng, 1.5 * noise * strength * strength, favour)
    # A small overload is best relieved by the cheapest circuit, not by the cheapest MW. So the
    # prices move some way from per MW towards per circuit.
    per_circuit = uniform(rng) if noise else 0.0
    for option in range(len(factor)):
        factor[option] = per_circuit * repair.log_capacity[option] - 2 * favour[option]
    exp_into(favour, favour)
    exp_into(factor, factor)


@jit
def _set_prices(
    state: EvaluatorState, repair: Repair, plan: IntMatrix, stage: int, budget: float
) -> None:
    """Price each option. It costs less if a later unit can be brought forward, or built early."""
    cost, free, earliest = repair.cost, repair.free, 0 if repair.weights_rise else stage
    for option in range(plan.shape[1]):
        built_in = cheapest_stage(state, repair.limits, plan, earliest, stage, option)
        unit_cost = investment = cost[built_in, option]
        for later in range(len(plan) - 1, stage, -1):
            if plan[later, option] > repair.limits.stage_min[later, option]:
                unit_cost = max(investment - cost[later, option], 0.0)
        price = repair.price[option] * repair.price_factor[option]
        price *= (unit_cost + free) / (cost[stage, option] + free)
        price /= 1.0 + COMMITMENT * repair.asked_for[option]
        if unit_cost > budget or stage <= repair.forbidden_until[option]:
            unit_cost, price = math.inf, api.HIGHEST_PRICE
        repair.unit_cost[option], repair.sensitivities.price[option] = unit_cost, price


@inline
def _proposal_size(repair: Repair) -> tuple[int, float]:
    """Return the number of options in the proposal, and the cost of its fractional units."""
    proposal, count, investment = repair.sensitivities.fractional_units, 0, 0.0
    for option in range(len(proposal)):
        if proposal[option] > 0.0:
            count += 1
            investment += proposal[option] * repair.unit_cost[option]
    return count, investment


@inline
def _score_by_fraction(repair: Repair) -> None:
    """Favour the largest fractions, which are the least likely to vanish as others are built."""
    for option in range(len(repair.score)):
        share = repair.score[option] = repair.sensitivities.fractional_units[option]
        repair.asked_for[option] = (repair.asked_for[option] + min(share, 1.0)) / 2


@inline
def _score_by_relief(repair: Repair) -> bool:
    """Score by relief per cost, cubed to favour full relief. Return False if no option helps."""
    best = 0.0
    for option in range(len(repair.score)):
        relief, score = min(repair.sensitivities.relief[option], 1.0), 0.0
        if relief > MIN_RELIEF:
            score = relief * relief * relief * repair.favour[option]
            score /= repair.unit_cost[option] + repair.free
        repair.score[option], best = score, max(best, score)
    return best > 0.0


@inline
def _score_by_investment(repair: Repair) -> None:
    score, proposal = repair.score, repair.sensitivities.fractional_units
    draw_normals(repair.rng, JITTER, score)
    exp_into(score, score)
    for option in range(len(score)):
        share = proposal[option]
        score[option] *= share * (repair.unit_cost[option] + repair.free) if share > 0.0 else 0.0


@inline
def _take_highest(score: Floats) -> int:
    highest = 0
    for option in range(len(score)):
        if score[option] > score[highest]:
            highest = option
    score[highest] = 0.0
    return highest
