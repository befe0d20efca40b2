"""A MATPOWER case, with PowerModels' ne_branch, as the tables of a system."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tnep.io.limits import MAX_MAGNITUDE
from tnep.io.matlab import Case, parse_case
from tnep.io.options import SystemOptions
from tnep.io.schema import CORRIDORS
from tnep.io.source import Source
from tnep.io.tables import ROW, Table
from tnep.model.errors import refuse
from tnep.model.system import BASE_MVA

BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
LAYOUTS = {
    "bus": "bus_i type Pd Qd Gs".split(),
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin".split(),
    "branch": BRANCH.split(),
    "ne_branch": [*BRANCH.split(), "construction_cost"],
    "dcline": (
        "f_bus t_bus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1"
    ).split(),
}
BRANCH_DEFAULTS = dict.fromkeys(BRANCH.split()[4:], 0.0) | {"br_r": 0.0, "br_status": 1.0}
_AC_ONLY = {"Qd", "Pg", "Qg", "Qmax", "Qmin", "Vg", "mBase", "br_r", "br_b", "rate_b", "rate_c"}
_AC_ONLY |= set(LAYOUTS["dcline"][3:9] + LAYOUTS["dcline"][11:15])
_MAY_BE_INFINITE = {"Pmax", "Pmin", "rate_a", "angmin", "angmax"}
_BUS_NUMBERS = {"bus_i", "bus", "f_bus", "t_bus"}
# Extensions that change what the network can carry, and that the model lacks.
UNSUPPORTED = ("storage", "switch", "A", "if", "busdc", "convdc", "branchdc", "dcbranch", "dcconv")
_IRRELEVANT = {
    "baseMVA",
    "version",
    "gencost",
    "dclinecost",
    "areas",
    "bus_name",
    "gentype",
    "genfuel",
}
ISOLATED = 4
NO_LIMIT_MW = 1e9


def read_matpower(path: Path, options: SystemOptions) -> Source:
    case = parse_case(path, options.encoding)
    source = Source(path, faults=case.faults)
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in case.matrices and name not in case.changed:
            source.faults.append(f"{path}: found no mpc.{name}")
    for name in sorted({*case.matrices, *case.changed} - {*LAYOUTS, *_IRRELEVANT}):
        if name in UNSUPPORTED and (name in case.changed or case.matrices[name].rows):
            source.faults.append(
                f"{path}: mpc.{name} would change the result, and tnep does not model it; remove it"
            )
        else:
            source.notes.append(f"{path.name}: mpc.{name} is not used")
    rows = {name: list(records(case, name, source)) for name in LAYOUTS}
    base = case.matrices["baseMVA"].rows if "baseMVA" in case.matrices else [[BASE_MVA]]
    if len(base) != 1 or not 1e-6 < base[0][0] < MAX_MAGNITUDE:
        source.faults.append(f"{path}: mpc.baseMVA must be one positive number")
        base = [[BASE_MVA]]
    if not rows["bus"]:
        refuse(source.faults or [f"{path}: the case has no buses"])

    isolated = {row["bus_i"] for row in rows["bus"] if row["type"] == ISOLATED}
    if isolated:
        source.notes.append(f"{path.name}: {len(isolated)} buses of type 4 are out of service")
    source.tables["buses"] = _buses(source, rows["bus"], rows["gen"], isolated)
    source.tables["corridors"] = _corridors(source, rows, base[0][0], isolated)
    links = _links(source, rows["dcline"], isolated)
    if links.rows:
        source.tables["links"] = links
    return source


def records(case: Case, name: str, source: Source) -> Iterator[dict[str, Any]]:
    """The rows of a matrix by column name. A faulty value is reported and replaced by one."""
    matrix = case.matrices.get(name)
    if matrix is None or not matrix.rows:
        return
    layout, width, optional = LAYOUTS[name], len(matrix.rows[0]), {"angmin": 0.0, "angmax": 0.0}
    where = f"{source.path}, mpc.{name}, line {matrix.lines[0]}"
    if name == "ne_branch" and matrix.column_names:
        layout, optional = matrix.column_names, BRANCH_DEFAULTS
    if name == "ne_branch" and width != len(layout):
        expected = (
            "its %column_names%" if matrix.column_names else "13 as in mpc.branch, then the cost"
        )
        source.faults.append(f"{where}: {width} columns, but expected {len(layout)}: {expected}")
        return
    if missing := [c for c in LAYOUTS[name] if c not in layout[:width] and c not in optional]:
        source.faults.append(f"{where}: no column {', '.join(missing)}")
        return
    checked = [c for c in layout[:width] if c in LAYOUTS[name] and c not in _AC_ONLY]
    for number, (values, line) in enumerate(zip(matrix.rows, matrix.lines, strict=True), start=1):
        row: dict[str, Any] = {**optional, **dict(zip(layout, values, strict=False))}
        row[ROW] = f"mpc.{name} row {number} (line {line})"
        for column in checked:
            value = row[column]
            fault = None
            if not abs(value) <= MAX_MAGNITUDE and (
                math.isnan(value) or column not in _MAY_BE_INFINITE
            ):
                fault = "NaN is not a number" if math.isnan(value) else f"{value:g} is out of range"
            elif column in _BUS_NUMBERS and not value.is_integer():
                fault = f"{value:g} is not a bus number"
            if fault:
                source.faults.append(f"{source.path}, {row[ROW]}, column {column}: {fault}")
                row[column] = None if column in _BUS_NUMBERS else 1.0
            elif column in _BUS_NUMBERS:
                row[column] = int(value)
        yield row


def _limited(row: dict[str, Any], source: Source) -> tuple[float, float]:
    if row["Pmin"] > row["Pmax"]:
        source.faults.append(f"{source.path}, {row[ROW]}, column Pmin: above Pmax")
    low, high = (min(max(row[name], -NO_LIMIT_MW), NO_LIMIT_MW) for name in ("Pmin", "Pmax"))
    return min(low, high), high


def _buses(
    source: Source,
    buses: list[dict[str, Any]],
    generators: list[dict[str, Any]],
    isolated: set[int],
) -> Table:
    table = Table(str(source.path), {"bus": "bus_i", "gen_min_mw": "Pmin", "gen_max_mw": "Pmax"})
    for row in buses:
        # A shunt conductance draws Gs MW at nominal voltage, which the DC model assumes.
        demand = 0.0 if row["bus_i"] in isolated else row["Pd"] + row["Gs"]
        table.rows.append(
            {
                ROW: row[ROW],
                "bus": row["bus_i"],
                "demand_mw": demand,
                "stage": None,
                "scenario": None,
            }
            | {"gen_min_mw": 0.0, "gen_max_mw": 0.0}
        )
    by_number = {row["bus"]: row for row in table.rows}
    for row in generators:
        if row["bus"] is not None and row["bus"] not in by_number:
            source.faults.append(
                f"{table.source}, {row[ROW]}, column bus: unknown bus {row['bus']}"
            )
        elif row["bus"] is not None and row["status"] > 0 and row["bus"] not in isolated:
            low, high = _limited(row, source)
            by_number[row["bus"]]["gen_min_mw"] += low
            by_number[row["bus"]]["gen_max_mw"] += high
    return table


def _corridors(
    source: Source, rows: dict[str, list[dict[str, Any]]], base_mva: float, isolated: set[int]
) -> Table:
    """Every row of branch, then of ne_branch, so that corridor numbers match the file."""
    headers = {"from_bus": "f_bus", "to_bus": "t_bus", "reactance_pu": "br_x", "shift_deg": "shift"}
    table = Table(
        str(source.path), headers | {"capacity_mw": "rate_a", "cost": "construction_cost"}
    )
    for name in ("branch", "ne_branch"):
        for row in rows[name]:
            in_service = row["br_status"] != 0 and not {row["f_bus"], row["t_bus"]} & isolated
            if not in_service:
                row |= BRANCH_DEFAULTS | {"br_x": 1.0}
            unlimited = row["angmin"] == row["angmax"] == 0
            corridor = {
                ROW: row[ROW],
                "from_bus": row["f_bus"],
                "to_bus": row["t_bus"],
                "existing": int(in_service and name == "branch"),
                "max_new": int(in_service and name == "ne_branch"),
                "reactance_pu": row["br_x"] * (row["tap"] or 1.0) * (BASE_MVA / base_mva),
                "capacity_mw": row["rate_a"] or math.inf,
                "cost": row.get("construction_cost", 0.0),
                "shift_deg": row["shift"],
                "angle_min_deg": -math.inf if unlimited or row["angmin"] <= -360 else row["angmin"],
                "angle_max_deg": math.inf if unlimited or row["angmax"] >= 360 else row["angmax"],
            }
            for column in ("reactance_pu", "capacity_mw", "cost"):
                if fault := CORRIDORS.by_name[column].fault(corridor[column]):
                    source.faults.append(f"{table.place(corridor, column)}: {fault}")
            table.rows.append(corridor)
    return table


def _links(source: Source, rows: list[dict[str, Any]], isolated: set[int]) -> Table:
    table = Table(str(source.path), {"from_bus": "f_bus", "to_bus": "t_bus"})
    for row in rows:
        if row["status"] > 0 and not {row["f_bus"], row["t_bus"]} & isolated:
            if not -1 < row["loss1"] < 1:
                source.faults.append(f"{table.place(row, 'loss1')}: not between -1 and 1")
                continue
            low, high = (_sent(limit, row) for limit in _limited(row, source))
            if low > high:
                source.faults.append(f"{table.place(row, 'Pmin')}: no flow keeps both limits")
            if low < 0 < row["loss1"]:
                source.notes.append(
                    f"{table.place(row)}: by MATPOWER's loss formula this DC line makes power in "
                    f"reverse, {row['loss1']:.1%} of its flow, and a plan may rely on that; for "
                    "losses both ways, write it as two lines with Pmin 0"
                )
            table.rows.append(
                {ROW: row[ROW], "from_bus": row["f_bus"], "to_bus": row["t_bus"]}
                | {
                    "min_mw": low,
                    "max_mw": high,
                    "loss_mw": row["loss0"],
                    "loss_share": row["loss1"],
                }
            )
    return table


def _sent(limit: float, row: dict[str, Any]) -> float:
    """A limit on the flow at the from end. MATPOWER applies a negative one at the to end."""
    if -NO_LIMIT_MW < limit < 0:
        return float((limit + row["loss0"]) / (1 - row["loss1"]))
    return limit
