"""Flows after an outage, by a rank-one update of the intact ones. Most outages need no LP."""

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import transfer
from tnep.kernel.simplex import FEASIBILITY_MW
from tnep.model.system import Floats
from tnep.operation.core import Core
from tnep.operation.network import EMERGENCY

# Below this share of a circuit's flow finding another way, its loss is taken to split an island.
SMALLEST_DETOUR = 1e-5


@inline
def _copy(source: Floats, target: Floats) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@jit
def keep_intact_flows(core: Core, scenario: int) -> None:
    """Call it when the kernel has just solved the scenario's intact network."""
    factor, check = core.lp.factor, core.check
    _copy(factor.multiplier, check.intact_factor.multiplier)
    _copy(factor.inverse_pivot, check.intact_factor.inverse_pivot)
    _copy(core.lp.angle, check.intact_angle[scenario])


@jit
def angles_after_outage(core: Core, scenario: int, outage: int) -> bool:
    """Into `lp.angle`, at the intact dispatch. False if a unit or an island would be lost."""
    lp, intact = core.lp, core.check.intact_angle[scenario]
    if outage >= len(lp.circuits):
        return False
    angle, start, end = lp.angle, lp.from_node[outage], lp.to_node[outage]
    transfer(core.check.intact_factor, start, end, lp.surplus, angle)
    susceptance = lp.factor.pattern.susceptance[outage]
    detour = 1.0 - susceptance * (angle[start] - angle[end])
    if not abs(detour) > SMALLEST_DETOUR:
        return False
    shift = core.network.lines.shift[outage]
    rerouted = susceptance * (intact[start] - intact[end] - shift) / detour
    for node in range(len(angle)):
        angle[node] = intact[node] + rerouted * angle[node]
    return True


@jit
def survives(core: Core, condition: int) -> bool:
    """Whether the intact dispatch still fits. If so, the outage cannot shed more than it does."""
    conditions = core.network.conditions
    scenario, outage = conditions.scenario[condition], conditions.outage[condition]
    return angles_after_outage(core, scenario, outage) and keeps_limits(core, outage)


@inline
def keeps_limits(core: Core, outage: int) -> bool:
    """At the angles after that outage."""
    lines, lp, built = core.network.lines, core.lp, core.problem.built
    angle, scale, from_node, to_node = lp.angle, lp.row_scale, lp.from_node, lp.to_node
    low, high = lines.flow_low[EMERGENCY], lines.flow_high[EMERGENCY]
    for corridor in range(len(built)):
        flow = scale[corridor] * (angle[from_node[corridor]] - angle[to_node[corridor]])
        overloaded = max(low[corridor] - flow, flow - high[corridor]) > FEASIBILITY_MW
        if overloaded and built[corridor] > (corridor == outage):
            return False
    return True
