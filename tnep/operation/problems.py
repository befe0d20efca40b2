"""The operating problems of one topology in one condition: set up, counted and solved."""

import numpy as np

from tnep.model.system import ROUND_OFF_MW
from tnep.operation import simplex
from tnep.operation.compiled import call_python, inline, jit
from tnep.operation.factor import factorise
from tnep.operation.network import (
    CONDITION,
    FALLBACKS,
    HALTED,
    INTACT,
    KIND,
    LP_SOLVES,
    MAX_LPS,
    POLL_WORK,
    USE_HIGHS,
    Network,
)
from tnep.operation.simplex import (
    ABOVE_CUTOFF,
    FEASIBILITY_MW,
    INFEASIBLE,
    OPTIMAL,
    TROUBLE,
    UNFINISHED,
)
from tnep.operation.warm_start import FEWEST_ROWS, resume

# SHEDDING  least shedding.
# HYBRID    VGS's LP: least price of flows on candidates, with no shedding.
# TOLERANT  HYBRID with shedding up to the tolerance: zero exactly if the plan is feasible.
# ELASTIC   least shedding plus generation stranded below its minimum.
# RELAXED   ELASTIC with free flows on candidates: no plan can do better.
SHEDDING, HYBRID, TOLERANT, ELASTIC, RELAXED = range(5)

# What compiled code asks of Python.
POLL, NEW_BEST, SOLVE_WITH_HIGHS = range(3)

PIVOTS_PER_POLL = 32
CUTOFF_MARGIN_MW = 0.01


@inline
def begin(network: Network) -> bool:
    """Count one operating problem. False, and nothing is counted, once the run must stop."""
    tally = network.tally
    _note_work(network, 1)
    if tally[LP_SOLVES] >= tally[MAX_LPS]:
        tally[HALTED] = 1
    if tally[HALTED]:
        return False
    tally[LP_SOLVES] += 1
    return True


@inline
def _note_work(network: Network, steps: int) -> None:
    """Let Python see the clock and signals every few milliseconds, at any network size."""
    network.work += steps * len(network.node_of_bus)
    if network.work >= network.tally[POLL_WORK]:
        network.work = 0
        call_python(network.callback, POLL)


@jit
def solve(network: Network, kind: int, condition: int, cutoff: float) -> float:
    """Solve a problem on `network.built` that `begin` has counted.

    Returns the optimum or a lower bound above `cutoff`. The optimum is infinite if there is no
    solution, as is the answer once the run is halted.
    """
    lp, tally = network.lp, network.tally
    scenario = network.condition_scenario[condition]
    tally[KIND], tally[CONDITION], network.cutoff[0] = kind, condition, cutoff
    _set_topology(network, kind, scenario, network.condition_outage[condition])
    # Shedding beyond this limit need not be told apart, which `_set_variables` exploits.
    shed_limit = 0.0 if kind == HYBRID else network.tolerance if kind == TOLERANT else np.inf
    if kind == SHEDDING and not tally[USE_HIGHS]:
        shed_limit = cutoff + CUTOFF_MARGIN_MW
    _set_variables(network, kind, scenario, network.condition_outage[condition], shed_limit)
    ceiling = shed_limit if kind == SHEDDING else np.inf

    status = TROUBLE if tally[USE_HIGHS] else _run_simplex(network, kind, condition, cutoff)
    if status == ABOVE_CUTOFF:
        return min(lp.bound - network.tie_break_total, ceiling)
    if status != OPTIMAL and status != INFEASIBLE:
        if not tally[USE_HIGHS]:
            if not begin(network):
                return np.inf
            tally[FALLBACKS] += 1
        status = call_python(network.callback, SOLVE_WITH_HIGHS)
    if tally[HALTED]:
        return np.inf
    return min(_read_solution(network, kind, scenario), ceiling) if status == OPTIMAL else ceiling


