"""Other tools' networks: the flows of a dispatch must be those that the tool itself finds."""

import sys
import zipfile

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pypowsybl
import pypsa
import pytest
from reference import dc_flows
from test_tables import errors

import tnep

pytestmark = pytest.mark.filterwarnings("ignore")
pypsa.options.general.allow_network_requests = False


def by_name(system, injections):
    """MW on each corridor, for these generators' MW by bus, less the system's own demand."""
    position = {str(bus): place for place, bus in enumerate(system.buses)}
    net = -system.scenarios.demand_mw[0].copy()
    for bus, mw in injections:
        net[position[str(bus)]] += mw
    return dict(zip(system.corridor_names, dc_flows(system, net), strict=True))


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


def pandapower_flows(net):
    pp.rundcpp(net)
    flows = {f"line {i}": mw for i, mw in net.res_line.p_from_mw.items()}
    flows |= {f"trafo {i}": mw for i, mw in net.res_trafo.p_hv_mw.items()}
    flows |= {f"impedance {i}": mw for i, mw in net.res_impedance.p_from_mw.items()}
    for index, row in net.res_trafo3w.iterrows():
        for leg, mw in enumerate((row.p_hv_mw, -row.p_mv_mw, -row.p_lv_mw), start=1):
            flows[f"trafo3w {index}, winding {leg}"] = mw
    return flows


@pytest.mark.parametrize("form", ["net", "json", "xlsx"])
@pytest.mark.parametrize("make", [meshed_net, pandapower.networks.case89pegase])
def test_flows_are_pandapowers(make, form, tmp_path):
    net, path = make(), tmp_path / f"net.{form}"
    for kind in ("line", "trafo", "impedance"):
        net[kind]["name"] = None
    net.sgen["controllable"] = False
    if form != "net":
        (pp.to_json if form == "json" else pp.to_excel)(net, str(path))
    system = tnep.load_system(net if form == "net" else path)
    theirs = pandapower_flows(net)
    units = [*zip(net.gen.bus, net.res_gen.p_mw, strict=True)]
    units += zip(net.ext_grid.bus, net.res_ext_grid.p_mw, strict=True)
    assert by_name(system, units) == pytest.approx(theirs, abs=1e-6)


def test_a_pandapower_net_keeps_its_ratings_names_and_places():
    net = meshed_net()
    system = tnep.load_system(net)
    assert "_ppc" not in net or net._ppc is None, "the user's net must stay as it was"
    assert system.buses == (0, 1, 2, 4, 5, 6, 7, "trafo3w 0")
    assert (system.bus_names[2], system.coordinates[2]) == ("H2", (50, 10))
    assert system.corridors.existing[:4].tolist() == [2, 1, 1, 0]
    assert system.scenarios.gen_min_mw[0, 2] == 2
    # The loadings that pandapower finds for our dispatch are ours.
    ours = tnep.evaluate(system, []).intact[0]
    net.gen["p_mw"] = ours.generation_mw[2]
    pp.rundcpp(net)
    theirs = [*net.res_line.loading_percent, *net.res_trafo.loading_percent]
    assert ours.loading[:6] * 100 == pytest.approx(np.nan_to_num(theirs), rel=1e-6)


def test_candidates_join_any_network_by_label_or_name(tmp_path):
    net = meshed_net()
    net.line.loc[:2, "max_i_ka"] = 0.02
    pp.create_dcline(net, 0, 1, 1.0, 2.0, 0.1, 1, 1, max_p_mw=3.0)
    lines = {"from": ["H0", 0], "to": [3, "h1"], "x": 0.01, "rating": 90, "Cost (M€)": [40, 4]}
    pd.DataFrame(lines).to_csv(tmp_path / "more.csv", index=False)
    system = tnep.load_system(net, candidates=tmp_path / "more.csv")
    assert system.hash == tnep.load_system(net, candidates=pd.DataFrame(lines)).hash
    assert (system.ends(-2), system.cost_unit) == ((0, 2), "M€")
    assert list(system.links.to_dict().values()) == [[0], [1], [0], [3], [0.1], [0.02]]
    assert not tnep.evaluate(system, []).feasible
    assert tnep.solve(system, "milp").cost == 4


def test_what_pandapower_models_and_we_do_not_stops_the_run():
    net = meshed_net()
    pp.create_tcsc(net, 0, 1, 1, -10, 5, 140)
    pp.create_measurement(net, "v", "bus", 1.0, 0.01, 0)
    net.line["owner"] = "us"
    assert "tcsc would change the result" in errors(net)
    note = tnep.load_system(net, ignore="tcsc").notes[-1]
    assert all(name in note for name in ("measurement", "tcsc", "line.owner"))


