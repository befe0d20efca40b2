"""`tnep plan --fit-ac`: lower the ratings that AC flows exceed, and plan again."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from tnep.analysis.plan.ac import derating_factors, passes
from tnep.analysis.plan.schedule import check_ac_in_time
from tnep.io.load import load_configured
from tnep.model.plan import to_array
from tnep.model.result import DiagnosisKind
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.study.planning import Planner, StoredRun

MAX_ROUNDS, ROUND_SHARE = 12, 0.4  # each round gets this share of the time left
MARGIN = 0.99  # a rating is lowered a little further than needed, so that few rounds suffice
MIN_FACTOR = 0.4  # a circuit that needs a lower rating is overloaded mainly by reactive power

Obstacle = Enum("Obstacle", "TIME TIME_IN_SEARCH ROUNDS DIVERGENCE REACTIVE_POWER NO_PLAN")


class FitFailure(NamedTuple):
    obstacle: Obstacle
    corridor: int | None = None  # the corridor that reactive power overloads
    diagnosis: str | None = None  # from the run that found no plan


def fit_ac(
    planner: Planner, system: System, seconds: float, on_new_round: Callable[[float], None]
) -> tuple[System, StoredRun, FitFailure | None]:
    """Return the last system that has a plan, its best run, and why that fails the AC check.

    `on_new_round` is given the highest AC loading before each further search.
    """
    deadline, rounds = Deadline(seconds), 0
    run = planner.plan(system, ROUND_SHARE * seconds)
    while run.result.feasible:
        results = check_ac_in_time(system, to_array(system, run.result.plan), deadline)
        if results is None:
            return system, run, FitFailure(Obstacle.TIME)
        if passes(results):
            break
        if not (overloads := [overload for result in results for overload in result.overloads]):
            return system, run, FitFailure(Obstacle.DIVERGENCE)
        factors = derating_factors(system)
        for corridor, dc_loading, loading in overloads:
            if (factor := round(float(MARGIN * dc_loading / loading), 3)) < MIN_FACTOR:
                return system, run, FitFailure(Obstacle.REACTIVE_POWER, corridor)
            factors[corridor] = min(factors[corridor], factor)
        if not (left := deadline.left) or planner.sweep.interrupted:
            return system, run, FitFailure(Obstacle.TIME)
        if (rounds := rounds + 1) > MAX_ROUNDS:
            return system, run, FitFailure(Obstacle.ROUNDS)
        on_new_round(max(overload.loading for overload in overloads))
        derating = [[c + 1, float(factors[c])] for c in np.flatnonzero(factors < 1).tolist()]
        derated = load_configured(system.options | {"derating": derating})
        new_run = planner.plan(derated, ROUND_SHARE * left)
        if not (result := new_run.result).feasible:
            if planner.timed_out and result.diagnosis_kind is not DiagnosisKind.INFEASIBLE:
                return system, run, FitFailure(Obstacle.TIME_IN_SEARCH)
            return system, run, FitFailure(Obstacle.NO_PLAN, diagnosis=result.diagnosis)
        system, run = derated, new_run
    return system, run, None
