"""Tables as planners lay them out give the right plan, or a refusal that names the cause."""

import pytest
from one_line import TABLES, least_cost, refusal, write

import tnep

THREE_BUSES = "bus,demand_mw\n1,0\n2,0\n3,150"
SIDE_BY_SIDE = {
    "titles": """
Existing lines,,,,,Candidate lines
from,to,x,rating,,from,to,x,rating,cost
1,2,0.1,200,,1,3,0.2,100,7
2,3,0.1,100""",
    "candidates first": """
New lines,,,,,,Existing lines
from,to,x,rating,cost,,from,to,x,rating
1,3,0.2,100,7,,1,2,0.1,200
,,,,,,2,3,0.1,100""",
    "no titles": """
from,to,x,rating,,from,to,x,rating,cost
1,2,0.1,200,,1,3,0.2,100,7
2,3,0.1,100""",
    "ends in one cell": """
Existing,,,,Candidates
line,x,rating,,line,x,rating,cost
1-2,0.1,200,,1-3,0.2,100,7
2-3,0.1,100""",
    "the second begins lower": """
from,to,x,rating,,Candidates
1,2,0.1,200,,from,to,x,rating,cost
2,3,0.1,100,,1,3,0.2,100,7""",
    "the first begins lower": """
Existing,,,,,from,to,x,rating,cost
from,to,x,rating,,1,3,0.2,100,7
1,2,0.1,200
2,3,0.1,100""",
}


@pytest.mark.parametrize("form", SIDE_BY_SIDE)
@pytest.mark.parametrize("name", ["existing", "grid"])
def test_two_tables_of_lines_side_by_side(tmp_path, name, form):
    tables = {"lines": None, "candidates": None, name: SIDE_BY_SIDE[form].strip()}
    system = tnep.load_system(write(tmp_path, buses=THREE_BUSES, **tables))
    assert (system.corridors.existing.sum(), system.corridors.max_new.sum()) == (2, 1)
    assert (tnep.solve(system, "milp").cost, system.unused) == (7, ())


@pytest.mark.parametrize("loads", ["loads", "Verbrauch"])
def test_buses_without_demand_may_be_on_a_sheet_of_any_name(tmp_path, loads):
    tables = {"buses": None, "Substations": "bus,name\n1,Dam\n2,Town", loads: "bus,demand\n2,150"}
    assert least_cost(write(tmp_path, **tables)) == 7


def test_a_missing_bus_points_to_the_sheet_that_was_skipped(tmp_path):
    folder = write(tmp_path, buses=None, Sites="Nr,Ort\n1,Dam\n2,Town", loads="bus,demand\n2,150")
    assert "nothing was read from Sites.csv" in refusal(folder).splitlines()[0]
    assert least_cost(folder, tables={"buses": "Sites"}, columns={"bus": "Nr"}) == 7


@pytest.mark.parametrize("header", ["2030,2035", "Load 2030,Load 2035", "Summer,Winter"])
def test_a_column_for_each_year_is_the_cause_that_is_named(tmp_path, header):
    folder = write(tmp_path, buses="bus\n1\n2", loads=f"bus,{header}\n2,150,180")
    (fault,) = refusal(folder, years=[2030, 2035]).splitlines()
    assert f"loads.csv, row 1: each of the columns {header.replace(',', ', ')}" in fault


def test_a_circuits_number_is_not_its_ends(tmp_path):
    lines = "{},Circuit,x,rating\n1,2,1,0.2,50\n1,2,2,0.2,50"
    assert least_cost(write(tmp_path, lines=lines.format("From Substation,To Substation"))) == 7
    folder = write(tmp_path, lines=lines.format("Von,Nach"))
    assert "no column from_bus, to_bus" in refusal(folder)
    assert least_cost(folder, columns={"from_bus": "Von", "to_bus": "Nach"}) == 7


FIVE = {
    "buses": "bus,demand\n1,0\n2,0\n3,0\n5,150",
    "candidates": "from,to,x,rating,cost\n3,5,0.1,200,7",
}
TWO_LINES = "name,from,to,x,rating\nNorth,1,2,0.1,200\nSouth,2,3,0.1,200\n"


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand total", "Subtotal", "Sum of lines"])
def test_a_row_of_totals_is_no_line(tmp_path, label):
    folder = write(tmp_path, **FIVE, lines=f"{TWO_LINES}{label},3,5,0.2,400")
    assert least_cost(folder) == 7
    assert tnep.load_system(folder).unused == ("Not used: row 4 in lines.csv",)


@pytest.mark.parametrize("row", [",3,5,0.2,400", "Total,3,5,0.2,900"])
def test_a_row_that_may_be_one_is_refused(tmp_path, row):
    folder = write(tmp_path, **FIVE, lines=TWO_LINES + row)
    assert "lines.csv, row 4: this may be a row of totals" in refusal(folder)


@pytest.mark.parametrize("row", ["Total,3,150", "Total,,150", ",Total,150"])
def test_nor_is_it_a_load(tmp_path, row):
    loads = f"customer,bus,demand\nMill,1,50\nTown,2,100\n{row}"
    system = tnep.load_system(write(tmp_path, buses="bus\n1\n2\n3", loads=loads))
    assert system.scenarios.demand_mw.tolist() == [[50, 100, 0]]


