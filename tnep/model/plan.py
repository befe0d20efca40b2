"""Plans as users see them (rows) and as searches do (an array of stages × options)."""

import math
import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tnep.model.arrays import Ints, Label
from tnep.model.errors import InputError, refuse
from tnep.model.system import System


class Addition(NamedTuple):
    """New circuits on one corridor in one stage. Corridors are numbered from 1."""

    stage: Label
    corridor: int
    from_bus: Label
    to_bus: Label
    circuits: int


Plan = tuple[Addition, ...]


def rounded_cost(cost: float) -> float:
    """Return a cost without the round-off of its sum, whatever the unit of cost."""
    return float(f"{cost:.13g}")


def money(cost: float) -> str:
    """Format a cost with three decimals, or with as many as a small cost needs."""
    return f"{cost:,.3f}" if cost == 0 or abs(cost) >= 0.1 else f"{cost:.4g}"


def to_rows(system: System, plan: Ints) -> Plan:
    """Return the net circuits that the plan adds to each corridor in each stage."""
    added = np.array([system.decisions.effects.change(units) for units in plan])
    return tuple(
        Addition(system.stages.labels[stage], corridor + 1, *system.ends(corridor), circuits)
        for stage, corridor in np.argwhere(added).tolist()
        for circuits in [int(added[stage, corridor])]
    )


def to_array(
    system: System, rows: object, source: str = "plan", places: list[str] | None = None
) -> Ints:
    """Check a plan's rows and return its array. `places` locate the rows in the file `source`."""
    if isinstance(rows, np.ndarray) and rows.size and rows.dtype.kind != "O":
        return checked_array(system, rows)
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"{source}: expected a list of rows with from_bus, to_bus and circuits")
    if not system.decisions.effects.is_identity:
        raise InputError(f"{source}: this system takes a plan only as an array of stages × options")
    finder, plan, errors = RowFinder(system), 0 * system.empty_plan(), []
    for index, row in enumerate(rows):
        try:
            fields = row._asdict() if isinstance(row, Addition) else row
            if not isinstance(fields, Mapping):
                raise InputError("expected from_bus, to_bus and circuits")
            circuits = _whole(fields.get("circuits"), "circuits")
            plan[finder.stage(fields), finder.corridor(fields)] += circuits
        except InputError as error:
            errors.append(f"{places[index] if places else f'{source}, row {index + 1}'}: {error}")
    refuse(errors)
    refuse([f"{source}: {rule}" for rule in _broken_rules(system, plan)])
    return plan


def as_numbers(system: System, plan: ArrayLike) -> NDArray[np.int64 | np.float64]:
    """Return a plan in its proper shape. Its entries are finite, but need not be whole."""
    shape = system.decisions.options.stage_min.shape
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
    """Return a copy of a plan array, if its counts are whole and keep the rules."""
    array = as_numbers(system, plan).astype(float, order="C")
    for stage, option in np.argwhere((array % 1 != 0) | (np.abs(array) >= 1e9))[:1]:
        raise InputError(
            f"a plan must have whole circuits, not {array[stage, option]:g} "
            f"on {system.option_name(option)}"
        )
    whole = array.astype(np.int64)
    for rule in _broken_rules(system, whole):
        raise InputError(f"a plan must keep the circuit limits: {rule}")
    return whole


def _whole(value: object, name: str) -> int:
    number = (
        float(value)
        if isinstance(value, int | float | np.integer) and -1e9 < value < 1e9
        else math.nan
    )
    if isinstance(value, bool) or not number.is_integer() or number < 0:
        raise InputError(f"{name} must be a whole number from 0 up, not {value!r}")
    return int(number)


def fold(label: object) -> str:
    """Return one spelling for a name in any letter case, and for 4, "4" and "4.0000"."""
    text = unicodedata.normalize("NFKC", str(label)).casefold()
    return re.sub(r"(?<=[0-9])\.0+$", "", text) if re.fullmatch(r"[0-9.]+", text) else text


def spellings(buses: Collection[Label], names: Collection[str] = ()) -> dict[str, Label]:
    """Map each bus's folded label and name to the bus, unless they could mean another bus."""
    buses_by_text: dict[str, Label] = {}
    for texts in (names, buses):
        count = Counter(map(fold, texts))
        pairs = zip(map(fold, texts), buses, strict=False)
        buses_by_text = {text: bus for text, bus in buses_by_text.items() if text not in count}
        buses_by_text |= {text: bus for text, bus in pairs if text and count[text] == 1}
    return buses_by_text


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

    def stage(self, row: Mapping[str, object]) -> int:
        label, known = row.get("stage"), ", ".join(self._stages)
        if label is None and len(self._stages) == 1:
            return 0
        if label is None:
            raise InputError(f"no stage is given; the stages are {known}")
        if str(label) not in self._stages:
            raise InputError(f"unknown stage {label!r}; the stages are {known}")
        return self._stages[str(label)]

    def corridor(self, row: Mapping[str, object]) -> int:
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
        candidates = [corridor for corridor in matches if corridors.max_new[corridor]]
        if len(candidates) > 1:
            numbers = ", ".join(str(corridor + 1) for corridor in candidates)
            raise InputError(
                f"corridors {numbers} all join {start} and {end}; say which in a corridor column"
            )
        return (candidates or matches)[0]


def _broken_rules(system: System, plan: Ints) -> Iterable[str]:
    rules, max_units = system.decisions.rules, system.decisions.options.max_units
    for row in rules.broken(plan):
        stage, option = divmod(row - len(max_units), len(max_units))  # the totals come first
        name, total = system.option_name(option), plan[:, option].sum()
        if stage < 0:
            yield f"{total} new circuits on {name}, but max_new is {max_units[option]}"
        elif total <= max_units[option]:
            yield (
                f"{plan[stage, option]} new circuits on {name} in stage "
                f"{system.stages.labels[stage]}, which allows {rules.lower[row]:.0f} to "
                f"{rules.upper[row]:.0f}"
            )
