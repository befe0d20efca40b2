"""Lists or refuses what a PyPSA network holds beyond the model."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LINKS, LOADS
from tnep.io.readers.common.user_fields import audit_user_column, audit_user_table
from tnep.io.readers.files import TEXT_SUFFIXES, read_csv
from tnep.io.readers.pypsa import fields
from tnep.io.source import AC_DATA, Sheet, Source
from tnep.model.errors import InputError

_NETWORK_FILES = ("network", "snapshots", "investment_periods", "meta", "crs")
# The table of tnep by whose rules a user's columns are checked.
_SCHEMAS = {"buses": BUSES, "generators": GENERATORS, "loads": LOADS, "links": LINKS}
_SCHEMAS |= {"lines": CORRIDORS, "transformers": CORRIDORS}
_ELECTRIC = ("AC", "DC", "", "electricity")
_PRICES = f"marginal_cost marginal_cost_quadratic {fields.COMMITMENT_COSTS}".split()
# Some refused attributes change the plan only on the elements that these functions select.
_BINDS: dict[str, Callable[[Any], Any]] = {
    "s_nom_set": lambda rows: rows.s_nom_extendable,
    "min_up_time": lambda rows: rows.committable & (rows.min_up_time > 1),
    "min_down_time": lambda rows: rows.committable & (rows.min_down_time > 1),
    "ramp_limit_start_up": lambda rows: rows.committable & (rows.ramp_limit_start_up < 1),
    "ramp_limit_shut_down": lambda rows: rows.committable & (rows.ramp_limit_shut_down < 1),
    **dict.fromkeys(fields.COMMITMENT_COSTS.split(), lambda rows: rows.committable),
}


def active(component: Any) -> Any:
    static = component.static
    return static[static.active.astype(bool)] if "active" in static else static


def audit(source: Source, network: Any, sheets: list[Sheet], files: list[Path]) -> None:
    """Audit a network, and the other sheets of its workbook or the other files of its folder."""
    if (network.snapshot_weightings != 1).any(axis=None) and not source.settings.counts_operation:
        source.skip_component("snapshot_weightings", False)
    for component in network.components:
        kind = component.list_name
        if kind in fields.FIELDS:
            _audit_attributes(source, network, component)
        elif kind not in fields.MODELLED and len(component.static):
            source.skip_component(kind, kind not in fields.HARMLESS and _acts(active(component)))
    known = {*_NETWORK_FILES, *(component.list_name for component in network.components.values())}
    for sheet in (sheet for sheet in sheets if sheet.name.partition("-")[0] not in known):
        audit_user_table(source, sheet.name, sheet)
    for path in (path for path in files if path.stem.partition("-")[0] not in known):
        with suppress(InputError):
            if path.suffix.lower() in TEXT_SUFFIXES:
                audit_user_table(source, path.name, read_csv(path, source.settings.encoding))
                continue
        source.add_unused(path.name, path.name)


def _acts(rows: Any) -> bool:
    """Return whether any of these elements can act. A store of no size, for example, cannot."""
    sizes = rows.filter(regex="^[pe]_nom(_extendable)?$")
    return bool(len(rows)) if sizes.empty else bool(sizes.astype(bool).any(axis=None))


def _audit_attributes(source: Source, network: Any, component: Any) -> None:
    kind, defaults = component.list_name, component.defaults
    treatments, rows = fields.FIELDS[kind].treatments(), active(component)
    results = defaults.index[defaults.status.str.strip().str.startswith("Output")]
    states = [(True, 0)] * len(rows)
    if "s_nom" in rows:
        states = list(zip(rows.s_nom > 0, rows.s_nom_extendable.astype(int), strict=True))
    for attribute in component.static.columns.difference(results):
        name, is_set = f"{kind}.{attribute}", _is_set(component, attribute)
        # A link's third and later ports are all like its bus2.
        treatment = treatments.get(attribute) or treatments.get(re.sub(r"\d+$", "2", attribute))
        if treatment == "modelled":
            _audit_series(source, component, attribute)
        elif treatment == "labels" or not is_set.any():
            continue
        elif treatment is None:
            audit_user_column(source, kind, _SCHEMAS.get(kind), rows[attribute], states)
        elif treatment == "refused":
            used = rows[is_set[rows.index]]
            if name != "buses.carrier" or not used.carrier.isin(_ELECTRIC).all():
                source.skip_component(name, _binds(source, network, used, attribute))
        else:
            source.skip_component(name, False, AC_DATA if treatment == "ac" else None)
    for attribute, series in component.dynamic.items():
        if attribute not in defaults.index and not series.empty:
            source.skip_component(f"{kind}_t.{attribute}", False)


def _is_set(component: Any, attribute: str) -> Any:
    """Return for each element whether the attribute differs from its default in any snapshot."""
    default, column = component.defaults.default.get(attribute, ""), component.static[attribute]
    is_set = column.notna() & (column != default)
    if (series := component.dynamic.get(attribute)) is not None and not series.empty:
        is_set.update((series.notna() & (series != default)).any())
    return is_set.astype(bool)


def _audit_series(source: Source, component: Any, attribute: str) -> None:
    kind, series = component.list_name, component.dynamic.get(attribute)
    name, series_name = f"{kind}.{attribute}", f"{kind}_t.{attribute}"
    if attribute == "p_set" and kind != "loads" and source.ignores(name):
        source.skip_component(name, False)
    elif series is not None and not series.empty and attribute not in fields.MAY_VARY.get(kind, ()):
        used = series.filter(items=active(component).index)
        varies = bool((used.nunique(dropna=False) > 1).any())
        counts = attribute not in _PRICES or source.settings.counts_operation
        if varies or source.ignores(series_name):
            source.skip_component(series_name, varies and counts)


def _binds(source: Source, network: Any, rows: Any, attribute: str) -> bool:
    """Return whether a refused attribute, which is set on these active rows, changes this study."""
    if attribute in _PRICES and not source.settings.counts_operation:
        return False
    if attribute == "carrier":
        other_buses = rows.index[~rows.carrier.isin(_ELECTRIC)]
        ends = (active(component).filter(regex=r"^bus\d*$") for component in network.components)
        return any(buses.isin(other_buses).any(axis=None) for buses in ends)
    if attribute in fields.DATES.split():
        # As in PyPSA, dates count only in a study that has years.
        years, dated = source.settings.years, rows[rows.build_year > 0]
        if years and attribute == "build_year":
            return bool((dated.build_year > min(years)).any())
        return bool(years and (dated.build_year + dated.lifetime <= max(years)).any())
    return bool(np.any(_BINDS[attribute](rows)) if attribute in _BINDS else len(rows))
