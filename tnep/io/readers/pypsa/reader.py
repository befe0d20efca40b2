"""Reads a PyPSA network. Its snapshots become scenarios, and its extendable lines candidates."""

import copy
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.readers.common.converter import Converter, Row, rows_of
from tnep.io.readers.common.libraries import library
from tnep.io.readers.folder import entries
from tnep.io.readers.pypsa.circuits import Circuits, whole_circuits
from tnep.io.readers.pypsa.fields import MAY_VARY
from tnep.io.readers.pypsa.unused_input import active, audit
from tnep.io.settings import DUPLICATES
from tnep.io.size_limits import NO_LIMIT_MW, refuse_too_many_scenarios
from tnep.io.source import Profiles, Sheet, Source
from tnep.model.arrays import Floats, Label
from tnep.model.errors import InputError

_BRANCHES = {"lines": "line_types", "transformers": "transformer_types"}
_NO_CIRCUIT = {"reactance_pu": 1, "capacity_mw": math.inf, "existing": 0, "max_new": 0, "cost": 0}


def is_pypsa_workbook(sheets: list[Sheet]) -> bool:
    headers = {sheet.name: sheet.rows[0][1] for sheet in sheets if sheet.rows}
    has_ends = any("bus0" in headers.get(name, ()) for name in (*_BRANCHES, "links"))
    return has_ends and {"network", "buses"} <= set(headers)


def is_pypsa_folder(folder: Path) -> bool:
    for path in filter(Path.is_file, (folder / f"{name}.csv" for name in (*_BRANCHES, "links"))):
        with suppress(OSError), path.open("rb") as file:
            if re.search(rb"\bbus0\b", file.readline(10_000)):
                return (folder / "buses.csv").exists()
    return False


def read_pypsa(source: Source, given: object, sheets: list[Sheet] | None = None) -> None:
    """Read a network, or the path of its netCDF file, its CSV folder or its workbook of sheets."""
    with (
        library("pypsa", source.location, "a PyPSA network") as pypsa,
        pypsa.option_context("general.allow_network_requests", False),
    ):
        network: Any = given
        if isinstance(given, Path) and sheets:
            (network := pypsa.Network()).import_from_excel(given.absolute(), engine="openpyxl")
        elif isinstance(given, Path):
            network = pypsa.Network(given.absolute())
        if network.has_investment_periods or network.has_scenarios:
            what = "stochastic scenarios" if network.has_scenarios else "investment periods"
            raise InputError(f"{source.location}: has {what}; give the network of one of them")
        refuse_too_many_scenarios(source.location, len(network.snapshots), len(network.buses))
        files = entries(given) if isinstance(given, Path) and given.is_dir() else []
        audit(source, network, sheets or [], [path for path in files if not source.is_apart(path)])
        # The copy leaves out the solver's model, which cannot be copied.
        _PypsaConverter(source, copy.deepcopy(network, {id(network._model): None})).read()


def _compute_impedances(network: Any) -> None:
    """Let PyPSA compute the impedances, but keep them finite for a branch that is not built yet."""
    for kind, catalogue in _BRANCHES.items():
        static, types = network.components[kind].static, network.components[catalogue].static
        static.loc[~static.active & ~static.type.isin(types.index), "type"] = ""
        static["is_built"] = (static.type == "") | (static.num_parallel != 0)
        static.loc[~static.is_built, "num_parallel"] = 1.0
    # A transformer's impedance is per unit on its rating, so an unrated one is computed for 1 MVA.
    transformers = network.transformers
    transformers["is_unrated"] = (transformers.s_nom == 0) & (transformers.type == "")
    transformers.loc[transformers.is_unrated, "s_nom"] = 1.0
    network.calculate_dependent_values()
    transformers, lines = network.transformers, network.lines
    transformers.loc[transformers.is_unrated, "s_nom"] = 0.0
    transformers["type_mva"] = transformers.s_nom
    lines["type_mva"] = math.sqrt(3) * lines.v_nom * lines.type.map(network.line_types.i_nom)


