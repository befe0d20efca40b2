"""The next cheapest plans."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.report.plan import words
from tnep.report.plan.findings import Findings
from tnep.search.needless import builds_on
from tnep.search.side_search import Found, search_near, try_to_prove

LISTED = 4
CORRIDORS_TRIED = 12  # the dearest ones
PROOF_SHARE = 0.4  # of the time


class Alternatives(NamedTuple):
    plans: list[tuple[float, Ints]]  # with their costs, cheapest first
    is_complete: bool  # no plan from which no circuit can be removed is missing among them


class Rivals(NamedTuple):
    """All the plans that the search for alternatives has found."""

    plans: list[tuple[float, Ints]]
    is_complete: bool
    ran_out: bool  # of time

    def other_than(self, plan: Ints, findings: Findings) -> Alternatives:
        """With the best plan, and without those that merely add circuits to it."""
        plans, best = self.plans, findings.best
        if best:
            plans = [(best.cost, best.plan)] + [
                (cost, own)
                for cost, own in plans
                if self.is_complete or not builds_on(own, best.plan)
            ]
        distinct = {own.tobytes(): (cost, own) for cost, own in plans}
        distinct.pop(plan.tobytes(), None)
        cheapest = sorted(distinct.values(), key=lambda pair: pair[0])[:LISTED]
        return Alternatives(cheapest, self.is_complete)


def find_alternatives(findings: Findings, start: Ints, deadline: Deadline) -> Rivals:
    """The cheapest plans or, failing a proof, those that do with less of a corridor of `start`."""
    system, best = findings.system, findings.best
    if findings.has_no_plan:
        return Rivals([], is_complete=True, ran_out=False)
    proof = try_to_prove(system, deadline.share(PROOF_SHARE), LISTED + 1)
    found = [proof, *proof.alternatives, *([Found(best.cost, best.plan)] if best else [])]
    if not proof.is_proved:
        spent = ((start - system.stages.min_new) * system.circuit_cost).sum(axis=0)
        can_go = np.flatnonzero((start > system.stages.min_new).any(axis=0))
        corridors = can_go[np.argsort(-spent[can_go], kind="stable")][:CORRIDORS_TRIED]
        for place, corridor in enumerate(corridors):
            fewer = _with_at_most(system, corridor, start[:, corridor].sum() - 1)
            share = 1 / min(len(corridors) - place, LISTED)
            found.append(search_near(fewer, start, deadline.share(share)))
    findings.offer(min(found, key=lambda own: own.cost), "the search for alternatives")
    findings.add_proof(proof)
    plans = [(own.cost, own.plan) for own in found if own.cost < np.inf]
    return Rivals(plans, proof.is_proved, any(own.ran_out for own in found))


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
