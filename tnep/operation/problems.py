"""The only ways to have an operating problem answered. They count each one."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import factorise, power_flow
from tnep.kernel.host import ask, note_work
from tnep.kernel.simplex import ABOVE_CUTOFF, FEASIBILITY_MW, INFEASIBLE, OPTIMAL, TROUBLE
from tnep.kernel.solver import solve_lp
from tnep.operation.core import CHOOSE_DIRECTIONS, NONE, SOLVE_WITH_HIGHS, Core
from tnep.operation.formulation import (
    DISPATCH,
    HYBRID,
    SHEDDING,
    TOLERANT,
    formulate,
    is_hybrid,
    output_mw,
    pays_for_shedding,
    read_solution,
)
from tnep.operation.screening import survives

SCREENED = -1.0
CUTOFF_MARGIN_MW = 0.01
SAME_OBJECTIVE = 1e-7  # a branch that cannot gain more than this is left out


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
    answer, core.directions.has_branched = _solve_once(core), False
    # `exact` takes its bounds from the plain LP, which only allows more.
    if answer > cutoff or answer == math.inf or core.memory.is_taken_up:
        return answer
    return answer if _running_both_ways(core) == NONE else _solve_one_way(core, answer)


@jit
def _solve_once(core: Core) -> float:
    """One LP, which has been counted. It may run a link both ways, unless one way is closed."""
    kind, shed_limit = core.problem.kind, _shed_limit(core)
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
def _solve_one_way(core: Core, answer: float) -> float:
    """Branch and bound on the links' directions. The LP is left with the best solution."""
    directions = core.directions
    directions.best_objective = directions.least_bound = math.inf
    directions.has_branched, directions.lps = True, 0
    answer = _branch(core, answer)
    is_found = directions.best_objective < math.inf
    if directions.lps >= directions.most_lps and _count(core):
        core.counts.fallbacks += 1
        formulate(core, _shed_limit(core))
        is_found = ask(core.host, CHOOSE_DIRECTIONS) == OPTIMAL
        directions.is_best_at_hand, directions.least_bound = False, math.inf
    if not is_found:
        answer = directions.least_bound
    elif not directions.is_best_at_hand and _count(core):
        for unit in range(len(directions.is_closed)):
            directions.is_closed[unit] = directions.best_closed[unit]
        answer = _solve_once(core)
        directions.is_closed[:] = False
    return math.inf if core.host.halted else answer


@jit
def _branch(core: Core, answer: float) -> float:
    """From the LP that has just given `answer`. Returns the answer of the last LP solved."""
    directions = core.directions
    directions.is_best_at_hand = False
    if answer > core.problem.cutoff or answer == math.inf:
        directions.least_bound = min(directions.least_bound, answer)
        return answer
    objective = _dispatch_cost(core) if core.problem.kind == DISPATCH else answer
    link = _running_both_ways(core)
    if link == NONE and objective < directions.best_objective:
        directions.best_objective, directions.is_best_at_hand = objective, True
        for other in range(len(directions.pairs)):
            weaker, stronger = _by_output(core, other)
            directions.best_closed[weaker], directions.best_closed[stronger] = True, False
    elif link != NONE:
        # Where burning gains nothing, the first branch loses nothing, and is the only one.
        for unit in _by_output(core, link):
            may_gain = objective + SAME_OBJECTIVE < directions.best_objective
            if may_gain and directions.lps < directions.most_lps and _count(core):
                directions.lps += 1
                directions.is_closed[unit] = True
                answer = _branch(core, _solve_once(core))
                directions.is_closed[unit] = False
    return answer


@inline
def _by_output(core: Core, link: int) -> tuple[int, int]:
    """The two directions of a link in the solution, the weaker first."""
    first, second = core.directions.pairs[link, 0], core.directions.pairs[link, 1]
    return (first, second) if output_mw(core, first) < output_mw(core, second) else (second, first)


@inline
def _running_both_ways(core: Core) -> int:
    """The link that does so most in the solution, or NONE."""
    chosen, most = NONE, FEASIBILITY_MW
    for link in range(len(core.directions.pairs)):
        weaker, stronger = _by_output(core, link)
        is_open = not (core.directions.is_closed[weaker] or core.directions.is_closed[stronger])
        if is_open and output_mw(core, weaker) > most:
            chosen, most = link, output_mw(core, weaker)
    return chosen


@inline
def _dispatch_cost(core: Core) -> float:
    """Above that of the merit order, in the LP's unit."""
    cost = 0.0
    for variable in range(core.lp.variable_count):
        cost += core.lp.cost[variable] * core.lp.value[variable]
    return cost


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
def goes_on(core: Core, work: int) -> bool:
    """Note `work` done outside any LP, so that the clock is heard. False once the run must stop."""
    note_work(core.host, work)
    return not core.host.halted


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
