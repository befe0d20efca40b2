"""PyPSA networks: flows and optima must be PyPSA's own, and nothing may be left out silently."""

import copy
import logging
import math
import sys

import numpy as np
import pandas as pd
import pypsa
import pytest
from reference import dc_flows

import tnep
from tnep.io.readers.pypsa import fields as classes
from tnep.io.readers.pypsa.unused_input import active

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore")]
pypsa.options.general.allow_network_requests = False

AN_HOUR = {"objective": "total", "money_per_cost_unit": 1}
ENDS = {"bus0": "a", "bus1": "b"}
CONDUCTOR = {"type": "Al/St 240/40 2-bundle 220.0", "length": 20 / 0.301}  # 20 ohm
GROWS = {"s_nom_extendable": True, "capital_cost": 0.0625}  # 5 for 80 MW


def refusal(network, **options):
    with pytest.raises(tnep.InputError) as raised:
        tnep.load_system(network, **options)
    return str(raised.value)


def least_cost(network, **options):
    return tnep.solve(tnep.load_system(network, **options), "milp").cost


def optimum(network):
    assert network.optimize(log_to_console=False, include_objective_constant=False)[0] == "ok"
    return network.objective


def change(table, name, **values):
    table.loc[name, list(values)] = list(values.values())


@pytest.fixture(scope="module")
def town():
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", ["a", "b"], v_nom=200)
    network.add("Generator", "plant", bus="a", p_nom=300)
    network.add("Load", "town", bus="b", p_set=120)
    network.add("Line", "old", **ENDS, x=20, r=2, s_nom=80)
    network.add("Line", "new", **ENDS, x=20, s_nom_mod=80, s_nom_max=80, **GROWS)
    return network


@pytest.fixture
def network(town):
    """120 MW behind a line of 80 MW. A second one costs 5."""
    return copy.deepcopy(town)


