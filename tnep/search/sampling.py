"""Random plans and tournaments (paper, 2.1 and 4.8), which more than one family draws."""

from collections.abc import Sequence

import numpy as np

from tnep.model.system import Ints
from tnep.search.context import Search
from tnep.search.moves import keep_totals


def random_plan(search: Search, density: float | None) -> Ints:
    """Each allowed circuit, up to three a corridor, is built with chance `density`.

    Without one, each entry of the plan is uniform between its limits.
    """
    stages = search.system.stages
    if density is None:
        plan: Ints = search.rng.integers(stages.min_new, stages.max_new + 1)
    else:
        spare = np.minimum(stages.max_new - stages.min_new, 3)
        plan = stages.min_new + search.rng.binomial(spare, density / len(stages))
    keep_totals(search.evaluator.limits, plan)
    return plan


def tournament(search: Search, scores: Sequence[float], size: int, excluded: int = -1) -> int:
    """The lowest-scoring of `size` members drawn with replacement, never `excluded`."""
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
