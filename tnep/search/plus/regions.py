"""Operators that follow the network's geography instead of the order of its corridor table."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from tnep.model.system import Ints
from tnep.search.context import Search

FAR = 8  # hops
WHOLE_CORRIDOR = 0.5  # chance that a corridor loses all its circuits of a stage, not one
CLOSENESS = np.array([1 / (1 + hops) ** 4 for hops in range(FAR + 1)])


def _hops(graph: sparse.csr_array, ends: Ints, corridor: int) -> Ints:
    """From this corridor to every corridor: zero to those that share a bus with it."""
    to_bus = dijkstra(graph, directed=False, indices=ends[:, corridor], min_only=True, limit=FAR)
    return np.minimum(to_bus[ends].min(axis=0), FAR).astype(np.int8)


class Regions:
    def __init__(self, search: Search) -> None:
        self._search = search
        lines, buses = search.system.corridors, len(search.system.buses)
        ends = np.array([lines.from_bus, lines.to_bus])
        graph = sparse.csr_array((np.ones(len(lines)), tuple(ends)), shape=(buses, buses))
        self.hops: Callable[[int], Ints] = lru_cache(2000)(partial(_hops, graph, ends))

    def ruin(self, plan: Ints, corridor: int, another: float) -> list[int]:
        """Take circuits off `corridor` and, each time with chance `another`, off one nearby.

        Returns the stages that lost some, in that order.
        """
        random, spare = self._search.random, plan - self._search.evaluator.limits.stage_min
        stages, corridors = spare.nonzero()
        closeness = CLOSENESS[self.hops(corridor)[corridors]]
        place, ruined = random.choice((corridors == corridor).nonzero()[0].tolist()), []
        while True:
            cell = stages[place], corridors[place]
            taken = spare[cell] if random.random() < WHOLE_CORRIDOR else 1
            plan[cell] -= taken
            spare[cell] -= taken
            ruined.append(int(cell[0]))
            closeness[place] *= spare[cell] > 0
            if random.random() >= another or not closeness.any():
                return ruined
            place = random.choices(range(len(closeness)), closeness.tolist())[0]

    def recombine(self, first: Ints, second: Ints) -> Ints:
        """`first`, with one connected region of their differences taken from `second`."""
        random = self._search.random
        different = (first != second).any(axis=0).nonzero()[0]
        region, reach = [random.choice(different.tolist())], random.randrange(2)
        for corridor in region:
            near = different[self.hops(corridor)[different] <= reach]
            region += [other for other in near.tolist() if other not in region]
        child = first.copy()
        child[:, region] = second[:, region]
        return child
