"""How far demand can grow before the plan fails, and what other demands would cost."""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from tnep.model.system import Ints, System
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import first_failure
from tnep.report.plan import words
from tnep.search.side_search import search_near, try_to_prove

STEP = 0.001
MOST_STEPS = 4096  # about five times the demand
LEVELS = (-0.1, 0.1, 0.2)


def headroom_table(system: System, plan: Ints, seconds: float | None) -> pd.DataFrame:
    """Shedding at a price counts as failing here. A row that takes too long is left out."""
    system, rows = replace(system, economics=None), []
    for grows, with_generation in (("demand alone", False), ("demand and generation", True)):
        with contextlib.suppress(Halted):
            rows.append([grows, *_headroom(system, plan, with_generation, seconds)])
    return pd.DataFrame(rows, columns=["what_grows", "fails_by", "growth"])


def _headroom(
    system: System, plan: Ints, with_generation: bool, seconds: float | None
) -> tuple[str, float]:
    """By bisection, which takes a plan that fails at one level to fail at every higher one."""
    deadline = time.perf_counter() + (math.inf if seconds is None else seconds / 2)

    def failure(steps: int) -> str:
        grown = system.scaled(1 + steps * STEP, 1 + steps * STEP * with_generation)
        evaluator = Evaluator(grown, max_seconds=deadline - time.perf_counter())
        evaluator.poll()
        if not (found := first_failure(evaluator, plan)):
            return ""
        stage, operation = found
        data, scenario = grown.scenarios, operation.condition[0]
        is_short = not grown.allows((data.demand_mw[scenario] - data.gen_max_mw[scenario]).sum())
        buses = words.shortened([str(bus) for bus in operation.shed_by_bus], 4)
        cause = f"shedding at bus {buses}" if buses else "minimum generation"
        cause = "too little generation" if is_short else cause
        when = f"stage {system.stages.labels[stage]}, " * (len(plan) > 1)
        return f"{cause}: {when}{words.condition_text(system, operation)}"

    if cause := failure(0):
        return cause, np.nan
    holds, fails = 0, 16
    while not (cause := failure(fails)):
        if fails >= MOST_STEPS:
            return "nothing, as far as was tried", fails * STEP
        holds, fails = fails, 4 * fails
    while fails - holds > 1:
        if found := failure(middle := (holds + fails) // 2):
            fails, cause = middle, found
        else:
            holds = middle
    return cause, holds * STEP


def demand_levels_table(system: System, start: Ints, seconds: float) -> pd.DataFrame:
    """Generation changes with the demand. Each level has a short search from the plan `start`."""
    rows, share = [], seconds / len(LEVELS) / 2
    for growth in LEVELS:
        grown = system.scaled(1 + growth, 1 + growth)
        found = try_to_prove(grown, share)
        if not found.is_proved:
            found = min(search_near(grown, start, share), found, key=lambda own: own.cost)
        if found.cost < math.inf:
            status = "proved" if found.is_proved else "best found"
            rows.append([growth, status, int(found.plan.sum()), found.cost])
        else:
            rows.append([growth, "no plan exists" if found.is_proved else "none found", None, None])
    return pd.DataFrame(rows, columns=["demand", "status", "circuits", "cost"])
