"""The elements of a pypowsybl network as tables, at the taps that they are set to."""

import math
import re
from typing import Any

from tnep.io.limits import NO_LIMIT_MW
from tnep.io.readers.frames import element_sheet
from tnep.io.source import AC_DATA, Source
from tnep.model.system import BASE_MVA

HVDC_RANGE = "hvdcOperatorActivePowerRange"
# Up to this share of its Mvar, a shunt's MW are losses, which DC flows leave out; more are a load.
_LOSS_SHARE = 0.1
_SIDES = {"1": "ONE", "2": "TWO", "3": "THREE", "": "NONE"}


def _or(value: Any, default: float) -> Any:
    return default if value != value else value  # NaN


def _r_over_x(row: dict[str, Any], sides: list[str]) -> float:
    leg = "" if "x" in row else sides[0]
    return float(row[f"r{leg}"] / row[f"x{leg}"]) if row[f"x{leg}"] else 0.0


class Grid:
    def __init__(self, source: Source, network: Any, out_of_service: set[str]) -> None:
        self._source, self._network, self._out_of_service = source, network, out_of_service
        self._kv = network.get_voltage_levels().nominal_v.to_dict()
        self._buses: dict[str, dict[str, Any]] = {}
        self._label: dict[str, str] = {}
        self._bus_kv: dict[str, float] = {}
        self._limits: dict[tuple[str, str], list[tuple[str, float]]] = {}

    def _rows(self, kind: str) -> list[tuple[Any, dict[str, Any]]]:
        table = getattr(self._network, f"get_{kind}")(all_attributes=True)
        switches = [column for column in table if re.fullmatch("connected[123]?", column)]
        table.loc[table.index.isin(self._out_of_service), switches] = False
        return list(zip(table.index, table.to_dict("records"), strict=True))

    def read(self) -> None:
        source = self._source
        self._read_buses()
        for limit in self._network.get_loading_limits().reset_index().to_dict("records"):
            if limit["acceptable_duration"] < 0:
                key = limit["element_id"], limit["side"]
                self._limits.setdefault(key, []).append((limit["type"], limit["value"]))
            else:
                source.add_unused(source.name, "temporary limits")
        branches = self._lines() | self._transformers() | self._boundaries()
        loads = {
            f"load {name}": self._at(row, demand_mw=row["p0"], demand_mvar=row["q0"])
            for name, row in self._rows("loads")
        }
        self._read_shunts()
        for name, row in self._rows("batteries"):
            loads[f"battery {name}"] = self._at(row, demand_mw=-row["target_p"])
            source.notes.append("Batteries are fixed at their set points, as part of the demand")
        generators = {
            f"generator {name}": self._at(row, **self._range(row), **self._reactive(row))
            for name, row in self._rows("generators")
        }
        element_sheet(source, "buses", self._buses)
        for role, elements in (
            ("loads", loads),
            ("generators", generators),
            ("branches", branches),
            ("links", self._links()),
        ):
            element_sheet(source, role, self._placed(elements))

    def _read_buses(self) -> None:
        rows, first = self._rows("bus_breaker_view_buses"), dict[str, str]()
        is_numbered = all(re.fullmatch("B[0-9]+", name) for name, _ in rows)  # as from PSS/E
        places = self._network.get_extensions("substationPosition").to_dict("index")
        levels = dict(self._rows("voltage_levels"))
        for name, row in rows:
            own = name[1:] if is_numbered else name
            self._bus_kv[name] = self._level(row, "")
            self._label[name] = first.setdefault(row["bus_id"] or name, own)
            if self._label[name] == own:
                level = levels[row["voltage_level_id"]]
                place, kv = places.get(level["substation_id"], {}), level["nominal_v"]
                band = {"min_voltage_pu": level["low_voltage_limit"] / kv}
                band["max_voltage_pu"] = level["high_voltage_limit"] / kv
                self._add_bus(own, name=row["name"], base_kv=kv, **band, **place)
            else:
                self._source.merged_buses[own] = self._label[name]
        if merged := len(self._source.merged_buses):
            self._source.notes.append(f"Closed switches merge {merged} buses into others")

    def _read_shunts(self) -> None:
        for _, row in self._rows("shunt_compensators"):
            self._source.skip_component("shunt_compensators", changes_result=False, shown=AC_DATA)
            if row["connected"] and (bus := self._buses.get(f"bus {self._end(row)}")):
                mw, mvar = (_or(row[part], 0) * self._level(row, "") ** 2 for part in "gb")
                bus["shunt_mvar"] = bus.get("shunt_mvar", 0) + mvar
                if abs(mw) > _LOSS_SHARE * abs(mvar):
                    bus["demand_mw"] += mw
                elif mw:
                    self._source.add_unused(self._source.name, "the losses of shunts")

    def _add_bus(self, label: str, **values: Any) -> str:
        self._buses.setdefault(
            f"bus {label}", {"bus": label, "demand_mw": 0, "gen_max_mw": 0} | values
        )
        return label

    def _end(self, row: dict[str, Any], side: str = "") -> str | None:
        return self._label.get(row[f"bus_breaker_bus{side}_id"])

    def _at(self, row: dict[str, Any], **values: Any) -> dict[str, Any]:
        if not row["connected"]:  # it need have no set point
            values = {name: _or(value, 0) for name, value in values.items()}
        return {"bus": self._end(row), "status": row["connected"]} | values

    def _placed(self, elements: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """Without those that are switched off from any bus, or that a switch bypasses."""
        kept = {}
        for name, row in elements.items():
            ends = [row[end] for end in ("bus", "from_bus", "to_bus") if end in row]
            if None in ends or len(set(ends)) < len(ends):
                self._source.add_unused(self._source.name, f"{name}, which carries nothing")
            else:
                kept[name] = row
        return kept

    def _range(self, unit: dict[str, Any]) -> dict[str, float]:
        low, high, target = unit["min_p"], unit["max_p"], unit["target_p"]
        if unit["connected"] and not max(-low, high) < NO_LIMIT_MW:
            self._source.notes.append("A unit with no limits gives from 0 to its set point")
        return {
            "min_mw": low if -low < NO_LIMIT_MW else min(0, target),
            "max_mw": high if high < NO_LIMIT_MW else max(0, target),
        }

    def _reactive(self, unit: dict[str, Any]) -> dict[str, Any]:
        """Its voltage is that of the bus that it regulates, which need not be its own."""
        if not unit["voltage_regulator_on"]:
            return dict.fromkeys(("min_mvar", "max_mvar"), _or(unit["target_q"], 0))
        held = unit["regulated_bus_breaker_bus_id"]
        return {
            "min_mvar": unit["min_q_at_target_p"],
            "max_mvar": unit["max_q_at_target_p"],
            "voltage_pu": unit["target_v"] / self._bus_kv.get(held, math.nan),
            "ac_regulated_bus": self._label.get(held),
        }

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
            star = self._add_bus(f"{name} star", base_kv=self._level(row, "1"))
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
            if self._source.settings.security != "none":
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
            border = f"{row['tie_line_id'] or name} border"
            self._add_bus(border, demand_mw=exchange, base_kv=self._level(row, ""))
            reactance = row["x"] / self._level(row, "") ** 2
            found[f"boundary line {name}"] = self._branch(name, row, [""], reactance, to_bus=border)
        return found

    def _links(self) -> dict[str, dict[str, Any]]:
        stations = dict(self._rows("vsc_converter_stations") + self._rows("lcc_converter_stations"))
        found, ranges = {}, self._network.get_extensions(HVDC_RANGE).to_dict("index")
        for name, row in self._rows("hvdc_lines"):
            allowed = ranges.get(name, {})  # by its operator
            ends = [stations[row[f"converter_station{side}_id"]] for side in "12"]
            found[f"HVDC line {name}"] = {
                "from_bus": self._end(ends[0]),
                "to_bus": self._end(ends[1]),
                "min_mw": -min(row["max_p"], allowed.get("opr_from_cs2_to_cs1", math.inf)),
                "max_mw": min(row["max_p"], allowed.get("opr_from_cs1_to_cs2", math.inf)),
                "loss_share": 1 - math.prod(1 - end["loss_factor"] / 100 for end in ends),
                "status": all(end["connected"] for end in ends) and row["connected1"],
            }
            self._source.notes.append("An HVDC line runs either way, losing only in its converters")
        return found
