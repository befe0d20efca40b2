"""The direction of each lossy link, on which `problems.py` branches."""

import numpy as np

from tnep.kernel.compiled import inline
from tnep.kernel.record import Flags, IntMatrix, Record
from tnep.model.system import Floats, System
from tnep.model.two_way import two_way_links


class Directions(Record):
    """A link that loses power either way is two units, of which one must be idle."""

    pairs: IntMatrix  # those two units, for each link
    is_closed: Flags  # by unit: it must be idle in the LP at hand
    # The search of one problem
    has_branched: bool
    best_objective: float  # of the solutions that run each link one way
    best_closed: Flags  # the idle units of that solution
    is_best_at_hand: bool  # whether the LP still holds it
    least_bound: float  # of the branches that were cut off or have no solution


def new_directions(system: System, units: int) -> Directions:
    return Directions(
        pairs=two_way_links(system.links) + (units - len(system.links)),
        is_closed=np.zeros(units, np.bool_),
        best_closed=np.zeros(units, np.bool_),
    )


@inline
def zero_closed(directions: Directions, by_unit: Floats) -> None:
    for link in range(len(directions.pairs)):
        for unit in directions.pairs[link]:
            if directions.is_closed[unit]:
                by_unit[unit] = 0.0
