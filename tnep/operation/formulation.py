"""The operating problems as LPs: their rows, their variables, and what their solutions say."""

import math

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.simplex import FEASIBILITY_MW
from tnep.model.arrays import Floats
from tnep.model.system import ROUND_OFF_MW
from tnep.operation.in_service import is_intact
from tnep.operation.link_directions import zero_closed
from tnep.operation.merit_order import start_in_merit_order
from tnep.operation.network import EMERGENCY, NONE, NORMAL, TIE_BREAK, TOLERATED_SHEDDING
from tnep.operation.state import BACKWARD, FORWARD, EvaluatorState

# SHEDDING  minimises load shedding.
# HYBRID    minimises the price of flows on candidates, and sheds nothing. This is the LP of VGS.
# TOLERANT  is HYBRID with shedding up to the tolerance: zero exactly if the plan is feasible.
# ELASTIC   minimises shedding plus the minimum generation that cannot be delivered.
# RELAXED   is ELASTIC with free flows on candidates: no plan that only adds can do better.
# PARTIAL   is ELASTIC with cheap flows on fractions of circuits.
# DISPATCH  minimises the cost of generation, and of shedding that has a price.
# In all but DISPATCH, shedding that has a price is free and does not count.
SHEDDING, HYBRID, TOLERANT, ELASTIC, RELAXED, PARTIAL, DISPATCH = range(7)
RESERVE, GROUND = -2, -1  # the last two nodes, and so the last two rows


@inline
def is_hybrid(state: EvaluatorState) -> bool:
    return HYBRID <= state.problem.kind <= TOLERANT


@inline
def _scenario(state: EvaluatorState) -> int:
    return int(state.network.conditions.scenario[state.problem.condition])


@inline
def _contingency(state: EvaluatorState) -> int:
    return int(state.network.conditions.contingency[state.problem.condition])


@inline
def ratings_in_force(state: EvaluatorState) -> int:
    return NORMAL if is_intact(state, state.problem.condition) else EMERGENCY


@inline
def pays_for_shedding(state: EvaluatorState) -> bool:
    return state.network.prices.shedding < math.inf and is_intact(state, state.problem.condition)


@inline
def _zero_lost_generators(state: EvaluatorState, by_segment: Floats) -> None:
    generator = state.network.conditions.generator_of_segment
    for lost in state.network.conditions.lost_generators[_contingency(state)]:
        for segment in range(len(generator) if lost != NONE else 0):
            if generator[segment] == lost:
                by_segment[segment] = 0.0


@jit
def formulate(state: EvaluatorState, shed_limit: float) -> None:
    """Put `state.problem` into the LP. Shedding beyond `shed_limit` need not be told apart."""
    kind, variables = state.problem.kind, state.network.variables
    marginal_price = _choose_start(state)
    _line_limits(state)
    _fixed_injections(state)
    _redispatch(state, shed_limit)
    _shedding(state, shed_limit)
    state.lp.variable_count = variables.undelivered
    if kind == DISPATCH:
        _generation_costs(state, marginal_price)
        _drop_fixed_variables(state)
        return
    if kind != SHEDDING:
        _undelivered(state)
        state.lp.variable_count = variables.forward
    if kind != SHEDDING and kind != ELASTIC:
        _candidate_flows(state)
        state.lp.variable_count = variables.end


@inline
def _choose_start(state: EvaluatorState) -> float:
    """Start from the last feasible dispatch or, in DISPATCH, return the merit order's price."""
    if state.problem.kind == DISPATCH:
        return start_in_merit_order(state, _scenario(state))
    start = state.problem.start
    copy_into(start, state.memory.dispatch[_scenario(state)], len(start))
    _zero_lost_generators(state, start)
    zero_closed(state.directions, start)
    return 0.0


