"""The only ways to have an operating problem answered. They count each one."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import factorise, power_flow
from tnep.kernel.host import ask, note_work
from tnep.kernel.simplex import ABOVE_CUTOFF, INFEASIBLE, OPTIMAL, TROUBLE
from tnep.kernel.solver import solve_lp
from tnep.operation.core import NONE, SOLVE_WITH_HIGHS, Core
from tnep.operation.formulation import (
    DISPATCH,
    HYBRID,
    SHEDDING,
    TOLERANT,
    formulate,
    is_hybrid,
    pays_for_shedding,
    read_solution,
)
from tnep.operation.screening import survives

SCREENED = -1.0
CUTOFF_MARGIN_MW = 0.01


@jit
def solve(core: Core, kind: int, condition: int, cutoff: float, screen: bool) -> float:
    """Solve a problem on `core.problem.built`: its optimum, or a lower bound above `cutoff`.

    That is infinite if there is no solution, and once the run is halted. With `screen`, it is
    SCREENED if a power flow shows that the outage sheds no more than the intact network.
    """
    problem = core.problem
    problem.kind, problem.condition, problem.cutoff = kind, condition, cutoff
    if not _count(core):
        return math.inf
    if screen and survives(core, condition):
        return SCREENED
    shed_limit = _shed_limit(core)
    formulate(core, shed_limit)
    ceiling = shed_limit if kind == SHEDDING else math.inf

    status = TROUBLE if core.use_highs else _run_kernel(core)
    if status == ABOVE_CUTOFF:
        return min(core.lp.bound - core.network.tie_break_total, ceiling)
    if status != OPTIMAL and status != INFEASIBLE:
        if not core.use_highs:
            if not _count(core):
                return math.inf
            core.counts.fallbacks += 1
        status = ask(core.host, SOLVE_WITH_HIGHS)
    if core.host.halted:
        return math.inf
    return min(read_solution(core), ceiling) if status == OPTIMAL else ceiling


@jit
def find_flows(core: Core, condition: int) -> bool:
    """The angles of the dispatch that an LP would start from. False if they cannot be had."""
    lp = core.lp
    core.problem.kind, core.problem.condition, core.memory.last_kind = HYBRID, condition, NONE
    if core.use_highs or not _count(core):
        return False
    formulate(core, 0.0)
    is_sound = factorise(lp.factor, lp.circuits)
    power_flow(lp.factor, lp.fixed_injection, lp.angle)
    return is_sound


@inline
def _count(core: Core) -> bool:
    """False, and nothing is counted, once the run must stop."""
    counts, host = core.counts, core.host
    note_work(host, len(core.lp.angle))
    if counts.lp_solves >= counts.max_lps:
        host.halted = True
    counts.lp_solves += not host.halted
    return not host.halted


@inline
def _shed_limit(core: Core) -> float:
    kind = core.problem.kind
    if pays_for_shedding(core):
        return math.inf
    if kind == DISPATCH:
        return core.problem.allowed_mw
    if kind == SHEDDING and not core.use_highs:
        return core.problem.cutoff + CUTOFF_MARGIN_MW
    return 0.0 if kind == HYBRID else core.network.tolerance if kind == TOLERANT else math.inf


@inline
def _run_kernel(core: Core) -> int:
    """An LP takes over the last basis, and leaves one, only where its variables stay the same."""
    problem, memory = core.problem, core.memory
    is_lasting = is_hybrid(core) or (problem.cutoff == math.inf and problem.kind != DISPATCH)
    same = memory.last_kind == problem.kind and memory.last_condition == problem.condition
    memory.last_kind = problem.kind if is_lasting else NONE
    memory.last_condition = problem.condition
    cutoff = problem.cutoff + core.network.tie_break_total
    like_the_last = memory.is_taken_up or (is_lasting and same)
    return solve_lp(core.lp, core.outages, core.host, cutoff, like_the_last)
