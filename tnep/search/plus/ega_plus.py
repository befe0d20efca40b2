"""Our own algorithm: a small population of local optima, recombined by network region."""

from typing import Annotated

import numpy as np
from pydantic import Field

from tnep.model.system import Ints
from tnep.operation.advisor import Advisor
from tnep.search.context import Search
from tnep.search.parameters import Noise, Share
from tnep.search.plus.descent import Descent
from tnep.search.plus.niches import Niches
from tnep.search.plus.priced_descent import PricedDescent
from tnep.search.plus.pruning import GuidedPruning
from tnep.search.plus.regions import Regions
from tnep.search.plus.repair import GuidedRepair
from tnep.search.sampling import distinct_parents, random_plan

MIN_DISTANCE = 2  # corridors
TOURNAMENT = 3
DEAD_ENDS_BEFORE_RANDOM_STARTS = 3


def ega_plus(
    search: Search,
    *,
    population: Annotated[int, Field(ge=1, le=1000)],
    restart_rate: Share,
    recombination_rate: Share,
    tries: Annotated[int, Field(ge=0, le=10_000)],
    ruin: Annotated[float, Field(ge=0, lt=1)],
    noise: Noise,
    by_duals: Share,
    remember_lps: bool,
    remember_removals: bool,
) -> None:
    advisor = Advisor(search.evaluator, remember_lps)
    repair = GuidedRepair(search, advisor)
    pruning = GuidedPruning(search.evaluator, advisor, remember_removals)
    regions, draw = Regions(search), search.random.random
    descent = (PricedDescent if search.economy else Descent)(
        search, repair, pruning, regions, tries=tries, ruin=ruin, noise=noise, by_duals=by_duals
    )
    members = search.population = Niches(population, MIN_DISTANCE)

    def start_from(plan: Ints, noise: float) -> None:
        if found := descent.start(plan, noise):
            members.offer(*found)

    def recombine(first: Ints, second: Ints) -> None:
        child = regions.recombine(first, second)
        if np.array_equal(child, second):
            return
        added = repair.run(child, noise=0.0, by_duals=0.0)
        if added is not None:
            cost = descent.finish(child, [*np.nonzero(child > first)[1].tolist(), *added])
            if not members.holds(child):
                members.offer(*descent.run(child, cost, since=first))

    start_from(search.empty_plan(), 0.0)
    for iteration in search.iterations():
        if not members and iteration > DEAD_ENDS_BEFORE_RANDOM_STARTS:
            start_from(random_plan(search, draw() / 2), noise)
        elif not members or draw() < restart_rate:
            start_from(search.empty_plan(), noise)
        else:
            first, second = distinct_parents(search, members.costs, TOURNAMENT)
            if first != second and draw() < recombination_rate:
                recombine(members.plans[first], members.plans[second])
            else:
                members.offer(
                    *descent.run(members.plans[first], members.costs[first], tries=min(tries, 1))
                )
