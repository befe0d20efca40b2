"""Why a run found no feasible plan, in words."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Ints, Label
from tnep.model.result import LIMITS, DiagnosisKind, StopReason
from tnep.model.system import System
from tnep.operation.evaluation import Operation, evaluate_with, first_failures, operate
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.formulation import RELAXED
from tnep.operation.hybrid import set_addable
from tnep.operation.in_service import can_happen
from tnep.operation.least_shedding import least_shedding_plan

MAX_BUSES_NAMED = 12
PROOF_SECONDS, INTERRUPTED_SECONDS = 20.0, 0.5
UNSERVABLE = "No plan can serve this system"


def condition_name(system: System, stage: int, operation: Operation) -> str:
    """Return a name such as "stage 2012, scenario dry"; empty if there is only one condition."""
    parts = [f"stage {system.stages.labels[stage]}"] if len(system.stages) > 1 else []
    if operation.scenario is not None:
        parts.append(f"scenario {operation.scenario}")
    corridors, generators = operation.contingency
    parts += [_outage_name(system, corridor + 1) for corridor in corridors]
    parts += [f"loss of generator {system.unit_names[generator]}" for generator in generators]
    if system.has_contingencies and not corridors and not generators:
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


def describe_shedding(operation: Operation, limit: int | None = MAX_BUSES_NAMED) -> str:
    parts = []
    if operation.shed_by_bus:
        parts.append(f"load is shed at {_list_buses(operation.shed_by_bus, limit)}")
    if buses := operation.stranded_by_bus:
        parts.append(f"minimum generation cannot be delivered from {_list_buses(buses, limit)}")
    return "; ".join(parts) or "no dispatch keeps the circuits within their limits"


def _describe(system: System, stage: int, operation: Operation) -> str:
    where = condition_name(system, stage, operation)
    return f"{describe_shedding(operation)}{f' in {where}' if where else ''}"


def _prove_unservable(system: System, seconds: float) -> str | None:
    """Name a condition that fails even if all candidates carry any flow within their ratings."""
    if not system.decisions.effects.only_adds:  # removing a circuit may help more than any flow
        return None
    is_strict = system.shedding_price is None
    # What fails with redispatch fails without it, unless only the intact network may shed.
    system = replace(system, redispatch=True) if is_strict else system
    evaluator = Evaluator(system, max_seconds=seconds)
    state = evaluator.state
    for stage in range(len(system.stages)):
        set_addable(state, system.empty_plan(), stage)
        for condition in range(*state.network.conditions.stage_start[stage : stage + 2]):
            if not is_strict and not can_happen(state, condition):  # not every plan has it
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


class Diagnosis(NamedTuple):
    plan: Ints
    shed_mw: tuple[float, ...]
    text: str
    kind: DiagnosisKind


def diagnose(run: Evaluator, stopped_by: str) -> Diagnosis:
    """Find the plan that sheds least, starting from the run's own, and say why none is feasible.

    It keeps to the run's time. Once that is up, it reports the first condition that fails.
    """
    system, plan = run.system, run.best_plan
    is_interrupted = stopped_by in (StopReason.INTERRUPT, StopReason.MAX_SECONDS)
    max_seconds = INTERRUPTED_SECONDS if is_interrupted else PROOF_SECONDS

    def next_step() -> float:
        return min(max_seconds, run.grace_left / 2)

    proof = _prove_unservable(system, next_step()) if run.has_time_for_another else None
    if not proof and stopped_by == StopReason.INFEASIBLE:
        proof = f"{UNSERVABLE}, as the bounds prove."
    text = proof or "No feasible plan was found, which does not prove that there is none."
    kind = DiagnosisKind.INFEASIBLE if proof else DiagnosisKind.NO_PLAN_FOUND
    if not (sheds_least := bool(proof) or stopped_by not in LIMITS):
        text = f"The run was stopped by {stopped_by} before it found a plan; there may be one."
    elif run.has_time_for_another:
        evaluator = Evaluator(system, max_seconds=next_step())
        least_shedding = least_shedding_plan(evaluator, plan)
        if evaluator.history:  # found outside the count, so it is not the run's
            text = "The search missed every feasible plan, but there is one."
            sheds_least, kind = False, DiagnosisKind.NO_PLAN_FOUND
        else:
            plan = least_shedding
    operations: Sequence[Operation] = ()
    with suppress(Halted):
        if run.has_time_for_another and is_interrupted:
            operations = first_failures(system, plan, min(max_seconds, run.grace_left))
        elif run.has_time_for_another:
            operations = evaluate_with(Evaluator(system, max_seconds=run.grace_left), plan).worst
    shed_mw = tuple(operation.shed_mw for operation in operations) or (np.inf,) * len(plan)
    if operations and sheds_least:
        stage = int(np.argmax(shed_mw))
        text += f" With the closest plan found, {_describe(system, stage, operations[stage])}."
    return Diagnosis(plan, shed_mw, text, kind)
