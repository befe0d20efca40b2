"""Recognises rows of totals that fill all their columns, and so could pass for data."""

import math
from itertools import accumulate

from tnep.io.cells import looks_numeric, number_in
from tnep.io.columns import BUSES, CORRIDORS, TOTALS
from tnep.io.layout.headers import Header
from tnep.io.source import Cell
from tnep.io.units import POWER, mentions, plain

DataRow = tuple[int, list[Cell]]  # its index in the sheet, and its cells under the header's columns
ROUNDING = 5e-3
_TOTAL = rf"(sub|grand)?({'|'.join(TOTALS)})\b"


def without_totals(header: Header, data: list[DataRow]) -> tuple[list[DataRow], list[int]]:
    """Return the rows of data, and the indices of those that may be totals after all."""
    kept: list[DataRow] = []
    doubtful, start = [], 0
    for index, cells in data:
        label = _label(header, index)
        if label is None or (header.schema is BUSES and _is_bus(header, index, label)):
            kept.append((index, cells))
        elif _sums_up(cells, kept, ROUNDING) or _sums_up(cells, kept[start:], ROUNDING):
            start = len(kept)
        else:
            kept.append((index, cells))
            is_plain = mentions(f"^(sub |grand )?{_TOTAL}$", label)
            is_likely = is_plain or _is_subtotal(header, cells, kept[start:-1])
            doubtful += [index] * (is_likely and not _is_bus(header, index, label))
    # Buses, reactance and rating do not all add up by chance.
    is_open = header.schema is CORRIDORS and len(kept) > 2
    if is_open and sum(map(looks_numeric, kept[-1][1])) > 3 and _sums_up(kept[-1][1], kept[:-1], 0):
        doubtful.append(kept[-1][0])
    return kept, doubtful


def _label(header: Header, index: int) -> str | None:
    """Return the cell that calls the row a total, if that is its first cell or its name."""
    cells = header.sheet.rows[index][1]
    first = next((cell for cell in cells[header.span.start :] if cell != ""), "")
    names = [m.position for m in header.matches if m.column.name in ("name", "generator", "bus")]
    for cell in (first, *(cells[position] for position in names if position < len(cells))):
        if isinstance(cell, str) and cell[:1].isalpha() and mentions(_TOTAL, cell):
            return cell
    return None


def _is_bus(header: Header, index: int, label: str) -> bool:
    """Whether the label is in a bus column. The bus table then tells if it is a bus."""
    cells = header.sheet.rows[index][1]
    keys = (m.position for m in header.matches if m.column.kind == "label")
    return any(plain(str(cells[key])) == plain(label) for key in keys if key < len(cells))


def _is_subtotal(header: Header, cells: list[Cell], rows: list[DataRow]) -> bool:
    """Whether the row's power is the sum of that of the last few rows."""
    powers = (
        p for p, m in enumerate(header.matches) if m.column.required and m.column.units == POWER
    )
    column = next(powers, 0)
    sums = accumulate(number_in(other[column]) or 0 for _, other in reversed(rows))
    return any(math.isclose(mw, number_in(cells[column]) or 0, rel_tol=ROUNDING) for mw in sums)


def _sums_up(cells: list[Cell], rows: list[DataRow], rounding: float) -> bool:
    columns = [column for column, cell in enumerate(cells) if looks_numeric(cell)]
    return bool(columns and rows) and all(
        math.isclose(
            number_in(cells[column]) or 0,
            sum(number_in(other[column]) or 0 for _, other in rows),
            rel_tol=rounding or 1e-9,
        )
        for column in columns
    )
