"""The ways in which a member of `ega_plus` has offspring."""

import numpy as np

from tnep.model.arrays import Floats
from tnep.search.plus.local_search import CostedPlan, LocalSearch
from tnep.search.plus.population import Member
from tnep.search.plus.regions import changed, ruin_around

# The options that a member shares with the best member get this share of the effort.
IN_COMMON = 0.25


def detour(local: LocalSearch, parent: Member, best: Member, ruin: float) -> CostedPlan | None:
    """Run a local search with one option forbidden, however expensive the first way around is.

    Expensive options are drawn more often, as ordinary moves can seldom afford to avoid them.
    """
    search, child = local.search, parent.plan.copy()
    built = local.built(child).nonzero()[0]
    costs = search.evaluator.option_cost[0, built]
    weights = (costs * np.sqrt(costs) * _effort(parent, best)[built]).tolist()
    option = search.random.choices(built.tolist(), weights if any(weights) else None)[0]
    ruin_around(local.regions, child, option, ruin)
    with local.forbidding(option, len(child)):
        # The duals find a short way around, and the fractional units a long one.
        is_long = search.random.random() < 0.5
        if not (local.build(child, local.noise) if is_long else local.repair(child)):
            return None
        cost = local.optimise(child)
        return local.run(child, cost, changed(child, parent.plan), parent.cost)


def polish(local: LocalSearch, parent: Member, best: Member) -> CostedPlan:
    """Try one more move on each of a member's options."""
    plan, cost = parent.plan, parent.cost
    on = local.search.rng.random(plan.shape[1]) < _effort(parent, best)
    return local.run(plan, cost, on, cost, min(local.tries, 1))


def _effort(parent: Member, best: Member) -> Floats:
    """Return the share of the effort that each option gets."""
    return np.where(changed(parent.plan, best.plan) | (parent is best), 1.0, IN_COMMON)
