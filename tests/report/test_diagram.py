"""The one-line diagram for print, and where buses are drawn."""

import itertools
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist

import tnep
from tnep.report.diagram import SHEDS
from tnep.report.positions import network_graph, positions


def red_buses(figure):
    texts = figure.axes[0].texts
    return [t.get_text() for t in texts if to_hex(t.get_bbox_patch().get_facecolor()) == SHEDS]


def lattice(side):
    """Bus 0 supplies the others, over lines that are never full."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    lines = pd.DataFrame(graph.edges, columns=["from", "to"]).assign(x=0.1, rating=1e4, existing=1)
    table = pd.DataFrame({"bus": graph.nodes, "demand_mw": 1.0, "gen_max_mw": 0.0})
    table.loc[0, "gen_max_mw"] = 1e4
    return {"buses": table, "corridors": lines}


def test_the_figure_of_a_failing_plan_marks_the_outage_and_the_shedding():
    rows = pd.DataFrame({"from": [2, 3, 4], "to": [6, 5, 6], "circuits": [4, 1, 2]})
    figure = tnep.explain(tnep.load_system("garver6", security="n-1"), rows).plot()
    assert red_buses(figure) == ["5"]
    at = {text.get_text(): text.get_position() for text in figure.axes[0].texts}
    (dashed,) = (line for line in figure.axes[0].lines if line.is_dashed())
    assert set(map(tuple, dashed.get_xydata())) in ({at["1"], at["5"]}, {at["3"], at["5"]})
    legend = {text.get_text() for text in figure.legends[0].texts}
    assert {"Circuit out of service", "Sheds load", "Overloaded"} <= legend


def test_the_part_of_a_large_network_that_is_printed_has_the_shedding():
    tables = lattice(15)
    tables["buses"].loc[len(tables["buses"])] = [999, 5.0, 0.0]  # with no line
    assert red_buses(tnep.explain(tnep.load_system(tables), []).plot()) == ["999"]


def test_a_large_layout_keeps_the_networks_shape():
    system = tnep.load_system(lattice(30))
    place = positions(system, network_graph(system, system.corridors.existing))
    drawn = pdist([place[bus] for bus in range(900)])
    assert np.corrcoef(drawn, pdist(list(np.ndindex(30, 30))))[0, 1] > 0.99
    assert drawn.min() > 0.1 / 30


def test_names_are_whole_and_apart():
    grid = tnep.load_system("brazil46")
    names = [f"Subestação {'de São José ' * (bus % 3)}{bus}" for bus in grid.buses]
    system = type(grid).from_dict(grid.to_dict() | {"buses": names})
    figure = tnep.explain(system, tnep.solve(system, "ega_plus", stall=3)).plot()
    with warnings.catch_warnings(action="error"):
        FigureCanvasAgg(figure).draw()
    labels = figure.axes[0].texts
    texts = {label.get_text().replace("\n", " ") for label in labels}
    assert {text for text in texts if "+" not in text} <= set(names)
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_coordinates_place_the_buses(write_system):
    buses = ["bus,demand_mw,gen_max_mw,lat,lon", "W,0,99,0,179", "E,9,0,0,-179", "N,9,0,2,179"]
    system = tnep.load_system(write_system(buses, ["W,E,1,0,0.1,99,1", "E,N,1,0,0.1,99,1"]))
    at = {t.get_text(): t.get_position() for t in tnep.explain(system, []).plot().axes[0].texts}
    east, north = (np.subtract(at[bus], at["W"]) for bus in "EN")
    assert (east, north) == (pytest.approx([4, 0], abs=0.02), pytest.approx([0, 4], abs=0.02))
