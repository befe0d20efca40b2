"""The merit order: the cheapest dispatch if no line had a limit. A DISPATCH problem starts there.

Generation always equals the demand, so taking the marginal price off every price changes the cost
by a constant. Every move away from the merit order then costs something, as the kernel needs.
"""

import math

from tnep.kernel.compiled import jit
from tnep.model.system import Floats
from tnep.operation.core import Core


@jit
def start_in_merit_order(core: Core, scenario: int) -> float:
    """Set `problem.start`, and return the marginal price.

    That is taken as zero where links have losses, since generation then differs from the demand.
    """
    prices, injections, start = core.network.prices, core.network.injections, core.problem.start
    least, most = injections.unit_min[scenario], injections.unit_max[scenario]
    missing, marginal = injections.open_mw[scenario], 0.0
    for block in range(len(prices.by_block)):
        start[block] = least[block]
    for link in range(len(prices.by_block), len(start)):
        start[link] = min(max(0.0, least[link]), most[link])
    ceiling = 0.0 if prices.has_losses else prices.shedding
    for block in prices.merit_order:
        marginal, room = prices.by_block[block], most[block] - least[block]
        if marginal >= ceiling:
            return ceiling
        if room >= missing and not prices.has_losses:
            start[block] = min(most[block], least[block] + max(missing, 0.0))
            return marginal
        start[block] = most[block]
        missing -= room
    return marginal if ceiling == math.inf else ceiling


@jit
def find_floors(core: Core, floor: Floats) -> None:
    """By scenario, what an hour costs at least, whatever is built. Solves no LP."""
    prices, injections, start = core.network.prices, core.network.injections, core.problem.start
    for scenario in range(len(floor)):
        marginal = start_in_merit_order(core, scenario)
        cost = marginal * injections.open_mw[scenario]
        for block in range(len(prices.by_block)):
            above_least = start[block] - injections.unit_min[scenario, block]
            cost += prices.by_block[block] * start[block] - marginal * above_least
        if prices.shedding == math.inf:
            cost -= max(marginal, 0.0) * core.network.tolerance
        floor[scenario] = cost
