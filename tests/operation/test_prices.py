"""Prices, hours and money, as files give them. Other tools' own optima are the second opinion."""

import numpy as np
import pandapower as pp
import pypsa
import pytest
from processes import ROOT

import tnep
from tnep.cli import main

pytestmark = pytest.mark.filterwarnings("ignore")
pypsa.options.general.allow_network_requests = False

LINE = ["1,2,1,1,0.1,100,10"]
UNITS = ["bus,max_mw,cost_per_mwh", "1,500,10", "2,500,30"]
CASE = """function mpc = two
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 150 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 20; 2 0 0 0 0 1 100 1 100 10; 2 0 0 0 0 1 100 0 100 0];
mpc.branch = [1 2 0 0.1 0 100 0 0 0 0 1];
"""
AN_HOUR = {"objective": "total", "money_per_cost_unit": 1}


def an_hour(source, **options):
    return tnep.evaluate(tnep.load_system(source, **AN_HOUR | options), []).operating_cost


def case(tmp_path, first, more=""):
    rows = [first, "2 0 0 2 50 7", "2 0 0 1 99999"]
    padded = (row + " 0" * (12 - len(row.split())) for row in rows)
    (tmp_path / "two.m").write_text(f"{CASE}mpc.gencost = [{'; '.join(padded)}];\n{more}")
    return tmp_path / "two.m"


@pytest.mark.parametrize(
    ("curve", "options", "cost"),
    [
        ("2 0 0 2 10 5", {}, 1005 + 2507),
        ("2 0 0 3 0 -10 0", {}, -1000 + 2507),
        ("2 0 0 1 5", {}, 5 + 2507),
        ("1 0 0 3 0 0 60 600 200 9000", {}, 600 + 4507),  # 60 a MWh beyond 60 MW
        ("1 0 0 3 30 400 40 500 50 700", {}, 700 + 1000 + 2507),  # the last line goes on
        ("1 0 0 2 30 2100 40 2800", {}, 2800 + 700 + 5007),
        ("1 0 0 2 30 2100 40 2800", {"demand_scale": 0.5, "ignore_gen_min": True}, 3757),
        ("2 0 0 3 0.1 10 0", {"cost_segments": 9}, 2000 + 2507),  # 100 MW is a segment's end
        ("2 0 0 3 0.1 10 0", {"cost_segments": 1}, 240 + 80 * 32 + 2507),
        ("2 0 0 2 10 5", {"generation_scale": 2}, 1010 + 2514),
    ],
)
def test_gencost(tmp_path, curve, options, cost):
    assert an_hour(case(tmp_path, curve), **options) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("curve", "more", "fault"),
    [
        ("2 0 0 3 -0.1 50 0", "", "gencost row 1: the cost curve is not convex"),
        ("1 0 0 3 0 0 60 900 200 1000", "", "gencost row 1: the cost curve is not convex"),
        ("1 0 0 2 60 0 60 900", "", "gencost row 1: a cost curve needs two or more points"),
        ("3 0 0 2 10 5", "", "gencost row 1: expected model 1 or 2"),
        ("2 0 0 20 10 5", "", "gencost row 1: expected model 1 or 2"),
        ("2 0 0 2 NaN 5", "", "gencost row 1: the cost curve is empty, or not made of finite"),
        ("2 0 0 2 10 5", "mpc.gencost = [];", "needs mpc.gencost"),
        ("2 0 0 2 10 5", "mpc.gencost = rand(3, 6);", "set by code that is not run"),
        ("2 0 0 2 10 5", "mpc.dclinecost = [2 0 0 2 3 0];", "dclinecost would change the result"),
    ],
)
def test_a_cost_that_cannot_be_read_is_never_zero(tmp_path, curve, more, fault):
    path = case(tmp_path, curve, more)
    assert tnep.load_system(path).economics is None
    with pytest.raises(tnep.InputError, match=fault):
        an_hour(path)


