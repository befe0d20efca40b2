"""The hybrid LP (paper, 4.6): the circuits that a stage lacks carry any flow, at a price."""

import math

from tnep.kernel.compiled import inline, jit
from tnep.kernel.record import IntMatrix
from tnep.model.system import Floats
from tnep.operation import cache
from tnep.operation.conditions import failing_condition, has_many_conditions, set_stage
from tnep.operation.core import BACKWARD, FORWARD, NONE, Core
from tnep.operation.formulation import HYBRID, TOLERANT
from tnep.operation.limits import find_room
from tnep.operation.network import NORMAL
from tnep.operation.problems import solve

# No price may sink to the tie-break costs, or rise so far that round-off does.
LOWEST_PRICE, HIGHEST_PRICE = 1e-5, 100.0
TYPICAL_PRICE = 0.2  # of a MW on a candidate, whatever the unit of cost


@inline
def usable_price(price: float) -> float:
    return min(max(price, LOWEST_PRICE), HIGHEST_PRICE)


@jit
def set_prices(core: Core, price: Floats) -> None:
    """Of a MW on each corridor's candidates, for the hybrid LPs that follow."""
    each_way = core.problem.candidate_price
    for corridor in range(len(price)):
        each_way[FORWARD, corridor] = each_way[BACKWARD, corridor] = usable_price(price[corridor])


@jit
def condition_to_repair(core: Core, plan: IntMatrix, stage: int) -> int:
    """NONE if `stage` is feasible. A lone condition is left for the hybrid LP to judge."""
    if has_many_conditions(core, stage):
        return failing_condition(core, plan, stage)
    set_stage(core, plan, stage)
    verdicts = core.memory.verdicts
    if (
        cache.find(verdicts, stage, core.problem.built)
        and verdicts.shed_mw <= core.network.tolerance
    ):
        core.counts.cache_hits += 1
        return NONE
    return int(core.network.conditions.stage_start[stage])


@jit
def shortage(
    core: Core, plan: IntMatrix, stage: int, condition: int, tolerant: bool, cutoff: float
) -> float:
    """The price of the flows that `condition` needs on candidates: zero if it is feasible.

    The LP that allows no shedding is the faster, but takes a second where the tolerance could
    decide. `tolerant` goes to that one at once. A price above `cutoff` is given as infinite.
    """
    set_stage(core, plan, stage)
    find_room(core.limits, plan, stage, core.problem.room)
    price = solve(core, TOLERANT if tolerant else HYBRID, condition, cutoff, False)
    if not tolerant and 0.0 < price <= cutoff and not _beyond_tolerance(core, price):
        price = solve(core, TOLERANT, condition, cutoff, False)
    if price > cutoff:
        return math.inf
    # With inertia, the LP may buy a flow that redispatch could have spared.
    fails = core.problem.inertia == 0.0 and 2 * core.network.tie_break_total < price < math.inf
    if (price == 0.0 or fails) and not has_many_conditions(core, stage):
        verdicts = core.memory.verdicts
        if not cache.find(verdicts, stage, core.problem.built):
            cache.store(verdicts, 0.0 if price == 0.0 else math.inf, condition, False)
    return price


@inline
def _beyond_tolerance(core: Core, price: float) -> bool:
    """A MW shed saves at most its bus's dual, and that of the generator which backs off."""
    if core.directions.has_branched:  # the duals then speak for one branch only
        return False
    highest = 0.0
    for dual in core.lp.price:
        highest = max(highest, abs(dual))
    return 2 * core.network.tolerance * highest < price < math.inf


@jit
def largest_candidate_flow(core: Core) -> int:
    """The corridor that has it in the last hybrid LP."""
    flow, largest, chosen = core.problem.candidate_flow, 0.0, 0
    for corridor in range(len(flow)):
        if flow[corridor] > largest:
            largest, chosen = flow[corridor], corridor
    return chosen


@inline
def flow_if_built(core: Core, corridor: int) -> float:
    """What one more circuit would draw at the LP's angles, within its rating."""
    lp, lines = core.lp, core.network.lines
    difference = lp.angle[lp.from_node[corridor]] - lp.angle[lp.to_node[corridor]]
    drawn = lp.factor.pattern.susceptance[corridor] * (difference - lines.shift[corridor])
    return float(
        min(max(drawn, -lines.max_flow[NORMAL, corridor]), lines.max_flow[NORMAL, corridor])
    )
