"""How far demand can grow before the plan fails, and what other demands would cost."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import Failure, first_failure, operation_of
from tnep.report.plan import words
from tnep.report.plan.findings import Findings
from tnep.search.side_search import Found, cheapest_of, search_near, try_to_prove

STEP = 0.001
MOST_STEPS = 4096  # about five times the demand
LEVELS = (-0.1, 0.1, 0.2)
GROWTHS = {"demand alone": False, "demand and generation": True}


def headroom_table(system: System, plan: Ints, deadline: Deadline) -> pd.DataFrame:
    """Shedding at a price counts as failing here. A row that takes too long is left out."""
    system, rows = replace(system, economics=None), []
    with contextlib.suppress(Halted):
        for grows, with_generation in GROWTHS.items():
            rows.append([grows, *_headroom(system, plan, with_generation, deadline)])
    return pd.DataFrame(rows, columns=["what_grows", "fails_by", "growth"])


def _headroom(
    system: System, plan: Ints, with_generation: bool, deadline: Deadline
) -> tuple[str, float]:
    """By bisection, which takes a plan that fails at one level to fail at every higher one."""

    def failure(steps: int) -> tuple[Evaluator, Failure] | None:
        grown = system.scaled(1 + steps * STEP, 1 + steps * STEP * with_generation)
        found = first_failure(evaluator := deadline.evaluator(grown), plan)
        return found and (evaluator, found)

    if least := failure(0):
        return _cause(plan, *least), np.nan
    holds, fails = 0, 16
    while not (least := failure(fails)):
        if fails >= MOST_STEPS:
            return "nothing, as far as was tried", fails * STEP
        holds, fails = fails, 4 * fails
    while fails - holds > 1:
        if found := failure(middle := (holds + fails) // 2):
            fails, least = middle, found
        else:
            holds = middle
    return _cause(plan, *least), holds * STEP


def _cause(plan: Ints, evaluator: Evaluator, found: Failure) -> str:
    system, operation = evaluator.system, operation_of(evaluator, plan, found)
    data, scenario = system.scenarios, operation.condition[0]
    is_short = not system.allows((data.demand_mw[scenario] - data.gen_max_mw[scenario]).sum())
    buses = words.shortened([str(bus) for bus in operation.shed_by_bus], 4)
    cause = f"shedding at bus {buses}" if buses else "minimum generation"
    cause = "too little generation" if is_short else cause
    when = f"stage {system.stages.labels[found.stage]}, " * (len(plan) > 1)
    return f"{cause}: {when}{words.condition_text(system, operation)}"


def search_levels(findings: Findings, start: Ints, deadline: Deadline) -> list[Found]:
    """Generation changes with the demand. Each level has a short search from the plan `start`."""
    system, levels = findings.system, []
    grown = [system.scaled(1 + growth, 1 + growth) for growth in LEVELS]
    for place, own in enumerate(grown):
        share = deadline.share(1 / (len(grown) - place + 0.5))
        found = proof = try_to_prove(own, share.share(0.5))
        if not proof.is_proved:
            near = search_near(own, start, share)
            found = near if near.cost <= proof.cost else proof
            found = found._replace(ran_out=proof.ran_out or near.ran_out)
        levels.append(found)

    # A plan that was made for one demand may be the best that is known for another.
    plans = [found.plan for found in levels if found.cost < math.inf]
    if not findings.is_settled:
        found = cheapest_of(system, plans, findings.cost, deadline)
        findings.offer(found, "the search at another demand")
    for place, (own, found) in enumerate(zip(grown, levels, strict=True)):
        if not found.is_proved:
            other = cheapest_of(own, [start, *plans], found.cost, deadline)
            if other.cost < found.cost:
                levels[place] = found._replace(cost=other.cost, plan=other.plan)
    return levels


def demand_levels_table(levels: list[Found]) -> pd.DataFrame:
    rows = []
    for growth, found in zip(LEVELS, levels, strict=True):
        if found.cost < math.inf:
            status = "best found" + " before time ran out" * found.ran_out
            status = "proved" if found.is_proved else status
            rows.append([growth, status, int(found.plan.sum()), found.cost])
        else:
            status = "none found" + (" before time ran out" if found.ran_out else ", not proved")
            rows.append([growth, "no plan exists" if found.is_proved else status, None, None])
    return pd.DataFrame(rows, columns=["demand", "status", "circuits", "cost"])
