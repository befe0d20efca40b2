"""The cheapest plans from which no unit can be removed.

A plan is dropped only for a feasible plan that has a subset of its units and costs no more. That
never assumes that more units help, so it holds for any effects.
"""

import math

from tnep.model.arrays import Ints
from tnep.search.context import Search
from tnep.search.final_pruning import builds_on


class PlanPool:
    """Keeps `search.alternatives` up to date, because the run may end at any moment."""

    def __init__(self, search: Search, size: int) -> None:
        self._search, self._size = search, size
        self._entries: list[tuple[float, Ints]] = []

    @property
    def best_cost(self) -> float:
        return self._entries[0][0] if self._entries else math.inf

    @property
    def entry_cost(self) -> float:
        """The cost that a plan must undercut to be listed."""
        return self._entries[-1][0] if len(self._entries) == self._size else math.inf

    def offer(self, plan: Ints) -> None:
        """Prune a feasible plan, and list it if it is among the cheapest."""
        evaluator, cost = self._search.evaluator, self._search.prune(plan)
        if builds_on(best := evaluator.best_plan, plan) and cost <= evaluator.investment(best):
            evaluator.keep(best := plan)
        if not any(known <= cost and builds_on(plan, other) for known, other in self._entries):
            kept = [e for e in self._entries if e[0] < cost or not builds_on(e[1], plan)]
            self._entries = sorted([*kept, (cost, plan)], key=lambda entry: entry[0])[: self._size]
        others = [other for _, other in self._entries if (other != best).any()]
        self._search.alternatives = others[: self._size - 1]
