"""The kinds of offspring that a member of `ega_plus` has."""

import math

import numpy as np

from tnep.search.plus.descent import Descent, Found, changed
from tnep.search.plus.niches import Member
from tnep.search.plus.regions import recombine, ruin_around


def detour(descent: Descent, parent: Member, ruin: float) -> Found | None:
    """Do without a corridor for a whole descent, however dear the first way around it is.

    Dear corridors are the likelier: the moves of a descent seldom afford the way around those.
    """
    search, child = descent.search, parent.plan.copy()
    built = descent.built(child).nonzero()[0]
    costs = search.evaluator.circuit_cost[0, built].tolist()
    weights = [cost * math.sqrt(cost) for cost in costs] if any(costs) else None
    corridor = search.random.choices(built.tolist(), weights)[0]
    ruin_around(descent.regions, child, corridor, ruin)
    with descent.barring(corridor, len(child)):
        if not descent.repair(child):
            return None
        cost = descent.finish(child)
        return descent.run(child, cost, changed(child, parent.plan), parent.cost)


def cross(descent: Descent, parent: Member, mate: Member) -> Found | None:
    """Take one region from `mate`. Both are local optima, so only a gain is searched on from."""
    random, different = descent.search.random, changed(parent.plan, mate.plan).nonzero()[0]
    start, hops = random.choice(different.tolist()), random.randrange(2)
    child = recombine(descent.regions, parent.plan, mate.plan, start, hops)
    if np.array_equal(child, mate.plan) or not descent.build(child, 0.0):
        return None
    if (cost := descent.finish(child)) >= parent.cost:
        return child, cost
    return descent.run(child, cost, changed(child, parent.plan), parent.cost)


def polish(descent: Descent, parent: Member) -> Found:
    """One more try on every corridor."""
    plan, cost = parent.plan, parent.cost
    return descent.run(plan, cost, descent.built(plan), cost, min(descent.tries, 1))
