"""How far demand can grow before the plan fails, and what other demands would cost."""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

from tnep.analysis.plan.findings import Findings, FoundBy
from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Operation
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import FailedCondition, first_failure, operation_of
from tnep.search.auxiliary_search import Outcome, cheapest_of, search_near, try_to_prove

STEP, MAX_STEPS = 0.001, 4096  # growth is tried up to about five times the demand
DEMAND_CHANGES = (-0.1, 0.1, 0.2)
WITH_GENERATION = (False, True)  # demand grows alone, and then together with generation


class Headroom(NamedTuple):
    with_generation: bool
    growth: float  # a share of the demand; NaN if the plan fails without any growth
    failure: Operation | None = None  # what fails just beyond it; None if nothing was found to
    lacks_generation: bool = False  # whether demand then exceeds all generation together


def find_headroom(system: System, plan: Ints, deadline: Deadline) -> list[Headroom]:
    """Return as many results as time allows. Load shedding at a price counts as a failure."""
    system, results = replace(system, economics=None), []
    with contextlib.suppress(Halted):
        for with_generation in WITH_GENERATION:
            results.append(_bisect(system, plan, with_generation, deadline))
    return results


def _bisect(system: System, plan: Ints, with_generation: bool, deadline: Deadline) -> Headroom:
    """Bisection assumes that a plan which fails at one demand fails at every higher demand."""

    def failure_at(steps: int) -> tuple[Evaluator, FailedCondition] | None:
        grown = system.scaled(1 + steps * STEP, 1 + steps * STEP * with_generation)
        failure = first_failure(evaluator := deadline.evaluator(grown), plan)
        return failure and (evaluator, failure)

    def headroom(growth: float, evaluator: Evaluator, failure: FailedCondition) -> Headroom:
        operation, data = operation_of(evaluator, plan, failure), evaluator.system.scenarios
        deficit_mw = (data.demand_mw - data.gen_max_mw)[operation.scenario_index].sum()
        return Headroom(with_generation, growth, operation, not system.allows(deficit_mw))

    if first := failure_at(0):
        return headroom(math.nan, *first)
    feasible, infeasible = 0, 16
    while not (first := failure_at(infeasible)):
        if infeasible >= MAX_STEPS:
            return Headroom(with_generation, infeasible * STEP)
        feasible, infeasible = infeasible, 4 * infeasible
    while infeasible - feasible > 1:
        if earlier := failure_at(middle := (feasible + infeasible) // 2):
            infeasible, first = middle, earlier
        else:
            feasible = middle
    return headroom(feasible * STEP, *first)


def search_other_demands(findings: Findings, start: Ints, deadline: Deadline) -> list[Outcome]:
    """Search briefly from `start` for each of `DEMAND_CHANGES`. Generation changes in step."""
    systems, results = [findings.system.scaled(1 + c, 1 + c) for c in DEMAND_CHANGES], []
    for done, system in enumerate(systems):
        share = deadline.share(1 / (len(systems) - done + 0.5))
        result = proof = try_to_prove(system, share.share(0.5))
        if not proof.is_proved:
            near = search_near(system, start, share)
            result = near if near.cost <= proof.cost else proof
            result = result._replace(ran_out=proof.ran_out or near.ran_out)
        results.append(result)

    # A plan that was made for one demand may be the best that is known for another.
    plans = [result.plan for result in results if result.cost < math.inf]
    if not findings.is_proved:
        cheapest = cheapest_of(findings.system, plans, findings.cost, deadline)
        findings.offer(cheapest, FoundBy.OTHER_DEMAND)
    for index, (system, result) in enumerate(zip(systems, results, strict=True)):
        if not result.is_proved:
            cheapest = cheapest_of(system, [start, *plans], result.cost, deadline)
            if cheapest.cost < result.cost:
                results[index] = result._replace(cost=cheapest.cost, plan=cheapest.plan)
    return results
