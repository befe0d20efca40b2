"""What the hybrid LP says about the circuits that a stage lacks.

That LP lets a candidate steer its flow. A real circuit draws what the angles across it dictate, so
one that looks cheap may do nothing, and one that the LP passes over may help by its impedance.
"""

import math

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.factor import number_islands
from tnep.kernel.record import FloatMatrix, IntMatrix, Record
from tnep.model.system import Floats
from tnep.operation.conditions import has_many_conditions, set_stage
from tnep.operation.core import BACKWARD, FORWARD, Core
from tnep.operation.hybrid import flow_if_built, shortage, usable_price
from tnep.operation.problems import find_flows

# Above this tolerance, plans that use it are common enough to make the tolerant LP the fewer.
LARGE_TOLERANCE_MW = 0.01
NEWS = 0.5  # the latest LP's weight in `loading`; with more, prices swing from one LP to the next


class Advice(Record):
    # The question
    markup: float  # on the price of a flow that a real circuit would not draw at all
    inertia: float  # the price of a MW of redispatch, which keeps the LP's changes local
    capacity_mw: Floats
    price: Floats  # of a MW on a circuit that would be fully loaded
    # The answer, by corridor
    proposal: Floats  # the LP's fractional circuits
    relief: Floats  # the share of the shortage that one real circuit would remove
    loading: FloatMatrix  # the share of its rating that it would draw, FORWARD and BACKWARD


def new_advice(capacity_mw: Floats, markup: float, inertia: float) -> Advice:
    return Advice(
        markup=markup,
        inertia=inertia,
        capacity_mw=capacity_mw,
        loading=np.ones((2, len(capacity_mw))),
        **{name: np.zeros(len(capacity_mw)) for name in ("price", "proposal", "relief")},
    )


@jit
def survey(core: Core, advice: Advice, plan: IntMatrix) -> None:
    """The first `loading`, from a power flow."""
    set_stage(core, plan, 0)
    if find_flows(core, 0):
        _note_loading(core, advice, 1.0)


@jit
def advise(
    core: Core, advice: Advice, plan: IntMatrix, stage: int, condition: int, cutoff: float
) -> float:
    """The shortage in `condition`: zero if the stage is feasible, and infinite above `cutoff`."""
    problem, lp, idle = core.problem, core.lp, 1.0 / advice.markup
    for direction in range(2):
        price, loading = problem.candidate_price[direction], advice.loading[direction]
        for corridor in range(len(price)):
            use = idle + (1.0 - idle) * loading[corridor] * loading[corridor]
            price[corridor] = usable_price(advice.price[corridor] / use)
    problem.inertia = advice.inertia
    tolerant = core.network.tolerance > LARGE_TOLERANCE_MW
    short = shortage(core, plan, stage, condition, tolerant, cutoff)
    problem.inertia = 0.0
    if short == 0.0 and has_many_conditions(core, stage):
        return math.inf  # the two LPs disagree, at the very edge of the tolerance
    if short == 0.0 or short == math.inf:
        return short

    _note_loading(core, advice, NEWS)
    for corridor in range(len(advice.relief)):
        spread = lp.price[lp.to_node[corridor]] - lp.price[lp.from_node[corridor]]
        usable = problem.room[corridor] > 0 and not _joins_islands(core, corridor)
        advice.relief[corridor] = flow_if_built(core, corridor) * spread / short if usable else 0.0
        advice.proposal[corridor] = problem.candidate_flow[corridor] / advice.capacity_mw[corridor]
    return short


@jit
def _note_loading(core: Core, advice: Advice, weight: float) -> None:
    number_islands(core.lp.factor, core.lp.factor.scratch)
    forward, backward = advice.loading[FORWARD], advice.loading[BACKWARD]
    for corridor in range(len(forward)):
        drawn = flow_if_built(core, corridor) / advice.capacity_mw[corridor]
        least = 1.0 if _joins_islands(core, corridor) else 0.0
        forward[corridor] += weight * (min(max(drawn, least), 1.0) - forward[corridor])
        backward[corridor] += weight * (min(max(-drawn, least), 1.0) - backward[corridor])


@inline
def _joins_islands(core: Core, corridor: int) -> bool:
    """After `number_islands`. The angles then say nothing of its flow."""
    lp, island = core.lp, core.lp.factor.scratch
    return bool(abs(island[lp.from_node[corridor]] - island[lp.to_node[corridor]]) > 0.5)
