"""A pandapower net, as its DC optimal power flow sees it."""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from tnep.io.limits import read_bytes
from tnep.io.readers.common.fields import Elements, records
from tnep.io.readers.common.libraries import library
from tnep.io.readers.frames import element_sheet
from tnep.io.readers.pandapower.costs import read_costs
from tnep.io.readers.pandapower.fields import FIELDS, audit_components, flags, in_service
from tnep.io.readers.pandapower.per_unit import BRANCHES, PerUnitCase, least_demand
from tnep.io.source import Source
from tnep.model.errors import InputError, refuse
from tnep.model.system import Label

_ENDS: dict[str, list[tuple[str | None, str | None]]] = {
    "line": [("from_bus", "to_bus")],
    "trafo": [("hv_bus", "lv_bus")],
    "trafo3w": [("hv_bus", None), (None, "mv_bus"), (None, "lv_bus")],  # None is the star point
    "impedance": [("from_bus", "to_bus")],
    "switch": [("bus", "element")],
    "ne_line": [("from_bus", "to_bus")],
}
_CANDIDATE_NEEDS = "from_bus to_bus length_km x_ohm_per_km max_i_ka construction_cost".split()
_SWITCH_KINDS = {"line": "l", "trafo": "t", "trafo3w": "t3"}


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
        _check_buses(source, given)
        audit_components(source, given)
        _Net(source, pandapower, given).read()


def _check_buses(source: Source, net: Any) -> None:
    """pandapower would take an unknown bus for its last one."""
    if not flags(net.bus, "in_service", True).any():
        raise InputError(f"{source.place}: no bus is in service")
    errors = []
    for kind in (kind for kind in FIELDS if kind in net):
        table = in_service(net, kind)
        for column in table.filter(regex="^((from|to|.v)_)?bus$"):
            errors += [
                f"{source.place}, {kind} {index}: {column} {bus} is not in the bus table"
                for index, bus in table[column][~table[column].isin(net.bus.index)].items()
            ]
    refuse(errors)


