"""What the MILP has left out so far, and which of that a plan shows to matter."""

import math

import numpy as np

from tnep.model.system import Ints
from tnep.operation.evaluation import limiting_outages
from tnep.operation.evaluator import Evaluator
from tnep.operation.face import INTACT

Condition = tuple[int, int]  # a scenario and an outage
FIRST_SCENARIOS = 24  # where operation counts; a round adds at most as many again as there are


class Omissions:
    """A scenario that is left out counts at its floor, so the model stays a relaxation."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._system = evaluator, evaluator.system
        self._included: set[Condition] = set()

    def include(self, conditions: set[Condition]) -> list[Condition]:
        """Those that are new, each after its intact network."""
        new = (conditions | {(scenario, INTACT) for scenario, _ in conditions}) - self._included
        self._included |= new
        return sorted(new)

    @property
    def _scenarios(self) -> list[int]:
        return sorted(scenario for scenario, outage in self._included if outage == INTACT)

    @property
    def constant(self) -> float:
        """The part of the cost that the model's columns lack."""
        operation, system = self._evaluator.operation, self._system
        if not operation or not system.economics:
            return 0.0
        parts = operation.floors.copy()
        parts[self._scenarios] = (system.hour_weight * system.economics.fixed_cost)[self._scenarios]
        return math.fsum(parts)

    def at_first(self) -> set[Condition]:
        """The intact networks, and the conditions for which a known plan has its circuits."""
        evaluator, scenarios = self._evaluator, len(self._system.scenarios)
        first = {(scenario, INTACT) for scenario in range(scenarios)}
        if evaluator.operation and scenarios > FIRST_SCENARIOS:
            first = {(int(self._system.scenarios.demand_mw.sum(axis=1).argmax()), INTACT)}
        if evaluator.history:
            plan = evaluator.best_plan
            first |= self.costly(plan)
            if self._system.is_secured or len(first) < scenarios:
                for stage, corridor in np.argwhere(plan > self._system.stages.min_new):
                    plan[stage, corridor] -= 1
                    first |= self.failing(plan)
                    plan[stage, corridor] += 1
        return first

    def failing(self, plan: Ints) -> set[Condition]:
        conditions = self._evaluator.failing_conditions(plan)
        intact = [scenario for scenario, outage in conditions if outage == INTACT]
        return conditions | self._prepared_for(plan, intact)

    def costly(self, plan: Ints) -> set[Condition]:
        """Those that make a feasible plan dearer than the model knows."""
        if not self._evaluator.operation:
            return set()
        known, congestion = self._scenarios, self._evaluator.operation.congestion(plan).cost.copy()
        congestion[known] = 0
        dearest = np.argsort(-congestion, kind="stable")[: max(FIRST_SCENARIOS, len(known))]
        new = dearest[congestion[dearest] > 0].tolist()
        return {(scenario, INTACT) for scenario in new} | self._prepared_for(plan, known + new)

    def _prepared_for(self, plan: Ints, scenarios: list[int]) -> set[Condition]:
        return {
            (scenario, outage)
            for scenario in ([] if self._system.redispatch else scenarios)
            for outage in limiting_outages(self._evaluator, plan, scenario)
        }
