"""Tables as an .xlsx workbook, in which text stays text."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tnep.model.plan import Addition, Plan

MAX_COLUMN_WIDTH = 60


class Worksheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    formats: Sequence[str] = ()  # Excel's number format for each column


def plan_sheet(plan: Plan) -> Worksheet:
    """Return a plan as the sheet that `read_plan` looks for."""
    return Worksheet("plan", Addition._fields, plan)


def write_workbook(path: Path, sheets: Iterable[Worksheet]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for name, header, rows, formats in sheets:
        sheet = book.create_sheet(name)
        for row in [header, *rows]:
            sheet.append([_cell_value(value) for value in row])
        for position, cells in enumerate(sheet.columns):
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type = "s"
                    cell.quotePrefix = cell.value.startswith(("=", "+", "-", "@"))
                elif formats:
                    cell.number_format = formats[position]
            lengths = (len(cell.value) for cell in cells if isinstance(cell.value, str))
            width = min(max([10, *lengths]) + 2, MAX_COLUMN_WIDTH)
            sheet.column_dimensions[cells[0].column_letter].width = width
            cells[0].font = Font(bold=True)
        sheet.freeze_panes = "A2"
    book.save(path)


def _cell_value(value: object) -> object:
    """A workbook cannot hold NaN, infinity or control characters."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, str):
        return ILLEGAL_CHARACTERS_RE.sub("\ufffd", value).encode(errors="replace").decode()
    return value
