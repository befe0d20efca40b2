"""Plans as users see them (rows) and as searches do (a stages x corridors array)."""

import math
import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tnep.model.errors import InputError, refuse
from tnep.model.system import Ints, Label, System


class Addition(NamedTuple):
    """New circuits on one corridor in one stage. `corridor` is its 1-based row."""

    stage: Label
    corridor: int
    from_bus: Label
    to_bus: Label
    circuits: int


Plan = tuple[Addition, ...]


def rounded_cost(cost: float) -> float:
    """Without the round-off of its sum, whatever the unit of cost."""
    return float(f"{cost:.13g}")


def money(cost: float) -> str:
    """Three decimals, or as many as a small cost needs."""
    return f"{cost:,.3f}" if cost == 0 or abs(cost) >= 0.1 else f"{cost:.4g}"


def to_rows(system: System, plan: Ints) -> Plan:
    return tuple(
        Addition(system.stages.labels[stage], corridor + 1, *system.ends(corridor), circuits)
        for stage, corridor in np.argwhere(plan).tolist()
        for circuits in [int(plan[stage, corridor])]
    )


def to_array(
    system: System, rows: Iterable[Any], source: str = "plan", places: list[str] | None = None
) -> Ints:
    """Check plan rows against `system`. `places` say where in the file `source` each stands."""
    if isinstance(rows, np.ndarray) and rows.size and rows.dtype.kind != "O":
        return checked_array(system, rows)
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"{source}: expected a list of rows with from_bus, to_bus and circuits")
    finder = RowFinder(system)
    plan = np.zeros_like(system.stages.min_new)
    faults = []
    for index, row in enumerate(rows):
        try:
            fields = row._asdict() if isinstance(row, Addition) else row
            if not isinstance(fields, Mapping):
                raise InputError("expected from_bus, to_bus and circuits")
            circuits = _whole(fields.get("circuits"), "circuits")
            plan[finder.stage(fields), finder.corridor(fields)] += circuits
        except InputError as error:
            faults.append(f"{places[index] if places else f'{source}, row {index + 1}'}: {error}")
    refuse(faults)
    refuse([f"{source}: {fault}" for fault in _broken_limits(system, plan)])
    return plan


def as_numbers(system: System, plan: ArrayLike) -> NDArray[Any]:
    """A plan array in its proper shape, with finite entries that need not be whole or allowed."""
    shape = system.stages.min_new.shape
    try:
        array = np.asarray(plan)
    except ValueError:  # its rows differ in length
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"a plan must be an array of new circuits, not {reprlib.repr(plan)}")
    if array.shape != shape:
        if array.size != math.prod(shape) or array.squeeze().ndim > 1:
            raise InputError(
                f"a plan must have shape {shape}, stages × corridors, not {array.shape}"
            )
        array = array.reshape(shape)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise InputError("a plan must not hold NaN or infinity")
    return array


def checked_array(system: System, plan: ArrayLike) -> Ints:
    """A copy of a plan array, if it has whole circuits and keeps their limits."""
    array = as_numbers(system, plan).astype(float, order="C")
    for stage, corridor in np.argwhere((array % 1 != 0) | (np.abs(array) >= 1e9))[:1]:
        raise InputError(
            f"a plan must have whole circuits, not {array[stage, corridor]:g} "
            f"on {system.corridor_name(corridor)}"
        )
    whole = array.astype(np.int64)
    for fault in _broken_limits(system, whole):
        raise InputError(f"a plan must keep the circuit limits: {fault}")
    return whole


def _whole(value: Any, name: str) -> int:
    number = (
        float(value)
        if isinstance(value, int | float | np.integer) and -1e9 < value < 1e9
        else math.nan
    )
    if isinstance(value, bool) or not number.is_integer() or number < 0:
        raise InputError(f"{name} must be a whole number from 0 up, not {value!r}")
    return int(number)


def fold(label: Any) -> str:
    """The same for a name in any letter case, and for 4, "4" and "4.0000"."""
    text = unicodedata.normalize("NFKC", str(label)).casefold()
    return re.sub(r"(?<=[0-9])\.0+$", "", text) if re.fullmatch(r"[0-9.]+", text) else text


def spellings(buses: Collection[Label], names: Collection[str] = ()) -> dict[str, Label]:
    """Each bus by its label or name in any letter case, unless that could also be another bus."""
    found: dict[str, Label] = {}
    for texts in (names, buses):
        count = Counter(map(fold, texts))
        pairs = zip(map(fold, texts), buses, strict=False)
        found = {text: bus for text, bus in found.items() if text not in count}
        found |= {text: bus for text, bus in pairs if text and count[text] == 1}
    return found


class RowFinder:
    """Finds the stage and corridor that a row of a plan or a table means."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._stages = {str(label): stage for stage, label in enumerate(system.stages.labels)}
        self._spelling = spellings(system.buses, system.bus_names)
        self._by_pair: dict[frozenset[str], list[int]] = {}
        for corridor in range(len(system.corridors)):
            pair = frozenset(map(str, system.ends(corridor)))
            self._by_pair.setdefault(pair, []).append(corridor)

    def stage(self, row: Mapping[str, Any]) -> int:
        label, known = row.get("stage"), ", ".join(self._stages)
        if label is None and len(self._stages) == 1:
            return 0
        if label is None:
            raise InputError(f"no stage is given; the stages are {known}")
        if str(label) not in self._stages:
            raise InputError(f"unknown stage {label!r}; the stages are {known}")
        return self._stages[str(label)]

    def corridor(self, row: Mapping[str, Any]) -> int:
        corridors = self._system.corridors
        start, end = row.get("from_bus"), row.get("to_bus")
        names = (self._spelling.get(fold(bus), bus) for bus in (start, end))
        matches = self._by_pair.get(frozenset(map(str, names)), [])
        if row.get("corridor") is not None:
            corridor = _whole(row["corridor"], "corridor") - 1
            if not 0 <= corridor < len(corridors):
                raise InputError(f"there is no corridor {corridor + 1}, only 1 to {len(corridors)}")
            if (start, end) != (None, None) and corridor not in matches:
                joined = self._system.corridor_name(corridor)
                raise InputError(f"corridor {corridor + 1} joins {joined}, not {start}-{end}")
            return corridor
        if not matches:
            raise InputError(f"no corridor joins buses {start} and {end}")
        candidates = [corridor for corridor in matches if corridors.max_new[corridor]] or matches[
            :1
        ]
        if len(candidates) > 1:
            numbers = ", ".join(str(corridor + 1) for corridor in candidates)
            raise InputError(
                f"corridors {numbers} all join {start} and {end}; say which in a corridor column"
            )
        return candidates[0]


def _broken_limits(system: System, plan: Ints) -> Iterable[str]:
    stages, most = system.stages, system.corridors.max_new
    total = plan.sum(axis=0)
    for corridor in np.flatnonzero(total > most).tolist():
        name = system.corridor_name(corridor)
        yield f"{total[corridor]} new circuits on {name}, but max_new is {most[corridor]}"
    outside = ((plan < stages.min_new) | (plan > stages.max_new)) & (total <= most)
    for stage, corridor in np.argwhere(outside):
        yield (
            f"{plan[stage, corridor]} new circuits on {system.corridor_name(corridor)} in stage "
            f"{stages.labels[stage]}, which allows {stages.min_new[stage, corridor]} to "
            f"{stages.max_new[stage, corridor]}"
        )
