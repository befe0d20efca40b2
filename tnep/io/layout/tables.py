"""Reads a table's cells into values, according to its schema."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

from tnep.io.cells import (
    CANDIDATE,
    DASHES,
    NumberReader,
    looks_numeric,
    read_pair,
    read_status,
    read_text,
)
from tnep.io.columns import CORRIDORS
from tnep.io.layout.amounts import without_units
from tnep.io.layout.data_rows import data_rows
from tnep.io.layout.headers import Header, Match, setting_text
from tnep.io.layout.totals import without_totals
from tnep.io.schema import Column
from tnep.io.source import Cell
from tnep.io.units import plain
from tnep.model.errors import InputError


class Row(dict[str, Any]):
    """Values by column. A cell with an error is None, and an absent column has its default."""

    __slots__ = ("index", "table")

    def __init__(self, table: "InputTable", index: int) -> None:
        self.table, self.index = table, index

    def __missing__(self, column: str) -> Any:
        return self.table.defaults[column]

    @property
    def name(self) -> str:
        sheet = self.table.header.sheet
        return sheet.row_name(sheet.rows[self.index][0])

    def cell(self, position: int) -> Cell:
        cells = self.table.header.sheet.rows[self.index][1]
        return cells[position] if position < len(cells) else ""

    def location(self, column: str | None = None) -> str:
        where, headers = f"{self.table.source}, {self.name}", self.table.headers
        if column in ("from_bus", "to_bus") and "ends" in headers:
            column = "ends"
        return f"{where}, column {headers.get(column, column)}" if column else where


@dataclass(eq=False)
class InputTable:
    header: Header
    headers: dict[str, str] = field(default_factory=dict)  # the user's name for each column
    units: dict[str, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    errors: dict[str | None, list[str]] = field(default_factory=dict)  # by column
    used: set[str] = field(default_factory=set)
    units_index: int | None = None

    @property
    def source(self) -> str:
        return self.header.sheet.source

    @cached_property
    def defaults(self) -> dict[str, float | None]:
        return {column.name: column.default for column in self.header.schema.columns}

    @cached_property
    def sites(self) -> set[frozenset[object]]:
        """The buses, or pairs of buses, that its rows are about."""
        keys = ("bus", "stage") if "bus" in self.headers else ("from_bus", "to_bus")
        return {frozenset(row.get(key) for key in keys) for row in self.rows}

    @cached_property
    def unread(self) -> dict[int, str]:
        """The headers that match no known column, by position, apart from a reader's AC data."""
        known = self.header.sheet.listed_as
        return {p: name for p, name in self.header.unmatched.items() if name not in known}

    @cached_property
    def nameless(self) -> list[int]:
        """The positions that have cells but no header."""
        header = self.header
        widest = max((len(header.sheet.rows[row.index][1]) for row in self.rows), default=0)
        return [
            position
            for position in range(header.span.start, min(header.span.stop, widest))
            if header.cells[position : position + 1] in ([], [""])
            and any(cell != "" for cell in self.cells(position))
        ]

    def cells(self, position: int) -> list[Cell]:
        return [row.cell(position) for row in self.rows]

    def take(self, column: str) -> bool:
        """Mark an on-demand column as used, so that its errors count. Return whether it exists."""
        self.used |= {column} & set(self.headers)
        return column in self.headers

    def take_if_valid(self, *columns: str) -> bool:
        """Use these columns only if they have no errors. No result may depend on them."""
        valid = all(column in self.headers and column not in self.errors for column in columns)
        return valid and all(map(self.take, columns))

    def is_headed(self, column: str, name: str) -> bool:
        return plain(self.headers.get(column, "")).startswith(plain(name))

    def errors_in_use(self) -> list[str]:
        return [
            f for name, errors in self.errors.items() if name in {None, *self.used} for f in errors
        ]

    def add_error(self, column: str | None, message: str) -> None:
        self.errors.setdefault(column, []).append(message)


def read_table(header: Header, headers: list[Header], decimal: str | None) -> InputTable:
    table, sheet = InputTable(header), header.sheet
    for position, column, _, _ in header.matches:
        name = str(header.cells[position])
        if column.name in table.headers:
            both = f"columns {table.headers[column.name]} and {name} both mean {column.name}"
            remedy = f"keep one, or choose with system.columns.{column.name}"
            table.add_error(column.name, f"{header.location}: {both}; {remedy}")
        table.headers.setdefault(column.name, name)
        table.used |= set() if column.on_demand else {column.name}

    data = list(data_rows(header, headers))
    units = [match.unit for match in header.matches]
    if data and not sheet.role and _is_units_row(header.matches, data[0][1]):
        table.units_index, stated = data.pop(0)
        units = [_unit(table, *pair) for pair in zip(header.matches, stated, strict=True)]
    table.units = {m.column.name: unit for m, unit in zip(header.matches, units, strict=True)}
    data, doubtful = (data, []) if sheet.role else without_totals(header, data)
    table.rows = [Row(table, index) for index, _ in data]
    for index in doubtful:
        message = "this may be a row of totals; remove it, or else rename it or move it up"
        table.add_error(None, f"{Row(table, index).location()}: {message}")
    columns = [
        (match.column, _bare_cells(table, match.column, [cells[index] for _, cells in data]))
        for index, match in enumerate(header.matches)
    ]
    # Columns that may stay unused have no say in the decimal mark, unless nothing else has.
    main = [cells for column, cells in columns if column.kind in _NUMERIC and not column.on_demand]
    numbers = NumberReader(chain.from_iterable(main), sheet.separator, decimal)
    for column, cells in columns:
        _read_column(table, column, table.units[column.name], cells, numbers)
    if sheet.separator == ",":
        width = len(header.cells)
        for row in table.rows:
            if any(map(looks_numeric, sheet.rows[row.index][1][width : header.span.stop])):
                message = "more values than column names; is a decimal comma splitting a number?"
                table.add_error(None, f"{row.location()}: {message}")
    return table


