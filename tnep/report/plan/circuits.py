"""Why each circuit: what happens without it."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from tnep.model.plan import Addition, to_rows
from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import first_failure, worst_operation
from tnep.report.plan import words

COLUMNS = [*Addition._fields, "line", "cost", "shed_without_mw", "shed_at", "worst_stage"]
COLUMNS += ["scenario", "outage", "verdict"]
_SAVINGS = ["saves_a_year", "saves_in_all"]
NEEDED, NEEDED_LATER = "needed", "needed in a later stage"
NOT_EXAMINED, NOT_NEEDED, DOES_NOT_PAY = "not examined in time", "not needed", "does not pay"


def plan_table(system: System, plan: Ints) -> pd.DataFrame:
    return pd.DataFrame(_rows(system, plan), columns=[*Addition._fields, "line", "cost"])


def _rows(system: System, plan: Ints) -> list[dict[str, Any]]:
    return [
        row._asdict()
        | {"line": words.line_name(system, corridor), "verdict": NOT_EXAMINED}
        | {"cost": row.circuits * system.circuit_cost[stage, corridor]}
        for row, (stage, corridor) in zip(
            to_rows(system, plan), np.argwhere(plan).tolist(), strict=True
        )
    ]


def circuits_table(
    system: System, plan: Ints, evaluation: Evaluation, deadline: Deadline
) -> pd.DataFrame:
    """The dearest rows come first in time. One that is not reached lacks `shed_without_mw`."""
    rows = _rows(system, plan)
    cells = zip(rows, np.argwhere(plan).tolist(), strict=True)
    turns = sorted(cells, key=lambda pair: -pair[0]["cost"])
    with contextlib.suppress(Halted):
        evaluator = deadline.evaluator(system)
        # That a circuit is needed is found far sooner than how much would be shed without it.
        for row, (stage, corridor) in turns if evaluation.feasible else ():
            if failure := first_failure(evaluator, _without(plan, stage, corridor)):
                row["verdict"] = NEEDED if failure.stage == stage else NEEDED_LATER
        for row, cell in sorted(turns, key=lambda pair: pair[0]["verdict"] != NOT_EXAMINED):
            row |= _without_one(evaluator, plan, evaluation, *cell)
    return pd.DataFrame(rows, columns=COLUMNS + _SAVINGS * bool(system.economics))


def without_a_spare(system: System, plan: Ints, table: pd.DataFrame) -> tuple[float, Ints]:
    """The most that leaving out one circuit saves by the table, and the plan without it."""
    saved = system.circuit_cost[plan > 0] - np.asarray(table.get("saves_in_all", 0), float)
    saved = np.where(table.verdict.isin([NOT_NEEDED, DOES_NOT_PAY]), saved, 0)
    if not saved.any():
        return 0.0, plan
    return float(saved.max()), _without(plan, *np.argwhere(plan)[saved.argmax()])


def _without(plan: Ints, stage: int, corridor: int) -> Ints:
    less = plan.copy()
    less[stage, corridor] -= 1
    return less


def _without_one(
    evaluator: Evaluator, plan: Ints, evaluation: Evaluation, stage: int, corridor: int
) -> dict[str, Any]:
    system, less = evaluator.system, _without(plan, stage, corridor)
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
            "verdict": NEEDED_LATER if is_early else NEEDED,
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
        found["verdict"] = "pays for itself" if pays else DOES_NOT_PAY
    else:
        found["verdict"] = NOT_NEEDED
    if less[stage, corridor] < system.stages.min_new[stage, corridor]:
        found["verdict"] += "; forced by the stage limits"
    return found
