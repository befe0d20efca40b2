"""The figures that a sweep shows at its end, gathered run by run in little memory."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tnep.analysis.study.names import IN_TITLE, differences, system_title
from tnep.model.result import Result, relative_gap
from tnep.study.jobs import Job, Setup
from tnep.study.optima import bundled_optimum
from tnep.study.run_record import Miss, RunRecord


@dataclass
class Tally:
    """The runs of one algorithm, with one set of parameters, on one system."""

    setup: Setup
    # The cost, LPs to best, seconds to best and seconds of each run with a feasible plan.
    feasible: list[tuple[float, int, float, float]] = field(default_factory=list)
    misses: Counter[Miss] = field(default_factory=Counter)
    bounds: set[float] = field(default_factory=set)
    counts_lps: bool = True

    @property
    def gap(self) -> float | None:
        is_known = self.feasible and self.bounds
        return relative_gap(min(self.feasible)[0], max(self.bounds)) if is_known else None


class BestRun(NamedTuple):
    result: Result
    path: Path
    optimum: float | None  # if the system is a bundled one


class SweepSummary:
    def __init__(self, jobs: Iterable[Job]) -> None:
        self._tallies = {(job.setup.study, job.setup.identity): Tally(job.setup) for job in jobs}
        self.best: dict[str, BestRun] = {}  # by system hash

    def add(self, job: Job, record: RunRecord, path: Path) -> None:
        tally = self._tallies[job.setup.study, job.setup.identity]
        tally.misses.update([] if record.feasible else [record.miss])
        if (run := record.result) is None:
            return
        tally.counts_lps &= run.counts_all_lps
        tally.bounds |= set() if run.bound is None else {run.bound}
        if run.feasible:
            tally.feasible += [(run.cost, run.lp_solves_to_best, run.seconds_to_best, run.seconds)]
        best = self.best.get(run.system_hash)
        if best is None or _rank(run) < _rank(best.result):
            self.best[run.system_hash] = BestRun(run, path, bundled_optimum(record))

    @property
    def tallies(self) -> list[Tally]:
        return [tally for tally in self._tallies.values() if tally.feasible or tally.misses]

    def names(self, setup: Setup) -> tuple[str, str]:
        """The system and the algorithm, each with what sets it apart from others of its name."""
        namesakes = [t.setup for t in self.tallies if t.setup.system.name == setup.system.name]
        variants = [other for other in namesakes if other.algo_name == setup.algo_name]
        settings = differences([{**other.system.options, **IN_TITLE} for other in namesakes])
        params = differences([other.params for other in variants], setup.algo_name)
        system = system_title(setup.system.name, setup.system.options)
        system += f" {settings[namesakes.index(setup)]}"
        return system.strip(), f"{setup.algo_name} {params[variants.index(setup)]}".strip()


def _rank(run: Result) -> tuple[float, float, int, str]:
    """Feasible plans come first, by cost, and then the others by their load shedding."""
    cost, shed_mw = (run.cost, 0) if run.feasible else (math.inf, sum(run.shed_mw))
    return cost, shed_mw, run.seed, run.algo
