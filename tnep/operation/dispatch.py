"""The cheapest dispatch of the intact network, hour after hour, and what its duals say."""

import math

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import number_islands
from tnep.kernel.record import Record
from tnep.model.system import ROUND_OFF_MW, Floats, Ints
from tnep.operation.core import Core
from tnep.operation.formulation import DISPATCH, SHEDDING
from tnep.operation.hybrid import flow_if_built
from tnep.operation.network import NORMAL
from tnep.operation.problems import solve

WIDEST_MARGIN_MW = 0.01


class Ledger(Record):
    """Of some scenarios, in their order, and by corridor, summed over them with their weights."""

    scenarios: Ints
    weight: Floats
    cost: Floats  # of an hour, without the fixed costs; infinite if there is no dispatch
    shed_mw: Floats
    variable_mw: Floats  # the output of the units that have a profile
    saving: Floats  # by one more circuit, to first order
    rent: Floats  # by one whose flow could be steered, which no real circuit exceeds


def new_ledger(scenarios: Ints, weight: Floats, corridors: int) -> Ledger:
    return Ledger(
        scenarios=scenarios,
        weight=weight,
        **{name: np.zeros(len(scenarios)) for name in ("cost", "shed_mw", "variable_mw")},
        **{name: np.zeros(corridors) for name in ("saving", "rent")},
    )


@jit
def dispatch(core: Core, scenario: int) -> float:
    """Returns the MW shed: without a price, the least possible. Infinite if nothing will do."""
    condition, problem = core.network.conditions.intact[scenario], core.problem
    problem.allowed_mw = 0.0
    shed_mw = solve(core, DISPATCH, condition, math.inf, False)
    if shed_mw < math.inf or core.network.prices.shedding < math.inf:
        return shed_mw
    least_mw, margin = solve(core, SHEDDING, condition, math.inf, False), ROUND_OFF_MW / 2
    while least_mw < math.inf and margin < WIDEST_MARGIN_MW:
        problem.allowed_mw = least_mw + margin
        if solve(core, DISPATCH, condition, math.inf, False) < math.inf:
            return least_mw
        margin *= 100
    return math.inf


@jit
def fill(core: Core, ledger: Ledger) -> None:
    """Dispatch its scenarios on `problem.built`."""
    prices, variables, start = core.network.prices, core.network.variables, core.problem.start
    up, down = core.lp.value[variables.up :], core.lp.value[variables.down :]
    for place in range(len(ledger.scenarios)):
        shed_mw = ledger.shed_mw[place] = dispatch(core, ledger.scenarios[place])
        if shed_mw == math.inf:
            ledger.cost[place] = math.inf
            continue
        cost, variable_mw = prices.shedding * shed_mw if prices.shedding < math.inf else 0.0, 0.0
        for block in range(len(prices.by_block)):
            output = start[block] + up[block] - down[block]
            cost += prices.by_block[block] * output
            variable_mw += prices.has_profile[block] * output
        ledger.cost[place], ledger.variable_mw[place] = cost, variable_mw
        if core.lp.bound > 0.0 or core.use_highs:  # else the merit order stands
            _add_savings(core, ledger, ledger.weight[place] * prices.typical)


@inline
def _add_savings(core: Core, ledger: Ledger, weight: float) -> None:
    lp, island = core.lp, core.lp.factor.scratch
    number_islands(lp.factor, island)
    for corridor in core.network.lines.candidates:
        start, end = lp.from_node[corridor], lp.to_node[corridor]
        spread = weight * (lp.price[end] - lp.price[start])
        rent = abs(spread) * core.network.lines.max_flow[NORMAL, corridor]
        joins_islands = abs(island[start] - island[end]) > 0.5
        ledger.rent[corridor] += rent
        ledger.saving[corridor] += rent if joins_islands else spread * flow_if_built(core, corridor)
