"""The outages that hurt the planned network most."""

import contextlib

import numpy as np
import pandas as pd

from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation
from tnep.operation.evaluator import Halted
from tnep.operation.what_if import AfterOutage, outages_by_severity
from tnep.report.plan import words
from tnep.report.plan.before_after import most_congested

FEW_SCENARIOS = 4  # a stage
COLUMNS = ["stage", "scenario", "outage", "most_loaded", "loading_at_once", "loading", "shed_mw"]


def telling_scenarios(
    system: System, plan: Ints, evaluation: Evaluation, deadline: Deadline
) -> list[int]:
    """All of a stage that has few; else its worst, its peak and its most congested."""
    chosen = set[int]()
    for stage, worst in enumerate(evaluation.worst):
        own = np.flatnonzero(system.scenarios.stage == stage)
        peak = own[system.scenarios.demand_mw[own].sum(axis=1).argmax()]
        chosen |= (
            set(own.tolist()) if len(own) <= FEW_SCENARIOS else {worst.condition[0], int(peak)}
        )
    if system.economics and len(chosen) < len(system.scenarios):
        evaluator = deadline.evaluator(system)
        chosen |= {most_congested(evaluator, plan, stage) for stage in range(len(plan))}
    return sorted(chosen)


def outages_table(
    system: System, plan: Ints, scenarios: list[int], deadline: Deadline
) -> pd.DataFrame:
    """A row an outage and stage, the worst first. `attrs["is_whole"]` is false if time ran out."""
    rows, finished = [], 0
    for place, scenario in enumerate(scenarios):
        stage = system.stages.labels[system.scenarios.stage[scenario]]
        share = deadline.share(1 / (len(scenarios) - place))
        with contextlib.suppress(Halted):
            for found in outages_by_severity(system, plan, scenario, share):
                rows.append(
                    [found.outage, stage, system.scenarios.labels[scenario], *_cells(system, found)]
                )
            finished += 1
    table = pd.DataFrame(rows, columns=["position", *COLUMNS])
    table = table.sort_values(["shed_mw", "loading_at_once"], ascending=False, kind="stable")
    table = table.drop_duplicates(["position", "stage"])[COLUMNS].reset_index(drop=True)
    table.attrs["is_whole"] = finished == len(scenarios)
    return table


def _cells(system: System, found: AfterOutage) -> list[object]:
    line = "" if found.line is None else words.line_name(system, found.line)
    line = "the network splits" if np.isinf(found.loading) else line
    at_once, then = np.nan_to_num(found.loading, nan=np.nan, posinf=np.nan), found.redispatched
    loading, shed_mw = (then.loading.max(initial=0), then.shed_mw) if then else (at_once, 0.0)
    return [words.outage_name(system, found.outage), line, at_once, loading, shed_mw]
