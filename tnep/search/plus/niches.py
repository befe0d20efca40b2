"""The population of `ega_plus`.

Chu and Beasley's turns away a better plan that is near a member. Here the better one stays, as a
local search ends near where it began.
"""

import numpy as np

from tnep.model.system import Ints


class Niches:
    """Feasible plans, cheapest first. A newcomer displaces the dearer members near it."""

    def __init__(self, size: int, min_distance: int) -> None:
        self.size = size
        self.min_distance = min_distance
        self.plans: list[Ints] = []
        self.costs: list[float] = []

    def __len__(self) -> int:
        return len(self.plans)

    def holds(self, plan: Ints) -> bool:
        return any(np.array_equal(plan, member) for member in self.plans)

    def offer(self, plan: Ints, cost: float) -> None:
        kept = [(cost, plan)]
        for member_cost, member in self.feasible_members():
            if np.count_nonzero((member != plan).any(axis=0)) >= self.min_distance:
                kept.append((member_cost, member))
            elif member_cost <= cost:
                return
        kept = sorted(kept, key=lambda member: member[0])[: self.size]
        self.costs, self.plans = [cost for cost, _ in kept], [plan for _, plan in kept]

    def feasible_members(self) -> list[tuple[float, Ints]]:
        return list(zip(self.costs, self.plans, strict=True))
