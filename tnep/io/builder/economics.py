"""Reads what makes operating costs comparable with investment: hours, years and money."""

import numpy as np

from tnep.io.builder.stages import by_stage
from tnep.io.layout.tables import InputTable
from tnep.io.source import Source
from tnep.io.units import currency, money_scale, read_energy_price
from tnep.model.arrays import Floats, Ints, Label
from tnep.model.defaults import defaults
from tnep.model.errors import InputError
from tnep.model.time import Economics

YEAR_HOURS = (8700, 8800)
# No circuit costs this many millions.
IMPLAUSIBLE_COST = 1e4


def build_economics(
    source: Source, stages: list[Label], stage_of: Ints, hours: Floats, fixed_cost: Floats
) -> Economics | None:
    settings = source.settings
    if not settings.counts_operation:
        return None
    years = by_stage(source, "operating_years", stages)
    totals = np.bincount(stage_of, hours, len(stages))
    if odd := [total for total in totals if not YEAR_HOURS[0] <= total <= YEAR_HOURS[1]]:
        source.notes.append(
            f"A year of operation is taken to have {odd[0]:,.6g} h, the sum of the scenarios' "
            "hours; system.operating_years multiplies that"
        )
    money, price = float(settings.money_per_cost_unit), settings.shedding_price
    return Economics(hours, fixed_cost, years, money, None if price is None else float(price))


def check_money(
    source: Source, cost_unit: str, costs: list[float], generators: list[InputTable]
) -> None:
    """Record an error if system.money_per_cost_unit contradicts the units in the input."""
    given, key = source.settings.money_per_cost_unit, "system.money_per_cost_unit"
    is_default = given == defaults("system", "file")["money_per_cost_unit"]
    cost_money, price_money = cost_unit.removesuffix("/year"), _price_money(source, generators)
    implied = money_scale(cost_money)
    if price_money and implied is not None:
        is_same = currency(cost_money) in ("", currency(price_money))
        implied = implied / (money_scale(price_money) or 1) if is_same else None
    implied = 1.0 if source.costs_are_in_money else implied
    both = f"circuits cost about {np.median(costs or [0]):,.6g} {cost_unit}".rstrip()
    both += f", and prices are in {price_money or 'plain money'}"
    if implied is not None:
        if given != implied and (is_default or price_money):
            source.errors.append(f"{source.location}: {both}; set {key}={implied:g}")
    elif is_default and (cost_money or np.median(costs or [0]) > IMPLAUSIBLE_COST):
        source.errors.append(
            f"{source.location}: {both}; say with {key} how much of the prices' money one unit of "
            "cost is, or name that unit, as in system.cost_unit=MEUR"
        )
    elif is_default:
        source.notes.append(f"Circuits are taken to cost millions of the prices' money ({key})")


def _price_money(source: Source, generators: list[InputTable]) -> str:
    found: dict[str, None] = {}
    for table in (table for table in generators if "cost_per_mwh" in table.headers):
        try:
            found[read_energy_price(table.units["cost_per_mwh"])] = None
        except InputError as error:
            source.errors.append(f"{table.header.location}: {error}")
    found.pop("", None)
    if len(found) > 1:
        source.errors.append(
            f"{source.location}: prices are in {' and '.join(found)}; use one unit"
        )
    return next(iter(found), "")
