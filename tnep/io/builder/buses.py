"""Reads the buses, and resolves the ways in which other tables name them."""

from typing import Any

from tnep.io.columns import TOTALS
from tnep.io.layout.tables import InputTable, Row
from tnep.io.size_limits import MAX_BUSES
from tnep.io.source import Source
from tnep.io.units import plain
from tnep.model.arrays import Label
from tnep.model.plan import fold, spellings

ISOLATED = "4"  # MATPOWER's type


def is_on(row: Row) -> bool:
    """Whether a bus, a load, a generator or a link is in service."""
    return row["status"] != 0 and row.get("type") != ISOLATED


class Buses:
    def __init__(self, source: Source, table: InputTable, connected: set[Label | None]) -> None:
        self._source, self.table = source, table
        self.rows: list[Row] = []
        for row in table.rows:
            if _is_total(row, connected):
                source.notes.append(f"{row.location()}: left out as a row of totals")
            else:
                self.rows.append(row)
        labels = dict.fromkeys(row["bus"] for row in self.rows if row["bus"] is not None)
        if table.rows and not 0 < len(labels) <= MAX_BUSES:
            message = f"{len(labels):,} buses; 1 to {MAX_BUSES:,} are allowed"
            source.errors.append(f"{table.source}: {message}")
        self.position: dict[Label, int] = {label: position for position, label in enumerate(labels)}
        self.off = set(labels) - {row["bus"] for row in self.rows if is_on(row)}
        if self.off:
            owner = table.header.sheet.owner
            source.notes.append(f"{owner}: {len(self.off)} buses are out of service")

        self.names = self._by_bus("name", "") if table.take_if_valid("name") else ()
        self.coordinates: tuple[tuple[float, float] | None, ...] = ()
        if table.take_if_valid("latitude", "longitude"):
            pairs = zip(
                self._by_bus("latitude", None), self._by_bus("longitude", None), strict=True
            )
            self.coordinates = tuple(None if None in pair else pair for pair in pairs)
        merged = {fold(bus): into for bus, into in source.merged_buses.items()}
        self._spelling = spellings(labels, self.names) | merged

    def _by_bus(self, column: str, default: object) -> tuple[Any, ...]:
        given = {row["bus"]: row[column] for row in reversed(self.rows) if row[column] is not None}
        return tuple(given.get(bus, default) for bus in self.position)

    def resolve(self, row: Row, *columns: str) -> bool:
        """Replace the bus names in these columns by labels. Return False if one is unknown."""
        for column in columns:
            if row[column] is not None and row[column] not in self.position:
                if (label := self._spelling.get(fold(row[column]))) is None:
                    self._source.add_missing_input(
                        f"{row.location(column)}: unknown bus {row[column]!r}"
                    )
                row[column] = label
        return all(row[column] is not None for column in columns)

    def resolve_ends(self, row: Row) -> bool:
        if (known := self.resolve(row, "from_bus", "to_bus")) and row["from_bus"] == row["to_bus"]:
            self._source.errors.append(
                f"{row.location('to_bus')}: both ends are bus {row['to_bus']!r}"
            )
        return known


def _is_total(row: Row, connected: set[Label | None]) -> bool:
    return (
        isinstance(row["bus"], str) and plain(row["bus"]) in TOTALS and row["bus"] not in connected
    )
