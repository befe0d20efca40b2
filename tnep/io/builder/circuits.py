"""Decides how many circuits each row of lines has, how many it may add, and their cost."""

import math

from tnep.io.builder.buses import Buses
from tnep.io.cells import CANDIDATE, DASHES, EXISTING
from tnep.io.layout.headers import setting_text
from tnep.io.layout.tables import InputTable, Row
from tnep.io.settings import DUPLICATES
from tnep.io.source import Source
from tnep.io.units import LENGTH, money_ratio, plain, read_price
from tnep.model.errors import InputError

# What a row out of service keeps, so that its values can neither matter nor be errors.
_NEUTRAL = {"reactance_pu": 1.0, "tap": 1.0, "capacity_mw": math.inf, "shift_deg": 0.0}
_NEUTRAL |= {"angle_min_deg": -math.inf, "angle_max_deg": math.inf, "existing": 0, "max_new": 0}
_NEUTRAL |= {"emergency_mw": 0.0, "rate_b": 0.0, "rate_c": 0.0}


def count_circuits(source: Source, tables: list[InputTable], buses: Buses) -> None:
    """Give every row `existing` and `max_new`. A `cost` stays None where a rule must set it."""
    guessed = [table.header for table in tables if _count_table(source, table, len(tables) == 1)]
    stands = any(row["existing"] for table in tables for row in table.rows)
    for header in guessed:
        if stands and not any(table.header.role == "candidates" for table in tables):
            source.notes.append(f"{header.sheet.owner}: rows with a cost are taken for candidates")
        else:
            source.errors.append(
                f"{header.location}: do these circuits exist, or are they candidates? Add a column "
                f"existing, or set {setting_text('tables.branches', header.name)} or "
                f"{setting_text('tables.candidates', header.name)}"
            )
    rows = (row for table in tables for row in table.rows)
    if source.settings.candidates == "status_0" and all(row["status"] != 0 for row in rows):
        source.note_no_effect("candidates", "no line has a status of 0")
    for table in tables:
        _apply_status(source, table, buses)


def _count_table(source: Source, table: InputTable, is_alone: bool) -> bool:
    """Count a table's circuits. Return whether only a cost made some row a candidate."""
    settings, role, sheet = source.settings, table.header.role, table.header.sheet
    if is_alone and role == "corridors" and settings.candidates == "status_0":
        role = "branches"
    if "existing" not in table.headers:
        table.take("circuits")
    costs = [match.position for match in table.header.matches if match.column.name == "cost"]
    guesses = [_count(row, role, settings.max_new) for row in table.rows]
    for row in table.rows:
        if row["max_new"] and row["cost"] is None and "cost" not in table.errors:
            _lacks_cost(source, row)
        if row["max_new"] and not row["existing"] and any(row.cell(p) in DASHES for p in costs):
            source.errors.append(
                f"{row.location('cost')}: a candidate needs a cost; a free one has 0"
            )
        if row["existing"] and sheet.holds_candidates:
            source.errors.append(
                f"{row.location()}: exists, but system.candidates adds only new ones"
            )
    is_open = "existing" in table.headers and "max_new" not in table.headers
    if is_open and settings.max_new is None and any(row["max_new"] for row in table.rows):
        note = "no max_new column, so a corridor may gain 1 circuit; system.max_new sets more"
        source.notes.append(f"{sheet.owner}: {note}")
    return any(guesses)


def _count(row: Row, role: str, max_new: int | None) -> bool:
    """Count a row's circuits. Return whether only its cost made it a candidate."""
    headers, is_guess = row.table.headers, False
    if "existing" in headers:
        is_free_copy = row["cost"] == 0 and row["existing"] and max_new is None
        gain = int(row["existing"] == 0 or (row["cost"] is not None and not is_free_copy))
    else:
        is_candidate = row["status"] == CANDIDATE or (
            role == "candidates" and row["status"] != EXISTING
        )
        if role == "corridors" and row["status"] not in (CANDIDATE, EXISTING):
            is_candidate = is_guess = bool(row["cost"] or row["max_new"])
        circuits = row["circuits"] or 0
        row["existing"], gain = (0, circuits) if is_candidate else (circuits, 0)
    if "max_new" not in headers:
        row["max_new"] = gain
    return is_guess


def _lacks_cost(source: Source, row: Row) -> None:
    header = row.table.header
    if "cost" in row.table.headers:
        source.errors.append(f"{row.location('cost')}: the cell is empty")
    else:
        message = f"the candidates have no column cost; name yours with {header.suggestion('cost')}"
        source.errors.append(f"{header.location}: {message}")


