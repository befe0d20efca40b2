"""Tables as people save them."""

import csv
import io
import zipfile

import numpy as np
import pytest
from one_line import refusal
from sample_files import workbook

import tnep
from tnep.io import bundled, size_limits
from tnep.io.plans import plan_csv, read_plan
from tnep.model.plan import to_rows

GARVER = tnep.load_system("garver6")
ROWS = {
    name: list(csv.reader((bundled.FOLDER / "garver6" / f"{name}.csv").read_text().splitlines()))
    for name in ("buses", "corridors")
}
SPANISH = {
    "buses": ["Barra", "Demanda", "Generación"],
    "corridors": ["Ni", "Nj", "Nij", "NijMax", "Xij", "FijMax", "Costo"],
}
PORTUGUESE = {
    "buses": ["Barra", "Carga (MW)", "Geração máxima [MW]"],
    "corridors": ["De", "Para", "n0", "Nmax", "Reatância (pu)", "Capacidade MW", "Custo (US$)"],
}


def text(rows, separator=",", end="\n", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return out.getvalue()


FORMS = {
    "byte-order mark": lambda name, rows: text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda name, rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda name, rows: text(rows).encode("utf-16-le"),
    "old Mac line ends": lambda name, rows: text(rows, end="\r").encode(),
    "Spanish in a code page": lambda name, rows: text([SPANISH[name], *rows[1:]]).encode("cp1252"),
    "Portuguese with decimal commas": lambda name, rows: (
        text([PORTUGUESE[name], *rows[1:]], ";").replace(".", ",").encode()
    ),
    "capitals, spaces and quotes": lambda name, rows: text(
        [[f" {cell.upper()} " for cell in row] for row in rows], quoting=csv.QUOTE_ALL
    ).encode(),
    "reversed, with an extra column": lambda name, rows: text(
        [[*reversed(row), "remark"] for row in rows]
    ).encode(),
    "title and empty rows": lambda name, rows: text(
        [["Grid, 2030"], [], *rows[:3], ["", ""], *rows[3:], [], ["Source: ours"]]
    ).encode(),
    "a table below": lambda name, rows: text([*rows, [], ["plant", "fuel"], ["1", "gas"]]).encode(),
    "a row of units": lambda name, rows: text(
        [rows[0], ["", "MW", "MW"] if name == "buses" else [*"    ", "p.u.", "MW", "k$"], *rows[1:]]
    ).encode(),
    "a row of totals": lambda name, rows: text(
        [*rows, ["Total", "760", "1110"]] if name == "buses" else [*rows, ["Total", "", "6", "60"]]
    ).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_reads_the_same_as_a_clean_file(form, tmp_path):
    for name, rows in ROWS.items():
        (tmp_path / f"{name.title()}.CSV").write_bytes(FORMS[form](name, rows))
    assert tnep.load_system(tmp_path).hash == GARVER.hash


def test_workbook_with_a_sheet_per_table(tmp_path):
    assert tnep.load_system(workbook(tmp_path / "grid.xlsx", **ROWS)).hash == GARVER.hash


def test_workbook_with_stacked_tables_and_scratch_columns(tmp_path):
    rows = [["Sistema", 6], [], ["Barras"], SPANISH["buses"], *ROWS["buses"][1:], [], ["Lineas"]]
    rows += [SPANISH["corridors"], *ROWS["corridors"][1:]]
    padded = [[*row, *[None] * (9 - len(row)), "#VALUE!", 3] for row in rows]
    assert tnep.load_system(workbook(tmp_path / "grid.xlsx", Hoja1=padded)).hash == GARVER.hash


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    buses = [*ROWS["buses"], ["=A7+1", "=B7", "=C7"]]
    path = workbook(tmp_path / "grid.xlsx", buses=buses, corridors=ROWS["corridors"])
    assert "sheet buses, row 8, column demand_mw: '#formula without a saved value" in refusal(path)


def test_names_and_gaps_come_back_as_given(write_system):
    folder = write_system(
        ["São Paulo,90,0", "=SUM(A1),0,200", "907,10,0"],
        ["=SUM(A1),São Paulo,0,2,0.1,100,5", "907,SÃO\u00a0 PAULO,1,0,0.1,100,5"],
    )
    system = tnep.load_system(folder)
    result = tnep.solve(system, "vgs")
    assert system.buses == ("São Paulo", "=SUM(A1)", 907)
    assert result.plan == ((1, 1, "=SUM(A1)", "São Paulo", 1),)
    (folder / "plan.csv").write_text(plan_csv(result.plan), encoding="utf-8")
    assert ",'=SUM(A1)," in plan_csv(result.plan)
    assert to_rows(system, read_plan(folder / "plan.csv", system)) == result.plan


def test_stated_units_are_converted_or_refused(write_system):
    header = "from,to,existing,max_new,x (%),capacity (GW),cost"
    system = tnep.load_system(write_system(["1,0,9", "2,5,0"], [header, "1,2,1,1,40,0.1,1"]))
    assert (system.corridors.reactance_pu[0], system.corridors.capacity_mw[0]) == (0.4, 100)
    folder = write_system(["1,0,9", "2,5,0"], [header.replace("%", "ohm"), "1,2,1,1,40,0.1,1"])
    assert "reactance_pu is in 'ohm'" in refusal(folder)


def test_an_ambiguous_number_needs_the_decimal_mark(write_system):
    folder = write_system(["bus;demand;gen", "1;0;2000", "2;1.250;0"], ["1,2,1,1,0.4,100,1"])
    assert "row 3, column demand: '1.250' could be 1.250 or 1250" in refusal(folder)
    for decimal, demand in (("point", 1.25), ("comma", 1250)):
        assert tnep.load_system(folder, decimal=decimal).scenarios.demand_mw[0, 1] == demand


def test_all_faults_are_listed_with_file_row_and_column(write_system):
    message = refusal(
        write_system(
            ["1,0,500", "2,abc,0", "2,10,0", "3,NaN,0"],
            [
                "1,9,1,1,0.1,100,1",
                "1,2,1,1,0,100,1",
                "1,2,1.5,1,0.1,-5,-1",
                "3,3,1,1,0.1,,1",
                "1,2,1,1,0,4,100,1",
            ],
        )
    )
    for fault in (
        "buses.csv, row 3, column demand_mw: 'abc' is not a number",
        "buses.csv, row 4, column bus: duplicate bus 2, first in row 3",
        "buses.csv, row 5, column demand_mw: 'NaN' is not a number",
        "corridors.csv, row 2, column to_bus: unknown bus 9",
        "corridors.csv, row 3, column reactance_pu: zero reactance",
        "corridors.csv, row 4, column existing: 1.5 is not a whole number",
        "corridors.csv, row 4, column capacity_mw: -5 is negative",
        "corridors.csv, row 4, column cost: -1 is negative",
        "corridors.csv, row 5, column capacity_mw: the cell is empty",
        "corridors.csv, row 5, column to_bus: both ends are bus 3",
        "corridors.csv, row 6: more values than column names",
    ):
        assert fault in message


LINE = ["1,2,1,2,0.1,100,10"]
STAGED = ["stage,bus,demand_mw,gen_max_mw", "a,1,0,300", "a,2,150,0", "b,1,0,300", "b,2,250,0"]


@pytest.mark.parametrize(
    ("buses", "corridors", "others", "expected"),
    [
        (["1,0,50", "2,80,0"], LINE, {}, "too little generation: 50.000 MW for a demand of 80.000"),
        (["bus,demand_mw", "1,0"], LINE, {}, "row 1: the buses table has no column gen_max_mw"),
        (["bus,demand,load,gen", "1,0,0,5"], LINE, {}, "demand and load both mean demand_mw"),
        (["1,0,5", "2,1,0"], ["from,to,existing,max_new,x,rating,cost"], {}, "has no rows"),
        (STAGED, LINE, {}, "no stages table"),
        (STAGED, LINE, {"stages": ["stage,weight", "a,1"]}, "column stage: unknown stage 'b'"),
        (STAGED[:3], LINE, {"stages": ["stage,weight", "a,1", "b,1"]}, "no rows for stage b"),
        (
            STAGED[:4],
            LINE,
            {"stages": ["stage,weight", "a,1", "b,1"]},
            "no row in stage b for bus 2",
        ),
        (STAGED, LINE, {"stages": ["stage,year", "a,2030", "b,2020"]}, "years must increase"),
        (STAGED, LINE, {"stages": ["stage,weight", "a,1", "2,"]}, "row 3, column weight"),
    ],
)
def test_a_fault_is_named(write_system, buses, corridors, others, expected):
    assert expected in refusal(write_system(buses, corridors, **others))


def test_years_are_discounted_by_equation_10(write_system):
    folder = write_system(STAGED, LINE, stages=["stage,year", "a,2005", "b,2008"])
    assert tnep.load_system(folder).stages.weight == pytest.approx([1, 0.729])
    other = tnep.load_system(folder, base_year=2004, discount_rate=0.5)
    assert other.stages.weight == pytest.approx([0.5, 0.0625])


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", "ega_plus", "milp"])
@pytest.mark.parametrize(("limit", "cost"), [("b,1,2,,", 15), ("b,2,1,,0", 20), ("a,1,2,2,", 20)])
def test_stage_limits_bind_every_algorithm(write_system, algo, limit, cost):
    limits = ["stage,from,to,min_new,max_new", limit]
    folder = write_system(
        STAGED, LINE, stages=["stage,weight", "a,1", "b,0.5"], stage_limits=limits
    )
    result = tnep.solve(tnep.load_system(folder), algo, max_iterations=20)
    assert (result.feasible, result.cost, bool(result.history)) == (True, cost, True)


def test_scaling_makes_stages():
    system = tnep.load_system("garver6", years=[2030, 2033], demand_scale=[0.5, 1.2])
    assert system.stages.labels == (2030, 2033)
    assert system.scenarios.demand_mw.sum(axis=1) == pytest.approx([380, 912])
    assert "2 factors for 1 stage" in refusal("garver6", demand_scale=[1, 1.1])


def test_limits_refuse_before_parsing(tmp_path, monkeypatch):
    with zipfile.ZipFile(
        tmp_path / "huge.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(size_limits.MAX_UNPACKED_BYTES + 1))
    assert "unpacks to more than" in refusal(tmp_path / "huge.xlsx")
    with (tmp_path / "huge.m").open("wb") as file:
        file.truncate(size_limits.MAX_FILE_BYTES + 1)
    assert "larger than the limit" in refusal(tmp_path / "huge.m")
    (tmp_path / "long.csv").write_text("bus,demand,gen" + "\n" * (size_limits.MAX_ROWS + 1))
    assert "limit of 2,000,000 rows" in refusal(tmp_path / "long.csv")


def test_unknown_sources_and_options(tmp_path):
    assert "Did you mean garver6?" in refusal("garver")
    assert "no such file" in refusal(tmp_path / "absent.xlsx")
    assert "found no buses table" in refusal(tmp_path)
    assert "Did you mean tolerance_mw?" in refusal("garver6", tolerance=1)
    assert "system.tolerance_mw=-1" in refusal("garver6", tolerance_mw=-1)


def test_typed_plans(tmp_path):
    (tmp_path / "plan.csv").write_text("Para;De;Circuitos\n3;5;1\n6;4;2\n4;6;1\n")
    assert np.flatnonzero(read_plan(tmp_path / "plan.csv", GARVER)).tolist() == [10, 13]
    (tmp_path / "plan.csv").write_text("from,to,circuits,stage\n3,7,1,1\n3,5,1,2\n")
    with pytest.raises(
        tnep.InputError, match=r"(?s)row 2: no corridor joins.*row 3: unknown stage"
    ):
        read_plan(tmp_path / "plan.csv", GARVER)
    with pytest.raises(tnep.InputError, match="5 new circuits on 3-5, but max_new is 4"):
        tnep.evaluate(GARVER, [{"from_bus": 5, "to_bus": 3, "circuits": 5}])
