"""The variables of the operating problems. Their order is fixed here and nowhere else."""

from typing import NamedTuple

import numpy as np

from tnep.kernel.record import Indices, Record, indices
from tnep.model.system import Floats, Ints, System


class Variables(Record):
    """Where each group starts. A problem takes the groups up to the last that it needs."""

    up: int  # each unit's rise from the last dispatch; units are buses or blocks, then DC links
    down: int  # and its fall
    shed: int  # at each bus with demand
    stranded: int  # generation below its minimum, at each bus that has one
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
    """The groups, and for `new_lp` each variable's two nodes and its effect on them."""
    links, corridors = system.links, system.corridors
    reserve, ground = len(node), len(node) + 1
    unit_source = np.r_[np.full(len(sites.generators), ground), node[links.from_bus]]
    unit_sink = np.r_[node[sites.generators], node[links.to_bus]]
    efficiency = np.r_[np.ones(len(sites.generators)), 1 - links.loss_share]
    start, end = (node[bus[sites.candidates]] for bus in (corridors.from_bus, corridors.to_bus))
    groups = {  # source, sink, drawn, delivered
        "up": np.broadcast_arrays(unit_source, unit_sink, 1.0, efficiency),
        "down": np.broadcast_arrays(unit_sink, unit_source, efficiency, 1.0),
        "shed": np.broadcast_arrays(reserve, node[sites.loads], 1.0, 1.0),
        "stranded": np.broadcast_arrays(node[sites.inflexible], ground, 1.0, 1.0),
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
