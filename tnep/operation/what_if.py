"""Single questions about a plan, to explain it. Their LPs belong to no run."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.contingency import INTACT, Contingency
from tnep.model.system import System
from tnep.model.time import Scenarios, Stages
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Operation, normal_operation, operate, worst_condition
from tnep.operation.evaluator import Evaluator
from tnep.operation.formulation import SHEDDING
from tnep.operation.in_service import set_stage
from tnep.operation.network import NONE
from tnep.operation.post_outage_loading import loadings_after_outages


class FailedCondition(NamedTuple):
    stage: int
    condition: int


def worst_operation(evaluator: Evaluator, plan: Ints, stage: int) -> Operation:
    """Operate a stage's worst condition. The plan need not keep the stage limits."""
    return operate(evaluator, SHEDDING, worst_condition(evaluator, plan, stage, exact=True)[1])


def first_failure(evaluator: Evaluator, plan: Ints) -> FailedCondition | None:
    """Find a condition that fails. On a large network this is far quicker than the worst."""
    for stage in range(len(plan)):
        shed_mw, condition = worst_condition(evaluator, plan, stage, exact=False)
        if not evaluator.system.allows(shed_mw):
            return FailedCondition(stage, condition)
    return None


def operation_of(evaluator: Evaluator, plan: Ints, failure: FailedCondition) -> Operation:
    evaluator.call(set_stage, np.array(plan, np.int64, order="C"), failure.stage)
    return operate(evaluator, SHEDDING, failure.condition)


def operation_in(
    evaluator: Evaluator, plan: Ints, scenario: int, lost: Contingency = INTACT
) -> Operation:
    system = evaluator.system
    evaluator.call(set_stage, plan, system.scenarios.stage[scenario])
    if lost == INTACT:
        return normal_operation(evaluator, scenario)
    intact = evaluator.state.network.conditions.intact[scenario]
    return operate(evaluator, SHEDDING, intact + 1 + system.corrective_contingencies.index(lost))


class AfterOutage(NamedTuple):
    contingency: Contingency
    line: int | None  # the most loaded one before any redispatch
    loading: float  # its loading; infinite if the network splits, NaN unless one circuit is lost
    redispatched: Operation | None  # None if no redispatch is needed


def outages_by_severity(
    system: System, plan: Ints, scenario: int, deadline: Deadline
) -> Iterator[AfterOutage]:
    """Yield the system's contingencies or, if it is not N-1, the outage of every circuit."""
    evaluator, count = deadline.evaluator(system), len(system.corridors)
    fallbacks, intact = evaluator.fallbacks, operation_in(evaluator, plan, scenario)
    circuits = system.in_service(plan, system.scenarios.stage[scenario])
    loading, line, is_fine = np.full(count, np.nan), np.full(count, NONE), np.zeros(count, bool)
    if evaluator.has_kernel and fallbacks == evaluator.fallbacks and np.isfinite(intact.shed_mw):
        evaluator.call(loadings_after_outages, scenario, loading, line, is_fine)
    chosen = system.outages if system.security != "none" else range(count)
    outages = [outage for outage in chosen if circuits[outage]]
    outages.sort(key=lambda lost: (-np.nan_to_num(loading[lost]), -abs(intact.flow_mw[lost])))

    single = deadline.evaluator(_one_scenario(system, scenario, circuits, outages))
    nothing_new = np.zeros((1, count), np.int64)
    for lost in single.system.corrective_contingencies[len(outages) :]:
        yield AfterOutage(lost, None, np.nan, operation_in(single, nothing_new, 0, lost))
    for outage in outages:
        lost, is_safe = Contingency((outage,)), is_fine[outage] and not intact.shed_mw
        redispatched = None if is_safe else operation_in(single, nothing_new, 0, lost)
        most_loaded = None if line[outage] == NONE else int(line[outage])
        yield AfterOutage(lost, most_loaded, loading[outage], redispatched)


def _one_scenario(system: System, scenario: int, circuits: Ints, outages: list[int]) -> System:
    """Return a system of one scenario with these circuits, and with these corrective outages."""
    data, blocks, none = system.scenarios, system.blocks, np.zeros((1, len(circuits)), np.int64)
    values = (mw[[scenario]] for mw in (data.demand_mw, data.gen_min_mw, data.gen_max_mw))
    return replace(
        system,
        corridors=replace(system.corridors, existing=circuits, max_new=none[0]),
        stages=Stages((1,), np.ones(1), none, none),
        scenarios=Scenarios((data.labels[scenario],), np.zeros(1, np.int64), *values),
        blocks=blocks and replace(blocks, factors=blocks.factors[:, [scenario]]),
        economics=None,
        given_decisions=None,
        outages=tuple(outages),
        redispatch=True,
    )
