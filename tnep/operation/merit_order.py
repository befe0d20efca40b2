"""The merit order: the cheapest dispatch if no circuit had a limit. DISPATCH starts there.

Generation always equals the demand, so taking the marginal price off every price changes the cost
by a constant. Every move away from the merit order then costs something, as the kernel needs.
"""

import math

from tnep.kernel.compiled import jit
from tnep.model.arrays import Floats
from tnep.operation.state import EvaluatorState


@jit
def start_in_merit_order(state: EvaluatorState, scenario: int) -> float:
    """Set `problem.start`, and return the marginal price.

    That is taken as zero where links have losses, since generation then differs from the demand.
    """
    prices, injections, start = state.network.prices, state.network.injections, state.problem.start
    low, high = injections.output_min[scenario], injections.output_max[scenario]
    missing, marginal = injections.open_mw[scenario], 0.0
    for segment in range(len(prices.by_segment)):
        start[segment] = low[segment]
    for link in range(len(prices.by_segment), len(start)):
        start[link] = min(max(0.0, low[link]), high[link])
    max_price = 0.0 if prices.has_losses else prices.shedding
    for segment in prices.merit_order:
        marginal, margin = prices.by_segment[segment], high[segment] - low[segment]
        if marginal >= max_price:
            return max_price
        if margin >= missing and not prices.has_losses:
            start[segment] = min(high[segment], low[segment] + max(missing, 0.0))
            return marginal
        start[segment] = high[segment]
        missing -= margin
    return marginal if max_price == math.inf else max_price


@jit
def find_copper_plate_costs(state: EvaluatorState, hourly_cost: Floats) -> None:
    """Find what an hour of each scenario costs at least, whatever is built. This solves no LP."""
    prices, injections, start = state.network.prices, state.network.injections, state.problem.start
    for scenario in range(len(hourly_cost)):
        marginal = start_in_merit_order(state, scenario)
        cost = marginal * injections.open_mw[scenario]
        for segment in range(len(prices.by_segment)):
            above_minimum = start[segment] - injections.output_min[scenario, segment]
            cost += prices.by_segment[segment] * start[segment] - marginal * above_minimum
        if prices.shedding == math.inf:
            cost -= max(marginal, 0.0) * state.network.tolerance
        hourly_cost[scenario] = cost
