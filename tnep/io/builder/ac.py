"""AC data, from columns that planning leaves unused. One that has a fault is left out whole."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tnep.io.builder.buses import Buses, is_on
from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LOADS
from tnep.io.layout.cells import DASHES, NumberReader
from tnep.io.layout.discovery import Layout
from tnep.io.layout.tables import Row, Table
from tnep.io.schema import Column, Schema
from tnep.io.source import Source
from tnep.io.units import REACTANCE, REACTIVE, plain
from tnep.model.ac import AcData
from tnep.model.errors import InputError
from tnep.model.system import BASE_MVA, Floats

_pu = partial(Column, kind="number", meaning="", units=REACTANCE)
_mvar = partial(Column, kind="number", meaning="", units=REACTIVE)
_kv = partial(Column, kind="number", meaning="", units={"kv": 1.0})
_DEMAND = _mvar("demand_mvar", aliases="qd q_load load_mvar mvar_load", loose="demand load")
_COLUMNS = {
    CORRIDORS: (
        _pu("resistance_pu", aliases="resistance r br_r rij resistencia"),
        _pu("charging_pu", aliases="charging b br_b"),
        _pu("ac_tap"),  # from a reader whose reactances include it already
    ),
    BUSES: (
        _kv(
            "base_kv",
            aliases="kv baskv vn_kv v_nom nominal_kv nominal_v nominal_voltage voltage_kv",
        ),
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
    ),
}
_SCHEMAS = {schema: Schema(schema.name, columns) for schema, columns in _COLUMNS.items()}


def read_ac_data(source: Source, layout: Layout, buses: Buses) -> AcData | None:
    """None if the input has no resistance, no reactive demand and no nominal voltage."""
    for schema, ac in _SCHEMAS.items():
        for table in layout.tables[schema] if source.has_sound_ac_data else ():
            _read_columns(source, table, ac)
    lines, loads = layout.rows(CORRIDORS), [*_first_rows(buses), *_on(layout.rows(LOADS), buses)]
    units = _on(layout.rows(GENERATORS), buses)

    def by_bus(rows: list[Row], column: str, combine: Callable[[list[float]], float]) -> Floats:
        found: list[list[float]] = [[] for _ in buses.position]
        for row in rows:
            if row.get(column) is not None:
                found[buses.position[row["bus"]]].append(row[column])
        return np.array([combine(own) if own else math.nan for own in found])

    to_our_base = np.array([BASE_MVA / (row["base_mva"] or BASE_MVA) for row in lines])
    data = AcData(
        resistance_pu=to_our_base * [row.get("resistance_pu") or 0.0 for row in lines],
        charging_pu=[row.get("charging_pu") or 0.0 for row in lines] / to_our_base,
        tap=np.array([row.get("ac_tap") or row["tap"] or 1.0 for row in lines]),
        base_kv=by_bus(buses.rows, "base_kv", max),
        demand_mw=by_bus(loads, "demand_mw", sum) + np.nan_to_num(by_bus(loads, "shunt_mw", sum)),
        **{name: by_bus(loads, name, sum) for name in ("demand_mvar", "shunt_mvar")},
        **{name: by_bus(units, name, sum) for name in ("min_mvar", "max_mvar")},
        **{name: by_bus(loads, name, max) for name in ("min_voltage_pu", "max_voltage_pu")},
        voltage_pu=by_bus(units, "voltage_pu", max),
    )
    return data if data.has_losses_or_reactive_demand or (data.base_kv > 0).any() else None


def _first_rows(buses: Buses) -> list[Row]:
    return _on(list({row["bus"]: row for row in reversed(buses.rows)}.values()), buses)


def _on(rows: list[Row], buses: Buses) -> list[Row]:
    return [row for row in rows if is_on(row) and row["bus"] not in buses.off]


def _read_columns(source: Source, table: Table, schema: Schema) -> None:
    sheet = table.header.sheet
    for position, name in table.header.unmatched.items():
        if not (meaning := schema.match(name)) or source.ignores(name):
            continue
        # A resistance without a unit of its own has that of the reactance.
        usual = table.units.get("reactance_pu", "") * (meaning.column.name == "resistance_pu")
        unit = plain(meaning.unit or usual)
        rows = (sheet.rows[row.index][1] for row in table.rows)
        cells = [own[position] if position < len(own) else "" for own in rows]
        numbers = NumberReader(cells, sheet.separator, source.options.decimal)
        try:
            factor = meaning.column.units[unit] if unit else 1.0
            values = [None if c in ("", *DASHES) else factor * numbers.read(c) for c in cells]
        except (InputError, KeyError):
            continue
        for row, value in zip(table.rows, values, strict=True):
            row[meaning.column.name] = None if value is None or math.isnan(value) else value
