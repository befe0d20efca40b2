"""Repair and pruning that spend few LPs, by following the duals and remembering what failed."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from tnep.model.system import Floats, Ints
from tnep.operation.conditions import note_feasible
from tnep.search.advisor import Advice, Advisor
from tnep.search.construction import HIGHEST_PRICE, add_circuit
from tnep.search.context import Search
from tnep.search.portable import exp
from tnep.search.pruning import put_back

RIVAL_RELIEF = 0.1
# A proposal with more corridors than this is built several circuits at a time.
LONG_PROPOSAL = 20
FREE = 1e-10  # of the median cost; keeps circuits that cost nothing comparable
PER_CIRCUIT = 0.8  # how far, at most, prices move from per MW to per circuit
JITTER = 0.7  # sigma of the noise on each pick from a proposal
RELIEF_POWER = 1.5  # above one, to favour a circuit that ends the shortage


class Rebuilder:
    def __init__(self, search: Search, *, remember_lps: bool, remember_removals: bool) -> None:
        self._search = search
        self._advisor = Advisor(search, remember_lps)
        self._remember_removals = remember_removals
        self._network = search.evaluator.network
        self._cost = search.system.circuit_cost
        self._free = FREE * float(np.median(self._cost[self._cost > 0]) if self._cost.any() else 1)
        log_capacity = np.array([math.log(capacity) for capacity in search.capacity.tolist()])
        self._log_capacity = log_capacity - math.fsum(log_capacity) / max(1, len(log_capacity))
        # For each corridor whose removal failed, those that could have stood in for it.
        self._rivals: dict[int, set[int]] = {}

    def repair(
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
        search, added = self._search, list[int]()
        draw = search.random.random
        liking = 2 * noise * draw() * search.rng.standard_normal(len(search.price))
        # A small need is best met by the cheapest circuit, not the cheapest per MW.
        per_circuit = PER_CIRCUIT * draw() * bool(noise)
        while stage < len(plan):
            known, advice = self._advisor.recall(plan, stage)
            if known and advice is None:
                stage += 1
                continue
            extra = self._extra_cost(plan, stage)
            allowed = extra <= budget
            if barred and stage <= barred_until:
                allowed[list(barred)] = False
            if advice is None or not all(allowed[corridor] for corridor in advice.proposal):
                price = search.price * exp(per_circuit * self._log_capacity - liking)
                if stage + 1 < len(plan):
                    price *= (extra + self._free) / (self._cost[stage] + self._free)
                advice = self._advisor.solve(plan, stage, np.where(allowed, price, HIGHEST_PRICE))
            if advice is None:
                stage += 1
                continue
            proposal = advice.proposal
            if not proposal or not all(allowed[corridor] for corridor in proposal):
                return None
            if sum(fraction * extra[corridor] for corridor, fraction in proposal.items()) > budget:
                return None
            needed_by = stage
            for corridor in self._choose(advice, extra, allowed, liking, draw() < by_duals):
                stage = min(stage, add_circuit(self._network, plan, needed_by, corridor))
                budget -= extra[corridor]
                added.append(corridor)
        search.evaluator.call(note_feasible, plan)
        return added

    def _extra_cost(self, plan: Ints, stage: int) -> Floats:
        """Of one more circuit by `stage`: less where a later one can be pulled forward."""
        extra = self._cost[stage]
        for later in range(len(plan) - 1, stage, -1):
            movable = plan[later] > self._network.stage_min[later]
            extra = np.where(movable, np.maximum(self._cost[stage] - self._cost[later], 0), extra)
        return extra

    def _choose(
        self,
        advice: Advice,
        extra: Floats,
        allowed: NDArray[np.bool_],
        liking: Floats,
        by_duals: bool,
    ) -> list[int]:
        if by_duals and len(advice.proposal) <= LONG_PROPOSAL:
            value = [
                (
                    min(share, 1) ** RELIEF_POWER
                    * math.exp(liking[corridor] / 2)
                    / (extra[corridor] + self._free),
                    corridor,
                )
                for corridor, share in advice.relief.items()
                if allowed[corridor]
            ]
            if value:
                return [max(value)[1]]
        jitter = self._search.random.lognormvariate
        spending = [
            (fraction * (extra[corridor] + self._free) * jitter(0, JITTER), corridor)
            for corridor, fraction in advice.proposal.items()
        ]
        count = 1 + max(0, len(spending) - LONG_PROPOSAL) // 2
        return [corridor for _, corridor in sorted(spending, reverse=True)[:count]]

    def prune(self, plan: Ints, added: list[int] | None = None, goal: float = math.inf) -> float:
        """Remove or defer circuits of a feasible plan, dearest first. Returns its cost.

        After a move that `added` some, only those and the circuits that they could stand in for
        are tried, and only while the cost can still get below `goal`.
        """
        search, rivals, stage_min = self._search, self._rivals, self._network.stage_min
        new = set(added or ())
        # In one stage, the last circuit added is known to be needed.
        suspects = set(added[:-1]) if added and len(plan) == 1 else new
        everything = added is None or not self._remember_removals
        trials = [
            (self._cost[stage, corridor], stage, corridor)
            for stage, corridor in np.argwhere(plan > stage_min).tolist()
            if everything
            or corridor in suspects
            or corridor not in rivals
            or not new.isdisjoint(rivals[corridor])
        ]
        cost = search.evaluator.cost(plan)
        at_stake = [price * plan[stage, corridor] for price, stage, corridor in sorted(trials)]
        for _, stage, corridor in sorted(trials, reverse=True):
            if cost - sum(at_stake) >= goal:
                break
            at_stake.pop()
            while plan[stage, corridor] > stage_min[stage, corridor] and self._lighten(
                plan, stage, corridor
            ):
                cost = search.evaluator.call(note_feasible, plan)
        return float(cost)

    def _lighten(self, plan: Ints, stage: int, corridor: int) -> bool:
        plan[stage, corridor] -= 1
        for needed in range(stage, len(plan)):
            known, advice = self._advisor.recall(plan, needed)
            advice = advice if known else self._advisor.solve(plan, needed, self._search.price)
            if advice is not None:
                helpers = (other for other, share in advice.relief.items() if share > RIVAL_RELIEF)
                self._rivals[corridor] = {*helpers, *advice.proposal}
                return bool(put_back(self._network, plan, stage, needed, corridor) != stage)
        return True
