"""Where to draw each bus: at its coordinates, or else where a layout puts it."""

from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from tnep.model.system import Floats, Ints, System

MAX_BUSES = 120  # for the finer layout, and for a figure in print
PIVOTS, SWEEPS = 60, 150


def network_graph(system: System, circuits: Ints) -> Any:
    lines = system.corridors
    ends = zip(
        lines.from_bus[circuits > 0].tolist(), lines.to_bus[circuits > 0].tolist(), strict=True
    )
    return nx.Graph(list(ends))


def positions(system: System, graph: Any) -> dict[int, Floats]:
    """In about a unit square. A bus with no line and no coordinates goes in a row at the bottom."""
    known = {bus: system.coordinates[bus] for bus in graph if system.coordinates}
    if len({point for point in known.values() if point}) > 1:
        place = _geographic(graph, {bus: point for bus, point in known.items() if point})
    else:
        connected = graph.subgraph(bus for bus in graph if graph.degree(bus))
        place = _layout(connected) if len(connected) <= MAX_BUSES else _large_layout(connected)
    left, bottom = np.min(list(place.values()), axis=0) if place else (0, 0)
    across = int(1.5 * np.sqrt(len(graph))) + 1
    for number, bus in enumerate(sorted(set(graph) - set(place))):
        row, column = divmod(number, across)
        place[bus] = np.array([left + column / across, bottom - (row + 1) / across])
    return place


def _geographic(graph: Any, known: dict[int, tuple[float, float]]) -> dict[int, Floats]:
    """A bus without coordinates goes among its neighbours."""
    latitude, longitude = np.array(list(known.values())).T
    east = (longitude - longitude[0] + 180) % 360 * np.cos(np.radians(latitude.mean()))
    points = np.c_[east, latitude] - [east.min(), latitude.min()]
    place = dict(zip(known, points / max(points.max(), 1e-12), strict=True))
    rng = np.random.default_rng(0)
    for layer in nx.bfs_layers(graph, list(known)):
        for bus in (bus for bus in layer if bus not in place):
            near = [place[other] for other in graph[bus] if other in place]
            place[bus] = np.mean(near, axis=0) + rng.normal(0, 0.01, 2)
    return place


def _large_layout(graph: Any) -> dict[int, Floats]:
    """Each bus keeps its distance in hops from a few far ones, and one from its neighbours."""
    buses = sorted(graph)
    lines = nx.to_scipy_sparse_array(graph, buses)
    lines = sparse.csr_array(
        (lines.data, *(i.astype(np.int32) for i in (lines.indices, lines.indptr)))
    )
    hops, pivots = [shortest_path(lines, unweighted=True, indices=0)], [0]
    while len(pivots) < PIVOTS:
        pivots.append(int(np.min(hops, axis=0).argmax()))
        hops.append(shortest_path(lines, unweighted=True, indices=pivots[-1]))
    apart = np.array(hops).T
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max() * 0.6 + 2
    centred = apart**2 - (apart**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    points = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    points *= apart.max() / np.ptp(points, axis=0).max()
    points += np.random.default_rng(0).normal(0, 0.3, points.shape)

    weight, (start, end) = 8 / np.maximum(apart, 1) ** 2 * (apart > 0), lines.nonzero()
    for _ in range(SWEEPS):
        offset = points[:, None] - points[pivots]
        stretch = weight * apart / (np.hypot(offset[..., 0], offset[..., 1]) + 1e-9)
        total = weight @ points[pivots] + np.einsum("bp,bpd->bd", stretch, offset)
        close = KDTree(points).query_pairs(0.6, output_type="ndarray")
        one, other = np.r_[start, close[:, 0], close[:, 1]], np.r_[end, close[:, 1], close[:, 0]]
        offset = points[one] - points[other]
        np.add.at(total, one, points[other] + offset / (np.hypot(*offset.T) + 1e-9)[:, None])
        points = total / (weight.sum(axis=1) + np.bincount(one, minlength=len(buses)))[:, None]
    return dict(
        zip(buses, (points - points.min(axis=0)) / np.ptp(points, axis=0).max(), strict=True)
    )


def _layout(graph: Any) -> dict[int, Floats]:
    buses = sorted(graph)
    if len(buses) < 3:
        return {bus: np.array([float(number), 0.0]) for number, bus in enumerate(buses)}
    hops = nx.floyd_warshall_numpy(graph, buses)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() * 0.6 + 2
    # Classical scaling as the start, so that the same network always looks the same.
    centred = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    start = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    start += np.random.default_rng(0).normal(0, 0.1, start.shape)
    distance = {
        bus: dict(zip(buses, row, strict=True)) for bus, row in zip(buses, hops, strict=True)
    }
    place = nx.kamada_kawai_layout(graph, distance, dict(zip(buses, start, strict=True)))
    points = np.array([place[bus] for bus in buses])
    points /= np.maximum(np.ptp(points, axis=0), 1e-9)

    lines = np.array([[buses.index(bus) for bus in edge] for edge in graph.edges], int).reshape(
        -1, 2
    )
    return dict(zip(buses, _untangled(points, lines), strict=True))


def _untangled(points: Floats, lines: Ints) -> Floats:
    """Push buses off each other, and off the lines that they would seem to be on."""
    gap = 0.68 / np.sqrt(len(points))
    foreign = (np.arange(len(points))[:, None, None] != lines).all(axis=2)[..., None]

    def push(offset: Floats, reach: float) -> Floats:
        length = np.linalg.norm(offset, axis=2, keepdims=True) + 1e-9
        return offset / length * np.maximum(reach - length, 0)

    for _ in range(200):
        points = points + 0.15 * push(points[:, None] - points, gap).sum(axis=1)
        start, along = points[lines[:, 0]], points[lines[:, 1]] - points[lines[:, 0]]
        share = ((points[:, None] - start) * along).sum(axis=2) / (along**2).sum(axis=1)
        away = foreign * push(
            points[:, None] - start - share.clip(0, 1)[..., None] * along, gap / 3
        )
        points = points + 0.3 * away.sum(axis=1)
        np.subtract.at(points, lines, 0.15 * away.sum(axis=0)[:, None])
    return points
