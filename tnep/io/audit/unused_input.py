"""Lists the input that is not used, and stops the run for input that must not be skipped.

It is kept by subtraction. Whatever cells a reader handed over and no table took are unused, so a
reader cannot forget to report them.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from tnep.io.audit import ineffective_settings, unmodelled_input
from tnep.io.audit.captions import in_captions
from tnep.io.audit.duplicate_rows import duplicate_rows
from tnep.io.cells import looks_numeric
from tnep.io.columns import CORRIDORS
from tnep.io.layout.discovery import Layout
from tnep.io.layout.headers import setting_text
from tnep.io.layout.roles import NAMED
from tnep.io.layout.tables import InputTable
from tnep.io.source import Cell, Sheet, Source, UnusedInput, listed, name_key
from tnep.model.errors import refuse

NAMES_SHOWN = 100
SHEETS_SHOWN = 8


class UnreadRows(NamedTuple):
    """Consecutive rows of a sheet that belong to no table that was read."""

    name: str
    title: str
    rows: list[list[Cell]]


def raise_errors(source: Source, layout: Layout) -> None:
    """Raise every error so far, together with the refusals that the user has not ignored."""
    refusals = _refusals(source, layout)
    errors = [message for table in layout.all_tables for message in table.errors_in_use()]
    stops = [
        _with_remedy(source, layout, refusal)
        for refusal in refusals
        if source.is_stopped_by(refusal)
    ]
    # Causes first: a table that is left out causes errors in the others.
    if source.refusals:
        errors += [message for message in source.errors if message not in source.missing_input]
    else:
        errors += [*_skipped_sheets(source, layout), *source.errors]
    refuse([*ineffective_settings.unknown_names(source, refusals), *stops, *errors])


def check_and_describe(source: Source, layout: Layout) -> list[str]:
    """Raise any errors, and return the notes that say which table was read as what."""
    raise_errors(source, layout)
    refuse(list(ineffective_settings.unread_tables(source, layout)))
    sheets = dict.fromkeys(table.header.sheet for table in layout.all_tables)
    notes = [sheet.note for sheet in sheets if sheet.note]
    is_guessed = len(sheets) > 1 and any(table.header.rank > NAMED for table in layout.all_tables)
    is_split = sum(not table.header.sheet.role for table in layout.tables[CORRIDORS]) > 1
    if is_guessed or is_split:
        notes.append(f"Read {'; '.join(_readings(layout))}")
    return notes


def unused_input(source: Source, layout: Layout) -> list[str]:
    """Return the notes on unused input and ineffective settings, to show beside a result."""
    found = [
        part for sheet in source.sheets for part in unused_in(sheet, _tables_in(sheet, layout))
    ]
    typed = {sheet.owner for sheet in source.sheets if not sheet.role}
    found += [
        unused._replace(refusal=None)
        for unused in source.unused_inputs
        if not (unused.refusal and unused.owner in typed)  # its sheet or column is listed already
    ]
    ineffective_settings.note_ineffective_settings(source, layout)
    return list(dict.fromkeys([*source.unused_notes, *unused_note(found)]))


def _tables_in(sheet: Sheet, layout: Layout) -> list[InputTable]:
    return [table for table in layout.all_tables if table.header.sheet is sheet]


def _refusals(source: Source, layout: Layout) -> list[UnusedInput]:
    """Return one refusal for each column or table, including those that the user ignores."""
    horizon = unmodelled_input.horizon_of(source, layout)
    found = [unused for unused in source.unused_inputs if unused.refusal]
    found += unmodelled_input.in_columns(layout, horizon)
    found += [refusal for table in layout.all_tables for refusal in duplicate_rows(table)]
    refused = {unused.owner for unused in source.refusals}
    for sheet in (s for s in source.sheets if not s.role and s.owner not in refused):
        tables = _tables_in(sheet, layout)
        found += in_captions(sheet, tables) if tables else []
        whole = UnreadRows(sheet.name, "", [cells for _, cells in sheet.rows])
        for block in _unused_blocks(sheet, tables) if tables else [whole]:
            name = block.title or block.name
            if not source.ignores_sheet(sheet):
                found += filter(
                    None, [unmodelled_input.in_unread_table(sheet, name, block.rows, horizon)]
                )
    first: dict[tuple[str, ...], UnusedInput] = {}
    for refusal in found:
        first.setdefault(
            (refusal.owner, refusal.table or refusal.refusal or "", refusal.name), refusal
        )
    return list(first.values())


def _with_remedy(source: Source, layout: Layout, refusal: UnusedInput) -> str:
    """Return the refusal's text with a setting that ignores this input and no other."""
    read = {name_key(name) for table in layout.all_tables for name in table.headers.values()}
    for header in (table.header for table in layout.all_tables):
        read |= {name_key(header.title), name_key(header.sheet.name) * (len(source.sheets) > 1)}
    is_shared = refusal.table and name_key(refusal.name) in read
    setting = setting_text(
        "ignore", f"{refusal.table}:{refusal.name}" if is_shared else refusal.name
    )
    result = f" If it is ignored, {refusal.if_ignored}." if refusal.if_ignored else ""
    return f"{refusal.refusal}.{result} To go on without it: {setting}"


