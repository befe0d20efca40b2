"""Rows that give one load, unit or circuit twice, told apart by a column that is not read.

Such rows are usually its values in two years, seasons or cases. Adding them up would be wrong.
"""

from collections import defaultdict
from collections.abc import Iterator

from tnep.io.columns import CORRIDORS, GENERATORS, LINKS, LOADS
from tnep.io.layout import descriptions
from tnep.io.layout.cells import looks_numeric, year_in
from tnep.io.layout.tables import Row, Table
from tnep.io.source import Cell, Leftover, name_key
from tnep.io.units import mentions
from tnep.io.unmodelled import SEASON

_CASE = rf"{SEASON}|(high|low|base|peak|light|min|max|normal|emergency|day|night|20[2-9]\d)\b"
_SIZES = ("demand_mw", "max_mw", "min_mw", "capacity_mw", "cost_per_mwh")


def twin_rows(table: Table) -> Iterator[Leftover]:
    header = table.header
    if header.sheet.role or header.schema not in (LOADS, GENERATORS, CORRIDORS, LINKS):
        return
    groups = _groups(table) if table.unread else []
    result = f"the rows are {'in parallel' if header.schema is CORRIDORS else 'added up'}"
    for position, name in table.unread.items():
        for rows in groups:
            if _tells_apart(name, rows, [row.cell(position) for row in rows]):
                other = next(r for r in rows if r.cell(position) != rows[0].cell(position))
                harm = (
                    f"{rows[0].place()} and {other.name}: they may be two versions of one row, as "
                    f"column {name} tells them apart and is not read; keep one, or give each a "
                    "name of its own in a column name"
                )
                yield Leftover(header.sheet.owner, name, harm, table=header.name, if_ignored=result)
                break


def _groups(table: Table) -> list[list[Row]]:
    """Rows in use that are at one place and have no different names."""
    identifiers = [
        position
        for position, name in table.unread.items()
        if mentions(descriptions.IDENTIFIER, name) and not _are_cases(table.cells(position))
    ]
    groups = defaultdict(list)
    for row in (row for row in table.rows if row["status"] != 0):
        names = row.get("name"), row.get("generator"), *map(row.cell, identifiers)
        site = frozenset(row.get(column) for column in ("bus", "from_bus", "to_bus"))
        design = () if any(names) else (row.get("reactance_pu"), row.get("cost"))
        when = row.get("stage"), row.get("profile"), bool(row.get("existing"))
        groups[site, names, design, when].append(row)
    return [rows for rows in groups.values() if len(rows) > 1]


def _are_cases(cells: list[Cell]) -> bool:
    return all(isinstance(cell, str) and mentions(_CASE, cell) for cell in cells)


def _tells_apart(name: str, rows: list[Row], cells: list[Cell]) -> bool:
    if len(set(map(name_key, cells))) == 1 or mentions(descriptions.PROPERTY, name):
        return False
    if _are_cases(cells) and not any(map(looks_numeric, cells)):
        return True
    if mentions(f"{descriptions.IDENTIFIER}|{descriptions.REMARK}|{descriptions.KIND}", name):
        return False
    if len({tuple(map(row.get, _SIZES)) for row in rows}) == 1:
        return True
    # Units have many more properties than can be listed.
    is_measured = rows[0].table.header.schema is GENERATORS and not all(map(year_in, cells))
    is_measured &= all(cell == "" or looks_numeric(cell) for cell in cells)
    return not is_measured and not mentions(descriptions.PLACE, name)
