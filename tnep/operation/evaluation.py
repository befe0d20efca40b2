"""A full account of one plan: shedding, flows and the worst condition of every stage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep.model.plan import rounded_cost, to_array
from tnep.model.system import ROUND_OFF_MW, Floats, Ints, Label, System
from tnep.operation import conditions, problems
from tnep.operation.evaluator import Evaluator
from tnep.operation.network import INTACT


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
    """The tuples have one entry a stage."""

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
    """Cost, shedding and flows of `plan`, a list of rows as in `Result.plan` or a run's JSON."""
    return evaluate_array(system, to_array(system, plan))


def evaluate_array(system: System, plan: Ints) -> Evaluation:
    evaluator = Evaluator(system)
    network = evaluator.network
    worst, intact = [], []
    for stage, standing in enumerate(system.corridors.existing + plan.cumsum(axis=0)):
        network.built[:] = standing
        shed_mw, condition = evaluator.call(conditions.worst_condition, stage, True)
        first, last = network.stage_start[stage : stage + 2]
        if last - first > 1 and system.allows(shed_mw):
            condition = _most_stressed(evaluator, stage, shed_mw, condition)
        worst.append(operate(evaluator, problems.SHEDDING, condition))
        base = network.intact_condition[network.condition_scenario[condition]]
        intact.append(
            worst[-1] if base == condition else operate(evaluator, problems.SHEDDING, base)
        )
    shed = tuple(operation.shed_mw for operation in worst)
    cost = rounded_cost(evaluator.cost(plan))
    return Evaluation(cost, all(map(system.allows, shed)), shed, tuple(worst), tuple(intact))


def shedding_by_stage(
    system: System, plan: Ints, use_highs: bool = False, dispatch: Floats | None = None
) -> tuple[float, ...]:
    """A `dispatch` from another evaluator is only a quicker start."""
    evaluator = Evaluator(system, use_highs=use_highs)
    if dispatch is not None:
        evaluator.network.dispatch[:] = dispatch
    shed_mw = []
    for stage, standing in enumerate(system.corridors.existing + plan.cumsum(axis=0)):
        evaluator.network.built[:] = standing
        shed_mw.append(round(evaluator.call(conditions.worst_condition, stage, True)[0], 7))
    return tuple(shed_mw)


def first_failures(system: System, plan: Ints, seconds: float) -> list[Operation]:
    """For each stage, the first condition that fails: quicker to find than the worst."""
    evaluator = Evaluator(system, max_seconds=seconds)
    found = []
    for stage, standing in enumerate(system.corridors.existing + plan.cumsum(axis=0)):
        evaluator.network.built[:] = standing
        condition = evaluator.call(conditions.worst_condition, stage, False)[1]
        found.append(operate(evaluator, problems.SHEDDING, condition))
    return found


def operate(evaluator: Evaluator, kind: int, condition: int) -> Operation:
    """Solve one problem on `network.built` to the end, and name what it found."""
    system, network, lp = evaluator.system, evaluator.network, evaluator.network.lp
    scenario = network.condition_scenario[condition]
    start = network.dispatch[scenario].copy()
    shed_mw = mismatch = evaluator.call(problems.solve, kind, condition, np.inf)
    elastic = kind != problems.SHEDDING
    if np.isinf(shed_mw) and not elastic:
        elastic = True
        mismatch = evaluator.call(problems.solve, problems.ELASTIC, condition, np.inf)

    def by_bus(nodes: Any, first: int, count: int) -> dict[Label, float]:
        span = slice(first, first + count if np.isfinite(mismatch) else first)
        total = np.bincount(nodes[span], lp.value[span], len(lp.angle))[network.node_of_bus]
        return {
            system.buses[bus]: float(total[bus]) for bus in np.flatnonzero(total > ROUND_OFF_MW)
        }

    first, loads = 2 * len(start), network.sheddable.shape[1]
    dispatch = start + lp.value[: len(start)] - lp.value[len(start) : first]
    generators = len(start) - len(system.links)
    generation = np.bincount(lp.sink[:generators], dispatch[:generators], len(lp.angle))
    outage = int(network.condition_outage[condition])
    flow_mw, loading = _flows(evaluator, lp.circuits * np.isfinite(mismatch), outage)
    return Operation(
        scenario=system.scenarios.labels[scenario],
        outage=None if outage == INTACT else outage + 1,
        shed_mw=round(shed_mw, 7),
        shed_by_bus=by_bus(lp.sink, first, loads),
        stranded_by_bus=by_bus(lp.source, first + loads, network.strandable.shape[1] * elastic),
        flow_mw=flow_mw,
        loading=loading,
        generation_mw=generation[network.node_of_bus].astype(float),
        link_mw=dispatch[generators:],
    )


def _flows(evaluator: Evaluator, circuits: Ints, outage: int) -> tuple[Floats, Floats]:
    system, network, lp = evaluator.system, evaluator.network, evaluator.network.lp
    difference = lp.angle[lp.from_node] - lp.angle[lp.to_node] - network.shift
    per_circuit = np.where(circuits > 0, system.corridors.susceptance * difference, 0.0)
    rating = system.corridors.capacity_mw * (1.0 if outage == INTACT else system.emergency_rating)
    return per_circuit * circuits.astype(float), np.abs(per_circuit) / np.maximum(
        rating, ROUND_OFF_MW
    )


def _most_stressed(evaluator: Evaluator, stage: int, shed_mw: float, condition: int) -> int:
    """Among conditions that shed alike, the one that loads a line most before any redispatch."""
    network = evaluator.network
    highest = -1.0
    for scenario in np.flatnonzero(evaluator.system.scenarios.stage == stage).tolist():
        base, fallbacks = int(network.intact_condition[scenario]), evaluator.fallbacks
        intact = operate(evaluator, problems.SHEDDING, base)
        if intact.shed_mw < shed_mw - ROUND_OFF_MW:
            continue
        if intact.loading.max(initial=0) > highest:
            highest, condition = intact.loading.max(initial=0), base
        if evaluator.fallbacks > fallbacks:
            continue
        conditions.keep_intact_flows(network, scenario)
        for offset, outage in enumerate(evaluator.system.outages, start=1):
            if network.built[outage] and conditions.angles_after_outage(network, scenario, outage):
                circuits = network.built.copy()
                circuits[outage] -= 1
                loading = _flows(evaluator, circuits, outage)[1].max()
                if loading > highest + 1e-9:
                    highest, condition = loading, base + offset
    return condition
