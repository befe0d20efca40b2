"""The enhanced genetic algorithm, as published (paper, 3 and 4.4 to 4.12)."""

from math import isfinite

from pydantic import PositiveInt

from tnep.search.context import Search
from tnep.search.genetic.operators import mutate, one_offspring
from tnep.search.genetic.population import Population, population_size
from tnep.search.parameters import Noise, PopulationSize, Share, TournamentSize
from tnep.search.sampling import distinct_parents

# A small system may have fewer distant plans than the population has places.
TRIES_PER_MEMBER = 5


def ega(
    search: Search,
    *,
    population: PopulationSize,
    tournament: TournamentSize,
    mutation_rate: Share,
    min_distance: PositiveInt,
    noise: Noise,
) -> None:
    size = population_size(search.system, population)
    members = search.population = Population(search.system, size, min_distance)
    for attempt in range(TRIES_PER_MEMBER * size):
        plan = search.empty_plan()
        if isfinite(cost := search.improve(plan, noise if attempt else 0.0)):
            members.offer(plan, cost)
        if len(members) == size:
            break
    if not members:
        return

    for _ in search.iterations():
        first, second = distinct_parents(search, members.ranks, tournament)
        child = one_offspring(search, members.plans[first], members.plans[second])
        mutate(search, child, mutation_rate)
        if isfinite(cost := search.improve(child, noise)):
            members.offer(child, cost)
