"""The direction of each lossy link, on which `problems.py` branches."""

import numpy as np

from tnep.kernel.compiled import inline
from tnep.kernel.record import Flags, IntMatrix, Record
from tnep.model.system import Floats, System
from tnep.model.two_way import two_way_links

# The LP's bound stays far too low until every link has a direction, so k links that would burn
# power take 2^(k+1) LPs. After this many HiGHS chooses, unless a link is too large for its binary.
MOST_LPS, LARGEST_MW = 500, 1e5


class Directions(Record):
    """A link that loses power either way is two units, of which one must be idle."""

    pairs: IntMatrix  # those two units, for each link
    is_closed: Flags  # by unit: it must be idle in the LP at hand
    most_lps: int
    # The search of one problem
    lps: int
    has_branched: bool
    best_objective: float  # of the solutions that run each link one way
    best_closed: Flags  # the idle units of that solution
    is_best_at_hand: bool  # whether the LP still holds it
    least_bound: float  # of the branches that were cut off or have no solution


def new_directions(system: System, units: int) -> Directions:
    pairs = two_way_links(system.links)
    suits_highs = (system.links.max_mw[pairs] <= LARGEST_MW).all()
    return Directions(
        pairs=pairs + (units - len(system.links)),
        most_lps=len(pairs) + MOST_LPS if suits_highs else 2**62,
        is_closed=np.zeros(units, np.bool_),
        best_closed=np.zeros(units, np.bool_),
    )


@inline
def zero_closed(directions: Directions, by_unit: Floats) -> None:
    for link in range(len(directions.pairs)):
        for unit in directions.pairs[link]:
            if directions.is_closed[unit]:
                by_unit[unit] = 0.0
