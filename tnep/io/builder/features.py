"""Finds the features of `unmodelled.py` in the columns and tables that are not read."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, STAGES
from tnep.io.layout import descriptions
from tnep.io.layout.cells import looks_numeric, says_something, year_in
from tnep.io.layout.discovery import Layout
from tnep.io.layout.headers import option_text
from tnep.io.layout.tables import Row, Table
from tnep.io.schema import MAPPED, Schema
from tnep.io.source import Cell, Leftover, Sheet, Source, name_key
from tnep.io.units import mentions, words
from tnep.io.unmodelled import (
    COMMISSIONING,
    FEATURES,
    NEVER,
    RETIREMENT,
    UPGRADE,
    WORK_IN_A_NAME,
    Entry,
    Feature,
    Horizon,
    named_in,
)

WORDS_IN_A_LABEL = 2  # a longer remark is prose, and only its first word counts
HEADER_ROWS = 30  # of a table that is not read, that are searched for its header


class Sign(NamedTuple):
    """Where a feature shows: in a column's header, or else in the `cell`."""

    feature: Feature
    row: Row
    column: str
    cell: str | None = None

    @property
    def harm(self) -> Leftover:
        header, feature = self.row.table.header, self.feature
        text = f"{header.place}: column {self.column} {feature.means}"
        if self.cell is not None:
            text = f"{self.row.place()}, column {self.column}: {self.cell[:60]!r} {feature.means}"
        if feature.column:
            text += f"; say so with {option_text(f'columns.{feature.column}', self.column)}"
        owner = header.sheet.owner
        return Leftover(owner, self.column, text, table=header.name, if_ignored=feature.if_ignored)


def horizon_of(source: Source, layout: Layout) -> Horizon:
    stages = layout.rows(STAGES) or layout.rows(BUSES)
    given = (row.get("year") or row.get("stage") for row in stages)
    years = source.options.years or [y for label in set(given) if (y := year_in(str(label)))]
    return Horizon(min(years), max(years)) if years else Horizon(date.today().year, NEVER - 1)


def in_columns(layout: Layout, horizon: Horizon) -> Iterator[Leftover]:
    # A project or a group may be spread over several tables of lines.
    counts: dict[tuple[Schema, str], Counter[str]] = defaultdict(Counter)
    for table in layout.all_tables:
        for position, name in table.unread.items():
            counts[table.header.schema, name_key(name)].update(map(name_key, table.cells(position)))
    for table in layout.all_tables:
        # A row often says one thing in several columns. The first stands for the others.
        first: dict[tuple[str, int], Sign] = {}
        for position, name in table.unread.items():
            entries = _entries(table, position, counts[table.header.schema, name_key(name)])
            if sign := _by_header(table, name, entries, horizon) or _by_value(
                table, name, entries, horizon
            ):
                first.setdefault((sign.feature.means, sign.row.index), sign)
        yield from (sign.harm for sign in (*first.values(), *_in_names(table)))


def _entries(table: Table, position: int, counts: Counter[str]) -> dict[Entry, Row]:
    """Each different one, with the first row that has it."""
    among_years = all(
        year_in(cell) for cell in counts if looks_numeric(cell) and says_something(cell)
    )
    entries: dict[Entry, Row] = {}
    for row, cell in zip(table.rows, table.cells(position), strict=True):
        is_shared, varies = counts[name_key(cell)] > 1, len(counts) > 1
        entries.setdefault(Entry(cell, *_state(row), is_shared, varies, among_years), row)
    return entries


def _state(row: Row) -> tuple[bool, int]:
    """Whether a row exists, and how many circuits it may gain."""
    header = row.table.header
    if header.schema is not CORRIDORS:
        return row.get("status", 1) != 0, 0
    if "existing" not in row:  # a fault has kept the circuits from being counted
        is_new = header.role == "candidates" or bool(row["cost"])
        return not is_new, int(is_new)
    return bool(row["existing"]), row.get("max_new") or 0


