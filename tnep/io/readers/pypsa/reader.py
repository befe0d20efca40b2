"""A PyPSA network, with its snapshots as scenarios and its extendable lines as candidates."""

import copy
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.builder.circuits import DUPLICATES
from tnep.io.limits import NO_LIMIT_MW, refuse_too_many_scenarios
from tnep.io.readers.common.fields import Elements, records
from tnep.io.readers.common.libraries import library
from tnep.io.readers.common.user_fields import add_table
from tnep.io.readers.files import TEXT_SUFFIXES, read_sheets
from tnep.io.readers.folder import entries
from tnep.io.readers.frames import element_sheet
from tnep.io.readers.pypsa.circuits import Circuits, whole_circuits
from tnep.io.readers.pypsa.fields import MAY_VARY, active, audit_components
from tnep.io.source import Profiles, Sheet, Source
from tnep.model.errors import InputError
from tnep.model.system import Floats, Label

_FILES = ("network", "snapshots", "investment_periods", "meta", "crs")
_BRANCHES = {"lines": "line_types", "transformers": "transformer_types"}
_NO_CIRCUIT = {"reactance_pu": 1, "capacity_mw": math.inf, "existing": 0, "max_new": 0, "cost": 0}


def read_pypsa(source: Source, given: Any, sheets: list[Sheet] | None = None) -> None:
    """From a network, or from the path of its netCDF file, CSV folder or workbook of `sheets`."""
    with (
        library("pypsa", source.place, "a PyPSA network") as pypsa,
        pypsa.option_context("general.allow_network_requests", False),
    ):
        if sheets:
            network = pypsa.Network()
            network.import_from_excel(given.absolute(), engine="openpyxl")
        else:
            network = pypsa.Network(given.absolute()) if isinstance(given, Path) else given
        if network.has_investment_periods or network.has_scenarios:
            what = (
                "investment periods" if network.has_investment_periods else "stochastic scenarios"
            )
            raise InputError(
                f"{source.place}: has {what}, which tnep does not read; give it the network of "
                "one of them"
            )
        refuse_too_many_scenarios(source.place, len(network.snapshots), len(network.buses))
        audit_components(source, network)
        known = {*_FILES, *(component.list_name for component in network.components.values())}
        for sheet in (own for own in sheets or () if own.name.partition("-")[0] not in known):
            add_table(source, sheet.name, sheet)
        for path in entries(given) if isinstance(given, Path) and given.is_dir() else ():
            if path.stem.partition("-")[0] not in known and not source.is_apart(path):
                _add_file(source, path)
        # Without its solver's model, which cannot be copied.
        _Network(source, copy.deepcopy(network, {id(network._model): None})).read()


def _add_file(source: Source, path: Path) -> None:
    if path.suffix.lower() in TEXT_SUFFIXES:
        with suppress(InputError):
            return add_table(source, path.name, read_sheets(path, source.settings.encoding)[0])
    source.add_unused(path.name, path.name)


def _work_out_impedances(network: Any) -> None:
    """PyPSA's own, but finite for a branch that is yet to be built."""
    for kind, catalogue in _BRANCHES.items():
        static, types = network.components[kind].static, network.components[catalogue].static
        static.loc[~static.active & ~static.type.isin(types.index), "type"] = ""
        static["is_built"] = (static.type == "") | (static.num_parallel != 0)
        static.loc[~static.is_built, "num_parallel"] = 1.0
    # A transformer's impedance is per unit on its rating, so it is worked out here for 1 MVA.
    transformers = network.transformers
    transformers["is_unrated"] = (transformers.s_nom == 0) & (transformers.type == "")
    transformers.loc[transformers.is_unrated, "s_nom"] = 1.0
    network.calculate_dependent_values()
    transformers, lines = network.transformers, network.lines
    transformers.loc[transformers.is_unrated, "s_nom"] = 0.0
    transformers["type_mva"] = transformers.s_nom
    lines["type_mva"] = math.sqrt(3) * lines.v_nom * lines.type.map(network.line_types.i_nom)


