"""Regional crossover: a plan takes over the regions in which another plan builds for less."""

import math

from tnep.model.arrays import Ints
from tnep.model.result import raised
from tnep.operation.compiled_api import SUM_ROUND_OFF
from tnep.search.plus.local_search import CostedPlan, LocalSearch
from tnep.search.plus.population import Member
from tnep.search.plus.regions import changed, differing_regions

# A rebuild keeps this share of the options. Anything from 0.3 to 0.6 works as well.
KEPT = 0.5
# One rebuild in a row may fail for each this many built options. Smaller plans are not rebuilt.
OPTIONS_PER_FAILURE = 20

Tried = set[tuple[int, ...]]


def take_regions(
    local: LocalSearch, plan: Ints, cost: float, other: Ints, tried: Tried
) -> CostedPlan:
    """Take the regions of `other`, largest saving first. A repair may use up that saving."""
    evaluator, hops = local.search.evaluator, local.search.random.randrange(2)
    saving = ((plan - other) * evaluator.option_cost).sum(axis=0)
    regions = differing_regions(local.regions, plan, other, hops)
    for saved, region in sorted(((saving[each].sum(), each) for each in regions), reverse=True):
        swap = (*region, *plan[:, region].flat, *other[:, region].flat)
        if saved <= 0 or swap in tried:
            continue
        tried.add(swap)
        child = plan.copy()
        child[:, region] = other[:, region]
        child_cost = evaluator.cost(child) if local.build(child, 0.0, saved) else math.inf
        if child_cost < raised(cost, -SUM_ROUND_OFF):
            plan, cost = child, child_cost
    return plan, cost


def recombine(local: LocalSearch, parent: Member, other: Ints) -> CostedPlan | None:
    """Cross two local optima, and search on from the child only if it is cheaper."""
    plan, cost = take_regions(local, parent.plan, parent.cost, other, set())
    if cost == parent.cost:
        return None
    cost = local.optimise(plan)
    return local.run(plan, cost, changed(plan, parent.plan), cost)


def rebuild(local: LocalSearch, plan: Ints) -> Ints:
    """Build half of a feasible plan anew and keep the cheaper regions, for as long as that saves.

    This tries every region in a dozen LPs, where a local search takes as many for each option.
    """
    search, failures = local.search, 0
    cost, tried = search.evaluator.investment(plan), Tried()
    while failures < local.built(plan).sum() // OPTIONS_PER_FAILURE:
        other, is_kept = search.empty_plan(), search.rng.random(plan.shape[1]) < KEPT
        other[:, is_kept], before = plan[:, is_kept], cost
        if local.build(other, 0.0, is_coarse=True):
            plan, cost = take_regions(local, plan, cost, other, tried)
        failures = 0 if cost < before else failures + 1
    return plan
