"""The reduced LP (paper, 4.3): bounded injections, limited by line and island rows.

A variable moves between 0 and `upper` MW from one node to another. The first rows are the
corridors' angle differences, scaled to MW per circuit. Then come any *pairs*: one corridor's row
after the outage of another. The row of a root, at `first_island` plus its node, is that island's
surplus. No row is stored: each product with the matrix is one sparse solve, so memory grows with
the binding rows only.
"""

import numpy as np

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.factor import Factor, divide, eliminate, power_flow, substitute_back
from tnep.kernel.struct import Flags, FloatMatrix, Indices, Struct, indices
from tnep.model.arrays import Floats, Ints

MAX_ACTIVE_ROWS = 3000


class Pairs(Struct):
    """A pair's row is that of the `monitored` corridor plus a `share` of that of the `lost` one."""

    count: int
    monitored: Ints
    lost: Ints
    share: Floats


class LP(Struct):
    # The problem
    factor: Factor
    from_node: Indices
    to_node: Indices
    row_scale: Floats
    circuits: Ints
    pairs: Pairs
    first_island: int
    row_low: Floats
    row_high: Floats
    fixed_injection: Floats
    variable_count: int
    first_free: int  # the variables before it are fixed at zero
    source: Indices
    sink: Indices
    drawn: Floats  # MW taken from the source per unit
    delivered: Floats  # MW given to the sink per unit
    cost: Floats
    upper: Floats
    # The solution
    value: Floats
    injection: Floats
    surplus: Floats
    angle: Floats
    price: Floats
    bound: float
    # The basis: as many basic variables as active rows, which are at a limit
    has_basis: bool  # one that is worth resuming
    resumed: bool  # whether the last LP was solved from the basis before it
    basis_circuits: Ints  # the topology that it belongs to
    active_count: int
    active_row: Ints
    active_at: Floats
    active_side: Floats  # +1 at the lower limit, -1 at the upper, 0 for an equality
    is_active: Flags
    dual: Floats
    basic: Ints
    inverse: FloatMatrix  # basic variables × active rows
    reduced_cost: Floats
    side: Floats  # +1 at zero, -1 at the upper bound, 0 if basic or fixed
    # Work space
    slope: Floats  # each variable's entry in the pivot row
    ratio: Floats  # the dual step at which its reduced cost turns
    reach: Floats  # how much of the violation it covers by flipping to its other bound
    breakpoints: Indices
    by_row: Floats
    by_basic: Floats


def new_lp(
    factor: Factor,
    from_node: Indices,
    to_node: Indices,
    has_pairs: bool,
    **variables: Floats | Indices,
) -> LP:
    """Make an LP with `variables`: the arrays source, sink, drawn and delivered."""
    nodes, corridors, count = len(factor.roots), len(from_node), len(variables["source"])
    active = min(nodes + 1, MAX_ACTIVE_ROWS)
    pairs = (active + 2 * corridors) * has_pairs
    sizes = {
        **dict.fromkeys(["row_low", "row_high"], corridors + pairs + nodes),
        **dict.fromkeys(["fixed_injection", "injection", "surplus", "angle", "price"], nodes),
        **dict.fromkeys(["cost", "upper", "value", "reduced_cost", "side", "slope"], count),
        **dict.fromkeys(["active_at", "active_side", "dual", "by_row", "by_basic"], active),
        **dict.fromkeys(["ratio", "reach"], count),
    }
    return LP(
        factor=factor,
        from_node=from_node,
        to_node=to_node,
        row_scale=np.abs(factor.pattern.susceptance),
        circuits=np.zeros(corridors, np.int64),
        pairs=Pairs(
            monitored=np.zeros(pairs, np.int64),
            lost=np.zeros(pairs, np.int64),
            share=np.zeros(pairs),
        ),
        first_island=corridors + pairs,
        basis_circuits=np.zeros(corridors, np.int64),
        active_row=np.zeros(active, np.int64),
        is_active=np.zeros(corridors + pairs + nodes, np.bool_),
        basic=np.zeros(active, np.int64),
        inverse=np.zeros((active, active)),
        breakpoints=indices(np.zeros(count)),
        **variables,
        **{name: np.zeros(size) for name, size in sizes.items()},
    )


