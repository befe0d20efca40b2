"""Separates the data below a header from titles, totals and remarks."""

import re
from collections.abc import Iterator

from tnep.io.cells import DASHES, looks_numeric
from tnep.io.columns import TOTALS
from tnep.io.layout.headers import Header
from tnep.io.source import Cell
from tnep.io.units import plain

_KEYS = ("bus", "from_bus", "ends", "stage")


def data_rows(header: Header, headers: list[Header]) -> Iterator[tuple[int, list[Cell]]]:
    """Yield each data row's index and its cells in the known columns, down to the next table."""
    sheet, positions = header.sheet, [match.position for match in header.matches]
    names = [match.column.name for match in header.matches]
    key = next((names.index(name) for name in _KEYS if name in names), 0)
    ends = [column for column, name in enumerate(names) if name in ("from_bus", "to_bus")]
    needed = max(2, sum(match.column.required or match.column.full for match in header.matches))
    later = [
        other.index
        for other in headers
        if other.sheet is sheet
        and other.index > header.index
        and (not other.missing or other.year_columns)
        and max(other.span.start, header.span.start) < min(other.span.stop, header.span.stop)
    ]
    end = min(later, default=len(sheet.rows))

    def cells_of(index: int) -> list[Cell]:
        row = sheet.rows[index][1] if index < end else []
        return [row[position] if position < len(row) else "" for position in positions]

    previous, count, numbered = sheet.rows[header.index][0], 0, True
    for index in range(header.index + 1, end):
        number, cells = sheet.rows[index][0], cells_of(index)
        filled = [cell for cell in cells if cell != ""]
        if not filled:
            continue
        is_whole = len(filled) == len(cells) > 2 and looks_numeric(cells[key])
        if not sheet.has_one_header and not is_whole:
            after_gap = count > 0 and number > previous + 1
            is_open = any(cells[column] == "" for column in ends)
            if (is_open or "ends" in names) and any(plain(str(c)) in TOTALS for c in filled):
                continue
            if _is_remark(filled, cells[key], needed, numbered and count > 0, after_gap):
                continue
            if after_gap and not any(map(_is_value, filled)):
                below = cells_of(index + 1)
                if len(filled) >= needed or sum(cell != "" for cell in below) < needed:
                    return  # the header of some other table
                continue  # a heading within this one
        previous, count = number, count + 1
        if numbered and not is_whole:
            numbered = looks_numeric(cells[key]) or not any(map(looks_numeric, filled))
        yield index, cells


def _is_value(cell: Cell) -> bool:
    return looks_numeric(cell) or cell in DASHES or str(cell).startswith("#")


def _is_remark(filled: list[Cell], key: Cell, needed: int, numbered: bool, after_gap: bool) -> bool:
    """Whether a row is a lone text or a label with one value, and cannot be mistyped data."""
    if len(filled) == 1 and not looks_numeric(filled[0]):
        return len(re.findall(r"[;,\t|] *-?[0-9]", str(filled[0]))) < 2  # else badly separated
    if len(filled) > 2 or _is_value(key) or not any(map(looks_numeric, filled)):
        return False
    is_short = len(filled) < needed
    return str(key).endswith((":", "=")) or (is_short and (after_gap or (numbered and key != "")))
