"""Asks the hybrid LP about each topology once, and keeps the answer for the rest of the run.

This is a second cache beside that of verdicts, as an answer here has no fixed size.
"""

import math
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation.evaluator import Evaluator
from tnep.operation.hybrid import advise

MAX_ANSWERS = 30_000
MAX_LISTED = 1_000_000  # corridors in all answers together
LEAST_RELIEF = 0.03
# Above this tolerance, plans that use it are common enough to make the tolerant LP the fewer.
LARGE_TOLERANCE_MW = 0.01


class Advice(NamedTuple):
    """On an infeasible stage. With no proposal, no circuit can help."""

    proposal: dict[int, float]  # the LP's fractional circuits, by corridor
    relief: dict[int, float]  # the share of the shortage that one real circuit would remove


class Advisor:
    def __init__(self, evaluator: Evaluator, remember: bool) -> None:
        self._evaluator = evaluator
        self._remember = remember
        self._answers: dict[bytes, Advice | None] = {}
        self._listed = 0
        self._relief = np.zeros(len(evaluator.price))
        self._tolerant = evaluator.system.tolerance_mw > LARGE_TOLERANCE_MW

    def recall(self, plan: Ints, stage: int) -> tuple[bool, Advice | None]:
        """Whether this topology has been solved, and if so the advice; None if it is feasible."""
        key = self._key(plan, stage)
        if key not in self._answers:
            return False, None
        self._evaluator.core.counts.cache_hits += 1
        return True, self._answers[key]

    def solve(self, plan: Ints, stage: int, price: Floats) -> Advice | None:
        evaluator, relief = self._evaluator, self._relief
        shortage = evaluator.call(advise, plan, stage, price, self._tolerant, relief)
        advice = None if shortage == 0 else Advice({}, {})
        if 0 < shortage < math.inf:
            flow = evaluator.core.problem.candidate_flow
            used, helpful = flow.nonzero()[0], (relief > LEAST_RELIEF).nonzero()[0]
            fractions = flow[used] / evaluator.capacity_mw[used]
            advice = Advice(
                dict(zip(used.tolist(), fractions.tolist(), strict=True)),
                dict(zip(helpful.tolist(), relief[helpful].tolist(), strict=True)),
            )
            self._listed += len(used) + len(helpful)
        if len(self._answers) >= MAX_ANSWERS or self._listed > MAX_LISTED:
            self._answers, self._listed = {}, 0
        if self._remember:
            self._answers[self._key(plan, stage)] = advice
        return advice

    @staticmethod
    def _key(plan: Ints, stage: int) -> bytes:
        standing = plan[: stage + 1].sum(axis=0) if stage else plan[0]
        return blake2b(standing.astype(np.int16).data, digest_size=16, salt=bytes([stage])).digest()