@inline
def pivot_work(lp: LP) -> int:
    """Estimate a pivot's work: a sparse solve, and a vectorised update of the dense inverse."""
    return len(lp.angle) + lp.active_count * lp.active_count // 32


@inline
def move(lp: LP, variable: int, step: float) -> None:
    lp.value[variable] += step
    lp.injection[lp.source[variable]] -= step * lp.drawn[variable]
    lp.injection[lp.sink[variable]] += step * lp.delivered[variable]


@inline
def marginal_value(lp: LP, variable: int) -> float:
    """Return what one unit of `variable` earns at the nodes' prices."""
    return float(
        lp.delivered[variable] * lp.price[lp.sink[variable]]
        - lp.drawn[variable] * lp.price[lp.source[variable]]
    )


@inline
def line_activity(lp: LP, row: int) -> float:
    return float(lp.row_scale[row] * (lp.angle[lp.from_node[row]] - lp.angle[lp.to_node[row]]))


@inline
def activity(lp: LP, row: int) -> float:
    """Return the value of `row` in the latest power flow."""
    pairs, pair = lp.pairs, row - len(lp.circuits)
    if pair < 0:
        return line_activity(lp, row)
    if row >= lp.first_island:
        return float(lp.surplus[row - lp.first_island])
    diverted = pairs.share[pair] * line_activity(lp, pairs.lost[pair])
    return float(line_activity(lp, pairs.monitored[pair]) + diverted)


@inline
def update_flows(lp: LP) -> None:
    copy_into(lp.surplus, lp.injection, len(lp.surplus))
    power_flow(lp.factor, lp.surplus, lp.angle)


@inline
def _price_line(lp: LP, row: int, weight: float) -> None:
    lp.price[lp.from_node[row]] += weight * lp.row_scale[row]
    lp.price[lp.to_node[row]] -= weight * lp.row_scale[row]


@jit
def price_nodes(lp: LP, weight: Floats, first: int) -> None:
    """Set `lp.price` to the sensitivity to injections of the weighted active rows from `first`."""
    price, active_row, corridors = lp.price, lp.active_row, len(lp.circuits)
    price[:] = 0.0
    any_line = False
    for index in range(first, lp.active_count):
        row = active_row[index]
        if row < corridors:
            any_line = True
            _price_line(lp, row, weight[index])
        elif row < lp.first_island:
            any_line, pairs, pair = True, lp.pairs, row - corridors
            _price_line(lp, pairs.monitored[pair], weight[index])
            _price_line(lp, pairs.lost[pair], weight[index] * pairs.share[pair])
    if any_line:
        eliminate(lp.factor, price)
        divide(lp.factor, price, price)
    for index in range(first, lp.active_count):
        if active_row[index] >= lp.first_island:
            price[active_row[index] - lp.first_island] += weight[index]
    substitute_back(lp.factor, price)


@jit
def lagrangian_bound(lp: LP, multiplier: Floats, cost_share: float) -> float:
    """Return a lower bound on `cost_share` times the optimum, valid for any multipliers.

    It trusts neither the basis nor its inverse, so it certifies what the simplex claims. With a
    share of zero, a positive bound proves that the LP is infeasible.
    """
    bound = 0.0
    for index in range(lp.active_count):
        row = lp.active_row[index]
        limit = lp.row_low[row] if multiplier[index] > 0.0 else lp.row_high[row]
        if np.isfinite(limit):
            bound += multiplier[index] * limit
        else:
            multiplier[index] = 0.0
    price_nodes(lp, multiplier, 0)
    price, fixed, cost, upper = lp.price, lp.fixed_injection, lp.cost, lp.upper
    for node in range(len(price)):
        bound -= price[node] * fixed[node]
    source, sink, drawn, delivered = lp.source, lp.sink, lp.drawn, lp.delivered
    for variable in range(np.uint64(lp.first_free), np.uint64(lp.variable_count)):
        earned = (
            delivered[variable] * price[sink[variable]] - drawn[variable] * price[source[variable]]
        )
        bound += min(0.0, cost_share * cost[variable] - earned) * upper[variable]
    return bound
