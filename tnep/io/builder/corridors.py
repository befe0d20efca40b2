"""Builds the corridors from every table of lines. Each column means what it does in MATPOWER."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from tnep.io.builder.buses import Buses
from tnep.io.builder.circuits import add_candidates, count_circuits
from tnep.io.columns import CORRIDORS
from tnep.io.layout.headers import setting_text
from tnep.io.layout.tables import InputTable, Row
from tnep.io.size_limits import MAX_CORRIDORS
from tnep.io.source import Source
from tnep.model.assets import BASE_MVA, Corridors
from tnep.model.errors import InputError, refuse

SMALLEST_REACTANCE = 1e-9
MIN_TAP = 0.5
_MATPOWER_RATINGS = ("rate_b", "rate_c")


def check_corridors(source: Source, tables: list[InputTable], buses: Buses) -> None:
    """Fill in the rows' derived values, and record their errors."""
    rows, minimum = (
        [row for table in tables for row in table.rows],
        source.settings.min_reactance_pu,
    )
    if len(rows) > MAX_CORRIDORS:
        raise InputError(f"{source.location}: more than the limit of {MAX_CORRIDORS:,} corridors")
    for row in rows:
        buses.resolve_ends(row)
    count_circuits(source, tables, buses)
    if raised := sum(_set_reactance(source, row) for row in rows):
        source.notes.append(f"{raised} reactances were raised to {minimum:g} p.u.")
    else:
        source.note_no_effect("min_reactance_pu", "no reactance is smaller")
    for table in tables:
        zero_is_no_limit = table.is_headed("capacity_mw", "rate_a")
        for row in table.rows:
            _set_limits(source, row, zero_is_no_limit)
    _set_emergency_ratings(source, tables)


def _set_reactance(source: Source, row: Row) -> bool:
    """Convert the reactance to our base. Return whether it was raised to the minimum."""
    if None in (row["reactance_pu"], row["tap"], row["base_mva"]):
        return False
    is_typed = not row.table.header.sheet.role
    if is_typed and row["tap"] and not MIN_TAP <= row["tap"] <= 1 / MIN_TAP:
        source.errors.append(
            f"{row.location('tap')}: {row['tap']:g} is no turns ratio in p.u.; if the column is "
            f"something else, set {setting_text('ignore', row.table.headers['tap'])}"
        )
    reactance = row["reactance_pu"] * (row["tap"] or 1.0) * (BASE_MVA / row["base_mva"])
    minimum = source.settings.min_reactance_pu
    row["reactance_pu"] = math.copysign(max(abs(reactance), minimum), reactance)
    message = CORRIDORS.by_name["reactance_pu"].error_in(reactance)
    if abs(row["reactance_pu"]) < SMALLEST_REACTANCE:
        message = "zero reactance; merge the two buses, or set system.min_reactance_pu=1e-5"
    if message:
        source.errors.append(f"{row.location('reactance_pu')}: {message}")
    return bool(abs(reactance) < minimum)


def _set_limits(source: Source, row: Row, zero_is_no_limit: bool) -> None:
    if row["capacity_mw"] == 0 and zero_is_no_limit:
        row["capacity_mw"] = math.inf
    elif row["capacity_mw"] == 0:
        source.errors.append(
            f"{row.location('capacity_mw')}: zero capacity; for no limit write inf"
        )
    if abs(row["shift_deg"] or 0) > 360:
        source.errors.append(f"{row.location('shift_deg')}: not between -360 and 360")
    low, high = row["angle_min_deg"] or 0, row["angle_max_deg"] or 0
    # A whole turn never binds. Beside `existing` it stays a number, as stored hashes have it.
    turn = math.inf if "existing" in row.table.headers else 360
    if low == high == 0 or low <= -turn:
        row["angle_min_deg"] = -math.inf
    if low == high == 0 or high >= turn:
        row["angle_max_deg"] = math.inf


def _set_emergency_ratings(source: Source, tables: list[InputTable]) -> None:
    """Set each row's emergency rating. As in MATPOWER, zero means that none is given."""
    settings = source.settings
    chosen = settings.emergency_rating if isinstance(settings.emergency_rating, str) else None
    if chosen and not any(chosen in table.headers for table in tables):
        source.errors.append(f"system.emergency_rating={chosen}: the lines have no such column")
    for table in tables:
        column = chosen if chosen in table.headers else "emergency_mw"
        is_used = settings.has_outages and table.take(column)
        for row in table.rows:
            row["emergency_mw"] = (is_used and row[column]) or 0.0
            if 0 < row["emergency_mw"] < (row["capacity_mw"] or 0):
                source.errors.append(f"{row.location(column)}: below the normal rating")
        higher = [
            name
            for name in _MATPOWER_RATINGS
            if any((row[name] or 0) > (row["capacity_mw"] or math.inf) for row in table.rows)
        ]
        if higher and settings.has_outages and not is_used:
            source.notes.append(
                f"Ratings after an outage do not come from {' or '.join(higher)}, which would "
                f"allow more; system.emergency_rating={higher[0]} uses it"
            )


def build_corridors(source: Source, rows: list[Row], buses: Buses) -> Corridors:
    add_candidates(source, rows)
    columns: dict[str, Any] = {c.name: [row[c.name] for row in rows] for c in fields(Corridors)}
    for end in ("from_bus", "to_bus"):
        columns[end] = [buses.position[bus] for bus in columns[end]]
    for number, factor in source.settings.derating:
        if number not in range(1, len(rows) + 1) or factor > 1:
            message = f"expected a corridor from 1 to {len(rows)}, and a factor up to 1"
            raise InputError(f"system.derating: [{number}, {factor}]: {message}")
        columns["capacity_mw"][int(number) - 1] *= factor
    corridors = Corridors(**columns)
    with np.errstate(invalid="ignore"):
        low, high = corridors.angle_window()
    refuse(
        [
            f"{rows[corridor].location()}: no flow keeps both its rating and its angle limits"
            for corridor in np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf))
        ]
    )
    if not corridors.max_new.any() and source.settings.max_new != 0:
        source.notes.append(
            "There are no candidates; system.candidates=FILE adds a table of them, and "
            "system.candidates=duplicate makes some"
        )
    return corridors
