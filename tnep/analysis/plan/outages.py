"""What each outage does to the planned network."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from tnep.analysis.plan.before_after import most_congested
from tnep.model.arrays import Ints
from tnep.model.contingency import Contingency
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation
from tnep.operation.evaluator import Halted
from tnep.operation.what_if import outages_by_severity

MAX_SCENARIOS = 4  # a stage with more scenarios is examined in only a few of them


class OutageEffect(NamedTuple):
    scenario: int
    contingency: Contingency
    splits_network: bool
    most_loaded: int | None  # the corridor with the highest loading before any redispatch
    initial_loading: float  # that loading; NaN if the network splits or a generator is out
    loading: float  # the highest loading after redispatch
    shed_mw: float


class OutageEffects(NamedTuple):
    effects: list[OutageEffect]  # each outage in the worst scenario of each stage, worst first
    is_complete: bool  # false if time ran out


def critical_scenarios(
    system: System, plan: Ints, evaluation: Evaluation, deadline: Deadline
) -> list[int]:
    """Return all of a stage's scenarios, or its worst, peak and most congested if it has many."""
    chosen = set[int]()
    for stage, worst in enumerate(evaluation.worst):
        scenarios = np.flatnonzero(system.scenarios.stage == stage).tolist()
        peak = scenarios[system.scenarios.demand_mw[scenarios].sum(axis=1).argmax()]
        chosen.update(
            scenarios if len(scenarios) <= MAX_SCENARIOS else (worst.scenario_index, peak)
        )
    if system.economics and len(chosen) < len(system.scenarios):
        evaluator = deadline.evaluator(system)
        chosen.update(most_congested(evaluator, plan, stage) for stage in range(len(plan)))
    return sorted(chosen)


def examine_outages(
    system: System, plan: Ints, scenarios: list[int], deadline: Deadline
) -> OutageEffects:
    effects, finished = [], 0
    for done, scenario in enumerate(scenarios):
        share = deadline.share(1 / (len(scenarios) - done))
        with contextlib.suppress(Halted):
            for result in outages_by_severity(system, plan, scenario, share):
                lost, after = result.contingency, result.redispatched
                splits = math.isinf(result.loading)
                initial = math.nan if splits else result.loading
                final = (after.loading.max(initial=0), after.shed_mw) if after else (initial, 0.0)
                effects.append(OutageEffect(scenario, lost, splits, result.line, initial, *final))
            finished += 1
    effects.sort(key=lambda e: (e.shed_mw, np.fmax(e.initial_loading, -1)), reverse=True)
    worst: dict[tuple[Contingency, int], OutageEffect] = {}
    for effect in effects:
        worst.setdefault((effect.contingency, system.scenarios.stage[effect.scenario]), effect)
    return OutageEffects(list(worst.values()), finished == len(scenarios))
