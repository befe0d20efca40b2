"""How far operating conditions load the circuits before any redispatch."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.struct import Flags
from tnep.model.arrays import Floats, Ints
from tnep.model.system import ROUND_OFF_MW
from tnep.operation.formulation import SHEDDING
from tnep.operation.in_service import is_intact
from tnep.operation.network import EMERGENCY, NONE, NORMAL
from tnep.operation.problems import should_continue, solve
from tnep.operation.screening import angles_after_outage, keep_intact_flows, keeps_limits
from tnep.operation.state import EvaluatorState


@inline
def _highest_loading(state: EvaluatorState, outage: int) -> tuple[float, int]:
    lp, lines, highest, line = state.lp, state.network.lines, 0.0, NONE
    rating = lines.rating[NORMAL if outage == NONE else EMERGENCY]
    for corridor in range(len(rating)):
        if state.problem.in_service[corridor] > (corridor == outage):
            difference = lp.angle[lp.from_node[corridor]] - lp.angle[lp.to_node[corridor]]
            loading = abs(lp.row_scale[corridor] * (difference - lines.shift[corridor]))
            if loading > highest * rating[corridor]:
                highest, line = loading / rating[corridor], corridor
    return highest, line


@jit
def loadings_after_outages(
    state: EvaluatorState, scenario: int, loading: Floats, line: Ints, is_within_limits: Flags
) -> None:
    """Find the most loaded corridor after each circuit's outage, from the kernel's last flows.

    The loading is infinite where the network splits. `is_within_limits` counts angle limits too.
    """
    keep_intact_flows(state, scenario)
    for outage in range(len(loading)):
        if not should_continue(state, len(state.lp.angle)):
            return
        loading[outage], line[outage] = math.inf, NONE
        if state.problem.in_service[outage] > 0 and angles_after_outage(state, scenario, outage):
            loading[outage], line[outage] = _highest_loading(state, outage)
            is_within_limits[outage] = keeps_limits(state, outage)


@jit
def most_loaded_condition(state: EvaluatorState, stage: int, shed_mw: float, chosen: int) -> int:
    """Among conditions that shed alike, return the one that loads a circuit the most."""
    conditions, highest, has_flows = state.network.conditions, -1.0, False
    for condition in range(conditions.stage_start[stage], conditions.stage_start[stage + 1]):
        if not should_continue(state, len(state.lp.angle)):
            break
        scenario = conditions.scenario[condition]
        outage = conditions.single_circuit[conditions.contingency[condition]]
        if is_intact(state, condition):
            fallbacks = state.counts.fallbacks
            counts = solve(state, SHEDDING, condition, math.inf, False) >= shed_mw - ROUND_OFF_MW
            has_flows = counts and fallbacks == state.counts.fallbacks and not state.use_highs
            keep_intact_flows(state, scenario)
        else:
            counts = has_flows and outage != NONE and state.problem.in_service[outage] > 0
            counts = counts and angles_after_outage(state, scenario, outage)
        loading = _highest_loading(state, outage)[0] if counts else -1.0
        if loading > highest + 1e-9 * (outage != NONE):
            highest, chosen = loading, condition
    return chosen
