"""Where operation counts: add the circuits that pay, and remove or defer those that do not.

The duals say which to try. With many scenarios, a sample of them goes first and spares the trials
that cannot pay; a plan is only ever returned with its cost over all of them.
"""

import math
from collections.abc import Collection, Iterator
from random import Random

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation.evaluator import Evaluator
from tnep.operation.limits import find_room
from tnep.operation.operating_costs import OperatingCosts
from tnep.search.moves import add_circuit

SAMPLE = 200  # scenarios; it is used where there are at least three times as many
STANDARD_ERRORS = 2.5  # by which a sample must be against a plan for it to be passed over
OPTIMISM = 1.5  # a saving to first order is mostly too high, but may be too low
PATIENCE = 8  # additions in a row that do not pay
LEAST_GAIN = 1e-9  # as a share of the cost


class Economy:
    def __init__(self, evaluator: Evaluator, operation: OperatingCosts) -> None:
        self._evaluator, self._all = evaluator, operation
        self._sample: OperatingCosts | None = None
        self._sampled_at = 0

    def settle(
        self,
        plan: Ints,
        *,
        add: bool = True,
        remove: bool = True,
        goal: float = math.inf,
        barred: Collection[int] = (),
        new: Collection[int] = (),
    ) -> float:
        """Change a feasible plan until no single circuit gains. Returns its cost.

        That is infinite if the sample shows it to be above `goal`. Nothing is added on `barred`
        corridors, and `new` ones are the last to lose a circuit.
        """
        evaluator = self._evaluator
        if not evaluator.history:
            evaluator.is_feasible(plan)
        sample = self._current_sample()
        for costs in (sample, self._all) if sample else (self._all,):
            if costs is self._all and not self._may_cost_less(plan, evaluator.best_plan, goal):
                return math.inf
            while True:
                if add:
                    self._invest(plan, costs, barred)
                if not (remove and self._trim(plan, costs, new)):
                    break
        evaluator.is_feasible(plan)
        return evaluator.cost(plan)

    def speculate(self, plan: Ints, like: Ints, random: Random, favour: Floats) -> list[int]:
        """Add a circuit across a price difference that `like` has, whether or not it pays alone."""
        gain, outlay = self._prospects(plan, self._all.congestion(like).rent)
        weights = favour * gain / np.maximum(outlay, 1e-3 * gain + 1e-300)
        if not (cells := np.flatnonzero(weights > 0).tolist()):
            return []
        cell = random.choices(cells, weights.flat[cells].tolist())[0]
        stage, corridor = divmod(cell, plan.shape[1])
        add_circuit(self._evaluator.limits, plan, stage, corridor)
        return [corridor]

    def _current_sample(self) -> OperatingCosts | None:
        """Drawn anew for each best plan."""
        evaluator = self._evaluator
        is_worth_it = np.count_nonzero(evaluator.system.hour_weight) >= 3 * SAMPLE
        if is_worth_it and self._sampled_at < len(evaluator.history):
            self._sample = self._all.sample(evaluator.best_plan, SAMPLE)
            self._sampled_at = len(evaluator.history)
        return self._sample

    def _may_cost_less(self, plan: Ints, known: Ints, goal: float) -> bool:
        """By the sample's differences to a plan whose cost is known."""
        if not self._sample or goal == math.inf:
            return True
        ours, theirs = self._sample.congestion(plan), self._sample.congestion(known)
        difference = ours.cost - theirs.cost
        doubt = STANDARD_ERRORS * math.sqrt(len(difference)) * difference.std()
        estimate = self._evaluator.investment(plan) + self._all.cost(known) + difference.sum()
        return ours.is_served and bool(estimate - doubt < goal)

    def _take_if_cheaper(self, plan: Ints, trial: Ints, costs: OperatingCosts) -> bool:
        """Among equals, the smaller plan is the cheaper."""
        evaluator, investment = self._evaluator, self._evaluator.investment(trial)
        goal = evaluator.investment(plan) + costs.cost(plan)
        goal += LEAST_GAIN * abs(goal) * (0.01 if trial.sum() < plan.sum() else -1)
        if investment + costs.floor > goal:
            return False
        is_exact = costs is self._all
        # A verdict may take many more LPs than a sample, and far fewer than all the scenarios.
        if is_exact and not (self._may_cost_less(trial, plan, goal) and evaluator.passes(trial)):
            return False
        cost = investment + costs.cost(trial)
        is_cheaper = cost < goal or (cost == goal and trial.sum() < plan.sum())
        verdict = evaluator.is_feasible if is_exact else evaluator.passes
        if taken := is_cheaper and costs.congestion(trial).is_served and verdict(trial):
            plan[:] = trial
        return taken

    def _invest(self, plan: Ints, costs: OperatingCosts, barred: Collection[int]) -> None:
        while any(self._take_if_cheaper(plan, t, costs) for t in self._more(plan, costs, barred)):
            pass

    def _more(self, plan: Ints, costs: OperatingCosts, barred: Collection[int]) -> Iterator[Ints]:
        """With one more circuit or one built sooner, the most promising first."""
        saving, outlay = self._prospects(plan, costs.congestion(plan).saving)
        saving[:, list(barred)] = 0
        cells = np.flatnonzero(OPTIMISM * saving > outlay.clip(min=0))
        for cell in cells[np.argsort((outlay - saving).flat[cells], kind="stable")][:PATIENCE]:
            trial = plan.copy()
            add_circuit(self._evaluator.limits, trial, *divmod(int(cell), plan.shape[1]))
            yield trial

    def _prospects(self, plan: Ints, by_stage: Floats) -> tuple[Floats, Floats]:
        """What one more circuit by each stage gains and costs. Without room, it gains nothing."""
        limits, price = self._evaluator.limits, self._evaluator.circuit_cost
        gain, outlay, room = by_stage.copy(), price.copy(), np.zeros_like(plan)
        for stage in reversed(range(len(plan) - 1)):
            is_pulled_forward = plan[stage + 1] > limits.stage_min[stage + 1]
            gain[stage] += np.where(is_pulled_forward, 0, gain[stage + 1])
            outlay[stage] += np.where(is_pulled_forward, 0, outlay[stage + 1]) - price[stage + 1]
        for stage in range(len(plan)):
            find_room(limits, plan, stage, room[stage])
        return gain * (room > 0), outlay

    def _trim(self, plan: Ints, costs: OperatingCosts, new: Collection[int]) -> bool:
        price, changed = self._evaluator.circuit_cost, False
        built = np.argwhere(plan > self._evaluator.limits.stage_min).tolist()
        for cell in sorted(built, key=lambda cell: (cell[1] in new, -price[tuple(cell)])):
            while any(self._take_if_cheaper(plan, t, costs) for t in self._less(plan, *cell)):
                changed = True
        return changed

    def _less(self, plan: Ints, stage: int, corridor: int) -> Iterator[Ints]:
        """Without one of these circuits, with it ever less late, and sooner if that is cheaper."""
        limits, price = self._evaluator.limits, self._evaluator.circuit_cost[:, corridor]
        if plan[stage, corridor] <= limits.stage_min[stage, corridor]:
            return
        without = plan.copy()
        without[stage, corridor] -= 1
        yield without
        sooner = [earlier for earlier in range(stage) if price[earlier] < price[stage]]
        for other in (*range(len(plan) - 1, stage, -1), *sooner):
            if plan[other, corridor] < limits.stage_max[other, corridor]:
                moved = without.copy()
                moved[other, corridor] += 1
                yield moved