def _apply_status(source: Source, table: InputTable, buses: Buses) -> None:
    revive, off, candidates = source.settings.candidates == "status_0", 0, 0
    for row in table.rows:
        if {row["from_bus"], row["to_bus"]} & buses.off:
            if row["max_new"]:
                note = "a candidate at a bus that is out of service, so it cannot be built"
                source.unused_notes.append(f"{table.header.sheet.owner}, {row.name}: {note}")
            row.update(_NEUTRAL)
        elif row["status"] == 0 and revive:
            row["cost"] = row["cost"] if row["max_new"] else row["cost"] or None
            row["max_new"], row["existing"] = row["max_new"] or row["existing"] or 1, 0
        elif row["status"] == 0:
            off, candidates = off + 1, candidates + bool(row["max_new"])
            row.update(_NEUTRAL)
    if off:
        what = "candidates" if candidates == off else "branches"
        (source.unused_notes if candidates else source.notes).append(
            f"{table.header.sheet.owner}: {off} {what} have status 0 and are left out; "
            "system.candidates=status_0 lets them be built"
        )


def add_candidates(source: Source, rows: list[Row]) -> None:
    """Apply system.max_new and system.candidates=duplicate. Reactances must be final."""
    settings = source.settings
    doubled = [row for row in rows if row["existing"] and not row["max_new"]]
    if settings.candidates == "duplicate" and not doubled:
        source.note_no_effect("candidates", "every line is a candidate already")
    is_unpriced = any(row["cost"] is None and row["max_new"] for row in rows)
    if not is_unpriced and not (settings.candidates == "duplicate" and doubled):
        source.note_no_effect("cost_rule", "every candidate has a cost of its own")
    for row in rows:
        if settings.max_new is not None and row["max_new"] != 0:
            row["max_new"] = settings.max_new
        elif settings.candidates == "duplicate" and row["existing"] and not row["max_new"]:
            row["max_new"] = DUPLICATES if settings.max_new is None else settings.max_new
            row["cost"] = _cost_by_rule(row, settings.cost_rule)
        if row["cost"] is None:
            row["cost"] = _cost_by_rule(row, settings.cost_rule) if row["max_new"] else 0.0
            if row["max_new"]:
                source.notes.append(
                    f"Branches with no cost have system.cost_rule={settings.cost_rule}"
                )


def _cost_by_rule(row: Row, rule: str) -> float:
    if rule == "capacity" and math.isinf(row["capacity_mw"]):
        raise InputError(f"{row.location()}: has no rating, which system.cost_rule=capacity needs")
    costs = {"reactance": 1 + 100 * abs(row["reactance_pu"]), "capacity": row["capacity_mw"] / 100}
    return round(float(costs.get(rule, 1.0)), 6)


def price_circuits(source: Source, tables: list[InputTable]) -> str:
    """Convert every cost to that of a whole circuit, in one cost unit. Return that unit."""
    money = ""
    for table in (table for table in tables if any(row["cost"] for row in table.rows)):
        try:
            price = read_price(table.units["cost"])
        except InputError as error:
            source.errors.append(
                f"{table.header.location}, column {table.headers['cost']}: {error}"
            )
            continue
        money = money or price.money
        ratio = money_ratio(price.money, money) if price.money else 1.0
        if ratio is None:
            message = f"costs are in {price.money} here and in {money} elsewhere; use one unit"
            source.errors.append(f"{table.header.location}: {message}")
        elif price.per_km is not None or ratio != 1:
            _scale_costs(source, table, ratio, price.per_km)
    stated = source.settings.cost_unit
    if stated and money and money_ratio(stated, money) != 1:
        source.notes.append(f"Costs headed {money} are shown as {stated}, and are not converted")
    return stated or money


def _scale_costs(source: Source, table: InputTable, ratio: float, per_km: float | None) -> None:
    if per_km is not None and not table.take("length_km"):
        message = (
            f"a cost per length needs a length; name it with {table.header.suggestion('length_km')}"
        )
        source.errors.append(f"{table.header.location}: {message}")
        return
    if per_km not in (None, 1.0) and plain(table.units["length_km"]) not in LENGTH:
        source.notes.append(
            f"{table.header.sheet.owner}: lengths are taken to be in the cost's unit"
        )
        per_km = 1.0
    for row in table.rows:
        if row["cost"] and per_km is None:
            row["cost"] *= ratio
        elif row["cost"] and row["length_km"]:
            row["cost"] *= ratio * row["length_km"] / per_km
        elif row["cost"] and "length_km" not in table.errors:
            source.errors.append(f"{row.location('length_km')}: a cost per length needs a length")