@jit
def _line_limits(state: EvaluatorState) -> None:
    lp, in_service, lost = state.lp, state.problem.in_service, state.problem.lost
    circuits, row_low, row_high = lp.circuits, lp.row_low, lp.row_high
    ratings = ratings_in_force(state)
    low, high = state.network.lines.flow_low[ratings], state.network.lines.flow_high[ratings]
    for corridor in range(len(circuits)):
        circuits[corridor], lost[corridor] = in_service[corridor], 0
    for corridor in state.network.conditions.lost_circuits[_contingency(state)]:
        if corridor != NONE:
            circuits[corridor], lost[corridor] = max(circuits[corridor] - 1, 0), lost[corridor] + 1
    for corridor in range(len(circuits)):
        row_low[corridor] = low[corridor] if circuits[corridor] > 0 else -math.inf
    for corridor in range(len(circuits)):
        row_high[corridor] = high[corridor] if circuits[corridor] > 0 else math.inf
    row_low[RESERVE] = row_low[GROUND] = -math.inf
    row_high[RESERVE] = row_high[GROUND] = math.inf
    kind = state.problem.kind
    if kind == TOLERANT and not pays_for_shedding(state):
        row_low[RESERVE] = ROUND_OFF_MW - state.network.tolerance
    if kind == DISPATCH and not pays_for_shedding(state):
        row_low[RESERVE] = -state.problem.allowed_mw
    # A candidate's flow would move after an outage, so with these rows no proof would hold.
    is_preventive = is_intact(state, state.problem.condition) and not RELAXED <= kind <= PARTIAL
    state.outages.apply = len(state.outages.corridors) > 0 and is_preventive


@jit
def _fixed_injections(state: EvaluatorState) -> None:
    """Inject the demand, the phase shifts, and the dispatch that the LP starts from."""
    lp, lines, scenario = state.lp, state.network.lines, _scenario(state)
    fixed = lp.fixed_injection
    copy_into(fixed, state.network.injections.passive[scenario], len(fixed))
    for corridor in lines.shifters:
        susceptance = lp.circuits[corridor] * lp.factor.pattern.susceptance[corridor]
        fixed[lp.from_node[corridor]] += susceptance * lines.shift[corridor]
        fixed[lp.to_node[corridor]] -= susceptance * lines.shift[corridor]
    dispatch, up = state.problem.start, state.network.variables.up
    source, sink, delivered = lp.source[up:], lp.sink[up:], lp.delivered[up:]
    for device in range(len(dispatch)):
        fixed[sink[device]] += delivered[device] * dispatch[device]
    for device in range(len(dispatch) - state.network.link_count, len(dispatch)):
        fixed[source[device]] -= dispatch[device]


