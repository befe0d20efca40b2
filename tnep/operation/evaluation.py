"""A full account of one plan: shedding, flows and the worst condition of every stage."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep.io.plans import plan_array
from tnep.kernel.record import Indices
from tnep.model.errors import InputError
from tnep.model.plan import rounded_cost
from tnep.model.result import SplitCost, StageCost
from tnep.model.system import ROUND_OFF_MW, Floats, Ints, Label, System
from tnep.operation import conditions
from tnep.operation.dispatch import dispatch
from tnep.operation.evaluator import Evaluator
from tnep.operation.formulation import DISPATCH, ELASTIC, SHEDDING
from tnep.operation.network import INTACT
from tnep.operation.problems import solve
from tnep.operation.stress import most_stressed


@dataclass(frozen=True, eq=False)
class Operation:
    """The network in one scenario, intact or with one circuit or unit out."""

    scenario: Label | None
    outage: int | None  # the 1-based corridor that has lost a circuit
    shed_mw: float  # infinite if no dispatch exists, whatever is shed
    shed_by_bus: dict[Label, float]
    stranded_by_bus: dict[Label, float]  # generation minima that cannot be delivered
    flow_mw: Floats  # per corridor, from its first bus to its second
    loading: Floats  # flow as a share of the rating
    generation_mw: Floats  # per bus
    link_mw: Floats  # sent into each DC link
    condition: tuple[int, int]  # the scenario's position, and the outage as the evaluator has it
    lost_unit: str | None = None
    # Without redispatch: the 1-based corridors whose outages hold the dispatch back, most first
    prepared_for: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Evaluation(SplitCost):
    """What a plan costs and sheds, from `tnep.evaluate`. The tuples have one entry a stage."""

    cost: float
    feasible: bool
    shed_mw: tuple[float, ...]
    worst: tuple[Operation, ...]
    intact: tuple[Operation, ...]  # in the scenario of `worst`; at least cost, if that counts
    stage_costs: tuple[StageCost, ...] = ()  # if operation counts

    @property
    def flows(self) -> Floats:
        """MW in the intact network, stages x corridors."""
        return np.array([operation.flow_mw for operation in self.intact])


def evaluate(system: System, plan: Any) -> Evaluation:
    """Cost, shedding and flows of `plan`.

    That is a `Result`, rows as in `Result.plan`, a DataFrame of them, or an algorithm's array.
    """
    if not isinstance(system, System):
        raise InputError("evaluate takes a system from tnep.load_system")
    return evaluate_array(system, plan_array(system, plan))


def evaluate_array(system: System, plan: Ints) -> Evaluation:
    return evaluate_with(Evaluator(system), plan)


def evaluate_with(evaluator: Evaluator, plan: Ints) -> Evaluation:
    """Raises `Halted` at the evaluator's limit."""
    system, known = evaluator.system, evaluator.core.network.conditions
    worst, intact = [], []
    for stage in range(len(plan)):
        shed_mw, condition = worst_condition(evaluator, plan, stage, exact=True)
        if conditions.has_many_conditions(evaluator.core, stage) and system.allows(shed_mw):
            condition = evaluator.call(most_stressed, stage, shed_mw, condition)
        worst.append(operate(evaluator, SHEDDING, condition))
        is_same = known.outage[condition] == INTACT and not system.economics
        intact.append(
            worst[-1] if is_same else usual_operation(evaluator, known.scenario[condition])
        )
    shed = tuple(operation.shed_mw for operation in worst)
    stages = evaluator.operation.by_stage(np.array(plan, order="C")) if evaluator.operation else ()
    cost = evaluator.investment(plan) + math.fsum(stage.operating_cost for stage in stages)
    feasible = all(map(system.allows, shed))
    return Evaluation(rounded_cost(cost), feasible, shed, tuple(worst), tuple(intact), stages)


def costs_by_stage(
    system: System, plan: Ints, use_highs: bool = False, seconds: float | None = None
) -> tuple[StageCost, ...]:
    """Empty where only investment counts."""
    if not system.economics:
        return ()
    evaluator = Evaluator(system, max_seconds=seconds, use_highs=use_highs)
    assert evaluator.operation
    return evaluator.operation.by_stage(evaluator.checked(plan))


def worst_condition(evaluator: Evaluator, plan: Ints, stage: int, exact: bool) -> tuple[float, int]:
    """The shedding and its condition. It leaves the stage's circuits as those at hand."""
    evaluator.call(conditions.set_stage, np.array(plan, np.int64, order="C"), stage)
    return evaluator.call(conditions.worst_condition, stage, exact)


def shedding_by_stage(
    system: System,
    plan: Ints,
    use_highs: bool = False,
    after: Evaluator | None = None,
    seconds: float | None = None,
) -> tuple[float, ...]:
    """Computed afresh. Only a quicker start is taken from the evaluator that it comes `after`."""
    evaluator = Evaluator(system, max_seconds=seconds, use_highs=use_highs)
    if after is not None:
        evaluator.core.memory.dispatch[:] = after.core.memory.dispatch
    worst = (worst_condition(evaluator, plan, stage, exact=True) for stage in range(len(plan)))
    return tuple(round(float(shed_mw), 7) for shed_mw, _ in worst)


