"""Optuna proposes parameters, and the actor pool tries them.

Optuna's sampler is seeded and every run is in the store, so repeating the command replays the
finished trials from there, and goes on.
"""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

import optuna
from optuna.distributions import BaseDistribution

from tnep.model.defaults import defaults
from tnep.model.errors import InputError
from tnep.model.result import raised
from tnep.model.system import System
from tnep.study.jobs import Job, new_setup
from tnep.study.optima import bundled_optimum
from tnep.study.store import Record
from tnep.study.summary import SAME_COST
from tnep.study.sweep import Sweep, say

FIRST_SEED = 100  # results are reported on the seeds below it
TRIALS_PER_ROUND = 4  # of each algorithm, run together
RANDOM_TRIALS = 8
YARDSTICK_SEEDS = 3
MISS_PENALTY = 10


class Budget(NamedTuple):
    """What each algorithm gets."""

    trials: int
    seeds: int
    max_lps: int


class Trial(NamedTuple):
    params: dict[str, Any]
    score: float  # the geometric mean of the runs' `charged_lps`
    reached: int
    runs: int


@dataclass
class Contender:
    config: dict[str, Any]
    ranges: dict[str, BaseDistribution]
    trials: list[Trial] = field(default_factory=list)  # the first has the config's own values

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.score)


def charged_lps(run: Record, target: float, max_lps: int) -> float:
    """The LPs to the target. A miss costs ten budgets, and more the further off it ends."""
    for step in run.get("history", []):
        if step["cost"] <= raised(target, SAME_COST):
            return max(1, int(step["lp_solves"]))
    excess = (run["cost"] - target) / abs(target) if run.get("feasible") and target else 1.0
    return MISS_PENALTY * max_lps * math.exp(MISS_PENALTY * min(excess, 1.0))


class Tuner:
    def __init__(self, sweep: Sweep, study: str, systems: list[System], budget: Budget) -> None:
        self._sweep, self._study, self._budget = sweep, study, budget
        self._systems, self._targets = systems, dict[str, float]()

    def tune(self, contenders: list[Contender]) -> None:
        """Fill in each contender's trials."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._find_targets()
        self._try([(contender, {}) for contender in contenders])
        samplers = [
            optuna.create_study(
                sampler=optuna.samplers.TPESampler(seed=0, n_startup_trials=RANDOM_TRIALS)
            )
            for _ in contenders
        ]
        for done in range(1, self._budget.trials, TRIALS_PER_ROUND):
            count = min(TRIALS_PER_ROUND, self._budget.trials - done)
            say(f"Trials {done + 1} to {done + count} of {self._budget.trials}")
            asked = [
                (contender, sampler, sampler.ask(contender.ranges))
                for contender, sampler in zip(contenders, samplers, strict=True)
                for _ in range(count)
            ]
            trials = self._try([(contender, _tidy(trial.params)) for contender, _, trial in asked])
            for (_, sampler, proposal), trial in zip(asked, trials, strict=True):
                sampler.tell(proposal, math.log(trial.score))

    def _jobs(self, algo: dict[str, Any], seeds: int) -> list[Job]:
        limited = algo | {"max_lps": self._budget.max_lps}
        setups = [new_setup(self._study, system, limited) for system in self._systems]
        return [Job(setup, FIRST_SEED + seed) for setup in setups for seed in range(seeds)]

    def _records(self, jobs: list[Job]) -> dict[str, Record]:
        records = {job.key: record for job, record, _ in self._sweep.run(jobs)}
        if self._sweep.interrupted:
            raise KeyboardInterrupt
        return records

    def _find_targets(self) -> None:
        """One yardstick for all, fixed beforehand: a bundled optimum, or `ega_plus`'s best."""
        for run in self._records(
            self._jobs(defaults("algo", "ega_plus"), YARDSTICK_SEEDS)
        ).values():
            if run.get("feasible"):
                known = bundled_optimum(run) or self._targets.get(run["system_hash"], math.inf)
                self._targets[run["system_hash"]] = min(known, run["cost"])
        if hopeless := [
            system.name for system in self._systems if system.hash not in self._targets
        ]:
            say(f"Note: left out, as no plan was found for them: {', '.join(hopeless)}")
        self._systems = [system for system in self._systems if system.hash in self._targets]
        if not self._systems:
            raise InputError("no system is left to tune on; raise --max-lps, or name another")

    def _try(self, proposals: list[tuple[Contender, dict[str, Any]]]) -> list[Trial]:
        budget, batches = self._budget, []
        for contender, params in proposals:
            try:
                batches.append(self._jobs(contender.config | params, budget.seeds))
            except InputError:
                if not params:
                    raise
                batches.append([])  # values that do not go together: the trial is spent
        records = self._records([job for batch in batches for job in batch])
        trials = []
        for (contender, params), batch in zip(proposals, batches, strict=True):
            runs = [records[job.key] for job in batch]
            if not params and (errors := [run["error"] for run in runs if "error" in run]):
                raise InputError(f"{contender.config['name']} fails as it is: {errors[0]}")
            lps = [
                charged_lps(run, self._targets[run["system_hash"]], budget.max_lps) for run in runs
            ]
            score = math.exp(fmean(map(math.log, lps or [charged_lps({}, 0, budget.max_lps)])))
            trials.append(Trial(params, score, sum(n <= budget.max_lps for n in lps), len(lps)))
            contender.trials.append(trials[-1])
        return trials


def _tidy(params: dict[str, Any]) -> dict[str, Any]:
    """Three digits are as many as tuning can tell, and as a paper would print."""
    return {
        name: float(f"{value:.3g}") if isinstance(value, float) else value
        for name, value in params.items()
    }
