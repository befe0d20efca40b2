"""`Search`: the evaluator, the random numbers and the shared steps that an algorithm is given."""

import math
import random
import reprlib
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.errors import InputError
from tnep.model.result import StopReason
from tnep.model.system import System
from tnep.operation.evaluator import Evaluator
from tnep.search import improvement
from tnep.search.economic_expansion import EconomicExpansion
from tnep.search.moves import costliest_first
from tnep.search.portable_math import exp
from tnep.search.stopping import Stop

ITERATIONS_PER_POLL = 32
MAX_LOG_FACTOR = 50.0  # limits the noise on a price, which could otherwise overflow
IDLE_ITERATIONS = 2000  # without an LP, after which every plan is taken to be cached


class Members(Protocol):
    def feasible_members(self) -> list[tuple[float, Ints]]:
        """Return the feasible members' costs and plans, cheapest first."""


class Search:
    """What an algorithm is given for one run.

    A plan is an int64 array of new circuits, with a row for each stage and a column for each
    corridor. The evaluator keeps the best plan, so an algorithm returns nothing.
    """

    def __init__(self, evaluator: Evaluator, seed: int, stop: Stop) -> None:
        self.evaluator: Evaluator = evaluator  #: Judges plans and counts LPs.
        self.system: System = evaluator.system
        self.seed, self.stop, self.iteration = seed, stop, 0
        self.rng: np.random.Generator = np.random.default_rng(seed)  #: A seeded NumPy generator.
        #: A seeded Python generator, which is faster for single numbers.
        self.random: random.Random = random.Random(seed)
        #: The indices of the corridors on which circuits can be built.
        self.candidates: list[int] = np.flatnonzero(evaluator.limits.max_new).tolist()
        self.stopped_by: str = StopReason.FINISHED
        self.alternatives: list[Ints] = []  # the next cheapest plans, if an algorithm lists them
        self.no_proof: str | None = None  # why an exact algorithm withholds its proof
        self.population: Members | None = None  # if an algorithm sets it, the result describes it
        self.expansion = EconomicExpansion(evaluator)
        self._costliest_first = costliest_first(evaluator.option_cost)

    @property
    def bound(self) -> float | None:
        """A proved lower bound on the cost, for an algorithm to set."""
        return self.evaluator.bound

    @bound.setter
    def bound(self, bound: float | None) -> None:
        self.evaluator.note_bound(bound)

    def iterations(self) -> Iterator[int]:
        """Yield iteration numbers until a stopping criterion is met."""
        self.stop.require_one()
        evaluator, stop = self.evaluator, self.stop
        improvements, improved_at = len(evaluator.history), self.iteration
        lp_solves, solved_at = evaluator.lp_solves, self.iteration
        only_lps = stop.stall is stop.max_iterations is stop.max_seconds is None
        while not (reason := stop.reason(self.iteration, self.iteration - improved_at)):
            if self.iteration % ITERATIONS_PER_POLL == 0:
                evaluator.poll()  # cache hits alone would never look at the clock
                if evaluator.lp_solves > lp_solves:
                    lp_solves, solved_at = evaluator.lp_solves, self.iteration
                elif only_lps and self.iteration - solved_at > IDLE_ITERATIONS:
                    reason = StopReason.EXHAUSTED  # max_lps would never be reached
                    break
            self.iteration += 1
            yield self.iteration
            if len(evaluator.history) > improvements:
                improvements, improved_at = len(evaluator.history), self.iteration
        self.stopped_by = reason

    def empty_plan(self) -> Ints:
        """Return a plan with only the circuits that the stage limits force."""
        return self.system.empty_plan()

    def repair(self, plan: Ints, noise: float = 0.0) -> float:
        """Add circuits, in place, until the plan is feasible. Return its cost, or else infinity.

        `noise` is the standard deviation of log-normal noise on the costs. Under total cost,
        circuits that save more than they cost are added too.
        """
        return self.expansion.optimise(plan, None) if self._vgs(plan, noise) else math.inf

    def prune(self, plan: Ints) -> float:
        """Remove or defer the circuits that a feasible plan does not need, and return its cost."""
        if not self.evaluator.is_feasible(self._writable(plan)):
            raise InputError("only a feasible plan can be pruned; repair it first")
        return self.expansion.optimise(plan, self._prune, may_add=False)

    def improve(self, plan: Ints, noise: float = 0.0) -> float:
        """Repair and then prune the plan, in place, and return its cost."""
        return self.expansion.optimise(plan, self._prune) if self._vgs(plan, noise) else math.inf

    def _vgs(self, plan: Ints, noise: float) -> bool:
        evaluator, price = self.evaluator, self.evaluator.price
        if sigma := _checked_noise(noise):
            exponents = sigma * self.rng.standard_normal(len(price))
            if sigma > 1:  # less noise never reaches the limit, and clipping is slow
                exponents = exponents.clip(-MAX_LOG_FACTOR, MAX_LOG_FACTOR)
            price = price * exp(exponents)
        return evaluator.call(improvement.repair, evaluator.limits, self._writable(plan), price)

    def _prune(self, plan: Ints, _cutoff: float) -> float:
        evaluator = self.evaluator
        return evaluator.call(improvement.prune, evaluator.limits, plan, *self._costliest_first)

    def _writable(self, plan: Ints) -> Ints:
        if self.evaluator.checked(plan) is not plan:
            raise InputError(
                "a plan that is changed in place must be a writable int64 array of stages × "
                "corridors, such as a copy of search.empty_plan()"
            )
        return plan


def _checked_noise(noise: float | str | None) -> float:
    try:
        sigma = math.nan if isinstance(noise, str) else float(0 if noise is None else noise)
    except (TypeError, ValueError, OverflowError):
        sigma = math.nan
    if not 0 <= sigma < math.inf:
        raise InputError(f"noise must be one finite number from 0 up, not {reprlib.repr(noise)}")
    return sigma
