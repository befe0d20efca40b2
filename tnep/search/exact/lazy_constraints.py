"""The operating conditions that the MILP takes in only once a plan shows that they matter."""

import math

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.contingency import INTACT, Contingency
from tnep.operation.evaluation import binding_contingencies
from tnep.operation.evaluator import Evaluator

Condition = tuple[int, Contingency]  # an operating condition: a scenario and a contingency
FIRST_SCENARIOS = 24  # under total cost; each further round at most doubles their number


class LazyConstraints:
    """A scenario that is left out counts at its copper-plate cost, so the bound stays valid."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._system = evaluator, evaluator.system
        self._included: set[Condition] = set()

    def include(self, conditions: set[Condition]) -> list[Condition]:
        """Record the conditions, and return the new ones, each after its intact network."""
        new = (conditions | {(scenario, INTACT) for scenario, _ in conditions}) - self._included
        self._included |= new
        return sorted(new, key=lambda pair: (pair[0], pair[1].generators, pair[1].corridors))

    @property
    def _scenarios(self) -> list[int]:
        return sorted(scenario for scenario, lost in self._included if lost == INTACT)

    @property
    def constant(self) -> float:
        """The part of the cost that is not in the model's columns."""
        system = self._system
        if not system.economics:
            return 0.0
        parts = self._evaluator.operating_costs.floors.copy()
        parts[self._scenarios] = (system.hour_weight * system.economics.fixed_cost)[self._scenarios]
        return math.fsum(parts)

    def at_first(self) -> set[Condition]:
        """Return the intact networks, and the conditions that the best known plan is built for."""
        evaluator, scenarios = self._evaluator, len(self._system.scenarios)
        first = {(scenario, INTACT) for scenario in range(scenarios)}
        if self._system.economics and scenarios > FIRST_SCENARIOS:
            first = {(int(self._system.scenarios.demand_mw.sum(axis=1).argmax()), INTACT)}
        if evaluator.history:
            plan = evaluator.best_plan
            first |= self.costly(plan)
            if self._system.has_contingencies or len(first) < scenarios:
                for stage, option in np.argwhere(plan > self._system.empty_plan()):
                    plan[stage, option] -= 1
                    first |= self.violated(plan)
                    plan[stage, option] += 1
        return first

    def violated(self, plan: Ints) -> set[Condition]:
        conditions = self._evaluator.violated_conditions(plan)
        intact = [scenario for scenario, lost in conditions if lost == INTACT]
        return conditions | self._binding(plan, intact)

    def costly(self, plan: Ints) -> set[Condition]:
        """Return the conditions that make a feasible plan more expensive than the model knows."""
        if (operating_costs := self._evaluator.operating_costs).is_zero:
            return set()
        known, congestion = self._scenarios, operating_costs.congestion(plan).cost.copy()
        congestion[known] = 0
        costliest = np.argsort(-congestion, kind="stable")[: max(FIRST_SCENARIOS, len(known))]
        new = costliest[congestion[costliest] > 0].tolist()
        return {(scenario, INTACT) for scenario in new} | self._binding(plan, known + new)

    def _binding(self, plan: Ints, scenarios: list[int]) -> set[Condition]:
        return {
            (scenario, lost)
            for scenario in ([] if self._system.redispatch else scenarios)
            for lost in binding_contingencies(self._evaluator, plan, scenario)
        }
