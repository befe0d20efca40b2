"""Refuses titles, headings and footnotes that change the meaning of a table's rows."""

import re
from collections.abc import Iterator

from tnep.io.audit.unmodelled_input import state_of
from tnep.io.cells import looks_numeric
from tnep.io.layout.tables import InputTable
from tnep.io.source import Sheet, UnusedInput
from tnep.io.units import POWER, REACTANCE, mentions
from tnep.io.unmodelled import GONE, NOT_YET, named_in

_STATED = r"(?:\b(?i:in|en|em|units?:)\s+|[(\[_])"
_POWER = re.compile(rf"{_STATED}((?i:[kg]w|kva|ka|amps?|amperes?)|A(?=\s*[.,;)\]]|$))(?![a-zA-Z])")
_REACTANCE = re.compile(rf"{_STATED}((?i:ohms?|per ?cent)|Ω|%)(?![a-zA-Z])")
_COST = re.compile(r"(?i)(?:cost|price).*((?:per |/)(?:km|miles?|mw))\b")


def in_captions(sheet: Sheet, tables: list[InputTable]) -> Iterator[UnusedInput]:
    taken = {row.index for table in tables for row in table.rows}
    taken |= {table.header.index for table in tables}
    captions = {}
    for index in set(range(len(sheet.rows))) - taken:
        filled = [cell for cell in sheet.rows[index][1] if cell != ""]
        if len(filled) == 1 and not looks_numeric(filled[0]):
            captions[index] = str(filled[0])
    titles = {table.header.title for table in tables}
    for table in tables:
        yield from _headings(table, captions)
        texts = [text for text in captions.values() if text not in titles]
        for text in (table.header.title, *texts):
            yield from _units(table, text)


def _headings(table: InputTable, captions: dict[int, str]) -> Iterator[UnusedInput]:
    """Check the headings between a table's rows, such as "Planned lines"."""
    sheet, rows = table.header.sheet, {row.index: row for row in table.rows}
    for index, text in sorted(captions.items()):
        if not (row := rows.get(index + 1)):
            continue
        exists, new_circuits = state_of(row)
        is_misjudged = (
            mentions(rf"^(new\b|committed|{NOT_YET})", text) and exists and not new_circuits
        ) or (mentions("^existing", text) and not exists and new_circuits)
        is_special = mentions(f"^({GONE})", text) or named_in(text, table.header.schema)
        if is_misjudged or (is_special and (exists or new_circuits)):
            refusal = (
                f"{sheet.source}, {sheet.row_name(sheet.rows[index][0])}: the heading "
                f"{text[:60]!r} is not read; give its rows a status, or a table of their own"
            )
            yield UnusedInput(
                sheet.owner, text, refusal, if_ignored="they count like the rows above"
            )


def _units(table: InputTable, text: str) -> Iterator[UnusedInput]:
    for match in table.header.matches:
        column, unit = match.column, table.units.get(match.column.name, "")
        patterns = {_POWER: column.units == POWER, _REACTANCE: column.units == REACTANCE}
        patterns[_COST] = column.kind == "money" and "/" not in unit and "per" not in unit
        is_open = column.kind == "money" or not unit
        for pattern in (pattern for pattern, applies in patterns.items() if applies and is_open):
            if column.name in table.used and (found := pattern.search(text)):
                refusal = (
                    f"{table.header.location}: {text[:60]!r} gives a unit, which is read only from "
                    f"a header; write it there, as in {table.headers[column.name]} ({found[1]})"
                )
                if_ignored = "powers are in MW, reactances in p.u., and costs for a whole circuit"
                yield UnusedInput(table.header.sheet.owner, text, refusal, if_ignored=if_ignored)
                return
