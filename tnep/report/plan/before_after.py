"""Each stage's hardest condition, without the plan and with it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tnep.model.system import Ints, System
from tnep.operation.evaluation import Evaluation, Operation
from tnep.operation.evaluator import Evaluator
from tnep.operation.face import INTACT
from tnep.operation.overloads import served_in_full
from tnep.operation.what_if import operation_in
from tnep.report.diagram import FULL
from tnep.report.plan import words


class View(NamedTuple):
    """Where load is shed, the flows are those that would serve it all the same."""

    operation: Operation
    circuits: Ints  # that stand, by corridor, before any outage
    unreachable_mw: float  # what even those flows cannot serve
    fails: bool  # whether the network breaks the criteria here
    outage: int  # the one that has happened in those flows, as the evaluator numbers it


class StageViews(NamedTuple):
    before: View
    after: View


def stage_views(
    system: System, plan: Ints, existing: Evaluation, planned: Evaluation
) -> list[StageViews]:
    """A network that fails is seen where it fails most; else where the existing one is hardest."""
    evaluator, nothing, views = Evaluator(system), np.zeros_like(plan), []

    def view(own: Ints, stage: int, worst: Operation, otherwise: tuple[int, int]) -> View:
        fails = not system.allows(worst.shed_mw)
        operation = worst if fails else operation_in(evaluator, own, *otherwise)
        circuits, unreachable = system.corridors.existing + own[: stage + 1].sum(axis=0), 0.0
        outage = operation.condition[1]
        if not system.allows(operation.shed_mw):
            operation, unreachable = served_in_full(system, circuits, operation)
            if operation.prepared_for and not np.isnan(unreachable):
                outage = operation.prepared_for[0] - 1
        return View(operation, circuits, unreachable, fails, outage)

    for stage, worst in enumerate(existing.worst):
        condition = worst.condition
        if evaluator.operation and system.allows(worst.shed_mw):
            condition = most_congested(evaluator, nothing, stage), INTACT
        before = after = view(nothing, stage, worst, condition)
        if plan[: stage + 1].any():
            after = view(plan, stage, planned.worst[stage], condition)
        views.append(StageViews(before, after))
    return views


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
            worst, loading = evaluation.worst[stage], view.operation.loading
            row: dict[str, object] = {"stage": label, "network": network, "shed_mw": worst.shed_mw}
            row |= {"shed_at": words.shed_at(worst) if worst.shed_mw else ""}
            row |= {"scenario": worst.scenario if worst.shed_mw else None}
            row |= {"outage": words.limiting_outage(system, worst) if worst.shed_mw else ""}
            row |= {"overloaded": int((loading > FULL).sum()), "loading": loading.max(initial=0)}
            if evaluation.stage_costs:
                row |= evaluation.stage_costs[stage]._asdict()
            rows.append(row)
    return pd.DataFrame(rows)


def overloads_table(system: System, views: list[StageViews]) -> pd.DataFrame:
    rows = []
    for label, ((before, *_), (after, *_)) in zip(system.stages.labels, views, strict=True):
        for line in np.argsort(-before.loading, kind="stable").tolist():
            loadings, name = (
                (before.loading[line], after.loading[line]),
                words.line_name(system, line),
            )
            if max(loadings) > FULL:
                rows.append([label, line + 1, name, abs(before.flow_mw[line]), *loadings])
    columns = ["stage", "corridor", "line", "flow_mw", "loading_before", "loading_after"]
    return pd.DataFrame(rows, columns=columns)
