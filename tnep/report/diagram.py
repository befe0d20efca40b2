"""A one-line diagram of a plan. The tables have no coordinates, so the layout is computed."""

from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tnep.model.system import Floats, Ints, System

MAX_BUSES = 120
STAGE_COLOURS = ("#56B4E9", "#3FBF8F", "#B79CED", "#F0E442", "#CC79A7", "#0072B2")
LOADING = ListedColormap(["#b8b8b8"] * 5 + list(colormaps["YlOrRd"](np.linspace(0.4, 1, 5))))


def one_line(system: System, plan: Ints, loading: Floats) -> tuple[Figure, str]:
    """The figure, and a sentence for its caption if it leaves buses out."""
    lines = system.corridors
    by_pair = defaultdict(list)
    for line in np.flatnonzero(lines.existing + plan.sum(axis=0)).tolist():
        by_pair[tuple(sorted((int(lines.from_bus[line]), int(lines.to_bus[line]))))].append(line)
    generates = system.scenarios.gen_max_mw.max(axis=0) > 0
    consumes = system.scenarios.demand_mw.any(axis=0)
    graph = nx.Graph(list(by_pair))
    graph.add_nodes_from(np.flatnonzero(generates | consumes).tolist())
    graph, remark = _readable_part(graph, system, plan, loading)
    place = _layout(graph)

    side = float(np.clip(2.5 + 0.85 * np.sqrt(len(graph)), 5, 10.5))
    figure = Figure((side + 0.8, side * 0.85 + 0.5), layout="constrained")
    axes: Any = figure.subplots()
    axes.set_axis_off()
    for pair, members in by_pair.items():
        if graph.has_edge(*pair):
            ends = np.array([place[bus] for bus in pair])
            _draw_line(axes, ends, plan[:, members].sum(axis=1), float(loading[members].max()))
    for bus, point in place.items():
        shape = (
            "square" if generates[bus] else "circle" if len(str(system.buses[bus])) < 4 else "round"
        )
        box = {
            "boxstyle": f"{shape},pad=0.22",
            "lw": 0.7,
            "fc": "#333333" if generates[bus] else "white",
        }
        colour = "white" if generates[bus] else "black"
        name = str(system.buses[bus])[:16]
        axes.text(*point, name, size=8, ha="center", va="center", color=colour, bbox=box, zorder=5)
    axes.update_datalim(list(place.values()) or np.zeros((1, 2)))
    axes.margins(0.05)
    axes.autoscale_view()

    bar = figure.colorbar(
        ScalarMappable(Normalize(0, 100), LOADING), ax=axes, shrink=0.45, aspect=25
    )
    bar.set_label("Loading in the last stage, %")
    figure.legend(
        handles=_legend(system, plan), loc="outside lower center", ncols=3 if side > 6 else 2
    )
    return figure, remark


def _draw_line(axes: Any, ends: Floats, new_by_stage: Ints, loading: float) -> None:
    stages = np.flatnonzero(new_by_stage)
    for part, stage in enumerate(stages):
        # A line that grows in several stages is split into a stretch for each.
        stretch = ends[0] + np.outer([part, part + 1], ends[1] - ends[0]) / len(stages)
        colour = STAGE_COLOURS[stage % len(STAGE_COLOURS)]
        axes.plot(*stretch.T, color=colour, lw=9, solid_capstyle="butt", zorder=2)
        box = {"boxstyle": "round,pad=0.12", "fc": colour, "lw": 0}
        label = f"+{new_by_stage[stage]}"
        axes.text(
            *stretch.mean(axis=0),
            label,
            size=8,
            weight="bold",
            ha="center",
            va="center",
            bbox=box,
            zorder=4,
        )
    axes.plot(*ends.T, color=LOADING(min(loading, 1.0)), lw=1.1 + 1.2 * (loading > 0.5), zorder=3)


def _legend(system: System, plan: Ints) -> list[Line2D]:
    handles = []
    for stage in np.flatnonzero(plan.any(axis=1)):
        label = f"New in stage {system.stages.labels[stage]}" if len(plan) > 1 else "New circuits"
        handles.append(
            Line2D([], [], color=STAGE_COLOURS[stage % len(STAGE_COLOURS)], lw=9, label=label)
        )
    marker: dict[str, Any] = {"linestyle": "", "markersize": 10, "color": "#333333"}
    return [
        *handles,
        Line2D([], [], marker="s", label="Bus with generation", **marker),
        Line2D([], [], marker="o", markerfacecolor="white", label="Other bus", **marker),
    ]


def _readable_part(graph: Any, system: System, plan: Ints, loading: Floats) -> tuple[Any, str]:
    """A large network is cut down to the dearest new circuits and their neighbours."""
    if len(graph) <= MAX_BUSES:
        return graph, ""
    lines, spent = system.corridors, (plan * system.circuit_cost).sum(axis=0)
    shown: set[int] = set()
    for line in np.lexsort((-loading, -spent))[:MAX_BUSES]:
        ends = {int(lines.from_bus[line]), int(lines.to_bus[line])} & set(graph)
        wider = shown | ends | {other for bus in ends for other in list(graph[bus])[:6]}
        if len(wider) > MAX_BUSES:
            break
        shown = wider
    remark = (
        f" Only {len(shown)} of {len(system.buses):,} buses are drawn: around the "
        "dearest new circuits."
    )
    return graph.subgraph(sorted(shown)), remark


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
