"""Reads the scenarios table, which it finds by the profiles that loads and generators name."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from tnep.io.cells import DASHES, NumberReader, looks_numeric, read_plain_numbers
from tnep.io.columns import BUSES, GENERATORS, LOADS, SCENARIOS, TOTALS
from tnep.io.layout.discovery import Layout
from tnep.io.layout.headers import Header, Match
from tnep.io.layout.roles import GUESSED, NAMED
from tnep.io.layout.tables import InputTable, Row
from tnep.io.schema import ALIAS, Column
from tnep.io.size_limits import MAX_MAGNITUDE, refuse_too_many_scenarios
from tnep.io.source import Cell, Profiles, Source, name_key
from tnep.io.units import plain
from tnep.model.arrays import Floats, Label
from tnep.model.errors import MAX_ERRORS_SHOWN, InputError, refuse

_NO_UNITS = ("", "pu", "h", "hours")
_HOURS = ("", "h", "hr", "hrs", "hours", "horas", "hyear", "hyr", "ha", "hoursyear")
_FACTOR = Column("factor", "number", "")


def read_profiles(source: Source, layout: Layout, buses: int) -> Profiles | None:
    wanted: dict[Label, tuple[Row, str]] = {}
    for row in layout.rows(BUSES, LOADS, GENERATORS):
        for column in ("profile", "min_profile"):
            if row.get(column) is not None:
                wanted.setdefault(row[column], (row, column))
    if wanted:
        header = _find(source, layout, {name_key(name) for name in wanted})
    elif not (header := _hours_alone(source, layout)):
        _refuse_unreferenced_table(source, layout)
        return None
    names = [name_key(cell) for cell in header.cells] if header else []
    for name, (row, column) in wanted.items():
        if names.count(name_key(name)) != 1:
            message = "two columns are named" if name_key(name) in names else "no column is named"
            where = f"in {header.location}" if header else "in a scenarios table"
            source.errors.append(f"{row.location(column)}: {message} {name!r} {where}")
    refuse(source.errors)
    assert header is not None

    indices = _data_rows(header, layout)
    refuse_too_many_scenarios(header.sheet.source, len(indices), buses)
    positions = {name: names.index(name_key(name)) for name in wanted}
    table = _labels(source, header, indices, set(positions.values()))
    layout.tables[SCENARIOS].append(table)
    factors = _factors(source, table, positions)
    stages = [row["stage"] for row in table.rows]
    count: Counter[Label | None] = Counter()
    labels = []
    for row, stage in zip(table.rows, stages, strict=True):
        count[stage] += 1
        counted = count[None] + (0 if stage is None else count[stage])
        labels.append(counted if row["scenario"] is None else row["scenario"])
    if not labels:
        source.errors.append(f"{header.location}: the scenarios table has no rows")
    hours = _hours(source, table) if source.settings.counts_operation else None
    return Profiles(header.sheet.source, labels, stages, factors, hours)


def _hours_alone(source: Source, layout: Layout) -> Header | None:
    """Find a table of hours with no profiles, for the bus table's scenarios or the only one."""
    header = _find(source, layout, {"hours"}) if source.settings.counts_operation else None
    if not header or "hours" not in header.present:
        return None
    is_listed = any(row["scenario"] is not None for row in layout.rows(BUSES))
    return header if is_listed or not header.unmatched else None


def _hours(source: Source, table: InputTable) -> Floats | None:
    header, column = table.header, SCENARIOS.by_name["hours"]
    match = next((match for match in header.matches if match.column is column), None)
    if match is None:
        for name in header.unmatched.values():
            if re.search(column.resembles, name.lower()):
                refusal = f"column {name} may be hours; say so with {header.suggestion('hours')}"
                source.add_unused(header.sheet.owner, name, f"{header.location}: {refusal}")
        return None
    table.take("hours")
    if plain(match.unit) not in _HOURS:
        source.errors.append(f"{header.location}: hours are in {match.unit!r}; give them in hours")
    hours = _factors(source, table, {table.headers["hours"]: match.position}).popitem()[1]
    for row in np.flatnonzero(hours < 0)[: MAX_ERRORS_SHOWN + 1]:
        source.errors.append(f"{table.rows[row].location('hours')}: {hours[row]:g} is negative")
    return hours


def _refuse_unreferenced_table(source: Source, layout: Layout) -> None:
    """Refuse profiles that nothing names, as they were probably forgotten."""
    if any(row["scenario"] is not None for row in layout.rows(BUSES)):
        return
    for sheet in source.sheets:
        hint = layout.finder.hint(sheet, sheet.name)
        has_numbers = any(looks_numeric(cell) for _, cells in sheet.rows[:9] for cell in cells[1:])
        is_free = all(table.header.sheet is not sheet for table in layout.all_tables)
        if hint and hint.role == "scenarios" and hint.rank <= NAMED and has_numbers and is_free:
            refusal = "no bus, load or generator names one of its columns in a profile column"
            source.add_unused(sheet.owner, sheet.name, f"{sheet.source}: {refusal}")


