"""Flows after one circuit's outage, by a rank-one update. Most outages then need no LP."""

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.factor import transfer
from tnep.kernel.simplex import FEASIBILITY_MW
from tnep.operation.network import EMERGENCY, NONE
from tnep.operation.state import EvaluatorState

# If less than this share of a circuit's flow takes other paths, its outage splits an island.
SMALLEST_DETOUR = 1e-5


@jit
def keep_intact_flows(state: EvaluatorState, scenario: int) -> None:
    """Keep the flows of the scenario's intact network, which the kernel has just solved."""
    factor, kept = state.lp.factor, state.check.intact_factor
    copy_into(kept.multiplier, factor.multiplier, len(factor.multiplier))
    copy_into(kept.inverse_pivot, factor.inverse_pivot, len(factor.inverse_pivot))
    copy_into(state.check.intact_angle[scenario], state.lp.angle, len(state.lp.angle))


@jit
def angles_after_outage(state: EvaluatorState, scenario: int, outage: int) -> bool:
    """Set `lp.angle` after corridor `outage` loses a circuit. False if an island splits."""
    lp, intact = state.lp, state.check.intact_angle[scenario]
    angle, start, end = lp.angle, lp.from_node[outage], lp.to_node[outage]
    transfer(state.check.intact_factor, start, end, lp.surplus, angle)
    susceptance = lp.factor.pattern.susceptance[outage]
    detour = 1.0 - susceptance * (angle[start] - angle[end])
    if not abs(detour) > SMALLEST_DETOUR:
        return False
    shift = state.network.lines.shift[outage]
    rerouted = susceptance * (intact[start] - intact[end] - shift) / detour
    for node in range(len(angle)):
        angle[node] = intact[node] + rerouted * angle[node]
    return True


@jit
def survives(state: EvaluatorState, condition: int) -> bool:
    """Return whether a power flow shows that the intact dispatch survives the contingency."""
    conditions = state.network.conditions
    outage = conditions.single_circuit[conditions.contingency[condition]]
    if outage == NONE:
        return False
    scenario = conditions.scenario[condition]
    return angles_after_outage(state, scenario, outage) and keeps_limits(state, outage)


@inline
def keeps_limits(state: EvaluatorState, outage: int) -> bool:
    """Return whether `lp.angle` keeps the emergency limits after that outage."""
    lines, lp, in_service = state.network.lines, state.lp, state.problem.in_service
    angle, scale, from_node, to_node = lp.angle, lp.row_scale, lp.from_node, lp.to_node
    low, high = lines.flow_low[EMERGENCY], lines.flow_high[EMERGENCY]
    for corridor in range(len(in_service)):
        flow = scale[corridor] * (angle[from_node[corridor]] - angle[to_node[corridor]])
        overloaded = max(low[corridor] - flow, flow - high[corridor]) > FEASIBILITY_MW
        if overloaded and in_service[corridor] > (corridor == outage):
            return False
    return True