class _Net:
    def __init__(self, source: Source, pandapower: Any, net: Any) -> None:
        self._source, self._net = source, net
        wanted = {kind: self._wanted(net[kind]) for kind in BRANCHES}
        if "ne_line" in net and not source.ignores("ne_line"):
            wanted["ne_line"] = self._wanted(net.ne_line)
            if len(net.ne_line) and (missing := set(_CANDIDATE_NEEDS) - set(net.ne_line)):
                raise InputError(f"{source.place}: ne_line lacks {', '.join(sorted(missing))}")
        self._case = case = PerUnitCase(pandapower, net, wanted)
        self._has_candidates = "ne_line" in wanted
        first: dict[int, int] = {}
        # Buses that closed switches join take the first one's index.
        self._label = {bus: first.setdefault(case.position(bus), bus) for bus in net.bus.index}

    def _wanted(self, branches: Any) -> Any:
        """Those that stand, or that system.candidates lets be built."""
        is_known = branches.filter(regex="^(from|to|.v)_bus$").isin(self._net.bus.index).all(axis=1)
        may_be_built = self._source.settings.candidates == "status_0"
        return branches[is_known & (flags(branches, "in_service", True) | may_be_built)]

    def read(self) -> None:
        source, net = self._source, self._net
        source.merged_buses = {bus: into for bus, into in self._label.items() if bus != into}
        buses, branches = self._buses(), self._branches("switch", self._case.switches)
        for kind in reversed(BRANCHES):
            branches = self._branches(kind, net[kind]) | branches
        units = self._generators() | self._flexible_loads()
        units |= self._external_grids(buses, units)
        element_sheet(source, "buses", buses)
        element_sheet(source, "branches", branches)
        if self._has_candidates:
            element_sheet(source, "candidates", self._branches("ne_line", net.ne_line))
        element_sheet(source, "generators", units)
        element_sheet(source, "links", self._links())
        read_costs(source, net, units, least_demand(net.load).to_dict())
        self._note_assumptions()
        if unrated := sum(own["status"] and not own["rate_a"] for own in branches.values()):
            source.notes.append(f"{unrated} branches have no rating, or one of 0, and so no limit")

    def _buses(self) -> Elements:
        net, found = self._net, {}
        for index, bus in records(net.bus.assign(in_service=flags(net.bus, "in_service", True))):
            if index not in self._source.merged_buses:
                found[f"bus {index}"] = {
                    **_coordinates(bus),
                    "bus": index,
                    "name": bus["name"],
                    **self._case.demand(index),
                    "base_kv": bus["vn_kv"],
                    "min_voltage_pu": bus.get("min_vm_pu"),
                    "max_voltage_pu": bus.get("max_vm_pu"),
                    "gen_max_mw": 0,
                    "status": bus["in_service"],
                }
        for index, high in net.trafo3w.hv_bus.items():
            star = {"demand_mw": 0, "gen_max_mw": 0, "base_kv": net.bus.vn_kv.get(high)}
            found[f"trafo3w {index}"] = {"bus": f"trafo3w {index}", **star}
        return found

    def _branches(self, kind: str, table: Any) -> Elements:
        switches, found = self._net.switch, {}
        opened = switches[
            (switches.et == _SWITCH_KINDS.get(kind)) & ~flags(switches, "closed", True)
        ]
        open_ends = set(zip(opened.element, opened.bus, strict=True))
        for index, row in records(table.assign(in_service=flags(table, "in_service", True))):
            element, circuits = f"{kind} {index}", int(_given(row, "parallel", 1))
            for winding, columns in enumerate(_ENDS[kind]):
                name = f"{element}, winding {winding + 1}" if kind == "trafo3w" else element
                ends: list[Label | None] = [
                    self._label.get(row[column]) if column else element for column in columns
                ]
                if None in ends or ends[0] == ends[1]:
                    why = "whose bus is unknown" if None in ends else "which a switch bypasses"
                    self._source.add_unused(self._source.name, f"{name}, {why}")
                    continue
                is_open = any((index, row[column]) in open_ends for column in columns if column)
                # pandapower builds a candidate whole, for one cost.
                count = 1 if kind == "ne_line" else max(circuits, 1)
                found[name] = self._case.branch(kind, index, winding, count) | {
                    "from_bus": ends[0],
                    "to_bus": ends[1],
                    "status": row["in_service"] and circuits > 0 and not is_open,
                    "name": row["name"] if isinstance(row.get("name"), str) else name,
                }
                if kind == "ne_line":
                    found[name]["cost"] = row.get("construction_cost") if row["in_service"] else 0
        return found

    def _generators(self) -> Elements:
        net, found = self._net, {}
        gens, sgens = in_service(net, "gen"), in_service(net, "sgen")
        gens = gens.assign(is_free=flags(gens, "controllable", True), slack=flags(gens, "slack"))
        sgens = sgens[flags(sgens, "controllable")].assign(is_free=True, slack=False)
        # A slack that is not controllable still gives the balance, if nothing else can.
        is_balanced = gens.is_free.any() or len(sgens) or len(in_service(net, "ext_grid"))
        for kind, table in (("gen", gens), ("sgen", sgens)):
            for index, row in records(table):
                low = high = output = row["p_mw"] * row["scaling"]
                if row["is_free"] or (row["slack"] and not is_balanced):
                    low = _given(row, "min_p_mw", min(0, output))
                    high = _given(row, "max_p_mw", math.inf if row["slack"] else max(low, output))
                    if math.isnan(_given(row, "max_p_mw", math.nan)):
                        self._source.notes.append(
                            "A unit with no max_p_mw gives at most its p_mw, a slack any amount"
                        )
                found[f"{kind} {index}"] = self._unit(row, low, high)
        return found

    def _flexible_loads(self) -> Elements:
        """What a controllable load may take beyond its least demand, as a negative unit."""
        loads, found = in_service(self._net, "load"), {}
        loads = loads.assign(least=least_demand(loads))[flags(loads, "controllable")]
        for index, row in records(loads):
            most = _given(row, "max_p_mw", max(row["least"], row["p_mw"] * row["scaling"]))
            if most < row["least"]:
                self._source.errors.append(
                    f"{self._source.place}, load {index}: min_p_mw is above max_p_mw"
                )
            found[f"load {index}"] = self._unit({"bus": row["bus"]}, min(row["least"] - most, 0), 0)
        return found

    def _external_grids(self, buses: Elements, units: Elements) -> Elements:
        # One can take up all that the rest gives, even when that is scaled up.
        given = [bus["demand_mw"] for bus in buses.values()]
        given += [unit["max_mw"] for unit in units.values()]
        room, found = 10 * sum(abs(mw) for mw in given if math.isfinite(mw)), {}
        for index, row in records(in_service(self._net, "ext_grid")):
            high = _given(row, "max_p_mw", math.inf)
            found[f"ext_grid {index}"] = self._unit(row, _given(row, "min_p_mw", -room), high)
            if math.isinf(high):
                self._source.notes.append("An ext_grid with no max_p_mw gives any amount")
        return found

    def _unit(self, row: dict[str, Any], low: float, high: float) -> dict[str, Any]:
        ac = {"min_mvar": row.get("min_q_mvar"), "max_mvar": row.get("max_q_mvar")}
        if "vm_pu" in row:
            ac["voltage_pu"] = row["vm_pu"]
        else:  # it holds no voltage
            ac = dict.fromkeys(ac, row.get("q_mvar", 0))
        return {"bus": self._label[row["bus"]], "min_mw": low, "max_mw": high} | ac

    def _links(self) -> Elements:
        """Each runs one way: freely up to max_p_mw if it has that, and else at its set point."""
        found = {}
        for index, row in records(in_service(self._net, "dcline")):
            ends = [row["from_bus"], row["to_bus"]][:: 1 if row["p_mw"] > 0 else -1]
            most = _given(row, "max_p_mw", math.nan)
            if row["p_mw"] == 0 and most > 0:
                self._source.notes.append(
                    "A dcline with p_mw=0 runs from its to_bus to its from_bus, as in "
                    "pandapower's OPF; a positive p_mw turns it round"
                )
            found[f"dcline {index}"] = {
                "from_bus": self._label[ends[0]],
                "to_bus": self._label[ends[1]],
                "min_mw": abs(row["p_mw"]) if math.isnan(most) else 0,
                "max_mw": abs(row["p_mw"] if math.isnan(most) else most),
                "loss_mw": row["loss_mw"],
                "loss_share": row["loss_percent"] / 100,
            }
        return found

    def _note_assumptions(self) -> None:
        source, net, notes = self._source, self._net, self._source.notes
        if source.merged_buses:
            notes.append(f"Closed switches merge {len(source.merged_buses)} buses into others")
        fixed = {
            "storage": len(in_service(net, "storage")),
            "sgen": (~flags(in_service(net, "sgen"), "controllable")).sum(),
        }
        for kind, count in fixed.items():
            if count:
                notes.append(f"{count} of {kind} are fixed at their p_mw, as part of the demand")
        for kind in ("ext_grid", "gen", "sgen", "load", "dcline"):
            if off := len(net[kind]) - len(in_service(net, kind)):
                notes.append(f"{off} of {kind} are out of service")
        if len(net.trafo3w) and source.settings.security != "none":
            notes.append("An outage takes one winding of a three-winding transformer at a time")


def _given(row: dict[str, Any], column: str, default: float) -> float:
    value = row.get(column)
    return float(value) if isinstance(value, int | float) and not math.isnan(value) else default


def _coordinates(bus: dict[str, Any]) -> dict[str, float]:
    with suppress(TypeError, ValueError, KeyError):
        longitude, latitude = json.loads(bus["geo"])["coordinates"][:2]
        return {"latitude": latitude, "longitude": longitude}
    return {}
