"""pandapower nets: flows and optima must be pandapower's own, and all input is accounted for."""

import copy
import importlib
import inspect
import math
import pkgutil
import sys

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from pandapower import control, network_schema
from pandapower.converter.pandamodels.to_pm import init_ne_line
from reference import dc_flows

import tnep
from tnep.io.readers.pandapower import fields as classes

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore")]

EMPTY = pp.create_empty_network(sn_mva=37)
AN_HOUR = {"objective": "total", "money_per_cost_unit": 1}
CANDIDATE = pd.DataFrame({"from": [0], "to": [1], "x": [0.05], "rating": [80], "cost": [5]})


def refusal(net, **options):
    with pytest.raises(tnep.InputError) as raised:
        tnep.load_system(net, **options)
    return str(raised.value)


def least_cost(net, **options):
    return tnep.solve(tnep.load_system(net, **{"candidates": CANDIDATE} | options), "milp").cost


def add_line(net, start, end, mw=80, ohm=20, **more):
    ka = mw / (math.sqrt(3) * net.bus.vn_kv[start])
    return pp.create_line_from_parameters(net, start, end, 1, 2, ohm, 9, ka, **more)


@pytest.fixture
def net():
    """120 MW behind a line of 80 MW, which is like the candidate."""
    net = copy.deepcopy(EMPTY)
    pp.create_buses(net, 2, 200)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=300)
    pp.create_load(net, 1, 120)
    add_line(net, 0, 1)
    return net


def random_net(seed):
    """A tree of lines stays in service. Of all else, about a third is switched off."""
    rng, net = np.random.default_rng(seed), copy.deepcopy(EMPTY)
    draw, limit = rng.uniform, {"max_loading_percent": rng.choice([80, 100])}
    buses = rng.permutation(40)[:11].tolist()
    for place, bus in enumerate(buses):
        kv = 110 if place < 8 else 20
        pp.create_bus(net, kv, index=bus, in_service=place not in (7, 10))
    high, low = buses[:8], buses[8:]

    def on():
        return {"in_service": rng.random() > 0.3}

    def pair():
        return rng.choice(high, 2, replace=False).tolist()

    for place in rng.permutation(range(1, 12)):
        is_tree = place < 7
        ends = (high[place], rng.choice(high[:place])) if is_tree else pair()
        more = {"index": 3 * place, "parallel": rng.integers(1, 3), "df": draw(0.7, 1)} | limit
        line = add_line(net, *ends, draw(15, 40), draw(5, 30), **more, **{} if is_tree else on())
        pp.create_switch(net, rng.choice(ends), line, "l", closed=is_tree or rng.random() > 0.3)
    for place, end in enumerate([*low[:2], *rng.choice(low, 2)]):
        start = high[place] if place < 2 else rng.choice(high)
        tap = {"tap_side": rng.choice(["hv", "lv"]), "tap_pos": rng.integers(-3, 4)}
        tap |= {"tap_neutral": 0, "tap_changer_type": rng.choice(["Ratio", "Ideal"])}
        tap |= {"tap_step_percent": 0.5, "shift_degree": draw(-1, 1)} | limit
        state = on() if place > 1 else {}
        sizes = draw(20, 60), 112, 20, 0.3, draw(8, 14), 20, 0.1
        trafo = pp.create_transformer_from_parameters(
            net, start, end, *sizes, parallel=rng.integers(1, 3), **tap, **state
        )
        pp.create_switch(net, end, trafo, "t", closed=place < 2 or rng.random() > 0.3)
    for _ in range(2):
        ends = rng.choice(high), *rng.permutation(low)[:2]
        sizes = 110, 20, 20, 60, 30, 40, 10, 11, 12, 0.3, 0.3, 0.3, 30, 0.1
        tap = {"tap_side": rng.choice(["hv", "mv"]), "tap_pos": rng.integers(-3, 4)} | limit
        tap |= {"tap_neutral": 0, "tap_step_percent": 1, "tap_changer_type": "Ratio"}
        trafo = pp.create_transformer3w_from_parameters(
            net, *ends, *sizes, shift_lv_degree=draw(-1, 1), **tap, **on()
        )
        pp.create_switch(net, rng.choice(ends), trafo, "t3", closed=rng.random() > 0.3)
        pp.create_impedance(net, *pair(), 0.01, draw(0.03, 0.1), 40, **on())
        pp.create_switch(net, *pair(), "b", closed=rng.random() > 0.4)
        pp.create_xward(net, rng.choice(buses), draw(0, 4), 1, draw(0, 1), 0, 0, 9, 1, **on())
        pp.create_ward(net, rng.choice(buses), draw(-4, 4), 1, draw(0, 1), 0, **on())
        pp.create_shunt(net, rng.choice(buses), 1, draw(0, 1), step=2, max_step=2, **on())
        pp.create_motor(net, rng.choice(buses), draw(0, 3), 0.9, efficiency_percent=90, **on())
        pp.create_storage(net, rng.choice(buses), draw(-2, 2), 5, **on())
        pp.create_sgen(net, rng.choice(buses), draw(0, 5), scaling=0.7, **on())
        pp.create_gen(net, rng.choice(buses), draw(0, 5), controllable=False, **on())
    pp.create_dcline(
        net, *rng.choice(low[:2], 2, False), rng.choice([-2, 0, 2]), 0, 0, 1, 1, max_p_mw=6
    )
    net.dcline["in_service"] = on()["in_service"]
    pp.create_loads(net, buses, draw(0, 25, 11), scaling=0.9, in_service=draw(size=11) > 0.2)
    flexible = {"controllable": True, "min_p_mw": 2, "max_p_mw": 12}
    pp.create_poly_cost(net, pp.create_load(net, high[3], 5, **flexible), "load", -draw(0, 60))
    pp.create_poly_cost(net, pp.create_ext_grid(net, high[0], max_p_mw=300), "ext_grid", 5)
    units = pp.create_sgens(net, buses, 0, controllable=True, min_p_mw=0, max_p_mw=60)
    pp.create_poly_costs(net, units, "sgen", draw(20, 90, 11))
    return net


