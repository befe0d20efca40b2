"""A full account of one plan: shedding, flows and the worst condition of every stage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep.io.plans import plan_array
from tnep.kernel.record import Indices
from tnep.model.errors import InputError
from tnep.model.plan import rounded_cost
from tnep.model.system import ROUND_OFF_MW, Floats, Ints, Label, System
from tnep.operation import conditions, screening
from tnep.operation.evaluator import Evaluator
from tnep.operation.formulation import ELASTIC, SHEDDING
from tnep.operation.network import INTACT
from tnep.operation.problems import solve


@dataclass(frozen=True, eq=False)
class Operation:
    """The network in one scenario, intact or with one circuit out."""

    scenario: Label | None
    outage: int | None  # the 1-based corridor that has lost a circuit
    shed_mw: float  # infinite if no dispatch exists, whatever is shed
    shed_by_bus: dict[Label, float]
    stranded_by_bus: dict[Label, float]  # generation minima that cannot be delivered
    flow_mw: Floats  # per corridor, from its first bus to its second
    loading: Floats  # flow as a share of the rating
    generation_mw: Floats  # per bus
    link_mw: Floats  # sent into each DC link


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a plan costs and sheds, from `tnep.evaluate`. The tuples have one entry a stage."""

    cost: float
    feasible: bool
    shed_mw: tuple[float, ...]
    worst: tuple[Operation, ...]
    intact: tuple[Operation, ...]  # in the scenario of `worst`

    @property
    def flows(self) -> Floats:
        """MW in the intact network, stages x corridors."""
        return np.array([operation.flow_mw for operation in self.intact])


def evaluate(system: System, plan: Any) -> Evaluation:
    """Cost, shedding and flows of `plan`: a `Result`, a DataFrame, or rows as in `Result.plan`."""
    if not isinstance(system, System):
        raise InputError("evaluate takes a system from tnep.load_system")
    return evaluate_array(system, plan_array(system, plan))


def evaluate_array(system: System, plan: Ints) -> Evaluation:
    evaluator = Evaluator(system)
    known = evaluator.core.network.conditions
    worst, intact = [], []
    for stage in range(len(plan)):
        shed_mw, condition = _worst_condition(evaluator, plan, stage, exact=True)
        if conditions.has_many_conditions(evaluator.core, stage) and system.allows(shed_mw):
            condition = _most_stressed(evaluator, stage, shed_mw, condition)
        worst.append(operate(evaluator, SHEDDING, condition))
        base = known.intact[known.scenario[condition]]
        intact.append(worst[-1] if base == condition else operate(evaluator, SHEDDING, base))
    shed = tuple(operation.shed_mw for operation in worst)
    cost = rounded_cost(evaluator.cost(plan))
    return Evaluation(cost, all(map(system.allows, shed)), shed, tuple(worst), tuple(intact))


def _worst_condition(
    evaluator: Evaluator, plan: Ints, stage: int, exact: bool
) -> tuple[float, int]:
    evaluator.call(conditions.set_stage, np.array(plan, np.int64, order="C"), stage)
    return evaluator.call(conditions.worst_condition, stage, exact)


def shedding_by_stage(
    system: System, plan: Ints, use_highs: bool = False, after: Evaluator | None = None
) -> tuple[float, ...]:
    """Computed afresh. Only a quicker start is taken from the evaluator that it comes `after`."""
    evaluator = Evaluator(system, use_highs=use_highs)
    if after is not None:
        evaluator.core.memory.dispatch[:] = after.core.memory.dispatch
    worst = (_worst_condition(evaluator, plan, stage, exact=True) for stage in range(len(plan)))
    return tuple(round(float(shed_mw), 7) for shed_mw, _ in worst)


def first_failures(system: System, plan: Ints, seconds: float) -> list[Operation]:
    """For each stage, the first condition that fails: quicker to find than the worst."""
    evaluator = Evaluator(system, max_seconds=seconds)
    return [
        operate(evaluator, SHEDDING, _worst_condition(evaluator, plan, stage, exact=False)[1])
        for stage in range(len(plan))
    ]


