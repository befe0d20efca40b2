"""Each stage's hardest condition for the existing network, without the plan and with it."""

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


class StageViews(NamedTuple):
    before: View
    after: View


def stage_views(system: System, plan: Ints, existing: Evaluation) -> list[StageViews]:
    evaluator, nothing, views = Evaluator(system), np.zeros_like(plan), []

    def view(own: Ints, stage: int, condition: tuple[int, int]) -> View:
        operation = operation_in(evaluator, own, *condition)
        circuits, unreachable = system.corridors.existing + own[: stage + 1].sum(axis=0), 0.0
        if not system.allows(operation.shed_mw):
            operation, unreachable = served_in_full(system, circuits, operation)
        return View(operation, circuits, unreachable)

    for stage, worst in enumerate(existing.worst):
        condition = worst.condition
        if evaluator.operation and system.allows(worst.shed_mw):
            condition = most_congested(evaluator, nothing, stage), INTACT
        views.append(StageViews(view(nothing, stage, condition), view(plan, stage, condition)))
    return views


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
