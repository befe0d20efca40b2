"""Verdicts on a stage: all its scenarios and outages, screened and cached."""

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation import cache
from tnep.operation.compiled import call_python, inline, jit
from tnep.operation.factor import power_flow
from tnep.operation.network import CACHE_HITS, FALLBACKS, HALTED, INTACT, USE_HIGHS, Network
from tnep.operation.problems import ELASTIC, NEW_BEST, SHEDDING, begin, solve

NONE = -1
UNSOLVED, SOLVED, SCREENABLE = range(3)
# Below this share of a circuit's flow finding another way, its loss is taken to split an island.
SMALLEST_DETOUR = 1e-5
# Costs closer than this, relatively, are the same cost summed in another order.
SAME_COST = 1e-10


@inline
def set_stage(network: Network, plan: Ints, stage: int) -> None:
    """Put the circuits that stand in `stage` into `network.built`."""
    built, existing = network.built, network.existing
    for corridor in range(len(built)):
        built[corridor] = existing[corridor] + plan[0, corridor]
    for earlier in range(1, stage + 1):
        for corridor in range(len(built)):
            built[corridor] += plan[earlier, corridor]


@jit
def failing_condition(network: Network, plan: Ints, stage: int) -> int:
    """A condition in which `stage` sheds too much, or NONE. A halted run fails everything."""
    set_stage(network, plan, stage)
    shed_mw, condition = stage_shedding(network, stage, False)
    return NONE if shed_mw <= network.tolerance else condition


@jit
def stage_shedding(network: Network, stage: int, exact: bool) -> tuple[float, int]:
    """The shedding of `network.built`, and its condition.

    Only the side of the tolerance is certain, unless `exact` asks for the amount of a failure.
    """
    slot = cache.find(network.cache, stage, network.built)
    if slot != NONE:
        entry = network.cache.table[slot]
        if entry.exact or not exact or entry.shed_mw <= network.tolerance:
            network.tally[CACHE_HITS] += 1
            return float(entry.shed_mw), int(np.int64(entry.condition))
    shed_mw, condition = worst_condition(network, stage, exact)
    if exact and np.isinf(shed_mw) and begin(network):
        # With no operating point at all, the mismatch still tells bad plans from worse.
        shed_mw = 2 * network.tolerance + solve(network, ELASTIC, condition, np.inf)
    if not network.tally[HALTED]:
        cache.store(network.cache, shed_mw, condition, exact)
    return shed_mw, condition


@jit
def worst_condition(network: Network, stage: int, exact: bool) -> tuple[float, int]:
    """Go through the conditions, to the first failure or, if `exact`, to the end."""
    order, first = network.condition_order, network.stage_start[stage]
    cutoff = np.inf if exact else network.tolerance
    worst, worst_at = -1.0, order[first]
    network.intact_state[:] = UNSOLVED
    place = first
    while place < network.stage_start[stage + 1]:
        condition = order[place]
        scenario, outage = (
            network.condition_scenario[condition],
            network.condition_outage[condition],
        )
        state = network.intact_state[scenario]
        if state == UNSOLVED and (place > first or exact):
            # Screening needs the intact flows; only the last failure is worth trying before them.
            condition, outage = network.intact_condition[scenario], INTACT
        else:
            place += 1
        if state != UNSOLVED if outage == INTACT else network.built[outage] == 0:
            continue
        if not begin(network):
            return np.inf, condition
        if outage != INTACT and state == SCREENABLE and _survives(network, scenario, outage):
            continue
        fallbacks = network.tally[FALLBACKS]
        shed_mw = solve(network, SHEDDING, condition, cutoff)
        if shed_mw > worst + 1e-9:
            worst, worst_at = shed_mw, condition
        if shed_mw > cutoff or np.isinf(shed_mw):
            _move_to_front(order, first, condition)
            return shed_mw, condition
        if outage == INTACT:
            network.intact_state[scenario] = SOLVED
            factorised = fallbacks == network.tally[FALLBACKS] and not network.tally[USE_HIGHS]
            if factorised and len(order) > len(network.intact_state):
                keep_intact_flows(network, scenario)
    return worst, worst_at


@inline
def _move_to_front(order: Ints, first: int, condition: int) -> None:
    place = first
    while order[place] != condition:
        place += 1
    for later in range(place, first, -1):
        order[later] = order[later - 1]
    order[first] = condition


