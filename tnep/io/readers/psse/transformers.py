"""A transformer's windings as branches, at the taps and angles that they are set to."""

import math
from typing import NamedTuple

import numpy as np

from tnep.io.readers.psse.records import RawRecord, Records
from tnep.io.readers.psse.topology import Topology
from tnep.io.source import Source

ENDS = {"1": "ibus", "2": "jbus", "3": "kbus"}
# By STAT: the windings in service.
IN_SERVICE = ("", "123", "13", "12", "23")
_SHIFTS_PHASE = (3, 5)  # values of COD
_RATIOS = 0.5, 1.5  # a correction table that goes beyond these holds angles


class Winding(NamedTuple):
    impedance: complex  # on the system's base, beyond the tap
    tap: float = 1.0
    shift_deg: float = 0.0


class Transformers:
    def __init__(self, source: Source, records: Records, topology: Topology) -> None:
        self._source, self._topology, self._base_mva = source, topology, topology.base_mva
        self._tables: dict[int, list[RawRecord]] = {}
        for point in records["impcor"]:
            self._tables.setdefault(point.integer("itable"), []).append(point)

    def two_windings(self, record: RawRecord) -> Winding:
        """The impedance lies between the two taps, so the second is moved across it."""
        first, second = self._tap(record, "1"), self._tap(record, "2")
        impedance = self._between(record, "1_2") * self._correction(record, "1")
        return Winding(impedance * second**2, first / second, record.number("ang1"))

    def to_star(self, record: RawRecord, winding: str, is_on: bool) -> Winding:
        pairs = {pair: self._between(record, pair) for pair in ("1_2", "2_3", "3_1")}
        impedance = sum(z if winding in pair else -z for pair, z in pairs.items()) / 2
        factor = self._correction(record, winding)
        if factor != 1 and record.flag("zcod"):
            shown = f"impedance correction between windings (ZCOD 1, {record.location})"
            # It would change the other two windings as well.
            self._source.skip_component("ZCOD", is_on or record.integer("stat") > 1, shown)
            factor = 1
        shift_deg = record.number(f"ang{winding}")
        return Winding(impedance * factor, self._tap(record, winding), shift_deg)

    def _between(self, record: RawRecord, pair: str) -> complex:
        code, r, x = (
            record.integer("cz", range(1, 4)),
            *map(record.number, (f"r{pair}", f"x{pair}")),
        )
        if code == 1:
            return complex(r, x)
        mva = record.number(f"sbase{pair}", self._base_mva, minimum=1e-6)
        if code == 3:  # the load loss in watts, and the size of the impedance
            r /= 1e6 * mva
            if abs(x) < r:
                raise record.error_in(f"the load loss R{pair} is more than X{pair} allows")
            x = math.copysign(math.sqrt(x**2 - r**2), x)
        return complex(r, x) * self._base_mva / mva

    def _tap(self, record: RawRecord, winding: str) -> float:
        """Return a winding's ratio, per unit of its bus's base voltage."""
        code, kv = record.integer("cw", range(1, 4)), self._topology.kv(record, ENDS[winding])
        given = record.number(f"windv{winding}", kv if code == 2 else 1.0, minimum=1e-6)
        if code == 1 or (code == 3 and not record.number(f"nomv{winding}")):
            return given
        if kv <= 0:
            raise record.error_in(f"CW is {code}, which needs the base voltage of each bus")
        return given / kv * (1 if code == 2 else record.number(f"nomv{winding}", minimum=0))

    def _correction(self, record: RawRecord, winding: str) -> complex:
        """Return the table's factor at the winding's tap or angle. It is flat beyond its ends."""
        if not (number := record.integer(f"tab{winding}")):
            return 1
        if number not in self._tables:
            raise record.error_in(f"there is no impedance correction table {number}")
        table = self._tables[number]
        steps, real, imaginary = np.array(
            [row for p in table if any(row := [*map(p.number, ("tap", "refact", "imfact"))])]
            or [[0, 0, 0]]
        ).T
        if (np.diff(steps) <= 0).any() or (real <= 0).any():
            raise table[0].error_in("expected rising taps or angles, each with a factor above 0")
        is_by_angle = abs(record.integer(f"cod{winding}")) in _SHIFTS_PHASE
        is_by_angle |= bool(steps[0] < _RATIOS[0] or steps[-1] > _RATIOS[1])
        at = record.number(f"ang{winding}") if is_by_angle else self._tap(record, winding)
        return complex(np.interp(at, steps, real + 1j * imaginary))