@pytest.mark.parametrize(
    ("header", "cells", "costs", "unit"),
    [
        ("cost", "$7.00|9", [7, 9], "$"),
        ("cost", '"$7,000,000"|"$9,500,000.00"', [7e6, 9.5e6], "$"),
        ("cost", "7 €|9 €", [7, 9], "€"),
        ("cost", "$7M|$9.5M", [7, 9.5], "M$"),
        ("cost", "USD 7|USD 9", [7, 9], "USD"),
        ("Cost (M$)", "$7.00|$9.00", [7, 9], "M$"),
    ],
)
def test_a_cost_may_carry_its_currency(tmp_path, header, cells, costs, unit):
    rows = [f"1,2,0.1,100 MW,{cell}" for cell in cells.split("|")]
    folder = write(tmp_path, candidates="\n".join([f"from,to,x,rating,{header}", *rows]))
    system = tnep.load_system(folder)
    assert (system.corridors.cost[1:].tolist(), system.cost_unit) == (costs, unit)
    assert system.corridors.capacity_mw.tolist() == [100, 100, 100]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("cost", "$7M|$500k"), ("cost", "$7|9 €"), ("cost", "$7M|9"), ("cost (k$)", "$7M|$9M")],
)
def test_costs_in_two_units_are_refused(tmp_path, header, cells):
    rows = [f"1,2,0.1,100,{cell}" for cell in cells.split("|")]
    folder = write(tmp_path, candidates="\n".join([f"from,to,x,rating,{header}", *rows]))
    assert f"column {header}: it is given in" in refusal(folder)


def test_a_unit_in_a_cell_is_converted(tmp_path):
    assert least_cost(write(tmp_path, buses="bus,demand\n1,0\n2,150000 kW")) == 7


def test_the_cost_of_lines_that_cannot_be_built_is_named(tmp_path):
    folder = write(tmp_path, lines=None, existing=TABLES["candidates"])
    assert tnep.load_system(folder).unused == ("Not used: cost in existing.csv",)


def test_a_hint_names_no_header_that_is_in_doubt(tmp_path):
    message = refusal(write(tmp_path, buses="bus,Load factor\n1,0.6\n2,0.7"))
    assert 'demand_mw="YOUR HEADER"' in message
    message = refusal(write(tmp_path / "b", candidates="from,to,Z,rating,cost\n1,2,0.1,100,7"))
    assert "tables.links" not in message


UNITS = "bus,Pmax\n1,400\n2,100"
CURVES = "model,startup,shutdown,n,c2,c1,c0\n2,0,0,3,0.01,10,5\n2,80,0,2,50,0,"


def test_matpowers_cost_table_prices_the_units_as_in_a_case(tmp_path):
    (case := tmp_path / "case.m").write_text(
        "mpc.baseMVA = 100; mpc.bus = [1 3 0 0 0; 2 1 150 0 0];\n"
        "mpc.gen = [1 0 0 0 0 1 100 1 400 0; 2 0 0 0 0 1 100 1 100 0];\n"
        "mpc.branch = [1 2 0 0.1 0 100 0 0 0 0 1];\n"
        "mpc.gencost = [2 0 0 3 0.01 10 5; 2 80 0 2 50 0 0];"
    )
    folder = write(tmp_path / "tables", generators=UNITS, Gencostdata=CURVES, candidates=None)
    system = tnep.load_system(folder, objective="total")
    assert system.hash == tnep.load_system(case, objective="total").hash
    assert system.unused == ("Not used: the start-up and shut-down costs in Gencostdata.csv",)
    assert tnep.load_system(folder).unused == ("Not used: Gencostdata.csv",)


@pytest.mark.parametrize(
    ("curves", "fault"),
    [
        (CURVES + "\n2,0,0,2,1,0", "3 cost curves for the 2 generators"),
        (CURVES.replace("c2,c1,c0", "c0,c1,c2"), "highest power first"),
        (CURVES.replace("50", "low"), "gencost.csv, row 3: 'low' is not a number"),
    ],
)
def test_a_faulty_cost_table_is_refused(tmp_path, curves, fault):
    assert fault in refusal(write(tmp_path, generators=UNITS, gencost=curves), objective="total")


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ("mpc.ndgen = [2 60 0 0 1 0 0];", "mpc.ndgen"),
        ("%column_names% wind_bus pmax\nmpc.wind = [2 60];", "mpc.wind"),
        ("%column_names% retire_year\nmpc.branch_data = [2028];", "column retire_year"),
    ],
)
def test_an_extension_of_a_case_that_changes_the_problem_is_refused(tmp_path, more, name):
    (case := tmp_path / "case.m").write_text(
        "mpc.baseMVA = 100; mpc.bus = [1 3 0 0 0; 2 1 150 0 0];\n"
        "mpc.gen = [1 0 0 0 0 1 100 2 400 0; 2 0 0 0 0 1 100 -1 99 0];\n"
        f"mpc.branch = [1 2 0 0.1 0 100 0 0 0 0 1];\n{more}"
    )
    assert name in refusal(case)
    system = tnep.load_system(case, ignore=name.replace(".", " ").split()[1])
    assert system.scenarios.gen_max_mw.tolist() == [[400, 0]]


def test_a_case_with_empty_matrices_is_refused(tmp_path):
    (case := tmp_path / "case.m").write_text(
        "mpc.baseMVA = 100; mpc.bus = []; mpc.gen = []; mpc.branch = [];"
    )
    assert "the case has no buses" in refusal(case)


def test_a_subtotal_is_no_generator(tmp_path):
    generators = "name,bus,max_mw\nDam,1,400\nW1,2,15\nW2,2,15\nWind total,2,30"
    assert "row 5: this may be a row of totals" in refusal(write(tmp_path, generators=generators))


def test_a_substation_is_a_bus_and_a_cost_per_mwh_is_a_price(tmp_path):
    folder = write(tmp_path, generators="Substation,Pmax,Cost ($/MWh)\n1,400,25")
    assert tnep.load_system(folder, objective="total").blocks.price.tolist() == [25]
