"""Where to draw each bus: at its coordinates, or else where a layout puts it."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from tnep.model.arrays import Floats, Ints
from tnep.model.system import System

MAX_BUSES = 120  # a larger network gets a rougher layout, and is printed only in part
PIVOTS, SWEEPS = 60, (15, 150)
BUS_SWEEPS = 400_000  # buses times sweeps: the larger a network, the rougher its layout


def network_graph(system: System, circuits: Ints) -> nx.Graph:
    """Return the graph of the corridors that have circuits, and of the DC links."""
    lines, links = system.corridors, system.links
    ends = np.c_[lines.from_bus, lines.to_bus][circuits > 0]
    return nx.from_edgelist([*ends.tolist(), *np.c_[links.from_bus, links.to_bus].tolist()])


def positions(system: System, graph: nx.Graph) -> dict[int, Floats]:
    """Return points in about a unit square. Unconnected buses without coordinates go below it."""
    known = {bus: system.coordinates[bus] for bus in graph if system.coordinates}
    if len({point for point in known.values() if point}) > 1:
        at = _geographic(graph, {bus: point for bus, point in known.items() if point})
    else:
        connected = nx.from_edgelist(graph.edges)
        with threadpool_limits(1):  # on matrices this small, further threads only spin
            at = _layout(connected) if len(connected) <= MAX_BUSES else _large_layout(connected)
    left, bottom = np.min(list(at.values()), axis=0) if at else (0, 0)
    across = int(1.5 * np.sqrt(len(graph))) + 1
    for number, bus in enumerate(sorted(set(graph) - set(at))):
        row, column = divmod(number, across)
        at[bus] = np.array([left + column / across, bottom - (row + 1) / across])
    return at


def _geographic(graph: nx.Graph, known: dict[int, tuple[float, float]]) -> dict[int, Floats]:
    """Project the coordinates. A bus that has none goes among its neighbours."""
    latitude, longitude = np.array(list(known.values())).T
    east = (longitude - longitude[0] + 180) % 360 * np.cos(np.radians(latitude.mean()))
    points = np.c_[east, latitude] - [east.min(), latitude.min()]
    at = dict(zip(known, _fanned_out(points / max(points.max(), 1e-12)), strict=True))
    rng = np.random.default_rng(0)
    for layer in nx.bfs_layers(graph, list(known)):
        for bus in (bus for bus in layer if bus not in at):
            near = [at[other] for other in graph[bus] if other in at]
            at[bus] = np.mean(near, axis=0) + rng.normal(0, 0.01, 2)
    return at


def _fanned_out(points: Floats) -> Floats:
    """Separate the buses of one substation, which would otherwise hide each other."""
    sites = np.unique(points, axis=0)
    spacing = np.median(KDTree(sites).query(sites, [5])[0])  # infinite if there are few
    gap = min(0.02, 0.3 * spacing)
    points = points + np.random.default_rng(0).normal(0, gap / 1000, points.shape)
    for _ in range(12):
        bus, other = _crowded(points, gap)
        offset = points[bus] - points[other]
        np.add.at(points, bus, 0.3 * offset * (gap / np.hypot(*offset.T) - 1)[:, None])
    return points


def _large_layout(graph: nx.Graph) -> dict[int, Floats]:
    """Keep each bus at its distance in hops from a few pivot buses, and from its neighbours."""
    buses = sorted(graph)
    start, end = np.searchsorted(buses, list(graph.edges)).astype(np.int32).T
    start, end = np.r_[start, end], np.r_[end, start]
    lines = sparse.csr_array((np.ones(len(start)), (start, end)), (len(buses),) * 2)
    pivots, apart = _pivots(lines)
    centred = apart**2 - (apart**2).mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    points = centred.T @ np.linalg.eigh(centred @ centred.T)[1][:, :-3:-1]
    points *= apart.max() / np.ptp(points, axis=0).max()
    points += np.random.default_rng(0).normal(0, 0.3, points.shape)

    # Single precision and an array for each axis make this loop several times faster.
    at, apart = np.array(points.T, np.float32, order="C"), apart.astype(np.float32)
    weight = 8 / np.maximum(apart, 1) ** 2 * (apart > 0)
    reach, all_weight = weight * apart, weight.sum(axis=0)
    for sweep in range(np.clip(BUS_SWEEPS // len(buses), *SWEEPS)):
        if sweep % 5 == 0:
            crowded, by = _crowded(at.T, 0.6)
            one, other = np.r_[start, crowded], np.r_[end, by]
            shares = all_weight + np.bincount(one, minlength=len(buses))
        anchors = at[:, pivots]
        east, north = at[:, None] - anchors[..., None]
        stretch = reach / np.sqrt(east * east + north * north + 1e-9)
        total = anchors @ (weight - stretch) + at * stretch.sum(axis=0)
        near = at.take(other, axis=1)
        offset = at.take(one, axis=1) - near
        near += offset / np.sqrt((offset * offset).sum(axis=0) + 1e-9)
        total += [np.bincount(one, axis, len(buses)) for axis in near]
        at = (total / shares).astype(np.float32)
    points = at.T.astype(float)
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    return dict(zip(buses, points, strict=True))


def _pivots(lines: sparse.csr_array) -> tuple[list[int], Floats]:
    """Return buses that are far apart, and the hops from each of them to every bus."""
    pivots, hops, nearest = [], [], np.full(lines.shape[0], np.inf)
    for _ in range(PIVOTS):
        pivots.append(int(nearest.argmax()))
        hops.append(dijkstra(lines, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return pivots, _across_islands(np.array(hops))


def _across_islands(hops: Floats) -> Floats:
    """Put separate islands at a moderate distance from each other."""
    return np.where(np.isinf(hops), hops[np.isfinite(hops)].max() * 0.6 + 2, hops)


def _crowded(points: NDArray[np.floating], gap: float) -> tuple[Ints, Ints]:
    """Return the pairs of a bus and one of its nearest buses that are closer than `gap`."""
    _, nearest = KDTree(points).query(points, range(2, 8), distance_upper_bound=gap)
    bus, rank = np.nonzero(nearest < len(points))
    return bus, nearest[bus, rank]


def _layout(graph: nx.Graph) -> dict[int, Floats]:
    buses = sorted(graph)
    if len(buses) < 3:
        return {bus: np.array([float(number), 0.0]) for number, bus in enumerate(buses)}
    hops = _across_islands(nx.floyd_warshall_numpy(graph, buses))
    # Classical scaling gives the start, so that the same network always looks the same.
    centred = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    start = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    start += np.random.default_rng(0).normal(0, 0.1, start.shape)
    distance = {bus: dict(zip(buses, hops[row], strict=True)) for row, bus in enumerate(buses)}
    at = nx.kamada_kawai_layout(graph, distance, dict(zip(buses, start, strict=True)))
    points = np.array([at[bus] for bus in buses])
    points /= np.maximum(np.ptp(points, axis=0), 1e-9)
    lines = np.searchsorted(buses, list(graph.edges)).reshape(-1, 2)
    return dict(zip(buses, _untangled(points, lines), strict=True))


def _untangled(points: Floats, lines: Ints) -> Floats:
    """Push buses off each other, and off the lines that they would seem to be on."""
    gap, at = 0.68 / np.sqrt(len(points)), points @ [1, 1j]
    foreign = (np.arange(len(points))[:, None, None] != lines).all(axis=2)

    def push(offset: NDArray[np.inexact], reach: float) -> NDArray[np.inexact]:
        return offset * np.maximum(reach / (np.abs(offset) + 1e-9) - 1, 0)

    for _ in range(200):
        at = at + 0.15 * push(at[:, None] - at, gap).sum(axis=1)
        start, end = at[lines.T]
        offset, along = at[:, None] - start, end - start
        share = (offset * (1 / along)).real.clip(0, 1)
        away = foreign * push(offset - share * along, gap / 3)
        at = at + 0.3 * away.sum(axis=1)
        np.subtract.at(at, lines, 0.15 * away.sum(axis=0)[:, None])
    return np.stack([at.real, at.imag], axis=1)
