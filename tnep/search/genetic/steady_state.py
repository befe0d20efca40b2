"""Chu and Beasley's loop (paper, 2.2), with the paper's three modifications (3) as parameters.

`cbga` and `ega` are two settings of `start`, `improvement` and `min_distance`.
"""

import math
from typing import Literal

from pydantic import PositiveInt

from tnep.model.arrays import Ints
from tnep.search.context import Search
from tnep.search.genetic import operators
from tnep.search.genetic.population import Population, population_size
from tnep.search.parameters import Noise, PopulationSize, Share, TournamentSize
from tnep.search.sampling import distinct_parents, random_plan

# A small system may have fewer distant feasible plans than the population has members.
TRIES_PER_MEMBER = 5


def steady_state(
    search: Search,
    *,
    population: PopulationSize,
    tournament: TournamentSize,
    mutation_rate: Share,
    start: Literal["random", "repaired", "vgs"],
    density: Share | None,
    improvement: Literal["full", "repair"],
    min_distance: PositiveInt,
    noise: Noise,
) -> None:
    evaluator, size = search.evaluator, population_size(search.system, population)
    members = search.population = Population(search.system, size, min_distance)
    improve = search.improve if improvement == "full" else search.repair

    def offer_as_it_is(plan: Ints) -> None:
        members.offer(plan, evaluator.cost(plan), evaluator.unfitness(plan))

    def offer_improved(plan: Ints, noise: float) -> None:
        if (cost := improve(plan, noise)) < math.inf:
            members.offer(plan, cost)
        elif start == "random":  # the other starts keep their populations feasible
            offer_as_it_is(plan)

    for attempt in range(size if start == "random" else TRIES_PER_MEMBER * size):
        if start == "random":
            offer_as_it_is(random_plan(search, density))
        elif start == "repaired":
            offer_improved(random_plan(search, density), noise)
        else:
            offer_improved(search.empty_plan(), noise if attempt else 0.0)
        if len(members) == size:
            break
    if not members:
        return

    for _ in search.iterations():
        # Fitness alone selects; unfitness decides only who is replaced.
        first, second = distinct_parents(search, members.costs, tournament)
        child = operators.one_offspring(search, members.plans[first], members.plans[second])
        operators.mutate(search, child, mutation_rate)
        offer_improved(child, noise)
