"""Which condition comes closest to failing, where none fails."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.model.system import ROUND_OFF_MW
from tnep.operation.core import Core
from tnep.operation.formulation import SHEDDING
from tnep.operation.network import EMERGENCY, INTACT, NORMAL
from tnep.operation.problems import solve
from tnep.operation.screening import angles_after_outage, keep_intact_flows


@inline
def _highest_loading(core: Core, outage: int) -> float:
    lp, lines, highest = core.lp, core.network.lines, 0.0
    rating = lines.rating[NORMAL if outage == INTACT else EMERGENCY]
    for corridor in range(len(rating)):
        if core.problem.built[corridor] > (corridor == outage):
            difference = lp.angle[lp.from_node[corridor]] - lp.angle[lp.to_node[corridor]]
            flow = lp.row_scale[corridor] * (difference - lines.shift[corridor])
            highest = max(highest, abs(flow) / rating[corridor])
    return highest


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
        loading = _highest_loading(core, outage) if counts else -1.0
        if loading > highest + 1e-9 * (outage != INTACT):
            highest, chosen = loading, condition
    return chosen
