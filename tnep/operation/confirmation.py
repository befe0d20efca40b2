"""What a run's feasible plan sheds and costs: computed afresh, or recalled if time is up.

Going through all operating conditions again may take as long as the search had.
"""

from contextlib import suppress

from tnep.model.arrays import Ints
from tnep.model.result import StageCost
from tnep.operation import cache, conditions
from tnep.operation.evaluation import costs_by_stage, shedding_by_stage
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.in_service import set_stage


def confirmed_shedding(run: Evaluator, plan: Ints) -> tuple[float, ...]:
    """Return the load shedding of each stage, in MW."""
    if (known := _recall_shedding(run, plan)) is None:
        return shedding_by_stage(run.system, plan, after=run)
    if run.has_time_for_another:
        with suppress(Halted):
            return shedding_by_stage(run.system, plan, after=run, seconds=run.grace_left)
    return known


def confirmed_costs(run: Evaluator, plan: Ints) -> tuple[StageCost, ...] | None:
    """Return each stage's costs, or None if the run never had the time to dispatch a plan."""
    if (known := run.operating_costs.recall_by_stage(plan)) is None and run.history:
        return costs_by_stage(run.system, plan)
    if run.has_time_for_another:
        with suppress(Halted):
            return costs_by_stage(run.system, plan, seconds=run.grace_left)
    return known


def _recall_shedding(run: Evaluator, plan: Ints) -> tuple[float, ...] | None:
    """Return None for a lone condition, which a hybrid LP may have judged without the amount."""
    state, shed_mw = run.state, []
    for stage in range(len(plan)):
        set_stage(state, plan, stage)
        is_known = cache.find(state.memory.cache, stage, state.problem.in_service)
        if not (is_known and conditions.has_many_conditions(state, stage)):
            return None
        shed_mw.append(round(state.memory.cache.shed_mw, 7))
    return tuple(shed_mw)
