"""Each stage's hardest condition, without the plan and with it."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from tnep.model.system import Floats, Ints, System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation, Operation
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.face import INTACT
from tnep.operation.overloads import served_in_full
from tnep.operation.what_if import operation_in
from tnep.report.diagram import FULL
from tnep.report.plan import words


class View(NamedTuple):
    """Where load is shed, the flows are those that would serve it all the same."""

    operation: Operation
    circuits: Ints  # that stand, by corridor, before any outage
    unreachable_mw: float  # what even those flows cannot serve; NaN if they were not found
    fails: bool  # whether the network breaks the criteria here
    outage: int  # the one that has happened in those flows, as the evaluator numbers it

    @property
    def loading_in_full(self) -> Floats:
        """With all load served; NaN if those flows were not found."""
        return self.operation.loading * (np.nan if np.isnan(self.unreachable_mw) else 1)


class StageViews(NamedTuple):
    before: View | None  # None if there was no time for the existing network
    after: View


def stage_views(
    system: System, plan: Ints, existing: Evaluation | None, planned: Evaluation, deadline: Deadline
) -> list[StageViews]:
    """A network that fails is seen where it fails most; else where the existing one is hardest."""
    nothing, views = np.zeros_like(plan), []
    shown: list[tuple[Operation | None, Operation]] = [(None, worst) for worst in planned.worst]
    if existing:
        with contextlib.suppress(Halted):
            shown = list(_operations(deadline.evaluator(system), plan, existing, planned))
    for stage, (before, after) in enumerate(shown):
        share = deadline.share(1 / (len(plan) - stage))
        view = _view(system, plan[: stage + 1], after, share)
        if before is after:
            views.append(StageViews(view, view))
        else:
            views.append(
                StageViews(_view(system, nothing, before, share) if before else None, view)
            )
    return views


def _operations(
    evaluator: Evaluator, plan: Ints, existing: Evaluation, planned: Evaluation
) -> Iterator[tuple[Operation, Operation]]:
    allows, nothing = evaluator.system.allows, np.zeros_like(plan)
    for stage, (before, after) in enumerate(zip(existing.worst, planned.worst, strict=True)):
        condition = before.condition
        if evaluator.operation and allows(before.shed_mw):
            condition = most_congested(evaluator, nothing, stage), INTACT
            before = operation_in(evaluator, nothing, *condition)
        if not plan[: stage + 1].any():
            after = before
        elif allows(after.shed_mw) and (evaluator.operation or after.condition != condition):
            after = operation_in(evaluator, plan, *condition)
        yield before, after


def _view(system: System, built: Ints, operation: Operation, deadline: Deadline) -> View:
    circuits, outage = system.corridors.existing + built.sum(axis=0), operation.condition[1]
    if system.allows(operation.shed_mw):
        return View(operation, circuits, 0.0, False, outage)
    unreachable = np.nan
    if deadline.left:
        operation, unreachable = served_in_full(system, circuits, operation, deadline.left)
    if operation.prepared_for and not np.isnan(unreachable):
        outage = operation.prepared_for[0] - 1
    return View(operation, circuits, unreachable, True, outage)


def first_shown(views: list[StageViews]) -> int:
    """The stage in which the plan fails most or, if it never does, the last."""
    failing = {n: after.operation.shed_mw for n, (_, after) in enumerate(views) if after.fails}
    return max(failing, key=failing.__getitem__, default=len(views) - 1)


def most_congested(evaluator: Evaluator, plan: Ints, stage: int) -> int:
    """The scenario in which the network adds most to the cost of operation."""
    assert evaluator.operation
    own = np.flatnonzero(evaluator.system.scenarios.stage == stage)
    return int(own[evaluator.operation.congestion(plan).cost[own].argmax()])


def before_after_table(
    system: System, views: list[StageViews], existing: Evaluation, planned: Evaluation
) -> pd.DataFrame:
    rows = []
    for stage, label in enumerate(system.stages.labels):
        sides = (
            ("existing", existing, views[stage].before),
            ("planned", planned, views[stage].after),
        )
        for network, evaluation, view in sides:
            worst = evaluation.worst[stage]
            row: dict[str, object] = {"stage": label, "network": network, "shed_mw": worst.shed_mw}
            row |= {"shed_at": words.shed_at(worst) if worst.shed_mw else ""}
            row |= {"scenario": worst.scenario if worst.shed_mw else None}
            row |= {"outage": words.limiting_outage(system, worst) if worst.shed_mw else ""}
            row |= {"overloaded": None, "loading": None}
            if view and not np.isnan(view.unreachable_mw):
                loading = view.operation.loading
                row |= {"overloaded": (loading > FULL).sum(), "loading": loading.max(initial=0)}
            if evaluation.stage_costs:
                row |= evaluation.stage_costs[stage]._asdict()
            rows.append(row)
    return pd.DataFrame(rows)


def overloads_table(system: System, views: list[StageViews]) -> pd.DataFrame:
    rows = []
    for label, (before, after) in zip(system.stages.labels, views, strict=True):
        then = after.loading_in_full
        first = before.loading_in_full if before else np.full(len(then), np.nan)
        flow_mw = np.where(np.isnan(first), np.nan, abs((before or after).operation.flow_mw))
        lines = np.flatnonzero(np.fmax(first, then) > FULL).tolist()
        # What the plan leaves overloaded matters most.
        lines.sort(key=lambda line: (0, -then[line]) if then[line] > FULL else (1, -first[line]))
        rows += [
            [label, line + 1, words.line_name(system, line), flow_mw[line], first[line], then[line]]
            for line in lines
        ]
    columns = ["stage", "corridor", "line", "flow_mw", "loading_before", "loading_after"]
    return pd.DataFrame(rows, columns=columns)


def shedding_table(system: System, failing: list[tuple[int, Operation]]) -> pd.DataFrame:
    """For these stages and conditions, the buses that shed, the most first."""
    position = {label: bus for bus, label in enumerate(system.buses)}
    rows = [
        [system.stages.labels[stage], words.bus_name(system, position[label]), shed_mw]
        for stage, operation in failing
        for label, shed_mw in sorted(operation.shed_by_bus.items(), key=lambda item: -item[1])
    ]
    return pd.DataFrame(rows, columns=["stage", "bus", "shed_mw"])
