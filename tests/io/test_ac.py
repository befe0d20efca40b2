"""The AC check, against the other tools' own power flows."""

import json
import sys

import numpy as np
import pandapower as pp
import pypowsybl
import pytest
from pandapower.converter.pypower import from_ppc
from raw_files import random_case, raw

import tnep
from tnep.cli import main
from tnep.io import ac_flow
from tnep.io.load import source_path
from tnep.io.readers.matpower.reader import parse_case

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore")]


def flow_at(system, generation_mw):
    """With the other tool's dispatch, so that there are no losses left to share."""
    demand, lines = system.scenarios.demand_mw[0], system.corridors
    return ac_flow.power_flow(system, lines.existing, demand, generation_mw, np.zeros(0))


def by_bus(system, outputs):
    position, total = (
        {str(bus): p for p, bus in enumerate(system.buses)},
        np.zeros(len(system.buses)),
    )
    for bus, mw in outputs:
        total[position[str(bus)]] += mw
    return total


def outputs(net):
    kinds = [kind for kind in ("gen", "ext_grid") if len(net[kind])]
    return [pair for k in kinds for pair in zip(net[k].bus, net[f"res_{k}"].p_mw, strict=True)]


def test_a_matpower_case():
    system = tnep.load_system("pglib:case14_ieee")
    case = parse_case(source_path(system)).matrices
    net = from_ppc(
        {name: case[name].values for name in ("bus", "gen", "branch")} | {"baseMVA": 100}
    )
    pp.runpp(net, enforce_q_lims=True, numba=False)
    flow = flow_at(system, by_bus(system, outputs(net)))
    assert flow.voltage_pu == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-4)
    assert flow.losses_mw == pytest.approx(-net.res_bus.p_mw.sum(), rel=1e-3)
    first = net.res_line.iloc[0]
    ends = np.hypot(first.p_from_mw, first.q_from_mvar), np.hypot(first.p_to_mw, first.q_to_mvar)
    assert flow.mva[0] == pytest.approx(max(ends), rel=1e-3)


def test_a_pandapower_net_with_taps_and_a_shifter():
    net = pp.create_empty_network(sn_mva=37)
    grid, high, middle, low = (pp.create_bus(net, kv) for kv in (110, 110, 20, 10))
    pp.create_ext_grid(net, grid, vm_pu=1.02)
    pp.create_line(net, grid, high, 20, "149-AL1/24-ST1A 110.0", parallel=2)
    pp.create_transformer(net, grid, middle, "40 MVA 110/20 kV", tap_pos=-3)
    pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    net.trafo["shift_degree"] = 2.0
    pp.create_loads(net, [middle, low], [30, 12], [8, 3])
    pp.create_gen(net, low, 5, vm_pu=0.99)
    system = tnep.load_system(net)
    pp.runpp(net, numba=False)
    flow = flow_at(system, by_bus(system, outputs(net)))
    theirs = [net.res_bus.vm_pu[bus] for bus in system.buses[:-1]]  # the last is a star point
    assert flow.voltage_pu[:-1] == pytest.approx(theirs, abs=1e-3)


def voltages(system, network):
    """Ours and powsybl's, which has solved the network."""
    units = network.get_generators(all_attributes=True)
    generation = by_bus(system, zip(units.bus_breaker_bus_id.str[1:], -units.p, strict=True))
    buses = network.get_bus_breaker_view_buses().loc[[f"B{bus}" for bus in system.buses]]
    kv = network.get_voltage_levels().nominal_v[buses.voltage_level_id].to_numpy()
    return flow_at(system, generation).voltage_pu, (buses.v_mag / kv).to_numpy()


def test_a_network_of_pypowsybl(tmp_path):
    network = pypowsybl.network.create_ieee14()
    network.save(tmp_path / "grid.xiidm", "XIIDM")
    pypowsybl.loadflow.run_ac(network)
    ours, theirs = voltages(tnep.load_system(tmp_path / "grid.xiidm"), network)
    assert ours == pytest.approx(theirs, abs=1e-3)


def remote_control(seed, most_mvar):
    """Three units behind step-up transformers. Two hold one bus of the grid, and one another."""
    case = random_case(np.random.default_rng(seed)) | {"transformer": []}
    for bus in case["bus"]:
        bus["baskv"] = 230
    case["generator"] = [{"ibus": 1, "pt": 900, "pg": 100}]
    for bus, at, held, volts in ((11, 3, 3, 1.03), (12, 4, 3, 1.03), (13, 6, 7, 1.01)):
        case["bus"].append({"ibus": bus, "baskv": 20, "ide": 2})
        case["transformer"].append({"ibus": bus, "jbus": at, "x1_2": 0.12, "wdg1rate1": 200})
        unit = {"ibus": bus, "pg": 30, "pt": 90, "vs": volts, "ireg": held, "qt": most_mvar}
        case["generator"].append(unit)
    case["load"].append({"ibus": 5, "loadid": "Z", "ql": 20})
    case["fixshunt"] = [{"ibus": 8, "bl": 12}]
    return raw(case, 33)


