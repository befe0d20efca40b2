"""The cost curves of a pandapower net's units."""

from collections.abc import Mapping
from typing import Any

from tnep.io.readers.common.fields import records
from tnep.io.readers.pandapower.fields import COSTS, in_service
from tnep.io.source import CostCurve, Source

_POWERS = ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")


def read_costs(
    source: Source, net: Any, units: Mapping[str, Mapping[str, Any]], least: Mapping[int, float]
) -> None:
    """`least` is the demand of each load, beyond which a controllable one is a negative unit.

    They are read for an export too, but are faults only where operation counts.
    """
    is_priced, links = source.settings.counts_operation, in_service(net, "dcline").index
    for table in COSTS:
        for index, row in records(net[table]):
            kind, element = row["et"], row["element"]
            unit, place = f"{kind} {element:.0f}", f"{source.place}, {table} {index}"
            if row.get("power_type") == "q":
                continue
            curve = _polynomial(place, row) if table == "poly_cost" else _segments(place, row)
            if unit in units and unit not in source.curves:
                source.curves[unit] = _of_load(curve, least[element]) if kind == "load" else curve
            elif is_priced and unit in units:
                source.errors.append(f"{place}: a second cost for {unit}")
            elif is_priced and kind not in ("gen", "ext_grid"):  # a link, or a fixed injection
                is_paid = any(curve.coefficients) or any(cost for _, cost in curve.points)
                source.skip_component(
                    f"{table}.{kind}", kind == "dcline" and element in links and is_paid
                )
    for name, own in units.items():
        # No plan depends on the price of a fixed output, and a load need not have one.
        if is_priced and (own["min_mw"] == own["max_mw"] or name.startswith("load")):
            source.curves.setdefault(name, CostCurve(source.place, (0.0, 0.0)))


def _polynomial(place: str, row: dict[str, Any]) -> CostCurve:
    return CostCurve(place, tuple(row[power] for power in _POWERS))


def _segments(place: str, row: dict[str, Any]) -> CostCurve:
    """Each is its two ends and its price. The first one's line goes through zero."""
    try:
        start, _, price = row["points"][0]
        points = [(start, start * price)]
        for _, end, price in row["points"]:
            points.append((end, points[-1][1] + (end - points[-1][0]) * price))
    except (TypeError, ValueError, IndexError):
        return CostCurve(place)  # which is refused if it is needed
    return CostCurve(place, points=tuple(points))


def _of_load(curve: CostCurve, least: float) -> CostCurve:
    """Against the output of its unit, which is `least` less what the load takes."""
    if not curve.coefficients:
        return curve._replace(points=tuple((least - mw, cost) for mw, cost in curve.points[::-1]))
    square, price, constant = curve.coefficients
    at_least = (square * least + price) * least + constant
    return curve._replace(coefficients=(square, -price - 2 * square * least, at_least))
