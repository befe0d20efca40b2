"""A PyPSA network, with its snapshots as scenarios and its extendable lines as candidates."""

import copy
import math
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.builder.circuits import DUPLICATES
from tnep.io.limits import MAX_CIRCUITS, NO_LIMIT_MW, refuse_too_many_scenarios
from tnep.io.readers.extras import library
from tnep.io.readers.folder import entries
from tnep.io.readers.frames import element_sheet
from tnep.io.source import Profiles, Source
from tnep.model.errors import InputError
from tnep.model.system import Floats, Label

_BRANCH = "bus0 bus1 type x s_nom s_nom_mod s_nom_extendable s_nom_min s_nom_max s_max_pu active "
_BRANCH += "capital_cost overnight_cost discount_rate lifetime fom_cost num_parallel length"
# The attributes that are read. Any other is unused if it is set.
_READ = {
    "buses": "v_nom x y carrier",
    "lines": _BRANCH,
    "transformers": f"{_BRANCH} model tap_ratio tap_side tap_position phase_shift",
    "generators": "bus p_nom p_min_pu p_max_pu sign active committable",
    "loads": "bus p_set sign active",
    "links": "bus0 bus1 p_nom p_min_pu p_max_pu efficiency active",
    "shunt_impedances": "bus g sign active",
}
_MAY_VARY = {"generators": ("p_min_pu", "p_max_pu"), "loads": ("p_set",)}
_BINDING = "p_nom_extendable ramp_limit_up ramp_limit_down e_sum_min e_sum_max bus2 delay s_nom_set"
_COSTS = "marginal_cost marginal_cost_quadratic"  # of which a generator's first is read
_UNMODELLED = ("storage_units", "stores", "global_constraints", "processes")
_FILES = ("network", "snapshots", "investment_periods", "meta", "crs")
_CATALOGUES = ("line_types", "transformer_types", "sub_networks")


def read_pypsa(source: Source, given: Any) -> None:
    """From a network, or from the path of its netCDF file or CSV folder."""
    with (
        library("pypsa", source.place, "a PyPSA network") as pypsa,
        pypsa.option_context("general.allow_network_requests", False),
    ):
        network = pypsa.Network(given.absolute()) if isinstance(given, Path) else given
        if network.has_investment_periods or network.has_scenarios:
            raise InputError(
                f"{source.place}: has investment periods or stochastic scenarios; give one of them"
            )
        refuse_too_many_scenarios(source.place, len(network.snapshots), len(network.buses))
        _account(source, network)
        if isinstance(given, Path) and given.is_dir():
            known = {*_FILES, *(component.list_name for component in network.components.values())}
            for path in entries(given):
                if path.stem.partition("-")[0] not in known and not source.is_apart(path):
                    source.leave_out(path.name, path.name)
        # Without its solver's model, which cannot be copied.
        _Network(source, copy.deepcopy(network, {id(network._model): None})).read()


