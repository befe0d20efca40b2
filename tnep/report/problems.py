"""Runs grouped as far as they may be pooled: by data into problems, and those into variants."""

import math
import re
import time
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tnep.io.load import load_configured
from tnep.model.errors import InputError
from tnep.model.result import raised
from tnep.model.system import Floats, System
from tnep.report import statistics
from tnep.report.targets import Target, Targets, best_known
from tnep.study.store import FAILED, Record, Store
from tnep.study.summary import SAME_COST, counts_all_lps, differences

ORDER = ("ga", "cbga", "ega", "ega_plus", "vgs", "milp", "exact")
# These say where the data were and how to read them. The hash tells whether they differ.
_WHEREABOUTS = ("name", "path", "cost_unit", "encoding", "decimal", "tables", "columns")


class Effort(NamedTuple):
    field: str  # of a run and of its history
    name: str
    axis: str


LPS, SECONDS = Effort("lp_solves", "LPs", "LPs solved"), Effort("seconds", "seconds", "Seconds")


def _identity(run: Record) -> tuple[str, str, str]:
    return run["algo"], run["code"], repr(sorted(run["params"].items()))


@dataclass(frozen=True, eq=False)
class Variant:
    """The runs of one algorithm with one set of parameters and one version of the code."""

    label: str
    runs: list[Record]
    target: float
    peers: list["Variant"] = field(default_factory=list, repr=False)  # on its problem; itself too
    is_outdated: bool = False  # the same algorithm has runs of newer code

    @property
    def algo(self) -> str:
        return str(self.runs[0]["algo"])

    @property
    def counts_lps(self) -> bool:
        return bool(self.completed) and all(map(counts_all_lps, self.completed))

    @cached_property
    def completed(self) -> list[Record]:
        return [run for run in self.runs if run["status"] != FAILED]

    @cached_property
    def feasible(self) -> list[Record]:
        return [run for run in self.completed if run["feasible"]]

    @cached_property
    def costs(self) -> Floats:
        """Infinite for a failed or infeasible run."""
        return np.array([run["cost"] if run.get("feasible") else math.inf for run in self.runs])

    @property
    def identity(self) -> tuple[str, str, str]:
        """Equal for the same variant on another problem."""
        return _identity(self.runs[0])

    @cached_property
    def _arrivals(self) -> list[dict[str, float]]:
        """Each run's first step at the target; empty if it has none."""
        limit = raised(self.target, SAME_COST)
        steps = (run.get("history", []) for run in self.runs)
        return [next((step for step in own if step["cost"] <= limit), {}) for own in steps]

    def to_target(self, effort: Effort) -> Floats:
        """Infinite for a run that never got there."""
        return np.array([step.get(effort.field, math.inf) for step in self._arrivals], float)

    def spent(self, effort: Effort) -> Floats:
        """Until the target or the end. A crashed run is charged as the longest of the others."""
        longest = max((run[effort.field] for run in self.completed), default=0)
        ends = [run.get(effort.field, longest) for run in self.runs]
        return np.minimum(self.to_target(effort), ends)

    def expected(self, effort: Effort) -> float:
        return statistics.expected(self.spent(effort), self.to_target(effort))

    @property
    def successes(self) -> int:
        return sum(map(bool, self._arrivals))


@dataclass(frozen=True)
class Problem:
    """The runs of one study on the same data."""

    title: str
    slug: str
    system: System | None
    variants: list[Variant]
    target: Target | None  # None if none is given or known, and no run has a plan
    best_known: Target | None

    @property
    def current(self) -> list[Variant]:
        return [variant for variant in self.variants if not variant.is_outdated]

    @cached_property
    def runs(self) -> list[Record]:
        return [run for variant in self.variants for run in variant.runs]

    @cached_property
    def best(self) -> Record | None:
        newest_first = sorted(self.variants, key=lambda variant: variant.is_outdated)
        feasible = [run for variant in newest_first for run in variant.feasible]
        return min(feasible, key=lambda run: run["cost"], default=None)

    @property
    def cost_unit(self) -> str:
        return str(self.runs[0]["cost_unit"])

    @property
    def subject(self) -> str:
        """Opens a caption, so that it can stand alone in a paper."""
        return (
            f"{self.title}, with costs in {self.cost_unit}." if self.cost_unit else f"{self.title}."
        )

    @property
    def target_sentence(self) -> str:
        return f"The target is {self.target}." if self.target else "There is no target."

    def measured_in(self, effort: Effort) -> list[Variant]:
        return [v for v in self.variants if (v.counts_lps if effort is LPS else v.completed)]


def _natural(value: Any) -> tuple[Any, ...]:
    """Sorts unset values first, numbers by size, and case9 before case14."""
    if isinstance(value, list | tuple):
        return (3, *map(_natural, value))
    if isinstance(value, int | float):
        return 1, value
    parts = re.split(r"([0-9]{1,30})", str(value).casefold())
    parts[1::2] = map(int, parts[1::2])
    return (0,) if value in (None, "none") else (2, *parts)


