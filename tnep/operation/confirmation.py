"""What a run's feasible plan sheds and costs: computed afresh, or recalled if its time is up.

Going through all conditions again may take as long as the search had.
"""

from contextlib import suppress

from tnep.model.result import StageCost
from tnep.model.system import Ints
from tnep.operation import cache, conditions
from tnep.operation.evaluation import costs_by_stage, shedding_by_stage
from tnep.operation.evaluator import Evaluator, Halted


def confirmed_shedding(run: Evaluator, plan: Ints) -> tuple[float, ...]:
    """By stage."""
    if (known := _recall_shedding(run, plan)) is None:
        return shedding_by_stage(run.system, plan, after=run)
    if run.has_time_for_another:
        with suppress(Halted):
            return shedding_by_stage(run.system, plan, after=run, seconds=run.grace_left)
    return known


def confirmed_costs(run: Evaluator, plan: Ints) -> tuple[StageCost, ...] | None:
    """Empty where only investment counts. None if the run never had the time to cost a plan."""
    if not run.operation:
        return ()
    if (known := run.operation.recall_by_stage(plan)) is None and run.history:
        return costs_by_stage(run.system, plan)
    if run.has_time_for_another:
        with suppress(Halted):
            return costs_by_stage(run.system, plan, seconds=run.grace_left)
    return known


def _recall_shedding(run: Evaluator, plan: Ints) -> tuple[float, ...] | None:
    """None for a lone condition, whose verdict may come from a hybrid LP and lack the amount."""
    core, shed_mw = run.core, []
    for stage in range(len(plan)):
        conditions.set_stage(core, plan, stage)
        is_known = cache.find(core.memory.verdicts, stage, core.problem.built)
        if not (is_known and conditions.has_many_conditions(core, stage)):
            return None
        shed_mw.append(round(core.memory.verdicts.shed_mw, 7))
    return tuple(shed_mw)