def _find(source: Source, layout: Layout, wanted: set[str]) -> Header | None:
    """Return the first unused row that names the most profiles, in the likeliest sheet."""
    taken = {(t.header.sheet, row.index) for t in layout.all_tables for row in t.rows}
    taken |= {(table.header.sheet, table.header.index) for table in layout.all_tables}
    ranks = {}
    for sheet in source.sheets:
        if not source.ignores_sheet(sheet) and not sheet.role:
            hint = layout.finder.hint(sheet, sheet.name)
            ranks[sheet] = hint.rank if hint and hint.role == "scenarios" else GUESSED
    best, best_count = None, 0
    for sheet in sorted(ranks, key=ranks.__getitem__):
        for index, (_, cells) in enumerate(sheet.rows):
            is_header = index == 0 or not all(map(looks_numeric, cells[1:3]))
            if is_header and (sheet, index) not in taken:
                count = len(wanted & set(map(name_key, cells)))
                if count > best_count or (
                    best is None and ranks[sheet] <= NAMED and len(cells) > 1
                ):
                    span = range(len(cells))
                    matches = layout.finder.matches(SCENARIOS, sheet, index, span)
                    best = Header(
                        sheet, index, span, "scenarios", ranks[sheet], matches, sheet.name
                    )
                    best_count = count
                if best_count == len(wanted):
                    return best
        if ranks[sheet] <= NAMED:
            break
    return best


def _data_rows(header: Header, layout: Layout) -> list[int]:
    """Return the table's row indices. After an empty row, one with no number ends it."""
    sheet = header.sheet
    others = [t.header.index for t in layout.all_tables if t.header.sheet is sheet]
    indices, previous = list[int](), sheet.rows[header.index][0]
    end = min((index for index in others if index > header.index), default=len(sheet.rows))
    for index in range(header.index + 1, end):
        number, cells = sheet.rows[index]
        if any(plain(str(cell)) in TOTALS for cell in cells[:2] if not looks_numeric(cell)):
            continue
        if not sheet.has_one_header and not any(map(looks_numeric, cells)):
            is_units = not indices and all(plain(str(cell)) in _NO_UNITS for cell in cells)
            if is_units or sum(cell != "" for cell in cells) == 1:
                continue
            if indices and number > previous + 1:
                break
        indices.append(index)
        previous = number
    return indices


def _labels(source: Source, header: Header, indices: list[int], profiles: set[int]) -> InputTable:
    known = [match for match in header.matches if match.position not in profiles]
    as_profiles = [Match(position, _FACTOR, "", ALIAS) for position in sorted(profiles)]
    whole = replace(header, matches=known + as_profiles)
    table, numbers = (
        InputTable(whole),
        NumberReader((), header.sheet.separator, source.settings.decimal),
    )
    table.rows = [Row(table, index) for index in indices]
    for position, column, _, _ in known:
        table.headers[column.name] = str(header.cells[position])
        if column.on_demand:
            continue
        table.take(column.name)
        for row, cell in zip(table.rows, table.cells(position), strict=True):
            try:
                row[column.name] = None if cell == "" else numbers.read_label(cell)
            except InputError as error:
                source.errors.append(f"{row.location(column.name)}: {error}")
    return table


def _factors(source: Source, table: InputTable, positions: dict[Label, int]) -> dict[Label, Floats]:
    sheet, decimal, factors = table.header.sheet, source.settings.decimal, {}
    if sheet.separator == ",":
        for row in table.rows:
            if any(map(looks_numeric, sheet.rows[row.index][1][len(table.header.cells) :])):
                source.errors.append(f"{row.location()}: more values than column names")
    numbers = None
    for name, position in positions.items():
        cells = table.cells(position)
        values = None if decimal == "comma" else read_plain_numbers(cells, sheet.separator)
        if values is None or not (np.abs(values) <= MAX_MAGNITUDE).all():
            everything = (cell for p in positions.values() for cell in table.cells(p))
            numbers = numbers or NumberReader(everything, sheet.separator, decimal)
            values = _one_by_one(source, table, str(name), cells, numbers)
        factors[name] = values
    return factors


def _one_by_one(
    source: Source, table: InputTable, name: str, cells: list[Cell], numbers: NumberReader
) -> Floats:
    known: dict[Cell, float] = dict.fromkeys(DASHES, 0.0)
    for row, cell in zip(table.rows, cells, strict=True):
        if cell not in known and len(source.errors) <= MAX_ERRORS_SHOWN:
            try:
                if cell == "":
                    raise InputError("the cell is empty")
                if message := _FACTOR.error_in(number := numbers.read(cell)):
                    raise InputError(message)
                known[cell] = number
            except InputError as error:
                source.errors.append(f"{row.location()}, column {name}: {error}")
    return np.array([known.get(cell, np.nan) for cell in cells])