def their_flows(net):
    pp.rundcpp(net)
    flows = {f"line {i}": mw for i, mw in net.res_line.p_from_mw.items()}
    flows |= {f"trafo {i}": mw for i, mw in net.res_trafo.p_hv_mw.items()}
    flows |= {f"impedance {i}": mw for i, mw in net.res_impedance.p_from_mw.items()}
    for index, row in net.res_trafo3w.iterrows():
        for leg, mw in enumerate((row.p_hv_mw, -row.p_mv_mw, -row.p_lv_mw), start=1):
            flows[f"trafo3w {index}, winding {leg}"] = mw
    return {name: np.nan_to_num(mw) for name, mw in flows.items()}


def assert_flows_agree(system, net):
    """For pandapower's outputs of the units and the DC lines, less our own demand."""
    theirs, injection = their_flows(net), -system.scenarios.demand_mw[0].copy()
    joined = net._pd2ppc_lookups["bus"]
    position = {joined[bus]: p for p, bus in enumerate(system.buses) if isinstance(bus, int)}
    outputs = [(net[kind].bus, net[f"res_{kind}"].p_mw) for kind in ("gen", "ext_grid")]
    outputs += [(net.dcline[f"{e}_bus"], -net.res_dcline[f"p_{e}_mw"]) for e in ("from", "to")]
    for buses, mw in outputs:
        np.add.at(injection, [position[joined[bus]] for bus in buses], mw.fillna(0))
    ours = dict(zip(system.corridor_names, dc_flows(system, injection), strict=True))
    assert set(ours) <= set(theirs)
    assert dict.fromkeys(theirs, 0) | ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_random_nets_have_pandapowers_flows_and_optimum(seed):
    net = random_net(seed)
    before = pp.to_json(net)
    priced = tnep.load_system(net, **AN_HOUR)
    assert pp.to_json(net) == before, "the user's net must stay as it was"
    # pandapower would give the cost of a unit at a dead bus to its last unit.
    dead = net.sgen.index[~net.bus.in_service[net.sgen.bus].to_numpy()]
    net.poly_cost = net.poly_cost[(net.poly_cost.et != "sgen") | ~net.poly_cost.element.isin(dead)]
    pp.rundcopp(net)
    assert tnep.evaluate(priced, []).operating_cost == pytest.approx(net.res_cost, abs=1e-2)
    net.load["controllable"] = False
    assert_flows_agree(tnep.load_system(net), net)


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
def test_a_file_is_read_as_its_net(suffix, tmp_path):
    net = random_net(5)
    (pp.to_json if suffix == "json" else pp.to_excel)(net, str(tmp_path / f"net.{suffix}"))
    ours, theirs = tnep.load_system(tmp_path / f"net.{suffix}"), tnep.load_system(net)
    for name, values in vars(theirs.corridors).items():
        assert getattr(ours.corridors, name) == pytest.approx(values), name
    assert ours.scenarios.demand_mw == pytest.approx(theirs.scenarios.demand_mw)
    assert ours.scenarios.gen_max_mw == pytest.approx(theirs.scenarios.gen_max_mw)


