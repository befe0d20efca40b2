"""The next cheapest plans."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.analysis.plan.findings import Findings, FoundBy
from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.search.auxiliary_search import Outcome, search_near, try_to_prove
from tnep.search.final_pruning import builds_on

MAX_LISTED = 4
MAX_CORRIDORS_TRIED = 12  # the costliest are tried first
PROOF_SHARE = 0.4  # of the time


class Alternatives(NamedTuple):
    plans: list[tuple[float, Ints]]  # each with its cost, cheapest first
    is_complete: bool  # it is proved that no cheaper plan without a needless circuit is missing


class AlternativeSearch(NamedTuple):
    """Every plan that the search for alternatives has found, with its cost."""

    plans: list[tuple[float, Ints]]
    is_complete: bool
    timed_out: bool

    def other_than(self, plan: Ints, findings: Findings) -> Alternatives:
        """Include the best known plan, and leave out plans that only add circuits to it."""
        plans = self.plans
        if best := findings.best:
            kept = [pair for pair in plans if self.is_complete or not builds_on(pair[1], best.plan)]
            plans = [(best.cost, best.plan), *kept]
        distinct = {other.tobytes(): (cost, other) for cost, other in plans}
        distinct.pop(plan.tobytes(), None)
        cheapest = sorted(distinct.values(), key=lambda pair: pair[0])[:MAX_LISTED]
        return Alternatives(cheapest, self.is_complete)


def search_alternatives(findings: Findings, start: Ints, deadline: Deadline) -> AlternativeSearch:
    """Prove which plans are cheapest, or else seek plans that build less on a corridor."""
    system, best = findings.system, findings.best
    if findings.is_infeasible:
        return AlternativeSearch([], is_complete=True, timed_out=False)
    proof = try_to_prove(system, deadline.share(PROOF_SHARE), MAX_LISTED + 1)
    results = [proof, *proof.alternatives, *([Outcome(best.cost, best.plan)] if best else [])]
    if not proof.is_proved:
        cost = ((start - system.stages.min_new) * system.option_cost).sum(axis=0)
        optional = np.flatnonzero((start > system.stages.min_new).any(axis=0))
        corridors = optional[np.argsort(-cost[optional], kind="stable")][:MAX_CORRIDORS_TRIED]
        for done, corridor in enumerate(corridors):
            restricted = _with_max_new(system, corridor, start[:, corridor].sum() - 1)
            share = 1 / min(len(corridors) - done, MAX_LISTED)
            results.append(search_near(restricted, start, deadline.share(share)))
    findings.offer(min(results, key=lambda result: result.cost), FoundBy.ALTERNATIVES)
    findings.add_proof(proof)
    plans = [(result.cost, result.plan) for result in results if result.cost < np.inf]
    return AlternativeSearch(plans, proof.is_proved, any(result.ran_out for result in results))


def _with_max_new(system: System, corridor: int, circuits: int) -> System:
    max_new = np.array(system.corridors.max_new)
    max_new[corridor] = circuits
    stages = replace(system.stages, max_new=np.minimum(system.stages.max_new, max_new))
    return replace(system, corridors=replace(system.corridors, max_new=max_new), stages=stages)


def common_circuits(plan: Ints, others: Alternatives) -> Ints:
    """Return the circuits on each corridor that all these plans build, in whatever stage."""
    return np.array([plan, *(other for _, other in others.plans)]).sum(axis=1).min(axis=0)
