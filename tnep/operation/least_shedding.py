"""The plan that sheds least, for a system on which no feasible one is known."""

import contextlib
import math

import numpy as np

from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.evaluator import Evaluator, Halted

MAX_LPS = 50_000
SAME_MW = 1e-5


def maximal_plan(system: System) -> Ints:
    """Return the plan that builds every unit that the limits allow, each as early as it may."""
    options, forced = system.decisions.options, system.empty_plan()
    addable = options.max_units - forced.sum(axis=0)
    added = np.minimum((options.stage_max - forced).cumsum(axis=0), addable)
    return forced + np.diff(added, axis=0, prepend=0)


def least_shedding_plan(evaluator: Evaluator, start: Ints) -> Ints:
    """Return a local minimum of the load shedding with no needless unit, if the limits allow.

    Building more can shed more, so the maximal plan is only one of the starts.
    """
    search = _SheddingSearch(evaluator, start)
    with contextlib.suppress(Halted):
        search.accepts(start)
        search.accepts(maximal_plan(evaluator.system), needed=SAME_MW)
        before = math.inf
        while 0 < search.shed_mw < before - SAME_MW:
            before = search.shed_mw
            search.remove(np.argwhere(search.plan > evaluator.limits.stage_min))
            search.add()
    return search.plan


class _SheddingSearch:
    def __init__(self, evaluator: Evaluator, plan: Ints) -> None:
        self.plan, self.shed_mw = plan, math.inf
        self._evaluator, self._limits = evaluator, evaluator.limits
        self._last_lp = evaluator.lp_solves + MAX_LPS

    def accepts(self, plan: Ints, needed: float = -SAME_MW) -> bool:
        """Move to `plan` if it sheds at least `needed` MW less."""
        if self._evaluator.lp_solves > self._last_lp:
            raise Halted
        shed_mw = self._evaluator.unfitness(plan)
        if accepted := shed_mw <= self.shed_mw - needed:
            self.plan, self.shed_mw = plan, min(shed_mw, self.shed_mw)
        return accepted

    def remove(self, cells: Ints) -> None:
        """Empty these stages and options at once or, where that sheds more, half by half."""
        forced, cell = self._limits.stage_min, tuple(cells.T)
        emptied = self.plan.copy()
        emptied[cell] = forced[cell]
        if not len(cells) or self.accepts(emptied):
            return
        if len(cells) > 1:
            self.remove(cells[: len(cells) // 2])
            self.remove(cells[len(cells) // 2 :])
            return
        while self.plan[cell] > forced[cell] + 1 and self.accepts(self._changed(cell, -1)):
            pass

    def add(self) -> None:
        for stage, option in np.argwhere(self.plan < self._limits.stage_max):
            if self.plan[:, option].sum() < self._limits.max_new[option]:
                self.accepts(self._changed((stage, option), 1), needed=SAME_MW)

    def _changed(self, cell: tuple[int, ...], units: int) -> Ints:
        plan = self.plan.copy()
        plan[cell] += units
        return plan
