"""A pandapower net. pandapower itself works out impedances, taps and fixed injections."""

import copy
import json
import math
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.limits import read_bytes
from tnep.io.readers.extras import library
from tnep.io.readers.frames import element_sheet, is_frame
from tnep.io.source import CostCurve, Source
from tnep.model.errors import InputError
from tnep.model.system import Label

_BRANCH_ENDS: dict[str, list[tuple[str | None, str | None]]] = {
    "line": [("from_bus", "to_bus")],
    "trafo": [("hv_bus", "lv_bus")],
    "trafo3w": [("hv_bus", None), (None, "mv_bus"), (None, "lv_bus")],  # None is the star point
    "impedance": [("from_bus", "to_bus")],
}
_SWITCH_KINDS = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_READ = {*_BRANCH_ENDS, "bus", "switch", "gen", "sgen", "ext_grid", "dcline", "load", "motor"}
_READ |= {"shunt", "ward", "xward", "storage", "asymmetric_load", "asymmetric_sgen"}
_READ |= {"trafo_characteristic_table", "shunt_characteristic_table"}
_UNMODELLED = (
    "tcsc",
    "vsc",
    "vsc_stacked",
    "vsc_bipolar",
    "bus_dc",
    "line_dc",
    "load_dc",
    "source_dc",
)
_COSTS = ("poly_cost", "pwl_cost")
_OPTIONAL_COLUMNS = ("min_p_mw", "max_p_mw", "controllable", "max_loading_percent", "geo")
# Columns of the case that pandapower builds, from 0.
PD, QD, GS, BS = 2, 3, 4, 5
BR_R, BR_X, BR_B, RATE_A, TAP, SHIFT = 2, 3, 4, 5, 8, 9


def read_pandapower(source: Source, given: Any) -> None:
    """From a net, or from the path of its JSON or Excel file."""
    with library("pandapower", source.place, "a pandapower net") as pandapower:
        if isinstance(given, Path):
            text = read_bytes(given)
            is_json = given.suffix.lower() == ".json"
            if is_json and b"pandapower" not in text:
                raise InputError(f"{given}: not a pandapower net, which is the only JSON network")
            given = (
                pandapower.from_json_string(text.decode("utf-8-sig"), convert=True)
                if is_json
                else pandapower.from_excel(str(given.absolute()))
            )
        _Net(source, pandapower, given).read()


