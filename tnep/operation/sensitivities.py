"""What the hybrid LP says about the options that a stage needs.

That LP lets a candidate steer its flow. A real circuit carries what the angles across it dictate,
so one that looks cheap may do nothing, and one that the LP ignores may help by its impedance.
"""

import math

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import number_islands
from tnep.kernel.struct import FloatMatrix, IntMatrix, Struct
from tnep.model.arrays import Floats
from tnep.operation import hybrid
from tnep.operation.conditions import has_many_conditions
from tnep.operation.effects import sum_by_option
from tnep.operation.in_service import set_stage
from tnep.operation.problems import find_flows
from tnep.operation.state import BACKWARD, FORWARD, EvaluatorState

# Above this tolerance, so many plans use it that starting with the tolerant LP saves LPs.
LARGE_TOLERANCE_MW = 0.01
LATEST_WEIGHT = 0.5  # of the latest LP in `loading`; with more, prices swing from LP to LP


class Sensitivities(Struct):
    # The input
    markup: float  # on the price of a flow that a real circuit would not carry at all
    inertia: float  # the redispatch penalty per MW, which keeps the LP's changes local
    price: Floats  # by option: per MW on circuits that would be fully loaded
    # The result, by option
    fractional_units: Floats  # that the LP uses
    relief: Floats  # the share of the hybrid cost that one real unit would remove
    loading: FloatMatrix  # by corridor: that of one more circuit, FORWARD and BACKWARD


def new_sensitivities(state: EvaluatorState, markup: float, inertia: float) -> Sensitivities:
    price, units, relief = np.zeros((3, len(state.problem.units)))
    return Sensitivities(
        markup=markup,
        inertia=inertia,
        price=price,
        fractional_units=units,
        relief=relief,
        loading=np.ones((2, len(state.problem.in_service))),
    )


@jit
def find_initial_loading(state: EvaluatorState, result: Sensitivities, plan: IntMatrix) -> None:
    """Estimate `loading` from a power flow, before any hybrid LP."""
    set_stage(state, plan, 0)
    if find_flows(state, 0):
        _update_loading(state, result, 1.0)


@jit
def find_sensitivities(
    state: EvaluatorState,
    result: Sensitivities,
    plan: IntMatrix,
    stage: int,
    condition: int,
    cutoff: float,
) -> float:
    """Return the hybrid cost: zero if the stage is feasible, and infinite above `cutoff`."""
    problem, lp, idle = state.problem, state.lp, 1.0 / result.markup
    hybrid.set_addable(state, plan, stage)
    hybrid.credit_options(state, result.price)
    asked, credited = result.price, problem.credited_option
    for direction in range(2):
        price, loading = problem.candidate_price[direction], result.loading[direction]
        for corridor in state.network.lines.candidates:
            use = idle + (1.0 - idle) * loading[corridor] * loading[corridor]
            price[corridor] = hybrid.usable_price(asked[np.uint64(credited[corridor])] / use)
    problem.inertia, tolerant = result.inertia, state.network.tolerance > LARGE_TOLERANCE_MW
    cost = hybrid.solve_hybrid(state, stage, condition, tolerant, cutoff)
    problem.inertia = 0.0
    if cost == 0.0 and has_many_conditions(state, stage):
        return math.inf  # the two LPs disagree, at the very edge of the tolerance
    if cost == 0.0 or cost == math.inf:
        return cost

    _update_loading(state, result, LATEST_WEIGHT)
    for corridor in state.network.lines.candidates:
        spread = lp.price[lp.to_node[corridor]] - lp.price[lp.from_node[corridor]]
        relief = hybrid.flow_if_built(state, corridor) * spread / cost
        problem.scratch[corridor] = 0.0 if _joins_islands(state, corridor) else relief
    sum_by_option(state.network.effects, problem.scratch, True, result.relief)
    hybrid.credited_flows(state, result.fractional_units)
    for option in range(len(result.relief)):
        result.relief[option] = result.relief[option] if problem.addable_units[option] > 0 else 0.0
        result.fractional_units[option] /= state.network.effects.usable_mw[option]
    return cost


@jit
def _update_loading(state: EvaluatorState, result: Sensitivities, weight: float) -> None:
    number_islands(state.lp.factor, state.lp.factor.scratch)
    forward, backward = result.loading[FORWARD], result.loading[BACKWARD]
    for corridor in range(len(forward)):
        share = hybrid.flow_if_built(state, corridor) / state.network.lines.usable_mw[corridor]
        minimum = 1.0 if _joins_islands(state, corridor) else 0.0
        forward[corridor] += weight * (min(max(share, minimum), 1.0) - forward[corridor])
        backward[corridor] += weight * (min(max(-share, minimum), 1.0) - backward[corridor])


@inline
def _joins_islands(state: EvaluatorState, corridor: int) -> bool:
    """If so, the angles say nothing of its flow. `number_islands` must have been called."""
    lp, island = state.lp, state.lp.factor.scratch
    return bool(abs(island[lp.from_node[corridor]] - island[lp.to_node[corridor]]) > 0.5)
