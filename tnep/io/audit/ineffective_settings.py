"""Finds settings that have no effect. It is an error if one names input, and else a note."""

from collections.abc import Iterator

from tnep.io.columns import CORRIDORS, STAGES
from tnep.io.layout.discovery import Layout
from tnep.io.schema import MAPPED
from tnep.io.source import Source, UnusedInput, as_list, name_key, same_name

_TOTAL_COST = ("operating_years", "money_per_cost_unit", "shedding_price", "cost_segments")


def unknown_names(source: Source, refusals: list[UnusedInput]) -> Iterator[str]:
    """Yield an error for each name in a setting that appears nowhere in the input."""
    settings = source.settings
    if not (settings.tables or settings.columns or settings.ignore):
        return
    names = {name_key(name) for sheet in source.sheets for name in (sheet.name, sheet.owner)}
    unused_inputs = (*source.unused_inputs, *refusals)
    names |= {name_key(name) for left in unused_inputs for name in (left.name, left.owner)}
    cells = {cell for sheet in source.sheets for _, row in sheet.rows for cell in row}
    names |= set(map(name_key, cells))
    given = {f"tables.{key}": value for key, value in settings.tables.items()}
    given |= {f"columns.{key}": value for key, value in settings.columns.items()}
    for key, value in (given | {"ignore": settings.ignore}).items():
        for name in as_list(value):
            parts = name.rsplit(":", 1) if key == "ignore" else [name]
            if name_key(name) not in names and not set(map(name_key, parts)) <= names:
                yield f"system.{key}: nothing in {source.location} is named {name!r}"


def unread_tables(source: Source, layout: Layout) -> Iterator[str]:
    """Yield an error for each file or table that a setting names and that gives no row."""
    read = [table.header for table in layout.all_tables if table.rows]
    apart = [sheet for sheet in source.sheets if sheet.holds_candidates]
    if apart and not any(header.sheet.holds_candidates for header in read):
        yield (
            f"{apart[0].source}: system.candidates names it, but no candidate is read from it; it "
            "needs rows under from_bus, to_bus, reactance_pu, capacity_mw and cost"
        )
    for role, names in source.settings.tables.items():
        for name in as_list(names):
            named = [h for h in read if any(same_name(name, n) for n in (h.name, *h.sheet.names))]
            roles = {header.role for header in named}
            # Loads stand in for a bus table where there is none.
            if role not in roles and not (role == "loads" and "buses" in roles):
                instead = f"; it is read as {named[0].role}" if named else ""
                yield f"system.tables.{role}={name}: no {role} are read from it{instead}"


def note_ineffective_settings(source: Source, layout: Layout) -> None:
    """Note the settings that the complete tables show to have no effect."""
    settings, stages = source.settings, layout.first(STAGES)
    if settings.max_new and not any(row["max_new"] for row in layout.rows(CORRIDORS)):
        source.note_no_effect("max_new", "no corridor is a candidate")
    if settings.years is None and not (stages and "year" in stages.used):
        for setting in ("discount_rate", "base_year"):
            source.note_no_effect(setting, "no stage is weighted by its year")
    for setting in () if settings.counts_operation else _TOTAL_COST:
        source.note_no_effect(setting, "system.objective is not total")
    if all(sheet.role for sheet in source.sheets):
        source.note_no_effect("decimal", "the input has no typed tables")
    elif not any(sheet.separator or sheet.role for sheet in source.sheets):
        source.note_no_effect("encoding", "the input has no text file")
    source.unused_notes += _unused_column_names(source, layout)


def _unused_column_names(source: Source, layout: Layout) -> Iterator[str]:
    used = {
        (match.column.name, name_key(table.header.cells[match.position]))
        for table in layout.all_tables
        for match in table.header.matches
        if match.rank == MAPPED and match.column.name in table.used
    }
    for column, names in source.settings.columns.items():
        for name in (name for name in as_list(names) if (column, name_key(name)) not in used):
            yield f"system.columns.{column}={name} has no effect, as no table uses that column"
