"""A one-line diagram of a plan, for print."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tnep.model.system import Floats, Ints, System
from tnep.report import lettering
from tnep.report.positions import MAX_BUSES, network_graph, positions

STAGE_COLOURS = ("#56B4E9", "#3FBF8F", "#B79CED", "#F0E442", "#CC79A7", "#0072B2")
_STEPS = ["#b8b8b8"] * 5 + list(colormaps["YlOrRd"](np.linspace(0.4, 0.9, 5)))
LOADING = ListedColormap(_STEPS).with_extremes(over="#6A00A8")
FULL = 1 + 1e-4  # above it, a line is overloaded
MOST_AMISS = 5  # buses of each kind that a part of a large network is chosen for
SCALE_WIDTH, LEGEND_ROW, BORDER = 1.0, 0.22, 0.1  # inches
_CENTRED: dict[str, Any] = {"size": lettering.POINTS, "ha": "center", "va": "center"}
SHEDS, STRANDED, LINK = "#d7191c", "#ffc20a", "#0072B2"
_LOST_LINE: dict[str, Any] = {"color": "black", "lw": 1.4, "dashes": (4, 3)}
_LINK: dict[str, Any] = {"color": LINK, "lw": 1.4, "linestyle": ":"}


class Marks(NamedTuple):
    """What is amiss in one condition. Buses and corridors are positions."""

    lost_line: int | None = None  # the corridor that has lost a circuit
    lost_generator: int | None = None  # the bus that has lost one
    shedding: tuple[int, ...] = ()  # the most first
    stranded: tuple[int, ...] = ()  # buses that cannot deliver their minimum generation


NO_MARKS = Marks()


def one_line(
    system: System,
    plan: Ints,
    loading: Floats,
    label: str = "Loading in the last stage, %",
    marks: Marks = NO_MARKS,
) -> tuple[Figure, str]:
    """The figure, and a sentence for its caption if it leaves buses out."""
    lines, circuits = system.corridors, system.corridors.existing + plan.sum(axis=0)
    generates = system.scenarios.gen_max_mw.max(axis=0) > 0
    graph = network_graph(system, circuits)
    graph.add_nodes_from(
        np.flatnonzero(generates | system.scenarios.demand_mw.any(axis=0)).tolist()
    )
    graph, remark = _readable_part(graph, system, plan, loading, marks)
    sheet = _Sheet(system, graph)

    ends, by_pair = np.sort(np.c_[lines.from_bus, lines.to_bus]), defaultdict(list)
    for line in np.flatnonzero((circuits > 0) & np.isin(ends, list(graph)).all(axis=1)).tolist():
        by_pair[tuple(ends[line].tolist())].append(line)
    for pair, members in by_pair.items():
        sheet.draw_new_circuits(pair, plan[:, members].sum(axis=1))
        is_lost = marks.lost_line in members
        if circuits[members].sum() > is_lost:
            sheet.draw_line(pair, float(loading[members].max()))
        if is_lost:
            sheet.draw_marked(pair, "Circuit out of service", **_LOST_LINE)
    for pair in zip(system.links.from_bus.tolist(), system.links.to_bus.tolist(), strict=True):
        if graph.has_edge(*pair):
            sheet.draw_marked(pair, "DC link", **_LINK)
    sheet.draw_buses(generates, marks)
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
        self._marked: dict[str, Line2D | Patch] = {}  # for the legend, by meaning

    def draw_new_circuits(self, pair: tuple[int, ...], new_by_stage: Ints) -> None:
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

    def draw_line(self, pair: tuple[int, ...], loading: float) -> None:
        self._line(pair, color=LOADING(loading / FULL), lw=1.1 + 1.2 * (loading > 0.5))

    def draw_marked(self, pair: tuple[int, ...], meaning: str, **style: Any) -> None:
        self._line(pair, **style)
        self._marked[meaning] = Line2D([], [], label=meaning, **style)

    def _line(self, pair: tuple[int, ...], **style: Any) -> None:
        east, north = np.transpose([self._place[bus] for bus in pair])
        self._axes.add_artist(Line2D(east, north, zorder=3, **style))

    def draw_buses(self, generates: Any, marks: Marks) -> None:
        special: dict[str, tuple[Any, dict[str, Any]]] = {
            "Generator out of service": ([marks.lost_generator], {"fc": "#ddd", "ls": "--"}),
            "Cannot deliver its minimum": (marks.stranded, {"fc": STRANDED}),
            "Sheds load": (marks.shedding, {"fc": SHEDS}),
        }
        for bus, name in self._names.items():
            shape = "square" if generates[bus] else "circle" if len(name) < 4 else "round"
            box = {"boxstyle": f"{shape},pad=0.22", "lw": 0.7}
            box["fc"] = "#333333" if generates[bus] else "white"
            for meaning, (buses, style) in special.items():
                if bus in buses:
                    box |= style
                    self._marked[meaning] = Patch(label=meaning, ec="black", lw=0.7, **style)
            ink = "white" if box["fc"] in ("#333333", SHEDS) else "black"
            self._axes.text(*self._place[bus], name, color=ink, bbox=box, zorder=5, **_CENTRED)

    def framed(self, usual: list[Line2D], label: str, has_overloads: bool) -> Figure:
        legend = [*usual, *self._marked.values()]
        if has_overloads:
            legend.append(Line2D([], [], color=LOADING(np.inf), lw=2.3, label="Overloaded"))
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


def _readable_part(
    graph: Any, system: System, plan: Ints, loading: Floats, marks: Marks
) -> tuple[Any, str]:
    """A large network is cut down to what is amiss, the dearest new circuits, and neighbours."""
    if len(graph) <= MAX_BUSES:
        return graph, ""
    lines, spent = system.corridors, (plan * system.circuit_cost).sum(axis=0)
    ends = np.c_[lines.from_bus, lines.to_bus]
    amiss = [[bus] for bus in (*marks.stranded[:MOST_AMISS], *marks.shedding[:MOST_AMISS])]
    amiss += [] if marks.lost_generator is None else [[marks.lost_generator]]
    amiss += [] if marks.lost_line is None else [ends[marks.lost_line].tolist()]
    shown: set[int] = set()
    for buses in amiss + ends[np.lexsort((-loading, -spent))[:MAX_BUSES]].tolist():
        near = {other for bus in buses if bus in graph for other in [bus, *graph[bus]][:7]}
        if len(shown | near) > MAX_BUSES:
            break
        shown |= near
    around = ["the worst shedding"] * bool(marks.shedding)
    around += ["the dearest new circuits" if plan.any() else "the most loaded lines"]
    remark = (
        f" Only {len(shown)} of {len(system.buses):,} buses are drawn: those around "
        f"{' and '.join(around)}."
    )
    return graph.subgraph(sorted(shown)), remark
