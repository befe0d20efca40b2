"""Add the units that save more operating cost than they cost, and remove or defer the others.

The duals say which units to try. With many scenarios, a sample of them is tried first and rules out
the hopeless trials. A returned cost is always the cost over all the scenarios.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation.compiled_api import find_addable
from tnep.operation.evaluator import Evaluator
from tnep.operation.operating_costs import OperatingCosts
from tnep.search.moves import add_unit, relocations

SAMPLE = 200  # scenarios; a sample is used where there are at least three times as many
STANDARD_ERRORS = 2.5  # by which a sample must speak against a plan before the plan is skipped
OPTIMISM = 1.5  # a first-order saving is mostly too high, but may be too low
PATIENCE = 8  # additions in a row that save nothing
MIN_SAVING = 1e-9  # as a share of the cost
Prune = Callable[[Ints, float], float]  # takes a feasible plan and a cutoff, and returns the cost


class EconomicExpansion:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._all = evaluator, evaluator.operating_costs
        self._sample: OperatingCosts | None = None
        self._sampled_at = 0

    def optimise(
        self,
        plan: Ints,
        prune: Prune | None,
        *,
        may_add: bool = True,
        cutoff: float = math.inf,
        forbidden: Sequence[int] = (),
        new: Sequence[int] = (),
    ) -> float:
        """Change a feasible plan in place until no single unit saves, and return its cost.

        The cost is infinite if the sample shows it to be above `cutoff`. Without `prune`, nothing
        is removed. `forbidden` options are not added, and `new` ones are removed last.
        """
        evaluator = self._evaluator
        if self._all.is_zero:  # then no addition saves anything, and every feasible removal does
            return prune(plan, cutoff) if prune else evaluator.investment(plan)
        if not evaluator.history:
            evaluator.is_feasible(plan)
        sample = self._current_sample()
        for costs in (sample, self._all) if sample else (self._all,):
            if costs is self._all and not self._may_cost_less(plan, evaluator.best_plan, cutoff):
                return math.inf
            while True:
                while may_add and self._take_first(plan, self._more(plan, costs, forbidden), costs):
                    pass
                if not (prune and self._trim(plan, costs, new)):
                    break
        evaluator.is_feasible(plan)
        return evaluator.cost(plan)

    def guess(self, plan: Ints, like: Ints, random: Random, favour: Floats) -> list[int]:
        """Add a unit that may help, whether or not it saves by itself, and return its option.

        It spans a price difference that the plan `like` has. Or it removes a circuit, of whose
        benefit the prices say nothing.
        """
        evaluator = self._evaluator
        unknown = evaluator.system.decisions.effects.removes * (evaluator.option_cost.max() or 1.0)
        saving, cost = self._saving_and_cost(plan, self._all.congestion(like).rent + unknown)
        weights = favour * saving / np.maximum(cost, 1e-3 * saving + 1e-300)
        if not (cells := np.flatnonzero(weights > 0).tolist()):
            return []
        cell = random.choices(cells, weights.flat[cells].tolist())[0]
        stage, option = divmod(cell, plan.shape[1])
        add_unit(evaluator.limits, plan, stage, option)
        return [option]

    def _current_sample(self) -> OperatingCosts | None:
        """Return the sample, which is drawn anew for each best plan."""
        evaluator = self._evaluator
        is_worth_it = np.count_nonzero(evaluator.system.hour_weight) >= 3 * SAMPLE
        if is_worth_it and self._sampled_at < len(evaluator.history):
            self._sample = self._all.sample(evaluator.best_plan, SAMPLE)
            self._sampled_at = len(evaluator.history)
        return self._sample

    def _may_cost_less(self, plan: Ints, known: Ints, cutoff: float) -> bool:
        """Judge a plan by its sampled differences from a plan whose cost is known."""
        if not self._sample or cutoff == math.inf:
            return True
        sampled, reference = self._sample.congestion(plan), self._sample.congestion(known)
        difference = sampled.cost - reference.cost
        margin = STANDARD_ERRORS * math.sqrt(len(difference)) * difference.std()
        estimate = self._evaluator.investment(plan) + self._all.cost(known) + difference.sum()
        return sampled.is_served and bool(estimate - margin < cutoff)

    def _take_if_cheaper(self, plan: Ints, trial: Ints, costs: OperatingCosts) -> bool:
        """Replace `plan` by a cheaper feasible trial. At equal cost, the smaller plan wins."""
        evaluator, investment = self._evaluator, self._evaluator.investment(trial)
        cutoff = evaluator.investment(plan) + costs.cost(plan)
        cutoff += MIN_SAVING * abs(cutoff) * (0.01 if trial.sum() < plan.sum() else -1)
        if investment + costs.floor > cutoff:
            return False
        is_exact = costs is self._all
        # Feasibility may take many more LPs than a sample, but far fewer than all the scenarios.
        if is_exact and not (self._may_cost_less(trial, plan, cutoff) and evaluator.passes(trial)):
            return False
        cost = investment + costs.cost(trial)
        is_cheaper = cost < cutoff or (cost == cutoff and trial.sum() < plan.sum())
        check = evaluator.is_feasible if is_exact else evaluator.passes
        if taken := is_cheaper and costs.congestion(trial).is_served and check(trial):
            plan[:] = trial
        return taken

    def _take_first(self, plan: Ints, trials: Iterable[Ints], costs: OperatingCosts) -> bool:
        return any(self._take_if_cheaper(plan, trial, costs) for trial in trials)

    def _more(self, plan: Ints, costs: OperatingCosts, forbidden: Sequence[int]) -> Iterator[Ints]:
        """Yield plans with one unit more or one built sooner, the most promising first."""
        saving, cost = self._saving_and_cost(plan, costs.congestion(plan).saving)
        saving[:, list(forbidden)] = 0
        cells = np.flatnonzero(OPTIMISM * saving > cost.clip(min=0))
        for cell in cells[np.argsort((cost - saving).flat[cells], kind="stable")][:PATIENCE]:
            trial = plan.copy()
            add_unit(self._evaluator.limits, trial, *divmod(int(cell), plan.shape[1]))
            yield trial

    def _saving_and_cost(self, plan: Ints, by_stage: Floats) -> tuple[Floats, Floats]:
        """Return what one more unit by each stage saves, if it can be added, and what it costs."""
        limits, price = self._evaluator.limits, self._evaluator.option_cost
        saving, cost, addable = by_stage.copy(), price.copy(), np.zeros_like(plan)
        for stage in reversed(range(len(plan) - 1)):
            is_pulled_forward = plan[stage + 1] > limits.stage_min[stage + 1]
            saving[stage] += np.where(is_pulled_forward, 0, saving[stage + 1])
            cost[stage] += np.where(is_pulled_forward, 0, cost[stage + 1]) - price[stage + 1]
        for stage in range(len(plan)):
            find_addable(limits, plan, stage, addable[stage])
        return saving * (addable > 0), cost

    def _trim(self, plan: Ints, costs: OperatingCosts, new: Sequence[int]) -> bool:
        price, changed = self._evaluator.option_cost, False
        built = np.argwhere(plan > self._evaluator.limits.stage_min).tolist()
        for cell in sorted(built, key=lambda cell: (cell[1] in new, -price[tuple(cell)])):
            while self._take_first(plan, self._less(plan, *cell), costs):
                changed = True
        return changed

    def _less(self, plan: Ints, stage: int, option: int) -> Iterator[Ints]:
        """Yield plans with one of these units removed, built later, or built sooner for less."""
        price = self._evaluator.option_cost[:, option]
        sooner = [earlier for earlier in range(stage) if price[earlier] < price[stage]]
        to = None, *range(len(plan) - 1, stage, -1), *sooner
        return relocations(self._evaluator.limits, plan, stage, option, to)
