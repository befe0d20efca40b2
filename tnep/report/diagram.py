"""A one-line diagram of a plan, for print."""

from collections import defaultdict
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tnep.analysis.plan.before_after import FULL_LOADING
from tnep.model.arrays import Floats, Ints
from tnep.model.system import System
from tnep.report import label_placement as labels
from tnep.report.positions import MAX_BUSES, network_graph, positions

STAGE_COLOURS = ("#56B4E9", "#3FBF8F", "#B79CED", "#F0E442", "#CC79A7", "#0072B2")
_STEPS = ["#b8b8b8"] * 5 + list(colormaps["YlOrRd"](np.linspace(0.4, 0.9, 5)))
LOADING = ListedColormap(_STEPS).with_extremes(over="#6A00A8")
MAX_MARKED = 5  # of a large network, this many buses with each kind of mark are always drawn
SCALE_WIDTH, LEGEND_ROW, BORDER = 1.0, 0.22, 0.1  # inches
_CENTRED: dict[str, Any] = {"size": labels.FONT_POINTS, "ha": "center", "va": "center"}
SHEDS, UNDELIVERABLE, LINK = "#d7191c", "#ffc20a", "#0072B2"
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "Circuit out of service": {"color": "black", "lw": 1.4, "dashes": (4, 3)},
    "DC link": {"color": LINK, "lw": 1.4, "linestyle": ":"},
}


class Marks(NamedTuple):
    """The outage and the buses that are marked in one operating condition, by their positions."""

    lost_line: int | None = None  # the corridor with a circuit out of service
    lost_generator: int | None = None  # the bus with a generator out of service
    shedding: tuple[int, ...] = ()  # the buses that shed load, the largest amount first
    undeliverable: tuple[int, ...] = ()  # buses that cannot deliver their minimum generation


NO_MARKS = Marks()


def stage_colour(stage: int) -> str:
    return STAGE_COLOURS[stage % len(STAGE_COLOURS)]


def one_line(
    system: System,
    plan: Ints,
    loading: Floats,
    label: str = "Loading in the last stage, %",
    marks: Marks = NO_MARKS,
) -> tuple[Figure, str]:
    """Return the figure, and a sentence for its caption if it leaves buses out."""
    lines, circuits = system.corridors, system.in_service(plan, -1)
    generates = system.scenarios.gen_max_mw.max(axis=0) > 0
    graph = network_graph(system, circuits)
    has_demand = system.scenarios.demand_mw.any(axis=0)
    graph.add_nodes_from(np.flatnonzero(generates | has_demand).tolist())
    graph, remark = _readable_part(graph, system, plan, loading, marks)
    drawing = _Drawing(system, graph)

    ends, by_pair = np.sort(np.c_[lines.from_bus, lines.to_bus]), defaultdict(list)
    for line in np.flatnonzero((circuits > 0) & np.isin(ends, list(graph)).all(axis=1)).tolist():
        by_pair[tuple(ends[line].tolist())].append(line)
    for pair, members in by_pair.items():
        drawing.draw_new_circuits(pair, plan[:, members].sum(axis=1))
        is_lost = marks.lost_line in members
        if circuits[members].sum() > is_lost:
            drawing.draw_line(pair, float(loading[members].max()))
        if is_lost:
            drawing.draw_marked(pair, "Circuit out of service")
    for pair in zip(system.links.from_bus.tolist(), system.links.to_bus.tolist(), strict=True):
        if graph.has_edge(*pair):
            drawing.draw_marked(pair, "DC link")
    drawing.draw_buses(generates.tolist(), marks)
    return drawing.framed(
        _legend(system, plan), label, loading.max(initial=0) > FULL_LOADING
    ), remark