def test_quadratic_costs_come_within_the_stated_excess_of_pandapowers_optimum():
    from pandapower.networks import case30

    net = case30()
    pp.rundcopp(net)
    system = tnep.load_system(net, **AN_HOUR, cost_segments=50)
    stated = float(next(note for note in system.notes if "50 straight" in note).split()[-1])
    assert 0 <= tnep.evaluate(system, []).cost - net.res_cost + 1e-5 <= stated < 0.2
    assert not any("poly_cost" in note for note in system.notes)


def test_pandapowers_piecewise_costs():
    net = pp.create_empty_network()
    start, end = pp.create_bus(net, 110), pp.create_bus(net, 110)
    pp.create_line(net, start, end, 10, "149-AL1/24-ST1A 110.0", max_loading_percent=100)
    pp.create_load(net, end, 70)
    grid = pp.create_ext_grid(net, start, min_p_mw=0, max_p_mw=100)
    unit = pp.create_gen(net, end, 0, min_p_mw=5, max_p_mw=60, controllable=True)
    pp.create_pwl_cost(net, grid, "ext_grid", [[0, 30, 10], [30, 100, 40]])
    with pytest.raises(tnep.InputError, match="gen 0: the unit has no cost"):
        an_hour(net)
    pp.create_pwl_cost(net, unit, "gen", [[5, 20, 20], [20, 60, 50]])
    pp.rundcopp(net)
    assert an_hour(net) == pytest.approx(net.res_cost, rel=1e-6)


def test_pypsas_prices_and_weightings():
    network = pypsa.Network(snapshots=range(3))
    network.snapshot_weightings["objective"] = [1000.0, 3000.0, 4760.0]
    network.add("Bus", ["a", "b"])
    network.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=100)
    network.add("Generator", "wind", bus="a", p_nom=200, p_max_pu=[1, 0.2, 0.6], marginal_cost=-2)
    network.add("Generator", "gas", bus="b", p_nom=200, marginal_cost=40)
    network.add("Load", "town", bus="b", p_set=[150, 120, 80])
    with pytest.raises(tnep.InputError, match=r"set system\.money_per_cost_unit=1$"):
        tnep.load_system(network, objective="total")
    ours = an_hour(network)
    network.optimize(solver_options={"output_flag": False})
    assert ours == pytest.approx(network.objective, rel=1e-9)
    network.generators.loc["gas", "marginal_cost_quadratic"] = 1
    with pytest.raises(tnep.InputError, match="marginal_cost_quadratic would change"):
        an_hour(network)


def town(write_system, units=UNITS, cost="cost", lines=LINE, **others):
    header = f"from_bus,to_bus,existing,max_new,reactance_pu,capacity_mw,{cost}"
    buses = others.pop("buses", ["bus,demand_mw", "1,0", "2,150"])
    return write_system(buses, [header, *lines], generators=units, **others)


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"units": [*UNITS[:2], "2,500,"]}, "row 3, column cost_per_mwh: no price"),
        ({"units": [*UNITS[:2], "2,500,dear"]}, "row 3, column cost_per_mwh: 'dear' is not"),
        ({"units": ["bus,max_mw,Price", *UNITS[1:]]}, "system.columns.cost_per_mwh=Price"),
        ({"units": ["bus,max_mw,marginal_cost ($/kWh)", *UNITS[1:]]}, "give it per MWh"),
        ({"buses": ["bus,demand_mw,gen_max_mw", "1,0,9", "2,150,0"]}, "at bus 1 has no price"),
        ({"cost": "cost (k$)"}, "set system.money_per_cost_unit=1000"),
        ({"cost": "cost (EUR)"}, "set system.money_per_cost_unit=1"),
        ({"cost": "cost (lakh)"}, "say with system.money_per_cost_unit"),
        ({"lines": ["1,2,1,1,0.1,100,25000000"]}, "say with system.money_per_cost_unit"),
        (
            {"cost": "cost (M€)", "units": ["bus,max_mw,cost_per_mwh ($)", *UNITS[1:]]},
            "say with system.money_per_cost_unit",
        ),
        ({"scenarios": ["hours", "-5"]}, "row 2, column hours: -5 is negative"),
        ({"scenarios": ["scenario,hours (days)", "all,365"]}, "give them in hours"),
        (
            {
                "buses": ["bus,demand_mw,profile", "1,0,", "2,150,load"],
                "scenarios": ["load,weight", "1,8760"],
            },
            "system.columns.hours=weight",
        ),
    ],
)
def test_a_missing_price_or_an_unclear_unit_is_an_error(write_system, given, fault):
    with pytest.raises(tnep.InputError) as error:
        tnep.load_system(town(write_system, **given), objective="total")
    assert fault in str(error.value)


