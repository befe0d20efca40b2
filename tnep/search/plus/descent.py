"""Local search by ruin and recreate, which keeps returning to the places where it gained."""

import math

import numpy as np
from numpy.typing import NDArray

from tnep.model.result import raised
from tnep.model.system import Ints
from tnep.operation.face import SUM_ROUND_OFF
from tnep.search.context import Search
from tnep.search.plus.pruning import GuidedPruning
from tnep.search.plus.regions import Regions
from tnep.search.plus.repair import GuidedRepair

MOVES_PER_POLL = 16
BAR = 0.75  # chance that the ruined corridor may not be rebuilt
OVERSPEND = 0.7  # chance that a repair may cost more than was removed, by about one circuit
GAIN_A_TRY = 0.1  # the share of the cost that one more try on every corridor might save


class Descent:
    def __init__(
        self,
        search: Search,
        repair: GuidedRepair,
        pruning: GuidedPruning,
        regions: Regions,
        *,
        tries: int,
        ruin: float,
        noise: float,
        by_duals: float,
    ) -> None:
        self._search, self._regions = search, regions
        self._repair, self._pruning = repair, pruning
        self._tries, self._ruin, self._noise, self._by_duals = tries, ruin, noise, by_duals
        self._forced = search.system.stages.min_new

    def start(self, plan: Ints, noise: float) -> tuple[Ints, float] | None:
        """From any plan to a local optimum, unless its repair gets stuck."""
        if self._repair.run(plan, noise=noise, by_duals=0.0) is None:
            return None
        return self.run(plan, self.finish(plan))

    def finish(self, plan: Ints, added: list[int] | None = None) -> float:
        """The last step of a move, on a plan that is feasible again. Returns its cost."""
        return self._pruning.run(plan, added)

    def run(
        self, plan: Ints, cost: float, since: Ints | None = None, tries: int | None = None
    ) -> tuple[Ints, float]:
        """Try each corridor of `plan`, or only those changed `since` another, several times."""
        search, moves = self._search, 0
        start = self._forced if since is None else since
        tries_left = dict.fromkeys(self._changed(plan, start), tries or self._tries)
        while any(tries_left.values()) and self._can_catch_up(plan, cost, tries_left):
            if (moves := moves + 1) % MOVES_PER_POLL == 0:
                search.evaluator.poll()
            corridor = search.random.choices(list(tries_left), list(tries_left.values()))[0]
            tries_left[corridor] -= 1
            if not tries_left[corridor]:
                del tries_left[corridor]
            neighbour, neighbour_cost = self._move(plan, cost, corridor)
            if neighbour_cost < raised(cost, -SUM_ROUND_OFF):
                # A corridor that was emptied has nothing to ruin, and one that changed starts anew.
                built = self._built(neighbour)
                tries_left = {other: left for other, left in tries_left.items() if built[other]}
                tries_left |= dict.fromkeys(self._changed(neighbour, plan), self._tries)
                plan, cost = neighbour, neighbour_cost
        return plan, cost

    def _built(self, plan: Ints) -> NDArray[np.bool_]:
        """By corridor: whether it has circuits that could go."""
        return np.any(plan > self._forced, axis=0)

    def _changed(self, plan: Ints, before: Ints) -> list[int]:
        return list(np.flatnonzero(self._built(plan) & (plan != before).any(axis=0)).tolist())

    def _can_catch_up(self, plan: Ints, cost: float, tries_left: dict[int, int]) -> bool:
        """Not if the plan lags the best by more than its remaining tries might gain."""
        tries_a_corridor = sum(tries_left.values()) / np.count_nonzero(plan)
        margin = 1 + GAIN_A_TRY * tries_a_corridor + SUM_ROUND_OFF
        best, floor = self._search.evaluator.best_cost, self._search.evaluator.operating_floor
        return bool(cost - floor <= (best - floor) * margin)

    def _move(self, plan: Ints, cost: float, corridor: int) -> tuple[Ints, float]:
        random, neighbour = self._search.random, plan.copy()
        stages = self._regions.ruin(neighbour, corridor, self._ruin)
        budget = cost - self._search.evaluator.investment(neighbour)
        if random.random() < OVERSPEND:  # a dearer repair may make other circuits needless
            budget += cost / plan.sum() * random.expovariate(1)
        added = self._repair.run(
            neighbour,
            noise=self._noise,
            by_duals=self._by_duals,
            stage=min(stages),
            budget=budget,
            barred=[corridor] if random.random() < BAR else [],
            # Half of the time it may come back later, which is a deferral.
            barred_until=stages[0] if random.random() < 0.5 else len(plan),
        )
        if added is None or np.array_equal(neighbour, plan):
            return plan, math.inf
        return neighbour, self._pruning.run(neighbour, added, cost)
