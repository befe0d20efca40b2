"""Reads a CGMES or IIDM model through pypowsybl, at the taps that its transformers are set to."""

import io
import math
import re
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from tnep.io.readers.common import converter
from tnep.io.readers.common.converter import Converter, Row, number_or, rows_of
from tnep.io.readers.common.libraries import library
from tnep.io.readers.folder import entries
from tnep.io.readers.powsybl.cgmes import read_equipment
from tnep.io.readers.powsybl.fields import HVDC_RANGE
from tnep.io.readers.powsybl.unused_input import audit
from tnep.io.size_limits import NO_LIMIT_MW, read_bytes
from tnep.io.source import AC_DATA, Source
from tnep.model.assets import BASE_MVA

# Up to this share of its Mvar, a shunt's MW are losses, which DC flows leave out; more are a load.
_LOSS_SHARE = 0.1
_SIDES = {"1": "ONE", "2": "TWO", "3": "THREE", "": "NONE"}


def read_powsybl(source: Source, path: Path) -> None:
    """Read a file, or a folder that holds the XML files of one CGMES model."""
    data = _zipped(source, path) if path.is_dir() else io.BytesIO(read_bytes(path))
    with library("pypowsybl", source.location, "IIDM, or CGMES with its boundary set") as powsybl:
        if path.is_dir():
            network = powsybl.network.load_from_binary_buffer(data)
        else:
            network = powsybl.network.load(path.absolute())
        running, out_of_service = read_equipment(data)
        _PowsyblConverter(source, network, out_of_service).read()
        audit(source, network, powsybl.network.get_extensions_names(), running)


def _zipped(source: Source, folder: Path) -> io.BytesIO:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in entries(folder):
            if path.suffix.lower() == ".xml":
                archive.writestr(path.name, read_bytes(path))
            elif not source.is_apart(path):
                source.add_unused(path.name, path.name)
    return buffer


