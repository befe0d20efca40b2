"""The tree of nodes, searched depth first, so that its memory is that of one path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tnep.model.system import Floats, Ints, System
from tnep.operation.evaluator import Evaluator
from tnep.operation.face import NONE, set_prices
from tnep.search.exact.cuts import new_separator
from tnep.search.exact.master import FEASIBILITY, new_master, put_row, refresh
from tnep.search.exact.node import add_cuts, explore, new_node, propagate

CUT_ROWS = 3000
# Flows on further circuits cost this share of their usual price, and so far less than shedding.
PRICE_SHARE = 1e-3


class _State(NamedTuple):
    lower: Floats
    upper: Floats
    row_count: int
    held: Ints
    basic: Ints


def master_shape(system: System) -> tuple[int, int]:
    """Its most rows, and its variables."""
    candidates, stages = int(np.count_nonzero(system.corridors.max_new)), len(system.stages)
    return CUT_ROWS + 2 * candidates * (stages - 1), candidates * stages


class Tree:
    """A variable is the new circuits that stand on a candidate in a stage. Costs are in `unit`s."""

    def __init__(self, evaluator: Evaluator, unit: float) -> None:
        system = evaluator.system
        self._evaluator, self._unit = evaluator, unit
        self._candidates = np.flatnonzero(system.corridors.max_new)
        # Standing in a stage costs what building then costs more than building in the next.
        cost = -np.diff(evaluator.circuit_cost[:, self._candidates], axis=0, append=0)
        self._master = new_master(cost.ravel() / unit, master_shape(system)[0])
        separator = new_separator(system, self._candidates)
        self._node = new_node(system, self._master, separator, evaluator.limits)
        self._limit_stages(system)
        propagate(self._node)
        refresh(self._master)
        self._root = self._state()
        evaluator.call(set_prices, PRICE_SHARE * evaluator.price)

    def _limit_stages(self, system: System) -> None:
        master, stages = self._master, system.stages
        fewest, most = stages.min_new[:, self._candidates], stages.max_new[:, self._candidates]
        in_all = system.corridors.max_new[self._candidates]
        master.lower[:] = fewest.cumsum(axis=0).ravel()
        master.upper[:] = np.minimum(most.cumsum(axis=0), in_all).ravel()
        for earlier, item in np.ndindex(len(stages) - 1, len(in_all)):
            built = np.zeros(fewest.shape)
            built[earlier : earlier + 2, item] = -1, 1
            rows = [(built, fewest[earlier + 1, item])]
            rows += [(-built, -most[earlier + 1, item])] * bool(
                most[earlier + 1, item] < in_all[item]
            )
            for row, need in rows:
                put_row(master, master.row_count, row.ravel(), float(need))
                master.row_count += 1

    def cut_root(self, ceiling: float) -> float:
        """Find the rows that hold for every plan, and return their bound."""
        first_row = self._master.row_count
        bound = self._evaluator.call(add_cuts, self._node, ceiling / self._unit, first_row, True)
        self._root = self._state()
        return self._unit * bound

    def admits(self, plan: Ints) -> bool:
        """Whether a plan keeps the root's rows, as every feasible one must."""
        standing, rows = plan.cumsum(axis=0)[:, self._candidates].ravel(), self._root.row_count
        given = (self._master.by_row[:rows] * standing).sum(axis=1)
        return bool((given >= self._master.need[:rows] - FEASIBILITY).all())

    def search(self, threshold: float, share: float) -> Iterator[None]:
        """Find every plan within `threshold` and `share` of the best. Yields before each node."""
        master, basis, node, stack = self._master, self._master.basis, self._node, [self._root]
        while stack:
            yield
            master.lower[:], master.upper[:], master.row_count, held, basic = stack.pop()
            basis.size, basis.held[: len(held)], basis.basic[: len(held)] = len(held), held, basic
            ceiling, found_cost = min(threshold, share * self._evaluator.best_cost), node.found_cost
            self._evaluator.call(explore, node, ceiling / self._unit)
            if node.found_cost < found_cost:
                stack.append(self._state())
            elif node.variable != NONE:
                down, up = self._state(), self._state()
                down.upper[node.variable], up.lower[node.variable] = node.value - 1, node.value
                stack += (down, up) if node.up_first else (up, down)
            if self._evaluator.best_cost == 0:
                return

    def _state(self) -> _State:
        master, basis = self._master, self._master.basis
        held, basic = basis.held[: basis.size].copy(), basis.basic[: basis.size].copy()
        return _State(master.lower.copy(), master.upper.copy(), master.row_count, held, basic)
