"""Tables as an .xlsx workbook, in which text stays text."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tnep.model.plan import Addition, Plan

WIDEST_COLUMN = 60


class Worksheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]
    formats: Sequence[str] = ()  # Excel's, by column


def plan_sheet(plan: Plan) -> Worksheet:
    """The one that `read_plan` looks for."""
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
        for place, cells in enumerate(sheet.columns):
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type, cell.quotePrefix = (
                        "s",
                        cell.value.startswith(("=", "+", "-", "@")),
                    )
                elif formats:
                    cell.number_format = formats[place]
            texts = (len(cell.value) for cell in cells if isinstance(cell.value, str))
            width = min(max(10, *texts) + 2, WIDEST_COLUMN)
            sheet.column_dimensions[cells[0].column_letter].width = width
            cells[0].font = Font(bold=True)
        sheet.freeze_panes = "A2"
    book.save(path)


def _cell_value(value: Any) -> Any:
    """A workbook has no place for NaN, infinity or control characters."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "inf"
    if isinstance(value, str):
        return ILLEGAL_CHARACTERS_RE.sub("\ufffd", value).encode(errors="replace").decode()
    return value
