"""Single questions about a plan, to explain it. Their LPs belong to no run."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.model.system import Ints, Scenarios, Stages, System
from tnep.operation import conditions
from tnep.operation.core import NONE
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Operation, operate, usual_operation, worst_condition
from tnep.operation.evaluator import Evaluator
from tnep.operation.formulation import SHEDDING
from tnep.operation.network import INTACT
from tnep.operation.stress import loadings_after_outages


class Failure(NamedTuple):
    stage: int
    condition: int


def worst_operation(evaluator: Evaluator, plan: Ints, stage: int) -> Operation:
    """`plan` need not keep the stage limits."""
    return operate(evaluator, SHEDDING, worst_condition(evaluator, plan, stage, exact=True)[1])


def first_failure(evaluator: Evaluator, plan: Ints) -> Failure | None:
    """On a large network this is far quicker than finding how much is shed, and where."""
    for stage in range(len(plan)):
        shed_mw, condition = worst_condition(evaluator, plan, stage, exact=False)
        if not evaluator.system.allows(shed_mw):
            return Failure(stage, condition)
    return None


def operation_of(evaluator: Evaluator, plan: Ints, failure: Failure) -> Operation:
    evaluator.call(conditions.set_stage, np.array(plan, np.int64, order="C"), failure.stage)
    return operate(evaluator, SHEDDING, failure.condition)


def operation_in(
    evaluator: Evaluator, plan: Ints, scenario: int, outage: int = INTACT
) -> Operation:
    system = evaluator.system
    evaluator.call(conditions.set_stage, plan, system.scenarios.stage[scenario])
    if outage == INTACT:
        return usual_operation(evaluator, scenario)
    intact = evaluator.core.network.conditions.intact[scenario]
    return operate(evaluator, SHEDDING, intact + 1 + system.corrective_outages.index(outage))


class AfterOutage(NamedTuple):
    outage: int  # a corridor, or a unit counted on from those
    line: int | None  # the most loaded one before any redispatch
    loading: float  # its loading; infinite if the network splits, and NaN if a unit is lost
    redispatched: Operation | None  # None if the dispatch holds as it is


def outages_by_severity(
    system: System, plan: Ints, scenario: int, deadline: Deadline
) -> Iterator[AfterOutage]:
    """Those of the system or, if it is not N-1, of every circuit. Raises `Halted` at the limit."""
    evaluator, count = deadline.evaluator(system), len(system.corridors)
    fallbacks, intact = evaluator.fallbacks, operation_in(evaluator, plan, scenario)
    circuits = evaluator.core.problem.built.copy()
    loading, line, holds = np.full(count, np.nan), np.full(count, NONE), np.zeros(count, bool)
    if evaluator.has_kernel and fallbacks == evaluator.fallbacks and np.isfinite(intact.shed_mw):
        evaluator.call(loadings_after_outages, scenario, loading, line, holds)
    chosen = system.outages if system.security != "none" else range(count)
    standing = [outage for outage in chosen if circuits[outage]]
    standing.sort(key=lambda own: (-np.nan_to_num(loading[own]), -abs(intact.flow_mw[own])))

    alone = deadline.evaluator(_alone(system, scenario, circuits, standing))
    nothing_new = np.zeros((1, count), np.int64)
    for outage in alone.system.corrective_outages[len(standing) :]:
        yield AfterOutage(outage, None, np.nan, operation_in(alone, nothing_new, 0, outage))
    for outage in standing:
        is_safe = holds[outage] and not intact.shed_mw
        redispatched = None if is_safe else operation_in(alone, nothing_new, 0, outage)
        most_loaded = None if line[outage] == NONE else int(line[outage])
        yield AfterOutage(outage, most_loaded, loading[outage], redispatched)


def _alone(system: System, scenario: int, circuits: Ints, outages: list[int]) -> System:
    """One scenario with these circuits, and with redispatch after these outages."""
    data, blocks, none = system.scenarios, system.blocks, np.zeros((1, len(circuits)), np.int64)
    values = (mw[[scenario]] for mw in (data.demand_mw, data.gen_min_mw, data.gen_max_mw))
    return replace(
        system,
        corridors=replace(system.corridors, existing=circuits, max_new=none[0]),
        stages=Stages((1,), np.ones(1), none, none),
        scenarios=Scenarios((data.labels[scenario],), np.zeros(1, np.int64), *values),
        blocks=blocks and replace(blocks, factors=blocks.factors[:, [scenario]]),
        economics=None,
        outages=tuple(outages),
        redispatch=True,
    )
