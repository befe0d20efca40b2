"""Local search by ruin and recreate, which keeps returning to the places where it gained."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tnep.model.result import raised
from tnep.model.system import Ints
from tnep.operation.face import SUM_ROUND_OFF
from tnep.search.context import Search
from tnep.search.plus.pruning import Pruning, prune
from tnep.search.plus.regions import Regions, changed, ruin_around
from tnep.search.plus.repair import make_feasible

MOVES_PER_POLL = 16  # cache hits alone would never look at the clock
# The share of the cost that one more try on every corridor might save. Less gives up on good plans,
# and more spends the time on hopeless ones.
GAIN_A_TRY = 0.1
DEFERRALS = 0.75  # of the moves let the corridor come back in a later stage
# A dearer repair may make other circuits needless, and the more likely the more there are. So it
# may overspend by this many mean circuits, times the root of their number.
OVERSPEND = 0.3
Found = tuple[Ints, float]


@dataclass
class Descent:
    search: Search
    pruning: Pruning
    regions: Regions
    tries: int
    ruin: float
    noise: float
    by_duals: float

    def repair(self, plan: Ints, stage: int = 0, budget: float = math.inf) -> bool:
        """In place, from `stage` on. False if it gives up."""
        call, repair = self.search.evaluator.call, self.pruning.repair
        return call(make_feasible, repair, plan, self.noise, self.by_duals, stage, budget, False)

    def build(
        self, plan: Ints, noise: float, budget: float = math.inf, is_hasty: bool = False
    ) -> bool:
        """Repair by the LP's proposals alone, which see further than the duals when much lacks."""
        call, repair = self.search.evaluator.call, self.pruning.repair
        return call(make_feasible, repair, plan, noise, 0.0, 0, budget, is_hasty)

    def finish(self, plan: Ints) -> float:
        """The step after a repair. Returns the cost."""
        return self.search.evaluator.call(prune, self.pruning, plan, math.inf)

    def start(self, plan: Ints, noise: float, rival: float) -> Found | None:
        """From any plan to a local optimum, unless its repair gets stuck."""
        return self.descend(plan, rival) if self.build(plan, noise) else None

    def descend(self, plan: Ints, rival: float) -> Found:
        """From a feasible plan."""
        cost = self.finish(plan)
        return self.run(plan, cost, self.built(plan), rival)

    def run(
        self, plan: Ints, cost: float, on: NDArray[np.bool_], rival: float, tries: int | None = None
    ) -> Found:
        """Try the corridors `on` and those that change, while it can catch up with `rival`."""
        search, moves = self.search, 0
        tries_left = self._tries_on(on & self.built(plan), tries or self.tries)
        while tries_left and self._can_catch_up(plan, cost, rival, tries_left):
            if (moves := moves + 1) % MOVES_PER_POLL == 0:
                search.evaluator.poll()
            corridor = search.random.choices(list(tries_left), list(tries_left.values()))[0]
            tries_left[corridor] -= 1
            if not tries_left[corridor]:
                del tries_left[corridor]
            neighbour, neighbour_cost = self._move(plan, cost, corridor)
            if neighbour_cost < raised(cost, -SUM_ROUND_OFF):
                # A corridor that was emptied has nothing to ruin, and one that changed starts anew.
                built = self.built(neighbour)
                tries_left = {other: left for other, left in tries_left.items() if built[other]}
                tries_left |= self._tries_on(built & changed(neighbour, plan), self.tries)
                plan, cost = neighbour, neighbour_cost
        return plan, cost

    def built(self, plan: Ints) -> NDArray[np.bool_]:
        """By corridor: whether it has circuits that could go."""
        return changed(plan, self.search.system.stages.min_new)

    @contextmanager
    def barring(self, corridor: int, until_stage: int) -> Iterator[None]:
        barred_until = self.pruning.repair.barred_until
        before = barred_until[corridor]
        barred_until[corridor] = max(before, until_stage)
        yield
        barred_until[corridor] = before

    @staticmethod
    def _tries_on(corridors: NDArray[np.bool_], tries: int) -> dict[int, int]:
        return dict.fromkeys(corridors.nonzero()[0].tolist() if tries else [], tries)

    def _can_catch_up(
        self, plan: Ints, cost: float, rival: float, tries_left: dict[int, int]
    ) -> bool:
        if cost <= rival:
            return True
        margin = 1 + GAIN_A_TRY * sum(tries_left.values()) / np.count_nonzero(plan)
        floor = self.search.evaluator.operating_floor
        return bool(cost - floor <= (rival - floor) * margin)

    def _move(self, plan: Ints, cost: float, corridor: int) -> Found:
        evaluator, random, neighbour = self.search.evaluator, self.search.random, plan.copy()
        stage, earliest = ruin_around(self.regions, neighbour, corridor, self.ruin)
        overspend = OVERSPEND * cost / math.sqrt(plan.sum()) * random.expovariate(1)
        with self.barring(corridor, stage if random.random() < DEFERRALS else len(plan)):
            budget = cost - evaluator.investment(neighbour) + overspend
            if not self.repair(neighbour, earliest, budget):
                return plan, math.inf
        return neighbour, evaluator.call(prune, self.pruning, neighbour, cost)
