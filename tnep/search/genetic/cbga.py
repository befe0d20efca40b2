"""The Chu-Beasley genetic algorithm (paper, 2.2), with the same local improvement as `ega`."""

from math import isfinite

from tnep.search.context import Search
from tnep.search.genetic.operators import mutate, one_offspring
from tnep.search.genetic.population import Population, population_size
from tnep.search.parameters import Noise, PopulationSize, Share, TournamentSize
from tnep.search.sampling import distinct_parents, random_plan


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