def _skipped_sheets(source: Source, layout: Layout) -> list[str]:
    """If something is missing, return a message that names the sheets that may hold it."""
    skipped = [s.owner for s in source.sheets if s.rows and not _tables_in(s, layout)]
    skipped += [part.owner for part in source.unused_inputs if part.name == part.owner]
    if not (source.missing_input and skipped):
        return []
    return [
        f"{source.location}: nothing was read from {listed(skipped, SHEETS_SHOWN)}. If that holds "
        "what is missing below, name it with system.tables and system.columns"
    ]


def unused_note(unused_inputs: list[UnusedInput]) -> list[str]:
    by_owner: dict[str, dict[str, None]] = {}
    for unused in unused_inputs:
        by_owner.setdefault(unused.owner, {})[unused.shown or unused.name] = None
    parts = [
        owner if list(names) == [owner] else f"{listed(list(names), NAMES_SHOWN)} in {owner}"
        for owner, names in by_owner.items()
    ]
    return [f"Not used: {listed(parts, NAMES_SHOWN, '; ')}"] if parts else []


def _readings(layout: Layout) -> Iterator[str]:
    last, tables_in = 0, Counter(table.header.sheet for table in layout.all_tables)
    for table in layout.all_tables:
        sheet, what = table.header.sheet, table.header.schema.name
        if table.header.schema is CORRIDORS and table.rows:
            first, last = last + 1, last + len(table.rows)
            what = f"corridor {last}" if last == first else f"corridors {first} to {last}"
        row = f" from row {sheet.rows[table.header.index][0]}" * (tables_in[sheet] > 1)
        if not sheet.role:  # another tool's own tables need no telling
            yield f"{sheet.owner}{row} as {what}"


def unused_in(sheet: Sheet, tables: list[InputTable]) -> list[UnusedInput]:
    if not tables:
        shown = None if sheet.role else sheet.owner
        return [UnusedInput(sheet.owner, sheet.name, shown=shown)] if sheet.rows else []
    columns = [unused for table in tables for unused in _unused_columns(table)]
    return columns + [
        UnusedInput(sheet.owner, block.name) for block in _unused_blocks(sheet, tables)
    ]


def _unused_columns(table: InputTable) -> Iterator[UnusedInput]:
    header, sheet = table.header, table.header.sheet
    used = table.used - {"cost"} if _has_unused_costs(table) else table.used
    for position, column, _, _ in header.matches:
        if column.name in table.headers and column.name not in used:
            name = str(header.cells[position])
            yield UnusedInput(sheet.owner, name, shown=sheet.listed_as.get(name))
    for name in header.unmatched.values():
        yield UnusedInput(sheet.owner, name, shown=sheet.listed_as.get(name))
    if numbers := ", ".join(str(position + 1) for position in table.nameless):
        yield UnusedInput(sheet.owner, f"the cells with no header (column {numbers})")


def _has_unused_costs(table: InputTable) -> bool:
    """Whether the table gives costs although none of its lines may be built."""
    has_costs = table.header.schema is CORRIDORS and any(row["cost"] for row in table.rows)
    return has_costs and not any(row["max_new"] for row in table.rows)


def _unused_blocks(sheet: Sheet, tables: list[InputTable]) -> Iterator[UnreadRows]:
    """Yield the rows that no table took. A lone text is a title or a remark, not data."""
    spans: dict[int | None, list[range]] = {}
    for table in tables:
        for index in (table.header.index, table.units_index, *(row.index for row in table.rows)):
            spans.setdefault(index, []).append(table.header.span)
    runs: list[tuple[str, dict[int, list[Cell]]]] = []
    titles = {table.header.title for table in tables}
    title, goes_on = "", False
    for index, (number, cells) in enumerate(sheet.rows):
        taken = spans.get(index, [])
        if any(span.start == 0 and span.stop >= len(cells) for span in taken):
            title, goes_on = "", False
            continue
        free = ["" if any(p in span for span in taken) else cell for p, cell in enumerate(cells)]
        filled = [cell for cell in free if cell != ""]
        if sum(cell not in titles for cell in filled) > 1 or any(map(looks_numeric, filled)):
            runs += [] if goes_on else [(title, {})]
            runs[-1][1][number], goes_on = free, True
        else:
            title, goes_on = str(filled[0]) if filled else "", False
    for title, rows in runs:
        first, last = min(rows), max(rows)
        name = f"row {first}" if first == last else f"rows {first} to {last}"
        yield UnreadRows(name, title, list(rows.values()))
