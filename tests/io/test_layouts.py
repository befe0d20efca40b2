"""Networks as planners hold them: all input is used, or is named, or stops the run."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from one_line import refusal
from processes import FAULTS
from sample_files import CASE, workbook

import tnep
from tnep.cli import main
from tnep.cli.hydra_app import compose_jobs
from tnep.io import size_limits

N_1 = {"security": "n-1"}


@pytest.mark.parametrize(
    ("name", "options", "cost", "note"),
    [
        ("candidates-file", {}, 7, "candidates.csv as corridor 2"),
        ("status-column", {}, 7, "status 0"),
        ("ratio-column", {}, 7, ""),
        ("zero-angle-limits", {}, 7, ""),
        ("cost-per-km", {}, 200, ""),
        ("rate-b.m", N_1, 27, "system.emergency_rating=rate_b"),
        ("rate-b.m", N_1 | {"emergency_rating": "rate_b"}, 7, "rate_c in rate-b.m"),
        ("candidates-status-0.m", {"candidates": "status_0"}, 7, ""),
        ("dispatchable-load.m", {}, 0, "row 2 (line 5): a dispatchable load"),
        ("penalty-generator.m", {}, 0, "row 2 (line 10): priced like shedding"),
        ("split-tables", {}, 7, "gen.csv as generators"),
        ("paper-table.csv", {}, 7, ""),
        ("dash-for-zero.csv", {}, 7, ""),
        ("table-below.xlsx", {}, 7, "rows 11 to 15"),
        ("kw-conversion.m", {}, 7, ""),
        ("arithmetic-cell.m", {}, 7, ""),
        ("dc-candidates.m", {"ignore": ["busdc_ne", "branchdc_ne", "convdc_ne"]}, 50, "busdc_ne"),
        ("replace-column.m", {"ignore": "replace"}, 4, "replace"),
    ],
)
def test_the_right_plan_and_note(name, options, cost, note):
    system = tnep.load_system(FAULTS / name, **options)
    for algo in ("milp", "ega_plus"):
        result = tnep.solve(system, algo)
        assert (result.feasible, result.cost) == (True, cost)
    assert note in "\n".join(system.notes)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("replace-column.m", "column replace makes a candidate replace a circuit"),
        ("dc-candidates.m", "mpc.branchdc_ne would change the result"),
        ("bare-matrices.m", "not a MATPOWER case"),
    ],
)
def test_what_would_change_the_plan_is_refused_by_name(name, expected):
    assert expected in refusal(FAULTS / name)


BUSES = "bus,demand,gen_max\n1,0,300\n2,150,0\n3,0,0"
LINES = "from,to,existing,max_new,x,rating,cost\n1,2,1,2,0.1,100,7\n2,3,1,0,0.1,100,0"
BRANCHES = "from,to,x,rating\n1,2,0.1,100\n2,3,0.1,100"


@pytest.fixture
def grid(tmp_path):
    """A folder with these files in place of, or beside, a bus table and a line table."""

    def write(**files):
        for name, text in ({"buses": BUSES, "lines": LINES} | files).items():
            (tmp_path / f"{name}.csv").unlink(missing_ok=True)
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
        return tmp_path

    return write


def candidates(header, row="1,2,0.1,100,7"):
    return {"lines": BRANCHES, "options": f"from,to,x,rating,{header}\n{row}"}


@pytest.mark.parametrize(
    ("header", "values", "cost", "unit"),
    [
        ("Cost (M$)", "7", 7, "M$"),
        ("cost_musd", "7", 7, "musd"),
        ("Cost [M€/year]", "7", 7, "M€/year"),
        ("cost_per_km,length", "7,3", 21, ""),
        ("Cost per km (M$),length (m)", "7,500", 3.5, "M$"),
        ("cost ($/mile),length_km", "7,16.09344", 70, "$"),
        ("cost ($/mile),length", "7,10", 70, "$"),
        ("cost (k$/circuit-km),length (miles)", "1,10", 16.09344, "k$"),
    ],
)
def test_a_cost_is_that_of_a_circuit_in_its_headers_unit(grid, header, values, cost, unit):
    system = tnep.load_system(grid(**candidates(header, f"1,2,0.1,100,{values}")))
    assert (system.corridors.cost[-1], system.cost_unit) == (pytest.approx(cost), unit)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (candidates("cost ($/MW)"), "cost is in '$/MW'"),
        (candidates("cost ($/MW-km)"), "cost is in '$/MW-km'"),
        (candidates("cost ($ km^-1)"), "cost is in '$ km^-1'"),
        (candidates("cost ($/100 km)"), "cost is in '$/100 km'"),
        (candidates("cost (k$/km)"), "a cost per length needs a length"),
        (candidates("cost (k$/km),length (ft)", "1,2,0.1,100,7,9"), "length_km is in 'ft'"),
        (candidates("Kosten", "1,3,0.1,100,7"), "Kosten may be cost; say so with system.columns"),
        ({"lines": LINES.replace(",x,", ",x (pu/km),")}, "reactance_pu is in 'pu/km'"),
        (candidates("cost ($)") | {"lines": LINES.replace("cost", "cost (€)")}, "in $ here and"),
        ({"lines": "from,to,x,rating,cost\n1,2,0.1,100,7"}, "do these circuits exist"),
        ({"candidates": "from,to,x,rating\n1,3,0.1,100"}, "the candidates have no column cost"),
        ({"candidates": "von,nach,wert\n1,3,0.1"}, "system.ignore=candidates"),
        ({"transformers": "hv,lv,x,mva\n1,3,0.1,50"}, "no column from_bus, to_bus, capacity_mw"),
        ({"ties": "from,to,capacity\n1,2,50"}, "for DC lines set system.tables.links=ties"),
        ({"links": "from,to,max_mw,cost\n1,2,50,3"}, "column cost makes DC links candidates"),
        ({"links": "from,to,max_mw,efficiency\n1,2,50,0.9"}, "efficiency may be loss_share"),
        ({"loads": "bus,demand\n2,40"}, "system.tables.loads=loads adds this"),
        ({"storage": "bus,Pmax\n2,40"}, "describes storage"),
        ({"units": "bus,Pmax,capex\n2,40,9"}, "column capex makes units candidates"),
        ({"gens": "bus,size\n2,40"}, "the generators table has no column max_mw"),
        ({"scenarios": "scenario,load\npeak,1.2"}, "names one of its columns in a profile column"),
        ({"lines": "from,to,existing,x,rating\n1,2,0,0.1,100"}, "candidates have no column cost"),
        ({"lines": "from,to,x,rating,stage\n1,2,0.1,100,2030"}, "column stage would make"),
        ({"lines": "from,to,x,rating,status\n1,2,0.1,100,maybe"}, "'maybe' is no status"),
        ({"lines": "line,x,rating\n2030-01-02 00:00:00,0.1,100"}, "has made a date of it"),
        (candidates("cost (k$/km)", "-,-,pu,MW,$\n1,2,0.1,100,7"), "here, and in '$' below"),
        ({"congested": "from,to,x,rating\n1,2,0.1,100"}, "looks like another version of"),
        ({"lines": LINES + "\n\nCandidates\nvon,nach,wert\n1,3,5"}, "system.ignore=Candidates"),
        ({"lines": LINES + "\n\nfrom,to,limit\n1,3,5"}, """'system.ignore="row 5"'"""),
        ({"lines": None, "a": BRANCHES, "b": BRANCHES}, "looks like another version of"),
    ],
)  # fmt: skip
def test_what_is_not_understood_stops_the_run(grid, files, expected):
    assert expected in refusal(grid(**files))


def test_costs_in_multiples_of_one_currency_are_converted(grid):
    more = "from,to,x,rating,cost (10^3 US$)\n1,3,0.1,100,2500"
    system = tnep.load_system(grid(lines=LINES.replace("cost", "cost (million US$)"), new=more))
    assert (system.corridors.cost.tolist(), system.cost_unit) == ([7, 0, 2.5], "million US$")


@pytest.mark.parametrize(
    "files",
    [
        {"buses_old": BUSES.replace("150", "99")},
        {"lines_old": LINES.replace("7", "9")},
        {"plan": "from,to,circuits,cost\n1,2,1,7"},
        {"flows": "from,to,flow,limit\n1,2,70,100"},
        {"dispatch": "bus,generation\n1,150"},
        {"substations": "bus,capacity\n2,400"},
        {"hourly_load": "year,month,day,period,north,south\n2030,1,1,1,5,6"},
        {"lines": LINES + "\n\nDrawn by:,3\nPeak,150"},
    ],
    ids=lambda files: next(iter(files)),
)
def test_what_lies_beside_a_system_is_named_and_changes_nothing(grid, files):
    before, system = tnep.load_system(grid()), tnep.load_system(grid(**files))
    assert (system.hash, before.notes) == (before.hash, ())
    assert f"{next(iter(files))}.csv" in system.notes[-1]


SAME = {
    "stacked under titles": {
        "lines": "Existing\nline,x,rating\n1-2,0.1,100\n2–3,0.1,100\n\n"
        "Candidates\nline,x,rating,cost,circuits\n1 - 2,0.1,100,7,2"
    },
    "by status": {
        "lines": "from,to,x,rating,status,max_new,cost\n1,2,0.1,100,existing,0,\n"
        "2,3,0.1,100,Existing,0,-\n1,2,0.1,100,planned,2,7"
    },
    "by cost": {
        "lines": "from,to,x,rating,cost,parallel\n1,2,0.1,100,,\n2,3,0.1,100,0,1\n1,2,0.1,100,7,2"
    },
    "with a heading within": {
        "lines": "from,to,existing,max_new,x,rating,cost\n1,2,1,0,0.1,100,0\n\nSouth,230 kV\n"
        "2,3,1,0,0.1,100,0\n1.0000,2.000000e+00,0,2,0.1,100,7"
    },
    "side by side": {
        "buses": None,
        "lines": "bus,name,demand,gen,,name,from,to,x,rating,existing,max_new,cost\n"
        "1,a,0,300,,d,1,2,0.1,100,1,0,0\n2,b,150,0,,e,2,3,0.1,100,1,0,0\n3,c,0,0,,f,a,B,0.1,100,0,2,7",
    },
    "loads and units apart": {
        "buses": "bus\n1\n2\n3",
        "Verbrauch": "node;load (kW)\n2;100000\n2;50000",
        "Kraftwerke": "bus,Pmax,status\n1,200,1\n1,100,yes\n2,999,0",
        "lines": BRANCHES,
        "new": "from,to,x (%),base_mva,rating,cost,max_new\n1,2,20,200,100,7,2",
    },
}  # fmt: skip


@pytest.mark.parametrize("form", SAME)
def test_one_network_in_many_layouts(grid, form):
    tidy = LINES.replace("1,2,1,2,0.1,100,7", "1,2,1,0,0.1,100,0") + "\n1,2,0,2,0.1,100,7"
    expected = tnep.load_system(grid(lines=tidy)).hash
    assert tnep.load_system(grid(**SAME[form])).hash == expected


def test_matpowers_columns_mean_the_same_in_a_table(tmp_path):
    from tnep.io.readers.matpower.fields import COLUMNS
    from tnep.io.readers.matpower.reader import parse_case

    text = CASE.replace("baseMVA = 50", "baseMVA = 100")
    (tmp_path / "case.m").write_text(
        text + "mpc.dcline = [10 20 1 0 0 0 0 1 1 -9 10 0 0 0 0 1 0.1];"
    )
    case, tables = parse_case(tmp_path / "case.m"), {}
    headers = COLUMNS | {
        "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax".split()
    }
    for name, header in headers.items():
        tables[name] = pd.DataFrame(case.matrices[name].values[:, : len(header)], columns=header)
    assert tnep.load_system(tables).hash == tnep.load_system(tmp_path / "case.m").hash


def test_the_user_chooses_between_versions_or_takes_both(grid):
    folder = grid(future=LINES.replace("7", "9"))
    for names, costs in (("future", [9, 0]), (["lines", "future"], [9, 0, 7, 0])):
        assert (
            tnep.load_system(folder, tables={"corridors": names}).corridors.cost.tolist() == costs
        )


def test_the_line_that_uses_two_like_tables_does_so(grid):
    folder = grid(candidates=LINES.replace("7", "9"), lines=BRANCHES)
    assert "system.tables.corridors=lines system.tables.candidates=candidates" in refusal(folder)
    system = tnep.load_system(folder, tables={"corridors": "lines", "candidates": "candidates"})
    assert system.corridors.existing.tolist() == [1, 1, 1, 1]


def test_units_in_the_bus_table_and_their_own_do_not_count_twice(grid):
    same = tnep.load_system(grid(generators="bus,Pmax\n1,200\n1,100"))
    assert same.scenarios.gen_max_mw.tolist() == [[300, 0, 0]]
    more = tnep.load_system(grid(generators="bus,Pmax\n1,200\n3,100"))
    assert more.scenarios.gen_max_mw.tolist() == [[500, 0, 100]]
    assert "are added to the buses' gen_max" in more.notes[0]


def test_a_link_loses_either_way_and_survives_an_export(grid, tmp_path_factory):
    folder, out = (
        grid(links="from,to,max_mw,loss_share (%)\n2,1,40,5"),
        tmp_path_factory.mktemp("out"),
    )
    system = tnep.load_system(folder)
    assert tnep.evaluate(system, []).shed_mw == pytest.approx([150 - 100 - 38])
    (out / "plan.json").write_text("[]")
    assert main(["export", str(folder), str(out / "plan.json"), str(out / "grid.m")]) == 0
    assert tnep.load_system(out / "grid.m").links.to_dict() == system.links.to_dict()


def test_the_error_for_an_unknown_layout_shows_the_line_that_works(tmp_path, capsys):
    path = workbook(
        tmp_path / "grid.xlsx",
        Knoten=[["Nr", "MW Load", "Einspeisung kW"], [1, 0, 300000], [2, 150, 0]],
        Leitungen=[
            ["Von", "Nach", "X", "Cont Rating", "n0", "Kosten (M€)"],
            [1, 2, 0.1, 100, 1, 7],
        ],
    )
    assert "'system.columns.capacity_mw=\"Cont Rating\"'" in refusal(path)
    typed = shlex.split(
        "system.tables.buses=Knoten system.columns.bus=Nr 'system.columns.demand_mw=\"MW Load\"' "
        "'system.columns.gen_max_mw=Einspeisung kW' system.columns.from_bus=von "
        "system.columns.to_bus=Nach 'system.columns.capacity_mw=\"Cont Rating\"' "
        "'system.columns.cost=Kosten (M€)' system.ignore=Sheet"
    )
    (job,), _ = compose_jobs([f"system.path={path}", *typed])
    assert (tnep.solve(job.setup.system, "vgs").cost, job.setup.system.cost_unit) == (7, "M€")
    assert job.setup.system.scenarios.gen_max_mw.max() == 300
    assert main(["check", str(path), *typed]) == 0
    assert "The existing network sheds 50.0000 MW" in capsys.readouterr().out
    assert "nothing in" in refusal(path, tables={"buses": "Nodes"})
    assert "Did you mean demand_mw?" in refusal(path, columns={"demand": "MW Load"})


def test_check_without_a_plan_shows_what_was_read(capsys):
    assert main(["check", "garver6", "--security", "n-1", "system.demand_scale=0.5"]) == 0
    out = capsys.readouterr().out
    for part in ("6 buses, 15 corridors", "Islands: 2", "bus 6", "380.0"):
        assert part in out
    assert main(["check", "garver6", str(FAULTS / "plan-float-buses.csv")]) == 0
    assert "cost 110.000" in capsys.readouterr().out


HOURS = {
    "buses": "bus,demand,profile\n1,0,\n2,150,town\n3,10,",
    "generators": "bus,max_mw,min_mw,profile,stage\n1,300,0,,\n2,40,10,Wind,\n3,5,0,,b",
    "stages": "stage,weight\na,1\nb,0.5",
    "scenarios": "scenario,stage,hours,town,wind,spare\ncalm,,10,1,0.125,x\ngale,b,20,1.5,1,y",
}


def test_profiles_give_the_system_of_the_long_form(grid):
    rows = ["stage,scenario,bus,demand,gen_min,gen_max"]
    for stage, scenario, demand, low, high in (
        ("a", "calm", 150, 5, 5),
        ("b", "calm", 150, 5, 5),
        ("b", "gale", 225, 10, 40),
    ):
        own = ("1,0,0,300", f"2,{demand},{low},{high}", f"3,10,0,{5 * (stage == 'b')}")
        rows += [f"{stage},{scenario},{row}" for row in own]
    long_form = tnep.load_system(grid(buses="\n".join(rows), stages=HOURS["stages"]))
    system = tnep.load_system(grid(**HOURS))
    assert system.hash == long_form.hash
    assert system.notes == ("Not used: hours, spare in scenarios.csv",)
    header, *rows = HOURS["scenarios"].splitlines()
    dressed = "\n".join([header, "-,-,h,p.u.,-,", *rows, "Total,,30,2.5,1.125,"])
    assert tnep.load_system(grid(**HOURS | {"scenarios": dressed})).hash == system.hash


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("wind,", "breeze,", "generators.csv, row 3, column profile: no column is named 'Wind'"),
        ("0.125", "low", "scenarios.csv, row 2, column Wind: 'low' is not a number"),
        ("0.125", "", "row 2, column Wind: the cell is empty"),
        ("spare\n", "spare\n,,h,%,%,\n", "row 2, column town: '%' is not a number"),
        ("0.125", "nan", "'nan' is not a number"),
        ("0.125", "-0.1", "Wind has a negative factor"),
        ("gale,b", "gale,c", "unknown stage 'c'"),
        ("gale,b", "calm,b", "two rows in stage b, scenario calm"),
        ("calm,,", "calm,b,", "no rows for stage a"),
    ],
)
def test_a_fault_in_the_profiles_is_named(grid, old, new, expected):
    assert expected in refusal(grid(**HOURS | {"scenarios": HOURS["scenarios"].replace(old, new)}))


def test_too_many_hours_are_refused_before_their_values_are_read(grid):
    buses = "bus,demand,gen,profile\n" + "\n".join(f"{n},0,1,town" for n in range(1, 2002))
    folder = grid(buses=buses, scenarios="town\n" + "1\n" * (size_limits.MAX_CELLS // 2000))
    assert "10,000 scenarios x 2,001 buses is above the limit of 20,000,000" in refusal(folder)


def test_names_and_places_are_kept_and_leave_the_hash_be(grid):
    plain = tnep.load_system(grid())
    buses = "bus,name,demand,gen_max,lat,lng\n1,Dam,0,300,4.5,-74\n2,Town,150,0,,\n3,,0,0,5,-75"
    system = tnep.load_system(grid(buses=buses, lines=LINES.replace("cost", "cost,name") + ",Spur"))
    for own in (system, tnep.System.from_dict(system.to_dict())):
        assert (own.hash, own.bus_names, own.corridor_names) == (
            plain.hash,
            ("Dam", "Town", ""),
            ("", "Spur"),
        )
        assert own.coordinates == ((4.5, -74), None, (5, -75))
    assert tnep.evaluate(system, [{"from_bus": "dam", "to_bus": "Town", "circuits": 1}]).feasible
    off_the_globe = tnep.load_system(grid(buses=buses.replace("4.5", "451000")))
    assert (off_the_globe.coordinates, off_the_globe.hash) == ((), plain.hash)
    assert "lat, lng in buses.csv" in off_the_globe.notes[-1]


def test_an_emergency_rating_counts_only_after_an_outage(grid):
    lines = "from,to,existing,max_new,x,rating,emergency_mw,cost\n1,2,2,1,0.1,100,{},7"
    for rating, cost in ((150, 0), (149, 7), ("", 7)):
        system = tnep.load_system(grid(lines=lines.format(rating)), **N_1)
        assert tnep.solve(system, "milp").cost == tnep.solve(system, "ega_plus").cost == cost
        assert system.without_security().hash == tnep.load_system(grid(lines=lines.format(""))).hash
    assert "column emergency_mw: below the normal" in refusal(grid(lines=lines.format(90)), **N_1)


def frames():
    return {
        "buses": pd.DataFrame(
            {"demand_mw": [0, 150], "gen_max_mw": [300.0, 0]}, pd.Index([1, 2], name="bus")
        ),
        "corridors": pd.DataFrame(
            {
                "from": [1],
                "to": [2.0],
                "existing": [1],
                "max_new": [2],
                "x": [0.1],
                "rating": [100],
                "cost": [7],
            }
        ),
    }


def test_more_candidates_must_be_new_and_have_a_cost():
    lines = frames()["corridors"]
    assert "row 0: exists, but" in refusal(frames(), candidates=lines)
    unpriced = lines[["from", "to", "x", "rating"]].assign(Kosten=3)
    assert "Kosten may be cost" in refusal(
        frames() | {"more": unpriced}, tables={"corridors": "more"}
    )


def test_dataframes_in_and_out():
    system = tnep.load_system(frames(), name="mine")
    assert (system.name, system.hash) == ("mine", tnep.load_system(FAULTS / "paper-table.csv").hash)
    result = tnep.solve(system, "vgs")
    typed = pd.DataFrame({"from": [2], "to": [1], "circuits": [1.0]})
    for plan in (result, pd.DataFrame(result.plan), typed):
        assert tnep.evaluate(system, plan).cost == 7
    assert tnep.evaluate(system, pd.DataFrame()).shed_mw == (50,)
    broken = frames()
    broken["buses"].loc[2, "demand_mw"] = np.nan
    assert "buses, row 2, column demand_mw: the cell is empty" in refusal(broken)


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.binary(max_size=2)
    | st.sampled_from(["1", "x", "", "bus"]),
    lambda parts: (
        st.lists(parts, max_size=3)
        | st.dictionaries(
            st.sampled_from(["bus", "buses", "circuits", "from_bus", "corridor", 1]),
            parts,
            max_size=3,
        )
    ),
    max_leaves=6,
)


@settings(max_examples=100)
@given(JUNK, st.sampled_from(["tables", "columns", "ignore", "candidates", "emergency_rating"]))
def test_every_bad_input_is_an_input_error(junk, option):
    system, with_junk = tnep.load_system(frames()), frames()
    with_junk["corridors"]["x"] = [junk]
    calls = (
        lambda: tnep.load_system(junk),
        lambda: tnep.load_system(with_junk),
        lambda: tnep.load_system(frames() | {"generators": junk}),
        lambda: tnep.load_system(frames(), **{option: junk}),
        lambda: tnep.evaluate(system, junk),
        lambda: tnep.evaluate(junk, []),
    )
    for call in calls:
        try:
            assert isinstance(call(), tnep.System | tnep.Evaluation)
        except tnep.InputError as error:
            assert str(error)


KNOWN = "status tap shift angmax length rateB emergency_mw circuits replace stage Gs type Pmin "
KNOWN += "profile name lat base_mva cost_per_mwh loss0 capex year existing max_new"
EXTRA_COLUMNS = st.sampled_from(KNOWN.split()) | st.from_regex(r"[A-Z][a-z]{2,6}_q", fullmatch=True)
TABLES = {
    "buses": {"bus": [1, 2], "demand": [0, 150]},
    "generators": {"bus": [1, 1], "max_mw": [200, 100]},
    "branches": {"from": [1, 1], "to": [2, 2], "x": [0.1, 0.2], "rating": [100, 50]},
    "candidates": {
        "from": [1, 1],
        "to": [2, 2],
        "x": [0.1, 0.2],
        "rating": [99, 9],
        "cost": [7, 1],
    },
    "links": {"from": [1, 2], "to": [2, 1], "max_mw": [10, 20]},
}


@settings(max_examples=120)
@given(
    st.sampled_from(list(TABLES)),
    EXTRA_COLUMNS,
    st.sampled_from(["column", "table", "file"]),
    st.booleans(),
)
def test_nothing_is_dropped_in_silence(tmp_path_factory, table, name, kind, as_workbook):
    """Whatever is added changes the system, or is named, or stops the run at its table."""
    tables = {own: pd.DataFrame(columns) for own, columns in TABLES.items()}
    before, folder = tnep.load_system(tables), tmp_path_factory.mktemp("silence")
    if kind == "column":
        tables[table][name] = [4, 0]
    elif kind == "table":
        tables[name] = tables[table].iloc[:, :-1].assign(**{name: [3, 4]})
    else:
        (folder / f"{name}.dat").write_text("1 2 3")
    if as_workbook and kind != "file":
        workbook(
            folder / "grid.xlsx",
            **{n: [list(t), *t.to_numpy().tolist()] for n, t in tables.items()},
        )
    else:
        for own, frame in tables.items():
            frame.to_csv(folder / f"{own}.csv", index=False)
    try:
        system = tnep.load_system(folder)
    except tnep.InputError as error:
        assert re.search(rf"{name}|too little generation|{table}(\.csv)?, row 1", str(error))
    else:
        is_kept = system.hash != before.hash or system.bus_names or system.corridor_names
        assert is_kept or name in "\n".join(system.notes)
