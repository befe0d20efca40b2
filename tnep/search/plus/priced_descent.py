"""The local search where operation counts, so that a feasible plan may be too small."""

import math

import numpy as np

from tnep.model.system import Ints
from tnep.search.economy import Economy
from tnep.search.plus.descent import BAR, Descent
from tnep.search.plus.regions import CLOSENESS

RUIN = 0.7  # chance that a move takes circuits away
SPECULATE = 0.5  # chance that it then adds one on a guess, again and again


class PricedDescent(Descent):
    """Guesses find the circuits that pay only together, or only in place of another."""

    @property
    def _economy(self) -> Economy:
        assert self._search.economy
        return self._search.economy

    def start(self, plan: Ints, noise: float) -> tuple[Ints, float] | None:
        evaluator = self._search.evaluator
        if evaluator.history:
            self._speculate(plan, evaluator.best_plan, None, at_least_once=True)
        return super().start(plan, noise)

    def finish(self, plan: Ints, added: list[int] | None = None) -> float:
        return self._economy.settle(plan, new=added or ())

    def _move(self, plan: Ints, cost: float, corridor: int) -> tuple[Ints, float]:
        evaluator, random, neighbour = self._search.evaluator, self._search.random, plan.copy()
        if is_ruined := random.random() < RUIN:
            self._regions.ruin(neighbour, corridor, self._ruin)
        barred = [corridor] if is_ruined and random.random() < BAR else []
        guessed = self._speculate(neighbour, plan, corridor, at_least_once=not is_ruined)
        added = self._repair.run(
            neighbour,
            noise=self._noise,
            by_duals=self._by_duals,
            # Even without congestion, a dearer repair would have to make other circuits needless.
            budget=cost - evaluator.operating_floor,
            barred=barred,
            barred_until=random.randrange(len(plan)),
        )
        if added is None or np.array_equal(neighbour, plan):
            return plan, math.inf
        new = [*guessed, *added]
        return neighbour, self._economy.settle(neighbour, goal=cost, barred=barred, new=new)

    def _speculate(
        self, plan: Ints, like: Ints, near: int | None, at_least_once: bool
    ) -> list[int]:
        """Each guess is near the one before it, or anywhere."""
        random, guessed = self._search.random, list[int]()
        while at_least_once or random.random() < SPECULATE:
            favour, at_least_once = np.ones(plan.shape[1]), False
            if near is not None and random.random() < 0.5:
                favour = CLOSENESS[self._regions.hops(near)]
            guessed += self._economy.speculate(plan, like, random, favour)
            near = guessed[-1] if guessed else near
        return guessed
