"""Why a run found no feasible plan, in words."""

import numpy as np

from tnep.model.system import Ints, Label, System
from tnep.operation import problems
from tnep.operation.evaluation import Operation, evaluate_array, first_failures, operate
from tnep.operation.evaluator import Evaluator, Halted

MAX_BUSES_NAMED = 12
PROOF_SECONDS, HURRIED_SECONDS = 20.0, 0.5


def condition_name(system: System, stage: int, operation: Operation) -> str:
    """Such as "stage 2012, scenario dry, outage of 2-6"; empty where there is one condition."""
    parts = [f"stage {system.stages.labels[stage]}"] if len(system.stages) > 1 else []
    if operation.scenario is not None:
        parts.append(f"scenario {operation.scenario}")
    if operation.outage is not None:
        name = system.corridor_name(operation.outage - 1)
        parts.append(f"outage of {name} (corridor {operation.outage})")
    elif system.security != "none":
        parts.append("intact network")
    return ", ".join(parts)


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
    evaluator = Evaluator(system, max_seconds=seconds)
    network, stages = evaluator.network, system.stages
    for stage in range(len(stages)):
        forced = stages.min_new[: stage + 1].sum(axis=0)
        most = system.corridors.max_new - stages.min_new[stage + 1 :].sum(axis=0)
        network.built[:] = system.corridors.existing + forced
        network.room[:] = np.minimum(most, stages.max_new[: stage + 1].sum(axis=0)) - forced
        for condition in range(*network.stage_start[stage : stage + 2]):
            try:
                evaluator.poll()
                operation = operate(evaluator, problems.RELAXED, condition)
            except Halted:
                return None
            if not system.allows(operation.shed_mw - 1e-4):
                reason = _describe(system, stage, operation)
                return f"No plan can serve this system: even with every candidate, {reason}."
    return None


def diagnose(
    system: System, plan: Ints, hurried: bool, proved: bool
) -> tuple[tuple[float, ...], str]:
    """The shedding of the plan that a run is left with, and why it found none better.

    A `hurried` run is out of time, and settles for the first condition that fails.
    """
    try:
        operations = (
            first_failures(system, plan, HURRIED_SECONDS)
            if hurried
            else evaluate_array(system, plan).worst
        )
    except Halted:
        return (np.inf,) * len(plan), "The run was stopped before it found a feasible plan."
    shed_mw = tuple(operation.shed_mw for operation in operations)
    if proof := _prove_unservable(system, HURRIED_SECONDS if hurried else PROOF_SECONDS):
        return shed_mw, proof
    stage = int(np.argmax(shed_mw))
    verdict = (
        "No plan can serve this system, as the MILP proves"
        if proved
        else "No feasible plan was found"
    )
    return (
        shed_mw,
        f"{verdict}. With the plan shown, {_describe(system, stage, operations[stage])}.",
    )