def test_a_feeder_with_open_ties():
    net = pandapower.networks.case33bw()
    system = tnep.load_system(net)
    assert_flows_agree(system, net)
    assert set(system.ac.base_kv) == {12.66}
    revived = tnep.load_system(net, candidates="status_0").corridors
    assert revived.reactance_pu[-5:] == pytest.approx(net.line.x_ohm_per_km[-5:] * 100 / 12.66**2)


def test_names_places_and_ac_data_are_kept(net):
    pp.create_bus(net, 20, name="Mill", geodata=(8, 50))
    system = tnep.load_system(net, candidates=CANDIDATE.assign(to="mill"))
    assert (system.ends(1), system.coordinates[2]) == ((0, 2), (50, 8))
    assert system.ac.base_kv.tolist() == [200, 200, 20]
    assert system.ac.resistance_pu[0] == pytest.approx(2 / 400)


def test_a_bus_with_no_line_yet_keeps_its_load(net):
    net.load["p_mw"] = 10.0
    pp.create_load(net, pp.create_bus(net, 200), 30)
    assert least_cost(net, candidates=CANDIDATE.assign(to=2)) == 5


def test_a_unit_at_a_merged_bus_is_not_taken_for_one_at_a_bus_of_that_name(net):
    net.bus["name"] = ["2", "1"]
    pp.create_switch(net, 1, pp.create_bus(net, 200), "b")
    pp.create_gen(net, 2, 50)
    assert least_cost(net) == 0


def test_a_switch_with_an_impedance_is_a_branch(net):
    pp.create_switch(net, 0, 1, "b", z_ohm=20 * math.sqrt(5))
    assert tnep.load_system(net).corridors.reactance_pu == pytest.approx([0.05, 0.05])


def test_nothing_that_is_switched_off_is_an_error(net):
    off, nan = {"in_service": False}, math.nan
    add_line(net, 0, 1, ohm=nan, **off)
    add_line(net, 0, 1, parallel=0)
    pp.create_transformer_from_parameters(net, 0, 1, 0, 200, 200, 0, 0, 0, 0, **off)
    net.trafo["df"] = 0.0
    pp.create_load(net, 1, nan, **off)
    pp.create_gen(net, 1, nan, min_p_mw=9, max_p_mw=1, **off)
    pp.create_tcsc(net, 0, 1, 1, -10, 5, 140, **off)
    pp.create_storage(net, pp.create_bus(net, 200, **off), 1, 5, controllable=True)
    pp.create_poly_cost(net, pp.create_dcline(net, 0, 1, 9, 0, 0, 1, 1, **off), "dcline", 3)
    pp.create_poly_cost(net, 0, "ext_grid", 0)
    control.ConstControl(net, "load", "p_mw", 0, **off)
    net.line.loc[1, "to_bus"] = 77
    assert least_cost(net, **AN_HOUR) == 5


def test_an_unknown_bus_is_named(net):
    net.load["bus"] = 7
    assert "load 0: bus 7 is not in the bus table" in refusal(net)


@pytest.mark.parametrize("table", ["bus", "line", "ext_grid", "dcline"])
def test_rows_that_share_an_index_are_refused(net, table):
    pp.create_dcline(net, 0, 1, 5, 0, 0, 1, 1)
    net[table] = pd.concat([net[table], net[table]])
    assert "index" in refusal(net)


def test_loads_that_share_an_index_are_added_up(net):
    net.load = pd.concat([net.load, net.load])
    assert tnep.load_system(net).load_mw == 240


def test_a_closed_switch_to_an_unknown_bus_is_named(net):
    pp.create_switch(net, 0, 1, "b")
    net.switch["element"] = 9
    assert "switch 0: element 9 is not in the bus table" in refusal(net)
    net.switch["closed"] = False
    assert least_cost(net) == 5


def test_a_limit_that_is_text_is_read_or_refused(net):
    net.ext_grid["max_p_mw"] = "130"
    assert tnep.load_system(net).scenarios.gen_max_mw.sum() == 130
    net.ext_grid["max_p_mw"] = "130 MW"
    assert "ext_grid 0: max_p_mw is not a number" in refusal(net)


