"""The base of the classes that convert another tool's network into tnep's own tables."""

import math
import re
from typing import Any

from tnep.io.source import AC_DATA, Sheet, Source, as_cell
from tnep.model.arrays import Label

Row = dict[str, Any]  # the values of one element, by column
WINDING_NOTE = "An outage takes out one winding of a three-winding transformer at a time"
UNRATED_NOTE = "A branch with no permanent limit may carry any flow"
_ROLES = "buses loads generators corridors branches candidates stage_limits links".split()
_AC_COLUMN = "mvar$|voltage_pu$|^(resistance|charging)_pu$|^ac_|^base_kv$"


class Converter:
    """Collects rows in `tables`. A row's key names its element in messages, such as "line 3"."""

    def __init__(self, source: Source) -> None:
        self.source, self.settings = source, source.settings
        self.tables: dict[str, dict[str, Row]] = {role: {} for role in _ROLES}
        self.note = source.notes.append

    def add_bus(self, label: Label, **values: object) -> Row:
        """Return the row of a bus, which is added with these values if it is new."""
        row = {"bus": label, "demand_mw": 0, "gen_max_mw": 0} | values
        return self.tables["buses"].setdefault(f"bus {label}", row)

    def add_error(self, element: str, cause: str) -> None:
        self.source.errors.append(f"{self.source.location}, {element}: {cause}")

    def add_unused(self, name: str) -> None:
        self.source.add_unused(self.source.name, name)

    def add_sheets(self) -> None:
        """Hand the tables to the builder."""
        if merged := len(self.source.merged_buses):
            self.note(f"Closed switches merge {merged} buses into others")
        self._correct_swapped_coordinates()
        self.source.sheets += [self._sheet(role) for role in _ROLES if self.tables[role]]

    def _correct_swapped_coordinates(self) -> None:
        """The tools expect the longitude in x, but some networks have the latitude there."""
        buses = [bus for bus in self.tables["buses"].values() if "latitude" in bus]
        max_x = max((abs(bus["longitude"]) for bus in buses), default=0)
        max_y = max((abs(bus["latitude"]) for bus in buses), default=0)
        if max_x <= 90 < max_y <= 180:
            self.note("The buses' x is read as the latitude, because their y goes beyond ±90")
            for bus in buses:
                bus["latitude"], bus["longitude"] = bus["longitude"], bus["latitude"]

    def _sheet(self, role: str) -> Sheet:
        rows = self.tables[role]
        header = list(dict.fromkeys(column for row in rows.values() for column in row))
        cells = [[as_cell(_plain(row.get(column))) for column in header] for row in rows.values()]
        return Sheet(
            self.source.location,
            role,
            list(enumerate([list(header), *cells])),
            self.source.name,
            has_one_header=True,
            role=role,
            row_names=["header", *rows],
            listed_as={name: AC_DATA for name in header if re.search(_AC_COLUMN, name)},
        )


def rows_of(table: Any) -> list[tuple[Any, Row]]:
    """Return a DataFrame's rows, each with its index."""
    return list(zip(table.index.tolist(), table.to_dict("records"), strict=True))


def number_or(value: Any, default: float) -> float:
    """Return `value` as a number, or `default` if it is missing."""
    return default if value is None or math.isnan(number := float(value)) else number


def _plain(value: Any) -> object:
    value = value.item() if hasattr(value, "item") else value
    return None if value != value else value  # NaN is an empty cell
