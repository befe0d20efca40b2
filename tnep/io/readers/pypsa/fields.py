"""Every component and attribute of a PyPSA network: modelled, harmless, or refused by name."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LINKS, LOADS
from tnep.io.readers.common.fields import Fields
from tnep.io.readers.common.user_fields import add_column
from tnep.io.source import AC_DATA, Source

_DATES = "build_year lifetime"
_RAMPS = "ramp_limit_up ramp_limit_down"
_COMMITMENT = "min_up_time min_down_time ramp_limit_start_up ramp_limit_shut_down"
_COMMITMENT_COSTS = "start_up_cost shut_down_cost stand_by_cost"
_DISPATCHED = Fields(
    modelled="active p_nom p_min_pu p_max_pu p_set committable",
    refused=f"p_nom_extendable {_DATES} {_RAMPS} {_COMMITMENT} {_COMMITMENT_COSTS} "
    "marginal_cost_quadratic",
    # These count only together with one that is refused.
    unused="p_nom_mod p_nom_min p_nom_max p_nom_set capital_cost overnight_cost discount_rate "
    "fom_cost p_init up_time_before down_time_before type carrier",
    labels="name",
)
_BRANCH = Fields(
    modelled="bus0 bus1 active type x num_parallel s_nom s_max_pu s_nom_extendable s_nom_mod "
    "s_nom_min s_nom_max capital_cost overnight_cost discount_rate fom_cost",
    refused=f"s_nom_set {_DATES}",
    unused="v_ang_min v_ang_max",  # placeholders, which PyPSA does not use either
    ac="r g b",  # between DC buses, r takes the place of x
    labels="name v_nom",
)


def _extended(fields: Fields, **more: str) -> Fields:
    return fields._replace(**{kind: f"{getattr(fields, kind)} {more[kind]}" for kind in more})


FIELDS = {
    "buses": Fields(
        modelled="v_nom",
        refused="carrier",
        unused="type unit location",
        ac="v_mag_pu_set v_mag_pu_min v_mag_pu_max",
        labels="name x y",
    ),
    "lines": _extended(_BRANCH, modelled="length", unused="terrain_factor", labels="carrier"),
    "transformers": _extended(
        _BRANCH, modelled="tap_ratio tap_position phase_shift", ac="model tap_side"
    ),
    "generators": _extended(
        _DISPATCHED,
        modelled="bus sign marginal_cost",
        refused="e_sum_min e_sum_max",
        unused="efficiency weight",
        ac="control q_set",
    ),
    "links": _extended(
        _DISPATCHED,
        modelled="bus0 bus1 efficiency",
        refused="marginal_cost delay bus2",
        unused="length terrain_factor cyclic_delay efficiency2 delay2 cyclic_delay2",
    ),
    "loads": Fields("bus active p_set sign", unused="type carrier", ac="q_set", labels="name"),
    "shunt_impedances": Fields("bus active g sign", ac="b", labels="name v_nom"),
}
# Whole components. PyPSA applies the types to the branches, and derives the sub-networks.
MODELLED = ("line_types", "transformer_types", "sub_networks")
REFUSED = ("storage_units", "stores", "processes", "global_constraints")
HARMLESS = ("carriers", "shapes")  # a carrier's emissions count only in a global constraint
# Any other modelled attribute is refused where it changes from snapshot to snapshot.
MAY_VARY = {"generators": ("p_min_pu", "p_max_pu", "p_set"), "loads": ("p_set",)}

# Which of our own tables each is like, for the columns that a user adds.
_LIKE = {"buses": BUSES, "generators": GENERATORS, "loads": LOADS, "links": LINKS}
_LIKE |= {"lines": CORRIDORS, "transformers": CORRIDORS}
_ELECTRIC = ("AC", "DC", "", "electricity")
_PRICES = f"marginal_cost marginal_cost_quadratic {_COMMITMENT_COSTS}".split()
# Of the elements that have a refused attribute set, those on which it binds.
_BINDS: dict[str, Callable[[Any], Any]] = {
    "s_nom_set": lambda rows: rows.s_nom_extendable,
    "min_up_time": lambda rows: rows.committable & (rows.min_up_time > 1),
    "min_down_time": lambda rows: rows.committable & (rows.min_down_time > 1),
    "ramp_limit_start_up": lambda rows: rows.committable & (rows.ramp_limit_start_up < 1),
    "ramp_limit_shut_down": lambda rows: rows.committable & (rows.ramp_limit_shut_down < 1),
    **dict.fromkeys(_COMMITMENT_COSTS.split(), lambda rows: rows.committable),
}


def active(component: Any) -> Any:
    static = component.static
    return static[static.active.astype(bool)] if "active" in static else static


def audit_components(source: Source, network: Any) -> None:
    """Hand over all that the reader leaves out."""
    if (network.snapshot_weightings != 1).any(axis=None) and not source.settings.counts_operation:
        source.skip_component("snapshot_weightings", False)
    for component in network.components:
        kind = component.list_name
        if kind in FIELDS:
            _account_for_attributes(source, network, component)
        elif kind not in MODELLED and len(component.static):
            source.skip_component(kind, kind not in HARMLESS and _acts(active(component)))


def _acts(rows: Any) -> bool:
    """A store of no size, which cannot be built either, does nothing."""
    sizes = rows.filter(regex="^[pe]_nom(_extendable)?$")
    return bool(len(rows)) if sizes.empty else bool(sizes.astype(bool).any(axis=None))


def _account_for_attributes(source: Source, network: Any, component: Any) -> None:
    kind, defaults = component.list_name, component.defaults
    treatments, rows = FIELDS[kind].treatments(), active(component)
    results = defaults.index[defaults.status.str.strip().str.startswith("Output")]
    for attribute in component.static.columns.difference(results):
        name, is_set = f"{kind}.{attribute}", _is_set(component, attribute)
        # A link's third and later ports are all like its bus2.
        treatment = treatments.get(attribute) or treatments.get(re.sub(r"\d+$", "2", attribute))
        if treatment == "modelled":
            _account_for_series(source, component, attribute)
        elif treatment == "labels" or not is_set.any():
            continue
        elif treatment is None:
            add_column(source, kind, _LIKE.get(kind), rows[attribute], _states(rows))
        elif treatment == "refused":
            used = rows[is_set[rows.index]]
            if name != "buses.carrier" or not used.carrier.isin(_ELECTRIC).all():
                source.skip_component(name, _binds(source, network, used, attribute))
        else:
            source.skip_component(name, False, AC_DATA if treatment == "ac" else None)
    for attribute, series in component.dynamic.items():
        if attribute not in defaults.index and not series.empty:
            source.skip_component(f"{kind}_t.{attribute}", False)


def _states(rows: Any) -> list[tuple[bool, int]]:
    if "s_nom" not in rows:
        return [(True, 0)] * len(rows)
    return list(zip(rows.s_nom > 0, rows.s_nom_extendable.astype(int), strict=True))


def _is_set(component: Any, attribute: str) -> Any:
    """By element, whether it differs from the default in any snapshot."""
    default, column = component.defaults.default.get(attribute, ""), component.static[attribute]
    is_set = column.notna() & (column != default)
    if (series := component.dynamic.get(attribute)) is not None and not series.empty:
        is_set.update((series.notna() & (series != default)).any())
    return is_set.astype(bool)


def _account_for_series(source: Source, component: Any, attribute: str) -> None:
    kind, series = component.list_name, component.dynamic.get(attribute)
    name, series_name = f"{kind}.{attribute}", f"{kind}_t.{attribute}"
    if attribute == "p_set" and kind != "loads" and source.ignores(name):
        source.skip_component(name, False)
    elif series is not None and not series.empty and attribute not in MAY_VARY.get(kind, ()):
        used = series.filter(items=active(component).index)
        varies = bool((used.nunique(dropna=False) > 1).any())
        counts = attribute not in _PRICES or source.settings.counts_operation
        if varies or source.ignores(series_name):
            source.skip_component(series_name, varies and counts)


def _binds(source: Source, network: Any, rows: Any, attribute: str) -> bool:
    """Whether a refused attribute changes this study. It is set on these active elements."""
    if attribute in _PRICES and not source.settings.counts_operation:
        return False
    if attribute == "carrier":
        others = rows.index[~rows.carrier.isin(_ELECTRIC)]
        ends = (active(own).filter(regex=r"^bus\d*$") for own in network.components)
        return any(own.isin(others).any(axis=None) for own in ends)
    if attribute in _DATES.split():
        # As in PyPSA, dates count only where there are years to hold them against.
        years, dated = source.settings.years, rows[rows.build_year > 0]
        if years and attribute == "build_year":
            return bool((dated.build_year > min(years)).any())
        return bool(years and (dated.build_year + dated.lifetime <= max(years)).any())
    return bool(np.any(_BINDS[attribute](rows)) if attribute in _BINDS else len(rows))
