"""Finds tables in sheets by their headers, and reads their cells against the schema."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tnep.io.cells import NumberReader, looks_numeric, read_label
from tnep.io.schema import CORRIDORS, STAGE_LIMITS, STAGES, TOTALS, Column, Schema, plain
from tnep.io.sheets import Cell, Sheet
from tnep.model.errors import InputError


@dataclass
class Table:
    """Rows of values by column name. A faulty cell is None; `ROW` holds the row's number."""

    source: str
    headers: dict[str, str]  # the user's name for each column that is present
    rows: list[dict[str, Any]] = field(default_factory=list)

    def place(self, row: dict[str, Any], column: str | None = None) -> str:
        where = f"{self.source}, {row[ROW]}"
        return f"{where}, column {self.headers.get(column, column)}" if column else where


ROW = "row"


@dataclass(frozen=True)
class Header:
    schema: Schema
    sheet: Sheet
    index: int  # into `sheet.rows`
    matches: list[tuple[int, Column, str]]  # position, column and unit

    @property
    def present(self) -> set[str]:
        return {column.name for _, column, _ in self.matches}

    @property
    def place(self) -> str:
        return f"{self.sheet.source}, row {self.sheet.rows[self.index][0]}"


def find_headers(sheet: Sheet, schemas: tuple[Schema, ...]) -> Iterator[Header]:
    """Every row that names two or more columns of a table."""
    for index, (_, cells) in enumerate(sheet.rows):
        words = [
            (position, cell)
            for position, cell in enumerate(cells)
            if isinstance(cell, str) and cell[:1].isalpha() and len(cell) < 100
        ]
        if len(words) < 2:
            continue
        found = []
        for schema in schemas:
            matches = [
                (position, *match) for position, cell in words if (match := schema.match(cell))
            ]
            if len(matches) >= 2:
                found.append(Header(schema, sheet, index, matches))
        for header in found:
            # The small tables share their column names with the large ones.
            borrowed = any(
                (header.schema is STAGES and other.schema is not STAGES)
                or (header.schema is STAGE_LIMITS and {"reactance_pu", "cost"} & other.present)
                or (header.schema is CORRIDORS and "stage" in other.present - header.present
                    and other.schema is STAGE_LIMITS and header.present <= other.present)
                for other in found
            )  # fmt: skip
            if not borrowed:
                yield header


def choose_header(
    schema: Schema, headers: list[Header], optional: frozenset[str] = frozenset()
) -> Header | None:
    """The one header of this table. `optional` columns are supplied in some other way."""
    own = [header for header in headers if header.schema is schema]
    own = [header for header in own if schema.is_named(header.sheet.name)] or own
    complete = [header for header in own if not schema.missing(header.present | optional)]
    if len(complete) > 1:
        raise InputError(
            f"{complete[1].place}: a second {schema.name} table, after the one in "
            f"{complete[0].place}; keep one, or give it a sheet or file named {schema.name}"
        )
    if complete:
        return complete[0]
    if not own:
        return None
    nearest = max(own, key=lambda header: len(header.present))
    if schema in (STAGES, STAGE_LIMITS) and not schema.is_named(nearest.sheet.name):
        return None  # some other table
    missing = ", ".join(schema.missing(nearest.present | optional))
    raise InputError(f"{nearest.place}: the {schema.name} table has no column {missing}")