def pypsa_network():
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    network.add("Bus", ["a", "b", "c"], v_nom=380, x=[7, 8, 9], y=50)
    network.add("Bus", ["d", "e"], v_nom=220, x=10, y=51)
    network.add("Line", "ab", bus0="a", bus1="b", x=30, r=1, s_nom=200, num_parallel=2)
    network.add(
        "Line", "bc", bus0="b", bus1="c", type="Al/St 240/40 4-bundle 380.0", length=90, s_nom=900
    )
    network.add("Line", "de", bus0="d", bus1="e", x=12, r=1, s_nom=400, s_max_pu=0.9)
    for name, ends, tap, shift in (("t1", "bd", 1.05, 0), ("t2", "ce", 0.97, 1.5)):
        values = {"x": 0.1, "r": 0.01, "s_nom": 500, "tap_ratio": tap, "phase_shift": shift}
        network.add("Transformer", name, bus0=ends[0], bus1=ends[1], **values)
    network.add("Generator", "coal", bus="a", p_nom=900, marginal_cost=1)
    network.add("Generator", "wind", bus="c", p_nom=100, p_max_pu=[0.2, 1, 0.5], p_min_pu=0.1)
    network.add("Load", "town", bus="e", p_set=[330, 280, 90])
    network.add("Load", "mill", bus="d", p_set=40)
    return network


@pytest.mark.parametrize("form", ["network", "network.nc", "folder"])
def test_flows_are_pypsas(form, tmp_path):
    network = pypsa_network()
    network.add("ShuntImpedance", "leak", bus="d", g=1e-4)
    if form != "network":
        (network.export_to_netcdf if "." in form else network.export_to_csv_folder)(tmp_path / form)
    system = tnep.load_system(network if form == "network" else tmp_path / form)
    data = system.scenarios
    assert data.labels == tuple(f"2030-01-01 0{hour}:00:00" for hour in range(3))
    assert (data.gen_min_mw[:, 2].tolist(), data.gen_max_mw[:, 2].tolist()) == (
        [10] * 3,
        [20, 100, 50],
    )
    assert (data.demand_mw[:, 4].tolist(), system.coordinates[1]) == ([330, 280, 90], (50, 8))
    assert system.corridors.capacity_mw[:3].tolist() == [100, 900, 360]
    network.generators["p_set"] = [0.0, 15.0]
    network.lpf()
    theirs = pd.concat([network.lines_t.p0.iloc[0], network.transformers_t.p0.iloc[0]])
    units = zip(network.generators.bus, network.generators_t.p.iloc[0], strict=True)
    assert by_name(system, units) == pytest.approx(theirs.to_dict(), abs=1e-6)


def test_an_extendable_line_costs_what_pypsa_pays_for_whole_circuits():
    network = pypsa_network()
    extension = {"s_nom_extendable": True, "s_nom_mod": 100, "s_nom_max": 600, "capital_cost": 3.0}
    network.lines.loc["ab", list(extension)] = list(extension.values())
    network.add("Link", "dc", bus0="a", bus1="e", p_nom=40, p_min_pu=-1, efficiency=0.95)
    network.transformers["phase_shift"] = 0.0
    network.optimize(log_to_console=False)
    system = tnep.load_system(network)
    added = network.lines.s_nom_opt["ab"] - 200
    assert (system.corridors.max_new[0], added) == (4, 200)
    assert tnep.solve(system, "milp").cost == 3 * added
    assert [*system.links.min_mw, *system.links.loss_share] == pytest.approx([-40, 0.05])


@pytest.mark.parametrize(
    ("name", "kind", "values"),
    [
        ("storage_units", "StorageUnit", {"bus": "a", "p_nom": 5}),
        ("generators.p_nom_extendable", "Generator", {"bus": "a", "p_nom_extendable": True}),
        ("generators.ramp_limit_up", "Generator", {"bus": "a", "ramp_limit_up": 0.1}),
        ("links_t.p_max_pu", "Link", {"bus0": "a", "bus1": "b", "p_max_pu": [1, 0, 1]}),
        ("buses.carrier", "Bus", {"carrier": "heat"}),
    ],
)
def test_what_pypsa_models_and_we_do_not_stops_the_run(name, kind, values):
    network = pypsa_network()
    network.add(kind, "other", **values)
    assert f"system.ignore={name}" in errors(network)
    assert name in tnep.load_system(network, ignore=[name]).notes[-1]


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


@pytest.mark.parametrize(
    ("name", "library"), [("x.json", "pandapower"), ("x.nc", "pypsa"), ("x.raw", "pypowsybl")]
)
def test_a_damaged_file_and_a_missing_extra_are_named(name, library, tmp_path, monkeypatch):
    (tmp_path / name).write_text('{"pandapower": [1, 2')
    assert f"{name}: {library} cannot read this" in errors(tmp_path / name)
    monkeypatch.setitem(sys.modules, library, None)
    assert f"pip install {library}" in errors(tmp_path / name)
