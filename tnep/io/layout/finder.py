"""Finds the rows of a sheet that head a table, and says which table each heads."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from tnep.io.cells import DASHES, looks_numeric, number_in, year_in
from tnep.io.columns import (
    BUSES,
    CORRIDORS,
    GENERATORS,
    LINKS,
    PLAN,
    SCENARIOS,
    STAGE_LIMITS,
    STAGES,
)
from tnep.io.layout.headers import LONGEST_HEADER, WHOLE_ROW, Header, Match
from tnep.io.layout.roles import (
    GUESSED,
    HINTED,
    NAMED,
    ROLES,
    STATED,
    Hint,
    hint_of,
    names_candidates,
)
from tnep.io.schema import LOOSE, MAPPED, Schema, unit_in
from tnep.io.source import Cell, Sheet, Source, as_list, name_key, same_name
from tnep.io.units import REACTIVE, plain

_SCHEMAS = tuple(
    dict.fromkeys(role.schema for role in ROLES.values() if role.schema is not SCENARIOS)
)
_KEYS = ("bus", "from_bus", "ends")  # each table has one of them
_MAX_COLUMNS = 500  # a wider row is not searched for tables side by side
_CELLS_TRIED = 20


class HeaderFinder:
    """Knows the bundled aliases, and the user's own names for tables and columns."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._known: dict[Cell, bool] = {}
        self._mapped: dict[str, list[str]] = {}
        for column, headers in source.settings.columns.items():
            for header in as_list(headers):
                self._mapped.setdefault(name_key(header), []).append(column)

    def hint(self, sheet: Sheet, name: str) -> Hint | None:
        if sheet.role:
            return Hint(sheet.role, STATED)
        if sheet.holds_candidates:
            return Hint("candidates", HINTED)
        for role, names in self._source.settings.tables.items():
            for given in as_list(names):
                if same_name(given, name) or (name == sheet.name and same_name(given, sheet.owner)):
                    return Hint(role, STATED)
        hint = hint_of(name)
        is_firm = sheet.is_named and name == sheet.name
        return hint if is_firm or not hint else hint._replace(rank=HINTED)

    def matches(self, schema: Schema, sheet: Sheet, index: int, span: range) -> list[Match]:
        """Return the best header for each column in a row, or several if they match equally."""
        cells, found = sheet.rows[index][1], []
        for position in range(span.start, min(span.stop, len(cells))):
            cell = cells[position]
            if not self._is_word(cell) or self._source.ignores(cell):
                continue
            mapped = [c for c in self._mapped.get(name_key(cell), ()) if c in schema.by_name]
            for column in (schema.by_name[name] for name in mapped):
                found.append(Match(position, column, unit_in(str(cell), column), MAPPED))
            if not mapped and (meaning := schema.match(str(cell))):
                match = Match(position, *meaning)
                found += [match] * (
                    bool(sheet.role) or _fits(match, _below(sheet, index, position))
                )
        # "Demand (Mvar)" is AC data beside a demand in MW, and else a demand in the wrong unit.
        real = {m.column.name for m in found if plain(m.unit) not in REACTIVE}
        found = [m for m in found if plain(m.unit) not in REACTIVE or m.column.name not in real]
        best = {m.column.name: m.rank for m in sorted(found, key=lambda m: -m.rank)}
        if "from_bus" in best or "to_bus" in best:
            best.pop("ends", None)
        return [match for match in found if match.rank == best.get(match.column.name)]

    def _is_word(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or not 0 < len(cell) < LONGEST_HEADER:
            return False
        return cell[0].isalpha() or bool(self._mapped and name_key(cell) in self._mapped)

    def find(self, sheet: Sheet, role: str | None = None) -> list[Header]:
        """Return each row that names two columns of a table, or one in a sheet named after it.

        A row that can head a table in `role` does so, whatever else it could be.
        """
        headers: list[Header] = []
        tables: list[Header] = []  # the complete ones that no later one has ended
        is_column = max((len(cells) for _, cells in sheet.rows), default=0) == 1
        sheet_hint = Hint(role, STATED) if role else self.hint(sheet, sheet.name)
        for index, (_, cells) in enumerate(sheet.rows[:1] if sheet.has_one_header else sheet.rows):
            if index and not self._mapped and not any(str(c)[:1].isalpha() for c in cells):
                continue
            free = _beside(tables, cells)
            if not (index == 0 and is_column) and not self._may_head(sheet, index, free, headers):
                continue
            for span in self._spans(sheet, index, free):
                # A sheet's name is about its first table; a title, about the one below it.
                is_first = all(h.missing or len(h.matches) == 1 for h in headers)
                named = (
                    sheet_hint if sheet_hint and (is_first or sheet_hint.rank == STATED) else None
                )
                header = self._classify(sheet, index, span, named, headers)
                if header and (free == WHOLE_ROW or not header.missing or header.title):
                    headers.append(header)
                    tables = self._going_on(tables, header, headers, free)
        return headers

    def _going_on(
        self, tables: list[Header], new: Header, headers: list[Header], free: range
    ) -> list[Header]:
        """Return the tables that continue below `new`, narrowing those beside it in `headers`."""
        if new.missing or not new.matches:
            return tables
        kept = []
        for table in tables:
            sheet, span = table.sheet, table.span
            sheet_hint = Hint(table.role, table.rank) if table.rank < GUESSED else None
            if table.extent.stop <= free.start:
                span = range(span.start, min(span.stop, free.start))
            elif table.extent.start >= free.stop:
                span = range(max(span.start, free.stop), span.stop)
                sheet_hint = (
                    sheet_hint if table.rank == STATED else None
                )  # a sheet's name is about the left one
            elif max(span.start, new.span.start) < min(span.stop, new.span.stop):
                continue
            narrow = span != table.span and self._classify(
                sheet, table.index, span, sheet_hint, headers
            )
            kept.append(narrow or table)
            headers[headers.index(table)] = kept[-1]
        return [*kept, new]

    def _may_head(self, sheet: Sheet, index: int, span: range, earlier: list[Header]) -> bool:
        cells = sheet.rows[index][1][span.start : span.stop]
        words = [cell for cell in cells if self._is_word(cell)]
        if not words or sum(cell != "" for cell in cells) == 1 or _holds_titles(sheet, index):
            return False
        is_known = sum(map(self._is_known, words)) >= 2
        return is_known or index == 0 or bool(self._title(sheet, index, span, earlier))

    def _title(self, sheet: Sheet, index: int, span: range, earlier: list[Header]) -> str:
        """Return the lone text above these columns, if there is one."""
        above = sheet.rows[index - 1][1] if index else []
        filled = [p for p in range(span.start, min(span.stop, len(above))) if above[p] != ""]
        if len(filled) > 1:  # the others may be of a table that begins further down
            last = max(p for p, cell in enumerate(sheet.rows[index][1]) if cell != "")
            filled = [position for position in filled if position <= last]
        if len(filled) != 1 or not self._is_word(above[filled[0]]):
            return ""
        headers = (header for header in earlier[-3:] if header.index == index - 1)
        is_header = any(match.position in filled for h in headers for match in h.matches)
        return "" if is_header else str(above[filled[0]])

    def _is_known(self, word: Cell) -> bool:
        if word not in self._known:
            is_alias = any(schema.match(str(word)) for schema in _SCHEMAS)
            self._known[word] = is_alias or name_key(word) in self._mapped
        return self._known[word]

    def _spans(self, sheet: Sheet, index: int, span: range) -> list[range]:
        """Split a row into its tables, if several stand side by side."""
        cells = sheet.rows[index][1]
        if sheet.has_one_header or len(cells) > _MAX_COLUMNS:
            return [span]
        keys = [
            position
            for position in range(span.start, min(span.stop, len(cells)))
            for schema in (BUSES, CORRIDORS)
            for match in self.matches(schema, sheet, index, range(position, position + 1))
            if match.column.name in _KEYS
        ]
        if len(keys) < 2:
            return [span]
        gaps = [p for p in range(min(keys), max(keys)) if cells[p] == ""]
        for cut in (*gaps, *sorted(keys)[1:]):
            sides = range(span.start, cut), range(cut, span.stop)
            found = (self._classify(sheet, index, side, None, []) for side in sides)
            if all(h and not h.missing and (cut in gaps or len(h.matches) > 1) for h in found):
                return [sides[0], *self._spans(sheet, index, sides[1])]
        return [span]

    def _classify(
        self, sheet: Sheet, index: int, span: range, sheet_hint: Hint | None, earlier: list[Header]
    ) -> Header | None:
        """Return the row as a header, if it is one. `sheet_hint` comes from the sheet's name."""
        cells, title = sheet.rows[index][1], self._title(sheet, index, span, earlier)
        found = {schema: self.matches(schema, sheet, index, span) for schema in _SCHEMAS}
        named = (sheet_hint, sheet.name), (self.hint(sheet, title) if title else None, title)
        hints = [(hint, name) for hint, name in named if hint and hint.role != "scenarios"]
        hints.sort(key=lambda pair: (min(pair[0].rank, NAMED), pair[1] == sheet.name))

        def header(role: str, rank: int = GUESSED, name: str = sheet.name) -> Header:
            return Header(sheet, index, span, role, rank, found[ROLES[role].schema], name, title)

        hinted = [header(*hint, name) for hint, name in hints]
        stated = next((h for h in hinted if h.rank == STATED and not h.missing), None)
        guess = _guess(found, sum(cell != "" for cell in cells[span.start : span.stop]))
        is_whole_bus_table = {"demand_mw", "gen_max_mw"} <= header("buses").present
        if not stated and (guess == "corridors" or (guess == "buses" and is_whole_bus_table)):
            # These are unmistakable, whatever their sheet is called.
            return next((h for h in hinted if h.schema is ROLES[guess].schema), header(guess))
        loads = header("loads")
        numbers = [name for name in loads.unmatched.values() if looks_numeric(name)]
        is_by_year = "bus" in loads.present and bool(numbers) and numbers == loads.year_columns
        is_data = bool(numbers) and not is_by_year
        complete = (h for h in hinted if not h.missing and (len(h.matches) > 1 or not is_data))
        if chosen := stated or next(complete, None) or (guess and header(guess)):
            return chosen
        nearest = [h for h in hinted if len(h.matches) >= (1 if index == 0 or is_by_year else 2)]
        nearest += [loads] * is_by_year
        nearest += [h for h in hinted if h.name != sheet.name and names_candidates(h.name)]
        nearest += [h for h in map(header, ("corridors", "plan")) if len(h.matches) >= 2]
        return nearest[0] if nearest and not is_data else None


def _below(sheet: Sheet, index: int, position: int) -> Iterator[Cell]:
    """Yield the filled cells of a column, down to the first empty row."""
    for row in range(index + 1, len(sheet.rows)):
        number, cells = sheet.rows[row]
        if number > sheet.rows[row - 1][0] + 1 and row > index + 1:
            return
        if position < len(cells) and cells[position] not in ("", *DASHES):
            yield cells[position]


def _fits(match: Match, cells: Iterator[Cell]) -> bool:
    """Return False if the cells show that a header does not mean the column that it matches."""
    if match.column.kind == "status":  # "In service" may head dates
        first = next(cells, None)
        return first is None or not (year_in(first) and all(map(year_in, cells)))
    if match.column.kind == "pair" and match.rank == LOOSE:  # "Circuit" may head 1 and 2
        tried = [str(cell) for cell in islice(cells, _CELLS_TRIED)]
        return not tried or any(re.search(r"[-–—−,;/→]| to ", cell) for cell in tried)
    if match.column.name == "type":  # only among MATPOWER's bus types does 4 mean isolated
        return all(number_in(cell) in (1, 2, 3, 4) for cell in cells if looks_numeric(cell))
    return True


def _holds_titles(sheet: Sheet, index: int) -> bool:
    """Whether a row names tables that stand side by side below it."""
    cells, below = sheet.rows[index][1], sheet.rows[index + 1 : index + 2]
    is_spaced = all("" in pair for pair in pairwise(cells))
    if not is_spaced or not below or any(map(looks_numeric, below[0][1])):
        return False
    return all(hint_of(str(cell)) for cell in cells if cell != "")


def _beside(tables: list[Header], cells: list[Cell]) -> range:
    """Return the part of a row that lies beside the data of the tables above it."""
    going_on = [
        table.extent
        for table in tables
        if any(looks_numeric(cell) for cell in cells[table.extent.start : table.extent.stop])
    ]
    if going_on:
        left, right = min(e.start for e in going_on), max(e.stop for e in going_on)
        for side in (range(right, WHOLE_ROW.stop), range(left)):
            if sum(cell != "" for cell in cells[side.start : side.stop]) > 1:
                return side
    return WHOLE_ROW


def _guess(found: dict[Schema, list[Match]], width: int) -> str | None:
    """Return the role of a table, judged by its columns alone."""
    names = {schema: {m.column.name for m in found[schema]} for schema in found}
    sure = {schema: {m.column.name for m in found[schema] if m.rank < LOOSE} for schema in found}
    is_line = bool({"reactance_pu", "cost"} & names[CORRIDORS])
    if not CORRIDORS.missing(names[CORRIDORS]):
        return "corridors"
    if not STAGE_LIMITS.missing(names[STAGE_LIMITS]) and not is_line:
        return "stage_limits"
    if not PLAN.missing(names[PLAN]) and not {"reactance_pu", "capacity_mw"} & names[CORRIDORS]:
        return "plan"
    if not LINKS.missing(names[LINKS]) and "max_mw" in sure[LINKS]:
        return "links"
    if {"bus", "demand_mw"} <= names[BUSES]:
        return "buses"
    if "bus" in names[GENERATORS] and "max_mw" in sure[GENERATORS]:
        return "generators"
    # A time series, too, may have a year and a period.
    if not STAGES.missing(names[STAGES]) and width <= len(names[STAGES]) + 2:
        return "stages"
    return None