_NUMERIC = ("count", "number", "money")


def _bare_cells(table: InputTable, column: Column, cells: list[Cell]) -> list[Cell]:
    """Return the cells without any unit that they carry, which becomes the column's."""
    if column.kind in _NUMERIC and not table.header.sheet.role:
        try:
            table.units[column.name], cells = without_units(column, table.units[column.name], cells)
        except InputError as error:
            location = f"{table.header.location}, column {table.headers[column.name]}"
            table.add_error(column.name, f"{location}: {error}")
            return [1.0] * len(cells)  # so that no cell adds another error
    return cells


def _unit(table: InputTable, match: Match, below: Cell) -> str:
    """Return the unit in the header or in the row below it. The two must not differ."""
    stated = "" if below in DASHES else str(below).strip("()[] ")
    if match.column.kind in _NUMERIC and stated and plain(match.unit) not in ("", plain(stated)):
        message = f"{match.column.name} is in {match.unit!r} here, and in {stated!r} below"
        table.add_error(match.column.name, f"{table.header.location}: {message}")
    return stated or match.unit


def _is_units_row(matches: list[Match], cells: list[Cell]) -> bool:
    pairs = [(match.column, str(cell)) for match, cell in zip(matches, cells, strict=True)]
    has_unit = any(plain(cell) in column.units for column, cell in pairs)
    labels = [cell for column, cell in pairs if column.kind in ("label", "pair")]
    bracketed = all(re.fullmatch(r"|-|[(\[].*[)\]]", cell) for cell in labels)
    return not any(map(looks_numeric, cells)) and (has_unit or bracketed)


def _read_column(
    table: InputTable, column: Column, unit: str, cells: list[Cell], numbers: NumberReader
) -> None:
    factor = column.units.get(plain(unit)) if plain(unit) and column.units else 1.0
    if factor is None or (column.units and "/" in unit):
        units = " or ".join(column.units)
        message = f"{table.header.location}: {column.name} is in {unit!r}; give it in {units}"
        table.add_error(column.name, message)
        factor = None
    known: dict[Cell, Any] = {}  # a long table repeats most of its cells
    for row, cell in zip(table.rows, cells, strict=True):
        if (value := known.get(cell)) is None and factor is not None:
            try:
                value = known[cell] = _value(table, column, cell, factor, numbers)
            except InputError as error:
                table.add_error(column.name, f"{row.location(column.name)}: {error}")
        if column.kind == "pair":
            row["from_bus"], row["to_bus"] = value or (None, None)
        else:
            row[column.name] = value


def _value(
    table: InputTable, column: Column, cell: Cell, factor: float, numbers: NumberReader
) -> Any:
    is_needed = column.required or column.full
    if cell == "" and is_needed:
        raise InputError("the cell is empty")
    if cell in DASHES and column.kind in _NUMERIC and (is_needed or column.kind == "money"):
        cell = 0.0
    elif cell == "" or (cell in DASHES and not is_needed):
        return column.default
    match column.kind:
        case "label":
            return numbers.read_label(cell)
        case "pair":
            return [numbers.read_label(end) for end in read_pair(cell)]
        case "text":
            return read_text(cell)
        case "status":
            return _status(table, cell)
    value = numbers.read(cell) * factor
    if message := column.error_in(value):
        raise InputError(message)
    return int(value) if column.kind == "count" else value


def _status(table: InputTable, cell: Cell) -> float | str:
    remedy = f"{setting_text('ignore', table.headers['status'])} would put every row in service"
    try:
        status = read_status(cell)
    except InputError as error:
        words = ", or existing or candidate; stage_limits can force a candidate into the plan"
        raise InputError(f"{error}{words * (table.header.schema is CORRIDORS)}. {remedy}") from None
    if status == CANDIDATE and table.header.schema is not CORRIDORS:
        message = f"{cell!r} makes it a candidate, and tnep plans only AC circuits; write 1 or 0"
        raise InputError(f"{message}. {remedy}")
    return status
