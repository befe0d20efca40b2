"""A MATPOWER case, with PowerModels' ne_branch, as sheets under MATPOWER's own headers."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.gencost import POLYNOMIAL, curve_of
from tnep.io.limits import MAX_MAGNITUDE
from tnep.io.readers.matpower.fields import COLUMNS, Case
from tnep.io.readers.matpower.m_file import parse_script
from tnep.io.readers.matpower.mat_file import parse_mat
from tnep.io.source import AC_DATA, Sheet, Source
from tnep.io.unmodelled import named_in
from tnep.model.errors import InputError, refuse
from tnep.model.system import Floats

CASE_SUFFIXES = (".m", ".mat")
_ROLES = {"bus": "buses", "gen": "generators", "branch": "branches", "ne_branch": "candidates"}
_ROLES |= {"dcline": "links"}
_NEEDED = ("baseMVA", "bus", "gen", "branch")
_LATER_COLUMNS = {"bus": "Bs area Vm Va baseKV zone Vmax Vmin".split()}
# Extensions that change what the network can carry or what can be built, and that the model lacks.
_UNMODELLED = re.compile(
    r"storage|switch|A|if|(bus|conv|branch)dc|dc(bus|branch|conv)|(bus|branch)_dc|vsc|tcsc"
    r"|ne_.*|.*_ne|ndgen|(load|storage|gen|generator)_extra|load|pst|sssc|dcline_\w+|softlims"
)
_MAPS = "geo|coord|loc|gmd|name|area|zone"  # these only describe the buses
_NAMES_A_BUS = re.compile(r"(\w+_)?bus(_i|dc_i|ac_i)?|[ft]busdc")


def parse_case(path: Path, encoding: str | None = None) -> Case:
    return parse_mat(path) if path.suffix.lower() == ".mat" else parse_script(path, encoding)


def read_matpower(source: Source, path: Path) -> None:
    case = parse_case(path, source.settings.encoding)
    fields = {*case.matrices, *case.texts, *case.unknown}
    if not fields.intersection(_NEEDED):
        raise InputError(
            f"{path}: not a MATPOWER case, as it sets no mpc.bus, mpc.gen or mpc.branch. Save your "
            "matrices as CSV tables with a header each; `tnep init` writes an example"
        )
    errors = case.errors + [f"{path}: found no mpc.{n}" for n in _NEEDED if n not in fields]
    refuse(errors)
    refuse([f"{path}: mpc.{n} is not a matrix" for n in _NEEDED if n not in case.matrices])
    base = case.matrices["baseMVA"].values
    if base.size != 1 or not 1e-6 < base.item() < MAX_MAGNITUDE:
        raise InputError(f"{path}: mpc.baseMVA must be one positive number")
    if "branch" in case.unknown and isinstance(source.settings.emergency_rating, str):
        raise InputError(f"{path}: code that tnep does not run may change the emergency ratings")

    source.has_valid_ac_data = not case.unknown & set(COLUMNS)
    extra: dict[str, dict[str, list[Any]]] = {n: _extension(case, n) for n in COLUMNS}
    extensions = {f"{name}_data" for name in COLUMNS if extra[name]}
    for name in {"branch", "ne_branch"} & set(case.matrices):
        extra[name]["baseMVA"] = [base.item()] * len(case.matrices[name].values)
    if "bus_name" in case.texts and len(case.texts["bus_name"]) == len(case.matrices["bus"].values):
        extra["bus"]["bus_name"] = case.texts["bus_name"]
    if (prices := _prices(case)) is not None:
        extra["gen"]["cost_per_mwh"] = prices.tolist()
    for name in (name for name in COLUMNS if name in case.matrices):
        _add_sheet(source, case, name, extra[name])
    refuse(source.errors)
    if not len(case.matrices["bus"].values):
        raise InputError(f"{path}: the case has no buses")

    empty = {name for name, matrix in case.matrices.items() if not matrix.values.size}
    read = {"baseMVA", "version", *extensions, *extra["bus"], *(set(COLUMNS) & set(case.matrices))}
    changing_result = set(COLUMNS)
    if source.settings.counts_operation:
        _read_curves(source, case)
        read, changing_result = read | {"gencost"}, changing_result | _other_costs(case)
    for name in sorted(fields - read - (empty - case.unknown)):
        source.skip_component(
            name, name in changing_result or _is_unmodelled(case, name), f"mpc.{name}"
        )


def _is_unmodelled(case: Case, name: str) -> bool:
    """A known extension, or a table of equipment: one whose %column_names% name a bus."""
    columns = (name in case.matrices and case.matrices[name].column_names) or []
    is_equipment = any(map(_NAMES_A_BUS.fullmatch, columns)) and not re.search(_MAPS, name)
    return bool(_UNMODELLED.fullmatch(name) or is_equipment or named_in(name))


def _extension(case: Case, name: str) -> dict[str, list[Any]]:
    """The columns that PowerModels adds to a matrix from mpc.NAME_data."""
    more = case.matrices.get(f"{name}_data")
    if not more or name not in case.matrices or len(more.values) != len(case.matrices[name].values):
        return {}
    return dict(zip(more.column_names or [], more.values.T.tolist(), strict=False))


def _other_costs(case: Case) -> set[str]:
    links = case.matrices.get("dclinecost")
    are_free = links and "dclinecost" not in case.unknown and not links.values[:, 4:].any()
    return {"N", "reserves"} | (set() if are_free else {"dclinecost"})


def _read_curves(source: Source, case: Case) -> None:
    units = next(sheet for sheet in source.sheets if sheet.name == "gen").row_names or []
    if "gencost" in case.unknown:
        raise InputError(f"{source.place}: mpc.gencost is faulty, or set by code that is not run")
    costs = case.matrices["gencost"].values if "gencost" in case.matrices else np.zeros((0, 0))
    if len(costs) not in (len(units) - 1, 2 * len(units) - 2) or costs.shape[1] < 5:
        raise InputError(
            f"{source.place}: system.objective=total needs mpc.gencost, with a row for each unit"
        )
    for number, (unit, row) in enumerate(zip(units[1:], costs.tolist(), strict=False), 1):
        try:
            source.curves[unit] = curve_of(f"{source.place}, mpc.gencost row {number}", row)
        except InputError as error:
            source.errors.append(str(error))
    if costs[:, 1:3].any():
        source.add_unused(source.name, "the start-up and shut-down costs of mpc.gencost")
    if len(costs) >= len(units):
        source.add_unused(source.name, AC_DATA)


def _add_sheet(source: Source, case: Case, name: str, extra: dict[str, list[Any]]) -> None:
    matrix, header = case.matrices[name], COLUMNS[name]
    count, width = matrix.values.shape if matrix.values.size else (0, len(header))
    lines = [f" (line {line})" for line in matrix.lines] if matrix.lines else [""] * count
    where = f"{source.place}, mpc.{name}" + (f", line {matrix.lines[0]}" if matrix.lines else "")
    is_named = name == "ne_branch" and matrix.column_names
    if is_named and count:
        header = matrix.column_names or []
    missing = [] if is_named else [c for c in header[width:] if c not in ("angmin", "angmax")]
    if name == "ne_branch" and width != len(header):
        expected = "its %column_names%" if is_named else "13 as in mpc.branch, then the cost"
        source.errors.append(f"{where}: {width} columns, but expected {len(header)}: {expected}")
    elif missing:
        source.errors.append(f"{where}: no column {', '.join(missing)}")
    header = [*header, *_LATER_COLUMNS.get(name, ()), *[AC_DATA] * width][:width]
    rows = matrix.values.tolist() if count else []
    if name in ("gen", "dcline") and "status" in header:  # MATPOWER asks only for its sign
        for row in rows:
            status = row[header.index("status")]
            row[header.index("status")] = status if math.isnan(status) else float(status > 0)
    if is_named and "rate_a" not in header:
        extra = extra | {"rate_a": [0.0] * count}
    for values in extra.values():
        for row, value in zip(rows, values, strict=False):
            row.append(value)
    given = dict(zip(header, matrix.values.T, strict=False))
    ratings = {c for c in ("rate_b", "rate_c") if c in given and given[c].any()}
    listed_as = dict.fromkeys({*COLUMNS[name], *_LATER_COLUMNS.get(name, ())} - ratings, AC_DATA)
    source.sheets.append(
        Sheet(
            source.place,
            name,
            list(enumerate([[*header, *extra], *rows])),
            source.name,
            has_one_header=True,
            role=_ROLES[name],
            row_names=["", *(f"mpc.{name} row {n}{line}" for n, line in enumerate(lines, 1))],
            listed_as=listed_as | {"cost_per_mwh": "mpc.gencost", "bus_name": "mpc.bus_name"},
        )
    )


def _prices(case: Case) -> Floats | None:
    """Of each unit's first MWh: a polynomial's linear term, or the slope of the first piece."""
    units = len(case.matrices["gen"].values)
    if "gencost" in case.unknown or "gencost" not in case.matrices:
        return None
    costs = case.matrices["gencost"].values[:units]
    if len(costs) != units or costs.shape[1] < 5:
        return None
    costs = np.pad(costs, ((0, 0), (0, 3)))
    terms = np.nan_to_num(costs[:, 3]).clip(0, costs.shape[1] - 4).astype(int)
    linear = np.where(terms >= 2, costs[np.arange(units), 2 + terms], 0)
    with np.errstate(all="ignore"):
        slope = (costs[:, 7] - costs[:, 5]) / (costs[:, 6] - costs[:, 4])
    return np.nan_to_num(np.where(costs[:, 0] == POLYNOMIAL, linear, slope), posinf=0, neginf=0)