def test_a_missing_set_point_is_refused_where_it_is_needed(net):
    pp.create_gen(net, 1, math.nan, max_p_mw=50)
    assert least_cost(net) == 0
    pp.create_dcline(net, 0, 1, math.nan, 0, 0, 1, 1, max_p_mw=50)
    assert "dcline 0: p_mw is not a number" in refusal(net)
    net.gen["max_p_mw"] = math.nan
    assert "gen 0: p_mw is not a number" in refusal(net)


def test_a_fraction_of_a_circuit_carries_its_share(net):
    net.line["parallel"] = 0.5
    lines = tnep.load_system(net).corridors
    assert (*lines.existing, *lines.capacity_mw, *lines.reactance_pu) == pytest.approx((1, 40, 0.1))


@pytest.mark.parametrize(("geodata", "is_swapped"), [((-112, 35), False), ((35, -112), True)])
def test_a_latitude_in_x_is_recognised(net, geodata, is_swapped):
    pp.create_bus(net, 20, geodata=geodata)
    system = tnep.load_system(net)
    assert system.coordinates[2] == (35, -112)
    assert any("x is read as the latitude" in note for note in system.notes) == is_swapped


def test_the_candidates_of_runpm_tnep(net):
    new = [add_line(net, 0, 1, mw, in_service=False) for mw in (20, 80, 80)]
    init_ne_line(net, new, [1, 4, 2])
    net.ne_line.loc[new[2], "in_service"] = False
    assert least_cost(net, candidates="listed") == least_cost(net) == 4
    assert least_cost(net, ignore="ne_line") == 5
    net.ne_line = net.ne_line.drop(columns=["name", "df", "parallel"])
    assert least_cost(net) == 4
    del net.ne_line["construction_cost"]
    assert "ne_line has no column construction_cost" in refusal(net)


@pytest.mark.parametrize(
    ("ends", "p_mw", "cost"), [((1, 0), 0, 0), ((0, 1), 0, 5), ((0, 1), 1, 0), ((0, 1), -1, 5)]
)
def test_a_dc_line_runs_the_way_that_pandapowers_opf_runs_it(net, ends, p_mw, cost):
    pp.create_dcline(net, *ends, p_mw, 2, 0.5, 1, 1, max_p_mw=50)
    assert least_cost(net) == cost


def test_a_dc_line_with_no_limit_keeps_its_set_point_and_losses(net):
    pp.create_dcline(net, 1, 0, -30, 2, 0.5, 1, 1)
    pp.rundcpp(net)
    net.line["parallel"] = 2
    assert tnep.evaluate(tnep.load_system(net), []).intact[0].flow_mw[0] == pytest.approx(
        net.res_line.p_from_mw[0]
    )


def test_a_fixed_output_needs_no_cost(net):
    pp.create_gen(net, 1, 10, controllable=False, max_p_mw=90, slack=True)
    pp.create_gen(net, 1, 10, min_p_mw=10, max_p_mw=10)
    pp.create_poly_cost(net, 0, "ext_grid", 2)
    assert least_cost(net, **AN_HOUR) == pytest.approx(5 + 2 * 100)


def test_a_lone_slack_gives_the_balance(net):
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 0, 0, controllable=False, slack=True)
    assert least_cost(net) == 5


@pytest.mark.parametrize("is_piecewise", [False, True])
def test_a_controllable_load_takes_what_is_worth_its_price(net, is_piecewise):
    net.load = net.load.assign(controllable=True, min_p_mw=20.0, max_p_mw=120.0)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    if is_piecewise:
        pp.create_pwl_cost(net, 0, "load", [[0, 60, -16], [60, 120, -4]])
    else:
        pp.create_poly_cost(net, 0, "load", -22, cp2_eur_per_mw2=0.1)
    assert least_cost(net) == 0
    assert least_cost(net, **AN_HOUR) == pytest.approx(-360)  # at 60 MW


