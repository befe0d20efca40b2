"""Branch and bound on tnep's own LP kernel, in rounds that each prove a higher lower bound.

The bounds rest on feasibility cuts alone. One more unit of an option that removes a circuit
satisfies any cut, so the cuts stay valid, and become tight once branching has fixed such options.
"""

import math
from typing import Annotated

from pydantic import Field

from tnep.model.result import StopReason
from tnep.operation.evaluator import Evaluator
from tnep.search.capabilities import Capability, handles
from tnep.search.context import Search
from tnep.search.exact.heuristic import run_heuristic
from tnep.search.exact.plan_pool import PlanPool
from tnep.search.exact.thresholds import Thresholds
from tnep.search.exact.tree import Tree, master_cells
from tnep.search.final_pruning import prunes_final_plan

PRECISION = 1e-9  # a proof holds to this share of the cost
MAX_MASTER_CELLS = 20_000_000
# A short start is enough, as the rounds find cheaper plans themselves. The heuristic returns, with
# more patience each time, whenever its share of the LPs has become small.
START = {"stall": 1, "tries": 1}
STALL_GROWTH, HEURISTIC_LPS = 4, 0.03
SCREENED = 8  # multiplies that share under N-1, where most of its LPs are only power flows


@prunes_final_plan
@handles(Capability.COMPOUND_OPTIONS, Capability.REMOVALS)
def exact(
    search: Search,
    *,
    warm_start: bool,
    gap: Annotated[float, Field(ge=0, lt=1)],
    plans: Annotated[int, Field(ge=1, le=1000)] = 1,
) -> None:
    if uses_own_tree(search.evaluator):
        _Proof(search, warm_start, gap, plans).run()
    else:
        from tnep.search.exact.milp import milp

        if plans > 1 and search.candidates:
            search.no_proof = "No alternatives are listed, as the system was left to milp."
        milp(search, warm_start=warm_start, gap=gap)


def uses_own_tree(evaluator: Evaluator) -> bool:
    """Return False for a system that `exact` hands over to `milp`."""
    system = evaluator.system
    suits = evaluator.limits.max_new.any() and evaluator.has_kernel and system.redispatch
    return bool(suits and not system.economics and master_cells(system) <= MAX_MASTER_CELLS)


class _Proof:
    def __init__(self, search: Search, warm_start: bool, gap: float, plans: int) -> None:
        self._search, self._evaluator, self._gap = search, search.evaluator, gap
        self._pool = PlanPool(search, plans)
        self._heuristic, self._heuristic_lps = START, 0 if warm_start else math.inf
        max_costs = self._evaluator.option_cost.max(axis=0) * self._evaluator.limits.max_new
        self._max_cost = math.fsum(max_costs) or 1.0

    def run(self) -> None:
        search, evaluator = self._search, self._evaluator
        search.bound = floor = evaluator.cost(search.empty_plan())
        self._run_heuristic_if_due()
        tree = Tree(evaluator, min(evaluator.best_cost, self._max_cost) or 1.0)
        bound = max(floor, tree.bound_root(self._cutoff_for(self._pool.entry_cost)))
        is_too_high = bound > evaluator.best_cost * (1 + PRECISION)
        if evaluator.history and (is_too_high or not tree.admits(evaluator.best_plan)):
            search.stopped_by, search.bound = StopReason.UNPROVED, None
            search.no_proof = "Nothing is proved: the numbers are too ill-scaled for the cuts."
        elif not self._search_in_rounds(tree, bound):
            search.stopped_by = StopReason.MAX_ITERATIONS
        elif not evaluator.history:
            search.stopped_by, search.bound = StopReason.INFEASIBLE, None
        elif self._gap and evaluator.best_cost > (search.bound or 0):
            search.stopped_by = StopReason.GAP
        else:
            search.stopped_by, search.bound = StopReason.OPTIMAL, evaluator.best_cost

    def _cutoff_for(self, cost: float) -> float:
        """Return the highest cost that counts as cheaper than `cost`."""
        return min((1 - max(self._gap, PRECISION)) * cost, 2 * self._max_cost)

    def _search_in_rounds(self, tree: Tree, bound: float) -> bool:
        """Search for the best plan, then for the rest of the pool. Return False if cut short."""
        search, evaluator = self._search, self._evaluator
        # Without a plan the gap says nothing, but the bound or the cheapest unit gives a scale.
        cheapest = min(evaluator.option_cost[evaluator.option_cost > 0], default=1.0)
        gap = max(min(self._cutoff_for(evaluator.best_cost) - bound, bound), cheapest)
        thresholds = Thresholds(evaluator, gap)
        while True:
            search.bound = min(bound, evaluator.best_cost, self._max_cost)
            target = self._cutoff_for(self._pool.best_cost)
            target = target if bound < target else self._cutoff_for(self._pool.entry_cost)
            if bound >= target:
                return True
            thresholds.begin_round(bound, target)
            if (reached := self._round(tree, thresholds)) is None:
                return False
            thresholds.end_round()
            bound = max(bound, reached)

    def _round(self, tree: Tree, thresholds: Thresholds) -> float | None:
        """Return the cost up to which the pool is complete, or None at the node limit."""
        search, pool, cutoff = self._search, self._pool, math.inf
        tree.restart()
        while True:
            threshold = thresholds.current(tree.searched)
            cutoff = min(cutoff, threshold, self._cutoff_for(pool.entry_cost))
            if tree.is_searched or pool.entry_cost == 0:
                return cutoff
            if search.stop.reason(search.iteration, 0):
                return None
            search.iteration += 1
            if (plan := tree.visit(cutoff)) is not None:
                pool.offer(plan)
            self._run_heuristic_if_due()
            self._evaluator.poll()

    def _run_heuristic_if_due(self) -> None:
        search, evaluator, before = self._search, self._evaluator, self._evaluator.lp_solves
        share = HEURISTIC_LPS * (SCREENED if search.system.outages else 1)
        if self._heuristic_lps <= share * before:
            run_heuristic(search, search.random.getrandbits(63), **self._heuristic)
            self._heuristic = {"stall": STALL_GROWTH * self._heuristic["stall"]}
            self._heuristic_lps += evaluator.lp_solves - before + 1
            if evaluator.history:
                self._pool.offer(evaluator.best_plan)
