"""Whether a stage is feasible in all its operating conditions, screened and cached."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.struct import IntMatrix
from tnep.model.arrays import Ints
from tnep.operation import cache
from tnep.operation.formulation import ELASTIC, SHEDDING, shed_in_solution
from tnep.operation.in_service import can_happen, is_intact, set_stage
from tnep.operation.network import NONE
from tnep.operation.objective import record_feasible
from tnep.operation.problems import solve
from tnep.operation.screening import keep_intact_flows
from tnep.operation.state import EvaluatorState

# How far the check of a stage has come with a scenario's intact network.
UNSOLVED, SOLVED, SCREENABLE = range(3)
SAME_MW = 1e-9


@inline
def has_many_conditions(state: EvaluatorState, stage: int) -> bool:
    stage_start = state.network.conditions.stage_start
    return bool(stage_start[stage + 1] - stage_start[stage] > 1)


@jit
def failing_condition(state: EvaluatorState, plan: IntMatrix, stage: int) -> int:
    """Return a condition in which `stage` sheds too much, or NONE. A halted run fails all."""
    shed_mw, condition = _stage_shedding(state, plan, stage, False)
    return NONE if shed_mw <= state.network.tolerance else condition


@jit
def unfitness(state: EvaluatorState, plan: IntMatrix, exact: bool) -> float:
    """Return the shedding summed over the stages that fail; unless `exact`, only its sign."""
    total = 0.0
    for stage in range(len(plan)):
        shed_mw, _ = _stage_shedding(state, plan, stage, exact)
        if shed_mw > state.network.tolerance:
            total += shed_mw
            if not exact:
                return total
    if total == 0.0:
        record_feasible(state, plan)
    return total


@jit
def _stage_shedding(
    state: EvaluatorState, plan: IntMatrix, stage: int, exact: bool
) -> tuple[float, int]:
    """Return the load shedding and its condition, from the cache if possible.

    Only the side of the tolerance is certain, unless `exact` asks for the amount of a failure.
    """
    cached, tolerance = state.memory.cache, state.network.tolerance
    set_stage(state, plan, stage)
    known = cache.find(cached, stage, state.problem.in_service)
    if known and (cached.exact or not exact or cached.shed_mw <= tolerance):
        state.counts.cache_hits += 1
        return cached.shed_mw, cached.condition
    shed_mw, condition = worst_condition(state, stage, exact)
    if exact and shed_mw == math.inf:
        # With no operating point at all, the mismatch still tells bad plans from worse.
        shed_mw = 2 * tolerance + solve(state, ELASTIC, condition, math.inf, False)
    if not state.host.halted:
        cache.store(cached, shed_mw, condition, exact)
    return shed_mw, condition


@jit
def worst_condition(state: EvaluatorState, stage: int, exact: bool) -> tuple[float, int]:
    """Return the maximum shedding and its condition; unless `exact`, the first that fails.

    Contingencies are screened with the flows of their intact network, so that is solved first. Only
    the condition that failed last is worth trying before it, as it is likely to fail again.
    """
    conditions, check, order = state.network.conditions, state.check, state.memory.condition_order
    first, end = conditions.stage_start[stage], conditions.stage_start[stage + 1]
    cutoff = math.inf if exact else state.network.tolerance
    check.shed_mw, check.condition = -1.0, order[first]
    check.progress[:] = UNSOLVED
    for index in range(first, end):
        condition = order[index]
        scenario, has_outage = conditions.scenario[condition], not is_intact(state, condition)
        goes_ahead = index == first and not exact and has_outage
        needs_intact = check.progress[scenario] == UNSOLVED and not goes_ahead
        if (needs_intact and _fails(state, conditions.intact[scenario], cutoff)) or (
            has_outage and can_happen(state, condition) and _fails(state, condition, cutoff)
        ):
            _move_to_front(order, first, check.condition)
            break
    return check.shed_mw, check.condition


@jit
def _fails(state: EvaluatorState, condition: int, cutoff: float) -> bool:
    """Solve one condition, and record it in `state.check` if it fails or is the worst yet."""
    conditions, check, fallbacks = state.network.conditions, state.check, state.counts.fallbacks
    scenario, intact = conditions.scenario[condition], is_intact(state, condition)
    shed_mw = solve(state, SHEDDING, condition, cutoff, check.progress[scenario] == SCREENABLE)
    failed = shed_mw > cutoff or shed_mw == math.inf
    if failed or shed_mw > check.shed_mw + SAME_MW:
        check.shed_mw, check.condition = shed_mw, condition
    if intact and not failed:
        check.progress[scenario] = SOLVED
        by_kernel = fallbacks == state.counts.fallbacks and not state.use_highs
        has_outages = len(conditions.scenario) > len(conditions.intact)
        # Shedding that is paid for is open to the intact network alone.
        if by_kernel and has_outages and shed_in_solution(state) <= shed_mw + SAME_MW:
            keep_intact_flows(state, scenario)
            check.progress[scenario] = SCREENABLE
    return failed


@inline
def _move_to_front(order: Ints, first: int, condition: int) -> None:
    index = first
    while order[index] != condition:
        index += 1
    for later in range(index, first, -1):
        order[later] = order[later - 1]
    order[first] = condition
