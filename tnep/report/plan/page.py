"""Writes index.html and plan.xlsx."""

from pathlib import Path

from tnep.io.workbook import Worksheet, plan_sheet, write_workbook
from tnep.report.document import Block, Facts, Heading, Notice, Paragraph
from tnep.report.look import Look
from tnep.report.plan.answer import Answer
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.sections import sections
from tnep.report.plan.tables import Exhibit, Tables
from tnep.report.render import single_page

PAGE, WORKBOOK = "index.html", "plan.xlsx"


def write_page(why: Explanation, folder: Path) -> None:
    answer = Answer(why)
    parts, tables = list(sections(why, answer)), Tables(why.system, answer.money)
    blocks = [tables.table(part) if isinstance(part, Exhibit) else part for part in parts]
    with Look().applied():
        page = single_page(f"Expansion plan: {why.system.name}", blocks)

    texts, section = [], ""
    for part in parts:
        section = part.text if isinstance(part, Heading) else section
        texts += [[section, text] for text in _sentences(part)]
    sheets = [tables.sheet(part) for part in parts if isinstance(part, Exhibit)]
    summary = Worksheet("summary", ["Section", "Text"], texts)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")
    write_workbook(folder / WORKBOOK, [summary, plan_sheet(why.plan_rows), *sheets])


def _sentences(part: Block | Exhibit) -> list[str]:
    """What the workbook's summary says for a part of the page."""
    match part:
        case Paragraph():
            return [part.text]
        case Notice():
            return [f"{part.title}: {item}" for item in part.items]
        case Exhibit():
            return [f"{part.name}: {part.caption}"]
        case Facts():
            return [": ".join(fact) for fact in part.items]
    return []
