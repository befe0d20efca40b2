"""Input that changes the problem stops the run, and input that does not is named."""

import shlex

import pytest
from one_line import TABLES, least_cost, refusal, write

import tnep
from tnep.cli.inputs import parse_settings

ROWS = {
    "buses": ("bus,demand_mw", "1,0", "2,150"),
    "loads": ("bus,demand_mw", "1,10", "2,150"),
    "generators": ("bus,max_mw", "1,400", "2,20"),
    "lines": ("from,to,x,rating", "1,2,0.1,60", "1,2,0.2,30"),
    "candidates": ("from,to,x,rating,cost", "1,2,0.1,100,7", "1,2,0.2,100,9"),
    "links": ("from,to,max_mw", "1,2,5", "1,2,6"),
}


def with_column(folder, table, header, cells):
    text = "\n".join(map(",".join, zip(ROWS[table], (header, *cells.split("|")), strict=True)))
    return write(folder, **{"buses": "bus\n1\n2"} if table == "loads" else {}, **{table: text})


def way_out(message):
    return parse_settings(shlex.split(message.splitlines()[0].rpartition("without it: ")[2]))


CHANGES = """
lines       In service          2005|2038
lines       In-service date     2005-01-01|1/6/2038
lines       COD                 |Q2 2031
lines       CommissioningYear   1990|2031
lines       IBN                 1998|2036
lines       Retirement year     2060|2028
lines       decommission_date   |2029-12-31
lines       End year            |2030
lines       Año de retiro       |2028
lines       Valid until         |2027
lines       In service date     01/06/05|01/06/38
lines       COD                 |01-Jun-38
lines       Status code         OP|RE
lines       Stability limit     60|20
lines       Rating unit         A|A
lines       Project             |West
candidates  Lifetime (years)    25|40
candidates  Cost unit           M$|k$
candidates  Option              New|Upgrade
loads       Unit                GW|GW
lines       Season              Summer|Winter
lines       Winter rating (MW)  70|40
lines       SecurityFactor      1|0.5
lines       Max loading %       100|80
lines       Derating            0|0.1
lines       Technology          AC|HVDC
lines       is_dc               0|1
lines       Available           yes|no
lines       Outage              |x
lines       State               operating|Planned
lines       Notes               |retired
lines       Remarks             |retires in 2029
lines       Comment             |in service from 2034
lines       No. of circuits     1|2
lines       Upgraded rating     |140
candidates  Earliest year       2030|2035
candidates  Lead time           0|4
candidates  Type                New|Reconductor
candidates  Work                Uprating|
candidates  Action              build|replace
candidates  name                North|Rebuild 1-2
candidates  Description         |Reconductor the line with HTLS
candidates  upgrade_of          L1|
candidates  ReplacesLine        |3
candidates  LineType            DC|AC
candidates  Kind                line|Phase shifter
candidates  Project             A|A
candidates  Project ID          7|7
candidates  exclusive_group     A|A
candidates  Alternative         west|west
candidates  Excludes            2|
candidates  depends_on          |1
candidates  must_build          1|0
candidates  Committed           no|yes
candidates  Decision            optional|Mandatory
candidates  Allowed             1|0
candidates  Max number          2|1
candidates  O&M (M$)            0.2|0.3
generators  Retirement year     2060|2028
generators  Online year         2001|2033
generators  Fuel                gas|Battery
generators  Energy (MWh)        |80
generators  Investment cost     0|12
generators  Number of units     1|3
generators  Availability        1|0.3
generators  Min stable level    50|0
loads       Year                2020|2021
loads       Load 2035           12|180
loads       Growth (%)          2|3
buses       Wind (MW)           0|60
buses       2035                0|180
links       Cost (M$)           |30
links       Direction           both|forward
"""
HARMLESS = """
lines       In service          1975|2030
lines       Year built          1975|1990
lines       Retirement year     2060|9999
lines       Last refurbished    1998|
lines       Season              Summer|Summer
lines       SecurityFactor      1|1
lines       Type                Overhead|Cable
lines       Owner               DC Power|Storage Inc
lines       Notes               checked in 2031|see the upgrade study of last year
lines       Current (A)         2050|2000
lines       Circuit             1|2
lines       Design life         80|60
lines       Project             Legacy|Legacy
lines       Commissioned        1975|unknown
lines       Elevation           2050|2100
lines       State               DC|VA
lines       Cost centre         4100|4200
lines       Voltage (kV)        230|230
lines       Available           yes|yes
candidates  Earliest year       2028|2030
candidates  Type                New|New line
candidates  Project             North|South
candidates  Option              1|2
candidates  must_build          0|no
candidates  Conductor           Drake|Cardinal
generators  Fuel                coal|wind
generators  Plant name          Battery Point|Storage Road
generators  Heat rate           9.5|0
generators  Power factor        0.85|0.9
loads       Customer            Total|Mill
buses       Zone                new|DC
"""


