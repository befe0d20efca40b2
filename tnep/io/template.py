"""Writes a small system for users to overwrite, with a guide to the columns."""

from pathlib import Path

from tnep.io.columns import SYSTEM_TABLES
from tnep.io.plans import csv_text
from tnep.io.readers.files import WORKBOOK_SUFFIXES
from tnep.io.readers.folder import GUIDE, GUIDE_HEADER
from tnep.io.schema import Schema
from tnep.io.workbook import Worksheet, write_workbook
from tnep.model.errors import InputError

_UNIT_NAMES = {"mw": "MW", "pu": "p.u.", "deg": "degrees"}
EXAMPLE: dict[str, list[list[object]]] = {
    "buses": [
        ["bus", "demand_mw", "gen_max_mw"],
        ["Dam", 0, 400],
        ["Port", 60, 50],
        ["City", 240, 0],
    ],
    "corridors": [
        ["from_bus", "to_bus", "existing", "max_new", "reactance_pu", "capacity_mw", "cost"],
        ["Dam", "Port", 1, 2, 0.2, 100, 20],
        ["Port", "City", 1, 2, 0.2, 100, 20],
        ["Dam", "City", 0, 3, 0.3, 100, 35],
    ],
}


def column_guide(schema: Schema) -> str:
    """Return a schema's columns as the Markdown table that the manual shows."""
    lines = ["| Column | Meaning | Unit | If absent | Also read as |", "|---|---|---|---|---|"]
    for column in schema.columns:
        default = "" if column.default is None else f"{column.default:g}"
        absent = "required" if column.required else column.absent or default
        if column.name in schema.one_of:
            absent = f"one of {' and '.join(schema.one_of)}"
        unit = next(iter(column.units), "")
        unit = _UNIT_NAMES.get(unit, unit)
        aliases = ", ".join(
            [*column.aliases.split(), *(f"({name})" for name in column.loose.split())]
        )
        lines.append(f"| `{column.name}` | {column.meaning} | {unit} | {absent} | {aliases} |")
    return "\n".join(lines)


def write_template(path: Path) -> None:
    """Write a folder of CSV tables or, if `path` ends in .xlsx, a workbook."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{path}: exists already; name a new folder or workbook")
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        _write_workbook(path)
        return
    path.mkdir(exist_ok=True)
    for name, (header, *rows) in EXAMPLE.items():
        (path / f"{name}.csv").write_text(csv_text(list(map(str, header)), rows), encoding="utf-8")
    guide = ["# Columns", "Replace the example rows. Only buses and corridors are needed."]
    guide += [f"## {schema.name}.csv\n\n{column_guide(schema)}" for schema in SYSTEM_TABLES]
    (path / GUIDE).write_text("\n\n".join(guide) + "\n", encoding="utf-8")


def _write_workbook(path: Path) -> None:
    guide: list[list[object]] = [list(GUIDE_HEADER)]
    for schema in SYSTEM_TABLES:
        guide += [
            [schema.name, c.name, c.meaning, "yes" if c.required else "no"] for c in schema.columns
        ]
    tables = {**EXAMPLE, "guide": guide}
    write_workbook(
        path, (Worksheet(name, list(map(str, t[0])), t[1:]) for name, t in tables.items())
    )
