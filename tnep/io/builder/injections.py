"""Adds the generators and loads that have tables of their own to their buses."""

from statistics import median_low

import numpy as np

from tnep.io.builder.buses import Buses, is_on
from tnep.io.layout.roles import STATED
from tnep.io.layout.tables import Row
from tnep.io.size_limits import NO_LIMIT_MW
from tnep.io.source import Source, listed
from tnep.model.arrays import Floats, Ints, Label

# A generator at this price, and at ten times the median, probably represents load shedding.
SHEDDING_PRICE = 1000
UNITS_NAMED = 3


class Timeline:
    """Tells in which scenarios a row applies, and its profile's factor in each."""

    def __init__(
        self, source: Source, stages: list[Label], stage_of: Ints, factors: dict[Label, Floats]
    ) -> None:
        self._source, self._factors = source, factors
        starts = np.searchsorted(stage_of, np.arange(len(stages) + 1))
        self._spans = {label: slice(*starts[s : s + 2]) for s, label in enumerate(stages)}

    def span(self, row: Row) -> slice:
        if row["stage"] is not None and row["stage"] not in self._spans:
            self._source.errors.append(f"{row.location('stage')}: unknown stage {row['stage']!r}")
        return slice(None) if row["stage"] is None else self._spans.get(row["stage"], slice(0))

    def factor(self, row: Row, column: str = "profile") -> Floats | float:
        return 1.0 if row[column] is None else self._factors[row[column]][self.span(row)]


def in_service(source: Source, rows: list[Row], buses: Buses) -> list[Row]:
    known = [row for row in rows if buses.resolve(row, "bus") and row["bus"] not in buses.off]
    if off := [row for row in known if not is_on(row)]:
        table = off[0].table.header
        source.notes.append(f"{table.sheet.owner}: {len(off)} {table.role} are out of service")
    return [row for row in known if is_on(row)]


def add_loads(rows: list[Row], buses: Buses, timeline: Timeline, demand: Floats) -> None:
    for row in rows:
        mw = np.nan if row["demand_mw"] is None else row["demand_mw"]
        demand[timeline.span(row), buses.position[row["bus"]]] += mw * timeline.factor(row)


def add_generators(
    source: Source, rows: list[Row], buses: Buses, timeline: Timeline, limits: Floats
) -> None:
    """Add to `limits`, the minimum and the maximum generation, each scenarios × buses."""
    for row in rows:
        given = [np.nan if row[name] is None else row[name] for name in ("min_mw", "max_mw")]
        min_mw, max_mw = np.clip(given, -NO_LIMIT_MW, NO_LIMIT_MW)
        if given[0] > given[1]:
            source.errors.append(f"{row.location('min_mw')}: above the maximum, {given[1]:g}")
        if row["min_profile"] is None and np.min(timeline.factor(row), initial=0) < 0:
            source.errors.append(
                f"{row.location('profile')}: {row['profile']} has a negative factor"
            )
        high = max_mw * timeline.factor(row)
        low = np.minimum(min_mw * timeline.factor(row, "min_profile"), high)
        limits[0, timeline.span(row), buses.position[row["bus"]]] += low
        limits[1, timeline.span(row), buses.position[row["bus"]]] += high
    _note_special_generators(source, rows)


def reconcile(
    source: Source, rows: list[Row], buses: Buses, timeline: Timeline, limits: Floats
) -> None:
    """Avoid counting generators twice where the bus table holds their sums."""
    if not rows or not limits[1].any() or rows[0].table.header.rank == STATED:
        return
    sums = np.zeros_like(limits[1])
    for row in rows:
        sums[timeline.span(row), buses.position[row["bus"]]] += row["max_mw"] or 0
    owner, column = rows[0].table.header.sheet.owner, buses.table.headers["gen_max_mw"]
    if np.allclose(sums, limits[1], rtol=1e-9, atol=0):
        source.notes.append(
            f"The buses' {column} sums up the generators of {owner}, and counts once"
        )
        limits[int(not any("min_mw" in row.table.headers for row in rows)) :] = 0
    elif ((sums > 0) & (limits[1] > 0)).any():
        source.notes.append(f"The generators of {owner} are added to the buses' {column}")


def _note_special_generators(source: Source, rows: list[Row]) -> None:
    prices = [row["cost_per_mwh"] for row in rows if row["cost_per_mwh"] is not None]
    expensive = max(SHEDDING_PRICE, 10 * median_low(prices or [0]))
    kinds = {
        "a dispatchable load, which a plan need not serve; to have it served, make it demand": [
            row for row in rows if (row["min_mw"] or 0) < 0 and (row["max_mw"] or 0) <= 0
        ],
        "priced like shedding, but a plan may rely on it as on any unit; if it stands for unserved "
        "load, remove it": [
            row
            for row in rows
            if (row["cost_per_mwh"] or 0) >= expensive and (row["max_mw"] or 0) > 0
        ],
    }
    for meaning, found in kinds.items():
        if found:
            names = listed([row["generator"] or row.name for row in found], UNITS_NAMED)
            source.notes.append(f"{found[0].table.header.sheet.owner}, {names}: {meaning}")
