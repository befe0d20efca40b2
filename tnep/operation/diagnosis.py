"""Why a run found no feasible plan, in words."""

from collections.abc import Sequence

import numpy as np

from tnep.model.system import Label, System
from tnep.operation import problems
from tnep.operation.evaluation import Operation, operate
from tnep.operation.evaluator import Evaluator, Halted

MAX_BUSES_NAMED = 12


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


def prove_unservable(system: System, seconds: float) -> str | None:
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


def describe_failure(system: System, by_stage: Sequence[Operation]) -> str:
    """Where an infeasible plan sheds most."""
    stage = int(np.argmax([operation.shed_mw for operation in by_stage]))
    return _describe(system, stage, by_stage[stage])
