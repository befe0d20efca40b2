"""Pruning that spends few LPs.

It stands beside the paper's, in `improvement.py`, because it asks the hybrid LP, whose answer says
which circuits could stand in for one that is needed, and so skips most removals.
"""

import math
from itertools import accumulate

import numpy as np

from tnep.model.system import Ints
from tnep.operation.advisor import Advisor
from tnep.operation.evaluator import Evaluator
from tnep.operation.face import note_feasible
from tnep.search.moves import put_back

SUBSTITUTE_RELIEF = 0.1  # the share of a shortage that a circuit must remove to count as one


class GuidedPruning:
    def __init__(self, evaluator: Evaluator, advisor: Advisor, remember: bool) -> None:
        self._evaluator, self._advisor, self._remember = evaluator, advisor, remember
        # For each corridor whose removal failed, those that could have stood in for it.
        self._substitutes: dict[int, set[int]] = {}

    def run(self, plan: Ints, added: list[int] | None = None, goal: float = math.inf) -> float:
        """Remove or defer circuits of a feasible plan, dearest first. Returns its cost.

        After a move that `added` some, only those and the circuits that they could stand in for
        are tried, and only while the cost can still get below `goal`.
        """
        evaluator, forced = self._evaluator, self._evaluator.limits.stage_min
        trials = self._trials(plan, added)
        possible_saving = list(
            accumulate(price * plan[stage, corridor] for price, stage, corridor in trials)
        )
        cost = evaluator.investment(plan)
        while trials and cost - possible_saving.pop() < goal:
            _, stage, corridor = trials.pop()
            while plan[stage, corridor] > forced[stage, corridor]:
                if not self._remove_or_defer(plan, stage, corridor):
                    break
                cost = evaluator.call(note_feasible, plan)
        return cost

    def _trials(self, plan: Ints, added: list[int] | None) -> list[tuple[float, int, int]]:
        """The cost, stage and corridor of each circuit that might go, the dearest last."""
        new = set(added or ())
        # In one stage, the last circuit added is known to be needed.
        doubtful = set(added[:-1]) if added and len(plan) == 1 else new

        def might_go(corridor: int) -> bool:
            if added is None or not self._remember or corridor not in self._substitutes:
                return True
            return corridor in doubtful or not new.isdisjoint(self._substitutes[corridor])

        cost, built = self._evaluator.circuit_cost, plan > self._evaluator.limits.stage_min
        return sorted(
            (cost[stage, corridor], stage, corridor)
            for stage, corridor in np.argwhere(built).tolist()
            if might_go(corridor)
        )

    def _remove_or_defer(self, plan: Ints, stage: int, corridor: int) -> bool:
        """Take one circuit out until the first stage that needs it. True if that saves anything."""
        evaluator = self._evaluator
        plan[stage, corridor] -= 1
        for needed in range(stage, len(plan)):
            known, advice = self._advisor.recall(plan, needed)
            advice = advice if known else self._advisor.solve(plan, needed, evaluator.price)
            if advice is not None:
                helpful = (
                    other for other, share in advice.relief.items() if share > SUBSTITUTE_RELIEF
                )
                self._substitutes[corridor] = {*helpful, *advice.proposal}
                return stage != evaluator.call(
                    put_back, evaluator.limits, plan, stage, needed, corridor
                )
        return True
