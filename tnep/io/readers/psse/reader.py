"""A PSS/E case as tables of buses, loads, generators, branches and links."""

import math
from collections.abc import Callable
from functools import partial

from tnep.io.readers.frames import element_sheet
from tnep.io.readers.psse.fields import KINDS
from tnep.io.readers.psse.records import Record, Records, parse_raw, parse_rawx
from tnep.io.readers.psse.topology import Topology, is_ideal
from tnep.io.readers.psse.transformers import ENDS, IN_SERVICE, Transformers, Winding
from tnep.io.readers.psse.unused_input import audit_components
from tnep.io.source import Source
from tnep.model.errors import InputError, refuse
from tnep.model.system import BASE_MVA, Label

SUFFIXES = (".raw", ".rawx")
JUMPER_PU = 1e-5  # stands for a reactance of zero
NO_LIMIT_MW = 9999  # PSS/E's default for a unit
LOAD_BUS = 1
TWO_ENDS = ["ibus", "jbus"]
Row = dict[str, float | str]


def read_psse(source: Source, text: str) -> None:
    is_json = text.lstrip().startswith("{")
    _Case(source, parse_rawx(source, text) if is_json else parse_raw(source.place, text)).read()


class _Case:
    def __init__(self, source: Source, records: Records) -> None:
        self._source, self._records = source, records
        self._base_mva = records["caseid"][0].number("sbase", least=1e-6)
        self._topology = Topology(source, records)
        self._transformers = Transformers(source, records, self._topology)
        self._buses: dict[Label, Row] = {}
        self._tables: dict[str, dict[str, Row]] = {
            role: {} for role in ("loads", "generators", "branches", "links")
        }
        self._faults: list[str] = []

    def read(self) -> None:
        source, records = self._source, self._records
        self._read_buses()
        for record in records["load"]:
            self._add("loads", record, record.flag(), ["ibus"], self._load)
        for record in records["generator"]:
            self._add("generators", record, record.flag(), ["ibus"], self._generator)
        for record in filter(self._is_on, records["fixshunt"]):
            self._add_shunt(record, "ibus", record.number("gl"), record.number("bl"))
        for record in filter(self._is_on, records["swshunt"]):
            self._add_shunt(record, "ibus", 0, record.number("binit"))
        self._read_branches()
        for record in records["twotermdc"]:
            is_on = bool(record.whole("mdc", range(3)))
            self._add("links", record, is_on, ["ipr", "ipi"], self._two_terminal_line)
        for record in records["vscdc"]:
            is_on = record.flag("mdc") and all(record.whole(f"type{end}") for end in "12")
            self._add("links", record, is_on, ["ibus1", "ibus2"], self._vsc_line)
        refuse(self._faults)
        audit_components(source, records, self._topology)
        element_sheet(source, "buses", {f"bus {bus}": row for bus, row in self._buses.items()})
        for role, rows in self._tables.items():
            element_sheet(source, role, rows)

    def _is_on(self, shunt: Record) -> bool:
        return shunt.flag() and self._topology.are_live(shunt, "ibus")

    def _add(
        self,
        role: str,
        record: Record,
        is_on: bool,
        ends: list[str],
        values: Callable[[Record, bool], Row],
        part: str = "",
    ) -> None:
        """What is out of service stays a row, as it may be built, unless its values are faulty."""
        source, topology = self._source, self._topology
        name = f"{KINDS[record.kind].title} in {record.where}{part}"
        try:
            is_on = is_on and topology.are_live(record, *ends)
            columns = ["bus"] if role in ("loads", "generators") else ["from_bus", "to_bus"]
            buses = [topology.at(record, end) for end in ends]
            row = dict(zip(columns, buses, strict=False)) | values(record, is_on)
        except InputError as error:
            if is_on:
                self._faults.append(str(error))
            else:
                source.add_unused(source.name, f"the {name}, which is out of service")
            return
        if len(set(buses)) < len(buses):
            source.add_unused(source.name, f"the {name}, whose ends are one bus")
        else:
            rows, own = self._tables[role], _unit_name(record) if role == "generators" else name
            rows[name if own in rows else own] = row | {"status": float(is_on)}

    def _read_buses(self) -> None:
        source, topology = self._source, self._topology
        stations = {own.whole("isub"): own for own in self._records["sub"]}
        station = {n.whole("ibus"): stations.get(n.whole("isub")) for n in self._records["subnode"]}
        for label, bus in topology.buses.items():
            if topology.label(label) != label:
                source.merged_buses[label] = topology.label(label)
                continue
            row = self._add_bus(label, bus.number("baskv"))
            row |= {"min_voltage_pu": bus.number("nvlo"), "max_voltage_pu": bus.number("nvhi")}
            row["name"] = bus.text("name") if isinstance(label, int) else ""
            row["status"] = float(label not in topology.isolated)
            if (own := station.get(bus.whole("ibus"))) and (
                own.number("lati") or own.number("long")
            ):
                row |= {"latitude": own.number("lati"), "longitude": own.number("long")}
        if merged := len(source.merged_buses):
            source.notes.append(f"Closed switches merge {merged} buses into others")
        if parts := sum(isinstance(label, str) for label in self._buses):
            source.notes.append(f"Open switches split {parts} buses off others")

    def _add_bus(self, label: Label, kv: float) -> Row:
        empty: Row = {"demand_mw": 0.0, "gen_max_mw": 0.0, "shunt_mvar": 0.0, "status": 1.0}
        return self._buses.setdefault(label, {"bus": label, "base_kv": kv} | empty)

    def _add_shunt(self, record: Record, end: str, mw: float, mvar: float) -> None:
        bus = self._buses[self._topology.at(record, end)]
        bus["demand_mw"] = float(bus["demand_mw"]) + mw
        bus["shunt_mvar"] = float(bus["shunt_mvar"]) + mvar

    def _load(self, record: Record, _: bool) -> Row:
        """At 1 p.u., less its own generation. YQ is negative where the load is inductive."""
        value = record.number
        mw, mvar = value("pl") + value("ip") + value("yp"), value("ql") + value("iq") - value("yq")
        if record.flag("dgenm"):
            mw, mvar = mw - value("dgenp"), mvar - value("dgenq")
        return {"demand_mw": mw, "demand_mvar": mvar}

    def _generator(self, record: Record, is_on: bool) -> Row:
        least, most = record.number("pb"), record.number("pt")
        if is_on and NO_LIMIT_MW in (-least, most):
            self._source.notes.append(
                f"A unit with no limits of its own has PSS/E's, ±{NO_LIMIT_MW} MW"
            )
        return {"min_mw": least, "max_mw": most} | self._reactive(record)

    def _reactive(self, unit: Record) -> Row:
        topology, mode = self._topology, unit.whole("wmod")
        least, most = unit.number("qb"), unit.number("qt")
        if mode in (2, 3) and 0 < abs(factor := unit.number("wpf")) <= 1:  # by its power factor
            mvar = unit.number("pg") * math.sqrt(1 - factor**2) / factor
            least, most = (-abs(mvar), abs(mvar)) if mode == 2 else (mvar, mvar)
        if mode == 4 or topology.buses[topology.number(unit, "ibus")].whole("ide") == LOAD_BUS:
            least = most = unit.number("qg")
        row: Row = {"min_mvar": least, "max_mvar": most}
        if least != most:
            row["voltage_pu"] = unit.number("vs")
            if unit.whole("ireg") in topology.buses:
                row["ac_regulated_bus"] = topology.label(unit.whole("ireg"))
        return row

    def _read_branches(self) -> None:
        """Corridors are numbered in this order."""
        records, notes = self._records, self._source.notes
        for record in records["acline"]:
            self._add("branches", record, record.flag(), TWO_ENDS, self._line)
        for record in (own for own in records["transformer"] if not own.whole("kbus")):
            self._add("branches", record, record.flag(), TWO_ENDS, self._transformer)
        for record in (own for own in records["transformer"] if own.whole("kbus")):
            for winding, end in ENDS.items():
                is_on = winding in IN_SERVICE[record.whole("stat", range(len(IN_SERVICE)))]
                values = partial(self._winding, winding)
                self._add("branches", record, is_on, [end], values, f", winding {winding}")
            if self._source.settings.security != "none":
                notes.append("An outage takes one winding of a three-winding transformer at a time")
        for record in records["sysswd"]:
            is_on = record.flag() and self._topology.are_live(record, *TWO_ENDS)
            if is_on and not is_ideal(record):
                self._add("branches", record, True, TWO_ENDS, self._switch)
                notes.append("A closed switch with a rating or a reactance is a corridor")

    def _branch(self, record: Record, name: str, own: Winding, rating: str = "rate") -> Row:
        """A rating of 0 is no limit."""
        impedance = own.impedance * BASE_MVA / self._base_mva
        if abs(impedance.imag) < 1e-9:
            impedance = complex(impedance.real, JUMPER_PU)
            self._source.notes.append(f"A reactance of zero is taken to be {JUMPER_PU:g} p.u.")
        normal, *others = (record.number(f"{rating}{number}", least=0) for number in "123")
        row: Row = {
            "reactance_pu": impedance.imag * own.tap,
            "resistance_pu": impedance.real,
            "ac_tap": own.tap,
            "shift_deg": own.shift_deg,
            "capacity_mw": normal or math.inf,
            "name": record.text("name") or name,
        }
        if not normal:
            self._source.notes.append("Branches with no permanent limit may carry any flow")
        for column, mva in zip(("rate_b", "rate_c"), others, strict=True):
            if mva not in (0, normal) or column == self._source.settings.emergency_rating:
                row[column] = mva
        return row

    def _line(self, record: Record, is_on: bool) -> Row:
        buses = (self._topology.buses[self._topology.number(record, end)] for end in TWO_ENDS)
        names = [*(bus.text("name") for bus in buses), record.text("ckt")]
        name = "_".join(names) if all(names) else _name("L", record)
        impedance = complex(record.number("rpu"), record.number("xpu"))
        row = self._branch(record, name, Winding(impedance))
        for side in "ij" * is_on:
            mw, mvar = (record.number(part + side) * self._base_mva for part in "gb")
            self._add_shunt(record, f"{side}bus", mw, mvar)
        return row | {"charging_pu": record.number("bpu") * self._base_mva / BASE_MVA}

    def _switch(self, record: Record, _: bool) -> Row:
        return self._branch(record, _name("S", record), Winding(1j * record.number("xpu")))

    def _transformer(self, record: Record, _: bool) -> Row:
        own = self._transformers.two_windings(record)
        return self._branch(record, _name("T", record), own, "wdg1rate")

    def _winding(self, winding: str, record: Record, is_on: bool) -> Row:
        own, name = self._transformers.to_star(record, winding, is_on), _name("T", record)
        star = self._add_bus(f"{name} star", self._topology.kv(record, ENDS[winding]))
        return self._branch(record, name, own, f"wdg{winding}rate") | {"to_bus": star["bus"]}

    def _two_terminal_line(self, record: Record, is_on: bool) -> Row:
        """The file gives no rating, so the schedule stands for one."""
        mw = abs(record.number("setvl"))
        if record.whole("mdc") == 2:  # the schedule is a current
            mw *= record.number("vschd", least=0) / 1000
        if is_on:
            self._source.notes.append(
                "A two-terminal DC line runs either way, up to its scheduled power"
            )
        return {"max_mw": mw, "loss_mw": 0.0, "loss_share": 0.0}

    def _vsc_line(self, record: Record, is_on: bool) -> Row:
        """One converter sets the DC voltage (type 1), and the other the power."""
        setting = {record.whole(f"type{end}"): abs(record.number(f"dcset{end}")) for end in "12"}
        limits, loss_kw, loss_kw_per_ampere = [], 0.0, 0.0
        for end in "12":
            mva_per_ampere = math.sqrt(3) * self._topology.kv(record, f"ibus{end}") / 1000
            limits += [record.number(f"smax{end}"), record.number(f"imax{end}") * mva_per_ampere]
            loss_kw += record.number(f"aloss{end}")
            loss_kw_per_ampere += record.number(f"bloss{end}")
        if is_on:
            self._source.notes.append(
                "A VSC DC line runs either way, up to its converters' ratings or else its schedule"
            )
        return {
            "max_mw": min((mw for mw in limits if mw > 0), default=setting.get(2, 0.0)),
            "loss_mw": loss_kw / 1000,
            "loss_share": loss_kw_per_ampere / (setting.get(1) or math.inf),
        }


def _unit_name(unit: Record) -> str:
    """Outages are named by it."""
    return f"generator B{unit.whole('ibus')}-G{unit.values.get('machid') or '1'}"


def _name(prefix: str, record: Record) -> str:
    ends = [record.whole(end) for end in ENDS.values() if end in KINDS[record.kind].defaults]
    return "-".join([prefix, *(str(abs(bus)) for bus in ends if bus), record.text("ckt")])