@pytest.mark.parametrize(("suffix", "most_mvar"), [(".raw", 300), (".xiidm", 300), (".raw", 12)])
def test_units_that_hold_a_remote_bus(suffix, most_mvar, tmp_path):
    (tmp_path / "grid.raw").write_text(remote_control(1, most_mvar))
    network = pypowsybl.network.load(tmp_path / "grid.raw")
    network.save(tmp_path / "grid.xiidm")
    system = tnep.load_system(tmp_path / f"grid{suffix}")
    assert pypowsybl.loadflow.run_ac(network)[0].status.name == "CONVERGED"
    ours, theirs = voltages(system, network)
    assert ours == pytest.approx(theirs, abs=4e-3)  # powsybl shares one bus's Mvar in its own way
    held = ours[system.buses.index(3)]
    assert held == pytest.approx(1.03, abs=2e-4) if most_mvar > 100 else held < 1.02


def test_set_points_that_hold_nothing(tmp_path, capsys):
    """One is at a load bus, one is in kV, and one is for a bus in another island."""
    buses = "bus,demand,type\n1,0,3\n2,40,1\n"
    units = "bus,max_mw,Vg,Qg\n1,100,230,0\n2,1,1.08,-10\n"
    (tmp_path / "grid.csv").write_text(f"{buses}\n{units}\nfrom,to,x,rating,existing\n1,2,0.1,99,1")
    flow = flow_at(tnep.load_system(tmp_path / "grid.csv"), np.array([40.0, 0]))
    assert flow.voltage_pu == pytest.approx([1, 0.9891], abs=1e-4)  # by hand
    assert main(["check", str(tmp_path / "grid.csv"), "--ac"]) == 0
    assert "not in p.u." in capsys.readouterr().out

    case = random_case(np.random.default_rng(0)) | {"transformer": []}
    case["bus"].append({"ibus": 9})
    case["generator"] = [{"ibus": 1, "pt": 900, "vs": 1.04, "ireg": 9}]
    (tmp_path / "grid.raw").write_text(raw(case))
    system = tnep.load_system(tmp_path / "grid.raw")
    flow = flow_at(system, by_bus(system, [(1, system.load_mw)]))
    assert flow.voltage_pu[0] == pytest.approx(1.04)


def two_buses(write_system, mw, mvar, reactance=0.1):
    lines = ["from,to,existing,max_new,R (pu),x,rating,cost", f"1,2,1,2,0.01,{reactance},100,5"]
    return write_system(
        ["bus,demand (MW),gen_max,demand (Mvar)", "1,0,500,0", f"2,{mw},0,{mvar}"], lines
    )


def test_check_tells_overloads_and_divergence(write_system, tmp_path, capsys):
    (tmp_path / "none.csv").write_text("from,to,circuits\n")
    for (mw, mvar, reactance), code, text in (
        ((50, 10, 0.1), 0, "no line is overloaded"),
        ((95, 40, 0.1), 4, "1 line would be overloaded; the highest loading is 109.3%"),  # by hand
        ((95, 40, 2.0), 4, "did not converge"),
    ):
        folder = two_buses(write_system, mw, mvar, reactance)
        assert main(["check", str(folder), str(tmp_path / "none.csv"), "--ac"]) == code
        assert text in capsys.readouterr().out


def test_ratings_are_tightened_until_the_flows_fit_or_it_says_why_not(
    write_system, tmp_path, capsys
):
    keys = [f"store={tmp_path}/store", "mlflow.later=true", f"--out={tmp_path}/out", "--fit-ac"]
    folder = str(two_buses(write_system, 95, 40))
    assert main(["plan", folder, *keys]) == 0
    run = json.loads((tmp_path / "out" / "plan.json").read_text())
    assert (run["cost"], run["system_options"]["derating"]) == (5, [[1, 0.86]])
    assert main(["check", folder, str(tmp_path / "out" / "plan.json"), "--ac"]) == 0
    assert main(["plan", str(two_buses(write_system, 30, 150)), *keys]) == 1
    assert "1-2 is overloaded mainly by reactive power" in capsys.readouterr().out


def test_without_pandapower_the_page_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    tnep.explain(tnep.load_system("garver6"), [], seconds=0).save(tmp_path)
    assert "pandapower is not installed" in (tmp_path / "index.html").read_text(encoding="utf-8")
    assert main(["check", "garver6", "--ac"]) == 2
    assert "pip install pandapower" in capsys.readouterr().err
