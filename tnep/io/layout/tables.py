"""A table's cells, read against its schema."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tnep.io.layout.body import body
from tnep.io.layout.cells import (
    DASHES,
    NumberReader,
    looks_numeric,
    read_pair,
    read_status,
    read_text,
)
from tnep.io.layout.headers import Header, Match
from tnep.io.schema import Column
from tnep.io.source import Cell
from tnep.io.units import plain
from tnep.model.errors import InputError


class Row(dict[str, Any]):
    """Values by column. A faulty cell is None, and a column that is absent has its default."""

    __slots__ = ("index", "table")

    def __init__(self, table: "Table", index: int) -> None:
        self.table, self.index = table, index

    def __missing__(self, column: str) -> Any:
        return self.table.defaults[column]

    @property
    def name(self) -> str:
        sheet = self.table.header.sheet
        return sheet.row_name(sheet.rows[self.index][0])

    def place(self, column: str | None = None) -> str:
        where, headers = f"{self.table.source}, {self.name}", self.table.headers
        if column in ("from_bus", "to_bus") and "ends" in headers:
            column = "ends"
        return f"{where}, column {headers.get(column, column)}" if column else where


@dataclass(eq=False)
class Table:
    header: Header
    headers: dict[str, str] = field(default_factory=dict)  # the user's name for each column
    units: dict[str, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    faults: dict[str | None, list[str]] = field(default_factory=dict)  # by column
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

    def take(self, column: str) -> bool:
        """Use a column that is read on demand, if it is there. Its faults then count."""
        self.used |= {column} & set(self.headers)
        return column in self.headers

    def take_if_sound(self, *columns: str) -> bool:
        """The same for what no result depends on."""
        sound = all(column in self.headers and column not in self.faults for column in columns)
        return sound and all(map(self.take, columns))

    def is_headed(self, column: str, name: str) -> bool:
        return plain(self.headers.get(column, "")).startswith(plain(name))

    def used_faults(self) -> list[str]:
        return [f for name, own in self.faults.items() if name in {None, *self.used} for f in own]

    def add_fault(self, column: str | None, fault: str) -> None:
        self.faults.setdefault(column, []).append(fault)


def read_table(header: Header, headers: list[Header], decimal: str | None) -> Table:
    table, sheet = Table(header), header.sheet
    for position, column, _, _ in header.matches:
        name = str(header.cells[position])
        if column.name in table.headers:
            both = f"columns {table.headers[column.name]} and {name} both mean {column.name}"
            way_out = f"keep one, or choose with system.columns.{column.name}"
            table.add_fault(column.name, f"{header.place}: {both}; {way_out}")
        table.headers.setdefault(column.name, name)
        table.used |= set() if column.on_demand else {column.name}

    data = list(body(header, headers))
    units = [match.unit for match in header.matches]
    if data and not sheet.role and _is_units_row(header.matches, data[0][1]):
        table.units_index, stated = data.pop(0)
        units = [_unit(table, *pair) for pair in zip(header.matches, stated, strict=True)]
    table.units = {m.column.name: unit for m, unit in zip(header.matches, units, strict=True)}
    table.rows = [Row(table, index) for index, _ in data]
    numeric = [p for p, m in enumerate(header.matches) if m.column.kind in _NUMERIC]
    # Columns that may stay unused have no say in the decimal mark, unless nothing else has.
    main = [place for place in numeric if not header.matches[place].column.on_demand]
    numbers = NumberReader((cells[p] for _, cells in data for p in main), sheet.separator, decimal)
    for place, match in enumerate(header.matches):
        _read_column(
            table, match.column, units[place], [cells[place] for _, cells in data], numbers
        )
    if sheet.separator == ",":
        width = len(header.cells)
        for row in table.rows:
            if any(map(looks_numeric, sheet.rows[row.index][1][width:])):
                fault = "more values than column names; is a decimal comma splitting a number?"
                table.add_fault(None, f"{row.place()}: {fault}")
    return table


_NUMERIC = ("count", "number", "money")


def _unit(table: Table, match: Match, below: Cell) -> str:
    """That of the header or of the row below it, which must not differ."""
    stated = "" if below in DASHES else str(below).strip("()[] ")
    if match.column.kind in _NUMERIC and stated and plain(match.unit) not in ("", plain(stated)):
        fault = f"{match.column.name} is in {match.unit!r} here, and in {stated!r} below"
        table.add_fault(match.column.name, f"{table.header.place}: {fault}")
    return stated or match.unit


def _is_units_row(matches: list[Match], cells: list[Cell]) -> bool:
    pairs = [(match.column, str(cell)) for match, cell in zip(matches, cells, strict=True)]
    has_unit = any(plain(cell) in column.units for column, cell in pairs)
    labels = [cell for column, cell in pairs if column.kind in ("label", "pair")]
    bracketed = all(re.fullmatch(r"|-|[(\[].*[)\]]", cell) for cell in labels)
    return not any(map(looks_numeric, cells)) and (has_unit or bracketed)


def _read_column(
    table: Table, column: Column, unit: str, cells: list[Cell], numbers: NumberReader
) -> None:
    factor = column.units.get(plain(unit)) if plain(unit) and column.units else 1.0
    if factor is None or (column.units and "/" in unit):
        units = " or ".join(column.units)
        fault = f"{table.header.place}: {column.name} is in {unit!r}; give it in {units}"
        table.add_fault(column.name, fault)
        factor = None
    known: dict[Cell, Any] = {}  # a long table repeats most of its cells
    for row, cell in zip(table.rows, cells, strict=True):
        if (value := known.get(cell)) is None and factor is not None:
            try:
                value = known[cell] = _value(column, cell, factor, numbers)
            except InputError as error:
                table.add_fault(column.name, f"{row.place(column.name)}: {error}")
        if column.kind == "pair":
            row["from_bus"], row["to_bus"] = value or (None, None)
        else:
            row[column.name] = value


def _value(column: Column, cell: Cell, factor: float, numbers: NumberReader) -> Any:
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
            return read_status(cell)
    value = numbers.read(cell) * factor
    if fault := column.fault(value):
        raise InputError(fault)
    return int(value) if column.kind == "count" else value