class _Net:
    def __init__(self, source: Source, pandapower: Any, net: Any) -> None:
        self._source, self._net = source, net
        self._blank = pandapower.create_empty_network()  # with the standard columns
        self._solved = _as_case(pandapower, net)
        self._position = self._solved._pd2ppc_lookups["bus"]
        first: dict[int, int] = {}
        # Buses that closed switches join share a position, and take the first one's index.
        self._label = {bus: first.setdefault(self._position[bus], bus) for bus in net.bus.index}
        self._buses: dict[str, dict[str, Any]] = {}

    def read(self) -> None:
        source, net = self._source, self._net
        source.merged_buses = {bus: into for bus, into in self._label.items() if bus != into}
        if source.merged_buses:
            source.notes.append(
                f"Closed switches merge {len(source.merged_buses)} buses into others"
            )
        for index, bus in _rows(net.bus):
            if index not in source.merged_buses:
                solved = self._solved._ppc["bus"][self._position[index]]
                self._buses[f"bus {index}"] = _coordinates(bus) | {
                    "bus": index,
                    "name": bus["name"],
                    "demand_mw": solved[PD] + solved[GS],
                    "demand_mvar": solved[QD],
                    "shunt_mvar": solved[BS],
                    "min_voltage_pu": bus.get("min_vm_pu"),
                    "max_voltage_pu": bus.get("max_vm_pu"),
                    "gen_max_mw": 0,
                    "status": bus["in_service"],
                }
        branches = {
            name: row for kind in _BRANCH_ENDS for name, row in self._branches(kind).items()
        }
        element_sheet(source, "buses", self._buses)
        element_sheet(source, "branches", branches | self._switches())
        element_sheet(source, "generators", units := self._generators())
        element_sheet(source, "links", {f"dcline {i}": _link(row) for i, row in _rows(net.dcline)})
        if source.options.counts_operation:
            self._read_curves(units)
        self._account()

    def _read_curves(self, units: Collection[str]) -> None:
        source, net = self._source, self._net
        for table in _COSTS:
            for index, row in _rows(net[table]):
                unit, place = f"{row['et']} {row['element']}", f"{source.place}, {table} {index}"
                if row.get("power_type") == "q":
                    continue
                curve = _polynomial(place, row) if table == "poly_cost" else _pieces(place, row)
                if unit in source.curves:
                    source.faults.append(f"{place}: a second cost for {unit}")
                elif unit in units:
                    source.curves[unit] = curve
                elif row["et"] not in ("gen", "ext_grid"):  # a link, or a fixed injection
                    source.pass_over(f"{table}.{row['et']}", is_harmful=row["et"] == "dcline")

    def _electrical(self, place: int, circuits: int = 1) -> dict[str, Any]:
        branch = self._solved._ppc["branch"][place].real
        return {
            "reactance_pu": branch[BR_X] * circuits,
            "resistance_pu": branch[BR_R] * circuits,
            "charging_pu": branch[BR_B] / circuits,
            "rate_a": np.nan_to_num(branch[RATE_A], posinf=0) / circuits,
            "tap": branch[TAP],
            "shift_deg": branch[SHIFT],
            "base_mva": self._net.sn_mva,
            "circuits": circuits,
        }

    def _branches(self, kind: str) -> dict[str, dict[str, Any]]:
        table, switches, found = self._net[kind], self._net.switch, {}
        opened = switches[(switches.et == _SWITCH_KINDS.get(kind)) & ~switches.closed.astype(bool)]
        open_ends = set(zip(opened.element, opened.bus, strict=True))
        for place, (index, row) in enumerate(_rows(table)):
            name = f"{kind} {index}"
            if kind == "trafo3w":
                self._buses[name] = {"bus": name, "demand_mw": 0, "gen_max_mw": 0}
            for leg, columns in enumerate(_BRANCH_ENDS[kind]):
                ends: list[Label] = [self._label[row[c]] if c else name for c in columns]
                is_open = any((index, row[column]) in open_ends for column in columns if column)
                first = self._solved._pd2ppc_lookups["branch"][kind][0] + leg * len(table)
                own = f"{name}, winding {leg + 1}" if kind == "trafo3w" else name
                if ends[0] == ends[1]:
                    self._source.leave_out(self._source.name, f"{own}, which a switch bypasses")
                    continue
                found[own] = self._electrical(first + place, int(row.get("parallel", 1))) | {
                    "from_bus": ends[0],
                    "to_bus": ends[1],
                    "status": bool(row["in_service"]) and not is_open,
                    "name": row["name"] if isinstance(row["name"], str) else own,
                }
        return found

    def _switches(self) -> dict[str, dict[str, Any]]:
        """Those with an impedance, which are branches."""
        first = self._solved._pd2ppc_lookups["branch"].get("switch", [None])[0]
        rows = [] if first is None else _rows(self._net.switch[self._solved._impedance_bb_switches])
        return {
            f"switch {index}": self._electrical(first + place)
            | {"from_bus": row["bus"], "to_bus": row["element"], "rate_a": 0, "name": row["name"]}
            for place, (index, row) in enumerate(rows)
        }

    def _generators(self) -> dict[str, dict[str, Any]]:
        net, notes, found = self._net, self._source.notes, {}
        for kind, table in (("gen", net.gen), ("sgen", net.sgen[_is_controllable(net.sgen)])):
            for index, row in _rows(table):
                output = row["p_mw"] * row["scaling"]
                low, high = _given(row, "min_p_mw", min(0, output)), _given(row, "max_p_mw", output)
                if row.get("controllable") is False and not row.get("slack"):
                    low = high = output
                elif math.isnan(_given(row, "max_p_mw", math.nan)):
                    high = math.inf if row.get("slack") else high
                    notes.append(
                        "A unit with no max_p_mw gives at most its p_mw, a slack any amount"
                    )
                found[f"{kind} {index}"] = _unit(row, low, high)
        # An external grid can take up all that the rest gives, even when that is scaled up.
        given = [bus["demand_mw"] for bus in self._buses.values()]
        given += [unit["max_mw"] for unit in found.values() if math.isfinite(unit["max_mw"])]
        for index, row in _rows(net.ext_grid):
            low = _given(row, "min_p_mw", -10 * np.abs(given).sum())
            found[f"ext_grid {index}"] = _unit(row, low, _given(row, "max_p_mw", math.inf))
            if math.isinf(found[f"ext_grid {index}"]["max_mw"]):
                notes.append("An ext_grid with no max_p_mw gives any amount")
        return found

    def _account(self) -> None:
        source, net = self._source, self._net
        fixed = [("storage", len(net.storage)), ("sgen", (~_is_controllable(net.sgen)).sum())]
        fixed.append(("controllable load", _is_controllable(net.load).sum()))
        for kind, count in fixed:
            if count:
                source.notes.append(
                    f"{count} of {kind} are fixed at their p_mw, as part of the demand"
                )
        if len(net.trafo3w) and source.options.security != "none":
            source.notes.append(
                "An outage takes one winding of a three-winding transformer at a time"
            )
        source.leave_out(source.name, "AC data")
        for name, table in net.items():
            if not is_frame(table) or not len(table) or name.startswith("_"):
                continue
            if name not in _READ and not (name in _COSTS and source.options.counts_operation):
                source.pass_over(
                    "results" if name.startswith("res_") else name, name in _UNMODELLED
                )
            elif name in self._blank:
                for column in table.columns.difference([*self._blank[name], *_OPTIONAL_COLUMNS]):
                    if table[column].notna().any():
                        source.pass_over(f"{name}.{column}", is_harmful=False)


