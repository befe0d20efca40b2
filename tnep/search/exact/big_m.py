"""Provable bounds on angle differences. A big-M that is too small silently inflates the cost."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from tnep.model.arrays import Floats, Ints
from tnep.model.assets import Corridors, two_way_links
from tnep.model.system import System

# Above this size, all shortest paths would take too long, so a parallel circuit gives the bound.
ALL_PATHS_BUSES = 500
SOURCES_AT_ONCE = 16


def circuit_range(system: System) -> tuple[Ints, Ints]:
    """Return the circuits on each corridor that every plan has, and that no plan exceeds."""
    effects, max_units = system.decisions.effects, system.decisions.options.max_units
    existing = system.corridors.existing
    return existing - effects.removed(max_units), existing + effects.added(max_units)


def angle_window(system: System, corridors: Corridors) -> Floats:
    """Return the minimum and maximum angle difference of each corridor's circuits, in radians."""
    links, window = system.links, np.array(corridors.angle_window())
    if (corridors.reactance_pu < 0).any():
        return window
    # With phase shifts seen as injections, flows run downhill and so never exceed their total.
    pushed = np.abs(corridors.susceptance * np.radians(corridors.shift_deg))
    drawn = 2 * link_bounds(system, corridors) + np.abs(links.loss_mw)
    total = system.load_mw + drawn.sum() + (pushed * circuit_range(system)[1]).sum()
    reach = (total + 1) / corridors.susceptance
    return np.array([np.maximum(window[0], -reach), np.minimum(window[1], reach)])


def link_bounds(system: System, lines: Corridors) -> Floats:
    """Return each link's maximum flow in MW: what its far side can consume or pass back.

    A link whose ends are also joined by an unlimited path keeps its own limit, as it can drive any
    flow round that loop, and a plan may rely on that.
    """
    links, buses = system.links, len(system.buses)
    circuits = circuit_range(system)[1]
    possible = circuits > 0
    by_lines = circuits[possible] * lines.max_flow_mw()[possible]
    start = np.r_[links.from_bus, lines.from_bus[possible]]
    end = np.r_[links.to_bus, lines.to_bus[possible]]
    bound, share = np.maximum(np.abs(links.min_mw), np.abs(links.max_mw)), np.abs(links.loss_share)
    opposite, pairs = np.arange(len(bound)), two_way_links(links)
    opposite[pairs] = pairs[:, ::-1]
    for link in np.flatnonzero(bound > system.load_mw):
        others = bound.copy()
        others[[link, opposite[link]]] = 0
        capacity = np.r_[others * (1 + share), by_lines]
        wide = capacity >= bound[link]
        graph = sparse.coo_array((np.ones(wide.sum()), (start[wide], end[wide])), (buses, buses))
        region = connected_components(graph, directed=False)[1]
        if region[start[link]] != region[end[link]]:
            consumed = system.load_mw + np.abs(links.loss_mw).sum() + (share * others).sum()
            sides = (region == region[bus] for bus in (start[link], end[link]))
            passed_back = min(capacity[side[start] != side[end]].sum() for side in sides)
            bound[link] = min(bound[link], (consumed + passed_back) / (1 - share[link]))
    return bound


def angle_bounds(system: System, fixed: Ints, reach: Floats, poll: Callable[[], None]) -> Floats:
    """Bound the angle difference of each corridor that a plan can change, for every plan.

    The `fixed` circuits are in service in every plan, and one on corridor l spans at most
    `reach[l]`.
    """
    corridors, buses = system.corridors, len(system.buses)
    start = np.minimum(corridors.from_bus, corridors.to_bus)
    end = np.maximum(corridors.from_bus, corridors.to_bus)
    pairs, pair = np.unique(start * buses + end, return_inverse=True)
    direct = np.full(len(pairs), np.inf)
    usable = (fixed > 0) & np.isfinite(reach)
    np.minimum.at(direct, pair[usable], reach[usable] + 1e-12)  # a zero would be no edge
    edges = np.isfinite(direct)
    graph = sparse.csr_array((direct[edges], np.divmod(pairs[edges], buses)), shape=(buses, buses))

    bound = direct[pair]
    is_decided = np.not_equal(*circuit_range(system))
    wanted = is_decided & (np.isinf(bound) | (buses <= ALL_PATHS_BUSES))
    sources = np.unique(start[wanted])
    for first in range(0, len(sources), SOURCES_AT_ONCE):
        poll()
        chunk = sources[first : first + SOURCES_AT_ONCE]
        lines = np.flatnonzero(wanted & np.isin(start, chunk))
        distance = dijkstra(graph, directed=False, indices=chunk)
        bound[lines] = distance[np.searchsorted(chunk, start[lines]), end[lines]]
    if np.isinf(bound[wanted]).any():
        may_exist = (fixed > 0) | is_decided
        across = _across_islands(graph, start[may_exist], end[may_exist], reach[may_exist])
        bound[np.isinf(bound)] = across
    return bound


def _across_islands(graph: sparse.csr_array, start: Ints, end: Ints, reach: Floats) -> float:
    """Return the widest spread of angles in any island of any plan.

    A path needs to cross each fixed island at most once. Islands that stay apart can each be
    shifted to start at zero, so the same bound holds between them.
    """
    count, island = connected_components(graph, directed=False)
    roots = np.unique(island, return_index=True)[1]
    radius, widest_link = np.zeros(count), np.zeros(count)
    np.maximum.at(radius, island, dijkstra(graph, directed=False, indices=roots, min_only=True))
    joins = island[start] != island[end]
    for side in (start, end):
        np.maximum.at(widest_link, island[side[joins]], reach[joins])
    # Each link of the path can be charged to its own island, leaving out any one island.
    return float(2 * radius.sum() + np.sort(widest_link)[:-1].sum())
