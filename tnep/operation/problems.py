"""The only ways to have an operating problem solved. They count each LP."""

import math

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.factor import factorise, power_flow
from tnep.kernel.host import ask, record_work
from tnep.kernel.simplex import ABOVE_CUTOFF, FEASIBILITY_MW, INFEASIBLE, OPTIMAL, UNCERTIFIED
from tnep.kernel.solver import solve_lp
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
from tnep.operation.network import NONE
from tnep.operation.screening import survives
from tnep.operation.state import CHOOSE_DIRECTIONS, SOLVE_WITH_HIGHS, EvaluatorState

SCREENED = -1.0
CUTOFF_MARGIN_MW = 0.01
SAME_OBJECTIVE = 1e-7  # a branch that cannot improve by more than this is left out


@jit
def solve(state: EvaluatorState, kind: int, condition: int, cutoff: float, screen: bool) -> float:
    """Return the optimum on the circuits in service, or a lower bound that is above `cutoff`.

    That is infinite if there is no solution, and once the run is halted. With `screen`, it is
    SCREENED if a power flow shows that the contingency sheds no more than the intact network.
    """
    problem = state.problem
    problem.kind, problem.condition, problem.cutoff = kind, condition, cutoff
    if not _count(state):
        return math.inf
    if screen and survives(state, condition):
        return SCREENED
    optimum, state.directions.has_branched = _solve_once(state), False
    # `exact` takes its bounds from the plain LP, which only allows more.
    if optimum > cutoff or optimum == math.inf or state.memory.is_restored:
        return optimum
    return optimum if _running_both_ways(state) == NONE else _solve_one_way(state, optimum)


@jit
def _solve_once(state: EvaluatorState) -> float:
    """Solve one LP, which has been counted. It may run a link both ways, unless one is closed."""
    kind, shed_limit = state.problem.kind, _shed_limit(state)
    formulate(state, shed_limit)
    maximum = shed_limit if kind == SHEDDING else math.inf

    status = UNCERTIFIED if state.use_highs else _run_kernel(state)
    if status == ABOVE_CUTOFF:
        return min(state.lp.bound - state.network.tie_break_total, maximum)
    if status != OPTIMAL and status != INFEASIBLE:
        if not state.use_highs:
            if not _count(state):
                return math.inf
            state.counts.fallbacks += 1
        status = ask(state.host, SOLVE_WITH_HIGHS)
    if state.host.halted:
        return math.inf
    return min(read_solution(state), maximum) if status == OPTIMAL else maximum


@jit
def _solve_one_way(state: EvaluatorState, optimum: float) -> float:
    """Branch and bound on the links' directions. The LP is left with the best solution."""
    directions = state.directions
    directions.best_objective = directions.lower_bound = math.inf
    directions.has_branched, directions.lps = True, 0
    optimum = _branch(state, optimum)
    is_found = directions.best_objective < math.inf
    if directions.lps >= directions.max_lps and _count(state):
        state.counts.fallbacks += 1
        formulate(state, _shed_limit(state))
        is_found = ask(state.host, CHOOSE_DIRECTIONS) == OPTIMAL
        directions.is_best_loaded, directions.lower_bound = False, math.inf
    if not is_found:
        optimum = directions.lower_bound
    elif not directions.is_best_loaded and _count(state):
        copy_into(directions.is_closed, directions.best_closed, len(directions.is_closed))
        optimum = _solve_once(state)
        directions.is_closed[:] = False
    return math.inf if state.host.halted else optimum


