"""Finds the features that `unmodelled.py` lists in the columns and tables that are not read."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from tnep.io.audit.recognition import Sign, State, entries_of, sign_in
from tnep.io.cells import looks_numeric, year_in
from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, STAGES
from tnep.io.layout.discovery import Layout
from tnep.io.layout.headers import setting_text
from tnep.io.layout.tables import InputTable, Row
from tnep.io.schema import MAPPED, Schema
from tnep.io.source import Cell, Sheet, Source, UnusedInput, name_key
from tnep.io.units import mentions
from tnep.io.unmodelled import FEATURES, NEVER, Entry, Feature, Horizon, named_in

HEADER_ROWS = 30  # of a table that is not read, that are searched for its header
_POWER = r"^(p )?mw$|(nameplate|peak|size|installed|rated)( mw| capacity| power)*$"
_RESULTS = "result|dispatch|flow|solution|output|shed"


def horizon_of(source: Source, layout: Layout) -> Horizon:
    stages = layout.rows(STAGES) or layout.rows(BUSES)
    given = (row.get("year") or row.get("stage") for row in stages)
    years = source.settings.years or [y for label in set(given) if (y := year_in(str(label)))]
    return Horizon(min(years), max(years)) if years else Horizon(date.today().year, NEVER - 1)


def in_columns(layout: Layout, horizon: Horizon) -> Iterator[UnusedInput]:
    # A project or a group may be spread over several tables of lines.
    whole: dict[tuple[Schema, str], list[Cell]] = defaultdict(list)
    for table in layout.all_tables:
        for position, name in _described(table).items():
            whole[table.header.schema, name_key(name)] += table.cells(position)
    for table in (table for table in layout.all_tables if _described(table)):
        schema, states = table.header.schema, list(map(state_of, table.rows))
        settled = [feature for feature in FEATURES if _is_settled(table, feature)]
        # A row often says one thing in several columns. The first stands for the others.
        first: dict[tuple[str, int], UnusedInput] = {}
        for position, name in _described(table).items():
            entries = entries_of(table.cells(position), states, whole[schema, name_key(name)])
            if sign := sign_in(schema, name, entries, horizon, settled):
                first.setdefault(
                    (sign.feature.means, sign.row), _refusal(table, position, name, sign)
                )
        yield from first.values()


def _described(table: InputTable) -> dict[int, str]:
    """Return the columns to inspect, by position: the unread ones, and a line's name."""
    header = table.header
    names = [m.position for m in header.matches if m.column.name == "name"]
    columns = table.unread | {position: f"column {position + 1}" for position in table.nameless}
    return columns | {p: header.name_at(p) for p in names if header.schema is CORRIDORS}


def _refusal(table: InputTable, position: int, name: str, sign: Sign) -> UnusedInput:
    header, feature, row = table.header, sign.feature, table.rows[sign.row]
    column = name if position in table.nameless else f"column {name}"
    text = f"{header.location}: {column} {feature.means}"
    if not sign.is_in_header:
        text = f"{row.location()}, {column}: {str(row.cell(position))[:60]!r} {feature.means}"
    if feature.column:
        text += f"; say so with {setting_text(f'columns.{feature.column}', name)}"
    return UnusedInput(header.sheet.owner, name, text, None, header.name, feature.if_ignored)


def state_of(row: Row) -> State:
    header = row.table.header
    if header.schema is not CORRIDORS:
        return row.get("status", 1) != 0, 0
    if "existing" not in row:  # an error has kept the circuits from being counted
        is_new = header.role == "candidates" or bool(row["cost"])
        return not is_new, int(is_new)
    return bool(row["existing"]), row.get("max_new") or 0


def _is_settled(table: InputTable, feature: Feature) -> bool:
    """Whether the table's other columns show that this feature does not apply to it."""
    header = table.header
    if feature.column:
        is_counted = feature.column == "circuits" and "existing" in table.headers
        return feature.column in table.headers or is_counted or bool(header.sheet.role)
    if feature.beside:
        return not any(mentions(feature.beside, name) for name in table.unread.values())
    chosen = (header.name_at(match.position) for match in header.matches if match.rank == MAPPED)
    return feature.offers_choice and any(map(feature.has_header, chosen))


def in_unread_table(
    sheet: Sheet, name: str, rows: list[list[Cell]], horizon: Horizon
) -> UnusedInput | None:
    """Refuse an unread table if its name or one of its headers shows a feature."""
    data = [cells for cells in rows if any(cell != "" for cell in cells)]
    if len(data) > 1 and (feature := named_in(name)):
        return UnusedInput(sheet.owner, name, f"{sheet.source}: the table {name} {feature.means}")
    for label, schema, values in _labelled_values(data):
        is_power = schema is GENERATORS and mentions(_POWER, label) and not mentions(_RESULTS, name)
        if is_power and any(map(looks_numeric, values)):
            refusal = (
                f"{sheet.source}: {label!r}, in {name}, may be loads or generators; name the table "
                "with system.tables, and that column with system.columns.demand_mw or max_mw"
            )
            return UnusedInput(sheet.owner, name, refusal)
        for feature in (f for f in FEATURES if f.marks_table and schema in f.tables):
            entries = (Entry(value) for value in values if looks_numeric(value) or year_in(value))
            if feature.has_header(label) and any(feature.changes(e, horizon) for e in entries):
                refusal = f"{sheet.source}: {label!r}, in {name}, {feature.means}"
                return UnusedInput(sheet.owner, name, refusal)
    return None


def _labelled_values(data: list[list[Cell]]) -> Iterator[tuple[str, Schema, list[Cell]]]:
    """Yield each column or labelled row, with the kind of table that it would belong to."""
    for index, cells in enumerate(data[:HEADER_ROWS]):
        labels = {p: c for p, c in enumerate(cells) if isinstance(c, str) and c[:1].isalpha()}
        if any(map(looks_numeric, cells)):
            yield from ((label, STAGES, cells) for label in list(labels.values())[:1])
            continue
        at_a_bus = any((m := BUSES.match(c)) and m.column.name == "bus" for c in labels.values())
        for position, label in labels.items():
            below = [row[position] for row in data[index + 1 :] if position < len(row)]
            yield label, GENERATORS if at_a_bus else CORRIDORS, below
