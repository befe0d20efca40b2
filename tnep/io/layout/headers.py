"""A row that heads a table, and the settings that would name its missing columns."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tnep.io.cells import looks_numeric, shown, year_in
from tnep.io.layout.roles import ROLES
from tnep.io.schema import Column, Schema
from tnep.io.source import Cell, Sheet
from tnep.io.units import mentions

WHOLE_ROW = range(10**9)
LONGEST_HEADER = 100
ANY_HEADER = "YOUR HEADER"
# Beside the name of a quantity, these make it another one, as in "load factor".
_OTHER_QUANTITY = (
    r"factor|zone|area|type|class|name|id\b|year|date|share|growth|mvar|emergency|[ls]te\b|"
    r"rate [bc]\b|fail|out|o m\b|opex|maint|start|shut|min"
)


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
    title: str = ""  # the lone text above it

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
        positions = range(self.span.start, min(self.span.stop, len(self.cells)))
        return {p: self.name_at(p) for p in positions if p not in taken and self.cells[p] != ""}

    @property
    def year_columns(self) -> list[str]:
        return [name for name in self.unmatched.values() if looks_numeric(name) and year_in(name)]

    @cached_property
    def extent(self) -> range:
        """The positions of its required columns, and of those that adjoin them."""
        needed = [m for m in self.matches if m.column.required or m.column.kind == "pair"]
        positions = [match.position for match in needed or self.matches]
        start, stop = min(positions), max(positions) + 1
        while start > self.span.start and self.cells[start - 1] != "":
            start -= 1
        while stop < min(self.span.stop, len(self.cells)) and self.cells[stop] != "":
            stop += 1
        return range(start, stop)

    def name_at(self, position: int) -> str:
        return shown(self.cells[position])[:LONGEST_HEADER]

    @property
    def location(self) -> str:
        if self.sheet.has_one_header:
            return self.sheet.source
        return f"{self.sheet.source}, row {self.sheet.rows[self.index][0]}"

    def suggestion(self, column: str) -> str:
        """Return the setting that would supply this column. It names no doubtful header."""
        wanted = self.schema.by_name[column]
        near = [
            n for n in self.unmatched.values() if re.search(wanted.resembles or column, n.lower())
        ]
        if wanted.kind != "label":
            near = [name for name in near if not mentions(_OTHER_QUANTITY, name)]
        return setting_text(f"columns.{column}", near[0] if len(near) == 1 else ANY_HEADER)


def setting_text(key: str, value: str) -> str:
    """Return a setting as it is typed in a shell."""
    if re.fullmatch(r"[A-Za-z_][\w.]*", value, re.ASCII):
        return f"system.{key}={value}"
    quoted = value.replace('"', '\\"').replace("'", "'\\''")
    return f"'system.{key}=\"{quoted}\"'"
