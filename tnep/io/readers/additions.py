"""Columns and tables that users add to another tool's network, judged like those of their own."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from tnep.io.builder.features import WORDS_IN_A_LABEL, horizon_of, in_unread_table
from tnep.io.layout import descriptions
from tnep.io.layout.cells import looks_numeric, says_something, year_in
from tnep.io.layout.discovery import Layout
from tnep.io.layout.finder import HeaderFinder
from tnep.io.layout.roles import hint_of
from tnep.io.schema import Schema
from tnep.io.source import Leftover, Sheet, Source, as_cell
from tnep.io.units import mentions, words
from tnep.io.unmodelled import (
    COMMISSIONING,
    FEATURES,
    RETIREMENT,
    Entry,
    Feature,
    Horizon,
    named_in,
)


def add_column(
    source: Source,
    table: str,
    schema: Schema | None,
    column: Any,
    states: Iterable[tuple[bool, int]],
) -> None:
    """`column` is a Series over the rows in service.

    A row's state is whether it exists, and how many circuits it may gain.
    """
    header, name = str(column.name), f"{table}.{column.name}"
    cells = [as_cell(value) for value in column.astype(object).where(column.notna(), None)]
    counts, horizon = Counter(cells), _horizon(source)
    among_years = all(year_in(c) for c in counts if looks_numeric(c) and says_something(c))
    rows: dict[Entry, object] = {}  # each different entry, with its first row
    for row, cell, state in zip(column.index, cells, states, strict=True):
        entry = Entry(cell, *state, counts[cell] > 1, len(counts) > 1, among_years)
        rows.setdefault(entry, row)
    is_label = mentions(f"{descriptions.PLACE}|{descriptions.IDENTIFIER}", header)
    describes = not is_label or mentions(descriptions.KIND, header)
    is_remark = mentions(descriptions.REMARK, header)
    # Those with a `column` guess at our own columns, which the reader has filled itself.
    for feature in (own for own in FEATURES if schema in own.tables and not own.column):
        has_header = feature.has_header(header)
        for entry, row in rows.items():
            is_shown = has_header and feature.changes(entry, horizon)
            is_shown = is_shown or (describes and _says(entry, feature, horizon, is_remark))
            if is_shown and feature.covers(entry):
                harm = f"{source.place}, {table} {row}: column {header} {feature.means}"
                source.leftovers.append(
                    Leftover(source.name, name, harm, if_ignored=feature.if_ignored)
                )
                return
    source.pass_over(name, False)


def add_table(source: Source, name: str, sheet: Sheet | None = None) -> None:
    """Without a `sheet`, only its name can tell what it holds."""
    hint, harm = hint_of(name), None
    if name.startswith("ne_") or (hint and hint.role == "candidates"):
        harm = f"{source.place}: {name} looks like candidates; give them with system.candidates"
    elif hint and hint.role == "scenarios":
        harm = f"{source.place}: {name} looks like profiles over time, which are not read from it"
    elif feature := named_in(name):
        harm = f"{source.place}: {name} {feature.means}"
    elif sheet:
        rows, sheet = [cells for _, cells in sheet.rows], replace(sheet, source=source.place)
        harm = (
            found.harm if (found := in_unread_table(sheet, name, rows, _horizon(source))) else None
        )
    source.leave_out(source.name, name, harm)


def _horizon(source: Source) -> Horizon:
    return horizon_of(source, Layout(HeaderFinder(source)))  # no table of a network has stages


def _says(entry: Entry, feature: Feature, horizon: Horizon, is_remark: bool) -> bool:
    """Whether the words in a cell show a feature, as "HVDC" and "retires in 2028" do."""
    if not isinstance(cell := entry.cell, str):
        return False
    if feature is RETIREMENT or feature is COMMISSIONING:
        return bool(year_in(cell) and feature.has_header(cell) and feature.changes(entry, horizon))
    is_prose = is_remark and len(words(cell).split()) > WORDS_IN_A_LABEL
    return not is_prose and mentions(feature.value, cell)
