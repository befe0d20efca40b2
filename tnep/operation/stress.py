"""How far conditions load the lines before any redispatch."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.record import Flags
from tnep.model.system import ROUND_OFF_MW, Floats, Ints
from tnep.operation.core import NONE, Core
from tnep.operation.formulation import SHEDDING
from tnep.operation.network import EMERGENCY, INTACT, NORMAL
from tnep.operation.problems import solve
from tnep.operation.screening import angles_after_outage, keep_intact_flows, keeps_limits


@inline
def _highest_loading(core: Core, outage: int) -> tuple[float, int]:
    lp, lines, highest, line = core.lp, core.network.lines, 0.0, NONE
    rating = lines.rating[NORMAL if outage == INTACT else EMERGENCY]
    for corridor in range(len(rating)):
        if core.problem.built[corridor] > (corridor == outage):
            difference = lp.angle[lp.from_node[corridor]] - lp.angle[lp.to_node[corridor]]
            loading = abs(lp.row_scale[corridor] * (difference - lines.shift[corridor]))
            if loading > highest * rating[corridor]:
                highest, line = loading / rating[corridor], corridor
    return highest, line


@jit
def loadings_after_outages(
    core: Core, scenario: int, loading: Floats, line: Ints, holds: Flags
) -> None:
    """After the kernel has solved the intact network: by outage, the most loaded line.

    The loading is infinite where the network splits. `holds` counts the angle limits too.
    """
    keep_intact_flows(core, scenario)
    for outage in range(len(loading)):
        loading[outage], line[outage] = math.inf, NONE
        if core.problem.built[outage] > 0 and angles_after_outage(core, scenario, outage):
            loading[outage], line[outage] = _highest_loading(core, outage)
            holds[outage] = keeps_limits(core, outage)


@jit
def most_stressed(core: Core, stage: int, shed_mw: float, chosen: int) -> int:
    """Among conditions that shed alike, the one that loads a line most before any redispatch."""
    conditions, highest, has_flows = core.network.conditions, -1.0, False
    for condition in range(conditions.stage_start[stage], conditions.stage_start[stage + 1]):
        scenario, outage = conditions.scenario[condition], conditions.outage[condition]
        if outage == INTACT:
            fallbacks = core.counts.fallbacks
            counts = solve(core, SHEDDING, condition, math.inf, False) >= shed_mw - ROUND_OFF_MW
            has_flows = counts and fallbacks == core.counts.fallbacks and not core.use_highs
            keep_intact_flows(core, scenario)
        else:
            counts = has_flows and angles_after_outage(core, scenario, outage)
            counts = counts and core.problem.built[outage] > 0
        loading = _highest_loading(core, outage)[0] if counts else -1.0
        if loading > highest + 1e-9 * (outage != INTACT):
            highest, chosen = loading, condition
    return chosen
