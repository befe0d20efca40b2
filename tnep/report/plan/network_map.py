"""The data of the interactive map, and Leaflet to draw it."""

import re
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from tnep.model.system import Ints, System
from tnep.report.diagram import FULL, LOADING, STAGE_COLOURS
from tnep.report.document import NetworkMap
from tnep.report.plan import words
from tnep.report.plan.before_after import StageViews, View
from tnep.report.positions import network_graph, positions


def network_map(system: System, plan: Ints, views: list[StageViews]) -> NetworkMap:
    lines, links, circuits = system.corridors, system.links, views[-1].after.circuits
    graph, drawn = network_graph(system, circuits), np.flatnonzero(circuits)
    graph.add_edges_from(zip(links.from_bus.tolist(), links.to_bus.tolist(), strict=True))
    graph.add_nodes_from(range(len(system.buses)))
    place = positions(system, graph)
    data = {
        "buses": [
            {
                "label": str(label),
                "name": words.bus_name(system, bus),
                "at": place[bus].round(6).tolist(),
            }
            for bus, label in enumerate(system.buses)
        ],
        "lines": [
            {
                "name": words.line_name(system, line),
                "ends": [int(lines.from_bus[line]), int(lines.to_bus[line])],
                "built": plan[:, line].tolist(),
            }
            for line in drawn.tolist()
        ],
        "links": np.c_[links.from_bus, links.to_bus].tolist(),
        "stages": [
            {"label": str(label), "colour": STAGE_COLOURS[stage % len(STAGE_COLOURS)]}
            | {side: _view(system, view, drawn) for side, view in views[stage]._asdict().items()}
            for stage, label in enumerate(system.stages.labels)
        ],
        "colours": [to_hex(LOADING(step)) for step in range(LOADING.N + 1)],
        "full": FULL,
    }
    own = (Path(__file__).parents[1] / "templates" / "map.js").read_text(encoding="utf-8")
    return NetworkMap(data, _leaflet("leaflet.css"), (_leaflet("leaflet.js"), own))


def _view(system: System, view: View, drawn: Ints) -> dict[str, Any]:
    operation, (scenario, outage) = view.operation, view.operation.condition
    caption = f"Condition: {words.condition_text(system, operation)}."
    if not system.allows(operation.shed_mw):
        caption += " Red buses shed load; the loadings are those if it were served all the same."
    return {
        "caption": caption,
        "circuits": view.circuits[drawn].tolist(),
        "lost": int(np.searchsorted(drawn, outage)) if outage in drawn else None,
        "flow": operation.flow_mw[drawn].round(1).tolist(),
        "loading": operation.loading[drawn].round(4).tolist(),
        "demand": system.scenarios.demand_mw[scenario].round(1).tolist(),
        "capacity": system.scenarios.gen_max_mw[scenario].round(1).tolist(),
        "shed": [round(operation.shed_by_bus.get(bus, 0), 2) for bus in system.buses],
    }


def _leaflet(name: str) -> str:
    """Without its pointers to other files."""
    path = metadata.distribution("XStatic-Leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    text = Path(str(path)).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=.*|(background-image|behavior): url\(.*?\);", "", text)
