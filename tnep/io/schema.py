"""Describes tables and columns, and matches headers to them."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from tnep.io.size_limits import MAX_MAGNITUDE
from tnep.io.units import OTHER_UNITS, looks_like_price, plain

# How surely a header names a column. The surest one gets it.
MAPPED, ALIAS, LOOSE = range(3)


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["label", "text", "pair", "status", "count", "number", "money"]
    meaning: str
    aliases: str = ""
    loose: str = ""  # aliases that may also mean something else, and so count only as a last resort
    required: bool = False
    full: bool = False  # if it is there, no cell may be empty
    default: float | None = None
    absent: str = ""  # what its absence means, where that is no number
    units: dict[str, float] = field(default_factory=dict)
    minimum: float = -MAX_MAGNITUDE
    maximum: float = MAX_MAGNITUDE
    on_demand: bool = False  # unused, and not judged, unless the builder asks for it
    resembles: str = ""  # a pattern for headers that may mean this column

    def error_in(self, value: float) -> str | None:
        """Return what is wrong with a number in this column, if anything is."""
        if math.isnan(value):
            return "NaN is not a number"
        if self.kind == "count" and not float(value).is_integer():
            return f"{value:g} is not a whole number"
        if value < self.minimum:
            return f"{value:g} is " + (
                "negative" if self.minimum == 0 else f"below {self.minimum:g}"
            )
        if value > self.maximum:
            return f"{value:g} is above the limit of {self.maximum:g}"
        return None


class Meaning(NamedTuple):
    column: Column
    unit: str
    rank: int


@dataclass(frozen=True, eq=False)
class Schema:
    name: str
    columns: tuple[Column, ...]
    one_of: tuple[str, ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def _headers(self) -> dict[str, Meaning]:
        names = [
            (plain(name), column, rank)
            for rank in (LOOSE, ALIAS)
            for column in self.columns
            for name in (
                column.loose if rank == LOOSE else f"{column.name} {column.aliases}"
            ).split()
        ]
        with_units = {
            name + unit: Meaning(column, unit, rank)
            for name, column, rank in names
            for unit in ((*OTHER_UNITS, *column.units) if column.units else ())
            # Single letters glued to a name would swallow other columns, such as xa.
            if len(unit) > 1 or unit == "%"
        }
        bare = {
            name: Meaning(column, _own_unit(name, column), rank) for name, column, rank in names
        }
        return with_units | bare

    def match(self, header: str) -> Meaning | None:
        """Return the column that `header` names, and the unit that it states."""
        name, unit = split_unit(header)
        if found := self._headers.get(plain(name)):
            return found._replace(unit=unit or found.unit)
        if plain(unit).endswith("mwh") and (found := self._headers.get(f"{plain(name)}permwh")):
            return Meaning(found.column, unit, LOOSE)  # as in "Cost ($/MWh)"
        for gap in re.finditer(r"[\s_/]", header):  # as in "Cost M$" and "cost_per_km"
            found, rest = self._headers.get(plain(header[: gap.start()])), header[gap.start() :]
            if found and found.column.kind == "money" and looks_like_price(rest):
                return Meaning(found.column, rest.strip(" _"), LOOSE)
        return None

    def missing(self, present: set[str]) -> list[str]:
        if "ends" in present:
            present = present | {"from_bus", "to_bus"}
        names = [c.name for c in self.columns if c.required and c.name not in present]
        if self.one_of and not present.intersection(self.one_of):
            names.append(" or ".join(self.one_of))
        return names


def _own_unit(name: str, column: Column) -> str:
    """Return the unit in a column's name. Only lengths need it, as they have no default unit."""
    return "km" if "km" in column.units and name.endswith("km") else ""


def split_unit(header: str) -> tuple[str, str]:
    bracketed = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\s*", header, re.DOTALL)
    return (bracketed[1], bracketed[2].strip()) if bracketed else (header, "")


def unit_in(header: str, column: Column) -> str:
    """Return the unit in a header that the user has mapped to a column."""
    unit = split_unit(header)[1]
    if column.kind == "money":
        per = re.search(r"\S*\s*(/|(?<![a-z])(per|por)(?![a-z])).*", header, re.IGNORECASE)
        return unit if not per or per[0].strip(" ()[]") in unit else per[0]
    if "/" in header or re.search(r"(?<![a-z])per(?![a-z])", header, re.IGNORECASE):
        return unit or header
    words = [plain(unit), *map(plain, re.split(r"[\s_()\[\]]+", header))]
    known = (*column.units, *OTHER_UNITS)
    return next((w for w in words if w in known and (w not in "aw" or w == plain(unit))), "")
