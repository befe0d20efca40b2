"""Why each circuit is built: what happens when it is left out of the plan."""

import contextlib
import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation, Operation
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import first_failure, worst_operation

Need = Enum("Need", "NOT_EXAMINED NEEDED NEEDED_LATER NO_HELP PAYS DOES_NOT_PAY NOT_NEEDED")


@dataclass
class CircuitNeed:
    """What is known of the plan without one of the circuits that it adds here."""

    stage: int
    corridor: int
    need: Need = Need.NOT_EXAMINED
    shed_mw: float = math.nan  # in the worst operating condition; NaN if time ran out
    failure: Operation | None = None  # that condition, if it is infeasible
    yearly_saving: float = math.nan  # the operating cost that the circuit saves in its stage
    total_saving: float = math.nan  # the same in all stages, as a present value
    is_forced: bool = False  # by the stage's minimum number of circuits

    def left_out_of(self, plan: Ints) -> Ints:
        reduced = plan.copy()
        reduced[self.stage, self.corridor] -= 1
        return reduced


def examine_circuits(
    system: System, plan: Ints, evaluation: Evaluation, deadline: Deadline
) -> list[CircuitNeed]:
    """Return an entry for each row of the plan. The costliest rows are examined first."""
    circuits = [CircuitNeed(stage, corridor) for stage, corridor in np.argwhere(plan).tolist()]
    cost = plan * system.option_cost
    by_cost = sorted(circuits, key=lambda circuit: -cost[circuit.stage, circuit.corridor])
    with contextlib.suppress(Halted):
        evaluator = deadline.evaluator(system)
        # Finding that a circuit is needed is far quicker than finding how much load it saves.
        for circuit in by_cost if evaluation.feasible else ():
            if failure := first_failure(evaluator, circuit.left_out_of(plan)):
                circuit.need = Need.NEEDED if failure.stage == circuit.stage else Need.NEEDED_LATER
        for circuit in sorted(by_cost, key=lambda circuit: circuit.need is not Need.NOT_EXAMINED):
            _examine(circuit, evaluator, plan, evaluation)
    return circuits


def _examine(
    circuit: CircuitNeed, evaluator: Evaluator, plan: Ints, evaluation: Evaluation
) -> None:
    system, reduced, stage = evaluator.system, circuit.left_out_of(plan), circuit.stage
    later = [worst_operation(evaluator, reduced, n) for n in range(stage, len(plan))]
    worst = max([*evaluation.worst[:stage], *later], key=lambda operation: operation.shed_mw)
    cell, costs = (stage, circuit.corridor), evaluator.operating_costs
    if not system.allows(worst.shed_mw):
        circuit.failure = worst
        circuit.need = Need.NEEDED_LATER if system.allows(later[0].shed_mw) else Need.NEEDED
        if worst.shed_mw <= max(evaluation.shed_mw) + system.tolerance_mw:
            circuit.need = Need.NO_HELP
    elif system.economics:
        saving = costs.congestion(reduced).cost - costs.congestion(plan).cost
        if years := system.stages.weight[stage] * system.economics.operating_years[stage]:
            circuit.yearly_saving = saving[system.scenarios.stage == stage].sum() / years
        circuit.total_saving = saving.sum()
        circuit.need = Need.PAYS if saving.sum() >= system.option_cost[cell] else Need.DOES_NOT_PAY
    else:
        circuit.need = Need.NOT_NEEDED
    circuit.shed_mw, circuit.is_forced = worst.shed_mw, reduced[cell] < system.stages.min_new[cell]


def best_removal(system: System, plan: Ints, circuits: list[CircuitNeed]) -> tuple[float, Ints]:
    """Return the largest saving from leaving out a needless circuit, and the plan without it."""
    best = 0.0, plan
    for circuit in circuits:
        if circuit.need in (Need.NOT_NEEDED, Need.DOES_NOT_PAY) and not circuit.is_forced:
            cost = system.option_cost[circuit.stage, circuit.corridor]
            if (saving := cost - np.nan_to_num(circuit.total_saving)) > best[0]:
                best = saving, circuit.left_out_of(plan)
    return best
