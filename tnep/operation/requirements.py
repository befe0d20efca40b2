"""What every plan that builds on a given one must add, as linear inequalities.

Take the circuits that stand, under both of Kirchhoff's laws, and let further ones carry any flow
within their ratings. Every operating point of every larger plan is one of that network. So for any
multipliers on its rows, its Lagrangian gives

    sum over corridors of  |difference of the nodal prices| x rating x further circuits  >=  need.

This holds whatever the multipliers are. The LP only proposes them; its costs, tie-breaks and basis
play no part in the claim.
"""

import math

import numpy as np

from tnep.kernel import warm_start
from tnep.kernel.compiled import inline, jit
from tnep.kernel.lp import lagrangian_bound, marginal_value
from tnep.kernel.record import Record
from tnep.kernel.simplex import FEASIBILITY_MW
from tnep.kernel.warm_start import Bases, put_aside, take_up
from tnep.model.system import Floats, Ints
from tnep.operation.core import BACKWARD, FORWARD, NONE, Core
from tnep.operation.formulation import HYBRID, PARTIAL, RESERVE, TOLERANT
from tnep.operation.hybrid import usable_price
from tnep.operation.network import EMERGENCY, INTACT, NORMAL
from tnep.operation.problems import solve

ALL_ROWS, RAY = -1, -2  # in place of a part
SOLVED, CUT_OFF, UNSOLVABLE = range(3)
# The evaluator lets each row be this far off, and sums are this inexact.
ROW_SLACK_MW, ROUND_OFF = 10 * FEASIBILITY_MW, 1e-11


@inline
def first_condition(core: Core, stage: int) -> int:
    return int(core.network.conditions.stage_start[stage])


def new_bases(core: Core) -> Bases:
    """Room for the basis of each condition."""
    return warm_start.new_bases(core.lp, len(core.network.conditions.outage))


@inline
def _solve_from(core: Core, bases: Bases, kind: int, condition: int, cutoff: float) -> int:
    take_up(core.lp, bases, condition)
    fallbacks, core.memory.is_taken_up = core.counts.fallbacks, True
    optimum = solve(core, kind, condition, cutoff, False)
    core.memory.is_taken_up = False
    if core.host.halted or core.use_highs or fallbacks < core.counts.fallbacks:
        return NONE
    return UNSOLVABLE if optimum == math.inf else CUT_OFF if optimum > cutoff else SOLVED


@jit
def relax(core: Core, condition: int, standing: Ints, further: Floats, bases: Bases) -> int:
    """Shed least with `standing` new circuits, and `further` ones, which may be fractions.

    Returns how many parts its prices have for `requirement`, or NONE if it has no prices.
    """
    problem, outage = core.problem, core.network.conditions.outage[condition]
    existing = core.network.lines.existing
    if INTACT < outage < len(standing) and existing[outage] + standing[outage] == 0:
        return NONE
    for corridor in range(len(standing)):
        problem.built[corridor] = existing[corridor] + standing[corridor]
        problem.further[corridor] = further[corridor]
    status = _solve_from(core, bases, PARTIAL, condition, math.inf)
    if status == SOLVED:
        put_aside(core.lp, bases, condition)
    return NONE if status == NONE else core.lp.held_count


def most_flow(core: Core) -> Floats:
    """By corridor: what a circuit in the intact network can carry at the very most."""
    return np.array(core.network.lines.most_flow[NORMAL])


class Offer(Record):
    """By corridor: new circuits that stand, room for further ones, and the price of each."""

    standing: Ints
    room: Ints
    price: Floats


@jit
def buy_flows(
    core: Core, stage: int, offer: Offer, bases: Bases, cutoff: float, tolerant: bool
) -> int:
    """The hybrid LP of the stage's first condition, from its basis. NONE if it has no prices."""
    problem, lines = core.problem, core.network.lines
    existing, rating = lines.existing, lines.most_flow[NORMAL]
    built, room, price = problem.built, problem.room, problem.candidate_price
    standing, offered, asked = offer.standing, offer.room, offer.price
    for corridor in range(len(built)):
        built[corridor] = existing[corridor] + standing[corridor]
        room[corridor] = offered[corridor]
    for corridor in range(len(built)):
        per_mw = asked[corridor] / (rating[corridor] + ROW_SLACK_MW)
        price[FORWARD, corridor] = price[BACKWARD, corridor] = usable_price(per_mw)
    kind = TOLERANT if tolerant else HYBRID
    return _solve_from(core, bases, kind, first_condition(core, stage), cutoff)


@inline
def keep_flows(core: Core, stage: int, bases: Bases, further: Floats) -> None:
    """After `buy_flows` has SOLVED: keep its basis, and give its flows in circuits."""
    put_aside(core.lp, bases, first_condition(core, stage))
    flow, rating = core.problem.candidate_flow, core.network.lines.max_flow[NORMAL]
    for corridor in range(len(further)):
        further[corridor] = flow[corridor] / (rating[corridor] + ROW_SLACK_MW)


@jit
def requirement(core: Core, part: int, relief: Floats) -> float:
    """After `relax` or `buy_flows`: the need, with each corridor's `relief` a circuit, or zero.

    The prices are those of ALL_ROWS, the RAY of an LP that is UNSOLVABLE, or the `part` that one
    shortage or further flow causes. That mostly concerns one region, and so rounds better.
    """
    lp, variables = core.lp, core.network.variables
    if part >= 0 and lp.basic[part] < variables.shed:
        return 0.0
    multiplier, weight = lp.by_row, 0.0
    source = lp.by_row if part == RAY else lp.dual if part == ALL_ROWS else lp.inverse[part]
    for place in range(lp.held_count):
        multiplier[place] = source[place]
        weight += abs(multiplier[place])
    lp.row_low[RESERVE] = -math.inf  # the tolerance is taken off below
    lp.variable_count = variables.shed  # only generators and links are free to help
    need = lagrangian_bound(lp, multiplier, 0.0)
    lp.variable_count = variables.end
    if not need > 0.0:
        return 0.0

    dearest, turnover = 0.0, 0.0
    for load in range(variables.shed, variables.stranded):
        dearest = max(dearest, lp.price[lp.sink[load]] - lp.price[lp.source[load]])
    if core.problem.kind == HYBRID:  # its generators cannot back off for load that is shed
        backing_off = 0.0
        for unit in range(variables.down, variables.shed):
            backing_off = max(backing_off, marginal_value(lp, unit))
        dearest += backing_off
    for node in range(len(lp.price)):
        turnover += abs(lp.price[node] * lp.fixed_injection[node])
    is_intact = core.network.conditions.outage[core.problem.condition] == INTACT
    rating = core.network.lines.most_flow[NORMAL if is_intact else EMERGENCY]
    for corridor in range(len(relief)):
        difference = lp.price[lp.from_node[corridor]] - lp.price[lp.to_node[corridor]]
        relief[corridor] = abs(difference) * (rating[corridor] + ROW_SLACK_MW)
    slack = ROW_SLACK_MW * (weight + dearest) + ROUND_OFF * turnover
    return max(0.0, need - core.network.tolerance * dearest - slack)
