"""Whatever is exported reads back as the same network, with the plan built."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matpowercaseframes import CaseFrames
from processes import FAULTS
from raw_files import random_case, raw
from reference import operating_lp, random_plan, random_system

import tnep
from tnep.cli import main
from tnep.io.plans import plan_csv
from tnep.io.readers.matpower.reader import parse_case
from tnep.model.plan import to_rows

NAMES = ["O'Higgins", "São; Paulo", "50% {x}", "D", "E e", "F", "G", "H"]


def matrix(name, *columns):
    rows = np.array(np.broadcast_arrays(*columns), float).T
    return f"mpc.{name} = [" + "; ".join(" ".join(map(str, row)) for row in rows) + "];\n"


def as_case(system, rng):
    lines, data, links = system.corridors, system.scenarios, system.links
    number, tap = 10 * np.array(system.buses), rng.choice([0, 1.05], len(lines))
    rating = np.where(np.isinf(lines.capacity_mw), 0, lines.capacity_mw)
    angles = lines.angle_min_deg.clip(-360), lines.angle_max_deg.clip(max=360)
    ends = number[lines.from_bus], number[lines.to_bus]
    branch = *ends, 0, lines.reactance_pu / 2, 0, rating, 0, 0, tap, lines.shift_deg
    units = data.gen_max_mw[0] > 0
    limits = data.gen_max_mw[0, units], data.gen_min_mw[0, units]
    link_ends = number[links.from_bus], number[links.to_bus]
    link_data = links.min_mw, links.max_mw, 0, 0, 0, 0, links.loss_mw, links.loss_share
    names = ("'" + name.replace("'", "''") + "'" for name in NAMES[: len(number)])
    return (
        "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 50;\n"
        + matrix("bus", number, 1, data.demand_mw[0], 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9)
        + matrix("gen", number[units], 0, 0, 9, -9, 1, 100, 1, *limits)
        + matrix("gencost", np.full(units.sum(), 2), 0, 0, 2, 30, 0)
        + matrix("branch", *branch, rng.random(len(lines)) < 0.4, *angles)
        + matrix("ne_branch", *branch, 1, *angles, lines.cost)
        + matrix("dcline", *link_ends, 1, 0, 0, 0, 0, 1, 1, *link_data)
        + f"mpc.bus_name = {{{'; '.join(names)}}};\n"
    )


def as_tables(system):
    lines, data = system.corridors, system.scenarios
    names = np.array([f'"{name}"' for name in NAMES])
    buses = names, data.demand_mw[0], data.gen_max_mw[0], data.gen_min_mw[0]
    columns = "existing max_new reactance_pu capacity_mw cost shift_deg angle_min_deg angle_max_deg"
    corridors = names[lines.from_bus], names[lines.to_bus]
    corridors += tuple(getattr(lines, column) for column in columns.split())
    rows = [("bus", "demand", "gen_max", "gen_min"), *zip(*buses, strict=False)]
    rows += [("from", "to", *columns.split()), *zip(*corridors, strict=True)]
    return "\n".join(",".join(map(str, row)) for row in rows)


def circuits(system, count):
    lines = system.corridors
    names = "from_bus to_bus reactance_pu capacity_mw shift_deg angle_min_deg angle_max_deg"
    rows = np.array([getattr(lines, name) for name in names.split()]).T.repeat(count, axis=0)
    return np.array(sorted(rows.round(10).tolist()))


@settings(max_examples=40)
@given(seed=st.integers(0, 10**9), from_case=st.booleans())
def test_every_export_reads_back(tmp_path_factory, seed, from_case):
    folder, rng = tmp_path_factory.mktemp("export"), np.random.default_rng(seed)
    made = random_system(rng, int(rng.integers(2, 9)), exotic=True)
    made = replace(
        made, scenarios=replace(made.scenarios, gen_max_mw=made.scenarios.gen_max_mw * 2)
    )
    assume(made.scenarios.demand_mw.sum() > made.scenarios.gen_min_mw.sum() + 1)
    source, out = folder / ("grid.m" if from_case else "grid.csv"), folder / "out.m"
    source.write_text(as_case(made, rng) if from_case else as_tables(made), encoding="utf-8")
    system = tnep.load_system(source, min_reactance_pu=0.08, demand_scale=1.1)
    plan = random_plan(rng, system)
    standing = system.corridors.existing + plan[0]
    (folder / "plan.csv").write_text(plan_csv(to_rows(system, plan)), encoding="utf-8")
    options = "system.min_reactance_pu=0.08", "system.demand_scale=1.1"
    assert main(["export", str(source), str(folder / "plan.csv"), str(out), *options]) == 0

    back, case = tnep.load_system(out), parse_case(out)
    assert case.texts["bus_name"] == NAMES[: len(system.buses)]
    for name in ("demand_mw", "gen_min_mw", "gen_max_mw"):
        assert getattr(back.scenarios, name) == pytest.approx(getattr(system.scenarios, name))
    for name, column in system.links.to_dict().items():
        assert getattr(back.links, name) == pytest.approx(column)
    assert circuits(back, back.corridors.existing) == pytest.approx(circuits(system, standing))
    assert tnep.evaluate(back, []).shed_mw[0] == pytest.approx(
        operating_lp(system, standing), abs=1e-4
    )
    references = {row[0] for row in case.matrices["bus"].values if row[1] == 3}
    assert references <= {row[0] for row in case.matrices["gen"].values if row[7]}
    assert not from_case or len(case.matrices["gencost"].values) == len(case.matrices["gen"].values)


def test_an_island_fed_by_a_link_is_kept(tmp_path):
    source, out = FAULTS / "link-fed-island.m", tmp_path / "out.m"
    (tmp_path / "plan.csv").write_text("from,to,circuits\n")
    assert main(["export", str(source), str(tmp_path / "plan.csv"), str(out)]) == 0
    assert tnep.load_system(out).hash == tnep.load_system(source).hash
    buses = CaseFrames(str(out)).bus
    assert dict(buses.BUS_TYPE) == {"A": 3, "B": 1, "C": 3, "D": 1}


def exported(source, folder, *options, plan=""):
    (folder / "plan.csv").write_text(f"from,to,circuits\n{plan}")
    words = [str(source), str(folder / "plan.csv"), str(folder / "out.m"), "--force"]
    assert main(["export", *words, *options]) == 0
    return folder / "out.m"


def assert_same_ac_data(back, system, corridors):
    for name in ("resistance_pu", "charging_pu", "tap"):
        assert getattr(back.ac, name) == pytest.approx(getattr(system.ac, name)[corridors])
    for name in ("base_kv", "demand_mvar", "shunt_mvar", "min_mvar", "max_mvar", "voltage_pu"):
        ours, theirs = (np.nan_to_num(getattr(own.ac, name)) for own in (back, system))
        assert ours == pytest.approx(theirs), name


@pytest.mark.parametrize("seed", range(3))
def test_a_raw_file_keeps_its_numbers_voltages_and_ac_data(seed, tmp_path):
    case = random_case(np.random.default_rng(seed)) | {"fixshunt": [{"ibus": 4, "bl": -9}]}
    case["bus"].reverse()
    case["acline"][0]["rate2"], case["generator"][0]["vs"] = 290, 1.03
    (tmp_path / "grid.raw").write_text(raw(case, base_mva=250))
    system = tnep.load_system(tmp_path / "grid.raw")
    back = tnep.load_system(out := exported(tmp_path / "grid.raw", tmp_path))
    assert back.buses == (*range(8, 0, -1), 9, 10)
    assert_same_ac_data(back, system, system.corridors.existing > 0)
    standing = circuits(system, system.corridors.existing)
    assert circuits(back, back.corridors.existing) == pytest.approx(standing)
    assert CaseFrames(str(out)).branch.RATE_B.tolist()[:2] == [290, 250]


def test_tables_keep_their_units_with_prices_and_profiles(write_system, tmp_path):
    folder = write_system(
        ["bus,demand_mw,kV,Qd", "1,0,400,0", "2,120,132,30"],
        ["from,to,existing,max_new,r,x,b,rating,cost", "1,2,1,1,0.02,0.1,0.3,100,7"],
        generators=["bus,max_mw,min_mw,cost_per_mwh,profile", "1,200,10,20,", "2,50,5,3,sun"],
        scenarios=["scenario,sun", "night,0", "noon,0.8"],
    )
    options = "--scenario=noon", "system.demand_scale=1.5", "system.derating=[[1,0.9]]"
    case = CaseFrames(str(exported(folder, tmp_path, *options, plan="1,2,1")))
    assert case.bus[["BASE_KV", "QD"]].to_numpy().tolist() == [[400, 0], [132, 45]]
    assert case.branch[["BR_R", "BR_B", "RATE_A"]].to_numpy().tolist() == [[0.02, 0.3, 90]] * 2
    assert case.gen[["PMIN", "PMAX"]].to_numpy().tolist() == [[10, 200], [5, 40]]
    assert case.gencost.to_numpy()[:, 3:].tolist() == [[2, 20, 0], [2, 3, 0]]
    assert case.gen.PG.sum() == pytest.approx(180)


def test_the_bus_tables_generation_stands_beside_the_units(write_system, tmp_path, capsys):
    for most, units in ((30, [[0, 60], [0, 20], [9, 30]]), (80, [[6.75, 60], [2.25, 20]])):
        folder = write_system(
            ["bus,demand_mw,gen_max_mw,gen_min_mw", f"1,0,{most},9", "2,50,0,0"],
            ["1,2,1,1,0.1,100,7"],
            generators=["bus,max_mw,cost_per_mwh", "1,60,20", "1,20,"],
        )
        case = CaseFrames(str(exported(folder, tmp_path)))
        assert case.gen[["PMIN", "PMAX"]].to_numpy().tolist() == units
        assert "written as free" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["net.json", "net.nc"])
@pytest.mark.thorough
def test_other_tools_networks_keep_their_voltages_resistances_and_costs(name, tmp_path):
    if name == "net.json":
        import pandapower as pp

        net = pp.create_empty_network()
        pp.create_buses(net, 2, 400)
        pp.create_line_from_parameters(net, 0, 1, 1, 16, 160, 0, 1)
        pp.create_load(net, 1, 80)
        pp.create_poly_cost(net, pp.create_ext_grid(net, 0, max_p_mw=200), "ext_grid", 31)
        pp.to_json(net, str(tmp_path / name))
    else:
        import pypsa

        with pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network()
            network.add("Bus", ["a", "b"], v_nom=400)
            network.add("Line", "ab", bus0="a", bus1="b", r=16, x=160, s_nom=100)
            network.add("Load", "town", bus="b", p_set=80)
            network.add("Generator", "unit", bus="a", p_nom=200, marginal_cost=31)
            network.export_to_netcdf(tmp_path / name)
    case = parse_case(exported(tmp_path / name, tmp_path)).matrices
    assert case["bus"].values[:, 9].tolist() == [400, 400]
    assert case["branch"].values[0, 2:4] == pytest.approx([0.01, 0.1])
    assert case["gencost"].values[0, -2:].tolist() == [31, 0]


CASE = """function mpc = grid
mpc.version = '2'; mpc.baseMVA = 50;
mpc.bus = [1 3 0 0 0 0 1 1 0 345 1 1.1 0.9; 2 1 150 20 0 0 1 1 0 345 1 1.1 0.9];
mpc.gen = [1 0 0 90 -90 1 100 1 100 0; 1 0 0 90 -90 1 100 1 100 0];
mpc.gencost = [2 0 0 3 0.1 10 40 0 0 0; 1 0 0 3 0 5 30 305 100 2405];
mpc.branch = [1 2 0.005 0.05 0 100 0 0 0 0 1 -360 360];
"""


@pytest.mark.filterwarnings("ignore:Mixed cost models")
def test_a_case_keeps_what_the_options_made_of_its_ratings_and_costs(tmp_path, capsys):
    (source := tmp_path / "grid.m").write_text(CASE)
    (tmp_path / "new.csv").write_text("from,to,r,x,rating,cost\n1,2,0.04,0.1,120,7\n")
    options = {"candidates": tmp_path / "new.csv", "derating": [[1, 0.8], [2, 0.75]]}
    options |= {"generation_scale": 2, "objective": "total"}
    words = [f"system.{name}={value}" for name, value in options.items()]
    rated = "system.security=n-1", "system.emergency_rating=1.5"
    out = exported(source, tmp_path, *words, *rated, plan="1,2,1")
    ratings = CaseFrames(str(out)).branch[["BR_R", "RATE_A", "RATE_B"]].to_numpy()
    assert ratings.tolist() == [[0.005, 80, 120], [0.02, 90, 135]]
    system, back = tnep.load_system(source, **options), tnep.load_system(out, objective="total")
    assert back.blocks.price == pytest.approx(system.blocks.price)
    assert back.blocks.limits()[1] == pytest.approx(system.blocks.limits()[1])
    assert back.economics.fixed_cost == pytest.approx(system.economics.fixed_cost)

    for name in ("out.csv", "out.xlsx"):
        assert (
            main(["export", str(source), str(tmp_path / "plan.csv"), str(tmp_path / name), *words])
            == 0
        )
        assert "'system.derating=[[1,0.8],[2,0.75]]'" in capsys.readouterr().out
