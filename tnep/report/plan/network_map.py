"""The data of the interactive map, and Leaflet to draw it."""

import re
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from tnep.model.system import Ints, Label, System
from tnep.report import diagram
from tnep.report.diagram import LOADING, STAGE_COLOURS, Marks
from tnep.report.document import NetworkMap
from tnep.report.plan import words
from tnep.report.plan.before_after import StageViews, View, first_shown
from tnep.report.positions import network_graph, positions

SCRIPTS = ("marks", "labels", "tooltip", "find", "map")  # in templates/map; the last starts it


def network_map(system: System, plan: Ints, views: list[StageViews]) -> NetworkMap:
    lines, links, circuits = system.corridors, system.links, views[-1].after.circuits
    graph, drawn = network_graph(system, circuits), np.flatnonzero(circuits)
    graph.add_nodes_from(range(len(system.buses)))
    place, buses = positions(system, graph), range(len(system.buses))
    data = {
        "buses": {
            "label": [str(label) for label in system.buses],
            "name": [words.bus_name(system, bus) for bus in buses],
            "at": np.round([place[bus] for bus in buses], 6).tolist(),
        },
        "lines": {
            "name": [_line_name(system, line) for line in drawn.tolist()],
            "ends": np.c_[lines.from_bus, lines.to_bus][drawn].tolist(),
        },
        "links": np.c_[links.from_bus, links.to_bus].tolist(),
        "stages": [
            {
                "label": str(system.stages.labels[stage]),
                "colour": STAGE_COLOURS[stage % len(STAGE_COLOURS)],
                "built": plan[stage, drawn].tolist(),
                "before": before and _view(system, before, "existing", drawn),
                "after": _view(system, after, "planned", drawn),
            }
            for stage, (before, after) in enumerate(views)
        ],
        "firstStage": first_shown(views),
        "colours": {
            "loading": [to_hex(LOADING(step)) for step in range(LOADING.N + 1)],
            "sheds": diagram.SHEDS,
            "stranded": diagram.STRANDED,
            "link": diagram.LINK,
        },
        "full": diagram.FULL,
    }
    folder = Path(__file__).parents[1] / "templates" / "map"
    own = [(folder / f"{name}.js").read_text(encoding="utf-8") for name in SCRIPTS]
    return NetworkMap(data, _leaflet("leaflet.css"), (_leaflet("leaflet.js"), *own))


def view_caption(system: System, view: View, network: str = "planned") -> str:
    """Which network and condition a map shows, and what is amiss there."""
    operation, stages = view.operation, system.stages
    stage = stages.labels[system.scenarios.stage[operation.condition[0]]]
    when = f"stage {stage}, " * (len(stages) > 1)
    text = f"The {network} network ({when}{words.condition_text(system, operation)})"
    where = f" at bus {places}" if (places := words.shed_at(operation)) else ""
    if not np.isfinite(operation.shed_mw):
        text += f" has no dispatch: it fails{where}."
    elif view.fails or operation.shed_by_bus:
        text += f" sheds {words.megawatts(operation.shed_mw)} MW{where}"
        text += "." if view.fails else ", which the criteria allow."
    else:
        text += " serves all load."
    if not system.allows(operation.shed_mw) and not np.isnan(view.unreachable_mw):
        text += " Lines show what they would carry if their ratings were ignored."
    return text


def marks(system: System, view: View) -> Marks:
    operation, unit = view.operation, view.outage - len(system.corridors)
    position = {label: bus for bus, label in enumerate(system.buses)}
    shedding = sorted(operation.shed_by_bus, key=operation.shed_by_bus.__getitem__, reverse=True)
    blocks = system.blocks
    return Marks(
        lost_line=view.outage if unit < 0 <= view.outage else None,
        lost_generator=int(blocks.bus[blocks.unit == unit][0]) if blocks and unit >= 0 else None,
        shedding=tuple(position[label] for label in shedding),
        stranded=tuple(position[label] for label in operation.stranded_by_bus),
    )


def _line_name(system: System, line: int) -> str:
    own = system.corridor_names[line] if system.corridor_names else ""
    return words.line_name(system, line) + f" ({own})" * bool(own)


def _view(system: System, view: View, network: str, drawn: Ints) -> dict[str, Any]:
    operation, amiss = view.operation, marks(system, view)
    scenario, lost = operation.condition[0], np.flatnonzero(drawn == amiss.lost_line).tolist()

    def amounts(buses: tuple[int, ...], mw: dict[Label, float]) -> list[tuple[int, str]]:
        return [(bus, words.megawatts(mw[system.buses[bus]])) for bus in buses]

    return {
        "caption": view_caption(system, view, network),
        "fails": view.fails,
        "circuits": view.circuits[drawn].tolist(),
        "lostLine": lost[0] if lost and view.circuits[amiss.lost_line] else None,
        "lostGenerator": amiss.lost_generator,
        "lostUnit": operation.lost_unit,
        "flow": operation.flow_mw[drawn].round(1).tolist(),
        "loading": operation.loading[drawn].round(4).tolist(),
        "demand": system.scenarios.demand_mw[scenario].round(1).tolist(),
        "capacity": system.scenarios.gen_max_mw[scenario].clip(max=1e9).round(1).tolist(),
        "shed": amounts(amiss.shedding, operation.shed_by_bus),
        "stranded": amounts(amiss.stranded, operation.stranded_by_bus),
    }


def _leaflet(name: str) -> str:
    """Without its pointers to other files."""
    path = metadata.distribution("XStatic-Leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    text = Path(str(path)).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=.*|(background-image|behavior): url\(.*?\);", "", text)
