"""Branch and bound on our own kernel, in rounds that each prove a higher bound."""

import math
from typing import Annotated

from pydantic import Field

from tnep.operation.evaluator import Evaluator
from tnep.search.context import Search
from tnep.search.exact.shortlist import Shortlist
from tnep.search.exact.start import run_heuristic
from tnep.search.exact.thresholds import Thresholds
from tnep.search.exact.tree import Tree, master_cells
from tnep.search.needless import prunes_its_answer

PRECISION = 1e-9  # a proof holds to this share of the cost
MAX_MASTER_CELLS = 20_000_000
# A short start will do, as the rounds find cheaper plans themselves. The heuristic returns, with
# more patience each time, whenever its share of the LPs has become small.
START = {"stall": 1, "tries": 1}
STALL_GROWTH, HEURISTIC_LPS = 4, 0.03
SCREENED = 8  # with outages it gets so many times more, as most of its LPs are mere power flows


@prunes_its_answer
def exact(
    search: Search,
    *,
    warm_start: bool,
    gap: Annotated[float, Field(ge=0, lt=1)],
    plans: Annotated[int, Field(ge=1, le=1000)] = 1,
) -> None:
    if is_own_work(search.evaluator):
        _Proof(search, warm_start, gap, plans).run()
    else:
        from tnep.search.exact.milp import milp

        if plans > 1 and search.candidates:
            search.no_proof = "No alternatives are listed, as the system was left to milp."
        milp(search, warm_start=warm_start, gap=gap)


def is_own_work(evaluator: Evaluator) -> bool:
    """False where it hands over to `milp`."""
    system = evaluator.system
    suits = system.corridors.max_new.any() and evaluator.has_kernel and system.redispatch
    return bool(suits and not system.economics and master_cells(system) <= MAX_MASTER_CELLS)


class _Proof:
    def __init__(self, search: Search, warm_start: bool, gap: float, plans: int) -> None:
        self._search, self._evaluator, self._gap = search, search.evaluator, gap
        self._shortlist = Shortlist(search, plans)
        self._heuristic, self._heuristic_lps = START, 0 if warm_start else math.inf
        most = self._evaluator.circuit_cost.max(axis=0) * search.system.corridors.max_new
        self._dearest = math.fsum(most) or 1.0

    def run(self) -> None:
        search, evaluator = self._search, self._evaluator
        search.bound = floor = evaluator.cost(search.empty_plan())
        self._run_heuristic_if_due()
        tree = Tree(evaluator, min(evaluator.best_cost, self._dearest) or 1.0)
        bound = max(floor, tree.bound_root(self._within(self._shortlist.entry_cost)))
        if evaluator.history and (
            bound > evaluator.best_cost * (1 + PRECISION) or not tree.admits(evaluator.best_plan)
        ):
            search.stopped_by, search.bound = "unproved", None
            search.no_proof = "Nothing is proved: the numbers are too ill-scaled for the cuts."
        elif not self._search_in_rounds(tree, bound):
            search.stopped_by = "max_iterations"
        elif not evaluator.history:
            search.stopped_by, search.bound = "infeasible", None
        elif self._gap and evaluator.best_cost > (search.bound or 0):
            search.stopped_by = "gap"
        else:
            search.stopped_by, search.bound = "optimal", evaluator.best_cost

    def _within(self, cost: float) -> float:
        """What a plan may cost if it is to count as cheaper."""
        return min((1 - max(self._gap, PRECISION)) * cost, 2 * self._dearest)

    def _search_in_rounds(self, tree: Tree, bound: float) -> bool:
        """First for the best plan, and then for the rest of the shortlist. False if cut short."""
        search, evaluator = self._search, self._evaluator
        # Without a plan the gap says nothing, but the bound or the cheapest circuit gives a scale.
        cheapest = min(evaluator.circuit_cost[evaluator.circuit_cost > 0], default=1.0)
        gap = max(min(self._within(evaluator.best_cost) - bound, bound), cheapest)
        thresholds = Thresholds(evaluator, gap)
        while True:
            search.bound = min(bound, evaluator.best_cost, self._dearest)
            goal = self._within(self._shortlist.best_cost)
            goal = goal if bound < goal else self._within(self._shortlist.entry_cost)
            if bound >= goal:
                return True
            thresholds.begin_round(bound, goal)
            if (reached := self._round(tree, thresholds)) is None:
                return False
            thresholds.end_round()
            bound = max(bound, reached)

    def _round(self, tree: Tree, thresholds: Thresholds) -> float | None:
        """Returns the cost up to which the shortlist now lacks no plan, or None at the limit."""
        search, shortlist, ceiling = self._search, self._shortlist, math.inf
        tree.restart()
        while True:
            threshold = thresholds.current(tree.searched)
            ceiling = min(ceiling, threshold, self._within(shortlist.entry_cost))
            if tree.is_searched or shortlist.entry_cost == 0:
                return ceiling
            if search.stop.reason(search.iteration, 0):
                return None
            search.iteration += 1
            if (plan := tree.visit(ceiling)) is not None:
                shortlist.offer(plan)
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
                self._shortlist.offer(evaluator.best_plan)
