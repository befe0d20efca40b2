"""One plan in full: its cost, and the load shedding, flows and worst condition of every stage."""

import math
from dataclasses import dataclass

import numpy as np

from tnep.io.plans import plan_array
from tnep.kernel.struct import Indices
from tnep.model.arrays import Floats, Ints, Label
from tnep.model.contingency import INTACT, Contingency
from tnep.model.errors import InputError
from tnep.model.plan import rounded_cost
from tnep.model.result import SplitCost, StageCost
from tnep.model.system import ROUND_OFF_MW, System
from tnep.operation import conditions
from tnep.operation.dispatch import dispatch
from tnep.operation.evaluator import Evaluator
from tnep.operation.formulation import DISPATCH, ELASTIC, SHEDDING
from tnep.operation.in_service import set_stage
from tnep.operation.post_outage_loading import most_loaded_condition
from tnep.operation.problems import solve


@dataclass(frozen=True, eq=False)
class Operation:
    """The state of the network in one operating condition."""

    scenario: Label | None
    outage: int | None  #: The number, from 1, of the corridor that has lost a circuit.
    shed_mw: float  #: The load shedding in MW; infinite if no dispatch exists.
    shed_by_bus: dict[Label, float]
    stranded_by_bus: dict[Label, float]  #: The minimum generation that cannot be delivered, in MW.
    flow_mw: Floats  #: Each corridor's flow in MW, from `from_bus` to `to_bus`.
    loading: Floats  #: Each corridor's flow as a share of its rating.
    generation_mw: Floats  #: The generation at each bus, in MW.
    link_mw: Floats  #: The power sent into each link, in MW.
    scenario_index: int
    contingency: Contingency
    lost_unit: str | None = None  #: The name of the generator that is out.
    #: Under preventive N-1, the corridors whose outages bind the dispatch, the strongest first.
    prepared_for: tuple[int, ...] = ()

    @property
    def condition(self) -> tuple[int, int]:
        # As released: generators are numbered on from the corridors, and -1 is the intact network.
        corridors, generators = self.contingency
        numbers = [*corridors, *(len(self.flow_mw) + generator for generator in generators), -1]
        return self.scenario_index, numbers[0]


@dataclass(frozen=True, eq=False)
class Evaluation(SplitCost):
    """A plan's cost, load shedding and flows. Each tuple has one entry for each stage."""

    cost: float
    feasible: bool
    shed_mw: tuple[float, ...]  #: The load shedding in the worst operating condition, in MW.
    worst: tuple[Operation, ...]  #: The network in the worst operating condition.
    intact: tuple[Operation, ...]  #: The intact network in that same scenario.
    stage_costs: tuple[StageCost, ...] = ()  #: Empty unless the objective is the total cost.

    @property
    def flows(self) -> Floats:
        """The flows in the intact network in MW, as an array of stages × corridors."""
        return np.array([operation.flow_mw for operation in self.intact])


def evaluate(system: System, plan: object) -> Evaluation:
    """Compute a plan's cost, load shedding and flows.

    `plan` is a `Result`, rows like those of `Result.plan`, a DataFrame of such rows, or an
    algorithm's array.
    """
    if not isinstance(system, System):
        raise InputError("evaluate takes a system from tnep.load_system")
    return evaluate_array(system, plan_array(system, plan))


def evaluate_array(system: System, plan: Ints) -> Evaluation:
    return evaluate_with(Evaluator(system), plan)


def evaluate_with(evaluator: Evaluator, plan: Ints) -> Evaluation:
    """Evaluate a plan, or raise `Halted` at the evaluator's limit."""
    system, worst, intact = evaluator.system, [], []
    for stage in range(len(plan)):
        shed_mw, condition = worst_condition(evaluator, plan, stage, exact=True)
        if conditions.has_many_conditions(evaluator.state, stage) and system.allows(shed_mw):
            condition = evaluator.call(most_loaded_condition, stage, shed_mw, condition)
        worst.append(operate(evaluator, SHEDDING, condition))
        scenario, contingency = evaluator.condition(condition)
        is_same = contingency == INTACT and _normal_kind(system) == SHEDDING
        intact.append(worst[-1] if is_same else normal_operation(evaluator, scenario))
    shed = tuple(operation.shed_mw for operation in worst)
    stages = evaluator.operating_costs.by_stage(np.array(plan, order="C"))
    cost = evaluator.investment(plan) + math.fsum(stage.operating_cost for stage in stages)
    feasible = all(map(system.allows, shed))
    return Evaluation(rounded_cost(cost), feasible, shed, tuple(worst), tuple(intact), stages)


def costs_by_stage(
    system: System, plan: Ints, use_highs: bool = False, seconds: float | None = None
) -> tuple[StageCost, ...]:
    """Return each stage's costs, or nothing if only investment counts."""
    if not system.economics:
        return ()
    evaluator = Evaluator(system, max_seconds=seconds, use_highs=use_highs)
    return evaluator.operating_costs.by_stage(evaluator.checked(plan))


