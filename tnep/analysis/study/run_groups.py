"""Runs pooled as far as they may be: into groups by their data, and within those by variant."""

import math
import re
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np

from tnep.analysis.study import statistics
from tnep.analysis.study.names import differences, variant_labels
from tnep.analysis.study.targets import Origin, Target, Targets, best_known
from tnep.io.load import load_configured
from tnep.model.arrays import Floats
from tnep.model.errors import InputError
from tnep.model.result import Improvement, Result, reaches
from tnep.model.system import System
from tnep.study.run_record import Miss, RunRecord
from tnep.study.store import Store

ORDER = ("ga", "cbga", "ega", "ega_plus", "vgs", "milp", "exact")
# These say where the data were and how to read them. The hash tells whether they differ.
_SOURCE_SETTINGS = ("name", "path", "cost_unit", "encoding", "decimal", "tables", "columns")
Records = list[RunRecord]


class EffortMeasure(NamedTuple):
    field: str  # of a result and of each step in its history
    name: str

    def of(self, run: Result | Improvement) -> float:
        return float(getattr(run, self.field))


LPS, SECONDS = EffortMeasure("lp_solves", "LPs"), EffortMeasure("seconds", "seconds")


@dataclass(frozen=True, eq=False)
class Variant:
    """The runs of one algorithm with one set of parameters and one version of the code."""

    label: str
    runs: Records
    target: float
    peers: list["Variant"] = field(default_factory=list, repr=False)  # all of its group
    is_outdated: bool = False  # the same algorithm has runs of newer code

    @property
    def algo(self) -> str:
        return self.runs[0].algo

    @property
    def identity(self) -> tuple[str, str, str]:
        """A key that the same variant also has in other groups."""
        return self.runs[0].variant_key

    @property
    def counts_lps(self) -> bool:
        """Whether its LP counts are complete. If they are not, it is compared by seconds."""
        return bool(self.results) and all(result.counts_all_lps for result in self.results)

    @cached_property
    def results(self) -> list[Result]:
        return [run.result for run in self.runs if run.result]

    @cached_property
    def feasible(self) -> list[Result]:
        return [result for result in self.results if result.feasible]

    @property
    def best(self) -> Result:
        return min(self.feasible, key=lambda result: result.cost)

    @property
    def misses(self) -> Counter[Miss]:
        return Counter(run.miss for run in self.runs if run.miss)

    @cached_property
    def costs(self) -> Floats:
        """Each run's final cost, which is infinite for a run without a feasible plan."""
        return np.array([r.result.cost if r.result and r.feasible else math.inf for r in self.runs])

    @cached_property
    def _arrivals(self) -> list[Improvement | None]:
        """Each run's first step that reaches the target."""
        steps = ((s for s in run.history if reaches(s.cost, self.target)) for run in self.runs)
        return [next(at_target, None) for at_target in steps]

    @property
    def successes(self) -> int:
        return sum(map(bool, self._arrivals))

    def to_target(self, effort: EffortMeasure) -> Floats:
        """Each run's effort to reach the target, which is infinite if it never did."""
        return np.array([effort.of(step) if step else math.inf for step in self._arrivals])

    def spent(self, effort: EffortMeasure) -> Floats:
        """Each run's effort until the target or its end. A failed run counts as the longest."""
        longest = max(map(effort.of, self.results), default=0)
        ends = [effort.of(run.result) if run.result else longest for run in self.runs]
        return np.minimum(self.to_target(effort), ends)

    def expected(self, effort: EffortMeasure) -> float:
        return statistics.expected(self.spent(effort), self.to_target(effort))

    def mean_to_best(self, effort: EffortMeasure) -> float:
        return fmean(getattr(result, f"{effort.field}_to_best") for result in self.feasible)

    def mean_in_all(self, effort: EffortMeasure) -> float:
        return fmean(map(effort.of, self.results))


@dataclass(frozen=True)
class RunGroup:
    """The runs of one study on the same data."""

    title: str
    slug: str  # starts the names of its files
    system: System | None
    variants: list[Variant]
    target: Target | None  # None if none is given or known, and no run has a plan
    best_known: Target | None

    @property
    def current(self) -> list[Variant]:
        return [variant for variant in self.variants if not variant.is_outdated]

    @cached_property
    def runs(self) -> Records:
        return [run for variant in self.variants for run in variant.runs]

    @cached_property
    def best_variant(self) -> Variant | None:
        """The variant that found the cheapest plan. Among equals, the newest code comes first."""
        with_plans = (variant for variant in self.variants if variant.feasible)
        return min(with_plans, key=lambda v: (v.best.cost, v.is_outdated), default=None)

    @cached_property
    def best(self) -> Result | None:
        return self.best_variant.best if self.best_variant else None

    @property
    def bound(self) -> float | None:
        """The highest lower bound that no plan of the group contradicts."""
        bounds = (r.bound for v in self.variants for r in v.results if r.bound is not None)
        return max((b for b in bounds if not self.best or reaches(b, self.best.cost)), default=None)

    @property
    def can_judge_success(self) -> bool:
        """Whether there is a target other than the cost of the group's only run."""
        is_own = bool(self.best and self.target == (self.best.cost, Origin.BEST_FOUND))
        return self.target is not None and not (is_own and len(self.runs) == 1)

    def measured_in(self, effort: EffortMeasure) -> list[Variant]:
        return [v for v in self.variants if (v.counts_lps if effort is LPS else v.results)]


