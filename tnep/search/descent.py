"""Local search by ruin and recreate, which keeps returning to the places where it gained."""

import math

import numpy as np

from tnep.model.system import Ints
from tnep.operation.conditions import SAME_COST
from tnep.search.context import Search
from tnep.search.rebuilding import Rebuilder
from tnep.search.regions import Regions

MOVES_PER_POLL = 16
BAR = 0.75  # chance that the ruined corridor may not be rebuilt
OVERSPEND = 0.7  # chance that a repair may cost more than was removed, by about one circuit
GAIN_A_TRY = 0.1  # the share of the cost that one more try on every corridor might save


class Descent:
    def __init__(
        self,
        search: Search,
        rebuilder: Rebuilder,
        regions: Regions,
        *,
        tries: int,
        ruin: float,
        noise: float,
        by_duals: float,
    ) -> None:
        self._search, self._rebuilder, self._regions = search, rebuilder, regions
        self._tries, self._ruin, self._noise, self._by_duals = tries, ruin, noise, by_duals
        self._forced = search.system.stages.min_new

    def run(
        self, plan: Ints, cost: float, since: Ints | None = None, tries: int | None = None
    ) -> tuple[Ints, float]:
        """Try each corridor of `plan`, or only those changed `since` another, several times."""
        search, moves = self._search, 0
        credit = self._credit(
            {}, plan, self._forced if since is None else since, tries or self._tries
        )
        while credit and self._can_catch_up(plan, cost, credit):
            if (moves := moves + 1) % MOVES_PER_POLL == 0:
                search.evaluator.poll()
            corridor = search.random.choices(list(credit), list(credit.values()))[0]
            credit[corridor] -= 1
            if not credit[corridor]:
                del credit[corridor]
            neighbour, neighbour_cost = self._move(plan, cost, corridor)
            if neighbour_cost < cost * (1 - SAME_COST):
                credit = self._credit(credit, neighbour, plan, self._tries)
                plan, cost = neighbour, neighbour_cost
        return plan, cost

    def _credit(
        self, credit: dict[int, int], plan: Ints, before: Ints, tries: int
    ) -> dict[int, int]:
        built = (plan - self._forced).max(axis=0) > 0
        kept = {corridor: left for corridor, left in credit.items() if built[corridor]}
        return (
            kept
            | dict.fromkeys((built & (plan != before).any(axis=0)).nonzero()[0].tolist(), tries)
            if tries
            else {}
        )

    def _can_catch_up(self, plan: Ints, cost: float, credit: dict[int, int]) -> bool:
        """Not if the plan lags the best by more than its remaining tries might gain."""
        tries_a_corridor = sum(credit.values()) / np.count_nonzero(plan)
        return bool(
            cost
            <= self._search.evaluator.best_cost * (1 + GAIN_A_TRY * tries_a_corridor + SAME_COST)
        )

    def _move(self, plan: Ints, cost: float, corridor: int) -> tuple[Ints, float]:
        random, neighbour = self._search.random, plan.copy()
        stages = self._regions.ruin(neighbour, corridor, self._ruin)
        budget = cost - self._search.evaluator.cost(neighbour)
        if random.random() < OVERSPEND:  # a dearer repair may make other circuits needless
            budget += cost / plan.sum() * random.expovariate(1)
        added = self._rebuilder.repair(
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
        return neighbour, self._rebuilder.prune(neighbour, added, cost)