def worst_condition(evaluator: Evaluator, plan: Ints, stage: int, exact: bool) -> tuple[float, int]:
    """Return the load shedding and its condition, and leave the stage's circuits in service."""
    evaluator.call(set_stage, np.array(plan, np.int64, order="C"), stage)
    return evaluator.call(conditions.worst_condition, stage, exact)


def shedding_by_stage(
    system: System,
    plan: Ints,
    use_highs: bool = False,
    after: Evaluator | None = None,
    seconds: float | None = None,
) -> tuple[float, ...]:
    """Compute the MW shed afresh. Only a starting dispatch is taken from the evaluator `after`."""
    evaluator = Evaluator(system, max_seconds=seconds, use_highs=use_highs)
    if after is not None:
        evaluator.state.memory.dispatch[:] = after.state.memory.dispatch
    worst = (worst_condition(evaluator, plan, stage, exact=True) for stage in range(len(plan)))
    return tuple(round(float(shed_mw), 7) for shed_mw, _ in worst)


def first_failures(system: System, plan: Ints, seconds: float) -> list[Operation]:
    """Return each stage's first condition that fails, which is quicker to find than the worst."""
    evaluator = Evaluator(system, max_seconds=seconds)
    return [
        operate(evaluator, SHEDDING, worst_condition(evaluator, plan, stage, exact=False)[1])
        for stage in range(len(plan))
    ]


def intact_operation(system: System, units: Ints, scenario: int) -> Operation:
    """Operate the intact network in one scenario, with these units of each option built."""
    evaluator = Evaluator(system)
    evaluator.call(set_stage, np.array([units], np.int64), 0)
    return normal_operation(evaluator, scenario)


def binding_contingencies(evaluator: Evaluator, plan: Ints, scenario: int) -> list[Contingency]:
    """Return the preventive contingencies that raise a scenario's load shedding or its cost."""
    evaluator.call(set_stage, plan, evaluator.system.scenarios.stage[scenario])
    condition = evaluator.state.network.conditions.intact[scenario]
    kinds = dict.fromkeys((SHEDDING, _normal_kind(evaluator.system)))
    operations = [operate(evaluator, kind, condition) for kind in kinds]
    return [Contingency((row - 1,)) for operation in operations for row in operation.prepared_for]


def normal_operation(evaluator: Evaluator, scenario: int) -> Operation:
    """Operate the intact network, at the minimum cost if the objective counts that."""
    condition = evaluator.state.network.conditions.intact[scenario]
    return operate(evaluator, _normal_kind(evaluator.system), condition)


def _normal_kind(system: System) -> int:
    return DISPATCH if system.economics else SHEDDING


def operate(evaluator: Evaluator, kind: int, condition: int) -> Operation:
    """Solve one problem on the circuits in service to its optimum, and describe the solution."""
    system, state = evaluator.system, evaluator.state
    network, lp = state.network, state.lp
    scenario, lost = evaluator.condition(condition)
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
    output = state.problem.start + lp.value[at.up : at.down] - lp.value[at.down : at.shed]
    generators = len(output) - len(system.links)
    generation = np.bincount(lp.sink[at.up :][:generators], output[:generators], len(lp.angle))
    flow_mw, loading = _flows(evaluator, lp.circuits * np.isfinite(mismatch), lost)
    return Operation(
        scenario=system.scenarios.labels[scenario],
        outage=lost.corridors[0] + 1 if lost.corridors else None,
        shed_mw=round(float(shed_mw), 7),
        shed_by_bus=by_bus(lp.sink, at.shed, at.undelivered),
        stranded_by_bus=by_bus(lp.source, at.undelivered, at.forward),
        flow_mw=flow_mw,
        loading=loading,
        generation_mw=generation[network.node_of_bus].astype(float),
        link_mw=output[generators:],
        scenario_index=scenario,
        contingency=lost,
        lost_unit=system.unit_names[lost.generators[0]] if lost.generators else None,
        prepared_for=_binding_outages(evaluator),
    )


def _binding_outages(evaluator: Evaluator) -> tuple[int, ...]:
    lp = evaluator.state.lp
    active = np.argsort(-np.abs(lp.dual[: lp.active_count]), kind="stable")
    pairs = lp.active_row[active] - len(lp.circuits)
    lost = lp.pairs.lost[pairs[(pairs >= 0) & (pairs < lp.pairs.count)]]
    return tuple(dict.fromkeys((lost + 1).tolist()))


def _flows(evaluator: Evaluator, circuits: Ints, lost: Contingency) -> tuple[Floats, Floats]:
    """Return each corridor's flow in MW and its loading, at the LP's angles."""
    system, lp = evaluator.system, evaluator.state.lp
    lines = system.corridors if lost == INTACT else system.after_outage
    difference = lp.angle[lp.from_node] - lp.angle[lp.to_node] - np.radians(lines.shift_deg)
    per_circuit = np.where(circuits > 0, lines.susceptance * difference, 0.0)
    loading = np.abs(per_circuit) / np.maximum(lines.capacity_mw, ROUND_OFF_MW)
    return per_circuit * circuits.astype(float), loading
