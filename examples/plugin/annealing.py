import math

from pydantic import PositiveFloat

import tnep


def anneal(search: tnep.Search, *, temperature: PositiveFloat) -> None:
    """Drop a corridor's new circuits, repair, and sometimes accept a costlier plan."""
    plan = search.empty_plan()
    cost = search.improve(plan)
    for _ in search.iterations():
        neighbour = plan.copy()
        built = plan.any(axis=0).nonzero()[0]
        if len(built):
            corridor = search.rng.choice(built)
            neighbour[:, corridor] = search.empty_plan()[:, corridor]
        new_cost = search.improve(neighbour, noise=1.0)
        if new_cost < cost * (1 - temperature * math.log(1 - search.rng.random())):
            plan, cost = neighbour, new_cost
