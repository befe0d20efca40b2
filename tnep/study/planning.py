"""The runs of `tnep plan`: `ega_plus` on a few seeds, and then `exact` for a proof or a bound."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from tnep.model.defaults import defaults
from tnep.model.errors import StudyError
from tnep.model.result import DiagnosisKind, Result, StopReason, reaches
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluator import Evaluator
from tnep.study.jobs import Job, new_setup
from tnep.study.run_record import RunRecord
from tnep.study.sweep import Sweep

SEEDS, SEED_SHARE = 3, 0.18  # each seed gets at most this share of the search's time
LONG_RUN_SHARE = 0.75  # of the time left, for one run if the first has hardly begun
STALL = 50  # well below the default, as there are three seeds and `exact` follows
# Time limits follow from the runs' recorded seconds, so that a repeated command finds its runs in
# the store. The clock takes over only if the runs and their checks take this many times as long.
SLACK = 1.1
# The largest shares of the command's time left: for the search once it has a plan, and for one run.
MAX_SEARCH_SHARE, MAX_RUN_SHARE = 0.8, 0.85
MIN_SECONDS = 0.01


class ProgressDisplay(Protocol):
    def __call__(self, evaluator: Evaluator) -> bool: ...
    def go_on_from(self, result: Result) -> None: ...
    def close(self) -> None: ...


class StoredRun(NamedTuple):
    record: RunRecord
    result: Result


@dataclass
class Planner:
    sweep: Sweep
    study: str | None
    seed: int
    deadline: Deadline
    new_progress: Callable[[], ProgressDisplay]
    timed_out: bool = False  # whether the time limit or Ctrl-C ended the last search

    def plan(self, system: System, seconds: float) -> StoredRun:
        """Return the best run, with the lower bound of the last.

        While no plan is found, the search goes on beyond `seconds`, up to the deadline.
        """
        progress, runs, check_seconds = self.new_progress(), list[StoredRun](), 0.0
        end = Deadline(min(SLACK * seconds, MAX_SEARCH_SHARE * self.deadline.left))

        def run(algo: str, seed: int, share: float, cap: float = math.inf, **params: int) -> None:
            """Make a run with `share` of the search's time left, and at most `cap` seconds."""
            nonlocal check_seconds
            limit = MAX_RUN_SHARE * self.deadline.left
            if not runs or any(result.feasible for _, result in runs):
                left = seconds - math.fsum(result.seconds for _, result in runs)
                limit = min(limit, cap, share * left, end.left - check_seconds)
            if runs and (limit < max(check_seconds, MIN_SECONDS) or self.sweep.interrupted):
                self.timed_out = True
                return
            config = defaults("algo", algo) | params | {"max_seconds": _rounded_down(limit)}
            job = Job(new_setup(self.study, system, config), seed)
            new, check_seconds = self._run(job, progress)
            runs.append(new)
            self.timed_out = new.result.stopped_by in (StopReason.MAX_SECONDS, StopReason.INTERRUPT)

        run("ega_plus", self.seed, SEED_SHARE, stall=STALL)
        first = runs[0].result
        has_hardly_begun = self.timed_out and (not first.feasible or first.iterations < 2)
        if has_hardly_begun and first.diagnosis_kind is not DiagnosisKind.INFEASIBLE:
            run("ega_plus", self.seed, LONG_RUN_SHARE, stall=STALL)  # a plan comes before a bound
        elif first.feasible:
            for seed in range(self.seed + 1, self.seed + SEEDS):
                run("ega_plus", seed, 1, SEED_SHARE * seconds, stall=STALL)
        if runs[-1].result.diagnosis_kind is not DiagnosisKind.INFEASIBLE:
            run("exact", self.seed, 1)
        progress.close()
        return _best(runs)

    def _run(self, job: Job, progress: ProgressDisplay) -> tuple[StoredRun, float]:
        """Make a run or reuse it. Also return the seconds that it took beyond its search."""
        self.sweep.prepare([job])
        self.sweep.tracker.start()
        stored, started = self.sweep.stored(job), time.perf_counter()
        record = stored or self.sweep.solve_here(job, progress)
        seconds = time.perf_counter() - started
        if not stored:
            self.sweep.save(job, record)
        if not (result := record.result):
            raise StudyError(f"{job}: {record.error}")
        progress.go_on_from(result)
        return StoredRun(record, result), 0.0 if stored else seconds - result.seconds


def _rounded_down(seconds: float) -> float:
    """Round down to two significant digits."""
    seconds = max(seconds, MIN_SECONDS)
    unit = 10 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{math.floor(seconds / unit + 1e-9) * unit:.2g}")


def _best(runs: list[StoredRun]) -> StoredRun:
    """Among equally cheap runs the last is chosen, as it may have a proof."""
    feasible, bound = [run for run in runs if run.result.feasible], runs[-1].result.bound
    cost = min((run.result.cost for run in feasible), default=math.inf)
    best = next((run for run in reversed(feasible) if reaches(run.result.cost, cost)), runs[-1])
    if best is runs[-1] or bound is None or not reaches(bound, cost):
        return best
    return best._replace(result=replace(best.result, bound=min(bound, cost)))
