"""Why each circuit: what happens without it."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from tnep.model.plan import Addition, to_rows
from tnep.model.system import Ints, System
from tnep.operation.evaluation import Evaluation
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import worst_operation
from tnep.report.plan import words

COLUMNS = [*Addition._fields, "line", "cost", "shed_without_mw", "shed_at", "worst_stage"]
COLUMNS += ["scenario", "outage", "verdict"]
_SAVINGS = ["saves_a_year", "saves_in_all"]


def circuits_table(
    system: System, plan: Ints, evaluation: Evaluation, seconds: float | None
) -> pd.DataFrame:
    """Rows that the time does not suffice for, the cheapest ones, have only their cost."""
    cells = np.argwhere(plan).tolist()
    rows: list[dict[str, Any]] = [
        row._asdict()
        | {"line": words.line_name(system, corridor), "verdict": "not examined in time"}
        | {"cost": row.circuits * system.circuit_cost[stage, corridor]}
        for row, (stage, corridor) in zip(to_rows(system, plan), cells, strict=True)
    ]
    evaluator = Evaluator(system, max_seconds=seconds)
    with contextlib.suppress(Halted):
        for row, cell in sorted(zip(rows, cells, strict=True), key=lambda pair: -pair[0]["cost"]):
            row |= _without_one(evaluator, plan, evaluation, *cell)
    return pd.DataFrame(rows, columns=COLUMNS + _SAVINGS * bool(system.economics))


def _without_one(
    evaluator: Evaluator, plan: Ints, evaluation: Evaluation, stage: int, corridor: int
) -> dict[str, Any]:
    system, less = evaluator.system, plan.copy()
    less[stage, corridor] -= 1
    later = [worst_operation(evaluator, less, own) for own in range(stage, len(plan))]
    worst_stage, worst = max(
        enumerate([*evaluation.worst[:stage], *later]), key=lambda pair: pair[1].shed_mw
    )
    found: dict[str, Any] = {"shed_without_mw": worst.shed_mw}
    if not system.allows(worst.shed_mw):
        is_early = system.allows(later[0].shed_mw)
        found |= {
            "shed_at": words.shed_at(worst),
            "worst_stage": system.stages.labels[worst_stage],
            "scenario": worst.scenario,
            "outage": words.limiting_outage(system, worst),
            "verdict": "needed in a later stage" if is_early else "needed",
        }
        if worst.shed_mw <= max(evaluation.shed_mw) + system.tolerance_mw:
            found["verdict"] = "the worst shedding is no less with it"
    elif evaluator.operation:
        extra = (
            evaluator.operation.congestion(less).cost - evaluator.operation.congestion(plan).cost
        )
        assert system.economics
        years = system.stages.weight[stage] * system.economics.operating_years[stage]
        in_its_stage = extra[system.scenarios.stage == stage].sum()
        found |= {"saves_a_year": in_its_stage / years if years else np.nan}
        found |= {"saves_in_all": extra.sum()}
        pays = extra.sum() >= system.circuit_cost[stage, corridor]
        found["verdict"] = "pays for itself" if pays else "does not pay"
    else:
        found["verdict"] = "not needed"
    if less[stage, corridor] < system.stages.min_new[stage, corridor]:
        found["verdict"] += "; forced by the stage limits"
    return found