def read_table(
    header: Header, headers: list[Header], decimal: str | None, faults: list[str], notes: list[str]
) -> Table:
    sheet = header.sheet
    names = sheet.rows[header.index][1]
    table = Table(sheet.source, {})
    for position, column, _ in header.matches:
        if column.name in table.headers:
            raise InputError(
                f"{header.place}: columns {table.headers[column.name]} and {names[position]} "
                f"both mean {column.name}; keep one"
            )
        table.headers[column.name] = str(names[position])

    body = list(_body(header, headers, faults, notes))
    units = [unit for _, _, unit in header.matches]
    if body and _is_units_row(header, body[0][1]):
        units = [plain(str(cell)) or unit for cell, unit in zip(body.pop(0)[1], units, strict=True)]
    factors = [
        _unit_factor(header, column, unit)
        for (_, column, _), unit in zip(header.matches, units, strict=True)
    ]
    numeric = [place for place, match in enumerate(header.matches) if match[1].kind != "label"]
    numbers = NumberReader(
        (cells[place] for _, cells in body for place in numeric), sheet.separator, decimal
    )
    defaults = {column.name: column.default for column in header.schema.columns}
    for number, cells in body:
        row: dict[str, Any] = {**defaults, ROW: f"row {number}"}
        for (_, column, _), factor, cell in zip(header.matches, factors, cells, strict=True):
            try:
                row[column.name] = _value(column, cell, factor, numbers)
            except InputError as error:
                row[column.name] = None
                faults.append(f"{table.place(row, column.name)}: {error}")
        table.rows.append(row)
    return table


def _body(
    header: Header, headers: list[Header], faults: list[str], notes: list[str]
) -> Iterator[tuple[int, list[Cell]]]:
    """The cells under the header's columns, down to the next table."""
    sheet, positions = header.sheet, [position for position, _, _ in header.matches]
    next_tables = {
        other.index
        for other in headers
        if other.sheet is sheet and not other.schema.missing(other.present | {"max_new"})
    }
    previous, width = sheet.rows[header.index][0], len(sheet.rows[header.index][1])
    started = False
    for index in range(header.index + 1, len(sheet.rows)):
        number, row = sheet.rows[index]
        cells = [row[position] if position < len(row) else "" for position in positions]
        filled = [cell for cell in cells if cell != ""]
        if not filled:
            continue
        if index in next_tables:
            return
        ends = [
            cell
            for cell, match in zip(cells, header.matches, strict=True)
            if match[1].name.endswith("_bus")
        ]
        if "" in ends and any(plain(str(cell)) in TOTALS for cell in filled):
            continue
        if not any(map(looks_numeric, filled)):
            if len(filled) == 1 and len(re.findall(r"[;,\t|] *-?[0-9]", str(filled[0]))) < 2:
                continue  # a title or a remark
            errors = any(str(cell).startswith("#") for cell in filled)
            if len(filled) > 1 and started and number > previous + 1 and not errors:
                notes.append(
                    f"{sheet.source}: the {header.schema.name} table is taken to end before row "
                    f"{number}, where another starts"
                )
                return
        if sheet.separator == "," and any(map(looks_numeric, row[width:])):
            faults.append(
                f"{sheet.source}, row {number}: more values than column names; "
                "is a decimal comma splitting a number?"
            )
        previous, started = number, True
        yield number, cells


def _is_units_row(header: Header, cells: list[Cell]) -> bool:
    labels = [
        cell for cell, match in zip(cells, header.matches, strict=True) if match[1].kind == "label"
    ]
    has_unit = any(
        plain(str(cell)) in m[1].units for cell, m in zip(cells, header.matches, strict=True)
    )
    bracketed = all(re.fullmatch(r"|-|[(\[].*[)\]]", str(cell)) for cell in labels)
    return not any(map(looks_numeric, cells)) and (has_unit or bracketed)


def _unit_factor(header: Header, column: Column, unit: str) -> float:
    if not unit or not column.units:
        return 1.0
    if unit not in column.units:
        raise InputError(
            f"{header.place}: {column.name} is in {unit!r}; give it in {' or '.join(column.units)}"
        )
    return column.units[unit]


def _value(column: Column, cell: Cell, factor: float, numbers: NumberReader) -> Any:
    if cell == "":
        if column.required:
            raise InputError("the cell is empty")
        return column.default
    if column.kind == "label":
        return read_label(cell)
    value = numbers.read(cell) * factor
    if fault := column.fault(value):
        raise InputError(fault)
    return int(value) if column.kind == "count" else value
