"""The runs of `tnep plan`: `ega_plus` on a few seeds, and then `exact` for a proof or a bound."""

import math
from dataclasses import replace
from typing import Any

from tnep.model.defaults import defaults
from tnep.model.errors import InputError, StudyError
from tnep.model.result import Result, failure_kind, raised
from tnep.model.system import System
from tnep.search.progress import Progress
from tnep.study.execution import solve_here
from tnep.study.jobs import Job, new_setup
from tnep.study.store import Record, new_record
from tnep.study.summary import SAME_COST
from tnep.study.sweep import Sweep

SEEDS, SEED_SHARE = 3, 0.18  # of the time, at most, for each
STALL = 50  # well below the default, as there are three seeds and `exact` follows
QUIET_SECONDS = 1.0


class Planner:
    def __init__(self, sweep: Sweep, study: str | None, seed: int, command: str) -> None:
        self._sweep, self._study, self._seed, self._command = sweep, study, seed, command

    def plan(self, system: System, seconds: float) -> Record:
        """The best run, with the highest bound that any has proved."""
        progress, runs = Progress(QUIET_SECONDS), list[Record]()

        def run(algo: str, seed: int, limit: float, **params: Any) -> None:
            # Rounded, so that the same command finds the same runs in the store.
            config = defaults("algo", algo) | params | {"max_seconds": float(f"{limit:.2g}")}
            runs.append(self._run(Job(new_setup(self._study, system, config), seed), progress))

        for seed in range(self._seed, self._seed + SEEDS):
            if not runs or (runs[-1]["feasible"] and not self._sweep.interrupted):
                run("ega_plus", seed, SEED_SHARE * seconds, stall=STALL)
        left = seconds - sum(own["seconds"] for own in runs)
        if left > 0 and not self._sweep.interrupted:
            if runs[0]["feasible"] or runs[0]["stopped_by"] != "max_seconds":
                run("exact", self._seed, left)
            elif failure_kind(runs[0]["diagnosis"]) != "infeasible":  # a plan comes before a bound
                run("ega_plus", self._seed, left, stall=STALL)
        progress.close()
        return _best(runs)

    def _run(self, job: Job, progress: Progress) -> Record:
        sweep = self._sweep
        sweep.prepare([job])
        sweep.tracker.start()
        if not (record := sweep.stored(job)):
            record = new_record(job, self._command, solve_here(job, sweep.stop, progress))
            if record.get("bad_input"):
                raise InputError(f"{job}: {record['error']}")
            sweep.save(job, record)
        if "error" in record:
            raise StudyError(f"{job}: {record['error']}")
        progress.go_on_from(Result.from_dict(record))
        return record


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
