"""Proportional selection, recombination and mutation (paper, 2.1, 4.9 and 4.10)."""

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation.compiled_api import IntMatrix, Limits, inline, jit
from tnep.search.context import Search
from tnep.search.moves import keep_totals


def proportional(search: Search, scores: Floats, scaling: float, count: int) -> list[int]:
    """Select by linearly scaled fitness: whole shares first, and the remainders by roulette.

    The best member expects `scaling` offspring, and an average member expects one.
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
    """Return the two children of a one-point recombination, with a point for each stage."""
    children = first.copy(), second.copy()
    for stage in range(len(first)):
        point = 1 + int(search.random.random() * (first.shape[1] - 1))
        children[0][stage, point:] = second[stage, point:]
        children[1][stage, point:] = first[stage, point:]
    if len(first) > 1:
        for child in children:
            keep_totals(search.evaluator.limits, child)
    return children


def one_offspring(search: Search, first: Ints, second: Ints) -> Ints:
    return recombine(search, first, second)[search.random.random() < 0.5]


def mutate(search: Search, plan: Ints, rate: float = 1.0) -> None:
    """In each stage, with chance `rate`, add or remove one circuit."""
    draw = search.random.random
    for stage in range(len(plan)):
        if draw() < rate:
            _change_one(search.evaluator.limits, plan, stage, 1 if draw() < 0.5 else -1, draw())


@jit
def _change_one(limits: Limits, plan: IntMatrix, stage: int, change: int, share: float) -> None:
    """Apply `change` to the option that lies `share` of the way through those that allow it."""
    count = 0
    for option in range(plan.shape[1]):
        count += _allows(limits, plan, stage, option, change)
    to_skip = int(share * count)
    for option in range(plan.shape[1]):
        to_skip -= _allows(limits, plan, stage, option, change)
        if to_skip < 0:
            plan[stage, option] += change
            return


@inline
def _allows(limits: Limits, plan: IntMatrix, stage: int, option: int, change: int) -> bool:
    units, total = plan[stage, option] + change, change
    for other in range(len(plan)):
        total += plan[other, option]
    in_stage = limits.stage_min[stage, option] <= units <= limits.stage_max[stage, option]
    return bool(in_stage and total <= limits.max_new[option])
