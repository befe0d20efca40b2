"""The variables of the operating problems. Their order is fixed here and nowhere else."""

from typing import NamedTuple

import numpy as np

from tnep.kernel.struct import Indices, Struct, indices
from tnep.model.arrays import Floats, Ints
from tnep.model.system import System


class Variables(Struct):
    """Where each group starts. A problem takes the groups up to the last that it needs.

    A *device* is a cost segment or, without those, a bus's generation. The links follow as devices.
    """

    up: int  # each device's rise from the last dispatch
    down: int  # and its fall
    shed: int  # at each bus with demand
    undelivered: int  # minimum generation that is not delivered, at each bus that has any
    forward: int  # flow on each candidate corridor
    backward: int
    end: int


class Sites(NamedTuple):
    """The buses and corridors that have variables."""

    generators: Ints
    loads: Ints
    inflexible: Ints
    candidates: Ints


def lay_out_variables(
    system: System, sites: Sites, node: Ints
) -> tuple[Variables, dict[str, Floats | Indices]]:
    """Return the groups and, for `new_lp`, each variable's two nodes and its effect on them."""
    links, corridors = system.links, system.corridors
    reserve, ground = len(node), len(node) + 1
    origin = np.r_[np.full(len(sites.generators), ground), node[links.from_bus]]
    target = np.r_[node[sites.generators], node[links.to_bus]]
    efficiency = np.r_[np.ones(len(sites.generators)), 1 - links.loss_share]
    start, end = (node[bus[sites.candidates]] for bus in (corridors.from_bus, corridors.to_bus))
    groups = {  # source, sink, drawn, delivered
        "up": np.broadcast_arrays(origin, target, 1.0, efficiency),
        "down": np.broadcast_arrays(target, origin, efficiency, 1.0),
        "shed": np.broadcast_arrays(reserve, node[sites.loads], 1.0, 1.0),
        "undelivered": np.broadcast_arrays(node[sites.inflexible], ground, 1.0, 1.0),
        "forward": np.broadcast_arrays(start, end, 1.0, 1.0),
        "backward": np.broadcast_arrays(end, start, 1.0, 1.0),
    }
    first = np.cumsum([0, *(len(group[0]) for group in groups.values())])
    source, sink, drawn, delivered = np.hstack(list(groups.values()))
    return Variables(**dict(zip([*groups, "end"], first, strict=True))), {
        "source": indices(source),
        "sink": indices(sink),
        "drawn": drawn,
        "delivered": delivered,
    }
