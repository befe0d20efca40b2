"""Local search by ruin and recreate, which keeps returning to the options where it has saved.

A move perturbs the plan, repairs it and then optimises it, whatever the objective is.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.result import raised
from tnep.operation.compiled_api import NONE, SUM_ROUND_OFF, Flags
from tnep.search.context import Search
from tnep.search.plus.perturbations import Perturbations
from tnep.search.plus.pruning import Pruning, prune
from tnep.search.plus.regions import changed
from tnep.search.plus.repair import make_feasible

MOVES_PER_POLL = 16  # cache hits alone would never look at the clock
# One more try on every option might save this share of the cost. A lower value gives up on good
# plans, and a higher one spends the time on hopeless plans.
SAVING_PER_TRY = 0.1
CostedPlan = tuple[Ints, float]


@dataclass
class LocalSearch:
    search: Search
    pruning: Pruning
    perturbations: Perturbations
    tries: int
    noise: float
    by_duals: float

    def __post_init__(self) -> None:
        self.regions, self._call = self.perturbations.regions, self.search.evaluator.call
        self._repair = self.pruning.repair
        self._forbidden_until, self._added = self._repair.forbidden_until, self._repair.added

    def repair(self, plan: Ints, stage: int = 0, budget: float = math.inf) -> bool:
        """Make the plan feasible in place, from `stage` on. Return False if that fails."""
        noise, by_duals = self.noise, self.by_duals
        return self._call(make_feasible, self._repair, plan, noise, by_duals, stage, budget, False)

    def build(
        self, plan: Ints, noise: float, budget: float = math.inf, is_coarse: bool = False
    ) -> bool:
        """Repair by the LP's fractional units alone, which beat the duals if much is missing."""
        return self._call(make_feasible, self._repair, plan, noise, 0.0, 0, budget, is_coarse)

    def optimise(self, plan: Ints, cutoff: float = math.inf, guessed: Sequence[int] = ()) -> float:
        """Make every change of one unit that saves on a repaired plan, and return its cost."""
        forbidden = (self._forbidden_until != NONE).nonzero()[0].tolist()
        new = [*guessed, *self._added.nonzero()[0].tolist()]
        expansion = self.search.expansion
        return expansion.optimise(plan, self._prune, cutoff=cutoff, forbidden=forbidden, new=new)

    def _prune(self, plan: Ints, cutoff: float) -> float:
        return self._call(prune, self.pruning, plan, cutoff)

    def start(self, plan: Ints, noise: float, cutoff: float = math.inf) -> CostedPlan | None:
        """Take any plan to a local optimum, unless its repair fails."""
        self.perturbations.vary_start(plan)
        return self.descend(plan, cutoff) if self.build(plan, noise) else None

    def descend(self, plan: Ints, cutoff: float) -> CostedPlan:
        """Take a feasible plan to a local optimum."""
        cost = self.optimise(plan)
        return self.run(plan, cost, self.built(plan), cutoff)

    def run(
        self, plan: Ints, cost: float, on: Flags, cutoff: float, tries: int | None = None
    ) -> CostedPlan:
        """Try moves `on` some options and on any that change, while `cutoff` is within reach."""
        search, moves = self.search, 0
        tries_left = _tries_on(on & self.built(plan), tries or self.tries)
        while tries_left and self._can_reach(plan, cost, cutoff, tries_left):
            if (moves := moves + 1) % MOVES_PER_POLL == 0:
                search.evaluator.poll()
            option = search.random.choices(list(tries_left), list(tries_left.values()))[0]
            tries_left[option] -= 1
            if not tries_left[option]:
                del tries_left[option]
            neighbour, neighbour_cost = self._move(plan, cost, option)
            if neighbour_cost < raised(cost, -SUM_ROUND_OFF):
                # An option that was emptied has nothing to ruin, and one that changed starts anew.
                built = self.built(neighbour)
                tries_left = {other: left for other, left in tries_left.items() if built[other]}
                tries_left |= _tries_on(built & changed(neighbour, plan), self.tries)
                plan, cost = neighbour, neighbour_cost
        return plan, cost

    def _move(self, plan: Ints, cost: float, option: int) -> CostedPlan:
        move = self.perturbations.around(plan, cost, option)
        with self.forbidding(option, move.forbidden_until):
            if not self.repair(move.plan, move.first_stage, move.budget):
                return plan, math.inf
            if move.skip_if_undone and np.array_equal(move.plan, plan):
                return plan, math.inf
            return move.plan, self.optimise(move.plan, cost, move.guessed)

    def built(self, plan: Ints) -> Flags:
        """Return whether each option has units that could be removed."""
        return changed(plan, self.search.system.decisions.options.stage_min)

    @contextmanager
    def forbidding(self, option: int, until_stage: int) -> Iterator[None]:
        before = self._forbidden_until[option]
        self._forbidden_until[option] = max(before, until_stage)
        yield
        self._forbidden_until[option] = before

    def _can_reach(self, plan: Ints, cost: float, cutoff: float, tries: dict[int, int]) -> bool:
        if cost <= cutoff:
            return True
        margin = 1 + SAVING_PER_TRY * sum(tries.values()) / np.count_nonzero(plan)
        floor = self.search.evaluator.operating_floor
        return bool(cost - floor <= (cutoff - floor) * margin)


def _tries_on(options: Flags, tries: int) -> dict[int, int]:
    return dict.fromkeys(options.nonzero()[0].tolist() if tries else [], tries)