def _natural(value: object) -> tuple[object, ...]:
    """A sort key that puts unset values first, numbers by size, and case9 before case14."""
    if isinstance(value, list | tuple):
        return (3, *map(_natural, value))
    if isinstance(value, int | float):
        return 1, value
    parts = re.split(r"([0-9]{1,30})", str(value).casefold())
    parts[1::2] = map(int, parts[1::2])
    return (0,) if value in (None, "none") else (2, *parts)


def _last_run(runs: Records) -> float:
    return max(run.finished_at for run in runs)


def _settings(runs: Records) -> dict[str, object]:
    return {n: v for n, v in runs[0].system_options.items() if n not in _SOURCE_SETTINGS}


def _details(siblings: list[Records]) -> list[str]:
    """Tell apart groups that have one name: by their settings, or else by their data's age."""
    labels, details = differences([_settings(runs) for runs in siblings]), []
    for runs, label in zip(siblings, labels, strict=True):
        versions = [other for other, same in zip(siblings, labels, strict=True) if same == label]
        if len(versions) > 1:
            age = "newest" if runs is max(versions, key=_last_run) else "older"
            when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(_last_run(runs)))
            label = f"{label}; {age} data, last run {when}".removeprefix("; ")
        details.append(label)
    return details


def _newest_code(records: Records, store: Store) -> set[tuple[str, str]]:
    """Each algorithm with the code that it used last. One command may have used several."""
    used_at: dict[tuple[str, str, str], float] = {}
    for run in sorted(records, key=lambda run: run.finished_at, reverse=True):
        if (key := (run.algo, run.study, run.code)) not in used_at:
            used_at[key] = store.code_used_at(*key[1:]) or run.finished_at
    latest = {key[0]: used_at[key] for key in sorted(used_at, key=used_at.__getitem__)}
    return {(algo, code) for (algo, _, code), when in used_at.items() if when == latest[algo]}


def group_runs(records: Records, store: Store, targets: Targets | None = None) -> list[RunGroup]:
    by_name: dict[tuple[str, str], dict[str, Records]] = defaultdict(lambda: defaultdict(list))
    by_data = defaultdict(list)
    for record in records:
        by_name[record.study, record.system][record.system_hash].append(record)
        by_data[record.system_hash].append(record)
    newest = _newest_code(records, store)
    groups: list[RunGroup] = []
    for study, name in sorted(by_name, key=_natural):
        siblings = sorted(
            by_name[study, name].values(),
            key=lambda runs: (_natural(list(_settings(runs).values())), _last_run(runs)),
        )
        for runs, detail in zip(siblings, _details(siblings), strict=True):
            title = name if study in (name, f"paper_{name}") else f"{study}: {name}"
            title += f" ({detail})" if detail else ""
            slug = re.sub(r"[^A-Za-z0-9]+", "-", title)[:60].strip("-").lower() or "study"
            if any(group.title == title for group in groups):
                title = f"{title}, study {study}"
            if any(group.slug == slug for group in groups):
                slug = f"{slug}-{len(groups) + 1}"
            known = best_known(by_data[runs[0].system_hash])
            target = targets.of(title, runs[0], known) if targets else known
            variants = _variants(runs, target.cost if target else -math.inf, newest)
            groups.append(RunGroup(title, slug, _system(store, runs[0]), variants, target, known))
    if targets:
        targets.check_all_used()
    return groups


def _variants(runs: Records, target: float, newest_code: set[tuple[str, str]]) -> list[Variant]:
    def order(same: Records) -> tuple[object, ...]:
        algo, params = same[0].algo, list(same[0].params.values())
        family = algo.removesuffix("_tuned")
        return (*ORDER, family).index(family), _natural([algo, params]), _last_run(same)

    by_variant = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.seed):
        by_variant[run.variant_key].append(run)
    ordered, variants = sorted(by_variant.values(), key=order), list[Variant]()
    for same, label in zip(ordered, variant_labels([same[0] for same in ordered]), strict=True):
        algo, code = same[0].algo, same[0].code
        is_outdated = (algo, code) not in newest_code
        if is_outdated and not label.endswith(mark := f"code={code[:6]}"):
            label += f" {mark}" if label == algo else f", {mark}"
        variants.append(Variant(label, same, target, variants, is_outdated))
    return variants


def _system(store: Store, run: RunRecord) -> System | None:
    """The run's system from the store, or else a bundled system whose data have not changed."""
    system = store.system(run.study, run.system_hash)
    if system is None and not run.system_options.get("path"):
        try:
            system = load_configured(run.system_options)
        except InputError:
            return None
    return system if system and system.hash == run.system_hash else None
