"""The population of `ega_plus`.

Plans that differ in independent regions combine into countless others that teach nothing new. So a
member stays only while it makes a choice that no cheaper one makes.
"""

import math
from dataclasses import dataclass

import numpy as np

from tnep.model.system import Floats, Ints


@dataclass(eq=False)
class Member:
    plan: Ints
    cost: float
    offspring: int = 0


class Niches:
    """Feasible plans, cheapest first. `floor` is the part of their cost that no plan avoids."""

    def __init__(
        self, size: int, novelty: float, fatigue: float, circuit_cost: Floats, floor: float
    ) -> None:
        self._size, self._novelty, self._fatigue = size, novelty, fatigue
        self._circuit_cost, self._floor = circuit_cost, floor
        self.members: list[Member] = []
        self._retired: list[Member] = []  # the population that had the cheapest plan
        self._record, self._idle_generations = math.inf, 0

    @property
    def best_cost(self) -> float:
        return _best_cost(self.members)

    def age(self, patience: int) -> None:
        """By a generation. After `patience` of them without a gain, it makes way for a new one."""
        self._idle_generations = 0 if self.best_cost < self._record else self._idle_generations + 1
        if self._idle_generations >= patience:
            self._retired, self.members = min(self._retired, self.members, key=_best_cost), []
        self._record = self.best_cost

    def offer(self, plan: Ints, cost: float) -> None:
        """Each member must leave the cheaper ones' range of circuits by `novelty` of its outlay."""
        newcomer = Member(plan, cost)
        best, *others = sorted([*self.members, newcomer], key=lambda member: member.cost)
        kept, fewest, most = [best], best.plan.sum(axis=0), best.plan.sum(axis=0)
        for member in others:
            circuits = member.plan.sum(axis=0)
            beyond = np.abs(circuits - np.minimum(np.maximum(circuits, fewest), most))
            if self._outlay(beyond) > self._novelty * self._outlay(circuits):
                kept.append(member)
                fewest, most = np.minimum(fewest, circuits), np.maximum(most, circuits)
            elif member is newcomer:
                return
        self.members = kept[: self._size]

    def _outlay(self, circuits: Ints) -> float:
        """Not a dot product, whose last bit depends on the CPU."""
        return float((circuits * self._circuit_cost).sum())

    def next_parent(self) -> Member:
        """The cheapest, if each counts `fatigue` dearer for one offspring a built corridor."""
        rate = self._fatigue / max(1, int(np.count_nonzero(self.members[0].plan)))
        parent = min(
            self.members, key=lambda one: (one.cost - self._floor) * (1 + rate * one.offspring)
        )
        parent.offspring += 1
        return parent

    def count_within(self, share: float) -> int:
        """The members that cost at most that much more than the best."""
        excess = [member.cost - self._floor for member in self.members]
        return sum(one <= excess[0] * (1 + share) for one in excess)

    def feasible_members(self) -> list[tuple[float, Ints]]:
        members = min(self._retired, self.members, key=_best_cost)
        return [(member.cost, member.plan) for member in members]


def _best_cost(members: list[Member]) -> float:
    return members[0].cost if members else math.inf