@inline
def _copy(source: Floats, target: Floats) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@jit
def keep_intact_flows(network: Network, scenario: int) -> None:
    _copy(network.lp.factor.multiplier, network.intact_factor.multiplier)
    _copy(network.lp.factor.inverse_pivot, network.intact_factor.inverse_pivot)
    _copy(network.lp.angle, network.intact_angle[scenario])
    network.intact_state[scenario] = SCREENABLE


@jit
def angles_after_outage(network: Network, scenario: int, outage: int) -> bool:
    """Rank-one update of the intact angles into `lp.angle`. False if an island would split."""
    lp, intact = network.lp, network.intact_angle[scenario]
    transfer, angle = lp.surplus, lp.angle
    start, end = lp.from_node[outage], lp.to_node[outage]
    for node in range(len(transfer)):
        transfer[node] = 0.0
    transfer[start], transfer[end] = 1.0, -1.0
    power_flow(network.intact_factor, transfer, angle)
    susceptance = lp.factor.susceptance[outage]
    detour = 1.0 - susceptance * (angle[start] - angle[end])
    if not abs(detour) > SMALLEST_DETOUR:
        return False
    rerouted = susceptance * (intact[start] - intact[end] - network.shift[outage]) / detour
    for node in range(len(angle)):
        angle[node] = intact[node] + rerouted * angle[node]
    return True


@jit
def _survives(network: Network, scenario: int, outage: int) -> bool:
    """Whether the intact dispatch still fits. If so, the outage cannot shed more than it does."""
    if not angles_after_outage(network, scenario, outage):
        return False
    lp, built = network.lp, network.built
    angle, scale, from_node, to_node = lp.angle, lp.row_scale, lp.from_node, lp.to_node
    low, high = network.flow_low[1], network.flow_high[1]
    for corridor in range(len(built)):
        flow = scale[corridor] * (angle[from_node[corridor]] - angle[to_node[corridor]])
        overloaded = max(low[corridor] - flow, flow - high[corridor]) > 1e-7
        if overloaded and built[corridor] > (corridor == outage):
            return False
    return True


@jit
def plan_cost(network: Network, plan: Ints) -> float:
    cost, circuit_cost = 0.0, network.circuit_cost
    for stage in range(plan.shape[0]):
        for corridor in range(plan.shape[1]):
            if plan[stage, corridor]:
                cost += plan[stage, corridor] * circuit_cost[stage, corridor]
    return cost


@jit
def note_feasible(network: Network, plan: Ints) -> float:
    """Keep a plan just found feasible if it is the cheapest so far. Returns its cost."""
    cost = plan_cost(network, plan)
    if cost < network.best_cost * (1.0 - SAME_COST):
        network.best_cost = cost
        best = network.best_plan
        for stage in range(plan.shape[0]):
            for corridor in range(plan.shape[1]):
                best[stage, corridor] = plan[stage, corridor]
        call_python(network.callback, NEW_BEST)
    return cost


@jit
def within_limits(network: Network, plan: Ints) -> bool:
    """Equations 16 and 17."""
    stage_min, stage_max, max_new = network.stage_min, network.stage_max, network.max_new
    if plan.shape != stage_min.shape:
        return False
    excess = 0
    for stage in range(plan.shape[0]):
        for corridor in range(plan.shape[1]):
            circuits = plan[stage, corridor]
            excess |= (stage_max[stage, corridor] - circuits) | (
                circuits - stage_min[stage, corridor]
            )
    if plan.shape[0] > 1:
        for corridor in range(plan.shape[1]):
            total = 0
            for stage in range(plan.shape[0]):
                total += plan[stage, corridor]
            excess |= max_new[corridor] - total
    return excess >= 0


@jit
def unfitness(network: Network, plan: Ints, exact: bool) -> float:
    """Shedding summed over the stages that fail; unless `exact`, any positive number for it."""
    total = 0.0
    for stage in range(len(plan)):
        set_stage(network, plan, stage)
        shed_mw, _ = stage_shedding(network, stage, exact)
        if shed_mw > network.tolerance:
            total += shed_mw
            if not exact:
                return total
    if total == 0.0:
        note_feasible(network, plan)
    return total