def first_failures(system: System, plan: Ints, seconds: float) -> list[Operation]:
    """For each stage, the first condition that fails: quicker to find than the worst."""
    evaluator = Evaluator(system, max_seconds=seconds)
    return [
        operate(evaluator, SHEDDING, worst_condition(evaluator, plan, stage, exact=False)[1])
        for stage in range(len(plan))
    ]


def intact_operation(system: System, new_circuits: Ints, scenario: int) -> Operation:
    """One scenario, with these circuits by corridor beside the existing ones."""
    evaluator = Evaluator(system)
    evaluator.core.problem.built[:] = system.corridors.existing + new_circuits
    return usual_operation(evaluator, scenario)


def limiting_outages(evaluator: Evaluator, plan: Ints, scenario: int) -> list[int]:
    """The corridors whose outages a dispatch is held back by, in its shedding or its cost."""
    evaluator.call(conditions.set_stage, plan, evaluator.system.scenarios.stage[scenario])
    condition = evaluator.core.network.conditions.intact[scenario]
    kinds = (SHEDDING, DISPATCH) if evaluator.operation else (SHEDDING,)
    return [row - 1 for kind in kinds for row in operate(evaluator, kind, condition).prepared_for]


def usual_operation(evaluator: Evaluator, scenario: int) -> Operation:
    """The intact network, at least cost if that counts."""
    condition = evaluator.core.network.conditions.intact[scenario]
    return operate(evaluator, DISPATCH if evaluator.operation else SHEDDING, condition)


def operate(evaluator: Evaluator, kind: int, condition: int) -> Operation:
    """Solve one problem on the circuits at hand to the end, and name what it found."""
    system, network, lp = evaluator.system, evaluator.core.network, evaluator.core.lp
    scenario, outage = network.conditions.scenario[condition], network.conditions.outage[condition]
    if kind == DISPATCH:
        shed_mw = mismatch = evaluator.call(dispatch, scenario)
    else:
        shed_mw = mismatch = evaluator.call(solve, kind, condition, np.inf, False)
    if np.isinf(shed_mw) and kind in (SHEDDING, DISPATCH):
        mismatch = evaluator.call(solve, ELASTIC, condition, np.inf, False)
    solved = lp.variable_count if np.isfinite(mismatch) else 0

    def by_bus(nodes: Indices, first: int, end: int) -> dict[Label, float]:
        group = slice(first, min(end, solved))
        total = np.bincount(nodes[group], lp.value[group], len(lp.angle))[network.node_of_bus]
        return {
            system.buses[bus]: float(total[bus]) for bus in np.flatnonzero(total > ROUND_OFF_MW)
        }

    at = network.variables
    output = evaluator.core.problem.start + lp.value[at.up : at.down] - lp.value[at.down : at.shed]
    generators, unit = len(output) - len(system.links), outage - len(system.corridors)
    generation = np.bincount(lp.sink[at.up :][:generators], output[:generators], len(lp.angle))
    flow_mw, loading = _flows(evaluator, lp.circuits * np.isfinite(mismatch), outage)
    return Operation(
        scenario=system.scenarios.labels[scenario],
        outage=None if outage == INTACT or unit >= 0 else int(outage) + 1,
        shed_mw=round(float(shed_mw), 7),
        shed_by_bus=by_bus(lp.sink, at.shed, at.stranded),
        stranded_by_bus=by_bus(lp.source, at.stranded, at.forward),
        flow_mw=flow_mw,
        loading=loading,
        generation_mw=generation[network.node_of_bus].astype(float),
        link_mw=output[generators:],
        condition=(int(scenario), int(outage)),
        lost_unit=system.unit_names[unit] if unit >= 0 else None,
        prepared_for=_prepared_for(evaluator),
    )


def _prepared_for(evaluator: Evaluator) -> tuple[int, ...]:
    lp = evaluator.core.lp
    held = np.argsort(-np.abs(lp.dual[: lp.held_count]), kind="stable")
    pairs = lp.held_row[held] - len(lp.circuits)
    lost = lp.pairs.lost[pairs[(pairs >= 0) & (pairs < lp.pairs.count)]]
    return tuple(dict.fromkeys((lost + 1).tolist()))


def _flows(evaluator: Evaluator, circuits: Ints, outage: int) -> tuple[Floats, Floats]:
    """MW and loading by corridor, at the LP's angles."""
    system, lp = evaluator.system, evaluator.core.lp
    difference = lp.angle[lp.from_node] - lp.angle[lp.to_node] - evaluator.core.network.lines.shift
    per_circuit = np.where(circuits > 0, system.corridors.susceptance * difference, 0.0)
    rating = (system.corridors if outage == INTACT else system.after_outage).capacity_mw
    loading = np.abs(per_circuit) / np.maximum(rating, ROUND_OFF_MW)
    return per_circuit * circuits.astype(float), loading