class _PypsaConverter(Converter):
    def __init__(self, source: Source, network: Any) -> None:
        super().__init__(source)
        _compute_impedances(network)
        self._network = network
        self._factors: dict[Label, Floats] = {}
        self._demand_mw = np.zeros(len(network.snapshots))

    def read(self) -> None:
        source, network = self.source, self._network
        self._read_buses()
        self._read_loads()
        self._read_generators()
        for kind in _BRANCHES:
            component = network.components[kind]
            prices = component.capital_cost + component.static.fom_cost.fillna(0)
            for name, row in rows_of(component.static):
                self._read_branch(kind, name, row, prices[name])
        self._read_links()
        self.add_sheets()
        for kind in ("loads", "generators", "links"):
            if off := len(network.components[kind].static) - len(self._rows(kind)):
                self.note(f"{source.name}: {off} {kind} are not active")
        source.costs_are_in_money = True
        labels = [s if isinstance(s, int) else str(s) for s in network.snapshots.tolist()]
        hours = network.snapshot_weightings.objective.to_numpy(float)
        if self.settings.counts_operation and not (np.isfinite(hours) & (hours >= 0)).all():
            raise InputError(f"{source.location}: snapshot_weightings must be numbers from 0 up")
        if not self._factors:  # the snapshots are all alike
            labels, hours = labels[:1], hours.sum(keepdims=True)
        if self._factors or self.settings.counts_operation:
            stages: list[Label | None] = [None] * len(labels)
            source.profiles = Profiles(source.location, labels, stages, self._factors, hours)

    def _rows(self, kind: str) -> list[tuple[str, Row]]:
        return rows_of(active(self._network.components[kind]))

    def _series(self, kind: str, name: str, row: Row, attribute: str) -> Floats:
        """Return a value for each snapshot if the attribute may vary and does, or else just one."""
        varying = self._network.components[kind].dynamic[attribute]
        values = np.array([row[attribute]], float)
        if name in varying:
            series = varying[name].to_numpy(float)
            if attribute in MAY_VARY.get(kind, ()) or attribute == "s_max_pu":
                values = series
            elif len(np.unique(series)) == 1:  # otherwise the series is refused or ignored
                values = series[:1]
        is_optional = attribute in ("p_set", "marginal_cost") and kind != "loads"
        may_be_empty = is_optional or not row["active"]
        if not (np.isfinite(values) | may_be_empty & np.isnan(values)).all():
            raise InputError(f"{self.source.location}, {kind} {name}: {attribute} is not a number")
        return values

    def _add_profile(self, name: str, mw: Floats) -> str:
        self._factors[name] = np.broadcast_to(mw, len(self._network.snapshots))
        return name

    def _read_buses(self) -> None:
        has_coordinates = self._network.buses[["x", "y"]].any(axis=None)
        shunts = active(self._network.components["shunt_impedances"])
        shunt_mvar = (-shunts.sign * shunts.b_pu).groupby(shunts.bus).sum()
        for name, row in self._rows("buses"):
            bus = self.add_bus(name)
            if has_coordinates:
                bus |= {"longitude": row["x"], "latitude": row["y"]}
            if row["v_nom"] != 1:  # the default, which says that the network is in per unit
                bus["base_kv"] = row["v_nom"]
            if name in shunt_mvar:
                bus["shunt_mvar"] = shunt_mvar[name]

    def _read_loads(self) -> None:
        loads = self.tables["loads"]
        for name, row in self._rows("loads"):
            mw = -row["sign"] * self._series("loads", name, row, "p_set")
            profile = self._add_profile(f"load{len(loads)}", mw) if len(mw) > 1 else None
            self._demand_mw += mw
            loads[f"load {name}"] = {
                "bus": row["bus"],
                "demand_mw": 1 if profile else mw[0],
                "demand_mvar": None if profile else -row["sign"] * row["q_set"],
                "profile": profile,
            }
        for name, row in self._rows("shunt_impedances"):
            loads[f"shunt {name}"] = {"bus": row["bus"], "demand_mw": -row["sign"] * row["g_pu"]}
            self._demand_mw += loads[f"shunt {name}"]["demand_mw"]

    def _limits(self, kind: str, name: str, row: Row) -> tuple[Floats, Floats]:
        """Return the minimum and maximum dispatch of a generator or a link, in MW."""
        size, setting = min(row["p_nom"], NO_LIMIT_MW), f"system.ignore={kind}.p_set"
        low, high = (size * self._series(kind, name, row, pu) for pu in ("p_min_pu", "p_max_pu"))
        fixed = self._series(kind, name, row, "p_set")
        if self.source.ignores(f"{kind}.p_set") or np.isnan(fixed).all():
            fixed = np.array([np.nan])
        else:
            self.note(f"Some {kind} are fixed at their p_set; {setting} frees them")
        is_outside = (fixed < low - 1e-9) | (fixed > high + 1e-9)
        if (is_outside & ~(row["committable"] & (fixed == 0))).any():
            self.add_error(f"{kind} {name}", f"p_set is outside its limits; {setting} frees it")
        if row["committable"] and (((low > 0) | (high < 0)) & np.isnan(fixed)).any():
            # The operating model cannot choose between off and a minimum output.
            shown = f"the minimum of committable {kind}"
            self.source.skip_component(f"{kind}.committable", False, shown)
            self.source.unused_notes.append(
                f"The cost may be too low: tnep lets committable {kind} run below their minimum "
                "output, which PyPSA does not allow. Check the plan in PyPSA"
            )
            if kind == "generators" and (is_off := self._exceeds_demand(low * row["sign"])).any():
                high = np.where(is_off, 0, high)
            low, high = np.minimum(low, 0), np.maximum(high, 0)
        if np.isnan(fixed).all():
            return low, high
        return np.where(np.isnan(fixed), low, fixed), np.where(np.isnan(fixed), high, fixed)

    def _exceeds_demand(self, mw: Floats) -> Any:
        """Return for each snapshot whether this output is surely more than can be consumed."""
        settings, generators = self.settings, self._network.generators
        is_unscaled = settings.demand_scale == settings.generation_scale == 1
        has_sinks = (generators[["sign", "p_min_pu"]] < 0).any(axis=None) or self._rows("links")
        has_sinks = has_sinks or (self._network.generators_t.p_min_pu < 0).any(axis=None)
        is_sure = is_unscaled and not settings.ignore_gen_min and not has_sinks
        return (mw > self._demand_mw + 1e-6) & bool(is_sure)

    def _read_generators(self) -> None:
        generators = self.tables["generators"]
        for number, (name, row) in enumerate(self._rows("generators")):
            low, high = (row["sign"] * mw for mw in self._limits("generators", name, row))
            low, high = (high, low) if row["sign"] < 0 else (low, high)
            generator = {"bus": row["bus"], "min_mw": low[0], "max_mw": high[0]}
            if len(low) > 1 or len(high) > 1:
                generator |= {"min_mw": 1, "min_profile": self._add_profile(f"min{number}", low)}
                generator |= {"max_mw": 1, "profile": self._add_profile(f"max{number}", high)}
            price = self._series("generators", name, row, "marginal_cost")[0]
            generator["cost_per_mwh"] = price / (row["sign"] or 1)
            if (voltage := self._network.buses.v_mag_pu_set.get(row["bus"], 1)) != 1:
                generator["voltage_pu"] = voltage
            generators[f"generator {name}"] = generator
        has_prices = any(generator["cost_per_mwh"] for generator in generators.values())
        if not has_prices and not self.settings.counts_operation:
            for generator in generators.values():  # so that no prices are listed as unused
                del generator["cost_per_mwh"]

    def _read_links(self) -> None:
        """PyPSA's losses are MATPOWER's loss1, but both of its limits apply at bus0."""
        for name, row in self._rows("links"):
            efficiency = self._series("links", name, row, "efficiency")[0]
            limits = (series[0] for series in self._limits("links", name, row))
            low, high = (mw * efficiency if mw < 0 else mw for mw in limits)
            link = {"from_bus": row["bus0"], "to_bus": row["bus1"], "min_mw": low, "max_mw": high}
            self.tables["links"][f"link {name}"] = link | {"loss1": 1 - efficiency}

    def _read_branch(self, kind: str, name: str, row: Row, cost_per_mva: float) -> None:
        label, corridors = f"{kind[:-1]} {name}", self.tables["corridors"]
        ends = {"from_bus": row["bus0"], "to_bus": row["bus1"]}
        if not row["active"] and sum(b in self._network.buses.index for b in {*ends.values()}) < 2:
            self.add_unused(f"{label}, which joins no two buses")
            return
        derating = self._series(kind, name, row, "s_max_pu").min()
        for circuits, suffix in zip(self._circuits(label, row), ("", " (new)"), strict=False):
            corridor = ends | {"name": name, "base_mva": 1, "status": row["active"]} | _NO_CIRCUIT
            corridors[label + suffix] = corridor
            if circuits.mva * derating > 0:
                corridor |= self._impedance(row, circuits) | {
                    "capacity_mw": circuits.mva * derating,
                    "existing": circuits.existing,
                    "max_new": circuits.max_new,
                    "cost": cost_per_mva * circuits.mva if circuits.max_new else 0,
                }
            elif circuits.existing and row["active"]:
                remedy = "give it a rating, inf for no limit, or set active=False"
                self.add_error(label, f"s_nom x s_max_pu is not above zero; {remedy}")
            if circuits.min_new and row["active"] and derating > 0:
                # The circuits that s_nom_min asks for are built in the first stage, and paid for.
                self.tables["stage_limits"][f"{label}, s_nom_min"] = ends | {
                    "stage": (self.settings.years or [1])[0],
                    "corridor": len(corridors),
                    "min_new": circuits.min_new,
                }

    def _circuits(self, label: str, row: Row) -> list[Circuits]:
        if row["s_nom_extendable"] and row["active"]:
            self.note(
                "An extendable branch grows to s_nom_max in whole circuits, of s_nom_mod or like "
                f"its own. With no s_nom_max, {DUPLICATES} or system.max_new circuits may be added"
            )
        try:
            return whole_circuits(row)
        except InputError as error:
            if row["active"]:
                self.add_error(label, str(error))
            return [Circuits(0, 1, 0)]

    def _impedance(self, row: Row, circuits: Circuits) -> Row:
        factor = 1 / circuits.mva if row.get("is_unrated") else circuits.per_branch
        is_dc = self._network.buses.carrier.get(row["bus0"]) == "DC"
        # A tap at the second end is the inverse tap at the first, with the impedance moved across.
        ratio, is_at_bus1 = row.get("tap_ratio", 1.0), row.get("tap_side") == 1
        return {
            "reactance_pu": row["r_pu_eff" if is_dc else "x_pu_eff"] * factor,
            "resistance_pu": row["r_pu"] * (ratio**2 if is_at_bus1 else 1) * factor,
            "charging_pu": row["b_pu"] / factor,
            "ac_tap": 1 / ratio if is_at_bus1 and ratio else ratio,
            "shift_deg": row.get("phase_shift", 0),
        }