class _Drawing:
    """A figure whose axes count in inches, and which grows to fit its labels."""

    def __init__(self, system: System, graph: nx.Graph) -> None:
        self._figure = Figure()
        self._axes: Any = self._figure.add_axes((0, 0, 1, 1), aspect="equal")
        self._axes.set_axis_off()
        at = positions(system, graph)
        self._names = {bus: labels.wrapped(str(system.buses[bus])) for bus in at}
        self._sizes = np.array([labels.box_size(n) for n in self._names.values()]).reshape(-1, 2)
        side = np.clip(1.7 + 0.85 * np.sqrt(len(at)), 4, 9.5)
        points = np.array(list(at.values())).reshape(-1, 2) * side
        self._points = labels.spread(points, self._sizes)
        self._at = dict(zip(at, self._points, strict=True))
        self._marked: dict[str, Line2D | Patch] = {}  # for the legend, by meaning

    def draw_new_circuits(self, pair: tuple[int, ...], new_by_stage: Ints) -> None:
        ends, stages = np.array([self._at[bus] for bus in pair]), np.flatnonzero(new_by_stage)
        for part, stage in enumerate(stages.tolist()):
            # A line that grows in several stages is split into a stretch for each.
            stretch = ends[0] + np.outer([part, part + 1], ends[1] - ends[0]) / len(stages)
            colour, label = stage_colour(stage), f"+{new_by_stage[stage]}"
            self._axes.plot(*stretch.T, color=colour, lw=9, solid_capstyle="butt", zorder=2)
            size = labels.box_size(label)
            spot = labels.free_spot(stretch, size, self._points, self._sizes)
            self._points, self._sizes = np.r_[self._points, [spot]], np.r_[self._sizes, [size]]
            box = {"boxstyle": "round,pad=0.12", "fc": colour, "lw": 0}
            self._axes.text(*spot, label, weight="bold", bbox=box, zorder=4, **_CENTRED)

    def draw_line(self, pair: tuple[int, ...], loading: float) -> None:
        self._line(pair, color=LOADING(loading / FULL_LOADING), lw=1.1 + 1.2 * (loading > 0.5))

    def draw_marked(self, pair: tuple[int, ...], meaning: str) -> None:
        self._line(pair, **(style := _LINE_STYLES[meaning]))
        self._marked[meaning] = Line2D([], [], label=meaning, **style)

    def _line(self, pair: tuple[int, ...], **style: Any) -> None:
        east, north = np.transpose([self._at[bus] for bus in pair])
        self._axes.add_artist(Line2D(east, north, zorder=3, **style))

    def draw_buses(self, generates: list[bool], marks: Marks) -> None:
        special: dict[str, tuple[Any, dict[str, Any]]] = {
            "Generator out of service": ([marks.lost_generator], {"fc": "#ddd", "ls": "--"}),
            "Cannot deliver its minimum generation": (marks.undeliverable, {"fc": UNDELIVERABLE}),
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
            self._axes.text(*self._at[bus], name, color=ink, bbox=box, zorder=5, **_CENTRED)

    def framed(self, entries: list[Line2D], label: str, has_overloads: bool) -> Figure:
        legend = [*entries, *self._marked.values()]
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
        left, bottom = inner[0] + 0.15, below + inner[1] / 2 - 1.2
        scale = left / width, bottom / height, 0.12 / width, 2.4 / height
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
    for stage in np.flatnonzero(plan.any(axis=1)).tolist():
        label = f"New in stage {system.stages.labels[stage]}" if len(plan) > 1 else "New circuits"
        handles.append(Line2D([], [], color=stage_colour(stage), lw=9, label=label))
    marker: dict[str, Any] = {"linestyle": "", "markersize": 10, "color": "#333333"}
    return [
        *handles,
        Line2D([], [], marker="s", label="Bus with generation", **marker),
        Line2D([], [], marker="o", markerfacecolor="white", label="Other bus", **marker),
    ]


def _readable_part(
    graph: nx.Graph, system: System, plan: Ints, loading: Floats, marks: Marks
) -> tuple[nx.Graph, str]:
    """Reduce a large network to its marks, its costliest new circuits, and their neighbours."""
    if len(graph) <= MAX_BUSES:
        return graph, ""
    lines, cost = system.corridors, (plan * system.option_cost).sum(axis=0)
    ends = np.c_[lines.from_bus, lines.to_bus]
    marked = [[bus] for bus in (*marks.undeliverable[:MAX_MARKED], *marks.shedding[:MAX_MARKED])]
    marked += [] if marks.lost_generator is None else [[marks.lost_generator]]
    marked += [] if marks.lost_line is None else [ends[marks.lost_line].tolist()]
    shown: set[int] = set()
    for buses in marked + ends[np.lexsort((-loading, -cost))[:MAX_BUSES]].tolist():
        near = {other for bus in buses if bus in graph for other in [bus, *graph[bus]][:7]}
        if len(shown | near) > MAX_BUSES:
            break
        shown |= near
    around = ["the worst load shedding"] * bool(marks.shedding)
    around += ["the costliest new circuits" if plan.any() else "the most loaded lines"]
    remark = f" Only {len(shown)} of {len(system.buses):,} buses are drawn: those around"
    return graph.subgraph(sorted(shown)), f"{remark} {' and '.join(around)}."
