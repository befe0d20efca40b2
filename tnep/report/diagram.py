"""A one-line diagram of a plan, for print."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tnep.model.system import Floats, Ints, System
from tnep.report import lettering
from tnep.report.positions import MAX_BUSES, network_graph, positions

STAGE_COLOURS = ("#56B4E9", "#3FBF8F", "#B79CED", "#F0E442", "#CC79A7", "#0072B2")
_STEPS = ["#b8b8b8"] * 5 + list(colormaps["YlOrRd"](np.linspace(0.4, 0.9, 5)))
LOADING = ListedColormap(_STEPS).with_extremes(over="#6A00A8")
FULL = 1 + 1e-4  # above it, a line is overloaded
SCALE_WIDTH, LEGEND_ROW, BORDER = 1.0, 0.22, 0.1  # inches
_CENTRED: dict[str, Any] = {"size": lettering.POINTS, "ha": "center", "va": "center"}


def one_line(
    system: System, plan: Ints, loading: Floats, label: str = "Loading in the last stage, %"
) -> tuple[Figure, str]:
    """The figure, and a sentence for its caption if it leaves buses out."""
    lines, circuits = system.corridors, system.corridors.existing + plan.sum(axis=0)
    generates = system.scenarios.gen_max_mw.max(axis=0) > 0
    graph = network_graph(system, circuits)
    graph.add_nodes_from(
        np.flatnonzero(generates | system.scenarios.demand_mw.any(axis=0)).tolist()
    )
    graph, remark = _readable_part(graph, system, plan, loading)
    sheet = _Sheet(system, graph)

    by_pair = defaultdict(list)
    for line in np.flatnonzero(circuits).tolist():
        by_pair[tuple(sorted((int(lines.from_bus[line]), int(lines.to_bus[line]))))].append(line)
    for pair, members in by_pair.items():
        if graph.has_edge(*pair):
            sheet.draw_line(pair, plan[:, members].sum(axis=1), float(loading[members].max()))
    sheet.draw_buses(generates)
    return sheet.framed(_legend(system, plan), label, loading.max(initial=0) > FULL), remark


class _Sheet:
    """Its axes count in inches, and it is as large as its labels need."""

    def __init__(self, system: System, graph: Any) -> None:
        self._figure = Figure()
        self._axes: Any = self._figure.add_axes((0, 0, 1, 1), aspect="equal")
        self._axes.set_axis_off()
        place = positions(system, graph)
        self._names = {bus: lettering.wrapped(str(system.buses[bus])) for bus in place}
        self._sizes = np.array([lettering.box_size(n) for n in self._names.values()]).reshape(-1, 2)
        side = np.clip(1.7 + 0.85 * np.sqrt(len(place)), 4, 9.5)
        points = np.array(list(place.values())).reshape(-1, 2) * side
        self._points = lettering.spread(points, self._sizes)
        self._place = dict(zip(place, self._points, strict=True))

    def draw_line(self, pair: tuple[int, ...], new_by_stage: Ints, loading: float) -> None:
        ends, stages = np.array([self._place[bus] for bus in pair]), np.flatnonzero(new_by_stage)
        for part, stage in enumerate(stages):
            # A line that grows in several stages is split into a stretch for each.
            stretch = ends[0] + np.outer([part, part + 1], ends[1] - ends[0]) / len(stages)
            colour, label = STAGE_COLOURS[stage % len(STAGE_COLOURS)], f"+{new_by_stage[stage]}"
            self._axes.plot(*stretch.T, color=colour, lw=9, solid_capstyle="butt", zorder=2)
            size = lettering.box_size(label)
            spot = lettering.free_spot(stretch, size, self._points, self._sizes)
            self._points, self._sizes = np.r_[self._points, [spot]], np.r_[self._sizes, [size]]
            box = {"boxstyle": "round,pad=0.12", "fc": colour, "lw": 0}
            self._axes.text(*spot, label, weight="bold", bbox=box, zorder=4, **_CENTRED)
        self._axes.plot(
            *ends.T, color=LOADING(loading / FULL), lw=1.1 + 1.2 * (loading > 0.5), zorder=3
        )

    def draw_buses(self, generates: Any) -> None:
        for bus, name in self._names.items():
            shape = "square" if generates[bus] else "circle" if len(name) < 4 else "round"
            fill, ink = ("#333333", "white") if generates[bus] else ("white", "black")
            box = {"boxstyle": f"{shape},pad=0.22", "lw": 0.7, "fc": fill}
            self._axes.text(*self._place[bus], name, color=ink, bbox=box, zorder=5, **_CENTRED)

    def framed(self, legend: list[Line2D], label: str, has_overloads: bool) -> Figure:
        corners = np.r_[self._points - self._sizes / 2, self._points + self._sizes / 2]
        corners = corners if len(corners) else np.zeros((1, 2))
        middle = (corners.max(axis=0) + corners.min(axis=0)) / 2
        inner = np.maximum(np.ptp(corners, axis=0) + 2 * BORDER, (4, 2.8))
        columns = 3 if inner[0] > 6 else 2
        below = BORDER + LEGEND_ROW * -(-len(legend) // columns)
        width, height = inner + np.array([SCALE_WIDTH, below])
        xlim, ylim = np.c_[middle - inner / 2, middle + inner / 2]
        self._figure.set_size_inches(width, height)
        self._axes.set(xlim=xlim, ylim=ylim)
        self._axes.set_position((0, below / height, inner[0] / width, inner[1] / height))
        scale = (
            (inner[0] + 0.15) / width,
            (below + inner[1] / 2 - 1.2) / height,
            0.12 / width,
            2.4 / height,
        )
        self._figure.colorbar(
            ScalarMappable(Normalize(0, 100), LOADING),
            cax=self._figure.add_axes(scale),
            label=label,
            extend="max" if has_overloads else "neither",
        )
        self._figure.legend(handles=legend, loc="lower center", ncols=columns)
        return self._figure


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