def _by_header(table: Table, name: str, entries: dict[Entry, Row], horizon: Horizon) -> Sign | None:
    for feature in FEATURES:
        if table.header.schema not in feature.tables or not feature.has_header(name):
            continue
        for entry, row in () if _is_settled(table, feature) else entries.items():
            if feature.covers(entry) and feature.changes(entry, horizon):
                return Sign(feature, row, name)
    return None


def _is_settled(table: Table, feature: Feature) -> bool:
    """Whether the table has our own column for it, or the user has chosen one of its like."""
    header = table.header
    if feature.column:
        is_counted = feature.column == "circuits" and "existing" in table.headers
        return feature.column in table.headers or is_counted or bool(header.sheet.role)
    chosen = (header.name_at(match.position) for match in header.matches if match.rank == MAPPED)
    return feature.offers_choice and any(map(feature.has_header, chosen))


def _by_value(table: Table, name: str, entries: dict[Entry, Row], horizon: Horizon) -> Sign | None:
    is_kind = mentions(descriptions.KIND, name)
    if mentions(descriptions.PLACE, name) and not is_kind:
        return None
    is_name = mentions(descriptions.IDENTIFIER, name) and not is_kind
    is_remark = mentions(descriptions.REMARK, name) and not is_kind
    features = [f for f in FEATURES if f.value and table.header.schema in f.tables]
    for entry, row in entries.items():
        if isinstance(entry.cell, float) or looks_numeric(entry.cell):
            continue
        if is_name or (is_remark and len(words(entry.cell).split()) > WORDS_IN_A_LABEL):
            found = _work_named(entry.cell) if entry.new_circuits else None
        else:
            shown = (f for f in features if f.covers(entry) and mentions(f.value, str(entry.cell)))
            found = next(shown, None)
        if not found and not is_name and year_in(entry.cell):  # as in "retires in 2028"
            dated = (f for f in (RETIREMENT, COMMISSIONING) if f.has_header(str(entry.cell)))
            found = next((f for f in dated if f.covers(entry) and f.changes(entry, horizon)), None)
        if found:
            return Sign(found, row, name, entry.cell)
    return None


def _in_names(table: Table) -> Iterator[Sign]:
    for row in table.rows if table.header.schema is CORRIDORS else ():
        if row.get("name") and _state(row)[1] and (feature := _work_named(row["name"])):
            yield Sign(feature, row, table.headers["name"], row["name"])
            return


def _work_named(text: str) -> Feature | None:
    if not mentions(WORK_IN_A_NAME, text):
        return None
    return next((f for f in FEATURES if CORRIDORS in f.tables and mentions(f.value, text)), UPGRADE)


def in_unread_table(
    sheet: Sheet, name: str, rows: list[list[Cell]], horizon: Horizon
) -> Leftover | None:
    """A table that is not read at all may show what it holds by its name or by a header."""
    data = [cells for cells in rows if any(cell != "" for cell in cells)]
    if len(data) > 1 and (feature := named_in(name)):
        return Leftover(sheet.owner, name, f"{sheet.source}: the table {name} {feature.means}")
    for label, schema, values in _labelled_values(data):
        for feature in (f for f in FEATURES if f.marks_table and schema in f.tables):
            entries = (Entry(value) for value in values if looks_numeric(value) or year_in(value))
            if feature.has_header(label) and any(feature.changes(e, horizon) for e in entries):
                harm = f"{sheet.source}: {label!r}, in {name}, {feature.means}"
                return Leftover(sheet.owner, name, harm)
    return None


def _labelled_values(data: list[list[Cell]]) -> Iterator[tuple[str, Schema, list[Cell]]]:
    """The columns of a table, or a list of settings, with the table that they would belong to."""
    for index, cells in enumerate(data[:HEADER_ROWS]):
        labels = {p: c for p, c in enumerate(cells) if isinstance(c, str) and c[:1].isalpha()}
        if any(map(looks_numeric, cells)):
            yield from ((label, STAGES, cells) for label in list(labels.values())[:1])
            continue
        at_a_bus = any((m := BUSES.match(c)) and m.column.name == "bus" for c in labels.values())
        for position, label in labels.items():
            below = [own[position] for own in data[index + 1 :] if position < len(own)]
            yield label, GENERATORS if at_a_bus else CORRIDORS, below
