"""Random plans, selection, recombination and mutation (paper, 2.1 and 4.8 to 4.10)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation.compiled import jit
from tnep.operation.network import Network
from tnep.search.context import Search


def random_plan(search: Search, density: float) -> Ints:
    """Each allowed circuit, up to three a corridor, is built with chance `density`."""
    stages = search.system.stages
    spare = np.minimum(stages.max_new - stages.min_new, 3)
    plan: Ints = stages.min_new + search.rng.binomial(spare, density / len(stages))
    _keep_totals(search.evaluator.network, plan)
    return plan


def tournament(search: Search, scores: Sequence[Any], size: int, excluded: int = -1) -> int:
    """The lowest-scoring of `size` members drawn with replacement, never `excluded`."""
    draw, winner = search.random.random, -1
    count = len(scores) - (excluded >= 0)
    for _ in range(size):
        member = int(draw() * count)
        member += 0 <= excluded <= member
        if winner < 0 or scores[member] < scores[winner]:
            winner = member
    return winner


def distinct_parents(search: Search, scores: Sequence[Any], size: int) -> tuple[int, int]:
    first = tournament(search, scores, size)
    return first, tournament(search, scores, size, first) if len(scores) > 1 else first


def proportional(search: Search, scores: Floats, scaling: float, count: int) -> list[int]:
    """Whole shares first, the remainders by roulette, after linear scaling.

    The best member expects `scaling` offspring and an average one expects one.
    """
    advantage = scores.mean() - scores
    if not advantage.max() > 0:
        return list(search.rng.integers(len(scores), size=count))
    fitness = np.maximum(0, 1 + (scaling - 1) * advantage / advantage.max())
    remainder, whole = np.modf(count * fitness / fitness.sum())
    chosen = np.repeat(np.arange(len(scores)), whole.astype(int))
    if len(chosen) < count:
        wheel = remainder / remainder.sum()
        chosen = np.r_[chosen, search.rng.choice(len(scores), count - len(chosen), p=wheel)]
    return list(search.rng.permutation(chosen))


def recombine(search: Search, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """One-point recombination, with a point of its own for each stage."""
    children = first.copy(), second.copy()
    for stage in range(len(first)):
        point = 1 + int(search.random.random() * (first.shape[1] - 1))
        children[0][stage, point:] = second[stage, point:]
        children[1][stage, point:] = first[stage, point:]
    if len(first) > 1:
        for child in children:
            _keep_totals(search.evaluator.network, child)
    return children


def one_offspring(search: Search, first: Ints, second: Ints) -> Ints:
    return recombine(search, first, second)[search.random.random() < 0.5]


def mutate(search: Search, plan: Ints, rate: float = 1.0) -> None:
    """In each stage, with chance `rate`, add or remove one circuit."""
    draw = search.random.random
    for stage in range(len(plan)):
        if draw() < rate:
            _change_one(search.evaluator.network, plan, stage, 1 if draw() < 0.5 else -1, draw())


@jit
def _change_one(network: Network, plan: Ints, stage: int, change: int, share: float) -> None:
    """Apply `change` to the corridor `share` of the way through those that allow it."""
    allowed, count = network.room, 0  # `room` is free between LPs
    stage_min, stage_max, max_new = network.stage_min, network.stage_max, network.max_new
    for corridor in range(plan.shape[1]):
        total = change
        for other in range(len(plan)):
            total += plan[other, corridor]
        circuits = plan[stage, corridor] + change
        if stage_min[stage, corridor] <= circuits <= stage_max[stage, corridor]:
            allowed[count] = corridor
            count += total <= max_new[corridor]
    if count:
        plan[stage, allowed[int(share * count)]] += change


@jit
def _keep_totals(network: Network, plan: Ints) -> None:
    """Drop the latest circuits of any corridor that has more than equation 17 allows."""
    stage_min, max_new = network.stage_min, network.max_new
    for corridor in range(plan.shape[1]):
        excess = -max_new[corridor]
        for stage in range(len(plan)):
            excess += plan[stage, corridor]
        for stage in range(len(plan) - 1, -1, -1):
            if excess > 0:
                dropped = min(excess, plan[stage, corridor] - stage_min[stage, corridor])
                plan[stage, corridor] -= dropped
                excess -= dropped
