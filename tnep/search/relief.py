"""What one hybrid LP says about an infeasible topology: which circuits would help, and how much."""

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation.compiled import jit
from tnep.operation.conditions import NONE
from tnep.operation.factor import substitute_back
from tnep.operation.network import Network
from tnep.search.construction import (
    condition_to_repair,
    has_many_conditions,
    set_prices,
    solve_hybrid,
)


@jit
def advise(
    network: Network, plan: Ints, stage: int, price: Floats, kind: int, relief: Floats
) -> float:
    """The shortage of `stage`: zero if it is feasible, infinite if nothing can help.

    Otherwise `network.candidate_flow` holds the LP's own proposal, and `relief` the share of the
    shortage that one more circuit would remove at the LP's duals and angles. The proposal lets
    candidates steer their flows; the relief counts only the flow that a real circuit would draw.
    """
    condition = condition_to_repair(network, plan, stage)
    if condition == NONE:
        return 0.0
    set_prices(network, price)
    shortage = solve_hybrid(network, plan, stage, condition, kind)
    if shortage == 0.0 and has_many_conditions(network, stage):
        return np.inf  # the two LPs disagree, at the very edge of the tolerance
    if shortage == 0.0 or np.isinf(shortage):
        return shortage

    lp = network.lp
    island, factor = lp.surplus, lp.factor
    island[:] = 0.0
    for number in range(factor.root_count):
        island[factor.roots[number]] = number
    substitute_back(factor, island)
    from_node, to_node, angle, dual = lp.from_node, lp.to_node, lp.angle, lp.price
    susceptance, shift, max_flow = factor.susceptance, network.shift, network.max_flow[0]
    for corridor in range(len(relief)):
        start, end = from_node[corridor], to_node[corridor]
        drawn = susceptance[corridor] * (angle[start] - angle[end] - shift[corridor])
        drawn = min(max(drawn, -max_flow[corridor]), max_flow[corridor])
        usable = network.room[corridor] > 0 and abs(island[start] - island[end]) < 0.5
        relief[corridor] = drawn * (dual[end] - dual[start]) / shortage if usable else 0.0
    return shortage
