"""Reads a pandapower net as pandapower's DC optimal power flow sees it."""

import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from tnep.io.readers.common.converter import WINDING_NOTE, Converter, Row, number_or, rows_of
from tnep.io.readers.common.libraries import library
from tnep.io.readers.pandapower.costs import read_costs
from tnep.io.readers.pandapower.fields import FIELDS, flags, in_service
from tnep.io.readers.pandapower.per_unit import BRANCHES, PerUnitCase, min_demand
from tnep.io.readers.pandapower.unused_input import audit
from tnep.io.size_limits import read_bytes
from tnep.io.source import Source
from tnep.model.errors import InputError, refuse

_ENDS: dict[str, list[tuple[str | None, str | None]]] = {
    **{kind: [("from_bus", "to_bus")] for kind in ("line", "ne_line", "impedance")},
    "trafo": [("hv_bus", "lv_bus")],
    "trafo3w": [("hv_bus", None), (None, "mv_bus"), (None, "lv_bus")],  # None is the star point
    "switch": [("bus", "element")],
}
_BUS_COLUMN = "^((from|to|.v)_)?bus$"
_CANDIDATE_COLUMNS = "from_bus to_bus length_km x_ohm_per_km max_i_ka construction_cost".split()
_SWITCH_KINDS = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_LIMITS = ("min_p_mw", "max_p_mw")


def read_pandapower(source: Source, given: object) -> None:
    """Read a net, or the path of its JSON or Excel file."""
    with library("pandapower", source.location, "a pandapower net") as pandapower:
        net = given
        if isinstance(given, Path) and given.suffix.lower() != ".json":
            net = pandapower.from_excel(str(given.absolute()))
        elif isinstance(given, Path):
            if b"pandapower" not in (data := read_bytes(given)):
                raise InputError(f"{given}: not a pandapower net, which is the only JSON network")
            net = pandapower.from_json_string(data.decode("utf-8-sig"), convert=True)
        _check_tables(source.location, net)
        audit(source, net)
        _PandapowerConverter(source, net).read()


def _check_tables(location: str, net: Any) -> None:
    """Refuse what would be misread: pandapower takes an unknown bus for its last, for example."""
    if net.bus.index.has_duplicates:
        raise InputError(f"{location}: several buses have the same index")
    if not flags(net.bus).any():
        raise InputError(f"{location}: no bus is in service")
    errors = []
    for kind in (kind for kind in FIELDS if kind in net):
        table = in_service(net, kind)
        buses = dict(table.filter(regex=_BUS_COLUMN).items())
        if kind == "switch":
            buses["element"] = table.element[(table.et == "b") & flags(table, "closed")]
        for column, values in buses.items():
            for index, bus in values[~values.isin(net.bus.index)].items():
                errors.append(f"{location}, {kind} {index}: {column} {bus} is not in the bus table")
    refuse(errors)


