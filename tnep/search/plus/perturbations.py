"""The first step of a move in the local search: remove some units, or add some on a guess."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Ints
from tnep.operation.compiled_api import NONE
from tnep.search.context import Search
from tnep.search.plus.regions import Regions, find_closeness, ruin_around

DEFERRAL = 0.75  # chance that a ruined option may come back in a later stage
# A more expensive repair may make other units needless, especially in a large plan. So it may
# overspend by this many times the mean cost of a unit, times the root of the number of units.
OVERSPEND = 0.3
# The chances, in a move with guesses, that it also ruins, that it then forbids the ruined option,
# and that one more guess follows.
RUIN, FORBID, GUESS = 0.7, 0.75, 0.5


class Move(NamedTuple):
    plan: Ints
    forbidden_until: int  # the last stage in which the option may not be rebuilt, or NONE
    budget: float  # for the repair
    first_stage: int = 0  # that may need a repair
    guessed: Sequence[int] = ()
    skip_if_undone: bool = False


class Perturbations:
    """Guesses find what no repair asks for: units that save operating cost, and removals."""

    def __init__(self, search: Search, regions: Regions, ruin: float) -> None:
        self.regions, self._search, self._ruin = regions, search, ruin
        only_adds = search.system.decisions.effects.only_adds
        self.needs_guesses = not (only_adds and search.evaluator.operating_costs.is_zero)
        self.around = self._guess_around if self.needs_guesses else self._ruin_around

    def vary_start(self, plan: Ints) -> None:
        if self.needs_guesses and self._search.evaluator.history:
            self._add_guesses(plan, self._search.evaluator.best_plan, None, at_least_one=True)

    def _ruin_around(self, plan: Ints, cost: float, option: int) -> Move:
        random, neighbour = self._search.random, plan.copy()
        stage, earliest = ruin_around(self.regions, neighbour, option, self._ruin)
        overspend = OVERSPEND * cost / math.sqrt(plan.sum()) * random.expovariate(1)
        budget = cost - self._search.evaluator.investment(neighbour) + overspend
        return Move(neighbour, stage if random.random() < DEFERRAL else len(plan), budget, earliest)

    def _guess_around(self, plan: Ints, cost: float, option: int) -> Move:
        random, neighbour = self._search.random, plan.copy()
        if is_ruined := random.random() < RUIN:
            ruin_around(self.regions, neighbour, option, self._ruin)
        until = random.randrange(len(plan)) if is_ruined and random.random() < FORBID else NONE
        guessed = self._add_guesses(neighbour, plan, option, at_least_one=not is_ruined)
        budget = cost - self._search.evaluator.operating_floor
        return Move(neighbour, until, budget, guessed=guessed, skip_if_undone=True)

    def _add_guesses(
        self, plan: Ints, like: Ints, near: int | None, at_least_one: bool
    ) -> list[int]:
        """Add units, each near the one before it or anywhere, and return their options."""
        random, guessed = self._search.random, list[int]()
        while at_least_one or random.random() < GUESS:
            favour, at_least_one = np.ones(plan.shape[1]), False
            if near is not None and random.random() < 0.5:
                find_closeness(self.regions, near)
                favour = self.regions.closeness
            guessed += self._search.expansion.guess(plan, like, random, favour)
            near = guessed[-1] if guessed else near
        return guessed
