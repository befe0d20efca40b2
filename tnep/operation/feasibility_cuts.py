"""Cuts: linear inequalities on what every feasible plan must add to a given one.

Take the circuits in service, under both of Kirchhoff's laws, and let added ones carry any flow
within their ratings. Every operating point of every larger network is one of that network. So for
any multipliers on its rows, its Lagrangian gives

    sum over corridors of  |difference of the nodal prices| × rating × added circuits  >=  rhs.

This holds whatever the multipliers are. The LP only proposes them; its costs, tie-breaks and basis
play no part in the claim. An option that removes a circuit does not lead to a larger network, so
its coefficient is the whole right-hand side: the cut says nothing of a plan that adds it.
"""

import math

import numpy as np

from tnep.kernel import warm_start
from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.lp import lagrangian_bound, marginal_value
from tnep.kernel.simplex import FEASIBILITY_MW
from tnep.kernel.struct import Struct
from tnep.kernel.warm_start import Bases, restore_basis, save_basis
from tnep.model.arrays import Floats, Ints
from tnep.operation.effects import added_circuits, sum_by_option
from tnep.operation.formulation import HYBRID, PARTIAL, RESERVE, TOLERANT, ratings_in_force
from tnep.operation.hybrid import credited_flows, set_prices
from tnep.operation.in_service import can_happen, set_units
from tnep.operation.network import NONE
from tnep.operation.problems import solve
from tnep.operation.state import EvaluatorState

ALL_ROWS, RAY = -1, -2  # in place of a part
SOLVED, CUT_OFF, UNSOLVABLE = range(3)
# The evaluator lets each row be this far off, and sums are this inexact.
ROW_SLACK_MW, ROUND_OFF = 10 * FEASIBILITY_MW, 1e-11


@inline
def first_condition(state: EvaluatorState, stage: int) -> int:
    return int(state.network.conditions.stage_start[stage])


def new_bases(state: EvaluatorState) -> Bases:
    """Make space for the basis of each operating condition."""
    return warm_start.new_bases(state.lp, len(state.network.conditions.scenario))


@inline
def _solve_from(
    state: EvaluatorState, bases: Bases, kind: int, condition: int, cutoff: float
) -> int:
    restore_basis(state.lp, bases, condition)
    fallbacks, state.memory.is_restored = state.counts.fallbacks, True
    optimum = solve(state, kind, condition, cutoff, False)
    state.memory.is_restored = False
    if state.host.halted or state.use_highs or fallbacks < state.counts.fallbacks:
        return NONE
    return UNSOLVABLE if optimum == math.inf else CUT_OFF if optimum > cutoff else SOLVED


@jit
def solve_relaxation(
    state: EvaluatorState, condition: int, built: Ints, fractions: Floats, bases: Bases
) -> int:
    """Minimise shedding with `built` units of each option, and `fractions` of further ones.

    Return how many parts its prices have for `feasibility_cut`, or NONE if it has no prices.
    """
    set_units(state, built)
    if not can_happen(state, condition):
        return NONE
    added_circuits(state.network.effects, fractions, state.problem.partial)
    status = _solve_from(state, bases, PARTIAL, condition, math.inf)
    if status == SOLVED:
        save_basis(state.lp, bases, condition)
    return NONE if status == NONE else state.lp.active_count


def max_added_flow(state: EvaluatorState) -> Floats:
    """Return the MW that the circuits added by one unit of each option can carry at the most."""
    return np.array(state.network.effects.flow_upper_bound)


class Expansion(Struct):
    """By option: the units that are built, those that may be added, and the price of each."""

    built: Ints
    addable: Ints
    price: Floats


@jit
def solve_hybrid_relaxation(
    state: EvaluatorState, stage: int, given: Expansion, bases: Bases, cutoff: float, tolerant: bool
) -> int:
    """Solve the hybrid LP of the stage's first condition. Return NONE if it has no prices."""
    problem, effects = state.problem, state.network.effects
    set_units(state, given.built)
    copy_into(problem.addable_units, given.addable, len(given.addable))
    added_circuits(effects, given.addable, problem.addable)
    per_mw, price, rating = problem.option_price, given.price, effects.flow_upper_bound
    for option in range(len(price)):
        per_mw[option] = price[option] / (rating[option] + ROW_SLACK_MW)
    set_prices(state, per_mw)
    kind = TOLERANT if tolerant else HYBRID
    return _solve_from(state, bases, kind, first_condition(state, stage), cutoff)


@inline
def save_relaxation(state: EvaluatorState, stage: int, bases: Bases, fractions: Floats) -> None:
    """Save the basis of a SOLVED hybrid relaxation, and give its flows in units of each option."""
    save_basis(state.lp, bases, first_condition(state, stage))
    credited_flows(state, fractions)
    for option in range(len(fractions)):
        fractions[option] /= state.network.effects.max_flow[option] + ROW_SLACK_MW


@jit
def feasibility_cut(state: EvaluatorState, part: int, relief: Floats) -> float:
    """Return the right-hand side of the last relaxation's cut, or zero. Set each option's `relief`.

    The prices are those of ALL_ROWS, the RAY of an LP that is UNSOLVABLE, or the `part` that one
    load's shedding or added flow causes. That mostly concerns one region, and so rounds better.
    """
    lp, variables = state.lp, state.network.variables
    if part >= 0 and lp.basic[part] < variables.shed:
        return 0.0
    multiplier, weight = lp.by_row, 0.0
    source = lp.by_row if part == RAY else lp.dual if part == ALL_ROWS else lp.inverse[part]
    for index in range(lp.active_count):
        multiplier[index] = source[index]
        weight += abs(multiplier[index])
    lp.row_low[RESERVE] = -math.inf  # the tolerance is taken off below
    lp.variable_count = variables.shed  # only generators and links are free to help
    rhs = lagrangian_bound(lp, multiplier, 0.0)
    lp.variable_count = variables.end
    if not rhs > 0.0:
        return 0.0

    max_price, turnover = 0.0, 0.0
    for load in range(variables.shed, variables.undelivered):
        max_price = max(max_price, lp.price[lp.sink[load]] - lp.price[lp.source[load]])
    if state.problem.kind == HYBRID:  # its generators cannot back off for load that is shed
        backing_off = 0.0
        for device in range(variables.down, variables.shed):
            backing_off = max(backing_off, marginal_value(lp, device))
        max_price += backing_off
    for node in range(len(lp.price)):
        turnover += abs(lp.price[node] * lp.fixed_injection[node])
    slack = ROW_SLACK_MW * (weight + max_price) + ROUND_OFF * turnover
    rhs = max(0.0, rhs - state.network.tolerance * max_price - slack)

    effects, per_circuit = state.network.effects, state.problem.scratch
    rating = state.network.lines.flow_upper_bound[ratings_in_force(state)]
    for corridor in range(len(rating)):
        difference = lp.price[lp.from_node[corridor]] - lp.price[lp.to_node[corridor]]
        per_circuit[corridor] = abs(difference) * (rating[corridor] + ROW_SLACK_MW)
    sum_by_option(effects, per_circuit, False, relief)
    for option in range(0 if effects.only_adds else len(relief)):
        relief[option] = rhs if effects.removes[option] else relief[option]
    return rhs