@jit
def _branch(state: EvaluatorState, optimum: float) -> float:
    """Branch on the LP that has just given `optimum`. Return that of the last LP solved."""
    directions = state.directions
    directions.is_best_loaded = False
    if optimum > state.problem.cutoff or optimum == math.inf:
        directions.lower_bound = min(directions.lower_bound, optimum)
        return optimum
    objective = _dispatch_cost(state) if state.problem.kind == DISPATCH else optimum
    link = _running_both_ways(state)
    if link == NONE and objective < directions.best_objective:
        directions.best_objective, directions.is_best_loaded = objective, True
        for other in range(len(directions.pairs)):
            weaker, stronger = _by_output(state, other)
            directions.best_closed[weaker], directions.best_closed[stronger] = True, False
    elif link != NONE:
        # Where wasting power does not pay, the first branch is as good, and is the only one.
        for device in _by_output(state, link):
            may_improve = objective + SAME_OBJECTIVE < directions.best_objective
            if may_improve and directions.lps < directions.max_lps and _count(state):
                directions.lps += 1
                directions.is_closed[device] = True
                optimum = _branch(state, _solve_once(state))
                directions.is_closed[device] = False
    return optimum


@inline
def _by_output(state: EvaluatorState, link: int) -> tuple[int, int]:
    """Return the two directions of a link in the solution, the weaker first."""
    first, second = state.directions.pairs[link, 0], state.directions.pairs[link, 1]
    is_first_weaker = output_mw(state, first) < output_mw(state, second)
    return (first, second) if is_first_weaker else (second, first)


@inline
def _running_both_ways(state: EvaluatorState) -> int:
    """Return the link that runs both ways the most in the solution, or NONE."""
    chosen, largest = NONE, FEASIBILITY_MW
    for link in range(len(state.directions.pairs)):
        weaker, stronger = _by_output(state, link)
        is_open = not (state.directions.is_closed[weaker] or state.directions.is_closed[stronger])
        if is_open and output_mw(state, weaker) > largest:
            chosen, largest = link, output_mw(state, weaker)
    return chosen


@inline
def _dispatch_cost(state: EvaluatorState) -> float:
    """Return the cost above that of the merit order, in the LP's unit."""
    cost = 0.0
    for variable in range(state.lp.variable_count):
        cost += state.lp.cost[variable] * state.lp.value[variable]
    return cost


@jit
def find_flows(state: EvaluatorState, condition: int) -> bool:
    """Find the angles of the dispatch that an LP would start from. Return whether that worked."""
    lp = state.lp
    state.problem.kind, state.problem.condition, state.memory.last_kind = HYBRID, condition, NONE
    if state.use_highs or not _count(state):
        return False
    formulate(state, 0.0)
    is_sound = factorise(lp.factor, lp.circuits)
    power_flow(lp.factor, lp.fixed_injection, lp.angle)
    return is_sound


@inline
def should_continue(state: EvaluatorState, work: int) -> bool:
    """Record `work` done outside any LP, and return False once the run must stop."""
    record_work(state.host, work)
    return not state.host.halted


@inline
def _count(state: EvaluatorState) -> bool:
    """Count one LP. Once the run must stop, count nothing and return False."""
    counts, host = state.counts, state.host
    record_work(host, len(state.lp.angle))
    if counts.lp_solves >= counts.max_lps:
        host.halted = True
    counts.lp_solves += not host.halted
    return not host.halted


@inline
def _shed_limit(state: EvaluatorState) -> float:
    kind = state.problem.kind
    if pays_for_shedding(state):
        return math.inf
    if kind == DISPATCH:
        return state.problem.allowed_mw
    if kind == SHEDDING and not state.use_highs:
        return state.problem.cutoff + CUTOFF_MARGIN_MW
    return 0.0 if kind == HYBRID else state.network.tolerance if kind == TOLERANT else math.inf


@inline
def _run_kernel(state: EvaluatorState) -> int:
    """An LP takes over the last basis, and leaves one, only where its variables stay the same."""
    problem, memory = state.problem, state.memory
    is_lasting = is_hybrid(state) or (problem.cutoff == math.inf and problem.kind != DISPATCH)
    same = memory.last_kind == problem.kind and memory.last_condition == problem.condition
    memory.last_kind = problem.kind if is_lasting else NONE
    memory.last_condition = problem.condition
    cutoff = problem.cutoff + state.network.tie_break_total
    may_resume = memory.is_restored or (is_lasting and same)
    return solve_lp(state.lp, state.outages, state.host, cutoff, may_resume)
