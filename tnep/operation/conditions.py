"""Verdicts on a stage: all its scenarios and outages, screened and cached."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.record import IntMatrix
from tnep.model.system import Ints
from tnep.operation import cache
from tnep.operation.core import NONE, Core
from tnep.operation.formulation import ELASTIC, SHEDDING, shed_in_solution
from tnep.operation.network import INTACT
from tnep.operation.objective import note_feasible
from tnep.operation.problems import solve
from tnep.operation.screening import keep_intact_flows

# How far the check of a stage has come with a scenario's intact network.
UNSOLVED, SOLVED, SCREENABLE = range(3)
SAME_MW = 1e-9


@jit
def set_stage(core: Core, plan: IntMatrix, stage: int) -> None:
    """Make the circuits that stand in `stage` those of the problem at hand."""
    built, existing = core.problem.built, core.network.lines.existing
    for corridor in range(len(built)):
        built[corridor] = existing[corridor] + plan[0, corridor]
    for earlier in range(1, stage + 1):
        for corridor in range(len(built)):
            built[corridor] += plan[earlier, corridor]


@inline
def has_many_conditions(core: Core, stage: int) -> bool:
    stage_start = core.network.conditions.stage_start
    return bool(stage_start[stage + 1] - stage_start[stage] > 1)


@inline
def can_happen(core: Core, scenario: int, outage: int) -> bool:
    """Whether there is a circuit to lose, or a unit that could generate."""
    unit = outage - len(core.problem.built)
    if unit < 0:
        return bool(outage == INTACT or core.problem.built[outage] > 0)
    return bool(core.network.conditions.can_generate[scenario, unit])


@jit
def failing_condition(core: Core, plan: IntMatrix, stage: int) -> int:
    """A condition in which `stage` sheds too much, or NONE. A halted run fails everything."""
    shed_mw, condition = _stage_shedding(core, plan, stage, False)
    return NONE if shed_mw <= core.network.tolerance else condition


@jit
def unfitness(core: Core, plan: IntMatrix, exact: bool) -> float:
    """Shedding summed over the stages that fail; unless `exact`, any positive number for it."""
    total = 0.0
    for stage in range(len(plan)):
        shed_mw, _ = _stage_shedding(core, plan, stage, exact)
        if shed_mw > core.network.tolerance:
            total += shed_mw
            if not exact:
                return total
    if total == 0.0:
        note_feasible(core, plan)
    return total


@jit
def _stage_shedding(core: Core, plan: IntMatrix, stage: int, exact: bool) -> tuple[float, int]:
    """The shedding and its condition, from the cache if possible.

    Only the side of the tolerance is certain, unless `exact` asks for the amount of a failure.
    """
    verdicts, tolerance = core.memory.verdicts, core.network.tolerance
    set_stage(core, plan, stage)
    known = cache.find(verdicts, stage, core.problem.built)
    if known and (verdicts.exact or not exact or verdicts.shed_mw <= tolerance):
        core.counts.cache_hits += 1
        return verdicts.shed_mw, verdicts.condition
    shed_mw, condition = worst_condition(core, stage, exact)
    if exact and shed_mw == math.inf:
        # With no operating point at all, the mismatch still tells bad plans from worse.
        shed_mw = 2 * tolerance + solve(core, ELASTIC, condition, math.inf, False)
    if not core.host.halted:
        cache.store(verdicts, shed_mw, condition, exact)
    return shed_mw, condition


@jit
def worst_condition(core: Core, stage: int, exact: bool) -> tuple[float, int]:
    """The most shedding and its condition if `exact`; else the first beyond the tolerance.

    Outages are screened with the flows of their intact network, so that is solved first. Only the
    condition that failed last is worth trying before it, as it is likely to fail again.
    """
    conditions, check, order = core.network.conditions, core.check, core.memory.condition_order
    first, end = conditions.stage_start[stage], conditions.stage_start[stage + 1]
    cutoff = math.inf if exact else core.network.tolerance
    check.shed_mw, check.condition = -1.0, order[first]
    check.progress[:] = UNSOLVED
    for place in range(first, end):
        condition = order[place]
        scenario, outage = conditions.scenario[condition], conditions.outage[condition]
        goes_ahead = place == first and not exact and outage != INTACT
        needs_intact = check.progress[scenario] == UNSOLVED and not goes_ahead
        if (needs_intact and _fails(core, conditions.intact[scenario], cutoff)) or (
            outage != INTACT
            and can_happen(core, scenario, outage)
            and _fails(core, condition, cutoff)
        ):
            _move_to_front(order, first, check.condition)
            break
    return check.shed_mw, check.condition


@jit
def _fails(core: Core, condition: int, cutoff: float) -> bool:
    """Solve one condition, and note it in `core.check` if it fails or is the worst so far."""
    conditions, check, fallbacks = core.network.conditions, core.check, core.counts.fallbacks
    scenario, intact = conditions.scenario[condition], conditions.outage[condition] == INTACT
    shed_mw = solve(core, SHEDDING, condition, cutoff, check.progress[scenario] == SCREENABLE)
    failed = shed_mw > cutoff or shed_mw == math.inf
    if failed or shed_mw > check.shed_mw + SAME_MW:
        check.shed_mw, check.condition = shed_mw, condition
    if intact and not failed:
        check.progress[scenario] = SOLVED
        by_kernel = fallbacks == core.counts.fallbacks and not core.use_highs
        has_outages = len(conditions.outage) > len(conditions.intact)
        # Shedding that is paid for is open to the intact network alone.
        if by_kernel and has_outages and shed_in_solution(core) <= shed_mw + SAME_MW:
            keep_intact_flows(core, scenario)
            check.progress[scenario] = SCREENABLE
    return failed


@inline
def _move_to_front(order: Ints, first: int, condition: int) -> None:
    place = first
    while order[place] != condition:
        place += 1
    for later in range(place, first, -1):
        order[later] = order[later - 1]
    order[first] = condition
