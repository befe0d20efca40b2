"""Random plans and tournaments (paper, 2.1 and 4.8), for all the families of algorithms."""

from collections.abc import Sequence

import numpy as np

from tnep.model.arrays import Ints
from tnep.search.context import Search
from tnep.search.moves import keep_totals


def random_plan(search: Search, density: float | None) -> Ints:
    """Draw a plan that builds each allowed unit, up to three per option, with chance `density`.

    Without a density, each entry of the plan is uniform between its limits.
    """
    options = search.system.decisions.options
    if density is None:
        plan: Ints = search.rng.integers(options.stage_min, options.stage_max + 1)
    else:
        addable = np.minimum(options.stage_max - options.stage_min, 3)
        plan = options.stage_min + search.rng.binomial(addable, density / len(addable))
    keep_totals(search.evaluator.limits, plan)
    return plan


def tournament(search: Search, scores: Sequence[float], size: int, excluded: int = -1) -> int:
    """Return the lowest-scoring of `size` members drawn with replacement, never `excluded`."""
    draw, winner = search.random.random, -1
    count = len(scores) - (excluded >= 0)
    for _ in range(size):
        member = int(draw() * count)
        member += 0 <= excluded <= member
        if winner < 0 or scores[member] < scores[winner]:
            winner = member
    return winner


def distinct_parents(search: Search, scores: Sequence[float], size: int) -> tuple[int, int]:
    first = tournament(search, scores, size)
    return first, tournament(search, scores, size, first) if len(scores) > 1 else first