def _last_run(runs: list[Record]) -> float:
    return float(max(run["finished_at"] for run in runs))


def _options(runs: list[Record]) -> dict[str, Any]:
    return {n: v for n, v in runs[0]["system_options"].items() if n not in _WHEREABOUTS}


def _details(siblings: list[list[Record]]) -> list[str]:
    """What tells apart the problems with one name: options or, failing those, the data's age."""
    labels, details = differences([_options(runs) for runs in siblings]), []
    for runs, label in zip(siblings, labels, strict=True):
        versions = [other for other, same in zip(siblings, labels, strict=True) if same == label]
        if len(versions) > 1:
            age = "newest" if runs is max(versions, key=_last_run) else "older"
            when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(_last_run(runs)))
            label = f"{label}; {age} data, last run {when}".removeprefix("; ")
        details.append(label)
    return details


def _newest_code(records: list[Record], store: Store) -> set[tuple[str, str]]:
    """Each algorithm with the code that it used last. One command may have used several."""
    used_at: dict[tuple[str, str, str], float] = {}
    for run in sorted(records, key=lambda run: run["finished_at"], reverse=True):
        if (key := (run["algo"], run["study"], run["code"])) not in used_at:
            used_at[key] = store.code_used_at(*key[1:]) or run["finished_at"]
    latest = {key[0]: used_at[key] for key in sorted(used_at, key=used_at.__getitem__)}
    return {(algo, code) for (algo, _, code), when in used_at.items() if when == latest[algo]}


def group(records: list[Record], store: Store, targets: Targets | None = None) -> list[Problem]:
    by_name: dict[tuple[str, str], dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    by_data = defaultdict(list)
    for record in records:
        by_name[record["study"], record["system"]][record["system_hash"]].append(record)
        by_data[record["system_hash"]].append(record)
    newest = _newest_code(records, store)
    problems: list[Problem] = []
    for study, name in sorted(by_name, key=_natural):
        siblings = sorted(
            by_name[study, name].values(),
            key=lambda runs: (_natural(list(_options(runs).values())), _last_run(runs)),
        )
        for runs, detail in zip(siblings, _details(siblings), strict=True):
            title = name if study in (name, f"paper_{name}") else f"{study}: {name}"
            title += f" ({detail})" if detail else ""
            slug = re.sub(r"[^A-Za-z0-9]+", "-", title)[:60].strip("-").lower() or "study"
            if any(problem.title == title for problem in problems):
                title = f"{title}, study {study}"
            if any(problem.slug == slug for problem in problems):
                slug = f"{slug}-{len(problems) + 1}"
            known = best_known(by_data[runs[0]["system_hash"]])
            target = targets.of(title, runs[0], known) if targets else known
            variants = _variants(runs, target.cost if target else -math.inf, newest)
            problems.append(Problem(title, slug, _system(store, runs[0]), variants, target, known))
    return problems


def variant_labels(samples: list[Record]) -> list[str]:
    """For one run of each variant: its algorithm, and what sets it apart from its namesakes."""
    labels: dict[tuple[str, str, str], str] = {}
    for algo in {run["algo"] for run in samples}:
        own = [run for run in samples if run["algo"] == algo]
        details = differences([run["params"] | {"code": run["code"][:6]} for run in own], algo)
        labels |= {_identity(r): f"{algo} {d}".strip() for r, d in zip(own, details, strict=True)}
    return [labels[_identity(run)] for run in samples]


def _variants(
    runs: list[Record], target: float, newest_code: set[tuple[str, str]]
) -> list[Variant]:
    def place(own: list[Record]) -> tuple[Any, ...]:
        algo, params = own[0]["algo"], list(own[0]["params"].values())
        family = algo.removesuffix("_tuned")
        return (*ORDER, family).index(family), _natural([algo, params]), _last_run(own)

    by_identity = defaultdict(list)
    for run in sorted(runs, key=lambda run: run["seed"]):
        by_identity[_identity(run)].append(run)
    groups, variants = sorted(by_identity.values(), key=place), list[Variant]()
    for own, label in zip(groups, variant_labels([own[0] for own in groups]), strict=True):
        algo, code = own[0]["algo"], own[0]["code"]
        is_outdated = (algo, code) not in newest_code
        if is_outdated and not label.endswith(mark := f"code={code[:6]}"):
            label += f" {mark}" if label == algo else f", {mark}"
        variants.append(Variant(label, own, target, variants, is_outdated))
    return variants


def _system(store: Store, run: Record) -> System | None:
    """From the store or, for a run known only to MLflow, bundled data that have not changed."""
    system = store.system(run["study"], run["system_hash"])
    if system is None and not run["system_options"].get("path"):
        try:
            system = load_configured(run["system_options"])
        except InputError:
            return None
    return system if system and system.hash == run["system_hash"] else None
