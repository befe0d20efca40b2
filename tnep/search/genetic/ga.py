"""The traditional genetic algorithm (paper, 2.1). An iteration is a generation."""

from typing import Annotated, Literal, cast

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.search import sampling
from tnep.search.context import Search
from tnep.search.genetic import operators
from tnep.search.genetic.population import population_size
from tnep.search.parameters import PopulationSize, Share, TournamentSize


def ga(
    search: Search,
    *,
    population: PopulationSize,
    selection: Literal["tournament", "proportional"],
    tournament: TournamentSize,
    scaling: Annotated[float, Field(gt=1, le=100)],
    recombination_rate: Share,
    mutation_rate: Share,
    elite: NonNegativeInt,
    density: Share,
    penalty: PositiveFloat,
) -> None:
    system, evaluator = search.system, search.evaluator
    size = population_size(system, population)
    per_mw = evaluator.cost_per_mw[search.candidates]
    penalty_per_mw = penalty * (float(per_mw.mean()) if per_mw.any() else 1.0)
    if system.blocks:  # otherwise the fuel that shedding saves could outweigh the penalty
        penalty_per_mw += float(np.abs(system.blocks.price).max() * system.hour_weight.sum())

    def score(plan: np.ndarray) -> float:
        shed_mw = min(evaluator.unfitness(plan), 100 * system.throughput_mw)
        return evaluator.cost(plan) + penalty_per_mw * shed_mw

    plans = [sampling.random_plan(search, density) for _ in range(size)]
    scores = [score(plan) for plan in plans]
    for _ in search.iterations():
        count = size + size % 2
        if selection == "tournament":
            parents = [sampling.tournament(search, scores, tournament) for _ in range(count)]
        else:
            parents = operators.proportional(search, np.array(scores), scaling, count)
        children: list[np.ndarray] = []
        for first, second in zip(parents[::2], parents[1::2], strict=True):
            if search.random.random() < recombination_rate:
                children += operators.recombine(search, plans[first], plans[second])
            else:
                children += [plans[first].copy(), plans[second].copy()]
        del children[size - elite :]
        for child in children:
            operators.mutate(search, child, mutation_rate)
        best = np.argsort(scores, kind="stable")[:elite]
        plans = [plans[member] for member in best] + children
        scores = [scores[member] for member in best] + [score(child) for child in children]


def _check_parameters(system: System, params: dict[str, object]) -> None:
    size = population_size(system, cast(int | None, params["population"]))
    if cast(int, params["elite"]) >= size:
        raise InputError(f"algo.elite={params['elite']} must be less than the population, {size}")


ga.check_parameters = _check_parameters  # type: ignore[attr-defined]
