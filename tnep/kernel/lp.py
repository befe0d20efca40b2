"""The reduced LP (paper, 4.3): bounded injections, limited by line and island rows.

A variable moves between 0 and `upper` MW from one node to another. The first rows are the
corridors' angle differences, scaled to MW a circuit. Then come any *pairs*: one of those after the
outage of another. The row of a root, at `first_island` plus its node, is that island's surplus. No
row is stored: each product with the matrix is one sparse solve, so memory grows with the binding
rows only.
"""

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import Factor, divide, eliminate, power_flow, substitute_back
from tnep.kernel.record import Flags, FloatMatrix, Indices, Record, indices
from tnep.model.system import Floats, Ints

MAX_HELD_ROWS = 3000


class Pairs(Record):
    """A pair's row is that of the `monitored` corridor plus a `share` of that of the `lost` one."""

    count: int
    monitored: Ints
    lost: Ints
    share: Floats


class LP(Record):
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
    # The basis: as many basic variables as rows held at a limit
    has_basis: bool  # one that is worth resuming
    resumed: bool  # whether the last LP was solved from the basis before it
    basis_circuits: Ints  # the topology that it belongs to
    held_count: int
    held_row: Ints
    held_at: Floats
    held_side: Floats  # +1 at the lower limit, -1 at the upper, 0 for an equality
    is_held: Flags
    dual: Floats
    basic: Ints
    inverse: FloatMatrix  # basic variables x held rows
    reduced_cost: Floats
    side: Floats  # +1 at zero, -1 at the upper bound, 0 if basic or fixed
    # Work space
    slope: Floats  # each variable's entry in the pivot row
    ratio: Floats  # the dual step at which its reduced cost turns
    reach: Floats  # how much of the shortfall it covers by flipping to its other bound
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
    """An LP with `variables`: the arrays source, sink, drawn and delivered."""
    nodes, corridors, count = len(factor.roots), len(from_node), len(variables["source"])
    held = min(nodes + 1, MAX_HELD_ROWS)
    pairs = (held + 2 * corridors) * has_pairs
    sizes = {
        **dict.fromkeys(["row_low", "row_high"], corridors + pairs + nodes),
        **dict.fromkeys(["fixed_injection", "injection", "surplus", "angle", "price"], nodes),
        **dict.fromkeys(["cost", "upper", "value", "reduced_cost", "side", "slope"], count),
        **dict.fromkeys(["held_at", "held_side", "dual", "by_row", "by_basic"], held),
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
        held_row=np.zeros(held, np.int64),
        is_held=np.zeros(corridors + pairs + nodes, np.bool_),
        basic=np.zeros(held, np.int64),
        inverse=np.zeros((held, held)),
        breakpoints=indices(np.zeros(count)),
        **variables,
        **{name: np.zeros(size) for name, size in sizes.items()},
    )


@inline
def pivot_work(lp: LP) -> int:
    """For `note_work`: a sparse solve, and an update of the dense inverse, which vectorises."""
    return len(lp.angle) + lp.held_count * lp.held_count // 32


@inline
def move(lp: LP, variable: int, step: float) -> None:
    lp.value[variable] += step
    lp.injection[lp.source[variable]] -= step * lp.drawn[variable]
    lp.injection[lp.sink[variable]] += step * lp.delivered[variable]


@inline
def marginal_value(lp: LP, variable: int) -> float:
    """What one unit of `variable` earns at the nodes' prices."""
    return float(
        lp.delivered[variable] * lp.price[lp.sink[variable]]
        - lp.drawn[variable] * lp.price[lp.source[variable]]
    )


@inline
def line_activity(lp: LP, row: int) -> float:
    return float(lp.row_scale[row] * (lp.angle[lp.from_node[row]] - lp.angle[lp.to_node[row]]))


@inline
def activity(lp: LP, row: int) -> float:
    """The value of `row` in the latest power flow."""
    pairs, pair = lp.pairs, row - len(lp.circuits)
    if pair < 0:
        return line_activity(lp, row)
    if row >= lp.first_island:
        return float(lp.surplus[row - lp.first_island])
    diverted = pairs.share[pair] * line_activity(lp, pairs.lost[pair])
    return float(line_activity(lp, pairs.monitored[pair]) + diverted)


@inline
def update_flows(lp: LP) -> None:
    surplus, injection = lp.surplus, lp.injection
    for node in range(len(surplus)):
        surplus[node] = injection[node]
    power_flow(lp.factor, surplus, lp.angle)


@inline
def _price_line(lp: LP, row: int, weight: float) -> None:
    lp.price[lp.from_node[row]] += weight * lp.row_scale[row]
    lp.price[lp.to_node[row]] -= weight * lp.row_scale[row]


@jit
def price_nodes(lp: LP, weight: Floats, first: int) -> None:
    """Set `lp.price` to the sensitivity to injections of the weighted held rows from `first`."""
    price, held_row, corridors = lp.price, lp.held_row, len(lp.circuits)
    for node in range(len(price)):
        price[node] = 0.0
    any_line = False
    for place in range(first, lp.held_count):
        row = held_row[place]
        if row < corridors:
            any_line = True
            _price_line(lp, row, weight[place])
        elif row < lp.first_island:
            any_line, pairs, pair = True, lp.pairs, row - corridors
            _price_line(lp, pairs.monitored[pair], weight[place])
            _price_line(lp, pairs.lost[pair], weight[place] * pairs.share[pair])
    if any_line:
        eliminate(lp.factor, price)
        divide(lp.factor, price, price)
    for place in range(first, lp.held_count):
        if held_row[place] >= lp.first_island:
            price[held_row[place] - lp.first_island] += weight[place]
    substitute_back(lp.factor, price)


@jit
def lagrangian_bound(lp: LP, multiplier: Floats, cost_share: float) -> float:
    """A lower bound on `cost_share` times the optimum, valid for any multipliers.

    It trusts neither the basis nor its inverse, so it certifies what the simplex claims. With a
    share of zero, a positive bound proves that the LP is infeasible.
    """
    bound = 0.0
    for place in range(lp.held_count):
        row = lp.held_row[place]
        limit = lp.row_low[row] if multiplier[place] > 0.0 else lp.row_high[row]
        if np.isfinite(limit):
            bound += multiplier[place] * limit
        else:
            multiplier[place] = 0.0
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
