"""A steady-state population with Chu and Beasley's replacement rule (paper, 2.2 and 3)."""

from typing import Annotated

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.compiled_api import IntMatrix, jit


def population_size(system: System, chosen: int | None) -> int:
    """Return the chosen size, or a default that gives the paper's 50, 100 and 130."""
    if chosen is not None:
        return chosen
    return 130 if len(system.stages) > 1 else 100 if len(system.corridors) >= 100 else 50


class Population:
    """Members differ from each other in at least `min_distance` entries."""

    def __init__(self, system: System, size: int, min_distance: int) -> None:
        self.size = size
        self.min_distance = min_distance
        self.plans = np.zeros((size, *system.stages.min_new.shape), np.int64)
        self.ranks: list[tuple[float, float]] = []  # unfitness, then cost
        self.costs: list[float] = []
        self._worst = 0

    def __len__(self) -> int:
        return len(self.ranks)

    def offer(self, plan: Ints, cost: float, unfitness: float = 0.0) -> bool:
        """Admit `plan` if it is distant enough, and fills a vacancy or beats the worst member."""
        ranks, rank = self.ranks, (unfitness, cost)
        full = len(ranks) == self.size
        if full and rank >= ranks[self._worst]:
            return False
        if _has_neighbour(self.plans[: len(ranks)], plan, self.min_distance):
            return False
        if full:
            self.plans[self._worst], ranks[self._worst] = plan, rank
        else:
            self.plans[len(ranks)] = plan
            ranks.append(rank)
        self.costs = [cost for _, cost in ranks]
        self._worst = ranks.index(max(ranks))
        return True

    def feasible_members(self) -> list[tuple[float, Ints]]:
        members = sorted((rank[1], member) for member, rank in enumerate(self.ranks) if not rank[0])
        return [(cost, self.plans[member]) for cost, member in members]


@jit
def _has_neighbour(plans: Annotated[Ints, 3], plan: IntMatrix, min_distance: int) -> bool:
    for member in range(len(plans)):
        distance = 0
        for stage in range(plan.shape[0]):
            for option in range(plan.shape[1]):
                distance += plans[member, stage, option] != plan[stage, option]
        if distance < min_distance:
            return True
    return False
