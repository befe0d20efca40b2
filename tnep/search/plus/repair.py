"""Repair that spends few LPs.

It stands beside the paper's, in `improvement.py`, because it chooses circuits by the duals, keeps
to a budget and reuses answers, while the GAs must stay as they were published.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tnep.model.system import Floats, Ints
from tnep.operation.advisor import Advice, Advisor
from tnep.operation.face import HIGHEST_PRICE, note_feasible
from tnep.search.context import Search
from tnep.search.moves import add_circuit
from tnep.search.portable import exp

# A proposal with more corridors than this is built several circuits at a time.
LONG_PROPOSAL = 20
FREE = 1e-10  # of the median cost; keeps circuits that cost nothing comparable
PER_CIRCUIT = 0.8  # how far, at most, prices move from per MW to per circuit
JITTER = 0.7  # sigma of the noise on each pick from a proposal
RELIEF_POWER = 1.5  # above one, to favour a circuit that ends the shortage


class _Noise(NamedTuple):
    """Drawn once a repair, so that its steps agree on what is cheap."""

    log_discount: Floats  # by corridor
    per_circuit: float  # a small need is best met by the cheapest circuit, not the cheapest MW


class _Offer(NamedTuple):
    """What one more circuit by `stage` costs on each corridor, and where it may go."""

    stage: int
    cost: Floats
    allowed: NDArray[np.bool_]

    def covers(self, advice: Advice) -> bool:
        return all(self.allowed[corridor] for corridor in advice.proposal)

    def cost_of(self, advice: Advice) -> float:
        return float(sum(share * self.cost[line] for line, share in advice.proposal.items()))


class GuidedRepair:
    def __init__(self, search: Search, advisor: Advisor) -> None:
        self._search, self._evaluator, self._advisor = search, search.evaluator, advisor
        self._cost = cost = search.evaluator.circuit_cost
        self._free = FREE * float(np.median(cost[cost > 0]) if cost.any() else 1)
        log_capacity = np.array([math.log(mw) for mw in search.evaluator.capacity_mw.tolist()])
        self._log_capacity = log_capacity - math.fsum(log_capacity) / max(1, len(log_capacity))

    def run(
        self,
        plan: Ints,
        *,
        noise: float,
        by_duals: float,
        stage: int = 0,
        budget: float = math.inf,
        barred: Collection[int] = (),
        barred_until: int = 0,
    ) -> list[int] | None:
        """Make `plan` feasible from `stage` on, adding at most `budget` and nothing `barred`.

        Returns the corridors built on, or None if it gives up. Each circuit is chosen by its
        relief with chance `by_duals`, and otherwise from the LP's proposal.
        """
        added, drawn = list[int](), self._draw(noise)
        while stage < len(plan):
            known, advice = self._advisor.recall(plan, stage)
            if not known or advice:
                offer = self._offer(plan, stage, budget, barred if stage <= barred_until else ())
                if not advice or not offer.covers(advice):
                    advice = self._advisor.solve(plan, stage, self._price(offer, drawn))
            if not advice:  # the stage is feasible
                stage += 1
                continue
            if not advice.proposal or not offer.covers(advice) or offer.cost_of(advice) > budget:
                return None
            by_relief = self._search.random.random() < by_duals
            chosen = self._most_relief(advice, offer, drawn) if by_relief else []
            for corridor in chosen or self._most_spent_on(advice, offer):
                stage = min(stage, add_circuit(self._evaluator.limits, plan, offer.stage, corridor))
                budget -= offer.cost[corridor]
                added.append(corridor)
        self._evaluator.call(note_feasible, plan)
        return added

    def _draw(self, noise: float) -> _Noise:
        draw, corridors = self._search.random.random, len(self._log_capacity)
        log_discount = 2 * noise * draw() * self._search.rng.standard_normal(corridors)
        return _Noise(log_discount, PER_CIRCUIT * draw() * bool(noise))

    def _offer(self, plan: Ints, stage: int, budget: float, barred: Collection[int]) -> _Offer:
        """A circuit costs less where a later one can be pulled forward."""
        cost = self._cost[stage]
        for later in range(len(plan) - 1, stage, -1):
            movable = plan[later] > self._evaluator.limits.stage_min[later]
            cost = np.where(movable, np.maximum(self._cost[stage] - self._cost[later], 0), cost)
        allowed = cost <= budget
        if barred:
            allowed[list(barred)] = False
        return _Offer(stage, cost, allowed)

    def _price(self, offer: _Offer, noise: _Noise) -> Floats:
        """Of a MW on each corridor, for the hybrid LP."""
        price = self._evaluator.price * exp(
            noise.per_circuit * self._log_capacity - noise.log_discount
        )
        if offer.stage + 1 < len(self._cost):
            price *= (offer.cost + self._free) / (self._cost[offer.stage] + self._free)
        return np.where(offer.allowed, price, HIGHEST_PRICE)

    def _most_relief(self, advice: Advice, offer: _Offer, noise: _Noise) -> list[int]:
        """The corridor that removes most of the shortage for its cost, if any does."""

        def relief_per_cost(corridor: int) -> tuple[float, int]:
            relief = min(advice.relief[corridor], 1) ** RELIEF_POWER
            favour = math.exp(noise.log_discount[corridor] / 2)
            return relief * favour / (offer.cost[corridor] + self._free), corridor

        helpful = [corridor for corridor in advice.relief if offer.allowed[corridor]]
        if not helpful or len(advice.proposal) > LONG_PROPOSAL:
            return []
        return [max(helpful, key=relief_per_cost)]

    def _most_spent_on(self, advice: Advice, offer: _Offer) -> list[int]:
        """The corridor on which the LP spends most or, of a long proposal, several."""
        jitter = self._search.random.lognormvariate
        spending = [
            (fraction * (offer.cost[corridor] + self._free) * jitter(0, JITTER), corridor)
            for corridor, fraction in advice.proposal.items()
        ]
        count = 1 + max(0, len(spending) - LONG_PROPOSAL) // 2
        return [corridor for _, corridor in sorted(spending, reverse=True)[:count]]
