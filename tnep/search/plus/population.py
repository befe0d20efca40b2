"""The population of `ega_plus`.

Plans that differ in independent regions combine into countless others that teach nothing new. So a
member stays only while it makes a choice that no cheaper member makes.
"""

import math
from dataclasses import dataclass

import numpy as np

from tnep.model.arrays import Floats, Ints


@dataclass(eq=False)
class Member:
    plan: Ints
    cost: float
    offspring: int = 0


class DiversePopulation:
    """Feasible plans, cheapest first. `floor` is the part of the cost that no plan can avoid."""

    def __init__(
        self, size: int, novelty: float, fatigue: float, option_cost: Floats, floor: float
    ) -> None:
        self._size, self._novelty, self._fatigue = size, novelty, fatigue
        self._circuit_cost, self._floor = option_cost, floor
        self.members: list[Member] = []
        self._retired: list[Member] = []  # the earlier population that had the cheapest plan
        self._previous_best, self._idle_generations = math.inf, 0

    @property
    def best_cost(self) -> float:
        return _best_cost(self.members)

    def age(self, patience: int) -> None:
        """Count a generation, and start anew after `patience` of them without an improvement."""
        has_improved = self.best_cost < self._previous_best
        self._idle_generations = 0 if has_improved else self._idle_generations + 1
        if self._idle_generations >= patience:
            self._retired, self.members = min(self._retired, self.members, key=_best_cost), []
        self._previous_best = self.best_cost

    def offer(self, plan: Ints, cost: float) -> None:
        """Keep the plans that leave the cheaper ones' range by `novelty` of their investment."""
        newcomer = Member(plan, cost)
        best, *others = sorted([*self.members, newcomer], key=lambda member: member.cost)
        kept, lower, upper = [best], best.plan.sum(axis=0), best.plan.sum(axis=0)
        for member in others:
            units = member.plan.sum(axis=0)
            beyond = np.abs(units - np.minimum(np.maximum(units, lower), upper))
            if self._investment(beyond) > self._novelty * self._investment(units):
                kept.append(member)
                lower, upper = np.minimum(lower, units), np.maximum(upper, units)
            elif member is newcomer:
                return
        self.members = kept[: self._size]

    def _investment(self, units: Ints) -> float:
        """Sum without a dot product, whose last bit would depend on the CPU."""
        return float((units * self._circuit_cost).sum())

    def next_parent(self) -> Member:
        """Return the cheapest member, where each offspring adds `fatigue` to a member's cost."""
        rate = self._fatigue / max(1, int(np.count_nonzero(self.members[0].plan)))
        parent = min(self.members, key=lambda m: (m.cost - self._floor) * (1 + rate * m.offspring))
        parent.offspring += 1
        return parent

    def count_within(self, share: float) -> int:
        """Count the members that cost at most this share more than the best."""
        excess = [member.cost - self._floor for member in self.members]
        return sum(cost <= excess[0] * (1 + share) for cost in excess)

    def feasible_members(self) -> list[tuple[float, Ints]]:
        members = min(self._retired, self.members, key=_best_cost)
        return [(member.cost, member.plan) for member in members]


def _best_cost(members: list[Member]) -> float:
    return members[0].cost if members else math.inf
