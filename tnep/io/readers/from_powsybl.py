"""PSS/E RAW, CGMES and IIDM, as pypowsybl reads them, at the taps that they are set to."""

import io
import math
import re
import zipfile
from pathlib import Path
from typing import Any

from tnep.io.limits import NO_LIMIT_MW, read_bytes, refuse_large_archive
from tnep.io.readers.extras import library
from tnep.io.readers.folder import entries
from tnep.io.readers.frames import element_sheet
from tnep.io.source import Source
from tnep.model.system import BASE_MVA

SUFFIXES = (".raw", ".rawx", ".zip", ".xml", ".xiidm")
_SIDES = {"1": "ONE", "2": "TWO", "3": "THREE", "": "NONE"}
_UNUSED = ("shunt_compensators", "static_var_compensators", "areas", "voltage_angle_limits")
_UNMODELLED = ("dc_lines", "voltage_source_converters")
# Sections of a RAW file that pypowsybl passes over, and whether they carry real power.
_RAW_SECTIONS = {"MULTI-TERMINAL DC": True, "FACTS": True, "INDUCTION MACHINE": True, "GNE": True}
_RAW_SECTIONS |= {"MULTI-SECTION LINE": False, "INTER-AREA TRANSFER": False, "OWNER": False}


def read_powsybl(source: Source, path: Path) -> None:
    """A folder holds the XML files of one CGMES model."""
    with library("pypowsybl", source.place, "PSS/E, or CGMES with its boundary set") as powsybl:
        if path.is_dir():
            network = powsybl.network.load_from_binary_buffer(_zipped(source, path))
        else:
            _check_file(source, path)
            network = powsybl.network.load(path.absolute())
        _Grid(source, network).read()


def _zipped(source: Source, folder: Path) -> io.BytesIO:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in entries(folder):
            if path.suffix.lower() == ".xml":
                archive.writestr(path.name, read_bytes(path))
            elif not source.is_apart(path):
                source.leave_out(path.name, path.name)
    return buffer


def _check_file(source: Source, path: Path) -> None:
    data = read_bytes(path)
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            refuse_large_archive(path, archive)
    for section, is_harmful in _RAW_SECTIONS.items() if path.suffix.lower() == ".raw" else ():
        if re.search(rf"BEGIN {section}.*\n(@!.*\n)*(?!@!| *(0 */|0\s*\n|Q))".encode(), data, re.I):
            source.pass_over(section, is_harmful)


def _r_over_x(row: dict[str, Any], sides: list[str]) -> float:
    leg = "" if "x" in row else sides[0]
    return float(row[f"r{leg}"] / row[f"x{leg}"]) if row[f"x{leg}"] else 0.0


