"""Why each circuit: what happens without it."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from tnep.model.plan import Addition, to_rows
from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation, Operation
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import Shedding, operation_of, worst_shedding
from tnep.report.plan import words

COLUMNS = [*Addition._fields, "line", "cost", "shed_without_mw", "shed_at", "worst_stage"]
COLUMNS += ["scenario", "outage", "verdict"]
_SAVINGS = ["saves_a_year", "saves_in_all"]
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
    """Rows that the time does not suffice for, the cheapest ones, have only their cost."""
    rows, cells = _rows(system, plan), np.argwhere(plan).tolist()
    slow = []  # where there is no dispatch, naming the buses waits until every row has its verdict
    with contextlib.suppress(Halted):
        evaluator = deadline.evaluator(system)
        for row, cell in sorted(zip(rows, cells, strict=True), key=lambda pair: -pair[0]["cost"]):
            less = plan.copy()
            less[tuple(cell)] -= 1
            later = [worst_shedding(evaluator, less, own) for own in range(cell[0], len(plan))]
            row |= _verdict(evaluator, plan, less, evaluation, later)
            worst, earlier = max(later, key=lambda own: own.shed_mw), evaluation.shed_mw[: cell[0]]
            if max(earlier, default=-1) >= worst.shed_mw:
                stage = int(np.argmax(earlier))
                row |= _where(system, stage, evaluation.worst[stage])
            elif worst.shed_mw == np.inf:
                slow.append((row, less, worst))
            elif not system.allows(worst.shed_mw):
                row |= _where(system, worst.stage, operation_of(evaluator, less, worst))
        for row, less, worst in slow:
            row |= _where(system, worst.stage, operation_of(evaluator, less, worst))
    return pd.DataFrame(rows, columns=COLUMNS + _SAVINGS * bool(system.economics))


def without_a_spare(system: System, plan: Ints, table: pd.DataFrame) -> tuple[float, Ints]:
    """The most that leaving out one circuit saves by the table, and the plan without it."""
    saved = system.circuit_cost[plan > 0] - np.asarray(table.get("saves_in_all", 0), float)
    saved = np.where(table.verdict.isin([NOT_NEEDED, DOES_NOT_PAY]), saved, 0)
    less = plan.copy()
    if saved.any():
        less[tuple(np.argwhere(plan)[saved.argmax()])] -= 1
    return float(saved.max(initial=0)), less


def _where(system: System, stage: int, worst: Operation) -> dict[str, Any]:
    if system.allows(worst.shed_mw):
        return {}
    return {
        "shed_at": words.shed_at(worst),
        "worst_stage": system.stages.labels[stage],
        "scenario": worst.scenario,
        "outage": words.limiting_outage(system, worst),
    }


def _verdict(
    evaluator: Evaluator, plan: Ints, less: Ints, evaluation: Evaluation, later: list[Shedding]
) -> dict[str, Any]:
    """`later` is what the plan `less` sheds, from the stage in which it lacks a circuit."""
    system, (stage, corridor) = evaluator.system, np.argwhere(plan - less)[0]
    shed_mw = max([*evaluation.shed_mw[:stage], *(own.shed_mw for own in later)])
    found: dict[str, Any] = {"shed_without_mw": shed_mw}
    if not system.allows(shed_mw):
        is_early = system.allows(later[0].shed_mw)
        found["verdict"] = "needed in a later stage" if is_early else "needed"
        if shed_mw <= max(evaluation.shed_mw) + system.tolerance_mw:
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
