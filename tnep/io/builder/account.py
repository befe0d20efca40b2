"""The account: all input is used, or is listed in one note, or stops the run.

It is kept by subtraction. Whatever cells a reader handed over and no table took are unused, so a
reader cannot forget to report them.
"""

import re
from collections import Counter
from collections.abc import Iterator

from tnep.io.columns import CORRIDORS, LINKS
from tnep.io.layout.cells import DASHES, looks_numeric
from tnep.io.layout.discovery import Layout
from tnep.io.layout.headers import option_text
from tnep.io.layout.roles import NAMED
from tnep.io.layout.tables import Table
from tnep.io.source import Cell, Leftover, Sheet, Source, listed, name_key
from tnep.io.units import plain
from tnep.model.errors import refuse

NAMES_SHOWN = 100
# Where one of these is absent the builder assumes it, which a header like it would belie.
_ASSUMED = {CORRIDORS: ("cost", "existing", "max_new"), LINKS: ("loss_share",)}


def stop_for_harm(source: Source, layout: Layout) -> None:
    """Raise the faults so far, with whatever would change the plan and is not to be ignored."""
    faults = [fault for table in layout.all_tables for fault in table.used_faults()]
    harms = [
        f"{leftover.harm}. To go on without it: {option_text('ignore', leftover.name)}"
        for leftover in _leftovers(source, layout)
        if leftover.harm and not source.ignores(leftover.name, leftover.owner)
    ]
    # Causes first: a table that is left out brings faults in the others.
    refuse([*_idle_options(source, layout), *harms, *faults, *source.faults])


def settle(source: Source, layout: Layout) -> tuple[list[str], list[str]]:
    """The notes on what was read as what, and those on what was not used."""
    stop_for_harm(source, layout)
    sheets = dict.fromkeys(table.header.sheet for table in layout.all_tables)
    notes = [sheet.note for sheet in sheets if sheet.note]
    is_guessed = len(sheets) > 1 and any(table.header.rank > NAMED for table in layout.all_tables)
    is_split = sum(not table.header.sheet.role for table in layout.tables[CORRIDORS]) > 1
    if is_guessed or is_split:
        notes.append(f"Read {'; '.join(_readings(layout))}")
    return notes, unused_note(_leftovers(source, layout))


def unused_note(leftovers: list[Leftover]) -> list[str]:
    by_owner: dict[str, dict[str, None]] = {}
    for leftover in leftovers:
        if not leftover.harm:  # else its sheet or column is listed as well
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


def _leftovers(source: Source, layout: Layout) -> list[Leftover]:
    found = []
    for sheet in source.sheets:
        tables = [table for table in layout.all_tables if table.header.sheet is sheet]
        found += unused_in(sheet, tables)
    for leftover in source.leftovers:
        is_sheet = any(sheet.owner == leftover.owner and not sheet.role for sheet in source.sheets)
        found += [leftover] if is_sheet else [leftover, leftover._replace(harm=None)]
    return found


def unused_in(sheet: Sheet, tables: list[Table]) -> list[Leftover]:
    if not tables:
        shown = None if sheet.role else sheet.owner
        return [Leftover(sheet.owner, sheet.name, shown=shown)] if sheet.rows else []
    columns = [leftover for table in tables for leftover in _unused_columns(table)]
    return columns + list(_unused_rows(sheet, tables))


def _unused_columns(table: Table) -> Iterator[Leftover]:
    header, sheet = table.header, table.header.sheet
    rows = [sheet.rows[row.index][1] for row in table.rows]

    def values(position: int) -> list[Cell]:
        return [
            cells[position] for cells in rows if position < len(cells) and cells[position] != ""
        ]

    for position, column, _, _ in header.matches:
        if column.name in table.headers and column.name not in table.used:
            name = str(header.cells[position])
            yield Leftover(sheet.owner, name, shown=sheet.listed_as.get(name))
    for position, name in header.unmatched.items():
        yield Leftover(sheet.owner, name, shown=sheet.listed_as.get(name))
        if (harm := _harm(table, name)) and any(map(_says_something, values(position))):
            yield Leftover(sheet.owner, name, f"{header.place}: column {name} {harm}")
    widest = min(header.span.stop, max(map(len, rows), default=0))
    nameless = [
        str(position + 1)
        for position in range(header.span.start, widest)
        if header.cells[position : position + 1] in ([], [""]) and values(position)
    ]
    if nameless:
        yield Leftover(sheet.owner, f"the cells with no header (column {', '.join(nameless)})")


def _harm(table: Table, name: str) -> str | None:
    schema = table.header.schema
    for column in (schema.by_name[assumed] for assumed in _ASSUMED.get(schema, ())):
        is_open = column.name not in table.headers and not table.header.sheet.role
        if is_open and re.search(column.resembles, name.lower()):
            return (
                f"may be {column.name}; say so with {option_text(f'columns.{column.name}', name)}"
            )
    return schema.harm(name)


def _says_something(cell: Cell) -> bool:
    return cell not in DASHES and not re.fullmatch(r"0*|false|no|none", plain(str(cell)))


def _unused_rows(sheet: Sheet, tables: list[Table]) -> Iterator[Leftover]:
    """A lone text is a title or a remark, and holds no data."""
    spans: dict[int | None, list[range]] = {}
    for table in tables:
        for index in (table.header.index, table.units_index, *(row.index for row in table.rows)):
            spans.setdefault(index, []).append(table.header.span)
    runs: list[list[int]] = []
    for index, (number, cells) in enumerate(sheet.rows):
        own = spans.get(index, [])
        if any(span.start == 0 and span.stop >= len(cells) for span in own):
            continue
        free = [c for p, c in enumerate(cells) if c != "" and not any(p in span for span in own)]
        if len(free) > 1 or any(map(looks_numeric, free)):
            if not runs or runs[-1][2] != index - 1:
                runs.append([number, number, index])
            runs[-1][1:] = number, index
    for first, last, _ in runs:
        yield Leftover(sheet.owner, f"row {first}" if first == last else f"rows {first} to {last}")


def _idle_options(source: Source, layout: Layout) -> Iterator[str]:
    """A name in an option that is nowhere in the input is a slip."""
    options = source.options
    if not (options.tables or options.columns or options.ignore):
        return
    names = {name_key(name) for sheet in source.sheets for name in (sheet.name, sheet.owner)}
    names |= {name_key(name) for left in source.leftovers for name in (left.name, left.owner)}
    texts = {c for s in source.sheets for _, cells in s.rows for c in cells if isinstance(c, str)}
    names |= {name_key(text) for text in texts if not text[:1].isdigit() or not looks_numeric(text)}
    given = {f"tables.{key}": value for key, value in options.tables.items()}
    given |= {f"columns.{key}": value for key, value in options.columns.items()}
    for key, value in (given | {"ignore": options.ignore}).items():
        for name in value if isinstance(value, list) else [value]:
            if name_key(name) not in names:
                yield f"system.{key}: nothing in {source.place} is named {name!r}"
