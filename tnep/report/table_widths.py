"""How narrow a table can be on a page, so that its style can fit it to a phone or to paper.

Widths are in em, for the widest common font. They are estimated here because a report has no
script that could measure them.
"""

import math
import unicodedata
from itertools import pairwise

from tnep.report.document import Table

SHORT = 14  # a cell or list item of up to this many letters stays on one line
PADDING = 0.9  # for each column, and once more where text follows a number
BOLD = 1.14
WRAPPED = (7.5, 15)  # a column that wraps needs its longest word, within this range


def pieces(cell: str) -> list[tuple[str, bool]]:
    """Return the items of a list in a cell, each with whether it stays on one line."""
    items = cell.split(", ") if len(cell) > SHORT else [cell]
    items = [f"{item}," for item in items[:-1]] + items[-1:]
    return [(item, len(item.rstrip(",")) <= SHORT) for item in items]


def column_widths(table: Table) -> list[float]:
    widths = []
    for column, (header, *cells) in enumerate(zip(table.header, *table.rows, strict=True)):
        needed = [BOLD * _width(word) for word in header.split()]
        needed += map(_text_width if table.is_text(column) else _width, cells)
        widths.append(round(max(needed, default=0), 1))
    return widths


def table_width(table: Table) -> int:
    columns = range(len(table.header))
    gaps = sum(table.is_text(right) > table.is_text(left) for left, right in pairwise(columns))
    return math.ceil(sum(column_widths(table)) + PADDING * (len(columns) + gaps))


def _text_width(cell: str) -> float:
    def wrapped(item: str) -> float:
        return min(max([WRAPPED[0], *map(_width, item.split())]), WRAPPED[1])

    return max(_width(item) if is_whole else wrapped(item) for item, is_whole in pieces(cell))


def _width(text: str) -> float:
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in " .,:;()[]-/!'ijlIft":
        return 0.4
    if letter in "%@&MWmw…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.64 if letter.isdigit() or letter.islower() else 0.8
