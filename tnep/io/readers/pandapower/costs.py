"""The cost curves of a pandapower net's generators and controllable loads."""

from typing import Any

from tnep.io.readers.common.converter import Row, rows_of
from tnep.io.readers.pandapower.fields import COSTS, in_service
from tnep.io.readers.pandapower.per_unit import min_demand
from tnep.io.source import CostCurve, Source

_POWERS = ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")


def read_costs(source: Source, net: Any, generators: dict[str, Row]) -> None:
    """Fill `source.curves`. An export needs them too, but errors count only under total cost."""
    is_priced, links = source.settings.counts_operation, in_service(net, "dcline").index
    min_mw = min_demand(net.load).to_dict()
    for table in COSTS:
        for index, row in rows_of(net[table]):
            kind, element = row["et"], row["element"]
            name, location = f"{kind} {element:.0f}", f"{source.location}, {table} {index}"
            if row.get("power_type") == "q":
                continue
            terms = tuple(row[power] for power in _POWERS) if table == "poly_cost" else ()
            curve = CostCurve(location, terms, () if terms else _points(row))
            if name in generators and name not in source.curves:
                source.curves[name] = _for_load(curve, min_mw[element]) if kind == "load" else curve
            elif is_priced and name in generators:
                source.errors.append(f"{location}: a second cost for {name}")
            elif is_priced and kind not in ("gen", "ext_grid"):  # a link, or a fixed injection
                is_paid = any(curve.coefficients) or any(cost for _, cost in curve.points)
                is_link = kind == "dcline" and element in links
                source.skip_component(f"{table}.{kind}", is_link and is_paid)
    for name, row in generators.items():
        # No plan depends on the price of a fixed output, and a load need not have one.
        if is_priced and (row["min_mw"] == row["max_mw"] or name.startswith("load")):
            source.curves.setdefault(name, CostCurve(source.location, (0.0, 0.0)))


def _points(row: Row) -> tuple[tuple[float, float], ...]:
    """pandapower gives each cost segment's two ends and its price. The first is through zero."""
    try:
        start, _, price = row["points"][0]
        points = [(start, start * price)]
        for _, end, price in row["points"]:
            points.append((end, points[-1][1] + (end - points[-1][0]) * price))
    except (TypeError, ValueError, IndexError):
        return ()  # the builder refuses an empty curve if it is needed
    return tuple(points)


def _for_load(curve: CostCurve, min_mw: float) -> CostCurve:
    """Return a load's curve against its generator's output, which is `min_mw` less the demand."""
    if not curve.coefficients:
        return curve._replace(points=tuple((min_mw - mw, cost) for mw, cost in curve.points[::-1]))
    square, price, constant = curve.coefficients
    at_minimum = (square * min_mw + price) * min_mw + constant
    return curve._replace(coefficients=(square, -price - 2 * square * min_mw, at_minimum))
