"""Operators that follow the network's geography instead of the order of its tables."""

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.model.system import System
from tnep.operation.compiled_api import Flags, IntMatrix, Limits, Struct, jit
from tnep.search.portable_math import Rng, uniform

FAR = 8  # hops; beyond them, closeness is too small to matter


class Regions(Struct):
    limits: Limits
    rng: Rng
    ends: IntMatrix  # the two buses of the first corridor that each option changes
    first_neighbour: Ints  # where each bus starts in `neighbours`
    neighbours: Ints
    closeness: Floats  # of each option to the one last given to `find_closeness`
    # Work space, one entry for each bus
    hops: Ints
    queue: Ints


def new_regions(system: System, limits: Limits, rng: Rng) -> Regions:
    lines, buses = system.corridors, len(system.buses)
    ends = np.array([lines.from_bus, lines.to_bus], np.int64)
    effects = system.decisions.effects
    location = np.zeros(effects.option_count, np.int64)
    location[effects.option[::-1]] = effects.corridor[::-1]
    order = np.argsort(ends, axis=None, kind="stable")
    return Regions(
        limits=limits,
        rng=rng,
        ends=ends.take(location, axis=1),
        first_neighbour=np.searchsorted(ends.flat[order], np.arange(buses + 1)),
        neighbours=ends[::-1].flat[order],
        closeness=np.zeros(len(location)),
        hops=np.zeros(buses, np.int64),
        queue=np.zeros(buses, np.int64),
    )


@jit
def find_closeness(regions: Regions, option: int) -> None:
    """Set `closeness`: 1 at the buses of `option`, falling with the fourth power of the hops."""
    ends, hops, queue, first = regions.ends, regions.hops, regions.queue, regions.first_neighbour
    hops[:] = FAR
    queue[0], queue[1] = ends[0, option], ends[1, option]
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
def ruin_around(regions: Regions, plan: IntMatrix, option: int, another: float) -> tuple[int, int]:
    """Remove units of `option` and, each time with chance `another`, of an option nearby.

    Return the stage in which `option` lost units, and the earliest stage that lost any.
    """
    regions.closeness[:] = 0.0
    regions.closeness[option] = 1.0
    option_stage = earliest = _remove_units(regions, plan)
    find_closeness(regions, option)
    while uniform(regions.rng) < another:
        earliest = min(earliest, _remove_units(regions, plan))
    return option_stage, earliest


@jit
def _remove_units(regions: Regions, plan: IntMatrix) -> int:
    """Remove units from an entry drawn by closeness. Return its stage, or else `len(plan)`."""
    forced, total, stage, option = regions.limits.stage_min, 0.0, len(plan), 0
    for other_stage in range(plan.shape[0]):
        for other in range(plan.shape[1]):
            if plan[other_stage, other] > forced[other_stage, other]:
                total += regions.closeness[other]
                if uniform(regions.rng) * total < regions.closeness[other]:
                    stage, option = other_stage, other
    if total:
        removable = plan[stage, option] - forced[stage, option]
        plan[stage, option] -= 1 + int(uniform(regions.rng) * removable)
    return stage


def changed(plan: Ints, before: Ints) -> Flags:
    """Return whether the two plans differ in each option."""
    return np.logical_or.reduce(plan != before)


def differing_regions(regions: Regions, first: Ints, second: Ints, hops: int) -> list[list[int]]:
    """Group the options in which two plans differ, joining those that lie within `hops`."""
    left, groups = changed(first, second).nonzero()[0], []
    while len(left):
        region, left = left[:1].tolist(), left[1:]
        for option in region:
            find_closeness(regions, option)
            is_near = regions.hops[regions.ends[:, left]].min(axis=0) <= hops
            region += left[is_near].tolist()
            left = left[~is_near]
        groups.append(region)
    return groups