@inline
def _run_simplex(network: Network, kind: int, condition: int, cutoff: float) -> int:
    """From the last basis if it fits, and else, or if that goes wrong, from scratch."""
    lp, problem = network.lp, condition * 8 + kind if np.isinf(cutoff) else -1
    warm = problem >= 0 and problem == network.basis_problem and resume(lp)
    network.basis_problem = -1
    # The margin covers the tie-break costs and the certificate's round-off.
    cutoff += network.tie_break_total + simplex.DUALITY_GAP
    while True:
        if not warm:
            if not factorise(lp.factor, lp.circuits):
                return TROUBLE
            simplex.start(lp)
        status = UNFINISHED
        for _ in range(10 + len(lp.row_low) // 4):  # so that cycling ends as trouble
            status = simplex.iterate(lp, cutoff, PIVOTS_PER_POLL)
            if status != UNFINISHED or network.tally[HALTED]:
                break
            _note_work(network, PIVOTS_PER_POLL)
        solved = status in (OPTIMAL, INFEASIBLE)
        if solved and lp.held_count >= FEWEST_ROWS:
            network.basis_problem = problem
            for corridor in range(len(lp.circuits)):
                lp.basis_circuits[corridor] = lp.circuits[corridor]
        if solved or not warm:
            return status
        warm = False


@jit
def _set_topology(network: Network, kind: int, scenario: int, outage: int) -> None:
    lp = network.lp
    circuits, built, row_low, row_high = lp.circuits, network.built, lp.row_low, lp.row_high
    rating = 0 if outage == INTACT else 1
    low, high = network.flow_low[rating], network.flow_high[rating]
    for corridor in range(len(built)):
        circuits[corridor] = built[corridor]
    if outage != INTACT and built[outage] > 0:
        circuits[outage] -= 1
    for corridor in range(len(built)):
        row_low[corridor] = low[corridor] if circuits[corridor] > 0 else -np.inf
    for corridor in range(len(built)):
        row_high[corridor] = high[corridor] if circuits[corridor] > 0 else np.inf
    row_low[-2] = ROUND_OFF_MW - network.tolerance if kind == TOLERANT else -np.inf
    row_low[-1] = -np.inf
    row_high[-2] = row_high[-1] = np.inf

    fixed, passive = lp.fixed_injection, network.passive_injection[scenario]
    for node in range(len(fixed)):
        fixed[node] = passive[node]
    for corridor in network.shifters:
        pushed = circuits[corridor] * lp.factor.susceptance[corridor] * network.shift[corridor]
        fixed[lp.from_node[corridor]] += pushed
        fixed[lp.to_node[corridor]] -= pushed


@jit
def _set_variables(
    network: Network, kind: int, scenario: int, outage: int, shed_limit: float
) -> None:
    lp = network.lp
    upper, cost, tie_break, fixed = lp.upper, lp.cost, network.tie_break, lp.fixed_injection
    dispatch = network.dispatch[scenario]
    unit_min, unit_max = network.unit_min[scenario], network.unit_max[scenario]
    units = len(dispatch)
    source, sink, delivered = lp.source, lp.sink, lp.delivered
    up, down = upper[:units], upper[units:]
    for unit in range(units):
        up[unit] = unit_max[unit] - dispatch[unit]
        down[unit] = dispatch[unit] - unit_min[unit]
        fixed[sink[unit]] += delivered[unit] * dispatch[unit]
    ground = len(fixed) - 1
    for unit in range(units):
        if source[unit] != ground:
            fixed[source[unit]] -= dispatch[unit]
    hybrid = kind in (HYBRID, TOLERANT)
    if np.isfinite(shed_limit) and units and source[units - 1] == ground:
        # Without DC links, generation can fall only as far as other injections can rise.
        # Where it barely covers the demand, saying so saves half the pivots.
        slack = max(0.0, fixed[:ground].sum() + up.sum()) + shed_limit
        for unit in range(units):
            down[unit] = min(down[unit], slack if slack > FEASIBILITY_MW / 10 else 0.0)
    for variable in range(2 * units):
        cost[variable] = tie_break[variable]

    first = 2 * units
    sheddable = network.sheddable[scenario]
    shed_upper, shed_cost, shed_tie_break = upper[first:], cost[first:], tie_break[first:]
    for load in range(len(sheddable)):
        shed_upper[load] = min(sheddable[load], shed_limit) if hybrid else sheddable[load]
        shed_cost[load] = 100 * shed_tie_break[load] if hybrid else 1.0 + shed_tie_break[load]
    first += len(sheddable)
    lp.variable_count = first
    if kind == SHEDDING:
        return

    strandable = network.strandable[scenario]
    for bus in range(len(strandable)):
        upper[first + bus] = 0.0 if hybrid else strandable[bus]
        cost[first + bus] = 1.0 + tie_break[first + bus]
    first += len(strandable)
    lp.variable_count = first
    if kind == ELASTIC:
        return

    candidates, room, price = network.candidates, network.room, network.candidate_price
    max_flow = network.max_flow[0 if outage == INTACT else 1]
    count = len(candidates)
    forward_upper, backward_upper = upper[first:], upper[first + count :]
    forward_cost, backward_cost, flow_tie_break = (
        cost[first:],
        cost[first + count :],
        tie_break[first:],
    )
    for item in range(count):
        corridor = candidates[item]
        spare = room[corridor]
        if corridor == outage and network.built[corridor] == 0 and spare > 0:
            spare -= 1  # the circuit that is lost would be one of these
        forward_upper[item] = backward_upper[item] = spare * max_flow[corridor]
        unit_price = (price[corridor] if hybrid else 0.0) + flow_tie_break[item]
        forward_cost[item] = backward_cost[item] = unit_price
    lp.variable_count = first + 2 * count


@jit
def _read_solution(network: Network, kind: int, scenario: int) -> float:
    """The objective without its tie-break costs."""
    value, dispatch = network.lp.value, network.dispatch[scenario]
    units = len(dispatch)
    first_flow = 2 * units + network.sheddable.shape[1] + network.strandable.shape[1]
    objective = 0.0
    hybrid = kind in (HYBRID, TOLERANT)
    if hybrid:
        candidates, flow = network.candidates, network.candidate_flow
        forward, backward = value[first_flow:], value[first_flow + len(candidates) :]
        price = network.candidate_price
        for item in range(len(candidates)):
            carried = abs(forward[item] - backward[item])
            flow[candidates[item]] = carried if carried > FEASIBILITY_MW else 0.0
            if carried > FEASIBILITY_MW:
                objective += carried * price[candidates[item]]
    else:
        for variable in range(2 * units, min(first_flow, network.lp.variable_count)):
            objective += value[variable]
        objective = objective if objective > FEASIBILITY_MW else 0.0

    if network.has_spare[scenario] and objective <= (0.0 if hybrid else network.tolerance):
        network.basis_problem = -1
        unit_min, unit_max = network.unit_min[scenario], network.unit_max[scenario]
        for unit in range(units):
            moved = dispatch[unit] + value[unit] - value[units + unit]
            dispatch[unit] = min(max(moved, unit_min[unit]), unit_max[unit])
    return objective
