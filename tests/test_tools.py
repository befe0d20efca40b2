"""Other tools' networks: the flows of a dispatch must be those that the tool itself finds."""

import sys
import zipfile

import numpy as np
import pandapower as pp
import pypowsybl
import pytest
from reference import dc_flows
from test_tables import errors

import tnep

pytestmark = pytest.mark.filterwarnings("ignore")


def meshed_net():
    """Taps, a shifter, a three-winding transformer in a loop, switches and parallel circuits."""
    net = pp.create_empty_network(sn_mva=37)
    high = [pp.create_bus(net, 110, name=f"H{n}", geodata=(8 + n, 50)) for n in range(4)]
    middle = [pp.create_bus(net, 20, name=f"M{n}") for n in range(3)]
    low = pp.create_bus(net, 10, name="L")
    pp.create_ext_grid(net, high[0], max_p_mw=500, min_p_mw=0)
    pp.create_gen(net, high[2], 12, max_p_mw=30, min_p_mw=2)
    pp.create_sgen(net, middle[1], 3, scaling=0.5)
    pp.create_storage(net, middle[0], 1, 4)
    pp.create_shunt(net, high[1], q_mvar=1, p_mw=0.7)
    pp.create_load(net, low, 9)
    pp.create_load(net, middle[2], 20, scaling=0.9)
    pp.create_load(net, high[3], 15)
    pp.create_load(net, high[3], 99, in_service=False)
    kind = "149-AL1/24-ST1A 110.0"
    pp.create_line(net, high[0], high[1], 30, kind, parallel=2)
    pp.create_line(net, high[1], high[2], 20, kind, df=0.8)
    pp.create_line(net, high[0], high[2], 45, kind)
    pp.create_switch(
        net, high[2], pp.create_line(net, high[0], high[2], 5, kind), "l", closed=False
    )
    pp.create_switch(net, high[2], high[3], "b")
    pp.create_line(net, middle[0], middle[1], 4, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_impedance(net, middle[1], middle[2], 0.01, 0.05, 40)
    pp.create_transformer(net, high[3], middle[2], "40 MVA 110/20 kV", tap_pos=3)
    net.trafo["shift_degree"] = 2.0
    pp.create_transformer3w(net, high[1], middle[0], low, "63/25/38 MVA 110/20/10 kV", tap_pos=-2)
    return net


RAW = """ 0, 100.00, 33, 0, 0, 50.00 / five buses, with a three-winding transformer in a loop


 1,'NORTH', 230.0,3, 1, 1, 1,1.0, 0.0, 1.1, 0.9, 1.1, 0.9
 2,'EAST', 230.0,1, 1, 1, 1,1.0, 0.0, 1.1, 0.9, 1.1, 0.9
 3,'TOWN', 115.0,1, 1, 1, 1,1.0, 0.0, 1.1, 0.9, 1.1, 0.9
 4,'MILL', 115.0,1, 1, 1, 1,1.0, 0.0, 1.1, 0.9, 1.1, 0.9
 5,'AUX', 13.8,2, 1, 1, 1,1.0, 0.0, 1.1, 0.9, 1.1, 0.9
0 / END OF BUS DATA, BEGIN LOAD DATA
 3,'1',1, 1, 1, 120.0, 10.0, 0, 0, 0, 0, 1,1,0
 4,'1',1, 1, 1, 70.0, 10.0, 0, 0, 0, 0, 1,1,0
 4,'2',0, 1, 1, 500.0, 10.0, 0, 0, 0, 0, 1,1,0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
 1,'1', 160.0, 0, 99, -99,1.0, 0, 100, 0, 1, 0, 0,1.0,1, 100, 400.0, 0.0, 1,1.0
 5,'1', 30.0, 0, 99, -99,1.0, 0, 100, 0, 1, 0, 0,1.0,1, 100, 30.0, 30.0, 1,1.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
 1, 2,'1', 0.001, 0.02, 0.0, 250.0, 280.0, 300.0, 0, 0, 0, 0,1,1, 0.0, 1,1.0
 1, 2,'2', 0.001, 0.02, 0.0, 250.0, 280.0, 300.0, 0, 0, 0, 0,0,1, 0.0, 1,1.0
 3, 4,'1', 0.001, 0.05, 0.0, 90.0, 0.0, 0.0, 0, 0, 0, 0,1,1, 0.0, 1,1.0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
 1, 4, 0,'1',1,1,1, 0, 0,2,'SHIFTER',1, 1,1.0
 0.001, 0.08, 100.0
1.04, 0.0, 2.0, 150.0, 0, 0,0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0
1.0, 0.0
 2, 3, 5,'1',1,1,1, 0, 0,2,'THREE',1, 1,1.0
 0.001, 0.06, 100.0, 0.001, 0.09, 100.0, 0.001, 0.11, 100.0,1.0, 0.0
0.98, 0.0, 0.0, 200.0, 0, 0,0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0
1.02, 0.0, -1.0, 180.0, 0, 0,0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0
1.0, 0.0, 0.0, 40.0, 0, 0,0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
0 / END OF TWO-TERMINAL DC DATA, BEGIN VOLTAGE SOURCE CONVERTER DATA
0 / END OF VOLTAGE SOURCE CONVERTER DATA, BEGIN IMPEDANCE CORRECTION DATA
0 / END OF IMPEDANCE CORRECTION DATA, BEGIN MULTI-TERMINAL DC DATA
0 / END OF MULTI-TERMINAL DC DATA, BEGIN MULTI-SECTION LINE DATA
0 / END OF MULTI-SECTION LINE DATA, BEGIN ZONE DATA
0 / END OF ZONE DATA, BEGIN INTER-AREA TRANSFER DATA
0 / END OF INTER-AREA TRANSFER DATA, BEGIN OWNER DATA
0 / END OF OWNER DATA, BEGIN FACTS CONTROL DEVICE DATA
0 / END OF FACTS CONTROL DEVICE DATA, BEGIN SWITCHED SHUNT DATA
0 / END OF SWITCHED SHUNT DATA, BEGIN GNE DEVICE DATA
0 / END OF GNE DEVICE DATA
Q
"""


def assert_flows_are_powsybls(path, system):
    network = pypowsybl.network.load(path)
    assert pypowsybl.loadflow.run_dc(network)[0].status.name == "CONVERGED"
    theirs = []
    for table in (network.get_lines(), network.get_2_windings_transformers()):
        theirs += table.p1.tolist()
    for _, row in network.get_3_windings_transformers().iterrows():
        theirs += [row.p1, row.p2, row.p3]
    theirs += network.get_boundary_lines().p.tolist()
    buses = network.get_bus_breaker_view_buses().bus_id
    label = {bus: name for name, bus in buses[::-1].items()}
    units = [(label[row.bus_id], -row.p) for _, row in network.get_generators().iterrows()]
    units = [(bus if bus in system.buses else bus[1:], mw) for bus, mw in units]
    position = {str(bus): place for place, bus in enumerate(system.buses)}
    net = -system.scenarios.demand_mw[0].copy()
    np.add.at(net, [position[bus] for bus, _ in units], [mw for _, mw in units])
    assert np.abs(theirs).max(where=~np.isnan(theirs), initial=0) > 10
    assert dc_flows(system, net) == pytest.approx(np.nan_to_num(theirs), abs=1e-4)


def test_flows_of_a_raw_file_are_powsybls(tmp_path):
    (tmp_path / "grid.raw").write_text(RAW)
    system = tnep.load_system(tmp_path / "grid.raw")
    assert (system.buses[:5], system.bus_names[0]) == ((1, 2, 3, 4, 5), "NORTH")
    assert system.corridors.capacity_mw[system.corridors.existing > 0] == pytest.approx(
        [250, 90, 150, 200, 180, 40]
    )
    assert_flows_are_powsybls(tmp_path / "grid.raw", system)
    facts = "BEGIN FACTS CONTROL DEVICE DATA\n"
    device = "'F',3,4,1,0,0,1,50,50,0.9,1.1,1,0,0.05,100,1,0,0,0,0,''\n"
    (tmp_path / "grid.raw").write_text(RAW.replace(facts, facts + device))
    assert "system.ignore=FACTS" in errors(tmp_path / "grid.raw")


@pytest.mark.parametrize("has_tie_lines", [False, True])
def test_flows_of_cgmes_are_powsybls(has_tie_lines, tmp_path):
    network = pypowsybl.network.load_from_string("grid.raw", RAW)
    if has_tie_lines:
        network = pypowsybl.network.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    network.save(tmp_path / "grid.zip", "CGMES")
    system = tnep.load_system(tmp_path / "grid.zip")
    assert_flows_are_powsybls(tmp_path / "grid.zip", system)
    zipfile.ZipFile(tmp_path / "grid.zip").extractall(tmp_path / "unpacked")
    assert tnep.load_system(tmp_path / "unpacked").hash == system.hash


def test_flows_with_tap_changers_and_open_borders_are_powsybls(tmp_path):
    pypowsybl.network.create_micro_grid_be_network().save(tmp_path / "grid.xiidm")
    assert_flows_are_powsybls(tmp_path / "grid.xiidm", tnep.load_system(tmp_path / "grid.xiidm"))


def test_switches_and_hvdc_lines_of_a_node_breaker_model(tmp_path):
    network = pypowsybl.network.create_four_substations_node_breaker_network()
    network.save(tmp_path / "grid.xiidm")
    system = tnep.load_system(tmp_path / "grid.xiidm")
    assert len(system.buses) == len(network.get_buses())
    assert system.scenarios.demand_mw.sum() == network.get_loads().p0.sum()
    assert system.links.max_mw.tolist() == [300] * 4


@pytest.mark.parametrize(("name", "library"), [("x.raw", "pypowsybl")])
def test_a_damaged_file_and_a_missing_extra_are_named(name, library, tmp_path, monkeypatch):
    (tmp_path / name).write_text('{"pandapower": [1, 2')
    assert f"{name}: {library} cannot read this" in errors(tmp_path / name)
    monkeypatch.setitem(sys.modules, library, None)
    assert f"pip install {library}" in errors(tmp_path / name)
