"""The hybrid LP (paper, 4.6): addable circuits carry any flow within their ratings, at a price.

The LP has one such flow for each corridor, which is credited to the cheapest option that can add
circuits there. It does not see what an option would remove, so only a cost of zero proves anything.
"""

import math

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.struct import IntMatrix
from tnep.model.arrays import Floats
from tnep.operation import cache
from tnep.operation.conditions import failing_condition, has_many_conditions
from tnep.operation.effects import added_circuits
from tnep.operation.formulation import HYBRID, TOLERANT
from tnep.operation.in_service import set_stage
from tnep.operation.limits import find_addable
from tnep.operation.network import NONE, NORMAL
from tnep.operation.problems import solve
from tnep.operation.state import BACKWARD, FORWARD, EvaluatorState

# No price may sink to the tie-break costs, or rise so far that round-off does.
LOWEST_PRICE, HIGHEST_PRICE = 1e-5, 100.0
TYPICAL_PRICE = 0.2  # per MW on a candidate, whatever the unit of cost


@inline
def usable_price(price: float) -> float:
    return min(max(price, LOWEST_PRICE), HIGHEST_PRICE)


@jit
def set_prices(state: EvaluatorState, price: Floats) -> None:
    """Set each option's price per MW, for the hybrid LPs that follow."""
    copy_into(state.problem.option_price, price, len(price))
    credit_options(state, price)
    each_way, credited = state.problem.candidate_price, state.problem.credited_option
    for corridor in state.network.lines.candidates:
        per_mw = usable_price(price[credited[corridor]])
        each_way[FORWARD, corridor] = each_way[BACKWARD, corridor] = per_mw


@jit
def credit_options(state: EvaluatorState, price: Floats) -> None:
    """Choose for each corridor the cheapest option that adds to it, if possible an addable one."""
    effects, addable = state.network.effects, state.problem.addable_units
    credited = state.problem.credited_option
    for is_first_pass in (True, False):
        for entry in range(0 if effects.is_identity else len(effects.option)):
            option, chosen = effects.option[entry], credited[effects.corridor[entry]]
            is_better = addable[option] and (not addable[chosen] or price[option] < price[chosen])
            if effects.circuits[entry] > 0 and (is_first_pass or is_better):
                credited[effects.corridor[entry]] = option


@inline
def credited_flows(state: EvaluatorState, flow_mw: Floats) -> None:
    """Sum the last hybrid LP's flows by option."""
    flow, credited = state.problem.candidate_flow, state.problem.credited_option
    flow_mw[:] = 0.0
    for corridor in range(len(flow)):
        if flow[corridor] > 0.0:
            flow_mw[credited[corridor]] += flow[corridor]


@inline
def set_addable(state: EvaluatorState, plan: IntMatrix, stage: int) -> None:
    """Put the stage into the operating problem, with what may still be added to it."""
    set_stage(state, plan, stage)
    find_addable(state.limits, plan, stage, state.problem.addable_units)
    added_circuits(state.network.effects, state.problem.addable_units, state.problem.addable)


@jit
def condition_to_repair(state: EvaluatorState, plan: IntMatrix, stage: int) -> int:
    """Return NONE if `stage` is feasible. A lone condition is left for the hybrid LP to judge."""
    if has_many_conditions(state, stage):
        return failing_condition(state, plan, stage)
    set_stage(state, plan, stage)
    is_known = cache.find(state.memory.cache, stage, state.problem.in_service)
    if is_known and state.memory.cache.shed_mw <= state.network.tolerance:
        state.counts.cache_hits += 1
        return NONE
    return int(state.network.conditions.stage_start[stage])


@jit
def hybrid_cost(
    state: EvaluatorState,
    plan: IntMatrix,
    stage: int,
    condition: int,
    tolerant: bool,
    cutoff: float,
) -> float:
    """Return the price of the flows that `condition` needs on candidates: zero if it is feasible.

    The LP that allows no shedding is the faster, but takes a second where the tolerance could
    decide. `tolerant` goes to that one at once. A price above `cutoff` is given as infinite.
    """
    set_addable(state, plan, stage)
    if not state.network.effects.is_identity:  # the options that pay depend on what is addable
        set_prices(state, state.problem.option_price)
    return solve_hybrid(state, stage, condition, tolerant, cutoff)


@jit
def solve_hybrid(
    state: EvaluatorState, stage: int, condition: int, tolerant: bool, cutoff: float
) -> float:
    """Return `hybrid_cost`, once the addable circuits and their prices are set."""
    price = solve(state, TOLERANT if tolerant else HYBRID, condition, cutoff, False)
    if not tolerant and 0.0 < price <= cutoff and not _beyond_tolerance(state, price):
        price = solve(state, TOLERANT, condition, cutoff, False)
    if price > cutoff:
        return math.inf
    # With a redispatch penalty, the LP may use a flow that redispatch could have spared.
    fails = state.problem.inertia == 0.0 and 2 * state.network.tie_break_total < price < math.inf
    if (price == 0.0 or fails) and not has_many_conditions(state, stage):
        cached = state.memory.cache
        if not cache.find(cached, stage, state.problem.in_service):
            cache.store(cached, 0.0 if price == 0.0 else math.inf, condition, False)
    return price


@inline
def _beyond_tolerance(state: EvaluatorState, price: float) -> bool:
    """A MW shed saves at most its bus's dual, and that of the generator which backs off."""
    if state.directions.has_branched:  # the duals then speak for one branch only
        return False
    highest = 0.0
    for dual in state.lp.price:
        highest = max(highest, abs(dual))
    return 2 * state.network.tolerance * highest < price < math.inf


@jit
def most_used_option(state: EvaluatorState) -> int:
    """Return the option that is credited with the largest flow of the last hybrid LP."""
    flow, largest, chosen = state.problem.candidate_flow, 0.0, 0
    for corridor in range(len(flow)):
        if flow[corridor] > largest:
            largest, chosen = flow[corridor], corridor
    return int(state.problem.credited_option[chosen])


@inline
def flow_if_built(state: EvaluatorState, corridor: int) -> float:
    """Return what one more circuit would carry at the LP's angles, within its rating."""
    lp, lines = state.lp, state.network.lines
    difference = lp.angle[lp.from_node[corridor]] - lp.angle[lp.to_node[corridor]]
    drawn = lp.factor.pattern.susceptance[corridor] * (difference - lines.shift[corridor])
    rating = lines.max_flow[NORMAL, corridor]
    return float(min(max(drawn, -rating), rating))
