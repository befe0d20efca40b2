"""Columns and tables that a user has added to another tool's network. None of them is read."""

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


def audit_user_column(
    source: Source, table: str, schema: Schema | None, column: Any, states: Iterable[State]
) -> None:
    """List or refuse a Series over the rows in service, as if it were in a table of `schema`."""
    header, name = str(column.name), f"{table}.{column.name}"
    cells = [as_cell(value) for value in column.astype(object).where(column.notna(), None)]
    filled = [feature for feature in FEATURES if feature.column]  # by the reader itself
    entries, unused = entries_of(cells, states, cells), UnusedInput(source.name, name)
    if schema and (sign := sign_in(schema, header, entries, _horizon(source), filled)):
        location = f"{source.location}, {table} {column.index[sign.row]}"
        refusal = f"{location}: column {header} {sign.feature.means}"
        unused = unused._replace(refusal=refusal, if_ignored=sign.feature.if_ignored)
    source.unused_inputs.append(unused)


def audit_user_table(source: Source, name: str, sheet: Sheet | None = None) -> None:
    """List or refuse a table. Without a `sheet`, only its name can tell what it holds."""
    hint, refusal, subject = hint_of(name), None, f"{source.location}: {name}"
    if name.startswith("ne_") or (hint and hint.role == "candidates"):
        refusal = f"{subject} looks like candidates; give them with system.candidates"
    elif hint and hint.role == "scenarios":
        refusal = f"{subject} looks like profiles over time, which tnep does not read from there"
    elif feature := named_in(name):
        refusal = f"{subject} {feature.means}"
    elif sheet:
        rows, sheet = [cells for _, cells in sheet.rows], replace(sheet, source=source.location)
        unused = in_unread_table(sheet, name, rows, _horizon(source))
        refusal = unused.refusal if unused else None
    source.add_unused(source.name, name, refusal)


def _horizon(source: Source) -> Horizon:
    return horizon_of(source, Layout(HeaderFinder(source)))  # no table of a network has stages
