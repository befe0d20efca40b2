"""Reads a PSS/E case."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tnep.io.readers.common.converter import UNRATED_NOTE, WINDING_NOTE, Converter, Row
from tnep.io.readers.files import decode
from tnep.io.readers.psse.fields import KINDS
from tnep.io.readers.psse.records import RawRecord, Records, parse_records
from tnep.io.readers.psse.topology import Topology, is_ideal
from tnep.io.readers.psse.transformers import ENDS, IN_SERVICE, Transformers, Winding
from tnep.io.readers.psse.unused_input import audit
from tnep.io.source import Source
from tnep.model.assets import BASE_MVA
from tnep.model.errors import InputError, refuse

PSSE_SUFFIXES = (".raw", ".rawx")
JUMPER_PU = 1e-5  # the substitute for a reactance of zero
DEFAULT_LIMIT_MW = 9999  # of a generator
LOAD_BUS = 1
TWO_ENDS = ["ibus", "jbus"]
Reader = Callable[[RawRecord, bool], Row]  # is told whether the record is in service


def read_psse(source: Source, path: Path, content: bytes | None = None) -> None:
    """Read a RAW or RAWX file, or its `content` if `path` is an archive."""
    text, note = decode(path, source.settings.encoding, content)
    source.notes += [note] if note else []
    _PsseConverter(source, parse_records(source, text)).read()


class _PsseConverter(Converter):
    def __init__(self, source: Source, records: Records) -> None:
        super().__init__(source)
        self._records, self._topology = records, Topology(source, records)
        self._transformers = Transformers(source, records, self._topology)

    def read(self) -> None:
        records = self._records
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
            is_on = bool(record.integer("mdc", range(3)))
            self._add("links", record, is_on, ["ipr", "ipi"], self._two_terminal_line)
        for record in records["vscdc"]:
            is_on = record.flag("mdc") and all(record.integer(f"type{end}") for end in "12")
            self._add("links", record, is_on, ["ibus1", "ibus2"], self._vsc_line)
        refuse(self.source.errors)
        audit(self.source, records, self._topology)
        self.add_sheets()

    def _is_on(self, shunt: RawRecord) -> bool:
        return shunt.flag() and self._topology.are_live(shunt, "ibus")

    def _add(
        self,
        role: str,
        record: RawRecord,
        is_on: bool,
        ends: list[str],
        read: Reader,
        part: str = "",
    ) -> None:
        """A record out of service stays a row, as it may be built, unless it has invalid values."""
        topology, name = self._topology, f"{KINDS[record.kind].title} in {record.location}{part}"
        try:
            is_on = is_on and topology.are_live(record, *ends)
            columns = ["bus"] if role in ("loads", "generators") else ["from_bus", "to_bus"]
            buses = [topology.at(record, end) for end in ends]
            row = dict(zip(columns, buses, strict=False)) | read(record, is_on)
        except InputError as error:
            if is_on:
                self.source.errors.append(str(error))
            else:
                self.add_unused(f"the {name}, which is out of service")
            return
        if len(set(buses)) < len(buses):
            self.add_unused(f"the {name}, whose ends are one bus")
        else:
            rows, key = self.tables[role], _generator_name(record) if role == "generators" else name
            rows[name if key in rows else key] = row | {"status": float(is_on)}

    def _read_buses(self) -> None:
        topology = self._topology
        by_number = {record.integer("isub"): record for record in self._records["sub"]}
        by_bus = {
            n.integer("ibus"): by_number.get(n.integer("isub")) for n in self._records["subnode"]
        }
        for label, bus in topology.buses.items():
            if topology.label(label) != label:
                self.source.merged_buses[label] = topology.label(label)
                continue
            row = self.add_bus(label, base_kv=bus.number("baskv"), shunt_mvar=0)
            row |= {"min_voltage_pu": bus.number("nvlo"), "max_voltage_pu": bus.number("nvhi")}
            row["name"] = bus.text("name") if isinstance(label, int) else ""
            row["status"] = float(label not in topology.isolated)
            substation = by_bus.get(bus.integer("ibus"))
            if substation and any(degrees := [substation.number(f) for f in ("lati", "long")]):
                row["latitude"], row["longitude"] = degrees
        if parts := sum(isinstance(row["bus"], str) for row in self.tables["buses"].values()):
            self.note(f"Open switches split {parts} buses off others")

    def _add_shunt(self, record: RawRecord, end: str, mw: float, mvar: float) -> None:
        bus = self.add_bus(self._topology.at(record, end))
        bus["demand_mw"] += mw
        bus["shunt_mvar"] += mvar

    def _load(self, record: RawRecord, _: bool) -> Row:
        """Return the demand at 1 p.u., less its generation. An inductive load has a negative YQ."""
        value = record.number
        mw, mvar = value("pl") + value("ip") + value("yp"), value("ql") + value("iq") - value("yq")
        if record.flag("dgenm"):
            mw, mvar = mw - value("dgenp"), mvar - value("dgenq")
        return {"demand_mw": mw, "demand_mvar": mvar}

    def _generator(self, record: RawRecord, is_on: bool) -> Row:
        low, high = record.number("pb"), record.number("pt")
        if is_on and DEFAULT_LIMIT_MW in (-low, high):
            self.note(f"A generator with no limits has PSS/E's default, ±{DEFAULT_LIMIT_MW} MW")
        return {"min_mw": low, "max_mw": high} | self._reactive(record)

    def _reactive(self, record: RawRecord) -> Row:
        topology, mode = self._topology, record.integer("wmod")
        low, high = record.number("qb"), record.number("qt")
        if mode in (2, 3) and 0 < abs(factor := record.number("wpf")) <= 1:  # by its power factor
            mvar = record.number("pg") * math.sqrt(1 - factor**2) / factor
            low, high = (-abs(mvar), abs(mvar)) if mode == 2 else (mvar, mvar)
        if mode == 4 or topology.buses[topology.number(record, "ibus")].integer("ide") == LOAD_BUS:
            low = high = record.number("qg")
        row: Row = {"min_mvar": low, "max_mvar": high}
        if low != high:
            row["voltage_pu"] = record.number("vs")
            if record.integer("ireg") in topology.buses:
                row["ac_regulated_bus"] = topology.label(record.integer("ireg"))
        return row

    def _read_branches(self) -> None:
        """Corridors are numbered in this order."""
        records = self._records
        for record in records["acline"]:
            self._add("branches", record, record.flag(), TWO_ENDS, self._line)
        for record in (r for r in records["transformer"] if not r.integer("kbus")):
            self._add("branches", record, record.flag(), TWO_ENDS, self._transformer)
        for record in (r for r in records["transformer"] if r.integer("kbus")):
            for winding, end in ENDS.items():
                is_on = winding in IN_SERVICE[record.integer("stat", range(len(IN_SERVICE)))]
                values = partial(self._winding, winding)
                self._add("branches", record, is_on, [end], values, f", winding {winding}")
            if self.settings.security != "none":
                self.note(WINDING_NOTE)
        for record in records["sysswd"]:
            is_on = record.flag() and self._topology.are_live(record, *TWO_ENDS)
            if is_on and not is_ideal(record):
                self._add("branches", record, True, TWO_ENDS, self._switch)
                self.note("A closed switch with a rating or a reactance is a corridor")

    def _branch(self, record: RawRecord, name: str, series: Winding, rating: str = "rate") -> Row:
        """A rating of 0 is no limit."""
        impedance = series.impedance * BASE_MVA / self._topology.base_mva
        if abs(impedance.imag) < 1e-9:
            impedance = complex(impedance.real, JUMPER_PU)
            self.note(f"A reactance of zero is taken to be {JUMPER_PU:g} p.u.")
        normal, *others = (record.number(f"{rating}{number}", minimum=0) for number in "123")
        row: Row = {
            "reactance_pu": impedance.imag * series.tap,
            "resistance_pu": impedance.real,
            "ac_tap": series.tap,
            "shift_deg": series.shift_deg,
            "capacity_mw": normal or math.inf,
            "name": record.text("name") or name,
        }
        if not normal:
            self.note(UNRATED_NOTE)
        for column, mva in zip(("rate_b", "rate_c"), others, strict=True):
            if mva not in (0, normal) or column == self.settings.emergency_rating:
                row[column] = mva
        return row

    def _line(self, record: RawRecord, is_on: bool) -> Row:
        buses = (self._topology.buses[self._topology.number(record, end)] for end in TWO_ENDS)
        names = [*(bus.text("name") for bus in buses), record.text("ckt")]
        name = "_".join(names) if all(names) else _name("L", record)
        impedance = complex(record.number("rpu"), record.number("xpu"))
        row = self._branch(record, name, Winding(impedance))
        for side in "ij" * is_on:
            mw, mvar = (record.number(part + side) * self._topology.base_mva for part in "gb")
            self._add_shunt(record, f"{side}bus", mw, mvar)
        return row | {"charging_pu": record.number("bpu") * self._topology.base_mva / BASE_MVA}

    def _switch(self, record: RawRecord, _: bool) -> Row:
        return self._branch(record, _name("S", record), Winding(1j * record.number("xpu")))

    def _transformer(self, record: RawRecord, _: bool) -> Row:
        windings = self._transformers.two_windings(record)
        return self._branch(record, _name("T", record), windings, "wdg1rate")

    def _winding(self, winding: str, record: RawRecord, is_on: bool) -> Row:
        series, name = self._transformers.to_star(record, winding, is_on), _name("T", record)
        kv = self._topology.kv(record, ENDS[winding])
        star = self.add_bus(f"{name} star", base_kv=kv, shunt_mvar=0)
        return self._branch(record, name, series, f"wdg{winding}rate") | {"to_bus": star["bus"]}

    def _two_terminal_line(self, record: RawRecord, is_on: bool) -> Row:
        """The file gives no rating, so the schedule is used as the rating."""
        mw = abs(record.number("setvl"))
        if record.integer("mdc") == 2:  # the schedule is a current
            mw *= record.number("vschd", minimum=0) / 1000
        if is_on:
            self.note("A two-terminal DC line runs either way, up to its scheduled power")
        return {"max_mw": mw, "loss_mw": 0.0, "loss_share": 0.0}

    def _vsc_line(self, record: RawRecord, is_on: bool) -> Row:
        """One converter sets the DC voltage (type 1), and the other the power."""
        set_points = {
            record.integer(f"type{end}"): abs(record.number(f"dcset{end}")) for end in "12"
        }
        limits, loss_kw, loss_kw_per_ampere = [], 0.0, 0.0
        for end in "12":
            mva_per_ampere = math.sqrt(3) * self._topology.kv(record, f"ibus{end}") / 1000
            limits += [record.number(f"smax{end}"), record.number(f"imax{end}") * mva_per_ampere]
            loss_kw += record.number(f"aloss{end}")
            loss_kw_per_ampere += record.number(f"bloss{end}")
        if is_on:
            self.note(
                "A VSC DC line runs either way, up to its converters' ratings or else its schedule"
            )
        return {
            "max_mw": min((mw for mw in limits if mw > 0), default=set_points.get(2, 0.0)),
            "loss_mw": loss_kw / 1000,
            "loss_share": loss_kw_per_ampere / (set_points.get(1) or math.inf),
        }


def _generator_name(record: RawRecord) -> str:
    """Return the name under which the generator's outage is shown."""
    return f"generator B{record.integer('ibus')}-G{record.values.get('machid') or '1'}"


def _name(prefix: str, record: RawRecord) -> str:
    ends = [record.integer(end) for end in ENDS.values() if end in KINDS[record.kind].defaults]
    return "-".join([prefix, *(str(abs(bus)) for bus in ends if bus), record.text("ckt")])
