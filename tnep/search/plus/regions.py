"""Operators that follow the network's geography instead of the order of its corridor table."""

import numpy as np
from numpy.typing import NDArray

from tnep.model.system import Floats, Ints, System
from tnep.operation.face import IntMatrix, Limits, Record, jit
from tnep.search.portable import Dice, uniform

FAR = 8  # hops; beyond them, closeness is too small to matter


class Regions(Record):
    limits: Limits
    dice: Dice
    ends: IntMatrix  # the two buses of each corridor
    first_neighbour: Ints  # by bus
    neighbours: Ints
    closeness: Floats  # by corridor, to the one last given to `find_closeness`
    # Work space, by bus
    hops: Ints
    queue: Ints


def new_regions(system: System, limits: Limits, dice: Dice) -> Regions:
    lines, buses = system.corridors, len(system.buses)
    ends = np.array([lines.from_bus, lines.to_bus], np.int64)
    order = np.argsort(ends, axis=None, kind="stable")
    return Regions(
        limits=limits,
        dice=dice,
        ends=ends,
        first_neighbour=np.searchsorted(ends.flat[order], np.arange(buses + 1)),
        neighbours=ends[::-1].flat[order],
        closeness=np.zeros(len(lines)),
        hops=np.zeros(buses, np.int64),
        queue=np.zeros(buses, np.int64),
    )


@jit
def find_closeness(regions: Regions, corridor: int) -> None:
    """One for corridors that share a bus with it. It falls faster than their number grows."""
    ends, hops, queue, first = regions.ends, regions.hops, regions.queue, regions.first_neighbour
    hops[:] = FAR
    queue[0], queue[1] = ends[0, corridor], ends[1, corridor]
    hops[queue[0]] = hops[queue[1]] = 0
    done, queued = 0, 2
    while done < queued:
        bus = queue[done]
        done += 1
        for neighbour in regions.neighbours[first[bus] : first[bus + 1]]:
            if hops[neighbour] > hops[bus] + 1:
                hops[neighbour], queue[queued] = hops[bus] + 1, neighbour
                queued += 1
    for other in range(len(regions.closeness)):
        steps = 1 + min(hops[ends[0, other]], hops[ends[1, other]])
        regions.closeness[other] = 1.0 / (steps * steps * steps * steps)


@jit
def ruin_around(
    regions: Regions, plan: IntMatrix, corridor: int, another: float
) -> tuple[int, int]:
    """Take circuits off `corridor` and, each time with chance `another`, off one nearby.

    Returns the stage in which `corridor` lost some, and the earliest in which any did.
    """
    regions.closeness[:] = 0.0
    regions.closeness[corridor] = 1.0
    own_stage = earliest = _take_circuits(regions, plan)
    find_closeness(regions, corridor)
    while uniform(regions.dice) < another:
        earliest = min(earliest, _take_circuits(regions, plan))
    return own_stage, earliest


@jit
def _take_circuits(regions: Regions, plan: IntMatrix) -> int:
    """From an entry drawn by its closeness. Returns its stage; without one, that after the last."""
    forced, total, stage, corridor = regions.limits.stage_min, 0.0, len(plan), 0
    for one_stage in range(plan.shape[0]):
        for other in range(plan.shape[1]):
            if plan[one_stage, other] > forced[one_stage, other]:
                total += regions.closeness[other]
                if uniform(regions.dice) * total < regions.closeness[other]:
                    stage, corridor = one_stage, other
    if total:
        spare = plan[stage, corridor] - forced[stage, corridor]
        plan[stage, corridor] -= 1 + int(uniform(regions.dice) * spare)
    return stage


def changed(plan: Ints, before: Ints) -> NDArray[np.bool_]:
    """By corridor."""
    return np.logical_or.reduce(plan != before)


def differing_regions(regions: Regions, first: Ints, second: Ints, hops: int) -> list[list[int]]:
    """The corridors in which two plans differ, in groups that chain within `hops`."""
    left, groups = changed(first, second).nonzero()[0], []
    while len(left):
        region, left = left[:1].tolist(), left[1:]
        for corridor in region:
            find_closeness(regions, corridor)
            is_near = regions.hops[regions.ends[:, left]].min(axis=0) <= hops
            region += left[is_near].tolist()
            left = left[~is_near]
        groups.append(region)
    return groups
