"""The map of the plan page: an interactive one drawn by Leaflet, and a figure for print."""

import re
from importlib import metadata
from pathlib import Path

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from tnep.analysis.plan.before_after import FULL_LOADING, StageViews, View, critical_stage
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.model.arrays import Ints, Label
from tnep.model.system import System
from tnep.report import diagram
from tnep.report.document import NetworkMap
from tnep.report.figure_style import FigureStyle
from tnep.report.plan import words
from tnep.report.positions import network_graph, positions

SCRIPTS = ("marks", "labels", "tooltip", "find", "map")  # in templates/map; the last starts it


def interactive_map(system: System, plan: Ints, views: list[StageViews]) -> NetworkMap:
    lines, links, circuits = system.corridors, system.links, views[-1].after.circuits
    graph, drawn = network_graph(system, circuits), np.flatnonzero(circuits)
    graph.add_nodes_from(range(len(system.buses)))
    at, buses = positions(system, graph), range(len(system.buses))
    data: dict[str, object] = {
        "buses": {
            "label": [str(label) for label in system.buses],
            "name": [words.bus_name(system, bus) for bus in buses],
            "at": np.round([at[bus] for bus in buses], 6).tolist(),
        },
        "lines": {
            "name": [words.line_title(system, line, numbered=False) for line in drawn.tolist()],
            "ends": np.c_[lines.from_bus, lines.to_bus][drawn].tolist(),
        },
        "links": np.c_[links.from_bus, links.to_bus].tolist(),
        "stages": [
            {
                "label": str(system.stages.labels[stage]),
                "colour": diagram.stage_colour(stage),
                "built": plan[stage, drawn].tolist(),
                "before": before and _view(system, before, "existing", drawn),
                "after": _view(system, after, "planned", drawn),
            }
            for stage, (before, after) in enumerate(views)
        ],
        "firstStage": critical_stage(views),
        "colours": {
            "loading": [to_hex(diagram.LOADING(step)) for step in range(diagram.LOADING.N + 1)],
            "sheds": diagram.SHEDS,
            "undeliverable": diagram.UNDELIVERABLE,
            "link": diagram.LINK,
        },
        "full": FULL_LOADING,
    }
    folder = Path(__file__).parents[1] / "templates" / "map"
    scripts = [(folder / f"{name}.js").read_text(encoding="utf-8") for name in SCRIPTS]
    return NetworkMap(data, _leaflet("leaflet.css"), (_leaflet("leaflet.js"), *scripts))


def static_map(
    analysis: PlanAnalysis, stage: int, before: bool, style: FigureStyle
) -> tuple[Figure, str]:
    """Return the figure of one stage, and a sentence for its caption if it leaves buses out."""
    system, built = analysis.system, analysis.plan.copy()
    built[0 if before else stage + 1 :] = 0
    view = analysis.views[stage].before if before else analysis.views[stage].after
    assert view
    with style.applied():
        marks = _marks(system, view)
        return diagram.one_line(system, built, view.operation.loading, "Loading, %", marks)


def view_caption(system: System, view: View, network: str = "planned") -> str:
    """Say which network and operating condition a map shows, and what happens there."""
    text = f"The {network} network {words.outcome(system, view.operation)}."
    if view.operation.shed_by_bus and not view.fails:
        text += " The criteria allow that."
    if view.fails and not np.isnan(view.unreachable_mw):
        text += " The lines show what they would carry if their ratings were ignored."
    return text


def _marks(system: System, view: View) -> diagram.Marks:
    operation, (corridors, generators), blocks = view.operation, view.contingency, system.blocks
    position = {label: bus for bus, label in enumerate(system.buses)}
    lost_buses = blocks.bus[np.isin(blocks.unit, generators)].tolist() if blocks else []
    return diagram.Marks(
        lost_line=next(iter(corridors), None),
        lost_generator=next(iter(lost_buses), None),
        shedding=tuple(position[label] for label in words.shed_by_bus(operation)),
        undeliverable=tuple(position[label] for label in operation.stranded_by_bus),
    )


def _view(system: System, view: View, network: str, drawn: Ints) -> dict[str, object]:
    operation, marks = view.operation, _marks(system, view)
    scenario, lost = operation.scenario_index, np.flatnonzero(drawn == marks.lost_line).tolist()

    def amounts(buses: tuple[int, ...], mw: dict[Label, float]) -> list[tuple[int, str]]:
        return [(bus, words.megawatts(mw[system.buses[bus]])) for bus in buses]

    return {
        "caption": view_caption(system, view, network),
        "fails": view.fails,
        "circuits": view.circuits[drawn].tolist(),
        "lostLine": lost[0] if lost and view.circuits[marks.lost_line] else None,
        "lostGenerator": marks.lost_generator,
        "lostGeneratorName": operation.lost_unit,
        "flow": operation.flow_mw[drawn].round(1).tolist(),
        "loading": operation.loading[drawn].round(4).tolist(),
        "demand": system.scenarios.demand_mw[scenario].round(1).tolist(),
        "capacity": system.scenarios.gen_max_mw[scenario].clip(max=1e9).round(1).tolist(),
        "shed": amounts(marks.shedding, operation.shed_by_bus),
        "undeliverable": amounts(marks.undeliverable, operation.stranded_by_bus),
    }


def _leaflet(name: str) -> str:
    """Return one of Leaflet's files, without its references to other files."""
    path = metadata.distribution("XStatic-Leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    text = Path(str(path)).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=.*|(background-image|behavior): url\(.*?\);", "", text)
