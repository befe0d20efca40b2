"""The operating problems as LPs: their rows, their variables, and what their solutions say."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.simplex import FEASIBILITY_MW
from tnep.model.system import ROUND_OFF_MW, Floats
from tnep.operation.core import BACKWARD, FORWARD, NONE, Core
from tnep.operation.directions import zero_closed
from tnep.operation.merit import start_in_merit_order
from tnep.operation.network import EMERGENCY, INTACT, NORMAL, TIE_BREAK, TOLERATED_SHEDDING

# SHEDDING  least shedding.
# HYBRID    VGS's LP: least price of flows on candidates, with no shedding.
# TOLERANT  HYBRID with shedding up to the tolerance: zero exactly if the plan is feasible.
# ELASTIC   least shedding plus generation stranded below its minimum.
# RELAXED   ELASTIC with free flows on candidates: no plan can do better.
# PARTIAL   ELASTIC with cheap flows on fractions of circuits.
# DISPATCH  least cost of generation, and of shedding that has a price.
# To all but DISPATCH, such shedding is free and does not count.
SHEDDING, HYBRID, TOLERANT, ELASTIC, RELAXED, PARTIAL, DISPATCH = range(7)
RESERVE, GROUND = -2, -1  # the last two nodes, and so the last two rows


@inline
def is_hybrid(core: Core) -> bool:
    return HYBRID <= core.problem.kind <= TOLERANT


@inline
def _scenario(core: Core) -> int:
    return int(core.network.conditions.scenario[core.problem.condition])


@inline
def _outage(core: Core) -> int:
    return int(core.network.conditions.outage[core.problem.condition])


@inline
def pays_for_shedding(core: Core) -> bool:
    return core.network.prices.shedding < math.inf and _outage(core) == INTACT


@inline
def _zero_lost_unit(core: Core, by_block: Floats) -> None:
    unit, lost = core.network.conditions.unit_of_block, _outage(core) - len(core.problem.built)
    for block in range(len(unit) if lost >= 0 else 0):
        if unit[block] == lost:
            by_block[block] = 0.0


@jit
def formulate(core: Core, shed_limit: float) -> None:
    """Put `core.problem` into the LP. Shedding beyond `shed_limit` need not be told apart."""
    kind, variables = core.problem.kind, core.network.variables
    marginal_price = _choose_start(core)
    _line_limits(core)
    _fixed_injections(core)
    _redispatch(core, shed_limit)
    _shedding(core, shed_limit)
    core.lp.variable_count = variables.stranded
    if kind == DISPATCH:
        _generation_costs(core, marginal_price)
        _drop_fixed_variables(core)
        return
    if kind != SHEDDING:
        _stranding(core)
        core.lp.variable_count = variables.forward
    if kind != SHEDDING and kind != ELASTIC:
        _candidate_flows(core)
        core.lp.variable_count = variables.end


@inline
def _choose_start(core: Core) -> float:
    """The last dispatch that worked or, in the DISPATCH problem, the merit order and its price."""
    if core.problem.kind == DISPATCH:
        return start_in_merit_order(core, _scenario(core))
    start, last = core.problem.start, core.memory.dispatch[_scenario(core)]
    for unit in range(len(start)):
        start[unit] = last[unit]
    _zero_lost_unit(core, start)
    zero_closed(core.directions, start)
    return 0.0


@jit
def _line_limits(core: Core) -> None:
    lp, built, outage = core.lp, core.problem.built, _outage(core)
    circuits, row_low, row_high = lp.circuits, lp.row_low, lp.row_high
    rating = NORMAL if outage == INTACT else EMERGENCY
    low, high = core.network.lines.flow_low[rating], core.network.lines.flow_high[rating]
    for corridor in range(len(built)):
        circuits[corridor] = built[corridor]
    if INTACT < outage < len(built) and built[outage] > 0:
        circuits[outage] -= 1
    for corridor in range(len(built)):
        row_low[corridor] = low[corridor] if circuits[corridor] > 0 else -math.inf
    for corridor in range(len(built)):
        row_high[corridor] = high[corridor] if circuits[corridor] > 0 else math.inf
    row_low[RESERVE] = row_low[GROUND] = -math.inf
    row_high[RESERVE] = row_high[GROUND] = math.inf
    kind = core.problem.kind
    if kind == TOLERANT and not pays_for_shedding(core):
        row_low[RESERVE] = ROUND_OFF_MW - core.network.tolerance
    if kind == DISPATCH and not pays_for_shedding(core):
        row_low[RESERVE] = -core.problem.allowed_mw
    # A candidate's flow would move after an outage, so with these rows no proof would hold.
    is_for_proof = RELAXED <= kind <= PARTIAL
    core.outages.apply = len(core.outages.corridors) > 0 and outage == INTACT and not is_for_proof


@jit
def _fixed_injections(core: Core) -> None:
    """Demand, phase shifts, and the dispatch that the LP starts from."""
    lp, lines, scenario = core.lp, core.network.lines, _scenario(core)
    fixed, passive = lp.fixed_injection, core.network.injections.passive[scenario]
    for node in range(len(fixed)):
        fixed[node] = passive[node]
    for corridor in lines.shifters:
        susceptance = lp.circuits[corridor] * lp.factor.pattern.susceptance[corridor]
        fixed[lp.from_node[corridor]] += susceptance * lines.shift[corridor]
        fixed[lp.to_node[corridor]] -= susceptance * lines.shift[corridor]
    dispatch, up = core.problem.start, core.network.variables.up
    source, sink, delivered = lp.source[up:], lp.sink[up:], lp.delivered[up:]
    for unit in range(len(dispatch)):
        fixed[sink[unit]] += delivered[unit] * dispatch[unit]
    for unit in range(len(dispatch) - core.network.link_count, len(dispatch)):
        fixed[source[unit]] -= dispatch[unit]


@inline
def _total(values: Floats) -> float:
    total = 0.0
    for place in range(len(values)):
        total += values[place]
    return total


@jit
def _redispatch(core: Core, shed_limit: float) -> None:
    lp, network, scenario = core.lp, core.network, _scenario(core)
    variables, dispatch = network.variables, core.problem.start
    unit_min, unit_max = (
        network.injections.unit_min[scenario],
        network.injections.unit_max[scenario],
    )
    up, down = lp.upper[variables.up : variables.down], lp.upper[variables.down : variables.shed]
    for unit in range(len(dispatch)):
        up[unit] = unit_max[unit] - dispatch[unit]
        down[unit] = dispatch[unit] - unit_min[unit]
    _zero_lost_unit(core, up)
    _zero_lost_unit(core, down)
    zero_closed(core.directions, up)
    if shed_limit < math.inf and not network.link_count and core.problem.kind != DISPATCH:
        # Generation can fall only as far as other injections can rise. Where it barely covers the
        # demand, saying so saves half the pivots.
        slack = max(0.0, _total(lp.fixed_injection[:GROUND]) + _total(up)) + shed_limit
        for unit in range(len(dispatch)):
            down[unit] = min(down[unit], slack if slack > FEASIBILITY_MW / 10 else 0.0)
    cost, tie_break = lp.cost[variables.up :], network.tie_break[variables.up :]
    weight = 1.0 + core.problem.inertia / TIE_BREAK
    for variable in range(2 * len(dispatch)):
        cost[variable] = weight * tie_break[variable]


@jit
def _shedding(core: Core, shed_limit: float) -> None:
    first = core.network.variables.shed
    is_free = is_hybrid(core) or core.problem.kind == DISPATCH or pays_for_shedding(core)
    upper, cost, tie_break = (
        core.lp.upper[first:],
        core.lp.cost[first:],
        core.network.tie_break[first:],
    )
    sheddable = core.network.injections.sheddable[_scenario(core)]
    for load in range(len(sheddable)):
        upper[load] = min(sheddable[load], shed_limit) if is_free else sheddable[load]
        cost[load] = TOLERATED_SHEDDING * tie_break[load] if is_free else 1.0 + tie_break[load]


@jit
def _generation_costs(core: Core, marginal_price: float) -> None:
    prices, variables, cost = core.network.prices, core.network.variables, core.lp.cost
    up, down, scale = cost[variables.up :], cost[variables.down :], 1 / prices.typical
    for block in range(len(prices.by_block)):
        dearer_by = (prices.by_block[block] - marginal_price) * scale
        up[block] += max(dearer_by, 0.0)
        down[block] += max(-dearer_by, 0.0)
    if pays_for_shedding(core):
        for load in range(variables.shed, variables.stranded):
            cost[load] += (prices.shedding - marginal_price) * scale


@inline
def _drop_fixed_variables(core: Core) -> None:
    """Those at the end, as the kernel does with those at the start."""
    upper, value, count = core.lp.upper, core.lp.value, core.lp.variable_count
    while count > 0 and upper[count - 1] == 0.0:
        count -= 1
        value[count] = 0.0
    core.lp.variable_count = count


@jit
def _stranding(core: Core) -> None:
    first, strandable = core.network.variables.stranded, core.network.injections.strandable
    for bus in range(strandable.shape[1]):
        core.lp.upper[first + bus] = 0.0 if is_hybrid(core) else strandable[_scenario(core), bus]
        core.lp.cost[first + bus] = 1.0 + core.network.tie_break[first + bus]


@jit
def _candidate_flows(core: Core) -> None:
    """The circuits that are not built yet carry what they like, up to their ratings."""
    lp, network, problem, outage = core.lp, core.network, core.problem, _outage(core)
    forward, backward = network.variables.forward, network.variables.backward
    forward_upper, backward_upper = lp.upper[forward:], lp.upper[backward:]
    forward_cost, backward_cost = lp.cost[forward:], lp.cost[backward:]
    max_flow = network.lines.max_flow[NORMAL if outage == INTACT else EMERGENCY]
    candidates, tie_break = network.lines.candidates, network.tie_break[forward:]
    price, paid = problem.candidate_price, 0.0 if problem.kind == RELAXED else 1.0
    for item in range(len(candidates)):
        corridor = candidates[item]
        spare = problem.further[corridor] if problem.kind == PARTIAL else problem.room[corridor]
        if corridor == outage and problem.built[corridor] == 0 and spare > 0:
            spare -= 1  # the circuit that is lost would be one of these
        forward_upper[item] = backward_upper[item] = spare * max_flow[corridor]
        forward_cost[item] = paid * price[FORWARD, corridor] + tie_break[item]
        backward_cost[item] = paid * price[BACKWARD, corridor] + tie_break[item]


@jit
def read_solution(core: Core) -> float:
    """The objective without its tie-break costs; of the DISPATCH problem, the MW shed.

    A dispatch that works is the next start.
    """
    variables, value = core.network.variables, core.lp.value
    if core.problem.kind == DISPATCH:
        return shed_in_solution(core)
    if is_hybrid(core):
        objective, allowed = _read_candidate_flows(core), 0.0
    else:
        first = variables.stranded if pays_for_shedding(core) else variables.shed
        mismatch = _total(value[first : min(variables.forward, core.lp.variable_count)])
        objective, allowed = mismatch if mismatch > FEASIBILITY_MW else 0.0, core.network.tolerance
    has_all_units = _outage(core) < len(core.problem.built)
    if objective <= allowed and core.memory.has_spare[_scenario(core)] and has_all_units:
        _keep_dispatch(core)
    return objective


@inline
def shed_in_solution(core: Core) -> float:
    shed_mw = _total(core.lp.value[core.network.variables.shed : core.network.variables.stranded])
    return shed_mw if shed_mw > FEASIBILITY_MW else 0.0


@inline
def output_mw(core: Core, unit: int) -> float:
    """What a generator gives, or a link is sent, in the solution."""
    variables, value = core.network.variables, core.lp.value
    return float(
        core.problem.start[unit] + value[variables.up + unit] - value[variables.down + unit]
    )


@inline
def _read_candidate_flows(core: Core) -> float:
    problem, variables, candidates = (
        core.problem,
        core.network.variables,
        core.network.lines.candidates,
    )
    forward, backward = core.lp.value[variables.forward :], core.lp.value[variables.backward :]
    price = 0.0
    for item in range(len(candidates)):
        carried = abs(forward[item] - backward[item])
        problem.candidate_flow[candidates[item]] = carried if carried > FEASIBILITY_MW else 0.0
        if carried > FEASIBILITY_MW:
            direction = FORWARD if forward[item] > backward[item] else BACKWARD
            price += carried * problem.candidate_price[direction, candidates[item]]
    return price


@inline
def _keep_dispatch(core: Core) -> None:
    injections, scenario = core.network.injections, _scenario(core)
    dispatch = core.memory.dispatch[scenario]
    unit_min, unit_max = injections.unit_min[scenario], injections.unit_max[scenario]
    for unit in range(len(dispatch)):
        dispatch[unit] = min(max(output_mw(core, unit), unit_min[unit]), unit_max[unit])
    core.memory.last_kind = NONE  # the variables now mean something else