class _Network:
    def __init__(self, source: Source, network: Any) -> None:
        network.calculate_dependent_values()
        self._source, self._network = source, network
        self._factors: dict[Label, Floats] = {}

    def read(self) -> None:
        source, network = self._source, self._network
        has_places = network.buses[["x", "y"]].any(axis=None)
        buses = {
            f"bus {name}": {"bus": name, "demand_mw": 0, "gen_max_mw": 0}
            | ({"longitude": bus["x"], "latitude": bus["y"]} if has_places else {})
            for name, bus in self._rows("buses")
        }
        element_sheet(source, "buses", buses)
        element_sheet(source, "loads", self._loads())
        element_sheet(source, "generators", self._generators())
        element_sheet(source, "corridors", self._branches("lines") | self._branches("transformers"))
        element_sheet(source, "links", {f"link {n}": _link(row) for n, row in self._rows("links")})
        source.costs_are_in_money = True
        labels = [s if isinstance(s, int) else str(s) for s in network.snapshots.tolist()]
        hours = network.snapshot_weightings.objective.to_numpy(float)
        if source.options.counts_operation and not (np.isfinite(hours) & (hours >= 0)).all():
            raise InputError(f"{source.place}: snapshot_weightings must be numbers from 0 up")
        if not self._factors:  # the snapshots are all alike
            labels, hours = labels[:1], hours.sum(keepdims=True)
        if self._factors or source.options.counts_operation:
            stages: list[Label | None] = [None] * len(labels)
            source.profiles = Profiles(source.place, labels, stages, self._factors, hours)

    def _rows(self, kind: str) -> list[tuple[str, dict[str, Any]]]:
        static = self._network.components[kind].static
        return list(zip(static.index, static.to_dict("records"), strict=True))

    def _series(self, kind: str, name: str, row: dict[str, Any], attribute: str) -> Floats:
        """One value a snapshot if it varies, and else just one."""
        varying = self._network.components[kind].dynamic[attribute]
        values = varying[name].to_numpy(float) if name in varying else np.array([row[attribute]])
        if not np.isfinite(values).all():
            raise InputError(f"{self._source.place}, {kind} {name}: {attribute} is not a number")
        return values

    def _profile(self, name: str, mw: Floats) -> str:
        self._factors[name] = np.broadcast_to(mw, len(self._network.snapshots))
        return name

    def _loads(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for name, row in self._rows("loads"):
            mw = -row["sign"] * self._series("loads", name, row, "p_set")
            profile = self._profile(f"load{len(found)}", mw) if len(mw) > 1 else None
            found[f"load {name}"] = _at_bus(row) | {
                "demand_mw": 1 if profile else mw[0],
                "demand_mvar": None if profile else -row["sign"] * row["q_set"],
                "profile": profile,
            }
        for name, row in self._rows("shunt_impedances"):
            found[f"shunt {name}"] = _at_bus(row) | {"demand_mw": -row["sign"] * row["g_pu"]}
        return found

    def _generators(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for name, row in self._rows("generators"):
            low, high = (self._series("generators", name, row, a) for a in _MAY_VARY["generators"])
            if row["committable"]:
                low = np.minimum(low, 0)
                self._source.notes.append("A committable unit may run at any output down to zero")
            size = row["sign"] * min(row["p_nom"], NO_LIMIT_MW)
            low, high = (size * low, size * high)[:: -1 if size < 0 else 1]
            limits: dict[str, Any] = {"min_mw": low[0], "max_mw": high[0]}
            if len(low) > 1 or len(high) > 1:
                limits = {"min_mw": 1, "min_profile": self._profile(f"least{len(found)}", low)}
                limits |= {"max_mw": 1, "profile": self._profile(f"most{len(found)}", high)}
            price = row["marginal_cost"] / (row["sign"] or 1)
            found[f"generator {name}"] = _at_bus(row) | limits | {"cost_per_mwh": price}
        return found

    def _branches(self, kind: str) -> dict[str, dict[str, Any]]:
        found, component = {}, self._network.components[kind]
        is_direct = self._network.buses.carrier == "DC"
        prices = component.capital_cost + component.static.fom_cost
        for name, row in self._rows(kind):
            reactance = row["r_pu_eff" if is_direct.get(row["bus0"]) else "x_pu_eff"]
            common = {"from_bus": row["bus0"], "to_bus": row["bus1"], "base_mva": 1, "name": name}
            common |= {"shift_deg": row.get("phase_shift", 0), "status": row["active"]}
            derating = self._series(kind, name, row, "s_max_pu").min()
            for suffix, size, total, existing, max_new in self._circuits(row):
                found[f"{kind[:-1]} {name}{suffix}"] = common | {
                    "reactance_pu": reactance * (1 if size == total else total / size),
                    "resistance_pu": row["r_pu_eff"] * (1 if size == total else total / size),
                    "charging_pu": row["b_pu"] * (1 if size == total else size / total),
                    "capacity_mw": size * derating,
                    "existing": existing,
                    "max_new": max_new,
                    "cost": prices[name] * size if max_new else 0,
                }
        return found

    def _circuits(self, row: dict[str, Any]) -> list[tuple[str, float, float, int, int]]:
        """A name's suffix, MVA a circuit, the MVA that has the given reactance, and both counts."""
        extendable, parallel = row["s_nom_extendable"], float(row["num_parallel"])
        stands = max(row["s_nom"], row["s_nom_min"] * extendable)
        count = int(parallel) if parallel.is_integer() and parallel > 0 else 1
        if not extendable:
            return [("", stands / count, stands, count, 0)]
        size = row["s_nom_mod"] or stands / count or row["s_nom_max"]
        if not 0 < size < math.inf:
            fault = "is extendable from nothing; give the size of a circuit in s_nom_mod"
            raise InputError(f"{self._source.place}: a branch {row['bus0']}-{row['bus1']} {fault}")
        room = max(0, row["s_nom_max"] - stands) / size
        max_new = DUPLICATES if math.isinf(room) else min(math.floor(room + 1e-9), MAX_CIRCUITS)
        self._source.notes.append(
            "An extendable branch gains whole circuits of s_nom_mod, or else like its own, up to "
            f"s_nom_max; with no such limit, {DUPLICATES} or system.max_new"
        )
        if not stands or math.isclose(size * count, stands):
            return [("", size, stands or size, count if stands else 0, max_new)]
        return [("", stands / count, stands, count, 0), (" (new)", size, stands, 0, max_new)]


def _at_bus(row: dict[str, Any]) -> dict[str, Any]:
    return {"bus": row["bus"], "status": row["active"]}


def _link(row: dict[str, Any]) -> dict[str, Any]:
    """PyPSA's losses are MATPOWER's loss1, but its limits all hold at bus0."""
    low, high = (min(row["p_nom"], NO_LIMIT_MW) * row[limit] for limit in ("p_min_pu", "p_max_pu"))
    low, high = (mw * row["efficiency"] if mw < 0 else mw for mw in (low, high))
    ends = {"from_bus": row["bus0"], "to_bus": row["bus1"], "status": row["active"]}
    return ends | {"min_mw": low, "max_mw": high, "loss1": 1 - row["efficiency"]}


def _account(source: Source, network: Any) -> None:
    if not network.buses.carrier.isin(["AC", "DC", "", "electricity"]).all():
        source.pass_over("buses.carrier", True)
    is_priced = source.options.counts_operation
    harmful = [*_BINDING.split(), *_COSTS.split() * is_priced]
    if (network.snapshot_weightings != 1).any(axis=None) and not is_priced:
        source.pass_over("snapshot_weightings", False)
    for component in network.components:
        kind, static = component.list_name, component.static
        if kind not in _READ:
            if len(static) and kind not in _CATALOGUES:
                source.pass_over(kind, kind in _UNMODELLED)
            continue
        is_input = component.defaults.status.str.startswith("Input")
        for attribute in static.columns.difference(component.defaults.index[~is_input]):
            default, column = component.defaults.default.get(attribute, ""), static[attribute]
            series = component.dynamic.get(attribute)
            varies = series is not None and series.notna().any(axis=None)
            is_price = is_priced and (kind, attribute) == ("generators", "marginal_cost")
            is_read = attribute in _READ[kind].split() or is_price
            if is_read and varies and attribute not in _MAY_VARY.get(kind, ()):
                source.pass_over(f"{kind}_t.{attribute}", True)
            elif not is_read and (varies or (column.notna() & (column != default)).any()):
                source.pass_over(f"{kind}.{attribute}", attribute in harmful)
