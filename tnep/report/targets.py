"""What a run must reach to count as a success."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from numbers import Real
from typing import NamedTuple

from tnep.model.errors import InputError, unknown
from tnep.model.plan import money
from tnep.model.result import raised
from tnep.study.optima import bundled_optimum
from tnep.study.store import Record
from tnep.study.summary import SAME_COST, system_title

# One cost for every system, or costs by a system's name or heading, with None for all the others.
GivenTargets = float | Mapping[str, float] | Mapping[str | None, float] | None


class Origin(Enum):
    GIVEN = auto()
    BUNDLED = auto()  # the proved optimum of a bundled system
    PROVED = auto()  # by the bound of one of the runs
    BEST_FOUND = auto()


class Target(NamedTuple):
    cost: float
    origin: Origin

    @property
    def name(self) -> str:
        names = {Origin.GIVEN: "given", Origin.BEST_FOUND: "best found"}
        return names.get(self.origin, "proved optimum")

    def __str__(self) -> str:
        meaning = {
            Origin.GIVEN: "the cost that was given as the target",
            Origin.BUNDLED: "the proved optimum of this bundled system",
            Origin.PROVED: "which a run in this report proved optimal",
            Origin.BEST_FOUND: "the cheapest cost that any run found, which may not be the optimum",
        }
        return f"{money(self.cost)}, {meaning[self.origin]}"


def best_known(runs: list[Record]) -> Target | None:
    """From all the runs on the same data. None if there is no plan to go by."""
    if (optimum := bundled_optimum(runs[0])) is not None:
        return Target(optimum, Origin.BUNDLED)
    if not (feasible := [run for run in runs if run.get("feasible")]):
        return None
    best = min(run["cost"] for run in feasible)
    bounds = (run["bound"] for run in feasible if run["bound"] is not None)
    is_proved = any(math.isclose(bound, best, rel_tol=SAME_COST) for bound in bounds)
    return Target(best, Origin.PROVED if is_proved else Origin.BEST_FOUND)


class Targets:
    """Hands each problem its target, and then says what is doubtful about the given ones."""

    def __init__(self, given: GivenTargets) -> None:
        self._given: dict[str | None, float] = {}
        pairs = given.items() if isinstance(given, Mapping) else [(None, given)]
        for name, cost in () if given is None else pairs:
            if isinstance(cost, bool) or not isinstance(cost, Real) or not math.isfinite(cost):
                raise InputError(f"a target must be a finite cost, not {cost!r}")
            self._given[name] = float(cost)
        self._names: set[str] = set()
        self._met: dict[str | None, dict[str, str]] = defaultdict(dict)  # titles, by system hash
        self._doubts: list[str] = []

    def of(self, title: str, run: Record, known: Target | None) -> Target | None:
        """The most specific name goes first: the heading, as in "ieee24 (N-1)", then the system."""
        names = title, system_title(run["system"], run["system_options"]), run["system"]
        self._names.update(names)
        for name in (name for name in (*names, None) if name in self._given):
            cost = self._given[name]
            self._met[name].setdefault(run["system_hash"], title)
            self._doubts += _doubts(title, cost, known)
            return Target(cost, Origin.GIVEN)
        return known

    def warnings(self) -> list[str]:
        for name in self._given.keys() - self._names - {None}:
            raise unknown("system for a target", name, self._names)
        shared = [
            f"The one target of {money(self._given[name])} is applied to {len(met)} different "
            f"systems: {'; '.join(met.values())}. Give each its own, as SYSTEM=COST."
            for name, met in self._met.items()
            if len(met) > 1
        ]
        return shared + self._doubts


def _doubts(title: str, cost: float, known: Target | None) -> Iterator[str]:
    """A target that was copied from a table may be just below the cost that it stands for."""
    if known and known.cost > raised(cost, SAME_COST):
        below = f"{title}: the target, {cost:.12g}, is below the {known.name}, {known.cost:.12g}"
        if known.origin is not Origin.BEST_FOUND:
            yield f"{below}, so no run can reach it."
        elif money(cost) == money(known.cost):
            yield f"{below}, though both round to {money(cost)}, so no run reaches it."
