"""Reads a MATPOWER case, with PowerModels' ne_branch, as sheets under MATPOWER's own headers."""

from pathlib import Path

import numpy as np

from tnep.io.columns import CORRIDORS
from tnep.io.readers.matpower.costs import first_prices, read_costs
from tnep.io.readers.matpower.fields import COLUMNS, Case
from tnep.io.readers.matpower.m_file import parse_m_file
from tnep.io.readers.matpower.mat_file import parse_mat_file
from tnep.io.readers.matpower.unused_input import audit
from tnep.io.size_limits import MAX_MAGNITUDE
from tnep.io.source import AC_DATA, Cell, Sheet, Source
from tnep.model.errors import InputError, refuse

CASE_SUFFIXES = (".m", ".mat")
_ROLES = dict(zip(COLUMNS, "buses generators branches candidates links".split(), strict=True))
_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_LATER_COLUMNS = {"bus": "Bs area Vm Va baseKV zone Vmax Vmin".split()}
_Columns = dict[str, list[Cell]]


def parse_case(path: Path, encoding: str | None = None) -> Case:
    return parse_mat_file(path) if path.suffix.lower() == ".mat" else parse_m_file(path, encoding)


def read_matpower(source: Source, path: Path) -> None:
    case = parse_case(path, source.settings.encoding)
    fields = {*case.matrices, *case.texts, *case.unknown}
    if not fields.intersection(_REQUIRED):
        raise InputError(
            f"{path}: not a MATPOWER case, as it sets no mpc.bus, mpc.gen or mpc.branch. Save your "
            "matrices as CSV tables with a header each; `tnep init` writes an example"
        )
    errors = case.errors + [f"{path}: found no mpc.{n}" for n in _REQUIRED if n not in fields]
    refuse(errors)
    refuse([f"{path}: mpc.{n} is not a matrix" for n in _REQUIRED if n not in case.matrices])
    base = case.matrices["baseMVA"].values
    if base.size != 1 or not 1e-6 < base.item() < MAX_MAGNITUDE:
        raise InputError(f"{path}: mpc.baseMVA must be one positive number")
    if "branch" in case.unknown and isinstance(source.settings.emergency_rating, str):
        raise InputError(f"{path}: code that tnep does not run may change the emergency ratings")

    source.has_valid_ac_data = not case.unknown & set(COLUMNS)
    extra = {name: _extension(case, name) for name in COLUMNS}
    extensions = {f"{name}_data" for name in COLUMNS if extra[name]}
    for name in {"branch", "ne_branch"} & set(case.matrices):
        extra[name]["baseMVA"] = [base.item()] * len(case.matrices[name].values)
    if "bus_name" in case.texts and len(case.texts["bus_name"]) == len(case.matrices["bus"].values):
        extra["bus"]["bus_name"] = list(case.texts["bus_name"])
    if (prices := first_prices(case)) is not None:
        extra["gen"]["cost_per_mwh"] = prices.tolist()
    for name in (name for name in COLUMNS if name in case.matrices):
        _add_sheet(source, case, name, extra[name])
    refuse(source.errors)
    if not len(case.matrices["bus"].values):
        raise InputError(f"{path}: the case has no buses")
    if source.settings.counts_operation:
        read_costs(source, case)
    audit(source, case, fields - {"baseMVA", "version", *extensions, *extra["bus"]})


def _extension(case: Case, name: str) -> _Columns:
    """Return the columns that PowerModels adds to a matrix from mpc.NAME_data."""
    more = case.matrices.get(f"{name}_data")
    if not more or name not in case.matrices or len(more.values) != len(case.matrices[name].values):
        return {}
    return dict(zip(more.column_names or [], more.values.T.tolist(), strict=False))


def _add_sheet(source: Source, case: Case, name: str, extra: _Columns) -> None:
    matrix, header = case.matrices[name], COLUMNS[name]
    count, width = matrix.values.shape if matrix.values.size else (0, len(header))
    lines = [f" (line {line})" for line in matrix.lines] if matrix.lines else [""] * count
    location = f"{source.location}, mpc.{name}" + (
        f", line {matrix.lines[0]}" if matrix.lines else ""
    )
    is_named = name == "ne_branch" and matrix.column_names
    if is_named and count:
        header = matrix.column_names or []
    missing = [] if is_named else [c for c in header[width:] if c not in ("angmin", "angmax")]
    if name == "ne_branch" and width != len(header):
        expected = "its %column_names%" if is_named else "13 as in mpc.branch, then the cost"
        source.errors.append(f"{location}: {width} columns, but expected {len(header)}: {expected}")
    elif missing:
        source.errors.append(f"{location}: no column {', '.join(missing)}")
    header = [*header, *_LATER_COLUMNS.get(name, ()), *[AC_DATA] * width][:width]
    values = matrix.values.copy()
    if (
        count and name in ("gen", "dcline") and "status" in header
    ):  # MATPOWER asks only for its sign
        values[:, header.index("status")] = np.heaviside(values[:, header.index("status")], 0)
    rows = values.tolist() if count else []
    meanings = {meaning.column.name for meaning in map(CORRIDORS.match, header) if meaning}
    if is_named and "capacity_mw" not in meanings:  # as in PowerModels, there is then no limit
        extra = extra | {"rate_a": [0.0] * count}
    for column in extra.values():
        for row, value in zip(rows, column, strict=False):
            row.append(value)
    given = dict(zip(header, matrix.values.T, strict=False))
    ratings = {c for c in ("rate_b", "rate_c") if c in given and given[c].any()}
    listed_as = dict.fromkeys({*COLUMNS[name], *_LATER_COLUMNS.get(name, ())} - ratings, AC_DATA)
    source.sheets.append(
        Sheet(
            source.location,
            name,
            list(enumerate([[*header, *extra], *rows])),
            source.name,
            has_one_header=True,
            role=_ROLES[name],
            row_names=["", *(f"mpc.{name} row {n}{line}" for n, line in enumerate(lines, 1))],
            listed_as=listed_as | {"cost_per_mwh": "mpc.gencost", "bus_name": "mpc.bus_name"},
        )
    )
