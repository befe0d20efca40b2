"""Takes over from another plan the regions in which it builds for less."""

import math

from tnep.model.result import raised
from tnep.model.system import Ints
from tnep.operation.face import SUM_ROUND_OFF
from tnep.search.plus.descent import Descent, Found
from tnep.search.plus.niches import Member
from tnep.search.plus.regions import changed, differing_regions

# The share of its corridors that a rebuild keeps. Anything from 0.3 to 0.6 does as well.
KEPT = 0.5
# Rebuilds may fail in a row once for each this many built corridors. On fewer, a descent will do.
CORRIDORS_A_FAILURE = 20

Tried = set[tuple[int, ...]]


def graft(descent: Descent, plan: Ints, cost: float, donor: Ints, tried: Tried) -> Found:
    """The largest saving first. Up to all of it may go into a repair."""
    evaluator, hops = descent.search.evaluator, descent.search.random.randrange(2)
    saving = ((plan - donor) * evaluator.circuit_cost).sum(axis=0)
    regions = differing_regions(descent.regions, plan, donor, hops)
    for saved, region in sorted(((saving[one].sum(), one) for one in regions), reverse=True):
        swap = (*region, *plan[:, region].flat, *donor[:, region].flat)
        if saved <= 0 or swap in tried:
            continue
        tried.add(swap)
        child = plan.copy()
        child[:, region] = donor[:, region]
        child_cost = evaluator.cost(child) if descent.build(child, 0.0, saved) else math.inf
        if child_cost < raised(cost, -SUM_ROUND_OFF):
            plan, cost = child, child_cost
    return plan, cost


def recombine(descent: Descent, parent: Member, donor: Ints) -> Found | None:
    """Both are local optima, so only a gain is searched on from."""
    plan, cost = graft(descent, parent.plan, parent.cost, donor, set())
    if cost == parent.cost:
        return None
    cost = descent.finish(plan)
    return descent.run(plan, cost, changed(plan, parent.plan), cost)


def rebuild(descent: Descent, plan: Ints) -> Ints:
    """Build half of a feasible plan anew, and graft what came out cheaper, while that pays.

    That tries every region in a dozen LPs, where a descent takes as many for each corridor.
    """
    search, failures = descent.search, 0
    cost, tried = search.evaluator.investment(plan), Tried()
    while failures < descent.built(plan).sum() // CORRIDORS_A_FAILURE:
        donor, is_kept = search.empty_plan(), search.rng.random(plan.shape[1]) < KEPT
        donor[:, is_kept], before = plan[:, is_kept], cost
        if descent.build(donor, 0.0, is_hasty=True):
            plan, cost = graft(descent, plan, cost, donor, tried)
        failures = 0 if cost < before else failures + 1
    return plan