class _Grid:
    def __init__(self, source: Source, network: Any) -> None:
        self._source, self._network = source, network
        self._kv = network.get_voltage_levels().nominal_v.to_dict()
        self._buses: dict[str, dict[str, Any]] = {}
        self._label: dict[str, str] = {}
        self._limits: dict[tuple[str, str], list[tuple[str, float]]] = {}
        self._generators: dict[str, dict[str, Any]] = {}

    def _rows(self, kind: str) -> list[tuple[Any, dict[str, Any]]]:
        table = getattr(self._network, f"get_{kind}")(all_attributes=True)
        return list(zip(table.index, table.to_dict("records"), strict=True))

    def read(self) -> None:
        source = self._source
        self._read_buses()
        for limit in self._network.get_loading_limits().reset_index().to_dict("records"):
            if limit["acceptable_duration"] < 0:
                key = limit["element_id"], limit["side"]
                self._limits.setdefault(key, []).append((limit["type"], limit["value"]))
            else:
                source.leave_out(source.name, "temporary limits")
        branches = self._lines() | self._transformers() | self._boundaries()
        loads = {
            f"load {name}": self._at(row, demand_mw=row["p0"], demand_mvar=row["q0"])
            for name, row in self._rows("loads")
        }
        for _, row in self._rows("shunt_compensators"):
            if row["connected"] and (bus := self._buses.get(f"bus {self._end(row)}")):
                bus["shunt_mvar"] = bus.get("shunt_mvar", 0) + row["b"] * self._level(row, "") ** 2
        for name, row in self._rows("batteries"):
            loads[f"battery {name}"] = self._at(row, demand_mw=-row["target_p"])
            source.notes.append("Batteries are fixed at their set points, as part of the demand")
        for name, row in self._rows("generators"):
            self._generators[f"generator {name}"] = self._at(
                row, **self._range(row), **self._reactive(row)
            )
        element_sheet(source, "buses", self._buses)
        for role, elements in (
            ("loads", loads),
            ("generators", self._generators),
            ("branches", branches),
            ("links", self._links()),
        ):
            element_sheet(source, role, self._placed(elements))
        self._account()

    def _read_buses(self) -> None:
        rows, first = self._rows("bus_breaker_view_buses"), dict[str, str]()
        is_numbered = all(re.fullmatch("B[0-9]+", name) for name, _ in rows)  # as from PSS/E
        places = self._network.get_extensions("substationPosition").to_dict("index")
        substation = self._network.get_voltage_levels().substation_id
        for name, row in rows:
            own = name[1:] if is_numbered else name
            self._label[name] = first.setdefault(row["bus_id"] or name, own)
            if self._label[name] == own:
                place = places.get(substation[row["voltage_level_id"]], {})
                self._add_bus(own, name=row["name"], **place)
            else:
                self._source.merged_buses[own] = self._label[name]
        if merged := len(self._source.merged_buses):
            self._source.notes.append(f"Closed switches merge {merged} buses into others")

    def _add_bus(self, label: str, **values: Any) -> str:
        self._buses.setdefault(
            f"bus {label}", {"bus": label, "demand_mw": 0, "gen_max_mw": 0} | values
        )
        return label

    def _end(self, row: dict[str, Any], side: str = "") -> str | None:
        return self._label.get(row[f"bus_breaker_bus{side}_id"])

    def _at(self, row: dict[str, Any], **values: float) -> dict[str, Any]:
        return {"bus": self._end(row), "status": row["connected"]} | values

    def _placed(self, elements: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """Without those that are switched off from any bus, or that a switch bypasses."""
        kept = {}
        for name, row in elements.items():
            ends = [row[end] for end in ("bus", "from_bus", "to_bus") if end in row]
            if None in ends or len(set(ends)) < len(ends):
                self._source.leave_out(self._source.name, f"{name}, which carries nothing")
            else:
                kept[name] = row
        return kept

    def _range(self, unit: dict[str, Any]) -> dict[str, float]:
        low, high, target = unit["min_p"], unit["max_p"], unit["target_p"]
        if not max(-low, high) < NO_LIMIT_MW:
            self._source.notes.append("A unit with no limits gives from 0 to its set point")
        return {
            "min_mw": low if -low < NO_LIMIT_MW else min(0, target),
            "max_mw": high if high < NO_LIMIT_MW else max(0, target),
        }

    def _reactive(self, unit: dict[str, Any]) -> dict[str, float]:
        if not unit["voltage_regulator_on"]:
            return {"min_mvar": unit["target_q"], "max_mvar": unit["target_q"]}
        voltage = unit["target_v"] / self._level(unit, "")
        return {"min_mvar": unit["min_q"], "max_mvar": unit["max_q"], "voltage_pu": voltage}

    def _rating(self, name: str, row: dict[str, Any], sides: list[str], rated_mva: float) -> float:
        """The least permanent limit, at nominal voltage; else a transformer's rated power."""
        found = [
            value * (math.sqrt(3) * self._level(row, side) / 1000 if kind == "CURRENT" else 1)
            for side in sides
            for kind, value in self._limits.get((name, _SIDES[side]), ())
            if 0 < value < NO_LIMIT_MW
        ]
        if not found and not rated_mva > 0:
            self._source.notes.append("Branches with no permanent limit may carry any flow")
        return min(found, default=rated_mva if rated_mva > 0 else math.inf)

    def _level(self, row: dict[str, Any], side: str) -> float:
        return float(self._kv[row[f"voltage_level{side}_id"]])

    def _branch(
        self, name: str, row: dict[str, Any], sides: list[str], ohms_by_kv2: float, **others: Any
    ) -> dict[str, Any]:
        return {
            "from_bus": self._end(row, sides[0]),
            "to_bus": self._end(row, sides[-1]),
            "reactance_pu": ohms_by_kv2 * BASE_MVA,
            "resistance_pu": ohms_by_kv2
            * BASE_MVA
            * _r_over_x(row, sides)
            / others.get("ac_tap", 1),
            "capacity_mw": self._rating(name, row, sides, others.pop("rated_mva", math.nan)),
            "status": all(row[f"connected{side}"] for side in sides),
            "name": row["name"] or name,
        } | others

    def _lines(self) -> dict[str, dict[str, Any]]:
        found = {}
        for name, row in self._rows("lines"):
            start, end = self._level(row, "1"), self._level(row, "2")
            # Between two nominal voltages, part of the series admittance acts as a shunt.
            series = (1 / (complex(row["r"], row["x"]) or 1)).imag * (start - end) ** 2
            charging = (row["b1"] * start**2 + row["b2"] * end**2 + series) / BASE_MVA
            found[f"line {name}"] = self._branch(
                name, row, ["1", "2"], row["x"] / (start * end), charging_pu=charging
            )
        return found

    def _transformers(self) -> dict[str, dict[str, Any]]:
        """A winding's flow is rho x V1 x V2 x (angle difference + alpha) / x."""
        found = {}
        for name, row in self._rows("2_windings_transformers"):
            reactance = row["x_at_current_tap"] / (
                row["rho"] * self._level(row, "1") * self._level(row, "2")
            )
            found[f"transformer {name}"] = self._branch(
                name,
                row,
                ["1", "2"],
                reactance,
                shift_deg=-row["alpha"],
                rated_mva=row["rated_s"],
                ac_tap=self._level(row, "2") / (row["rho"] * self._level(row, "1")),
            )
        for name, row in self._rows("3_windings_transformers"):
            star = self._add_bus(f"{name} star")
            for leg in "123":
                volts = row[f"rho{leg}"] * self._level(row, leg) * row["rated_u0"]
                found[f"transformer {name}, winding {leg}"] = self._branch(
                    name,
                    row,
                    [leg],
                    row[f"x{leg}_at_current_tap"] / volts,
                    to_bus=star,
                    shift_deg=-row[f"alpha{leg}"],
                    rated_mva=row[f"rated_s{leg}"],
                    ac_tap=row["rated_u0"] / (row[f"rho{leg}"] * self._level(row, leg)),
                )
            if self._source.options.security != "none":
                note = "An outage takes one winding of a three-winding transformer at a time"
                self._source.notes.append(note)
        return found

    def _boundaries(self) -> dict[str, dict[str, Any]]:
        """Half a tie line ends where its other half does. One without ends at a fixed exchange."""
        found = {}
        generation = self._network.get_boundary_lines_generation().target_p
        for name, row in self._rows("boundary_lines"):
            exchange = (
                0 if row["paired"] or not row["connected"] else row["p0"] - generation.get(name, 0)
            )
            border = self._add_bus(f"{row['tie_line_id'] or name} border", demand_mw=exchange)
            reactance = row["x"] / self._level(row, "") ** 2
            found[f"boundary line {name}"] = self._branch(name, row, [""], reactance, to_bus=border)
        return found

    def _links(self) -> dict[str, dict[str, Any]]:
        stations = dict(self._rows("vsc_converter_stations") + self._rows("lcc_converter_stations"))
        found = {}
        for name, row in self._rows("hvdc_lines"):
            ends = [stations[row[f"converter_station{side}_id"]] for side in "12"]
            found[f"HVDC line {name}"] = {
                "from_bus": self._end(ends[0]),
                "to_bus": self._end(ends[1]),
                "max_mw": row["max_p"],
                "loss_share": 1 - math.prod(1 - end["loss_factor"] / 100 for end in ends),
                "status": row["connected1"] and row["connected2"],
            }
            self._source.notes.append("An HVDC line runs either way, losing only in its converters")
        return found

    def _account(self) -> None:
        source, network = self._source, self._network
        source.leave_out(source.name, "AC data")
        if len(network.get_phase_tap_changers()):
            source.notes.append("Phase shifters stay at the taps that they are set to")
        for kind in (*_UNUSED, *_UNMODELLED):
            if len(getattr(network, f"get_{kind}")()):
                source.pass_over(kind, kind in _UNMODELLED)
        if network.get_extensions("hvdcAngleDroopActivePowerControl").enabled.any():
            source.pass_over("hvdc_angle_droop", is_harmful=True)
        if network.get_buses(all_attributes=True).fictitious_p0.any():
            source.pass_over("fictitious_p0", is_harmful=True)
