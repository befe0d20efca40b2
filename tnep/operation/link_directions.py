"""The direction of each lossy link, on which `problems.py` branches."""

import numpy as np

from tnep.kernel.compiled import inline
from tnep.kernel.struct import Flags, IntMatrix, Struct
from tnep.model.arrays import Floats
from tnep.model.assets import two_way_links
from tnep.model.system import System

# The LP's bound stays far too low until every link has a direction, so k links that would waste
# power take 2^(k+1) LPs. After this many HiGHS chooses, unless a link is too large for its binary.
MAX_LPS, LARGEST_MW = 500, 1e5


class Directions(Struct):
    """A link that loses power either way is two devices, of which one must be idle."""

    pairs: IntMatrix  # those two devices, for each link
    is_closed: Flags  # by device: it must be idle in the current LP
    max_lps: int
    # The branch and bound of one problem
    lps: int
    has_branched: bool
    best_objective: float  # of the solutions that run each link one way
    best_closed: Flags  # the idle devices of that solution
    is_best_loaded: bool  # whether the LP still holds it
    lower_bound: float  # of the branches that were cut off or have no solution


def new_directions(system: System, devices: int) -> Directions:
    pairs = two_way_links(system.links)
    suits_highs = (system.links.max_mw[pairs] <= LARGEST_MW).all()
    return Directions(
        pairs=pairs + (devices - len(system.links)),
        max_lps=len(pairs) + MAX_LPS if suits_highs else 2**62,
        is_closed=np.zeros(devices, np.bool_),
        best_closed=np.zeros(devices, np.bool_),
    )


@inline
def zero_closed(directions: Directions, by_device: Floats) -> None:
    for link in range(len(directions.pairs)):
        for device in directions.pairs[link]:
            if directions.is_closed[device]:
                by_device[device] = 0.0
