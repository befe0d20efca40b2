"""Reads the data for AC flows and exports. A column with an invalid cell is left out whole."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tnep.io.builder.buses import Buses, is_on
from tnep.io.cells import DASHES, NumberReader, read_label
from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LOADS
from tnep.io.layout.discovery import Layout
from tnep.io.layout.tables import InputTable, Row
from tnep.io.schema import Column, Schema
from tnep.io.size_limits import NO_LIMIT_MW
from tnep.io.source import Source
from tnep.io.units import REACTANCE, REACTIVE, plain
from tnep.model.ac import AcData, Generator
from tnep.model.arrays import Floats, Ints
from tnep.model.assets import BASE_MVA
from tnep.model.errors import InputError

_pu = partial(Column, kind="number", meaning="", units=REACTANCE)
_mvar = partial(Column, kind="number", meaning="", units=REACTIVE)
_KV_ALIASES = "kv baskv vn_kv v_nom nominal_kv nominal_v nominal_voltage voltage_kv"
_DEMAND = _mvar("demand_mvar", aliases="qd q_load load_mvar mvar_load", loose="demand load")
_COLUMNS = {
    CORRIDORS: (
        _pu("resistance_pu", aliases="resistance r br_r rij resistencia"),
        _pu("charging_pu", aliases="charging b br_b"),
        _pu("ac_tap"),  # from a reader whose reactances include it already
    ),
    BUSES: (
        Column("base_kv", "number", "", aliases=_KV_ALIASES, units={"kv": 1.0}),
        _DEMAND,
        _mvar("shunt_mvar", aliases="bs mvar_shunt_b"),
        _pu("min_voltage_pu", aliases="vmin"),
        _pu("max_voltage_pu", aliases="vmax"),
    ),
    LOADS: (_DEMAND,),
    GENERATORS: (
        _pu("voltage_pu", aliases="vg v_setpoint"),
        _mvar("min_mvar", aliases="qmin"),
        _mvar("max_mvar", aliases="qmax"),
        _mvar("output_mvar", aliases="qg"),
        Column("ac_regulated_bus", "label", ""),  # for remote voltage control
    ),
}
_LOAD_BUS = "1"  # MATPOWER's type, at which a generator controls no voltage
_SCHEMAS = {schema: Schema(schema.name, columns) for schema, columns in _COLUMNS.items()}


def read_ac_data(source: Source, layout: Layout, buses: Buses) -> AcData | None:
    """Return None if the input has no resistance, reactive demand, voltage or generator list."""
    for schema, ac in _SCHEMAS.items():
        for table in layout.tables[schema] if source.has_valid_ac_data else ():
            _read_columns(source, table, ac)
    lines, loads = layout.rows(CORRIDORS), [*_first_rows(buses), *_on(layout.rows(LOADS), buses)]
    generators = _on(layout.rows(GENERATORS), buses)
    load_buses = {row["bus"] for row in buses.rows if row["type"] == _LOAD_BUS}
    for row in generators:
        if row["bus"] in load_buses and row.get("output_mvar") is not None:
            row["min_mvar"] = row["max_mvar"] = row["output_mvar"]
        for limit in ("min_mvar", "max_mvar"):  # NaN, so that its bus has no limit either
            row[limit] = _given(row, limit)
    voltage, regulated = _voltage_control(generators, buses)
    profiles = source.profiles

    def by_bus(rows: list[Row], column: str, combine: Callable[[list[float]], float]) -> Floats:
        per_bus: list[list[float]] = [[] for _ in buses.position]
        for row in rows:
            if row.get(column) is not None:
                per_bus[buses.position[row["bus"]]].append(row[column])
        return np.array([combine(values) if values else math.nan for values in per_bus])

    to_our_base = np.array([BASE_MVA / (row["base_mva"] or BASE_MVA) for row in lines])
    data = AcData(
        resistance_pu=to_our_base * [row.get("resistance_pu") or 0.0 for row in lines],
        charging_pu=[row.get("charging_pu") or 0.0 for row in lines] / to_our_base,
        tap=np.array([row.get("ac_tap") or row["tap"] or 1.0 for row in lines]),
        rate_b=np.array([row["rate_b"] or 0.0 for row in lines]),
        rate_c=np.array([row["rate_c"] or 0.0 for row in lines]),
        base_kv=by_bus(buses.rows, "base_kv", max),
        demand_mw=by_bus(loads, "demand_mw", sum) + np.nan_to_num(by_bus(loads, "shunt_mw", sum)),
        demand_mvar=by_bus(loads, "demand_mvar", sum),
        shunt_mvar=by_bus(loads, "shunt_mvar", sum),
        voltage_pu=voltage,
        min_mvar=by_bus(generators, "min_mvar", sum),
        max_mvar=by_bus(generators, "max_mvar", sum),
        min_voltage_pu=by_bus(loads, "min_voltage_pu", max),
        max_voltage_pu=by_bus(loads, "max_voltage_pu", max),
        regulated_bus=regulated,
        generators=tuple(_generator(source, row, buses) for row in generators),
        profile_rows=tuple(zip(profiles.stages, profiles.labels, strict=True)) if profiles else (),
    )
    has_data = data.has_losses_or_reactive_demand or (data.base_kv > 0).any()
    return data if has_data or generators else None


def _given(row: Row, column: str) -> float:
    return math.nan if row.get(column) is None else float(row[column])


def _voltage_control(generators: list[Row], buses: Buses) -> tuple[Floats, Ints]:
    """Return each bus's highest voltage set point, and the bus that it regulates."""
    voltage, regulated = np.full(len(buses.position), np.nan), np.arange(len(buses.position))
    given = (g for g in generators if g.get("voltage_pu") and g["min_mvar"] != g["max_mvar"])
    for row in sorted(given, key=lambda row: row["voltage_pu"]):
        bus = buses.position[row["bus"]]
        voltage[bus] = row["voltage_pu"]
        regulated[bus] = buses.position.get(row.get("ac_regulated_bus") or row["bus"], bus)
    return voltage, regulated