def cases(text):
    rows = [(row[:12].strip(), row[12:32].strip(), row[32:]) for row in text.strip().splitlines()]
    return pytest.mark.parametrize(("table", "header", "cells"), rows)


@cases(CHANGES)
def test_a_column_that_changes_the_problem_stops_the_run(tmp_path, table, header, cells):
    folder = with_column(tmp_path, table, header, cells)
    message = refusal(folder, years=[2030])
    assert f"{table}.csv, row" in message and f"column {header}" in message
    system = tnep.load_system(folder, years=[2030], **way_out(message))
    assert header in "\n".join(system.unused) or header == "name"


@cases(HARMLESS)
def test_a_column_that_does_not_is_named(tmp_path, table, header, cells):
    system = tnep.load_system(with_column(tmp_path, table, header, cells), years=[2030])
    assert system.unused == (f"Not used: {header} in {table}.csv",)


def test_dates_are_judged_by_the_years_of_the_study(tmp_path):
    folder = with_column(tmp_path, "lines", "Retires", "|2040")
    assert least_cost(folder, years=[2030, 2039], demand_scale=[1, 1]) == 7
    assert "column Retires" in refusal(folder, years=[2030, 2040], demand_scale=[1, 1])
    assert "column Retires" in refusal(folder)


def test_a_project_may_span_two_tables(tmp_path):
    row = "from,to,x,rating,cost,project\n1,2,{},100,7,West"
    folder = write(tmp_path, candidates=row.format(0.1), new_transformers=row.format(0.2))
    assert "column project joins" in refusal(
        folder, tables={"candidates": ["candidates", "new_transformers"]}
    )


def test_the_way_out_leaves_a_column_of_the_same_name_in_use(tmp_path):
    folder = write(tmp_path, links="from,to,max_mw,cost\n1,2,5,30")
    assert way_out(refusal(folder)) == {"ignore": "links:cost"}
    assert least_cost(folder, ignore="links:cost") == 7


def test_the_user_may_choose_one_season(tmp_path):
    folder = write(tmp_path, lines="from,to,x,Summer rating,Winter rating\n1,2,0.1,100,160")
    assert "YOUR HEADER" in refusal(folder)
    assert least_cost(folder, columns={"capacity_mw": "Summer rating"}) == 7


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("storage", "bus,power_mw,energy_mwh\n2,60,240"),
        ("assets", "node,MW,Energy (MWh)\n2,60,240"),
        ("Batteries", "bus,max_mw\n2,60"),
        ("retirements", "from,to,x,rating\n2,1,0.3,50"),
        ("changes", "line name,retire_year\nL1,2028"),
        ("upgrades", "from,to,x,rating,cost\n1,2,0.1,140,3"),
        ("HVDC options", "from,to,x,rating,cost\n1,2,0.1,60,3"),
        ("candidate_links", "from,to,max_mw\n1,2,60"),
        ("projects", "project,earliest\nA,"),
        ("settings", "setting,value\nBudget,5"),
        ("interfaces", "name,limit\nNorth,80"),
        ("planned_units", "bus,max_mw\n2,60"),
        ("outages", "from,to,x,rating\n1,2,0.12,90"),
        ("data_centres", "bus,MW\n2,100"),
        ("Prognose", "bus,2030,2035\n2,150,180"),
        ("ties", "Start,End,Rating,Cost\n1,2,100,3"),
    ],
)
def test_a_table_that_changes_the_problem_stops_the_run(tmp_path, name, text):
    folder = write(tmp_path, **{name: text})
    message = refusal(folder)
    assert f"{name}.csv" in message.splitlines()[0]
    assert least_cost(folder, **way_out(message)) == 7


@pytest.mark.parametrize(
    "table",
    ["Storage\nbus,power,energy\n2,60,240", "Retirements\nfrom,to,x,rating\n2,1,0.3,50"],
)
def test_so_does_one_that_is_stacked_under_the_others(tmp_path, table):
    path = tmp_path / "storage study.csv"
    stacked = "\n\n".join(f"{name}\n{text}" for name, text in TABLES.items())
    path.write_text(stacked)
    assert least_cost(path) == 7
    path.write_text(f"{stacked}\n\n{table}")
    assert way_out(refusal(path)) == {"ignore": table.split()[0]}
    assert least_cost(path, ignore=table.split()[0]) == 7


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("lines", "from,to,x,rating,Wetter\n1,2,0.1,100,a\n1,2,0.1,100,b"),
        ("lines", "from,to,x,rating,Ambient\n1,2,0.1,100,35\n2,1,0.1,120,10"),
        ("lines", "from,to,x,rating,name,Type\n1,2,0.1,100,L,normal\n1,2,0.1,120,L,emergency"),
        ("lines", "ID,from,to,x,rating,Type\n1,1,2,0.1,100,Summer\n2,1,2,0.1,120,Winter"),
        ("lines", "from,to,x,rating,name\n1,2,0.1,100,L1 summer\n1,2,0.1,120,L1 winter"),
        ("loads", "bus,demand,Block\n2,150,1\n2,90,2"),
        ("loads", "bus,demand,Note\n2,150,base case\n2,180,high case"),
        ("generators", "name,bus,max_mw,Hydrology\nDam,1,400,A\nDam,1,200,B"),
    ],
)
def test_rows_that_an_unread_column_tells_apart_are_not_added_up(tmp_path, table, text):
    folder = write(tmp_path, **{"buses": "bus\n1\n2"} if table == "loads" else {}, **{table: text})
    column = text.splitlines()[0].split(",")[-1]
    assert f"row 2 and row 3: they may be two versions of one row, as column {column}" in refusal(
        folder
    )