@pytest.mark.parametrize("cost", ["cost (M$)", "cost (million USD)", "Cost (10^6 US$)"])
def test_units_that_agree_need_no_word(write_system, cost):
    units = ["bus,max_mw,marginal_cost ($/MWh)", *UNITS[1:]]
    folder = town(write_system, units, cost, scenarios=["scenario,hours", "all,8760"])
    system = tnep.load_system(folder, objective="total")
    assert system.notes == ()
    assert tnep.evaluate(system, []).cost == pytest.approx(8760 * 2500 / 1e6)


def test_hours_for_the_scenarios_of_the_bus_table(write_system):
    buses = ["scenario,bus,demand_mw", "peak,1,0", "peak,2,150", "night,1,0", "night,2,50"]
    folder = town(write_system, buses=buses, scenarios=["scenario,hours", "night,10", "peak,1"])
    assert an_hour(folder) == pytest.approx(2500 + 10 * 500)
    folder = town(write_system, buses=buses, scenarios=["scenario,hours", "night,10", "noon,1"])
    with pytest.raises(tnep.InputError, match=r"no row in scenario peak\n.*scenario noon"):
        an_hour(folder)


def test_stages_have_their_weights_and_years(write_system):
    options = {"years": [2030, 2031], "demand_scale": [0.5, 1], "operating_years": [1, 20]}
    assert an_hour(town(write_system), **options) == pytest.approx(750 + 0.9 * 20 * 2500)


def test_what_is_assumed_or_idle_is_noted(write_system):
    folder = town(write_system)
    notes = " ".join(tnep.load_system(folder, objective="total").notes)
    assert "taken to have 1 h" in notes
    assert "taken to cost millions" in notes
    notes = " ".join(tnep.load_system(folder, shedding_price=5).notes)
    assert "system.shedding_price=5.0 has no effect, as system.objective is not total" in notes
    assert "cost_per_mwh in generators.csv" in notes


def test_the_commands_show_both_parts_of_the_cost(user, capsys):
    folder, options = ROOT / "examples" / "priced6", ["system.objective=total"]
    options += ["system.operating_years=2", "system.security=n-1", "system.redispatch=false"]
    output = user.tnep("run", f"system.path={folder}", "algo=ega_plus", "algo.stall=20", *options)
    assert "priced6 (preventive N-1, total cost), ega_plus, seed 0: cost 435.46" in output
    (run,), (logged,) = user.runs(), user.logged()
    assert run["investment_cost"] + run["operating_cost"] == pytest.approx(run["cost"])
    assert logged.data.metrics["operating_cost"] == pytest.approx(run["operating_cost"])
    operation = f"{run['operating_cost']:.3f}"

    assert main(["check", str(folder), str(next(user.store.glob("*/runs/*.json")))]) == 0
    assert f"Confirmed by HiGHS: operation {operation}" in capsys.readouterr().out
    assert main(["report", "--store", str(user.store), "--out", str(user.store / "out")]) == 0
    report = (user.store / "out" / "report.md").read_text()
    assert all(text in report for text in (operation, "Curtailed, MWh a year", "Security costs"))
    assert np.allclose(tnep.load_runs(user.store).operating_cost, run["operating_cost"])