class _PandapowerConverter(Converter):
    def __init__(self, source: Source, net: Any) -> None:
        super().__init__(source)
        self._net = net
        self._usable = {kind: self._usable_rows(net[kind]) for kind in BRANCHES}
        if "ne_line" in net and not source.ignores("ne_line"):
            self._usable["ne_line"] = self._usable_rows(net.ne_line)
            if len(net.ne_line) and (missing := sorted(set(_CANDIDATE_COLUMNS) - set(net.ne_line))):
                raise InputError(f"{source.location}: ne_line has no column {', '.join(missing)}")
        self._case = case = PerUnitCase(net, self._usable)
        first: dict[int, int] = {}
        # Buses that closed switches join take the first one's index.
        self._label = {bus: first.setdefault(case.position(bus), bus) for bus in net.bus.index}

    def _usable_rows(self, branches: Any) -> Any:
        """Return the branches that are in service, or that system.candidates allows to be built."""
        is_known = branches.filter(regex=_BUS_COLUMN).isin(self._net.bus.index).all(axis=1)
        return branches[is_known & (flags(branches) | (self.settings.candidates == "status_0"))]

    def read(self) -> None:
        self.source.merged_buses = {bus: into for bus, into in self._label.items() if bus != into}
        self._read_buses()
        for kind in self._usable:
            self._read_branches(kind, self._net[kind])
        self._read_branches("switch", self._case.switches)
        self._read_generators()
        self._read_controllable_loads()
        self._read_external_grids()
        self._read_links()
        read_costs(self.source, self._net, self.tables["generators"])
        self.add_sheets()
        self._note_assumptions()

    def _read_buses(self) -> None:
        net = self._net
        for index, bus in rows_of(net.bus.assign(in_service=flags(net.bus))):
            if index not in self.source.merged_buses:
                row = self.add_bus(index, name=bus["name"], **self._case.demand(index))
                row |= {"base_kv": bus["vn_kv"], "status": bus["in_service"]}
                row |= {f"{end}_voltage_pu": bus.get(f"{end}_vm_pu") for end in ("min", "max")}
                with suppress(TypeError, ValueError, KeyError):
                    x, y = map(float, json.loads(bus["geo"])["coordinates"][:2])
                    row |= {"latitude": y, "longitude": x}
        for index, bus in net.trafo3w.hv_bus.items():
            self.add_bus(f"trafo3w {index}", base_kv=net.bus.vn_kv.get(bus))

    def _read_branches(self, kind: str, table: Any) -> None:
        switches, is_candidate = self._net.switch, kind == "ne_line"
        opened = switches[(switches.et == _SWITCH_KINDS.get(kind)) & ~flags(switches, "closed")]
        open_ends = set(zip(opened.element, opened.bus, strict=True))
        for index, row in rows_of(table.assign(in_service=flags(table))):
            element, circuits = f"{kind} {index}", number_or(row.get("parallel"), 1)
            for winding, columns in enumerate(_ENDS[kind]):
                name = f"{element}, winding {winding + 1}" if kind == "trafo3w" else element
                ends = [self._label.get(row[column]) if column else element for column in columns]
                if None in ends or ends[0] == ends[1]:
                    cause = "whose bus is unknown" if None in ends else "which a switch bypasses"
                    self.add_unused(f"{name}, {cause}")
                    continue
                is_open = any((index, row[column]) in open_ends for column in columns if column)
                # pandapower builds a candidate whole, for one cost.
                count = 1 if is_candidate else max(int(circuits), 1)
                branch = self._case.branch(kind, index, winding, count) | {
                    "from_bus": ends[0],
                    "to_bus": ends[1],
                    "status": row["in_service"] and circuits > 0 and not is_open,
                    "name": row["name"] if isinstance(row.get("name"), str) else name,
                }
                if is_candidate:
                    branch["cost"] = row.get("construction_cost") if row["in_service"] else 0
                self._add("candidates" if is_candidate else "branches", name, branch)

    def _add(self, role: str, name: str, row: Row) -> None:
        if self.tables[role].setdefault(name, row) is not row:
            self.add_error(name, "several rows have this index; give each row its own")

    def _number(self, name: str, row: Row, column: str, default: float | None = None) -> float:
        """Return a value of an element in service. Only one with a `default` may be missing."""
        with suppress(TypeError, ValueError):
            value = number_or(row.get(column), math.nan if default is None else default)
            if default is not None or math.isfinite(value):
                return value
        raise InputError(f"{self.source.location}, {name}: {column} is not a number")

    def _read_generators(self) -> None:
        gens, sgens = in_service(self._net, "gen"), in_service(self._net, "sgen")
        gens = gens.assign(is_free=flags(gens, "controllable"), slack=flags(gens, "slack", False))
        sgens = sgens[flags(sgens, "controllable", False)].assign(is_free=True, slack=False)
        # A slack that is not controllable still gives the balance, if nothing else can.
        is_balanced = gens.is_free.any() or len(sgens) or len(in_service(self._net, "ext_grid"))
        for kind, table in (("gen", gens), ("sgen", sgens)):
            for index, row in rows_of(table):
                name = f"{kind} {index}"
                low, high = (self._number(name, row, limit, math.nan) for limit in _LIMITS)
                if not row["is_free"] and (is_balanced or not row["slack"]):
                    low = high = self._set_point(name, row)
                low = number_or(low, min(0, row["p_mw"] * row["scaling"]))
                if math.isnan(high):
                    high = math.inf if row["slack"] else max(low, self._set_point(name, row))
                    self.note("With no max_p_mw, a generator's limit is p_mw, and a slack has none")
                self._add_generator(name, row, low, high)

    def _set_point(self, name: str, row: Row) -> float:
        return self._number(name, row, "p_mw") * self._number(name, row, "scaling")

    def _read_controllable_loads(self) -> None:
        """What such a load may take beyond its minimum demand is a negative generator."""
        loads = in_service(self._net, "load")
        loads = loads.assign(min_mw=min_demand(loads))[flags(loads, "controllable", False)]
        for index, row in rows_of(loads):
            name, low = f"load {index}", row["min_mw"]
            high = self._number(name, row, "max_p_mw", max(low, row["p_mw"] * row["scaling"]))
            if high < low:
                self.add_error(name, "min_p_mw is above max_p_mw")
            self._add_generator(name, {"bus": row["bus"]}, min(low - high, 0), 0)

    def _read_external_grids(self) -> None:
        # An external grid can absorb all that the rest gives, even when that is scaled up.
        sizes = [bus["demand_mw"] for bus in self.tables["buses"].values()]
        sizes += [generator["max_mw"] for generator in self.tables["generators"].values()]
        max_export = 10 * sum(abs(mw) for mw in sizes if math.isfinite(mw))
        for index, row in rows_of(in_service(self._net, "ext_grid")):
            name = f"ext_grid {index}"
            high = self._number(name, row, "max_p_mw", math.inf)
            self._add_generator(name, row, self._number(name, row, "min_p_mw", -max_export), high)
            if math.isinf(high):
                self.note("An ext_grid with no max_p_mw gives any amount")

    def _add_generator(self, name: str, row: Row, low: float, high: float) -> None:
        ac = {"min_mvar": row.get("min_q_mvar"), "max_mvar": row.get("max_q_mvar")}
        if "vm_pu" in row:
            ac["voltage_pu"] = row["vm_pu"]
        else:  # it controls no voltage
            ac = dict.fromkeys(ac, row.get("q_mvar", 0))
        limits = {"bus": self._label[row["bus"]], "min_mw": low, "max_mw": high}
        self._add("generators", name, limits | ac)

    def _read_links(self) -> None:
        """A DC line runs one way: up to max_p_mw if it has that, or else at its set point."""
        for index, row in rows_of(in_service(self._net, "dcline")):
            name = f"dcline {index}"
            mw = self._number(name, row, "p_mw")
            high = self._number(name, row, "max_p_mw", math.nan)
            if mw == 0 and high > 0:
                self.note(
                    "A dcline with p_mw=0 runs from its to_bus to its from_bus, as in "
                    "pandapower's OPF; a positive p_mw reverses it"
                )
            link = {
                "from_bus": self._label[row["from_bus" if mw > 0 else "to_bus"]],
                "to_bus": self._label[row["to_bus" if mw > 0 else "from_bus"]],
                "min_mw": abs(mw) if math.isnan(high) else 0,
                "max_mw": abs(number_or(high, mw)),
                "loss_mw": row["loss_mw"],
                "loss_share": row["loss_percent"] / 100,
            }
            self._add("links", name, link)

    def _note_assumptions(self) -> None:
        net, branches = self._net, self.tables["branches"].values()
        fixed_sgens = (~flags(in_service(net, "sgen"), "controllable", False)).sum()
        for kind, count in (("storage", len(in_service(net, "storage"))), ("sgen", fixed_sgens)):
            if count:
                self.note(f"Rows of {kind} that are fixed at p_mw, as part of the demand: {count}")
        for kind in ("ext_grid", "gen", "sgen", "load", "dcline"):
            if off := len(net[kind]) - len(in_service(net, kind)):
                self.note(f"Rows of {kind} that are out of service: {off}")
        if len(net.trafo3w) and self.settings.security != "none":
            self.note(WINDING_NOTE)
        if unrated := sum(branch["status"] and not branch["rate_a"] for branch in branches):
            self.note(f"Branches with no rating, or one of 0, and so with no limit: {unrated}")
