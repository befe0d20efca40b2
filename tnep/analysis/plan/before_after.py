"""Each stage's hardest operating condition, without the plan and with it."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.model.contingency import Contingency
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation, Operation
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.overloads import served_in_full
from tnep.operation.what_if import operation_in

FULL_LOADING = 1 + 1e-4  # a higher loading is an overload


class View(NamedTuple):
    """A network in one operating condition. If it sheds load, its flows ignore the ratings."""

    operation: Operation
    circuits: Ints  # in service on each corridor, before any outage
    unreachable_mw: float  # load that even such flows cannot serve; NaN if they were not found
    fails: bool  # whether the network breaks the criteria here
    contingency: Contingency  # the assets that are out of service in these flows

    @property
    def unconstrained_loading(self) -> Floats:
        """Each corridor's loading with all load served, or NaN if those flows were not found."""
        return self.operation.loading * (np.nan if np.isnan(self.unreachable_mw) else 1)


class StageViews(NamedTuple):
    before: View | None  # None if there was no time for the existing network
    after: View


def stage_views(
    system: System, plan: Ints, existing: Evaluation | None, planned: Evaluation, deadline: Deadline
) -> list[StageViews]:
    """View a network where it sheds most or, if it is feasible, where the existing one is worst."""
    nothing, views = np.zeros_like(plan), []
    pairs: list[tuple[Operation | None, Operation]] = [(None, worst) for worst in planned.worst]
    if existing:
        with contextlib.suppress(Halted):
            pairs = list(_operations(deadline.evaluator(system), plan, existing, planned))
    for stage, (before, after) in enumerate(pairs):
        share = deadline.share(1 / (len(plan) - stage))
        view = _view(system, plan, stage, after, share)
        first = _view(system, nothing, stage, before, share) if before and before != after else None
        views.append(StageViews(view if before is after else first, view))
    return views


def _operations(
    evaluator: Evaluator, plan: Ints, existing: Evaluation, planned: Evaluation
) -> Iterator[tuple[Operation, Operation]]:
    system, nothing = evaluator.system, np.zeros_like(plan)
    for stage, (before, after) in enumerate(zip(existing.worst, planned.worst, strict=True)):
        if system.economics and system.allows(before.shed_mw):
            before = operation_in(evaluator, nothing, most_congested(evaluator, nothing, stage))
        condition = before.scenario_index, before.contingency
        is_same = condition == (after.scenario_index, after.contingency)
        if not plan[: stage + 1].any():
            after = before
        elif system.allows(after.shed_mw) and (system.economics or not is_same):
            after = operation_in(evaluator, plan, *condition)
        yield before, after


def _view(system: System, plan: Ints, stage: int, operation: Operation, deadline: Deadline) -> View:
    circuits, outage = system.in_service(plan, stage), operation.contingency
    if system.allows(operation.shed_mw):
        return View(operation, circuits, 0.0, False, outage)
    unreachable_mw = np.nan
    if deadline.left:
        operation, unreachable_mw = served_in_full(system, circuits, operation, deadline.left)
    if operation.prepared_for and not np.isnan(unreachable_mw):
        outage = Contingency((operation.prepared_for[0] - 1,))
    return View(operation, circuits, unreachable_mw, True, outage)


def critical_stage(views: list[StageViews]) -> int:
    """Return the stage in which the plan sheds the most load, or the last if it is feasible."""
    failing = {n: after.operation.shed_mw for n, (_, after) in enumerate(views) if after.fails}
    return max(failing, key=failing.__getitem__, default=len(views) - 1)


def most_congested(evaluator: Evaluator, plan: Ints, stage: int) -> int:
    """Return the stage's scenario in which congestion adds the most to the operating cost."""
    scenarios = np.flatnonzero(evaluator.system.scenarios.stage == stage)
    return int(scenarios[evaluator.operating_costs.congestion(plan).cost[scenarios].argmax()])
