"""The runs of `tnep plan`: `ega_plus` on a few seeds, and then `exact` for a proof or a bound."""

import math
import time
from dataclasses import replace
from typing import Any

from tnep.model.defaults import defaults
from tnep.model.errors import InputError, StudyError
from tnep.model.result import Result, failure_kind, raised
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.search.progress import Progress
from tnep.study.execution import solve_here
from tnep.study.jobs import Job, new_setup
from tnep.study.store import Record, new_record
from tnep.study.summary import SAME_COST
from tnep.study.sweep import Sweep

SEEDS, SEED_SHARE = 3, 0.18  # of the time, at most, for each
LONG_RUN_SHARE = 0.75  # of the time left, in place of further seeds where one is far from done
STALL = 50  # well below the default, as there are three seeds and `exact` follows
# Limits follow from the runs' own seconds, so that the same command finds the same runs in the
# store. The clock cuts them only once the runs, with their checks, take this many times as long.
SLACK = 1.1
# Of all the time left: for the search once it has a plan, and for one run while there is none.
MOST_WITH_A_PLAN, MOST_WITHOUT = 0.8, 0.85
LEAST_SECONDS, QUIET_SECONDS = 0.01, 1.0


class Planner:
    def __init__(
        self, sweep: Sweep, study: str | None, seed: int, command: str, deadline: Deadline
    ) -> None:
        self._sweep, self._study, self._seed, self._command = sweep, study, seed, command
        self._deadline = deadline
        self.ran_out = False  # whether the last search was ended by the clock

    def plan(self, system: System, seconds: float) -> Record:
        """The best run, with the highest bound that any has proved.

        While no plan is found, the search goes on beyond `seconds`, up to the deadline.
        """
        progress, runs = Progress(QUIET_SECONDS), list[Record]()
        end = Deadline(min(SLACK * seconds, MOST_WITH_A_PLAN * self._deadline.left))
        check_seconds = 0.0

        def run(algo: str, seed: int, share: float, most: float = math.inf, **params: Any) -> None:
            """For `share` of the search's time left, and `most` seconds."""
            nonlocal check_seconds
            limit = MOST_WITHOUT * self._deadline.left
            if not runs or any(own["feasible"] for own in runs):
                left = seconds - math.fsum(own["seconds"] for own in runs)
                limit = min(limit, most, share * left, end.left - check_seconds)
            if runs and (limit < max(check_seconds, LEAST_SECONDS) or self._sweep.interrupted):
                self.ran_out = True
                return
            config = defaults("algo", algo) | params | {"max_seconds": _rounded_down(limit)}
            job = Job(new_setup(self._study, system, config), seed)
            record, check_seconds = self._run(job, progress)
            runs.append(record)
            self.ran_out = record["stopped_by"] in ("max_seconds", "interrupt")

        run("ega_plus", self._seed, SEED_SHARE, stall=STALL)
        first = runs[0]
        has_hardly_begun = self.ran_out and (not first["feasible"] or first["iterations"] < 2)
        if has_hardly_begun and not _proves_no_plan(first):  # a plan comes before a bound
            run("ega_plus", self._seed, LONG_RUN_SHARE, stall=STALL)
        elif first["feasible"]:
            for seed in range(self._seed + 1, self._seed + SEEDS):
                run("ega_plus", seed, 1, SEED_SHARE * seconds, stall=STALL)
        if not _proves_no_plan(runs[-1]):
            run("exact", self._seed, 1)
        progress.close()
        return _best(runs)

    def _run(self, job: Job, progress: Progress) -> tuple[Record, float]:
        """And the seconds that it took beyond its search."""
        sweep, extra = self._sweep, 0.0
        sweep.prepare([job])
        sweep.tracker.start()
        if not (record := sweep.stored(job)):
            started = time.perf_counter()
            record = new_record(job, self._command, solve_here(job, sweep.stop, progress))
            if record.get("bad_input"):
                raise InputError(f"{job}: {record['error']}")
            extra = time.perf_counter() - started - record.get("seconds", 0)
            sweep.save(job, record)
        if "error" in record:
            raise StudyError(f"{job}: {record['error']}")
        progress.go_on_from(Result.from_dict(record))
        return record, extra


def _rounded_down(seconds: float) -> float:
    """To two digits."""
    seconds = max(seconds, LEAST_SECONDS)
    unit = 10 ** (math.floor(math.log10(seconds)) - 1)
    return float(f"{math.floor(seconds / unit + 1e-9) * unit:.2g}")


def _proves_no_plan(run: Record) -> bool:
    return not run["feasible"] and failure_kind(run["diagnosis"]) == "infeasible"


def _best(runs: list[Record]) -> Record:
    """The last among equals, as that is the one with a proof."""
    results = [Result.from_dict(run) for run in runs]
    cost = min((result.cost for result in results if result.feasible), default=math.inf)
    bound, chosen = results[-1].bound, len(runs) - 1
    for place, result in enumerate(results):
        if result.feasible and result.cost <= raised(cost, SAME_COST):
            chosen = place
    if chosen == len(runs) - 1 or bound is None or bound > raised(cost, SAME_COST):
        return runs[chosen]
    return runs[chosen] | replace(results[chosen], bound=min(bound, cost)).to_dict()