class _PowsyblConverter(Converter):
    """A `side` is the suffix of a terminal's columns: "1", "2", "3", or "" if there is just one."""

    def __init__(self, source: Source, network: Any, out_of_service: set[str]) -> None:
        super().__init__(source)
        self._network, self._out_of_service = network, out_of_service
        self._level_kv = network.get_voltage_levels().nominal_v.to_dict()
        self._label: dict[str, str] = {}
        self._bus_kv: dict[str, float] = {}
        self._limits: dict[tuple[str, str], list[Row]] = defaultdict(list)

    def read(self) -> None:
        self._read_buses()
        for _, limit in rows_of(self._network.get_loading_limits().reset_index()):
            if limit["acceptable_duration"] < 0:
                self._limits[limit["element_id"], limit["side"]].append(limit)
            else:
                self.add_unused("temporary limits")
        self._read_lines()
        self._read_transformers()
        self._read_boundaries()
        self._read_shunts()
        for name, row in self._rows("loads"):
            self._add_at("loads", f"load {name}", row, demand_mw=row["p0"], demand_mvar=row["q0"])
        for name, row in self._rows("batteries"):
            self._add_at("loads", f"battery {name}", row, demand_mw=-row["target_p"])
            self.note("Batteries are fixed at their set points, as part of the demand")
        for name, row in self._rows("generators"):
            self._add_at("generators", f"generator {name}", row, **self._generator(row))
        self._read_links()
        self.add_sheets()

    def _rows(self, kind: str) -> list[tuple[str, Row]]:
        table = getattr(self._network, f"get_{kind}")(all_attributes=True)
        switches = [column for column in table if re.fullmatch("connected[123]?", column)]
        table.loc[table.index.isin(self._out_of_service), switches] = False
        return rows_of(table)

    def _bus(self, row: Row, side: str = "") -> str | None:
        return self._label.get(row[f"bus_breaker_bus{side}_id"])

    def _kv(self, row: Row, side: str = "") -> float:
        return float(self._level_kv[row[f"voltage_level{side}_id"]])

    def _add(self, role: str, name: str, row: Row) -> None:
        """Add an element, unless it is switched off from every bus or a switch bypasses it."""
        ends = [row[end] for end in ("bus", "from_bus", "to_bus") if end in row]
        if None in ends or len(set(ends)) < len(ends):
            self.add_unused(f"{name}, which carries nothing")
        else:
            self.tables[role][name] = row

    def _add_at(self, role: str, name: str, row: Row, **values: object) -> None:
        if not row["connected"]:  # then it needs no set point
            values = {column: 0 if value != value else value for column, value in values.items()}
        self._add(role, name, {"bus": self._bus(row), "status": row["connected"]} | values)

    def _read_buses(self) -> None:
        rows, first = self._rows("bus_breaker_view_buses"), dict[str, str]()
        is_numbered = all(re.fullmatch("B[0-9]+", name) for name, _ in rows)  # as from PSS/E
        coordinates = self._network.get_extensions("substationPosition").to_dict("index")
        levels = dict(self._rows("voltage_levels"))
        for name, row in rows:
            label, level = name[1:] if is_numbered else name, levels[row["voltage_level_id"]]
            self._bus_kv[name] = kv = self._kv(row)
            self._label[name] = first.setdefault(row["bus_id"] or name, label)
            if self._label[name] == label:
                bus = self.add_bus(label, name=row["name"], base_kv=kv)
                bus["min_voltage_pu"] = level["low_voltage_limit"] / kv
                bus["max_voltage_pu"] = level["high_voltage_limit"] / kv
                bus |= coordinates.get(level["substation_id"], {})
            else:
                self.source.merged_buses[label] = self._label[name]

    def _read_shunts(self) -> None:
        for _, row in self._rows("shunt_compensators"):
            self.source.skip_component("shunt_compensators", False, AC_DATA)
            if row["connected"] and (label := self._bus(row)):
                bus = self.add_bus(label)
                mw, mvar = (number_or(row[part], 0) * self._kv(row) ** 2 for part in "gb")
                bus["shunt_mvar"] = bus.get("shunt_mvar", 0) + mvar
                if abs(mw) > _LOSS_SHARE * abs(mvar):
                    bus["demand_mw"] += mw
                elif mw:
                    self.add_unused("the losses of shunts")

    def _generator(self, row: Row) -> Row:
        low, high, target = row["min_p"], row["max_p"], row["target_p"]
        if row["connected"] and not max(-low, high) < NO_LIMIT_MW:
            self.note("A generator with no limits runs between 0 and its set point")
        limits = {
            "min_mw": low if -low < NO_LIMIT_MW else min(0, target),
            "max_mw": high if high < NO_LIMIT_MW else max(0, target),
        }
        if not row["voltage_regulator_on"]:
            return limits | dict.fromkeys(("min_mvar", "max_mvar"), number_or(row["target_q"], 0))
        regulated = row["regulated_bus_breaker_bus_id"]  # which need not be the generator's bus
        return limits | {
            "min_mvar": row["min_q_at_target_p"],
            "max_mvar": row["max_q_at_target_p"],
            "voltage_pu": row["target_v"] / self._bus_kv.get(regulated, math.nan),
            "ac_regulated_bus": self._label.get(regulated),
        }

    def _rating(self, name: str, row: Row, sides: list[str]) -> float:
        """Return the lowest permanent limit at nominal voltage, or else the rated power, in MW."""
        limits = []
        for side in sides:
            mw_per_ampere = math.sqrt(3) * self._kv(row, side) / 1000
            for limit in self._limits[name, _SIDES[side]]:
                to_mw = mw_per_ampere if limit["type"] == "CURRENT" else 1
                limits += [limit["value"] * to_mw] if 0 < limit["value"] < NO_LIMIT_MW else []
        rated_mva = number_or(row.get("rated_s", row.get(f"rated_s{sides[0]}")), 0)
        if not limits and not rated_mva > 0:
            self.note(converter.UNRATED_NOTE)
        return min(limits, default=rated_mva if rated_mva > 0 else math.inf)

    def _branch(self, name: str, row: Row, sides: list[str], x_pu: float, **more: Any) -> Row:
        """Return a branch whose reactance is `x_pu` on a base of 1 MVA."""
        r, x = (row.get(part, row.get(part + sides[0])) for part in "rx")
        return {
            "from_bus": self._bus(row, sides[0]),
            "to_bus": self._bus(row, sides[-1]),
            "reactance_pu": x_pu * BASE_MVA,
            "resistance_pu": x_pu * BASE_MVA * (r / x if x else 0.0) / more.get("ac_tap", 1),
            "capacity_mw": self._rating(name, row, sides),
            "status": all(row[f"connected{side}"] for side in sides),
            "name": row["name"] or name,
        } | more

    def _read_lines(self) -> None:
        for name, row in self._rows("lines"):
            kv1, kv2 = self._kv(row, "1"), self._kv(row, "2")
            # Between two nominal voltages, part of the series admittance acts as a shunt.
            series = (1 / (complex(row["r"], row["x"]) or 1)).imag * (kv1 - kv2) ** 2
            charging = (row["b1"] * kv1**2 + row["b2"] * kv2**2 + series) / BASE_MVA
            line = self._branch(name, row, ["1", "2"], row["x"] / (kv1 * kv2), charging_pu=charging)
            self._add("branches", f"line {name}", line)

    def _read_transformers(self) -> None:
        """A winding's flow is rho x V1 x V2 x (angle difference + alpha) / x."""
        for name, row in self._rows("2_windings_transformers"):
            kv1, kv2 = row["rho"] * self._kv(row, "1"), self._kv(row, "2")
            x_pu, tap = row["x_at_current_tap"] / (kv1 * kv2), kv2 / kv1
            branch = self._branch(name, row, ["1", "2"], x_pu, shift_deg=-row["alpha"], ac_tap=tap)
            self._add("branches", f"transformer {name}", branch)
        for name, row in self._rows("3_windings_transformers"):
            star = self.add_bus(f"{name} star", base_kv=self._kv(row, "1"))["bus"]
            for side in "123":
                kv1, kv2 = row[f"rho{side}"] * self._kv(row, side), row["rated_u0"]
                x_pu, shift = row[f"x{side}_at_current_tap"] / (kv1 * kv2), -row[f"alpha{side}"]
                branch = self._branch(name, row, [side], x_pu, shift_deg=shift, ac_tap=kv2 / kv1)
                branch["to_bus"] = star
                self._add("branches", f"transformer {name}, winding {side}", branch)
            if self.settings.security != "none":
                self.note(converter.WINDING_NOTE)

    def _read_boundaries(self) -> None:
        """Half a tie line ends at its other half, or without one at a fixed exchange."""
        generation = self._network.get_boundary_lines_generation().target_p
        for name, row in self._rows("boundary_lines"):
            has_exchange = row["connected"] and not row["paired"]
            exchange = row["p0"] - generation.get(name, 0) if has_exchange else 0
            border, kv = f"{row['tie_line_id'] or name} border", self._kv(row)
            self.add_bus(border, demand_mw=exchange, base_kv=kv)
            branch = self._branch(name, row, [""], row["x"] / kv**2, to_bus=border)
            self._add("branches", f"boundary line {name}", branch)

    def _read_links(self) -> None:
        stations = dict(self._rows("vsc_converter_stations") + self._rows("lcc_converter_stations"))
        ranges = self._network.get_extensions(HVDC_RANGE).to_dict("index")
        for name, row in self._rows("hvdc_lines"):
            allowed = ranges.get(name, {})  # by its operator
            ends = [stations[row[f"converter_station{side}_id"]] for side in "12"]
            link = {
                "from_bus": self._bus(ends[0]),
                "to_bus": self._bus(ends[1]),
                "min_mw": -min(row["max_p"], allowed.get("opr_from_cs2_to_cs1", math.inf)),
                "max_mw": min(row["max_p"], allowed.get("opr_from_cs1_to_cs2", math.inf)),
                "loss_share": 1 - math.prod(1 - end["loss_factor"] / 100 for end in ends),
                "status": all(end["connected"] for end in ends) and row["connected1"],
            }
            self._add("links", f"HVDC line {name}", link)
            self.note("An HVDC line runs either way, and has losses only in its converters")
