"""Refuses rows that seem to give one load, generator or circuit twice.

Such rows are usually its values in two years, seasons or cases. Adding them up would be wrong.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from tnep.io import descriptions
from tnep.io.cells import looks_numeric, year_in
from tnep.io.columns import CORRIDORS, GENERATORS, LINKS, LOADS
from tnep.io.layout.tables import InputTable, Row
from tnep.io.source import Cell, UnusedInput, name_key
from tnep.io.units import mentions, words
from tnep.io.unmodelled import SEASON

_CASE_VALUE = rf"{SEASON}|(high|low|light|min|max|normal|emergency|day|night|20[2-9]\d)\b"
_CASE_HEADER = r"(case|condition|ambient|temp\w*|weather|block|time|rating (type|id|set))\b"
_ROW_NUMBER = r"^(id|no|nr|num|number|index|idx|row|record( id)?|unnamed \d+|)$"
_SIZES = ("demand_mw", "max_mw", "min_mw", "capacity_mw", "cost_per_mwh")


def duplicate_rows(table: InputTable) -> Iterator[UnusedInput]:
    header = table.header
    if header.sheet.role or header.schema not in (LOADS, GENERATORS, CORRIDORS, LINKS):
        return
    columns = dict(table.unread)
    names = [m.position for m in header.matches if m.column.name in ("name", "generator")]
    row_numbers = [p for p, name in columns.items() if _numbers_rows(name, table.cells(p))]
    identifiers = [
        position
        for position, name in columns.items()
        if mentions(descriptions.IDENTIFIER, name)
        and position not in row_numbers
        and not _are_cases(table, name, table.cells(position))
    ]
    columns |= {position: header.name_at(position) for position in names}
    groups = _groups(table, [*names, *identifiers]) if columns else []
    for position, name in columns.items():
        for rows in groups:
            cells = [row.cell(position) for row in rows]
            if len(set(map(name_key, cells))) == 1:
                continue
            is_case = position in names or _are_cases(table, name, cells)
            if is_case or (not row_numbers and _is_unexplained(name, rows, cells)):
                other = next(row for row in rows if row.cell(position) != cells[0])
                reason = f"column {name} tells them apart and is not read"
                yield _refusal(rows[0], other, name, f"two versions of one row, as {reason}")
                break
    for rows in groups if header.schema is CORRIDORS else ():
        yield from _listed_twice(rows, names, identifiers)


def _refusal(first: Row, second: Row, column: str, suspicion: str) -> UnusedInput:
    header = first.table.header
    refusal = (
        f"{first.location()} and {second.name}: they may be {suspicion}; keep the one that applies "
        "or, if they are two pieces of equipment, give each a name of its own"
    )
    result = f"the rows are {'in parallel' if header.schema is CORRIDORS else 'added up'}"
    return UnusedInput(header.sheet.owner, column, refusal, table=header.name, if_ignored=result)


def _groups(table: InputTable, naming: list[int]) -> list[list[Row]]:
    """Group the rows in use by their buses and name. A season in a name does not count."""
    groups = defaultdict(list)
    for row in (row for row in table.rows if row["status"] != 0):
        names = tuple(_without_season(row.cell(position)) for position in naming)
        site = frozenset(row.get(column) for column in ("bus", "from_bus", "to_bus"))
        design = () if any(names) else (row.get("reactance_pu"), row.get("cost"))
        when = row.get("stage"), row.get("profile"), bool(row.get("existing"))
        groups[site, names, design, when].append(row)
    return [rows for rows in groups.values() if len(rows) > 1]


def _without_season(name: Cell) -> str:
    text = name_key(name)
    return re.sub(SEASON, "", words(text)).strip() if re.search(SEASON, text) else text


def _numbers_rows(header: str, cells: list[Cell]) -> bool:
    is_unique = len(set(cells)) == len(cells) and all(map(looks_numeric, cells))
    return mentions(_ROW_NUMBER, header) and is_unique


def _are_cases(table: InputTable, header: str, cells: list[Cell]) -> bool:
    # Base and peak are kinds of generator too.
    values = _CASE_VALUE + r"|(base|peak)\b" * (table.header.schema is not GENERATORS)
    is_worded = all(not looks_numeric(cell) and mentions(values, str(cell)) for cell in cells)
    is_dated = mentions(descriptions.PROPERTY, header)
    return not is_dated and (is_worded or mentions(_CASE_HEADER, header))


def _is_unexplained(header: str, rows: list[Row], cells: list[Cell]) -> bool:
    if mentions(descriptions.HARMLESS_DIFFERENCE, header):
        return False
    if len({tuple(map(row.get, _SIZES)) for row in rows}) == 1:
        return True
    # Generators have many more properties than can be listed.
    is_measured = rows[0].table.header.schema is GENERATORS and not all(map(year_in, cells))
    is_measured &= all(cell == "" or looks_numeric(cell) for cell in cells)
    return not is_measured and not mentions(descriptions.PLACE, header)


def _listed_twice(
    rows: list[Row], names: list[int], identifiers: list[int]
) -> Iterator[UnusedInput]:
    """Two circuits of one line may share a name, but not a number, and run the same way."""
    first, second = rows[:2]
    header = first.table.header
    is_reversed = first.get("from_bus") != second.get("from_bus")
    numbers = [p for p in identifiers if mentions(r"(id|uid|ckt|cct|circuit)$", header.name_at(p))]
    naming = [p for p in (*numbers, *names * is_reversed) if first.cell(p) != ""]
    is_same = all(first.cell(position) == second.cell(position) for position in first.table.unread)
    if naming and is_same and first.get("existing"):
        column = header.name_at(naming[0])
        yield _refusal(first, second, column, f"one circuit listed twice, with the same {column}")
