"""The cost that a run must reach to count as a success."""

import math
from collections import defaultdict
from collections.abc import Mapping
from enum import Enum, auto
from numbers import Real
from typing import NamedTuple

from tnep.analysis.study.names import system_title
from tnep.model.errors import InputError, unknown
from tnep.model.result import SAME_COST
from tnep.study.optima import bundled_optimum
from tnep.study.run_record import RunRecord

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


def best_known(runs: list[RunRecord]) -> Target | None:
    """The best cost known from these runs on the same data, or None if no plan is known."""
    if (optimum := bundled_optimum(runs[0])) is not None:
        return Target(optimum, Origin.BUNDLED)
    if not (feasible := [run.result for run in runs if run.result and run.feasible]):
        return None
    best = min(run.cost for run in feasible)
    bounds = (run.bound for run in feasible if run.bound is not None)
    is_proved = any(math.isclose(bound, best, rel_tol=SAME_COST) for bound in bounds)
    return Target(best, Origin.PROVED if is_proved else Origin.BEST_FOUND)


class Targets:
    """The targets that the user gave, and the groups of runs to which each was applied."""

    def __init__(self, given: GivenTargets) -> None:
        self._given: dict[str | None, float] = {}
        pairs = given.items() if isinstance(given, Mapping) else [(None, given)]
        for name, cost in () if given is None else pairs:
            if isinstance(cost, bool) or not isinstance(cost, Real) or not math.isfinite(cost):
                raise InputError(f"a target must be a finite cost, not {cost!r}")
            self._given[name] = float(cost)
        self._names: set[str] = set()
        self._applied: dict[str | None, dict[str, str]] = defaultdict(dict)  # titles by hash

    def of(self, title: str, run: RunRecord, known: Target | None) -> Target | None:
        """Choose a group's target by its most specific name: "ieee24 (N-1)" before "ieee24"."""
        names = title, system_title(run.system, run.system_options), run.system
        self._names.update(names)
        for name in (name for name in (*names, None) if name in self._given):
            self._applied[name].setdefault(run.system_hash, title)
            return Target(self._given[name], Origin.GIVEN)
        return known

    def check_all_used(self) -> None:
        for name in self._given.keys() - self._names - {None}:
            raise unknown("system for a target", name, self._names)

    def shared(self) -> list[tuple[float, list[str]]]:
        """Each target that was applied to more than one system, with those systems' titles."""
        applied = self._applied.items()
        return [(self._given[name], [*to.values()]) for name, to in applied if len(to) > 1]