def random_network(seed):
    """A tree of lines stays active. Of all else, about a third is not."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=2, freq="h"))
    network.snapshot_weightings["objective"] = [2.0, 3.0]
    draw, buses = rng.uniform, [f"b{number}" for number in range(7)]

    def add(kind, count, **values):
        if kind in ("Line", "Transformer", "Link") and "bus0" not in values:
            ends = np.array([rng.choice(buses, 2, replace=False) for _ in range(count)])
            values |= {"bus0": ends[:, 0].tolist(), "bus1": ends[:, 1].tolist()}
        elif "bus0" not in values:
            values.setdefault("bus", rng.choice(buses, count).tolist())
        values.setdefault("active", draw(size=count) > 0.3)
        first = len(network.components[kind].static)
        network.add(kind, [f"{kind}{first + own}" for own in range(count)], **values)

    network.add("Bus", buses, v_nom=rng.choice([220, 380], 7), x=draw(7, 9, 7), y=50)
    parents = [buses[rng.integers(place)] for place in range(1, 7)]
    sizes = {"x": draw(10, 40, 6), "r": 1, "s_nom": draw(40, 90, 6)}
    add("Line", 6, bus0=buses[1:], bus1=parents, active=True, **sizes)
    add("Line", 3, **CONDUCTOR, num_parallel=[1, 2, 1.5], s_nom=90, s_max_pu=draw(0.6, 1, 3))
    add(
        "Transformer",
        3,
        x=0.1,
        s_nom=draw(90, 200, 3),
        tap_ratio=draw(0.9, 1.1, 3),
        tap_side=[0, 1, 0],
    )
    add("Transformer", 1, type="160 MVA 380/110 kV", tap_position=rng.integers(-3, 4))
    add("Generator", 7, bus=buses, active=True, p_nom=400, marginal_cost=draw(5, 90, 7))
    add("Generator", 3, p_nom=60, p_max_pu=draw(0.2, 1, (2, 3)), p_min_pu=0.1, marginal_cost=1)
    add("Generator", 2, p_nom=30, p_set=np.array([draw(0, 9, 2), [np.nan, 4]]), marginal_cost=40)
    add("Generator", 1, p_nom=20, sign=-1, marginal_cost=-draw(0, 60))
    add("Load", 7, bus=buses, active=True, p_set=draw(30, 90, (2, 7)))
    add("Load", 3, p_set=draw(0, 30, 3))
    add("Link", 2, p_nom=25, p_min_pu=[0, -1], efficiency=[0.95, 1])
    add("Link", 1, p_nom=25, p_min_pu=-1, p_set=draw(-9, 9), efficiency=0.9)
    add("StorageUnit", 1, p_nom=50, active=False)
    return network


@pytest.mark.parametrize("seed", range(2))
def test_random_networks_have_pypsas_optimum_and_flows(seed):
    network = random_network(seed)
    ours = tnep.evaluate(tnep.load_system(network, **AN_HOUR), []).operating_cost
    lean = copy.deepcopy(network)
    for branches in (lean.c.lines, lean.c.transformers):
        # Its optimiser would hold the two ends of one that is not active at the same angle.
        lean.remove(branches.name, branches.inactive_assets)
    assert ours == pytest.approx(optimum(lean), rel=1e-6)

    # Only its power flow knows phase shifts and shunts.
    network.transformers["phase_shift"] = [2.0, -1.0, 0.5, 0.0]
    network.add("ShuntImpedance", ["on", "off"], bus="b3", g=1e-4, active=[True, False])
    system = tnep.load_system(network)
    network.generators_t.p_set, network.links_t.p_set = lean.generators_t.p, lean.links_t.p0
    network.lpf()
    injection = -system.scenarios.demand_mw[0].copy()
    units, links = active(network.c.generators), active(network.c.links)
    outputs = [(units.bus, network.generators_t.p.iloc[0] * units.sign)]
    outputs += [(links[f"bus{end}"], -network.links_t[f"p{end}"].iloc[0]) for end in (0, 1)]
    for buses, mw in outputs:
        np.add.at(injection, [system.buses.index(bus) for bus in buses], mw[buses.index])
    theirs = pd.concat([network.lines_t.p0.iloc[0], network.transformers_t.p0.iloc[0]])
    theirs = theirs.reindex(system.corridor_names).fillna(0)
    assert dc_flows(system, injection) == pytest.approx(theirs.to_numpy(), abs=1e-6)


@pytest.mark.parametrize("form", ["network.nc", "network.xlsx", "folder"])
def test_a_file_is_read_as_its_network(form, tmp_path):
    network = random_network(5)
    kind = {"network.nc": "netcdf", "network.xlsx": "excel", "folder": "csv_folder"}[form]
    getattr(network, f"export_to_{kind}")(tmp_path / form)
    ours, theirs = (tnep.load_system(own, **AN_HOUR) for own in (tmp_path / form, network))
    assert ours.scenarios.labels == ("2030-01-01 00:00:00", "2030-01-01 01:00:00")
    assert ours.coordinates[0] == pytest.approx((50, network.buses.x.iloc[0]))
    cost = tnep.evaluate(theirs, []).operating_cost
    assert tnep.evaluate(ours, []).operating_cost == pytest.approx(cost)


def test_reading_a_file_does_not_set_up_logging(network, tmp_path, monkeypatch):
    network.export_to_netcdf(tmp_path / "network.nc")
    monkeypatch.setattr(logging.root, "handlers", [])
    tnep.load_system(tmp_path / "network.nc")
    assert logging.root.handlers == []


def test_the_ac_data_are_kept(network):
    network.add("Transformer", "t", **ENDS, x=0.1, r=0.01, s_nom=50, tap_ratio=1.1)
    ac = tnep.load_system(network).ac
    assert ac.base_kv.tolist() == [200, 200]
    assert (*ac.resistance_pu, ac.tap[2]) == pytest.approx((2 / 400, 0, 0.02, 1.1))


@pytest.mark.parametrize(
    ("old", "cost"),
    [
        ({"s_nom": 200, "s_nom_max": 80}, 5),  # the limit holds, and not what stands
        ({"s_nom": 130, "s_nom_mod": 80, "s_nom_max": 150}, 5),
        ({"s_nom_min": 160, "s_nom_max": 400}, 5),  # what the minimum adds is paid for
        ({"s_nom_min": 240}, 10),
        ({"s_nom_min": 128, "s_nom_max": 128}, 3),  # too little room for a whole circuit
        ({"s_nom_max": 128}, 3),
        ({"s_nom": 0, "s_nom_min": 128}, 8),
    ],
)
def test_the_limits_of_an_extendable_line(network, old, cost):
    change(network.lines, "old", **GROWS, **old)
    assert least_cost(network) == pytest.approx(cost)


def test_a_minimum_is_built_in_the_first_stage(network):
    change(network.lines, "new", s_nom_min=80)
    assert least_cost(network, years=[2030, 2040], demand_scale=[0.5, 0.5]) == 5
    change(network.lines, "new", s_nom_min=90)
    assert "line new: no rating lies between s_nom_min and s_nom_max" in refusal(network)


def test_whole_circuits_cost_what_pypsa_pays(network):
    network.remove("Line", "new")
    finance = {"overnight_cost": 9e3, "discount_rate": 0.05, "lifetime": 40, "fom_cost": 0.5}
    change(network.lines, "old", **GROWS, s_nom=0, s_nom_mod=50, s_nom_max=400, **finance)
    assert least_cost(network, years=[2030]) == pytest.approx(optimum(network))


def test_a_type_with_no_circuits_stands_for_nothing_until_it_is_built(network):
    network.add("Line", ["none", "nil"], **ENDS, **CONDUCTOR, num_parallel=0, s_nom=[0, 90])
    network.add("Transformer", "void", **ENDS, type="160 MVA 380/110 kV", num_parallel=0)
    change(network.lines, "new", **CONDUCTOR, num_parallel=0)
    assert tnep.load_system(network).corridors.reactance_pu[1] == pytest.approx(0.05)
    assert least_cost(network) == 5
    change(network.lines, "new", s_nom_mod=0, s_nom_max=math.inf)
    assert least_cost(network) == pytest.approx(0.0625 * math.sqrt(3) * 200 * 1.29)


def test_a_new_transformer_has_its_reactance_on_its_own_size(network):
    network.add("Transformer", "t", **ENDS, x=0.1, s_nom_mod=50, **GROWS)
    assert tnep.load_system(network).corridors.reactance_pu[2] == pytest.approx(0.2)


def test_a_line_with_no_rating_is_named(network):
    change(network.lines, "old", s_nom=0)
    assert "line old: s_nom x s_max_pu is not above zero" in refusal(network)
    change(network.lines, "old", s_nom=math.inf)
    assert least_cost(network) == 0


@pytest.mark.parametrize(
    ("kind", "name", "place"), [("Link", "links", ENDS), ("Generator", "generators", {"bus": "b"})]
)
def test_a_set_point_holds_until_it_is_ignored(network, kind, name, place):
    network.add(kind, "held", **place, p_nom=60, p_set=[15, 15])
    assert (least_cost(network), least_cost(network, ignore=f"{name}.p_set")) == (5, 0)
    change(network.components[name].static, "held", p_nom=10)
    assert f"{name} held: p_set is outside its limits" in refusal(network)


def test_a_lossy_link_in_reverse_has_its_limit_at_bus0(network):
    network.add("Link", "cable", bus0="b", bus1="a", p_nom=36, p_min_pu=-1, efficiency=0.8)
    assert least_cost(network) == pytest.approx(optimum(network)) == 5
    change(network.links, "cable", p_nom=40)
    assert least_cost(network) == 0


def test_what_is_committable_may_be_off(network):
    change(network.loads, "town", p_set=30)
    network.add("Link", "cable", **ENDS, p_nom=400, p_min_pu=0.5, committable=True)
    change(network.generators, "plant", p_min_pu=0.05, committable=True)
    assert least_cost(network) == 0
    notes = " ".join(tnep.load_system(network).unused)
    assert all(f"committable {kind} run below" in notes for kind in ("links", "generators"))


def test_a_plan_that_is_cheaper_than_pypsas_says_so(network):
    """The generator in town could export its surplus only over a second line."""
    network.add("Load", "mill", bus="a", p_set=200)
    network.add("Generator", "local", bus="b", p_nom=220, p_min_pu=1, committable=True)
    change(network.generators, "plant", p_nom=400)
    assert (least_cost(network), optimum(network)) == (0, pytest.approx(5))
    assert "The cost may be too low" in tnep.load_system(network).unused[0]
    change(network.generators, "local", p_min_pu=0)
    assert "too low" not in " ".join(tnep.load_system(network).unused)


@pytest.mark.parametrize("attribute", ["s_nom", "s_nom_min", "s_nom_max"])
def test_a_missing_limit_of_an_extendable_line_is_named(network, attribute):
    change(network.lines, "new", **{attribute: math.nan})
    assert "line new: s_nom and s_nom_min must be numbers" in refusal(network)


def test_a_committable_unit_is_off_where_its_minimum_exceeds_the_demand(network):
    network.add("Generator", "big", bus="b", p_nom=300, p_min_pu=0.5, committable=True)
    assert least_cost(network) == pytest.approx(optimum(network)) == 5
    assert least_cost(network, demand_scale=1.5) == 0


def test_a_users_columns_and_files_are_judged_by_their_meaning(network, tmp_path):
    network.lines["owner"], network.lines["must_build"] = "us", [True, False]
    network.export_to_csv_folder(tmp_path)
    (tmp_path / "contacts.csv").write_text("name,room\nAda,4\n")
    note = tnep.load_system(tmp_path).unused[0]
    assert all(name in note for name in ("lines.owner", "lines.must_build", "contacts.csv"))
    (tmp_path / "retirements.csv").write_text("line,year\nold,2028\n")
    assert "system.ignore=retirements.csv" in refusal(tmp_path)
    network.lines["must_build"] = True
    assert "lines new: column must_build forces a candidate" in refusal(network)


def test_a_series_that_is_the_same_throughout_is_read(network):
    network.add("Link", "cable", **ENDS, p_nom=100, p_max_pu=[0.5, 0.5], efficiency=[0.7, 0.7])
    assert least_cost(network) == 5
    network.lines_t.s_max_pu["old"] = 1.1
    assert least_cost(network) == 0


UNIT, COMMITTED = {"bus": "a", "p_nom": 9}, {"bus": "a", "p_nom": 9, "committable": True}
REFUSED = {
    "storage_units": ("StorageUnit", UNIT),
    "stores": ("Store", {"bus": "a", "e_nom_extendable": True}),
    "processes": ("Process", ENDS | {"p_nom": 9}),
    "generators.p_nom_extendable": ("Generator", UNIT | {"p_nom_extendable": True}),
    "generators.ramp_limit_up": ("Generator", UNIT | {"ramp_limit_up": [0.1, np.nan]}),
    "generators.e_sum_max": ("Generator", UNIT | {"e_sum_max": 5}),
    "generators.min_up_time": ("Generator", COMMITTED | {"min_up_time": 2}),
    "generators.stand_by_cost": ("Generator", COMMITTED | {"stand_by_cost": 2}),
    "generators.build_year": ("Generator", UNIT | {"build_year": 2031}),
    "generators_t.marginal_cost": ("Generator", UNIT | {"marginal_cost": [1, 2]}),
    "lines.lifetime": ("Line", ENDS | {"x": 9, "s_nom": 9, "build_year": 1990, "lifetime": 40}),
    "lines_t.s_max_pu": ("Line", ENDS | {"x": 9, "s_nom": 9, "s_max_pu": [1, 0.5]}),
    "links.bus3": ("Link", ENDS | {"p_nom": 9, "bus2": "", "bus3": "a"}),
    "links.marginal_cost": ("Link", ENDS | {"p_nom": 9, "marginal_cost": 1}),
    "links_t.p_set": ("Link", ENDS | {"p_nom": 9, "p_set": [1, 2]}),
}


def test_what_would_change_the_plan_is_refused_unless_it_is_ignored_or_not_active(network):
    for name, (kind, values) in REFUSED.items():
        network.add(kind, name, **values)
    network.add("Bus", "steam", carrier="heat")
    network.add("Load", "kettle", bus="steam")
    names, study = {*REFUSED, "buses.carrier"}, AN_HOUR | {"years": [2030]}
    for some in (sorted(names)[:8], sorted(names)[8:]):
        errors = refusal(network, **study, ignore=sorted(names.difference(some))).splitlines()
        assert {fault.rpartition("system.ignore=")[2] for fault in errors} == set(some)
    note = tnep.load_system(network, **study, ignore=sorted(names)).unused[0]
    assert all(name in note for name in names)
    for name, (kind, _) in [*REFUSED.items(), ("kettle", ("Load", {}))]:
        change(network.components[kind].static, name, active=False)
    assert least_cost(network, **study) == 5
    network.add("GlobalConstraint", "co2", constant=9)
    assert "system.ignore=global_constraints" in refusal(network)


def test_what_does_not_bind_is_only_listed(network):
    network.add("Store", "no size", bus="a")
    change(network.generators, "plant", marginal_cost=np.nan)
    change(network.generators, "plant", min_up_time=5, marginal_cost_quadratic=1, build_year=2050)
    network.add("Line", "faulty", **ENDS, type="unheard of", s_nom_extendable=True, active=False)
    network.add("Line", "astray", bus0="a", bus1="nowhere", active=False)
    network.add("Load", "closed", bus="nowhere", p_set=[np.nan, 1], active=False)
    note = tnep.load_system(network).unused[0]
    assert all(name in note for name in ("stores", "min_up_time", "quadratic", "build_year"))
    assert least_cost(network) == 5


def test_investment_periods_are_refused(network):
    network.investment_periods = [2030, 2040]
    assert "has investment periods" in refusal(network)


def test_every_component_and_attribute_of_pypsa_is_classed(network):
    whole, unclassed = {*classes.MODELLED, *classes.REFUSED, *classes.HARMLESS}, set()
    for component in network.components.values():
        kind, status = component.list_name, component.defaults.status.str.strip()
        known = classes.FIELDS[kind].treatments() if kind in classes.FIELDS else {}
        inputs = status.index[~status.str.startswith("Output")]
        unclassed |= {f"{kind}.{own}" for own in inputs if kind not in whole and own not in known}
    assert unclassed == set()


def test_a_damaged_file_and_a_missing_library_are_named(tmp_path, monkeypatch):
    (tmp_path / "x.nc").write_text("no netCDF")
    assert "x.nc: pypsa cannot read this" in refusal(tmp_path / "x.nc")
    monkeypatch.setitem(sys.modules, "pypsa", None)
    assert "pip install pypsa" in refusal(tmp_path / "x.nc")