def _generator(source: Source, row: Row, buses: Buses) -> Generator:
    curve, price = source.curves.get(row.name), row["cost_per_mwh"]
    factors = source.profiles.factors if source.profiles else {}
    low, high = (min(max(row[mw], -NO_LIMIT_MW), NO_LIMIT_MW) for mw in ("min_mw", "max_mw"))
    return Generator(
        buses.position[row["bus"]],
        low,
        high,
        row["min_mvar"],
        row["max_mvar"],
        _given(row, "voltage_pu"),
        row["stage"],
        factors.get(row["min_profile"]),
        factors.get(row["profile"]),
        cost_polynomial=curve.coefficients if curve else () if price is None else (price, 0.0),
        cost_points=curve.points if curve else (),
    )


def _first_rows(buses: Buses) -> list[Row]:
    return _on(list({row["bus"]: row for row in reversed(buses.rows)}.values()), buses)


def _on(rows: list[Row], buses: Buses) -> list[Row]:
    return [row for row in rows if is_on(row) and row["bus"] not in buses.off]


def _read_columns(source: Source, table: InputTable, schema: Schema) -> None:
    sheet = table.header.sheet
    for position, name in table.header.unmatched.items():
        if not (meaning := schema.match(name)) or source.ignores(name):
            continue
        # A resistance without a unit of its own has that of the reactance.
        usual = table.units.get("reactance_pu", "") * (meaning.column.name == "resistance_pu")
        unit = plain(meaning.unit or usual)
        rows = (sheet.rows[row.index][1] for row in table.rows)
        cells = [row[position] if position < len(row) else "" for row in rows]
        if meaning.column.kind == "label":
            for row, cell in zip(table.rows, cells, strict=True):
                row[meaning.column.name] = None if cell == "" else read_label(cell)
            continue
        numbers = NumberReader(cells, sheet.separator, source.settings.decimal)
        try:
            factor = meaning.column.units[unit] if unit else 1.0
            values = [None if c in ("", *DASHES) else factor * numbers.read(c) for c in cells]
        except (InputError, KeyError):
            continue
        for row, value in zip(table.rows, values, strict=True):
            row[meaning.column.name] = None if value is None or math.isnan(value) else value
