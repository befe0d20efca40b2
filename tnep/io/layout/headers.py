"""Finds the rows of a sheet that head a table, and says which table each heads."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
from tnep.io.layout.cells import looks_numeric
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
from tnep.io.schema import LOOSE, MAPPED, Column, Schema, unit_in
from tnep.io.source import Cell, Sheet, Source, name_key, same_name
from tnep.io.units import REACTIVE, plain

_SCHEMAS = tuple(
    dict.fromkeys(role.schema for role in ROLES.values() if role.schema is not SCENARIOS)
)
WHOLE_ROW = range(10**9)
_LONGEST_HEADER = 100
_MOST_COLUMNS = 500  # a wider row is not searched for tables side by side


class Match(NamedTuple):
    position: int
    column: Column
    unit: str
    rank: int


@dataclass(frozen=True, eq=False)
class Header:
    sheet: Sheet
    index: int  # into `sheet.rows`
    span: range  # its positions in the row
    role: str
    rank: int  # how surely it has that role
    matches: list[Match]
    name: str  # of its sheet, or its title

    @property
    def schema(self) -> Schema:
        return ROLES[self.role].schema

    @cached_property
    def present(self) -> set[str]:
        return {match.column.name for match in self.matches}

    @property
    def missing(self) -> list[str]:
        return self.schema.missing(self.present)

    @property
    def cells(self) -> list[Cell]:
        return self.sheet.rows[self.index][1]

    @property
    def unmatched(self) -> dict[int, str]:
        taken = {match.position for match in self.matches}
        own = range(self.span.start, min(self.span.stop, len(self.cells)))
        return {p: _shown(self.cells[p]) for p in own if p not in taken and self.cells[p] != ""}

    @property
    def place(self) -> str:
        if self.sheet.is_tidy:
            return self.sheet.source
        return f"{self.sheet.source}, row {self.sheet.rows[self.index][0]}"

    def suggestion(self, column: str) -> str:
        """The option that would give the table this column."""
        pattern = self.schema.by_name[column].resembles or column
        near = (name for name in self.unmatched.values() if re.search(pattern, name.lower()))
        return option_text(f"columns.{column}", next(near, "YOUR HEADER"))


def option_text(key: str, value: str) -> str:
    """As it is typed in a shell."""
    if re.fullmatch(r"[A-Za-z_][\w.]*", value, re.ASCII):
        return f"system.{key}={value}"
    quoted = value.replace('"', '\\"').replace("'", "'\\''")
    return f"'system.{key}=\"{quoted}\"'"


def _shown(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())[:_LONGEST_HEADER]


class HeaderFinder:
    """Knows the bundled aliases, and the user's own names for tables and columns."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._known: dict[Cell, bool] = {}
        self._mapped: dict[str, list[str]] = {}
        for column, headers in source.options.columns.items():
            for header in headers if isinstance(headers, list) else [headers]:
                self._mapped.setdefault(name_key(header), []).append(column)

    def hint(self, sheet: Sheet, name: str) -> Hint | None:
        if sheet.role:
            return Hint(sheet.role, STATED)
        if sheet.holds_candidates:
            return Hint("candidates", HINTED)
        for role, names in self._source.options.tables.items():
            for own in names if isinstance(names, list) else [names]:
                if same_name(own, name) or (name == sheet.name and same_name(own, sheet.owner)):
                    return Hint(role, STATED)
        hint = hint_of(name)
        is_firm = sheet.is_named and name == sheet.name
        return hint if is_firm or not hint else hint._replace(rank=HINTED)

    def matches(self, schema: Schema, cells: list[Cell], span: range) -> list[Match]:
        """Each column's surest headers. There are several if they are equally sure."""
        found = []
        for position in range(span.start, min(span.stop, len(cells))):
            cell = cells[position]
            if not self._is_word(cell) or self._source.ignores(cell):
                continue
            mapped = [c for c in self._mapped.get(name_key(cell), ()) if c in schema.by_name]
            for column in (schema.by_name[name] for name in mapped):
                found.append(Match(position, column, unit_in(str(cell), column), MAPPED))
            if not mapped and (meaning := schema.match(str(cell))):
                found.append(Match(position, *meaning))
        # "Demand (Mvar)" is AC data beside a demand in MW, and else a demand in the wrong unit.
        real = {m.column.name for m in found if plain(m.unit) not in REACTIVE}
        found = [m for m in found if plain(m.unit) not in REACTIVE or m.column.name not in real]
        best = {m.column.name: m.rank for m in sorted(found, key=lambda m: -m.rank)}
        if "from_bus" in best or "to_bus" in best:
            best.pop("ends", None)
        return [match for match in found if match.rank == best.get(match.column.name)]

    def _is_word(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or not 0 < len(cell) < _LONGEST_HEADER:
            return False
        return cell[0].isalpha() or bool(self._mapped and name_key(cell) in self._mapped)

    def find(self, sheet: Sheet, role: str | None = None) -> Iterator[Header]:
        """Every row that names two columns of a table, or one in a sheet named after it.

        A row that can head a table in `role` does so, whatever else it could be.
        """
        title, is_first = None, True
        width = max((len(cells) for _, cells in sheet.rows), default=0)
        own = Hint(role, STATED) if role else self.hint(sheet, sheet.name)
        for index, (_, cells) in enumerate(sheet.rows[:1] if sheet.is_tidy else sheet.rows):
            if index and not self._mapped and not any(str(c)[:1].isalpha() for c in cells):
                title = None
                continue
            words = [cell for cell in cells if self._is_word(cell)]
            is_lone = bool(words) and sum(cell != "" for cell in cells) == 1
            known, found = sum(map(self._is_known, words)), []
            if (index == 0 and width == 1) or (
                not is_lone and (known >= 2 or (words and (index == 0 or title)))
            ):
                # A sheet's name is about its first table; a title, about the one below it.
                hints = [(own, sheet.name)] if own and (is_first or own.rank == STATED) else []
                if title and (hint := self.hint(sheet, title)):
                    hints.append((hint, title))
                hints.sort(key=lambda pair: (min(pair[0].rank, NAMED), pair[1] == sheet.name))
                spans = self._spans(sheet, index, WHOLE_ROW)
                found = [h for span in spans if (h := self._classify(sheet, index, span, hints))]
            yield from found
            is_first = is_first and all(h.missing or len(h.matches) == 1 for h in found)
            title = str(words[0]) if is_lone and not found else None

    def _is_known(self, word: Cell) -> bool:
        if word not in self._known:
            is_alias = any(schema.match(str(word)) for schema in _SCHEMAS)
            self._known[word] = is_alias or name_key(word) in self._mapped
        return self._known[word]

    def _spans(self, sheet: Sheet, index: int, span: range) -> list[range]:
        """The parts of a row that holds several tables side by side."""
        cells = sheet.rows[index][1]
        if sheet.is_tidy or len(cells) > _MOST_COLUMNS:
            return [span]
        keys = [
            match.position
            for schema in (BUSES, CORRIDORS)
            for match in self.matches(schema, cells, span)
            if match.column.name in ("bus", "from_bus")
        ]
        if len(keys) < 2:
            return [span]
        gaps = [p for p in range(min(keys), max(keys)) if cells[p] == ""]
        for cut in (*gaps, *sorted(keys)[1:]):
            sides = range(span.start, cut), range(cut, span.stop)
            if all(
                (h := self._classify(sheet, index, side, [])) and not h.missing for side in sides
            ):
                return [sides[0], *self._spans(sheet, index, sides[1])]
        return [span]

    def _classify(
        self, sheet: Sheet, index: int, span: range, hints: list[tuple[Hint, str]]
    ) -> Header | None:
        cells = sheet.rows[index][1]
        found = {schema: self.matches(schema, cells, span) for schema in _SCHEMAS}
        hints = [pair for pair in hints if pair[0].role != "scenarios"]

        def header(role: str, rank: int = GUESSED, name: str = sheet.name) -> Header:
            return Header(sheet, index, span, role, rank, found[ROLES[role].schema], name)

        hinted = [header(*hint, name) for hint, name in hints]
        stated = next((h for h in hinted if h.rank == STATED and not h.missing), None)
        guess = _guess(found, sum(cell != "" for cell in cells[span.start : span.stop]))
        is_whole_bus_table = {"demand_mw", "gen_max_mw"} <= header("buses").present
        if not stated and (guess == "corridors" or (guess == "buses" and is_whole_bus_table)):
            # These are unmistakable, whatever their sheet is called.
            return next((h for h in hinted if h.schema is ROLES[guess].schema), header(guess))
        is_data = any(map(looks_numeric, cells[span.start : span.stop]))
        complete = (h for h in hinted if not h.missing and (len(h.matches) > 1 or not is_data))
        if chosen := stated or next(complete, None) or (guess and header(guess)):
            return chosen
        nearest = [h for h in hinted if len(h.matches) >= (1 if index == 0 else 2)]
        nearest += [h for h in hinted if h.name != sheet.name and names_candidates(h.name)]
        nearest += [h for h in map(header, ("corridors", "plan")) if len(h.matches) >= 2]
        return nearest[0] if nearest and not is_data else None


def _guess(found: dict[Schema, list[Match]], width: int) -> str | None:
    """The role of a table, from its columns alone."""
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