@pytest.mark.parametrize("column", ["Ckt", "Line ID", "Remarks", "R"])
def test_an_identifier_or_a_remark_leaves_them_in_parallel(tmp_path, column):
    lines = f"from,to,x,rating,{column}\n1,2,0.1,100,1\n1,2,0.1,100,2"
    assert least_cost(write(tmp_path, lines=lines)) == 0


def test_tables_of_two_years_are_not_added_up(tmp_path):
    loads = {"loads_2030": "bus,demand\n2,150", "loads_2035": "bus,demand\n1,5\n2,180"}
    message = refusal(write(tmp_path, buses="bus\n1\n2", **loads))
    assert "of different years or seasons" in message and "uses both" not in message


@pytest.mark.parametrize(
    ("table", "header", "cells", "fault"),
    [
        ("lines", "status", "1|2038", "row 3, column status: '2038' is no status"),
        ("lines", "status", "1|2", "'2' is no status"),
        ("generators", "active", "1|0.5", "'0.5' is no status"),
        ("generators", "status", "existing|planned", "'planned' makes it a candidate"),
        ("lines", "ratio", "8|12", "8 is no turns ratio"),
    ],
)
def test_a_value_is_never_made_to_fit_its_column(tmp_path, table, header, cells, fault):
    assert fault in refusal(with_column(tmp_path, table, header, cells))


def test_a_bus_of_type_4_is_isolated_only_among_matpowers_types(tmp_path):
    assert least_cost(with_column(tmp_path, "buses", "type", "3|4")) == 0
    assert least_cost(with_column(tmp_path, "buses", "type", "7|4")) == 7


def test_max_units_limits_a_candidate(tmp_path):
    candidates = "from,to,x,rating,cost,max_units\n1,2,0.1,100,3.5,2\n1,2,0.05,200,20,1"
    assert least_cost(write(tmp_path, buses="bus,demand\n1,0\n2,250", candidates=candidates)) == 7


@pytest.mark.parametrize(
    "rows",
    ["name\n1,2,0.1,100,L1\n2,1,0.1,100,L1", "ckt\n1,2,0.1,100,1\n1,2,0.1,100,1"],
)
def test_one_circuit_that_is_listed_twice_is_not_two(tmp_path, rows):
    assert "one circuit listed twice" in refusal(write(tmp_path, lines=f"from,to,x,rating,{rows}"))


@pytest.mark.parametrize(
    ("table", "text", "caption"),
    [
        ("lines", "from,to,x,rating\n1,2,0.1,100\n{}\n1,2,0.1,100", "Planned lines"),
        ("generators", "bus,max_mw\n1,400\n{}\n2,60", "Retired units"),
        ("generators", "{}\nbus,p_max\n1,400000", "All values in kW"),
        ("lines", "from,to,x,rating\n1,2,0.1,500\n\n{}", "All ratings in A"),
    ],
)
def test_a_caption_that_changes_the_rows_stops_the_run(tmp_path, table, text, caption):
    folder = write(tmp_path, **{table: text.format(caption)})
    assert way_out(refusal(folder)) == {"ignore": caption}
    assert tnep.load_system(write(tmp_path, **{table: text.format("Northern region")}))


def test_a_lifetime_matters_beside_a_year(tmp_path):
    lines = "from,to,x,rating,Year built,Lifetime\n1,2,0.1,100,1985,40"
    assert "column Lifetime" in refusal(write(tmp_path, lines=lines))


def test_a_dash_is_no_price_for_a_candidate(tmp_path):
    folder = write(tmp_path, candidates="from,to,x,rating,cost\n1,2,0.1,100,7\n1,2,0.2,100,-")
    assert "row 3, column cost: a candidate needs a cost" in refusal(folder)


def test_a_candidate_at_a_bus_out_of_service_is_named(tmp_path):
    system = tnep.load_system(with_column(tmp_path, "buses", "status", "1|0"))
    assert "candidates.csv, row 2: a candidate at a bus that is out" in system.unused[0]