class _Network:
    def __init__(self, source: Source, network: Any) -> None:
        _work_out_impedances(network)
        self._source, self._network = source, network
        self._factors: dict[Label, Floats] = {}
        self._limits: Elements = {}  # circuits that must be built
        self._demand = np.zeros(len(network.snapshots))

    def read(self) -> None:
        source, network = self._source, self._network
        element_sheet(source, "buses", self._buses())
        element_sheet(source, "loads", self._loads())
        element_sheet(source, "generators", self._generators())
        element_sheet(source, "corridors", self._corridors())
        element_sheet(source, "stage_limits", self._limits)
        element_sheet(source, "links", self._links())
        for kind in ("loads", "generators", "links"):
            if off := len(network.components[kind].static) - len(self._rows(kind)):
                source.notes.append(f"{source.name}: {off} {kind} are not active")
        source.costs_are_in_money = True
        labels = [s if isinstance(s, int) else str(s) for s in network.snapshots.tolist()]
        hours = network.snapshot_weightings.objective.to_numpy(float)
        if source.settings.counts_operation and not (np.isfinite(hours) & (hours >= 0)).all():
            raise InputError(f"{source.place}: snapshot_weightings must be numbers from 0 up")
        if not self._factors:  # the snapshots are all alike
            labels, hours = labels[:1], hours.sum(keepdims=True)
        if self._factors or source.settings.counts_operation:
            stages: list[Label | None] = [None] * len(labels)
            source.profiles = Profiles(source.place, labels, stages, self._factors, hours)

    def _rows(self, kind: str) -> list[tuple[str, dict[str, Any]]]:
        return records(active(self._network.components[kind]))

    def _series(self, kind: str, name: str, row: dict[str, Any], attribute: str) -> Floats:
        """One value a snapshot if it may vary and does, and else just one."""
        varying = self._network.components[kind].dynamic[attribute]
        values = np.array([row[attribute]], float)
        if name in varying:
            series = varying[name].to_numpy(float)
            if attribute in MAY_VARY.get(kind, ()) or attribute == "s_max_pu":
                values = series
            elif len(np.unique(series)) == 1:  # else it is refused, or ignored
                values = series[:1]
        is_optional = attribute in ("p_set", "marginal_cost") and kind != "loads"
        may_be_empty = is_optional or not row["active"]
        if not (np.isfinite(values) | may_be_empty & np.isnan(values)).all():
            raise InputError(f"{self._source.place}, {kind} {name}: {attribute} is not a number")
        return values

    def _profile(self, name: str, mw: Floats) -> str:
        self._factors[name] = np.broadcast_to(mw, len(self._network.snapshots))
        return name

    def _buses(self) -> Elements:
        network, found = self._network, {}
        has_places = network.buses[["x", "y"]].any(axis=None)
        shunts = active(network.components["shunt_impedances"])
        shunt_mvar = (-shunts.sign * shunts.b_pu).groupby(shunts.bus).sum()
        for name, bus in self._rows("buses"):
            found[f"bus {name}"] = own = {"bus": name, "demand_mw": 0, "gen_max_mw": 0}
            if has_places:
                own |= {"longitude": bus["x"], "latitude": bus["y"]}
            if bus["v_nom"] != 1:  # the default, which says that the network is in per unit
                own["base_kv"] = bus["v_nom"]
            if name in shunt_mvar:
                own["shunt_mvar"] = shunt_mvar[name]
        return found

    def _loads(self) -> Elements:
        found: Elements = {}
        for name, row in self._rows("loads"):
            mw = -row["sign"] * self._series("loads", name, row, "p_set")
            profile = self._profile(f"load{len(found)}", mw) if len(mw) > 1 else None
            self._demand += mw
            found[f"load {name}"] = {
                "bus": row["bus"],
                "demand_mw": 1 if profile else mw[0],
                "demand_mvar": None if profile else -row["sign"] * row["q_set"],
                "profile": profile,
            }
        for name, row in self._rows("shunt_impedances"):
            found[f"shunt {name}"] = {"bus": row["bus"], "demand_mw": -row["sign"] * row["g_pu"]}
            self._demand += found[f"shunt {name}"]["demand_mw"]
        return found

    def _range(self, kind: str, name: str, row: dict[str, Any]) -> tuple[Floats, Floats]:
        """The least and the most that a generator or a link may dispatch, in MW."""
        source, size = self._source, min(row["p_nom"], NO_LIMIT_MW)
        low, high = (size * self._series(kind, name, row, own) for own in ("p_min_pu", "p_max_pu"))
        place, setting = f"{source.place}, {kind} {name}", f"system.ignore={kind}.p_set"
        held = self._series(kind, name, row, "p_set")
        if source.ignores(f"{kind}.p_set") or np.isnan(held).all():
            held = np.array([np.nan])
        else:
            source.notes.append(f"Some {kind} are held at their p_set; {setting} frees them")
        is_outside = (held < low - 1e-9) | (held > high + 1e-9)
        if (is_outside & ~(row["committable"] & (held == 0))).any():
            source.errors.append(f"{place}: p_set is outside its limits; {setting} frees it")
        if row["committable"] and (((low > 0) | (high < 0)) & np.isnan(held)).any():
            # To be either off or above a minimum is a choice that the operating model lacks.
            source.skip_component(
                f"{kind}.committable", False, f"the minimum of committable {kind}"
            )
            source.notes.append("A committable unit or link may run at any output down to zero")
            if (must_be_off := self._cannot_be_taken(kind, low * row.get("sign", 1))).any():
                high = np.where(must_be_off, 0, high)
            low, high = np.minimum(low, 0), np.maximum(high, 0)
        if np.isnan(held).all():
            return low, high
        return np.where(np.isnan(held), low, held), np.where(np.isnan(held), high, held)

    def _cannot_be_taken(self, kind: str, mw: Floats) -> Any:
        """The snapshots in which a unit's output would exceed all that could consume it."""
        settings, units = self._source.settings, self._network.generators
        is_as_given = settings.demand_scale == settings.generation_scale == 1
        has_sinks = (units.sign < 0).any() or (units.p_min_pu < 0).any() or self._rows("links")
        has_sinks = has_sinks or (self._network.generators_t.p_min_pu < 0).any(axis=None)
        is_known = kind == "generators" and is_as_given and not settings.ignore_gen_min
        return (mw > self._demand + 1e-6) & bool(is_known and not has_sinks)

    def _generators(self) -> Elements:
        network = self._network
        found: Elements = {}
        for name, row in self._rows("generators"):
            low, high = (row["sign"] * mw for mw in self._range("generators", name, row))
            low, high = (high, low) if row["sign"] < 0 else (low, high)
            own: dict[str, Any] = {"bus": row["bus"], "min_mw": low[0], "max_mw": high[0]}
            if len(low) > 1 or len(high) > 1:
                own |= {"min_mw": 1, "min_profile": self._profile(f"least{len(found)}", low)}
                own |= {"max_mw": 1, "profile": self._profile(f"most{len(found)}", high)}
            price = self._series("generators", name, row, "marginal_cost")[0]
            own["cost_per_mwh"] = price / (row["sign"] or 1)
            if (volts := network.buses.v_mag_pu_set.get(row["bus"], 1)) != 1:
                own["voltage_pu"] = volts
            found[f"generator {name}"] = own
        has_prices = any(own["cost_per_mwh"] for own in found.values())
        if not has_prices and not self._source.settings.counts_operation:
            for own in found.values():  # so that no prices are listed as unused
                del own["cost_per_mwh"]
        return found

    def _links(self) -> Elements:
        """PyPSA's losses are MATPOWER's loss1, but its limits all hold at bus0."""
        found = {}
        for name, row in self._rows("links"):
            efficiency = self._series("links", name, row, "efficiency")[0]
            limits = (own[0] for own in self._range("links", name, row))
            low, high = (mw * efficiency if mw < 0 else mw for mw in limits)
            ends = {"from_bus": row["bus0"], "to_bus": row["bus1"]}
            found[f"link {name}"] = ends | {"min_mw": low, "max_mw": high, "loss1": 1 - efficiency}
        return found

    def _corridors(self) -> Elements:
        source, network = self._source, self._network
        found: Elements = {}
        for kind in _BRANCHES:
            component = network.components[kind]
            prices = component.capital_cost + component.static.fom_cost.fillna(0)
            for name, row in records(component.static):
                label = f"{kind[:-1]} {name}"
                ends = {row[end] for end in ("bus0", "bus1") if row[end] in network.buses.index}
                if not row["active"] and len(ends) < 2:
                    source.add_unused(source.name, f"{label}, which joins no two buses")
                    continue
                common = {"from_bus": row["bus0"], "to_bus": row["bus1"], "name": name}
                common |= {"base_mva": 1, "status": row["active"]}
                derating = self._series(kind, name, row, "s_max_pu").min()
                for own, suffix in zip(self._circuits(label, row), ("", " (new)"), strict=False):
                    found[label + suffix] = common | _NO_CIRCUIT
                    if own.mva * derating > 0:
                        found[label + suffix] |= self._electrical(row, own) | {
                            "capacity_mw": own.mva * derating,
                            "existing": own.existing,
                            "max_new": own.max_new,
                            "cost": prices[name] * own.mva if own.max_new else 0,
                        }
                    elif own.existing and row["active"]:
                        source.errors.append(
                            f"{source.place}, {label}: s_nom x s_max_pu is not above zero; give it "
                            "a rating, inf for no limit, or set active=False"
                        )
                    if own.min_new and row["active"] and derating > 0:
                        self._require(label, row, len(found), own.min_new)
        return found

    def _circuits(self, label: str, row: dict[str, Any]) -> list[Circuits]:
        source = self._source
        if row["s_nom_extendable"] and row["active"]:
            source.notes.append(
                "An extendable branch gains whole circuits of s_nom_mod, or else like its own, up "
                f"to s_nom_max; with no such limit, {DUPLICATES} or system.max_new"
            )
        try:
            return whole_circuits(f"{source.place}, {label}", row)
        except InputError as error:
            source.errors += [str(error)] * bool(row["active"])
            return [Circuits(0, 1, 0)]

    def _electrical(self, row: dict[str, Any], circuits: Circuits) -> dict[str, float]:
        factor = 1 / circuits.mva if row.get("is_unrated") else circuits.per_branch
        is_direct = self._network.buses.carrier.get(row["bus0"]) == "DC"
        # A tap at the second end is the inverse tap at the first, with the impedance moved across.
        ratio, is_far = row.get("tap_ratio", 1.0), row.get("tap_side") == 1
        return {
            "reactance_pu": row["r_pu_eff" if is_direct else "x_pu_eff"] * factor,
            "resistance_pu": row["r_pu"] * (ratio**2 if is_far else 1) * factor,
            "charging_pu": row["b_pu"] / factor,
            "ac_tap": 1 / ratio if is_far and ratio else ratio,
            "shift_deg": row.get("phase_shift", 0),
        }

    def _require(self, label: str, row: dict[str, Any], corridor: int, circuits: int) -> None:
        """The circuits that s_nom_min asks for are built in the first stage, and paid for."""
        self._limits[f"{label}, s_nom_min"] = {
            "stage": (self._source.settings.years or [1])[0],
            "from_bus": row["bus0"],
            "to_bus": row["bus1"],
            "corridor": corridor,
            "min_new": circuits,
        }
