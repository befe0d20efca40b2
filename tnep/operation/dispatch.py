"""The cheapest dispatch of the intact network, hour after hour, and what its duals say."""

import math

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import number_islands
from tnep.kernel.struct import Struct
from tnep.model.arrays import Floats, Ints
from tnep.model.system import ROUND_OFF_MW
from tnep.operation.formulation import DISPATCH, SHEDDING
from tnep.operation.hybrid import flow_if_built
from tnep.operation.network import NORMAL
from tnep.operation.problems import solve
from tnep.operation.state import EvaluatorState

WIDEST_MARGIN_MW = 0.01


class DispatchResults(Struct):
    """Results for each of some scenarios, and for each corridor, summed with their weights."""

    scenarios: Ints
    weight: Floats
    cost: Floats  # per hour, without the fixed costs; infinite if there is no dispatch
    shed_mw: Floats
    variable_mw: Floats  # the output of the generators that have a profile
    saving: Floats  # from one more circuit, to first order
    rent: Floats  # from one whose flow could be steered, which no real circuit exceeds


def new_results(scenarios: Ints, weight: Floats, corridors: int) -> DispatchResults:
    return DispatchResults(
        scenarios=scenarios,
        weight=weight,
        **{name: np.zeros(len(scenarios)) for name in ("cost", "shed_mw", "variable_mw")},
        **{name: np.zeros(corridors) for name in ("saving", "rent")},
    )


@jit
def dispatch(state: EvaluatorState, scenario: int) -> float:
    """Return the MW shed, which is the minimum unless it has a price. It may be infinite."""
    condition, problem = state.network.conditions.intact[scenario], state.problem
    problem.allowed_mw = 0.0
    shed_mw = solve(state, DISPATCH, condition, math.inf, False)
    if shed_mw < math.inf or state.network.prices.shedding < math.inf:
        return shed_mw
    minimum_mw, margin = solve(state, SHEDDING, condition, math.inf, False), ROUND_OFF_MW / 2
    while minimum_mw < math.inf and margin < WIDEST_MARGIN_MW:
        problem.allowed_mw = minimum_mw + margin
        if solve(state, DISPATCH, condition, math.inf, False) < math.inf:
            return minimum_mw
        margin *= 100
    return math.inf


@jit
def dispatch_all(state: EvaluatorState, results: DispatchResults) -> None:
    """Dispatch the results' scenarios on the circuits in service."""
    prices, variables, start = state.network.prices, state.network.variables, state.problem.start
    up, down = state.lp.value[variables.up :], state.lp.value[variables.down :]
    for index in range(len(results.scenarios)):
        shed_mw = results.shed_mw[index] = dispatch(state, results.scenarios[index])
        if shed_mw == math.inf:
            results.cost[index] = math.inf
            continue
        cost, variable_mw = prices.shedding * shed_mw if prices.shedding < math.inf else 0.0, 0.0
        for segment in range(len(prices.by_segment)):
            output = start[segment] + up[segment] - down[segment]
            cost += prices.by_segment[segment] * output
            variable_mw += prices.has_profile[segment] * output
        results.cost[index], results.variable_mw[index] = cost, variable_mw
        if state.lp.bound > 0.0 or state.use_highs:  # or else the merit order is optimal
            _add_savings(state, results, results.weight[index] * prices.typical)


@inline
def _add_savings(state: EvaluatorState, results: DispatchResults, weight: float) -> None:
    lp, island = state.lp, state.lp.factor.scratch
    number_islands(lp.factor, island)
    for corridor in state.network.lines.candidates:
        start, end = lp.from_node[corridor], lp.to_node[corridor]
        spread = weight * (lp.price[end] - lp.price[start])
        rent = abs(spread) * state.network.lines.max_flow[NORMAL, corridor]
        joins_islands = abs(island[start] - island[end]) > 0.5
        results.rent[corridor] += rent
        saving = rent if joins_islands else spread * flow_if_built(state, corridor)
        results.saving[corridor] += saving
