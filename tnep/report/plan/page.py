"""Writes the plan page and the workbook."""

from pathlib import Path

from tnep.io.workbook import Worksheet, plan_sheet, write_workbook
from tnep.report.document import Facts, Heading, Notice, Paragraph
from tnep.report.figure_style import FigureStyle
from tnep.report.plan.answer import Answer
from tnep.report.plan.sections import Part, sections
from tnep.report.plan.tables import DataTable
from tnep.report.render import single_page

PAGE, WORKBOOK = "index.html", "plan.xlsx"


def write_page(answer: Answer, folder: Path) -> None:
    parts, formatter = list(sections(answer)), answer.formatter
    blocks = [formatter.for_page(part) if isinstance(part, DataTable) else part for part in parts]
    with FigureStyle().applied():
        page = single_page(f"Expansion plan: {answer.analysis.system.name}", blocks)

    texts, section = [], ""
    for part in parts:
        section = part.text if isinstance(part, Heading) else section
        texts += [[section, text] for text in _sentences(part)]
    sheets = [
        Worksheet("summary", ["Section", "Text"], texts),
        plan_sheet(answer.analysis.plan_rows),
    ]
    sheets += [formatter.for_workbook(part) for part in parts if isinstance(part, DataTable)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
    write_workbook(folder / WORKBOOK, sheets)


def _sentences(part: Part) -> list[str]:
    """Return what the workbook's summary says for a part of the page."""
    match part:
        case Paragraph():
            return [part.text]
        case Notice():
            return [f"{part.title}: {item}" for item in part.items]
        case DataTable():
            return [f"{part.name}: {part.caption}"]
        case Facts():
            return [": ".join(fact) for fact in part.items]
    return []
