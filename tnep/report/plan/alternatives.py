"""The next cheapest plans."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tnep.model.system import Ints, System
from tnep.operation.evaluator import Evaluator
from tnep.report.plan import words
from tnep.search.side_search import search_near, try_to_prove

LISTED = 4
CORRIDORS_TRIED = 12  # the dearest ones
PROOF_SHARE = 0.4  # of the time


class Alternatives(NamedTuple):
    plans: list[tuple[float, Ints]]  # with their costs, cheapest first
    is_complete: bool  # no plan from which no circuit can be removed is missing among them


def find_alternatives(system: System, plan: Ints, best: Ints, seconds: float) -> Alternatives:
    """Other than `plan`. Failing a proof, those that do with less of one of `best`'s corridors."""
    deadline = time.perf_counter() + seconds
    proof = try_to_prove(system, PROOF_SHARE * seconds, LISTED + 1)
    found = [best, *[proof.plan] * bool(proof.cost < np.inf), *proof.alternatives]
    if not proof.is_proved:
        spent = ((best - system.stages.min_new) * system.circuit_cost).sum(axis=0)
        can_go = np.flatnonzero((best > system.stages.min_new).any(axis=0))
        corridors = can_go[np.argsort(-spent[can_go], kind="stable")][:CORRIDORS_TRIED]
        for place, corridor in enumerate(corridors):
            if (left := deadline - time.perf_counter()) > 0:
                fewer = _with_at_most(system, corridor, best[:, corridor].sum() - 1)
                other = search_near(fewer, best, left / min(len(corridors) - place, LISTED))
                found += [other.plan] * bool(other.cost < np.inf)
    evaluator, distinct = Evaluator(system), {own.tobytes(): own for own in found}
    distinct.pop(plan.tobytes(), None)
    costed = [(evaluator.cost(own), own) for own in distinct.values() if evaluator.passes(own)]
    return Alternatives(sorted(costed, key=lambda pair: pair[0])[:LISTED], proof.is_proved)


def _with_at_most(system: System, corridor: int, circuits: int) -> System:
    most = np.array(system.corridors.max_new)
    most[corridor] = circuits
    stages = replace(system.stages, max_new=np.minimum(system.stages.max_new, most))
    return replace(system, corridors=replace(system.corridors, max_new=most), stages=stages)


def alternatives_table(
    system: System, plan: Ints, cost: float, others: list[tuple[float, Ints]]
) -> pd.DataFrame:
    rows = []
    for own_cost, own in others:
        adds, drops = (words.circuits_text(system, more) for more in (own - plan, plan - own))
        rows.append([adds, drops, int(own.sum()), own_cost, own_cost - cost])
    return pd.DataFrame(rows, columns=["adds", "drops", "circuits", "cost", "extra_cost"])


def common_circuits(plan: Ints, others: list[tuple[float, Ints]]) -> Ints:
    """By corridor: those that the plan and every alternative build, in whatever stage."""
    return np.array(np.min([plan.sum(axis=0), *(own.sum(axis=0) for _, own in others)], axis=0))
