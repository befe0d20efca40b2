"""The local search where operation counts, so that a feasible plan may be too small."""

import math
from collections.abc import Sequence

import numpy as np

from tnep.model.system import Ints
from tnep.operation.face import NONE
from tnep.search.economy import Economy
from tnep.search.plus.descent import Descent, Found
from tnep.search.plus.regions import find_closeness, ruin_around

RUIN = 0.7  # chance that a move takes circuits away; the others only add
BAR = 0.75  # chance that the ruined corridor may not be rebuilt; it may pay beside a guess
SPECULATE = 0.5  # chance that a move adds a circuit on a guess, again and again


class PricedDescent(Descent):
    """Guesses find the circuits that pay only together, or only in place of another."""

    @property
    def _economy(self) -> Economy:
        assert self.search.economy
        return self.search.economy

    def start(self, plan: Ints, noise: float, rival: float) -> Found | None:
        evaluator = self.search.evaluator
        if evaluator.history:
            self._speculate(plan, evaluator.best_plan, None, at_least_once=True)
        return super().start(plan, noise, rival)

    def finish(self, plan: Ints, goal: float = math.inf, guessed: Sequence[int] = ()) -> float:
        repair = self.pruning.repair
        barred = np.flatnonzero(repair.barred_until != NONE).tolist()
        new = [*guessed, *np.flatnonzero(repair.added).tolist()]
        return self._economy.settle(plan, goal=goal, barred=barred, new=new)

    def _move(self, plan: Ints, cost: float, corridor: int) -> Found:
        random, neighbour = self.search.random, plan.copy()
        if is_ruined := random.random() < RUIN:
            ruin_around(self.regions, neighbour, corridor, self.ruin)
        until = random.randrange(len(plan)) if is_ruined and random.random() < BAR else NONE
        guessed = self._speculate(neighbour, plan, corridor, at_least_once=not is_ruined)
        with self.barring(corridor, until):
            # Even without congestion, a dearer repair would have to make other circuits needless.
            budget = cost - self.search.evaluator.operating_floor
            if not self.repair(neighbour, budget=budget) or np.array_equal(neighbour, plan):
                return plan, math.inf
            return neighbour, self.finish(neighbour, cost, guessed)

    def _speculate(
        self, plan: Ints, like: Ints, near: int | None, at_least_once: bool
    ) -> list[int]:
        """Each guess is near the one before it, or anywhere."""
        random, guessed = self.search.random, list[int]()
        while at_least_once or random.random() < SPECULATE:
            favour, at_least_once = np.ones(plan.shape[1]), False
            if near is not None and random.random() < 0.5:
                find_closeness(self.regions, near)
                favour = self.regions.closeness
            guessed += self._economy.speculate(plan, like, random, favour)
            near = guessed[-1] if guessed else near
        return guessed
