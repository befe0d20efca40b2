"""Reads cells that carry a unit, such as $7.00 and 100 MW."""

import re

from tnep.io.cells import looks_numeric, number_in
from tnep.io.schema import Column
from tnep.io.source import Cell
from tnep.io.units import currency, plain
from tnep.model.errors import InputError

_AMOUNT = re.compile(r"([^\d\s.,+-]*)\s?([+-]?\d(?:[\d.,\s]*\d)?)\s?([^\d\s.,]\D*|)")
_CURRENCY = r"(US|R|A|C)?\$|[€£¥₹]|USD|EUR|GBP|BRL|COP|CAD|AUD|CHF|INR|CNY|JPY"
_MONEY = rf"(k|K|m|M|MM|bn|million|thousand)? ?({_CURRENCY})"


def without_units(column: Column, unit: str, cells: list[Cell]) -> tuple[str, list[Cell]]:
    """Return the column's unit and its bare numbers. `unit` is the one in its header."""
    is_money = column.kind == "money" or column.name == "cost_per_mwh"
    numbers: dict[Cell, Cell] = {}
    units: dict[str, None] = {}
    for cell in dict.fromkeys(cells):
        if isinstance(cell, float) or len(cell) > 60 or not (found := _AMOUNT.fullmatch(cell)):
            continue
        cell_unit = found[3] + found[1]
        if re.fullmatch(_MONEY, cell_unit) if is_money else plain(cell_unit) in column.units:
            numbers[cell], units[cell_unit] = found[2], None
    if not units:
        return unit, cells
    cell_unit, *others = units
    if is_money:
        is_unscaled = bool(re.fullmatch(_CURRENCY, cell_unit))
        stated = re.split(r"/|\bper\b", unit)[0].strip()
        agrees = stated == cell_unit or (
            is_unscaled and currency(stated) in ("", currency(cell_unit))
        )
    else:
        others = [
            other
            for other in others
            if column.units[plain(other)] != column.units[plain(cell_unit)]
        ]
        is_unscaled, stated = column.units[plain(cell_unit)] == 1, unit
        agrees = column.units.get(plain(unit)) == column.units[plain(cell_unit)]
    has_bare = any(looks_numeric(cell) and number_in(cell) for cell in cells)
    if others or (stated and not agrees) or (has_bare and not stated and not is_unscaled):
        other = others[0] if others else stated or "no unit"
        raise InputError(f"it is given in {cell_unit} and in {other}; use one unit, in the header")
    return unit if stated else f"{cell_unit} {unit}".strip(), [
        numbers.get(cell, cell) for cell in cells
    ]
