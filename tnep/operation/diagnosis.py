"""Why a run found no feasible plan, in words."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.model.result import LIMITS, UNSERVABLE
from tnep.model.system import Ints, Label, System
from tnep.operation.closest import closest_plan
from tnep.operation.conditions import can_happen
from tnep.operation.evaluation import Operation, evaluate_with, first_failures, operate
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.formulation import RELAXED
from tnep.operation.limits import find_room

MAX_BUSES_NAMED = 12
PROOF_SECONDS, HURRIED_SECONDS = 20.0, 0.5


def condition_name(system: System, stage: int, operation: Operation) -> str:
    """Such as "stage 2012, scenario dry, outage of 2-6"; empty where there is one condition."""
    parts = [f"stage {system.stages.labels[stage]}"] if len(system.stages) > 1 else []
    if operation.scenario is not None:
        parts.append(f"scenario {operation.scenario}")
    if operation.outage is not None:
        parts.append(_outage_name(system, operation.outage))
    elif operation.lost_unit is not None:
        parts.append(f"loss of generator {operation.lost_unit}")
    elif system.is_secured:
        parts.append("intact network")
        parts += [f"prepared for the {_outage_name(system, c)}" for c in operation.prepared_for[:1]]
    return ", ".join(parts)


def _outage_name(system: System, row: int) -> str:
    return f"outage of {system.corridor_name(row - 1)} (corridor {row})"


def _list_buses(amounts: dict[Label, float], limit: int | None) -> str:
    ranked = sorted(amounts.items(), key=lambda item: -item[1])
    named = [f"bus {bus} ({mw:.3f} MW)" for bus, mw in ranked[:limit]]
    if len(ranked) > len(named):
        named.append(f"{len(ranked) - len(named)} more")
    return ", ".join(named)


def shortfall(operation: Operation, limit: int | None = MAX_BUSES_NAMED) -> str:
    parts = []
    if operation.shed_by_bus:
        parts.append(f"load is shed at {_list_buses(operation.shed_by_bus, limit)}")
    if operation.stranded_by_bus:
        parts.append(
            f"minimum generation is stranded at {_list_buses(operation.stranded_by_bus, limit)}"
        )
    return "; ".join(parts) or "no dispatch keeps the line limits"


def _describe(system: System, stage: int, operation: Operation) -> str:
    where = condition_name(system, stage, operation)
    return f"{shortfall(operation)}{f' in {where}' if where else ''}"


def _prove_unservable(system: System, seconds: float) -> str | None:
    """Name a condition that fails even if all candidates carry any flow within their ratings."""
    is_strict = system.shedding_price is None
    # What fails with redispatch fails without it, unless only the intact network may shed.
    system = replace(system, redispatch=True) if is_strict else system
    evaluator = Evaluator(system, max_seconds=seconds)
    core, forced = evaluator.core, np.array(system.stages.min_new)
    for stage in range(len(forced)):
        core.problem.built[:] = system.corridors.existing + forced[: stage + 1].sum(axis=0)
        find_room(core.limits, forced, stage, core.problem.room)
        for condition in range(*core.network.conditions.stage_start[stage : stage + 2]):
            if not is_strict and not _is_certain(evaluator, condition):
                continue
            try:
                evaluator.poll()
                operation = operate(evaluator, RELAXED, condition)
            except Halted:
                return None
            if not system.allows(operation.shed_mw - 1e-4):
                reason = _describe(system, stage, operation)
                return f"{UNSERVABLE}: even with every candidate, {reason}."
    return None


def _is_certain(evaluator: Evaluator, condition: int) -> bool:
    """Whether every plan with the circuits at hand has this condition."""
    known = evaluator.core.network.conditions
    return can_happen(evaluator.core, known.scenario[condition], known.outage[condition])


class Diagnosis(NamedTuple):
    plan: Ints
    shed_mw: tuple[float, ...]
    text: str


def diagnose(run: Evaluator, stopped_by: str) -> Diagnosis:
    """The plan that comes closest, starting from the run's own, and why none is feasible.

    It keeps to the run's time. Once that is up, it settles for the first condition that fails.
    """
    system, plan, hurried = run.system, run.best_plan, stopped_by in ("interrupt", "max_seconds")
    most = HURRIED_SECONDS if hurried else PROOF_SECONDS

    def next_step() -> float:
        return min(most, run.grace_left / 2)

    verdict = proof = _prove_unservable(system, next_step()) if run.has_time_for_another else None
    closest = bool(proof) or stopped_by not in LIMITS
    if not closest:
        verdict = f"The run was stopped by {stopped_by} before it found a plan; there may be one."
    elif run.has_time_for_another:
        evaluator = Evaluator(system, max_seconds=next_step())
        nearest = closest_plan(evaluator, plan)
        if evaluator.history:  # found outside the count, so it is not the run's
            closest, verdict = False, "The search missed every feasible plan, but there is one."
        else:
            plan = nearest
    verdict = verdict or (
        f"{UNSERVABLE}, as the bounds prove."
        if stopped_by == "infeasible"
        else "No feasible plan was found, which does not prove that there is none."
    )
    operations: Sequence[Operation] = ()
    with suppress(Halted):
        if run.has_time_for_another and hurried:
            operations = first_failures(system, plan, min(most, run.grace_left))
        elif run.has_time_for_another:
            operations = evaluate_with(Evaluator(system, max_seconds=run.grace_left), plan).worst
    if not operations:
        return Diagnosis(plan, (np.inf,) * len(plan), verdict)
    shed_mw = tuple(operation.shed_mw for operation in operations)
    if closest:
        stage = int(np.argmax(shed_mw))
        verdict += f" With the closest plan found, {_describe(system, stage, operations[stage])}."
    return Diagnosis(plan, shed_mw, verdict)
