"""The elimination order and fill pattern of all corridors, found once per system."""

import heapq
from dataclasses import dataclass

from tnep.model.arrays import Ints

# Real grids need about 50 updates a bus. Far denser graphs are left to HiGHS.
MAX_UPDATES = 20_000_000


@dataclass(frozen=True)
class Elimination:
    rank: list[int]  # each bus's position in the order
    later_neighbours: list[list[int]]  # by rank, as ranks, ascending
    complete: bool


def minimum_degree(bus_count: int, from_bus: Ints, to_bus: Ints) -> Elimination:
    neighbours: list[set[int]] = [set() for _ in range(bus_count)]
    for start, end in zip(from_bus.tolist(), to_bus.tolist(), strict=True):
        neighbours[start].add(end)
        neighbours[end].add(start)

    # Among equal degrees, shallow buses go first: short chains of dependent steps solve faster.
    depth = [0] * bus_count
    queue = [(len(adjacent), 0, bus) for bus, adjacent in enumerate(neighbours)]
    heapq.heapify(queue)
    rank = [-1] * bus_count
    order: list[int] = []
    updates = 0
    while queue:
        degree, level, bus = heapq.heappop(queue)
        if rank[bus] >= 0 or (degree, level) != (len(neighbours[bus]), depth[bus]):
            continue
        updates += degree * (degree - 1) // 2
        if updates > MAX_UPDATES:
            return Elimination(list(range(bus_count)), [[] for _ in rank], complete=False)
        rank[bus] = len(order)
        order.append(bus)
        for other in neighbours[bus]:
            neighbours[other] |= neighbours[bus]
            neighbours[other] -= {bus, other}
            depth[other] = max(depth[other], level + 1)
            heapq.heappush(queue, (len(neighbours[other]), depth[other], other))
    later = [sorted(rank[other] for other in neighbours[bus]) for bus in order]
    return Elimination(rank, later, complete=True)