REFUSED = {
    "tcsc": lambda net: pp.create_tcsc(net, 0, 1, 1, -10, 5, 140),
    "vsc": lambda net: pp.create_vsc(net, 0, pp.create_bus_dc(net, 200), 1, 5, 1),
    "controller": lambda net: control.ConstControl(net, "load", "p_mw", 0),
    "storage.controllable": lambda net: pp.create_storage(net, 1, 0, 9, controllable=True),
    "dcline.min_p_mw": lambda net: pp.create_dcline(net, 0, 1, 1, 0, 0, 1, 1, min_p_mw=-9),
    "ext_grid.va_degree": lambda net: pp.create_ext_grid(net, 0, va_degree=4),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_would_change_the_plan_is_refused_until_it_is_ignored(net, name):
    REFUSED[name](net)
    assert f"system.ignore={name}" in refusal(net)
    assert name in tnep.load_system(net, ignore=name).unused[0]


@pytest.mark.parametrize(
    ("table", "column", "harmless", "harmful"),
    [
        ("line", "commissioning_year", 1985, 2038),
        ("load", "Start date", "2029-06-01", "2031-06-01"),
        ("ext_grid", "retirement", 2045, 2028),
        ("line", "technology", "AC", "HVDC"),
        ("line", "remark", "near the planned bypass road", "retires in 2028"),
    ],
)
def test_a_users_column_is_judged_by_its_meaning(net, table, column, harmless, harmful):
    name, study = f"{table}.{column}", {"years": [2030]}
    add_line(net, 0, 1, in_service=False)
    net[table][column] = np.where(net[table].in_service, harmless, harmful)
    assert name in tnep.load_system(net, **study).unused[0]
    net[table][column] = harmful
    assert f"{table} 0: column {column}" in refusal(net, **study)
    assert name in tnep.load_system(net, **study, ignore=name).unused[0]


@pytest.mark.parametrize("name", ["retirements", "ne_trafo", "planned_lines", "profiles", "extra"])
def test_a_users_table_is_judged_by_its_name_and_columns(net, name):
    net[name] = pd.DataFrame({"line": [0], "decommissioned" if name == "extra" else "n": [2028]})
    assert f"system.ignore={name}" in refusal(net, years=[2030])
    assert name in tnep.load_system(net, years=[2030], ignore=name).unused[0]


def test_what_is_harmless_is_listed(net):
    pp.create_measurement(net, "v", "bus", 1.0, 0.01, 0)
    pp.create_svc(net, 1, 1, -10, 1, 140)
    pp.create_ssc(net, 1, 0, 5)
    trafo = pp.create_transformer(net, 1, pp.create_bus(net, 20), "40 MVA 110/20 kV")
    control.DiscreteTapControl(net, trafo, 0.98, 1.02)
    net.line["owner"], net["remarks"] = "us", {"by": "me"}
    (note,) = tnep.load_system(net).unused
    listed = note.removeprefix("Not used: ").removesuffix(" in network").split(", ")
    assert {"measurement", "svc", "ssc", "controller", "line.owner", "remarks"} <= set(listed)
    assert least_cost(net) == 5


def test_every_table_and_column_of_pandapower_is_classed():
    known = {name: set(table) for name, table in EMPTY.items() if isinstance(table, pd.DataFrame)}
    for module in pkgutil.iter_modules(network_schema.__path__):
        schemas = vars(importlib.import_module(f"{network_schema.__name__}.{module.name}"))
        for name in (name for name in schemas if name.endswith("_schema")):
            known.setdefault(name.removesuffix("_schema"), set()).update(schemas[name].columns)
    for name in classes.FIELDS:
        title = name.replace("trafo", "transformer")
        create = getattr(pp, f"create_{title}_from_parameters", getattr(pp, f"create_{title}", 0))
        arguments = set(inspect.signature(create).parameters if create else ())
        known.setdefault(name, set()).update(arguments)
        known[name] -= {"net", "index", "kwargs", "geodata", "coords", "check"}
    whole = {*classes.MODELLED, *classes.REFUSED, *classes.HARMLESS}
    unclassed = {
        f"{name}.{column}"
        for name, columns in known.items()
        if name not in whole and not name.startswith(("_", "res_"))
        for column in columns
        if name not in classes.FIELDS or column not in classes.FIELDS[name].treatments()
    }
    others = {name for name in EMPTY if name not in known and not name.startswith("_")}
    assert unclassed | (others - set(classes.ATTRIBUTES.treatments())) == set()


def test_a_damaged_file_and_a_missing_library_are_named(tmp_path, monkeypatch):
    (tmp_path / "x.json").write_text('{"pandapower": [1, 2')
    assert "x.json: pandapower cannot read this" in refusal(tmp_path / "x.json")
    monkeypatch.setitem(sys.modules, "pandapower", None)
    assert "pip install pandapower" in refusal(tmp_path / "x.json")
