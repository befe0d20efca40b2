"""What an algorithm is given: the evaluator, seeded randomness, the clock and the shared steps."""

import math
import random
import reprlib
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from tnep.model.errors import InputError
from tnep.model.system import Ints, System
from tnep.operation.evaluator import Evaluator
from tnep.search import improvement
from tnep.search.economy import Economy
from tnep.search.portable import exp
from tnep.search.stopping import Stop

ITERATIONS_PER_POLL = 32
MAX_LOG_FACTOR = 50.0  # of noise on a price, which would otherwise overflow


class Members(Protocol):
    def feasible_members(self) -> list[tuple[float, Ints]]:
        """Costs and plans, cheapest first."""


class Search:
    """One run. The evaluator keeps the best plan, so an algorithm returns nothing.

    A plan is an int64 array of new circuits, stages x corridors. Draw random numbers from `rng` or
    `random` alone. `candidates` are the corridors that can gain a circuit.
    """

    def __init__(self, evaluator: Evaluator, seed: int, stop: Stop) -> None:
        self.evaluator = evaluator
        self.system: System = evaluator.system
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.random = random.Random(seed)  # much faster than `rng` for single numbers
        self.stop = stop
        self.iteration = 0
        self.stopped_by = "finished"
        self.alternatives: list[Ints] = []  # the next cheapest plans, if an algorithm lists them
        self.no_proof: str | None = None  # why an exact algorithm withholds its proof
        self.population: Members | None = None  # if an algorithm sets it, the result describes it
        self.economy = Economy(evaluator, evaluator.operation) if evaluator.operation else None

        corridors = self.system.corridors
        self.candidates: list[int] = np.flatnonzero(corridors.max_new).tolist()
        dearest_first = np.argsort(-evaluator.circuit_cost, axis=None, kind="stable")
        self._dearest_first = np.divmod(dearest_first, max(1, len(corridors)))

    @property
    def bound(self) -> float | None:
        """A proved lower bound on the cost, for an algorithm to set."""
        return self.evaluator.bound

    @bound.setter
    def bound(self, bound: float | None) -> None:
        self.evaluator.note_bound(bound)

    def iterations(self) -> Iterator[int]:
        """Count iterations until a stop criterion is met."""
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
                elif only_lps and self.iteration - solved_at > 2000:
                    reason = "exhausted"  # every plan is cached, so max_lps would never come
                    break
            self.iteration += 1
            yield self.iteration
            if len(evaluator.history) > improvements:
                improvements, improved_at = len(evaluator.history), self.iteration
        self.stopped_by = reason

    def empty_plan(self) -> Ints:
        """Only the circuits that the stage limits force."""
        return np.array(self.system.stages.min_new)

    def repair(self, plan: Ints, noise: float = 0.0) -> float:
        """VGS, in place, with log-normal `noise` on costs. The new cost; infinite if stuck.

        Where operation counts, it goes on to add the circuits that pay.
        """
        cost = self._vgs(plan, noise)
        return self.economy.settle(plan, remove=False) if self.economy and cost < np.inf else cost

    def prune(self, plan: Ints) -> float:
        """Remove or defer a feasible plan's circuits, dearest first, in place. The new cost."""
        if not self.evaluator.is_feasible(self._own(plan)):
            raise InputError("only a feasible plan can be pruned; repair it first")
        return self.economy.settle(plan, add=False) if self.economy else self._prune(plan)

    def improve(self, plan: Ints, noise: float = 0.0) -> float:
        """`repair`, then `prune` (paper, 4.11)."""
        if self._vgs(plan, noise) == np.inf:
            return np.inf
        return self.economy.settle(plan) if self.economy else self._prune(plan)

    def _vgs(self, plan: Ints, noise: float) -> float:
        evaluator, price = self.evaluator, self.evaluator.price
        if sigma := _checked_noise(noise):
            exponents = sigma * self.rng.standard_normal(len(price))
            price = price * exp(exponents.clip(-MAX_LOG_FACTOR, MAX_LOG_FACTOR))
        return evaluator.call(improvement.repair, evaluator.limits, self._own(plan), price)

    def _prune(self, plan: Ints) -> float:
        stages, corridors = self._dearest_first
        return self.evaluator.call(
            improvement.prune, self.evaluator.limits, plan, stages, corridors
        )

    def _own(self, plan: Ints) -> Ints:
        if self.evaluator.checked(plan) is not plan:
            raise InputError(
                "a plan that is changed in place must be a writable int64 array of stages × "
                "corridors, such as a copy of search.empty_plan()"
            )
        return plan


def _checked_noise(noise: Any) -> float:
    try:
        sigma = math.nan if isinstance(noise, str) else float(0 if noise is None else noise)
    except (TypeError, ValueError, OverflowError):
        sigma = math.nan
    if not 0 <= sigma < math.inf:
        raise InputError(f"noise must be one finite number from 0 up, not {reprlib.repr(noise)}")
    return sigma
