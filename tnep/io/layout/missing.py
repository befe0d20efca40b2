"""Words the errors for tables that lack a column or are not found, with their remedies."""

from tnep.io.cells import looks_numeric
from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LINKS, LOADS
from tnep.io.layout.finder import HeaderFinder
from tnep.io.layout.headers import ANY_HEADER, WHOLE_ROW, Header, setting_text
from tnep.io.layout.roles import GUESSED, NAMED, STATED, names_candidates
from tnep.io.layout.tables import InputTable
from tnep.io.schema import Schema
from tnep.io.source import Cell, Sheet, Source, listed
from tnep.io.unmodelled import BY_PERIOD

SHEETS_SHOWN, HEADERS_SHOWN, ROWS_SEARCHED = 8, 12, 20


def belongs_to_system(header: Header, tables: dict[Schema, list[InputTable]]) -> bool:
    """Whether a table that lacks a column is likely to be part of the system all the same."""
    has_ends = "ends" in header.present or {"from_bus", "to_bus"} <= header.present
    if header.role == "plan" or header.rank == STATED:
        return header.role != "plan"
    if header.schema in (GENERATORS, LOADS):
        return bool(header.present & {"bus", "max_mw", "demand_mw"})
    if header.schema not in (CORRIDORS, LINKS):
        return header.rank == NAMED or not tables[header.schema]
    electrical = len({"reactance_pu", "capacity_mw", "cost"} & header.present)
    is_flows = any("flow" in name.lower() for name in header.unmatched.values())
    if electrical + has_ends >= 2 and not is_flows:
        return True
    if header.sheet.holds_candidates and not any(
        table.header.sheet.holds_candidates for table in tables[CORRIDORS]
    ):
        return True
    if header.rank == GUESSED:
        return not tables[CORRIDORS]
    is_sure = header.rank == NAMED or names_candidates(header.name)
    return is_sure or has_ends or "reactance_pu" in header.present


def missing_columns_error(header: Header) -> str:
    periods = [name for name in header.unmatched.values() if BY_PERIOD.has_header(name)]
    if periods and header.schema in (LOADS, GENERATORS):
        choice = setting_text(f"columns.{header.missing[-1]}", ANY_HEADER)
        return (
            f"{header.location}: each of the columns {listed(periods, 4)} {BY_PERIOD.means}. To "
            f"plan for just one of them, set {choice}"
        )
    settings = " ".join(header.suggestion(name.split()[0]) for name in header.missing)
    message = (
        f"{header.location}: the {header.schema.name} table has no column "
        f"{', '.join(header.missing)}; name yours with {settings}"
    )
    is_like_links = header.missing == ["reactance_pu"] and ANY_HEADER in settings
    if is_like_links and "cost" not in header.present and header.role != "candidates":
        message += f", or for DC lines set {setting_text('tables.links', header.name)}"
    if ANY_HEADER in settings and header.unmatched:
        message += (
            f". Its other columns are {listed(list(header.unmatched.values()), HEADERS_SHOWN)}"
        )
    return message


def unknown_header(finder: HeaderFinder, sheet: Sheet, headers: list[Header]) -> Header | None:
    """Return the likely header of a sheet with a known name but no known column."""
    hint = finder.hint(sheet, sheet.name)
    if not hint or not sheet.rows or hint.role in ("plan", "scenarios"):
        return None
    if any(
        h.sheet is sheet or (h.sheet.holds_candidates and sheet.holds_candidates) for h in headers
    ):
        return None
    has_numbers = any(looks_numeric(c) for _, cells in sheet.rows[:ROWS_SEARCHED] for c in cells)
    is_named = hint.rank == NAMED and (has_numbers or hint.role not in ("generators", "loads"))
    if hint.rank == STATED or is_named or sheet.holds_candidates or names_candidates(sheet.name):
        first = sheet.rows[:ROWS_SEARCHED]
        index = max(range(len(first)), key=lambda index: _words(first[index][1]))
        return Header(sheet, index, WHOLE_ROW, hint.role, STATED, [], sheet.name)
    return None


def require_network(source: Source, tables: dict[Schema, list[InputTable]]) -> None:
    """Require buses and corridors of typed tables. Another tool's network may have no line."""
    if any(sheet.role for sheet in source.sheets):
        return
    for schema in (BUSES, CORRIDORS):
        if not tables[schema]:
            needed = [c.name for c in schema.columns if c.required or c.name == "demand_mw"]
            settings = " ".join(setting_text(f"columns.{name}", ANY_HEADER) for name in needed)
            source.errors.append(
                f"{source.location}: found no {schema.name} table; name it and its columns with "
                f"system.tables.{schema.name}=SHEET {settings}"
            )
        elif not any(table.rows for table in tables[schema]):
            source.errors.append(
                f"{tables[schema][0].header.location}: the {schema.name} table has no rows"
            )
    if not (tables[BUSES] and tables[CORRIDORS]):
        used = {table.header.sheet for of_a_kind in tables.values() for table in of_a_kind}
        others = [sheet for sheet in source.sheets if sheet.rows and sheet not in used]
        source.errors += [f"{s.source} has {_columns(s)}" for s in others[:SHEETS_SHOWN]]


def _words(cells: list[Cell]) -> int:
    return sum(isinstance(cell, str) and cell[:1].isalpha() for cell in cells)


def _columns(sheet: Sheet) -> str:
    wordiest = max((cells for _, cells in sheet.rows[:ROWS_SEARCHED]), key=_words)
    names = [" ".join(str(cell).split())[:40] for cell in wordiest if cell != ""]
    return ", ".join(names[:HEADERS_SHOWN]) + ", ..." * (len(names) > HEADERS_SHOWN)