def _as_case(pandapower: Any, given: Any) -> Any:
    """A copy that holds its per-unit case. Without dispatchable units, PD is all that is fixed."""
    from pandapower.converter.pypower.to_ppc import to_ppc

    net = copy.deepcopy(given)
    for name in ("gen", "ext_grid", "dcline", *_UNMODELLED):
        net[name] = net[name].iloc[:0] if name in net else None
    net.sgen = net.sgen[~_is_controllable(net.sgen)]
    for name in _SWITCH_KINDS:
        loading = net[name].get("max_loading_percent")
        net[name]["max_loading_percent"] = 100.0 if loading is None else loading.fillna(100.0)
    pandapower.create_ext_grid(net, net.bus.index[net.bus.in_service.astype(bool)][0])
    to_ppc(net, init="flat", mode="pf", check_connectivity=False, voltage_depend_loads=False)
    return net


def _rows(table: Any) -> list[tuple[int, dict[str, Any]]]:
    return list(zip(table.index.tolist(), table.to_dict("records"), strict=True))


def _is_controllable(table: Any) -> Any:
    return np.array([row.get("controllable") is True for _, row in _rows(table)], bool)


def _given(row: dict[str, Any], column: str, default: float) -> float:
    value = row.get(column)
    return float(value) if isinstance(value, int | float) and not math.isnan(value) else default


def _unit(row: dict[str, Any], low: float, high: float) -> dict[str, Any]:
    ac = {"min_mvar": row.get("min_q_mvar"), "max_mvar": row.get("max_q_mvar")}
    if "vm_pu" in row:
        ac["voltage_pu"] = row["vm_pu"]
    else:  # it holds no voltage
        ac = dict.fromkeys(ac, row["q_mvar"])
    return {"bus": row["bus"], "min_mw": low, "max_mw": high, "status": row["in_service"]} | ac


def _polynomial(place: str, row: dict[str, Any]) -> CostCurve:
    return CostCurve(place, (row["cp2_eur_per_mw2"], row["cp1_eur_per_mw"], row["cp0_eur"]))


def _pieces(place: str, row: dict[str, Any]) -> CostCurve:
    """Each is its two ends and its price. The first one's line goes through zero."""
    start, _, price = row["points"][0]
    points = [(start, start * price)]
    for _, end, price in row["points"]:
        points.append((end, points[-1][1] + (end - points[-1][0]) * price))
    return CostCurve(place, points=tuple(points))


def _link(row: dict[str, Any]) -> dict[str, Any]:
    """It runs one way: freely up to max_p_mw if it has that, and else at its set point."""
    ends = [row["from_bus"], row["to_bus"]][:: -1 if row["p_mw"] < 0 else 1]
    most = _given(row, "max_p_mw", math.nan)
    return {
        "from_bus": ends[0],
        "to_bus": ends[1],
        "min_mw": abs(row["p_mw"]) if math.isnan(most) else 0,
        "max_mw": abs(row["p_mw"] if math.isnan(most) else most),
        "loss_mw": row["loss_mw"],
        "loss_share": row["loss_percent"] / 100,
        "status": row["in_service"],
    }


def _coordinates(bus: dict[str, Any]) -> dict[str, float]:
    with suppress(TypeError, ValueError, KeyError):
        longitude, latitude = json.loads(bus["geo"])["coordinates"][:2]
        return {"latitude": latitude, "longitude": longitude}
    return {}
