"""Columns and tables that users add to another tool's network, judged like those of their own."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from tnep.io.audit.recognition import State, entries_of, sign_in
from tnep.io.audit.unmodelled_input import horizon_of, in_unread_table
from tnep.io.layout.discovery import Layout
from tnep.io.layout.finder import HeaderFinder
from tnep.io.layout.roles import hint_of
from tnep.io.schema import Schema
from tnep.io.source import Sheet, Source, UnusedInput, as_cell
from tnep.io.unmodelled import FEATURES, Horizon, named_in


def add_column(
    source: Source,
    table: str,
    schema: Schema | None,
    column: Any,
    states: Iterable[State],
) -> None:
    """`column` is a Series over the rows in service."""
    header, name = str(column.name), f"{table}.{column.name}"
    cells = [as_cell(value) for value in column.astype(object).where(column.notna(), None)]
    guesses = [feature for feature in FEATURES if feature.column]  # the reader has filled those
    entries = entries_of(cells, states, cells)
    if schema and (sign := sign_in(schema, header, entries, _horizon(source), guesses)):
        feature, place = sign.feature, f"{source.place}, {table} {column.index[sign.row]}"
        refusal = f"{place}: column {header} {feature.means}"
        source.unused_inputs.append(
            UnusedInput(source.name, name, refusal, if_ignored=feature.if_ignored)
        )
    else:
        source.skip_component(name, False)


def add_table(source: Source, name: str, sheet: Sheet | None = None) -> None:
    """Without a `sheet`, only its name can tell what it holds."""
    hint, refusal = hint_of(name), None
    if name.startswith("ne_") or (hint and hint.role == "candidates"):
        refusal = f"{source.place}: {name} looks like candidates; give them with system.candidates"
    elif hint and hint.role == "scenarios":
        refusal = (
            f"{source.place}: {name} looks like profiles over time, which are not read from it"
        )
    elif feature := named_in(name):
        refusal = f"{source.place}: {name} {feature.means}"
    elif sheet:
        rows, sheet = [cells for _, cells in sheet.rows], replace(sheet, source=source.place)
        refusal = (
            found.refusal
            if (found := in_unread_table(sheet, name, rows, _horizon(source)))
            else None
        )
    source.add_unused(source.name, name, refusal)


def _horizon(source: Source) -> Horizon:
    return horizon_of(source, Layout(HeaderFinder(source)))  # no table of a network has stages
