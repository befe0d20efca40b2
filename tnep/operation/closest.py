"""The plan that sheds least, for a system on which no feasible one is known."""

import contextlib
import math

import numpy as np

from tnep.model.system import Ints, System
from tnep.operation.evaluator import Evaluator, Halted

MAX_LPS = 50_000
SAME_MW = 1e-5


def fullest_plan(system: System) -> Ints:
    """Every circuit that the limits allow, each as early as it may be."""
    stages = system.stages
    spare = system.corridors.max_new - stages.min_new.sum(axis=0)
    standing = np.minimum((stages.max_new - stages.min_new).cumsum(axis=0), spare)
    return stages.min_new + np.diff(standing, axis=0, prepend=0)


def closest_plan(evaluator: Evaluator, start: Ints) -> Ints:
    """A local minimum of the shedding, without needless circuits, or as far as the limits reach.

    More circuits can shed more, so the fullest plan is only one of the starts.
    """
    descent = _Descent(evaluator, start)
    with contextlib.suppress(Halted):
        descent.accepts(start)
        descent.accepts(fullest_plan(evaluator.system), needed=SAME_MW)
        before = math.inf
        while 0 < descent.shed_mw < before - SAME_MW:
            before = descent.shed_mw
            descent.remove(np.argwhere(descent.plan > evaluator.system.stages.min_new))
            descent.add()
    return descent.plan


class _Descent:
    def __init__(self, evaluator: Evaluator, plan: Ints) -> None:
        self.plan, self.shed_mw = plan, math.inf
        self._evaluator, self._system = evaluator, evaluator.system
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
        """Empty these stages and corridors at once or, where that sheds more, half by half."""
        forced, cell = self._system.stages.min_new, tuple(cells.T)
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
        for stage, corridor in np.argwhere(self.plan < self._system.stages.max_new):
            if self.plan[:, corridor].sum() < self._system.corridors.max_new[corridor]:
                self.accepts(self._changed((stage, corridor), 1), needed=SAME_MW)

    def _changed(self, cell: tuple[int, ...], circuits: int) -> Ints:
        plan = self.plan.copy()
        plan[cell] += circuits
        return plan