@inline
def _total(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@jit
def _redispatch(state: EvaluatorState, shed_limit: float) -> None:
    lp, network, scenario = state.lp, state.network, _scenario(state)
    variables, dispatch = network.variables, state.problem.start
    output_min = network.injections.output_min[scenario]
    output_max = network.injections.output_max[scenario]
    up, down = lp.upper[variables.up : variables.down], lp.upper[variables.down : variables.shed]
    for device in range(len(dispatch)):
        up[device] = output_max[device] - dispatch[device]
        down[device] = dispatch[device] - output_min[device]
    _zero_lost_generators(state, up)
    _zero_lost_generators(state, down)
    zero_closed(state.directions, up)
    if shed_limit < math.inf and not network.link_count and state.problem.kind != DISPATCH:
        # Generation can fall only as far as other injections can rise. Where it barely covers the
        # demand, saying so saves half the pivots.
        slack = max(0.0, _total(lp.fixed_injection[:GROUND]) + _total(up)) + shed_limit
        for device in range(len(dispatch)):
            down[device] = min(down[device], slack if slack > FEASIBILITY_MW / 10 else 0.0)
    cost, tie_break = lp.cost[variables.up :], network.tie_break[variables.up :]
    weight = 1.0 + state.problem.inertia / TIE_BREAK
    for variable in range(2 * len(dispatch)):
        cost[variable] = weight * tie_break[variable]


@jit
def _shedding(state: EvaluatorState, shed_limit: float) -> None:
    first = state.network.variables.shed
    is_free = is_hybrid(state) or state.problem.kind == DISPATCH or pays_for_shedding(state)
    upper, cost = state.lp.upper[first:], state.lp.cost[first:]
    tie_break = state.network.tie_break[first:]
    sheddable = state.network.injections.sheddable[_scenario(state)]
    for load in range(len(sheddable)):
        upper[load] = min(sheddable[load], shed_limit) if is_free else sheddable[load]
        cost[load] = TOLERATED_SHEDDING * tie_break[load] if is_free else 1.0 + tie_break[load]


@jit
def _generation_costs(state: EvaluatorState, marginal_price: float) -> None:
    prices, variables, cost = state.network.prices, state.network.variables, state.lp.cost
    up, down, scale = cost[variables.up :], cost[variables.down :], 1 / prices.typical
    for segment in range(len(prices.by_segment)):
        above_marginal = (prices.by_segment[segment] - marginal_price) * scale
        up[segment] += max(above_marginal, 0.0)
        down[segment] += max(-above_marginal, 0.0)
    if pays_for_shedding(state):
        for load in range(variables.shed, variables.undelivered):
            cost[load] += (prices.shedding - marginal_price) * scale


@inline
def _drop_fixed_variables(state: EvaluatorState) -> None:
    """Drop the fixed variables at the end, as the kernel does those at the start."""
    upper, value, count = state.lp.upper, state.lp.value, state.lp.variable_count
    while count > 0 and upper[count - 1] == 0.0:
        count -= 1
        value[count] = 0.0
    state.lp.variable_count = count


@jit
def _undelivered(state: EvaluatorState) -> None:
    first, must_run = state.network.variables.undelivered, state.network.injections.must_run
    for bus in range(must_run.shape[1]):
        state.lp.upper[first + bus] = 0.0 if is_hybrid(state) else must_run[_scenario(state), bus]
        state.lp.cost[first + bus] = 1.0 + state.network.tie_break[first + bus]


@jit
def _candidate_flows(state: EvaluatorState) -> None:
    """Let the addable circuits carry any flow, up to their ratings."""
    lp, network, problem = state.lp, state.network, state.problem
    forward, backward = network.variables.forward, network.variables.backward
    forward_upper, backward_upper = lp.upper[forward:], lp.upper[backward:]
    forward_cost, backward_cost = lp.cost[forward:], lp.cost[backward:]
    max_flow = network.lines.max_flow[ratings_in_force(state)]
    candidates, tie_break = network.lines.candidates, network.tie_break[forward:]
    price, paid = problem.candidate_price, 0.0 if problem.kind == RELAXED else 1.0
    for item in range(len(candidates)):
        corridor = candidates[item]
        count = problem.partial[corridor] if problem.kind == PARTIAL else problem.addable[corridor]
        if problem.lost[corridor]:  # a lost circuit that is not in service would be one of these
            count = max(0.0, count - max(0, problem.lost[corridor] - problem.in_service[corridor]))
        forward_upper[item] = backward_upper[item] = count * max_flow[corridor]
        forward_cost[item] = paid * price[FORWARD, corridor] + tie_break[item]
        backward_cost[item] = paid * price[BACKWARD, corridor] + tie_break[item]


@jit
def read_solution(state: EvaluatorState) -> float:
    """Return the objective without its tie-break costs or, in DISPATCH, the MW shed.

    A feasible dispatch is kept as the next start.
    """
    variables, value = state.network.variables, state.lp.value
    if state.problem.kind == DISPATCH:
        return shed_in_solution(state)
    if is_hybrid(state):
        objective, allowed = _read_candidate_flows(state), 0.0
    else:
        first = variables.undelivered if pays_for_shedding(state) else variables.shed
        mismatch = _total(value[first : min(variables.forward, state.lp.variable_count)])
        objective, allowed = mismatch if mismatch > FEASIBILITY_MW else 0.0, state.network.tolerance
    has_all = state.network.conditions.lost_generators[_contingency(state), 0] == NONE
    if objective <= allowed and state.memory.has_spare[_scenario(state)] and has_all:
        _keep_dispatch(state)
    return objective


@inline
def shed_in_solution(state: EvaluatorState) -> float:
    variables = state.network.variables
    shed_mw = _total(state.lp.value[variables.shed : variables.undelivered])
    return shed_mw if shed_mw > FEASIBILITY_MW else 0.0


@inline
def output_mw(state: EvaluatorState, device: int) -> float:
    """Return what a generator produces, or what is sent into a link, in the solution."""
    variables, value = state.network.variables, state.lp.value
    raised = state.problem.start[device] + value[variables.up + device]
    return float(raised - value[variables.down + device])


@inline
def _read_candidate_flows(state: EvaluatorState) -> float:
    problem, variables = state.problem, state.network.variables
    candidates = state.network.lines.candidates
    forward, backward = state.lp.value[variables.forward :], state.lp.value[variables.backward :]
    price = 0.0
    for item in range(len(candidates)):
        carried = abs(forward[item] - backward[item])
        problem.candidate_flow[candidates[item]] = carried if carried > FEASIBILITY_MW else 0.0
        if carried > FEASIBILITY_MW:
            direction = FORWARD if forward[item] > backward[item] else BACKWARD
            price += carried * problem.candidate_price[direction, candidates[item]]
    return price


@inline
def _keep_dispatch(state: EvaluatorState) -> None:
    injections, scenario = state.network.injections, _scenario(state)
    dispatch = state.memory.dispatch[scenario]
    low, high = injections.output_min[scenario], injections.output_max[scenario]
    for device in range(len(dispatch)):
        dispatch[device] = min(max(output_mw(state, device), low[device]), high[device])
    state.memory.last_kind = NONE  # the variables now mean something else