def intact_operation(system: System, new_circuits: Ints, scenario: int) -> Operation:
    """One scenario, with these circuits by corridor beside the existing ones."""
    evaluator = Evaluator(system)
    evaluator.core.problem.built[:] = system.corridors.existing + new_circuits
    return operate(evaluator, SHEDDING, evaluator.core.network.conditions.intact[scenario])


def operate(evaluator: Evaluator, kind: int, condition: int) -> Operation:
    """Solve one problem on the circuits at hand to the end, and name what it found."""
    system, network, lp = evaluator.system, evaluator.core.network, evaluator.core.lp
    scenario, outage = network.conditions.scenario[condition], network.conditions.outage[condition]
    start = evaluator.core.memory.dispatch[scenario].copy()
    shed_mw = mismatch = evaluator.call(solve, kind, condition, np.inf, False)
    if np.isinf(shed_mw) and kind == SHEDDING:
        mismatch = evaluator.call(solve, ELASTIC, condition, np.inf, False)
    solved = lp.variable_count if np.isfinite(mismatch) else 0

    def by_bus(nodes: Indices, first: int, end: int) -> dict[Label, float]:
        group = slice(first, min(end, solved))
        total = np.bincount(nodes[group], lp.value[group], len(lp.angle))[network.node_of_bus]
        return {
            system.buses[bus]: float(total[bus]) for bus in np.flatnonzero(total > ROUND_OFF_MW)
        }

    at = network.variables
    dispatch = start + lp.value[at.up : at.down] - lp.value[at.down : at.shed]
    generators = len(start) - len(system.links)
    generation = np.bincount(lp.sink[at.up :][:generators], dispatch[:generators], len(lp.angle))
    flow_mw, loading = _flows(evaluator, lp.circuits * np.isfinite(mismatch), outage)
    return Operation(
        scenario=system.scenarios.labels[scenario],
        outage=None if outage == INTACT else int(outage) + 1,
        shed_mw=round(float(shed_mw), 7),
        shed_by_bus=by_bus(lp.sink, at.shed, at.stranded),
        stranded_by_bus=by_bus(lp.source, at.stranded, at.forward),
        flow_mw=flow_mw,
        loading=loading,
        generation_mw=generation[network.node_of_bus].astype(float),
        link_mw=dispatch[generators:],
    )


def _flows(evaluator: Evaluator, circuits: Ints, outage: int) -> tuple[Floats, Floats]:
    """MW and loading by corridor, at the LP's angles."""
    system, lp = evaluator.system, evaluator.core.lp
    difference = lp.angle[lp.from_node] - lp.angle[lp.to_node] - evaluator.core.network.lines.shift
    per_circuit = np.where(circuits > 0, system.corridors.susceptance * difference, 0.0)
    rating = (system.corridors if outage == INTACT else system.after_outage).capacity_mw
    loading = np.abs(per_circuit) / np.maximum(rating, ROUND_OFF_MW)
    return per_circuit * circuits.astype(float), loading


def _most_stressed(evaluator: Evaluator, stage: int, shed_mw: float, condition: int) -> int:
    """Among conditions that shed alike, the one that loads a line most before any redispatch."""
    core, highest = evaluator.core, -1.0
    for scenario in np.flatnonzero(evaluator.system.scenarios.stage == stage).tolist():
        base, fallbacks = int(core.network.conditions.intact[scenario]), evaluator.fallbacks
        intact = operate(evaluator, SHEDDING, base)
        if intact.shed_mw < shed_mw - ROUND_OFF_MW:
            continue
        if intact.loading.max(initial=0) > highest:
            highest, condition = intact.loading.max(initial=0), base
        if evaluator.fallbacks > fallbacks:
            continue
        screening.keep_intact_flows(core, scenario)
        for offset, outage in enumerate(evaluator.system.outages, start=1):
            if core.problem.built[outage] and screening.angles_after_outage(core, scenario, outage):
                circuits = core.problem.built.copy()
                circuits[outage] -= 1
                loading = _flows(evaluator, circuits, outage)[1].max()
                if loading > highest + 1e-9:
                    highest, condition = loading, base + offset
    return condition
