"""Optuna proposes parameters, and a sweep tries them.

Optuna's sampler is seeded and every run is in the store, so repeating the command replays the
finished trials from there, and then continues.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean
from typing import NamedTuple

import optuna
from optuna.distributions import BaseDistribution

from tnep.model.defaults import defaults
from tnep.model.errors import InputError
from tnep.model.result import Result, reaches
from tnep.model.system import System
from tnep.study.jobs import Job, new_setup
from tnep.study.optima import bundled_optimum
from tnep.study.run_record import RunRecord
from tnep.study.sweep import Sweep

FIRST_SEED = 100  # results are reported on the seeds below it
TRIALS_PER_ROUND = 4  # of each algorithm, run together
RANDOM_TRIALS = 8
TARGET_SEEDS = 3  # runs of ega_plus, whose best cost is a system's target
MISS_PENALTY = 10


class Budget(NamedTuple):
    """The effort that is spent on tuning each algorithm."""

    trials: int
    seeds: int
    max_lps: int


class Trial(NamedTuple):
    params: dict[str, object]
    score: float  # the geometric mean of the runs' `charged_lps`
    reached: int
    runs: int


@dataclass
class TunedAlgorithm:
    config: dict[str, object]
    ranges: dict[str, BaseDistribution]
    trials: list[Trial] = field(default_factory=list)  # the first has the config's own values

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.score)


def charged_lps(result: Result | None, target: float, max_lps: int) -> float:
    """The LPs to the target. A miss is charged ten budgets, and more the further off it ends."""
    for step in result.history if result else ():
        if reaches(step.cost, target):
            return max(1, step.lp_solves)
    excess = (result.cost - target) / abs(target) if result and result.feasible and target else 1.0
    return MISS_PENALTY * max_lps * math.exp(MISS_PENALTY * min(excess, 1.0))


class Tuner:
    def __init__(self, sweep: Sweep, study: str, systems: list[System], budget: Budget) -> None:
        self._sweep, self._study, self._budget = sweep, study, budget
        self._systems, self._targets = systems, dict[str, float]()

    def tune(self, algorithms: list[TunedAlgorithm]) -> Iterator[range]:
        """Fill in each algorithm's trials. Yields the numbers of each round's trials before it."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._try([(algorithm, {}) for algorithm in algorithms])
        new_sampler = partial(optuna.samplers.TPESampler, seed=0, n_startup_trials=RANDOM_TRIALS)
        samplers = [optuna.create_study(sampler=new_sampler()) for _ in algorithms]
        for done in range(1, self._budget.trials, TRIALS_PER_ROUND):
            count = min(TRIALS_PER_ROUND, self._budget.trials - done)
            yield range(done + 1, done + count + 1)
            asked = [
                (algorithm, sampler, sampler.ask(algorithm.ranges))
                for algorithm, sampler in zip(algorithms, samplers, strict=True)
                for _ in range(count)
            ]
            trials = self._try(
                [(algorithm, _rounded(trial.params)) for algorithm, _, trial in asked]
            )
            for (_, sampler, proposal), trial in zip(asked, trials, strict=True):
                sampler.tell(proposal, math.log(trial.score))

    def _jobs(self, algo: dict[str, object], seeds: int) -> list[Job]:
        limited = algo | {"max_lps": self._budget.max_lps}
        setups = [new_setup(self._study, system, limited) for system in self._systems]
        return [Job(setup, FIRST_SEED + seed) for setup in setups for seed in range(seeds)]

    def _records(self, jobs: list[Job]) -> dict[str, RunRecord]:
        records = {job.key: record for job, record, _ in self._sweep.run(jobs)}
        if self._sweep.interrupted:
            raise KeyboardInterrupt
        return records

    def find_targets(self) -> list[System]:
        """Fix each system's target before tuning. Drops and returns the systems without a plan."""
        for run in self._records(self._jobs(defaults("algo", "ega_plus"), TARGET_SEEDS)).values():
            if run.result and run.feasible:
                known = bundled_optimum(run) or self._targets.get(run.system_hash, math.inf)
                self._targets[run.system_hash] = min(known, run.result.cost)
        dropped = [system for system in self._systems if system.hash not in self._targets]
        self._systems = [system for system in self._systems if system.hash in self._targets]
        if not self._systems:
            raise InputError("no system has a plan to tune on; raise --max-lps, or name another")
        return dropped

    def _try(self, proposals: list[tuple[TunedAlgorithm, dict[str, object]]]) -> list[Trial]:
        budget, batches = self._budget, []
        for algorithm, params in proposals:
            try:
                batches.append(self._jobs(algorithm.config | params, budget.seeds))
            except InputError:
                if not params:
                    raise
                batches.append([])  # values that do not go together: the trial is spent
        records = self._records([job for batch in batches for job in batch])
        trials = []
        for (algorithm, params), batch in zip(proposals, batches, strict=True):
            runs = [records[job.key] for job in batch]
            if not params and (errors := [run.error for run in runs if not run.result]):
                raise InputError(
                    f"{algorithm.config['name']} fails with its own parameters: {errors[0]}"
                )
            lps = [
                charged_lps(r.result, self._targets[r.system_hash], budget.max_lps) for r in runs
            ]
            score = math.exp(fmean(map(math.log, lps or [charged_lps(None, 0, budget.max_lps)])))
            trials.append(Trial(params, score, sum(n <= budget.max_lps for n in lps), len(lps)))
            algorithm.trials.append(trials[-1])
        return trials


def _rounded(params: dict[str, object]) -> dict[str, object]:
    """Round to three digits, which is all that tuning can resolve or a paper would print."""
    return {
        name: float(f"{value:.3g}") if isinstance(value, float) else value
        for name, value in params.items()
    }
