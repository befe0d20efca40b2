"""What every plan that builds on a given one must add, as linear inequalities.

Take the circuits that stand, under both of Kirchhoff's laws, and let further ones carry any flow
within their ratings. Every operating point of every larger plan is one of that network. So for any
multipliers on its rows, its Lagrangian gives

    sum over corridors of  |difference of the nodal prices| x rating x further circuits  >=  need.

This holds whatever the multipliers are. The LP only proposes them; its costs, tie-breaks and basis
play no part in the claim.
"""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.lp import lagrangian_bound
from tnep.kernel.simplex import FEASIBILITY_MW
from tnep.model.system import Floats, Ints
from tnep.operation.core import NONE, Core
from tnep.operation.formulation import PARTIAL
from tnep.operation.network import EMERGENCY, INTACT, NORMAL
from tnep.operation.problems import solve

ALL_ROWS = -1
# The evaluator lets each row be this far off, and sums are this inexact.
ROW_SLACK_MW, ROUND_OFF = 10 * FEASIBILITY_MW, 1e-11


@inline
def first_condition(core: Core, stage: int) -> int:
    return int(core.network.conditions.stage_start[stage])


@jit
def relax(core: Core, condition: int, standing: Ints, further: Floats) -> int:
    """Shed least with `standing` new circuits, and `further` ones, which may be fractions.

    Returns how many parts its prices have for `requirement`, or NONE if it has no prices.
    """
    problem, outage = core.problem, core.network.conditions.outage[condition]
    existing = core.network.lines.existing
    if core.use_highs or (outage != INTACT and existing[outage] + standing[outage] == 0):
        return NONE
    for corridor in range(len(standing)):
        problem.built[corridor] = existing[corridor] + standing[corridor]
        problem.further[corridor] = further[corridor]
    fallbacks = core.counts.fallbacks
    solve(core, PARTIAL, condition, math.inf, False)
    return NONE if core.host.halted or fallbacks < core.counts.fallbacks else core.lp.held_count


@jit
def requirement(core: Core, part: int, relief: Floats) -> float:
    """After `relax`: the need, with each corridor's `relief` a circuit. It may be zero.

    The prices are those of ALL_ROWS, or the `part` that one shortage or one further flow causes.
    That mostly concerns one region, and so gains more from rounding.
    """
    lp, variables = core.lp, core.network.variables
    if part != ALL_ROWS and lp.basic[part] < variables.shed:
        return 0.0
    multiplier, weight = lp.by_row, 0.0
    for place in range(lp.held_count):
        multiplier[place] = lp.dual[place] if part == ALL_ROWS else lp.inverse[part, place]
        weight += abs(multiplier[place])
    lp.variable_count = variables.shed  # only generators and links are free to help
    need = lagrangian_bound(lp, multiplier, 0.0)
    lp.variable_count = variables.end
    if not need > 0.0:
        return 0.0

    dearest, turnover = 0.0, 0.0
    for load in range(variables.shed, variables.stranded):
        dearest = max(dearest, lp.price[lp.sink[load]] - lp.price[lp.source[load]])
    for node in range(len(lp.price)):
        turnover += abs(lp.price[node] * lp.fixed_injection[node])
    is_intact = core.network.conditions.outage[core.problem.condition] == INTACT
    rating = core.network.lines.most_flow[NORMAL if is_intact else EMERGENCY]
    for corridor in range(len(relief)):
        difference = lp.price[lp.from_node[corridor]] - lp.price[lp.to_node[corridor]]
        relief[corridor] = abs(difference) * (rating[corridor] + ROW_SLACK_MW)
    slack = ROW_SLACK_MW * (weight + dearest) + ROUND_OFF * turnover
    return max(0.0, need - core.network.tolerance * dearest - slack)
