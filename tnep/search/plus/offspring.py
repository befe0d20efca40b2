"""The kinds of offspring that a member of `ega_plus` has."""

import numpy as np

from tnep.model.system import Floats
from tnep.search.plus.descent import Descent, Found
from tnep.search.plus.niches import Member
from tnep.search.plus.regions import changed, ruin_around

# What a member has in common with the best is tried there too, so it gets this share of the effort.
IN_COMMON = 0.25


def detour(descent: Descent, parent: Member, best: Member, ruin: float) -> Found | None:
    """Do without a corridor for a whole descent, however dear the first way around it is.

    Dear corridors are the likelier: the moves of a descent seldom afford the way around those.
    """
    search, child = descent.search, parent.plan.copy()
    built = descent.built(child).nonzero()[0]
    costs = search.evaluator.circuit_cost[0, built]
    weights = (costs * np.sqrt(costs) * _effort(parent, best)[built]).tolist()
    corridor = search.random.choices(built.tolist(), weights if any(weights) else None)[0]
    ruin_around(descent.regions, child, corridor, ruin)
    with descent.barring(corridor, len(child)):
        # The duals find a short way around, and the proposals a long one.
        is_long = search.random.random() < 0.5
        if not (descent.build(child, descent.noise) if is_long else descent.repair(child)):
            return None
        cost = descent.finish(child)
        return descent.run(child, cost, changed(child, parent.plan), parent.cost)


def polish(descent: Descent, parent: Member, best: Member) -> Found:
    """One more try on its corridors."""
    plan, cost = parent.plan, parent.cost
    on = descent.search.rng.random(plan.shape[1]) < _effort(parent, best)
    return descent.run(plan, cost, on, cost, min(descent.tries, 1))


def _effort(parent: Member, best: Member) -> Floats:
    """By corridor."""
    return np.where(changed(parent.plan, best.plan) | (parent is best), 1.0, IN_COMMON)
