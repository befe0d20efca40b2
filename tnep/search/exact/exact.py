"""Branch and cut on our own kernel, in rounds that each prove a higher bound."""

import math
from typing import Annotated

from pydantic import Field

from tnep.search.context import Search
from tnep.search.exact.start import run_heuristic
from tnep.search.exact.tree import Tree, master_shape

PRECISION = 1e-9  # a proof holds to this share of the cost
START_STALL = 12  # a short start will do, as the rounds find cheaper plans themselves
MAX_MASTER_CELLS = 20_000_000
FIRST_STEP = 0.12  # of the root's gap
# Each round is to take this many times the LPs of the last; its step changes only so far for that.
GROWTH, SHORTER, LONGER = 4.0, 0.5, 1.5


def exact(search: Search, *, warm_start: bool, gap: Annotated[float, Field(ge=0, lt=1)]) -> None:
    evaluator = search.evaluator
    if not _suits(search):
        from tnep.search.exact.milp import milp

        return milp(search, warm_start=warm_start, gap=gap)
    search.bound = evaluator.cost(search.empty_plan())
    if warm_start:
        run_heuristic(search, stall=START_STALL)
    dearest = math.fsum(evaluator.circuit_cost.max(axis=0) * search.system.corridors.max_new)
    share = 1 - max(gap, PRECISION)

    def ceiling() -> float:
        """The cost that a plan must stay within to matter."""
        return min(share * evaluator.best_cost, 2 * dearest or 1.0)

    tree = Tree(evaluator, min(evaluator.best_cost, dearest) or 1.0)
    bound = max(search.bound, tree.cut_root(ceiling()))
    if evaluator.history and not tree.admits(evaluator.best_plan):
        search.stopped_by, search.bound = "unproved", None
        search.no_proof = "Nothing is proved: the numbers are too ill-scaled for the cuts."
        return None
    # Without a plan the gap says nothing, but the bound or the cheapest circuit gives a scale.
    cheapest = min(evaluator.circuit_cost[evaluator.circuit_cost > 0], default=1.0)
    step, work = FIRST_STEP * min(ceiling() - bound, max(bound, cheapest)), 0
    while bound < ceiling():
        search.bound, before = bound, evaluator.lp_solves
        bound = bound + step if bound < bound + step < ceiling() - step / 2 else ceiling()
        for _ in tree.search(bound, share):
            if search.stop.reason(search.iteration, 0):
                search.stopped_by = "max_iterations"
                return None
            search.iteration += 1
            evaluator.poll()
        last, work = work, evaluator.lp_solves - before + 1
        if last:  # aim at GROWTH, as if the work rose exponentially with the threshold
            step *= min(max(math.log(GROWTH) / math.log(max(work / last, 1.01)), SHORTER), LONGER)
    if not evaluator.history:
        search.stopped_by, search.bound = "infeasible", None
    elif gap and evaluator.best_cost > search.bound:
        search.stopped_by, search.bound = "gap", max(search.bound, ceiling())
    else:
        search.stopped_by, search.bound = "optimal", evaluator.best_cost
    return None


def _suits(search: Search) -> bool:
    """Without candidates there is no tree, and a dense master has its limits."""
    rows, variables = master_shape(search.system)
    return 0 < rows * variables <= MAX_MASTER_CELLS and search.evaluator.has_kernel
