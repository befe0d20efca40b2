"""The account: all input is used, or is listed in one note, or stops the run.

It is kept by subtraction. Whatever cells a reader handed over and no table took are unused, so a
reader cannot forget to report them.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from tnep.io.builder import features, idle_options
from tnep.io.builder.captions import in_captions
from tnep.io.builder.twins import twin_rows
from tnep.io.columns import CORRIDORS
from tnep.io.layout.cells import looks_numeric
from tnep.io.layout.discovery import Layout
from tnep.io.layout.headers import option_text
from tnep.io.layout.roles import NAMED
from tnep.io.layout.tables import Table
from tnep.io.source import Cell, Leftover, Sheet, Source, listed, name_key
from tnep.model.errors import refuse

NAMES_SHOWN = 100
SHEETS_SHOWN = 8


class Block(NamedTuple):
    """Rows in a run that no table took."""

    name: str
    title: str
    rows: list[list[Cell]]


def stop_for_harm(source: Source, layout: Layout) -> None:
    """Raise the faults so far, with whatever would change the plan and is not to be ignored."""
    harms = _harms(source, layout)
    faults = [fault for table in layout.all_tables for fault in table.used_faults()]
    stops = [_with_way_out(source, layout, harm) for harm in harms if source.is_stopped_by(harm)]
    # Causes first: a table that is left out brings faults in the others.
    if source.harms:
        faults += [fault for fault in source.faults if fault not in source.gaps]
    else:
        faults += [*_skipped_sheets(source, layout), *source.faults]
    refuse([*idle_options.unknown_names(source, harms), *stops, *faults])


def settle(source: Source, layout: Layout) -> list[str]:
    """Stop for what must not be passed over, and return the notes on what was read as what."""
    stop_for_harm(source, layout)
    refuse(list(idle_options.unread_tables(source, layout)))
    sheets = dict.fromkeys(table.header.sheet for table in layout.all_tables)
    notes = [sheet.note for sheet in sheets if sheet.note]
    is_guessed = len(sheets) > 1 and any(table.header.rank > NAMED for table in layout.all_tables)
    is_split = sum(not table.header.sheet.role for table in layout.tables[CORRIDORS]) > 1
    if is_guessed or is_split:
        notes.append(f"Read {'; '.join(_readings(layout))}")
    return notes


def unused_input(source: Source, layout: Layout) -> list[str]:
    """The notes that belong beside the verdict."""
    found = [own for sheet in source.sheets for own in unused_in(sheet, _tables_in(sheet, layout))]
    typed = {sheet.owner for sheet in source.sheets if not sheet.role}
    found += [
        leftover._replace(harm=None)
        for leftover in source.leftovers
        if not (leftover.harm and leftover.owner in typed)  # its sheet or column is listed already
    ]
    idle_options.note_idle_options(source, layout)
    return list(dict.fromkeys([*source.unused, *unused_note(found)]))


def _tables_in(sheet: Sheet, layout: Layout) -> list[Table]:
    return [table for table in layout.all_tables if table.header.sheet is sheet]


def _harms(source: Source, layout: Layout) -> list[Leftover]:
    """One for each column or table, whether the user ignores it or not."""
    horizon = features.horizon_of(source, layout)
    found = [leftover for leftover in source.leftovers if leftover.harm]
    found += features.in_columns(layout, horizon)
    found += [harm for table in layout.all_tables for harm in twin_rows(table)]
    refused = {leftover.owner for leftover in source.harms}
    for sheet in (s for s in source.sheets if not s.role and s.owner not in refused):
        tables = _tables_in(sheet, layout)
        found += in_captions(sheet, tables) if tables else []
        whole = Block(sheet.name, "", [cells for _, cells in sheet.rows])
        for block in _unused_blocks(sheet, tables) if tables else [whole]:
            name = block.title or block.name
            if not source.ignores_sheet(sheet):
                found += filter(None, [features.in_unread_table(sheet, name, block.rows, horizon)])
    first: dict[tuple[str, ...], Leftover] = {}
    for harm in found:
        first.setdefault((harm.owner, harm.table or harm.harm or "", harm.name), harm)
    return list(first.values())


def _with_way_out(source: Source, layout: Layout, harm: Leftover) -> str:
    """The option that goes on without it, and takes nothing else away."""
    read = {name_key(name) for table in layout.all_tables for name in table.headers.values()}
    for header in (table.header for table in layout.all_tables):
        read |= {name_key(header.title), name_key(header.sheet.name) * (len(source.sheets) > 1)}
    is_shared = harm.table and name_key(harm.name) in read
    option = option_text("ignore", f"{harm.table}:{harm.name}" if is_shared else harm.name)
    result = f" If it is ignored, {harm.if_ignored}." if harm.if_ignored else ""
    return f"{harm.harm}.{result} To go on without it: {option}"


def _skipped_sheets(source: Source, layout: Layout) -> list[str]:
    """Where something is missing, the sheets that may hold it."""
    skipped = [s.owner for s in source.sheets if s.rows and not _tables_in(s, layout)]
    skipped += [own.owner for own in source.leftovers if own.name == own.owner]
    if not (source.gaps and skipped):
        return []
    return [
        f"{source.place}: nothing was read from {listed(skipped, SHEETS_SHOWN)}. If that holds "
        "what is missing below, name it with system.tables and system.columns"
    ]


def unused_note(leftovers: list[Leftover]) -> list[str]:
    by_owner: dict[str, dict[str, None]] = {}
    for leftover in leftovers:
        by_owner.setdefault(leftover.owner, {})[leftover.shown or leftover.name] = None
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


def unused_in(sheet: Sheet, tables: list[Table]) -> list[Leftover]:
    if not tables:
        shown = None if sheet.role else sheet.owner
        return [Leftover(sheet.owner, sheet.name, shown=shown)] if sheet.rows else []
    columns = [leftover for table in tables for leftover in _unused_columns(table)]
    return columns + [Leftover(sheet.owner, block.name) for block in _unused_blocks(sheet, tables)]


def _unused_columns(table: Table) -> Iterator[Leftover]:
    header, sheet = table.header, table.header.sheet
    used = table.used - {"cost"} if _has_idle_costs(table) else table.used
    for position, column, _, _ in header.matches:
        if column.name in table.headers and column.name not in used:
            name = str(header.cells[position])
            yield Leftover(sheet.owner, name, shown=sheet.listed_as.get(name))
    for name in header.unmatched.values():
        yield Leftover(sheet.owner, name, shown=sheet.listed_as.get(name))
    if numbers := ", ".join(str(position + 1) for position in table.nameless):
        yield Leftover(sheet.owner, f"the cells with no header (column {numbers})")


def _has_idle_costs(table: Table) -> bool:
    """Whether it prices lines, none of which may be built."""
    has_costs = table.header.schema is CORRIDORS and any(row["cost"] for row in table.rows)
    return has_costs and not any(row["max_new"] for row in table.rows)


def _unused_blocks(sheet: Sheet, tables: list[Table]) -> Iterator[Block]:
    """A lone text is a title or a remark, and holds no data."""
    spans: dict[int | None, list[range]] = {}
    for table in tables:
        for index in (table.header.index, table.units_index, *(row.index for row in table.rows)):
            spans.setdefault(index, []).append(table.header.span)
    runs: list[tuple[str, dict[int, list[Cell]]]] = []
    titles = {table.header.title for table in tables}
    title, goes_on = "", False
    for index, (number, cells) in enumerate(sheet.rows):
        own = spans.get(index, [])
        if any(span.start == 0 and span.stop >= len(cells) for span in own):
            title, goes_on = "", False
            continue
        free = ["" if any(p in span for span in own) else cell for p, cell in enumerate(cells)]
        filled = [cell for cell in free if cell != ""]
        if sum(cell not in titles for cell in filled) > 1 or any(map(looks_numeric, filled)):
            runs += [] if goes_on else [(title, {})]
            runs[-1][1][number], goes_on = free, True
        else:
            title, goes_on = str(filled[0]) if filled else "", False
    for title, rows in runs:
        first, last = min(rows), max(rows)
        name = f"row {first}" if first == last else f"rows {first} to {last}"
        yield Block(name, title, list(rows.values()))
