"""The Chu-Beasley genetic algorithm (paper, 2.2), with the same local improvement as `ega`."""

from math import isfinite

from tnep.search.context import Search
from tnep.search.operators import distinct_parents, mutate, one_offspring, random_plan
from tnep.search.population import (
    Noise,
    Population,
    PopulationSize,
    Share,
    TournamentSize,
    population_size,
)


def cbga(
    search: Search,
    *,
    population: PopulationSize,
    tournament: TournamentSize,
    mutation_rate: Share,
    density: Share,
    noise: Noise,
) -> None:
    evaluator = search.evaluator
    size = population_size(search.system, population)
    members = search.population = Population(search.system, size, min_distance=1)
    for _ in range(size):
        plan = random_plan(search, density)
        members.offer(plan, evaluator.cost(plan), evaluator.unfitness(plan))

    for _ in search.iterations():
        # Fitness alone selects; unfitness decides only who is replaced.
        first, second = distinct_parents(search, [cost for _, cost in members.ranks], tournament)
        child = one_offspring(search, members.plans[first], members.plans[second])
        mutate(search, child, mutation_rate)
        if isfinite(cost := search.improve(child, noise)):
            members.offer(child, cost)
        else:
            members.offer(child, evaluator.cost(child), evaluator.unfitness(child))
