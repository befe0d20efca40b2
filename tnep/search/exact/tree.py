"""The tree of nodes, searched depth first, so that its memory is that of one path."""

from typing import NamedTuple

import numpy as np

from tnep.model.system import Floats, Ints, System
from tnep.operation.evaluator import Evaluator
from tnep.operation.face import NONE
from tnep.search.exact.box import Answer, Box, new_box, propagate
from tnep.search.exact.chain import new_chain
from tnep.search.exact.cuts import Effort, add_cuts, new_separator
from tnep.search.exact.master import FEASIBILITY, new_master, put_row, refresh
from tnep.search.exact.node import NARROWED, SPLIT, Children, Node, explore, relax

CUT_ROWS = 3000
ROOT = {"rounds": 300, "patience": 2**62, "least_gain": 1e-4}
NODE = {"rounds": 20, "patience": 16, "least_gain": 0.01}
PROBE = {"rounds": 1, "patience": 8, "least_gain": 0.01}
IDLE_PROBES = 5


class _State(NamedTuple):
    share: float  # of the tree, if both children of a node were always alike
    lower: Floats
    upper: Floats
    row_count: int
    held: Ints
    basic: Ints


def master_cells(system: System) -> int:
    """The size of its matrix. Zero where the chain of hybrid LPs does without a master."""
    variables = int(np.count_nonzero(system.corridors.max_new)) * len(system.stages)
    return _master_rows(system) * variables


def _master_rows(system: System) -> int:
    stages = system.stages
    has_one_condition = len(system.scenarios) == len(stages) and not system.corrective_outages
    if has_one_condition and (np.diff(stages.weight) <= 0).all():
        return 0
    return CUT_ROWS + 2 * int(np.count_nonzero(system.corridors.max_new)) * (len(stages) - 1)


def _new_node(evaluator: Evaluator, unit: float) -> Node:
    system, rows = evaluator.system, _master_rows(evaluator.system)
    candidates = np.flatnonzero(system.corridors.max_new)
    # Standing in a stage costs what building then costs more than building in the next.
    cost = -np.diff(evaluator.circuit_cost[:, candidates], axis=0, append=0).ravel() / unit
    count = len(cost)
    box, answer = new_box(count), Answer(value=np.zeros(count), reduced_cost=np.zeros(count))
    box.lower[:] = system.stages.min_new[:, candidates].cumsum(axis=0).ravel()
    most = np.minimum(system.stages.max_new.cumsum(axis=0), system.corridors.max_new)
    box.upper[:] = most[:, candidates].ravel()
    propagate(box, evaluator.limits, candidates)
    return Node(
        box=box,
        answer=answer,
        cost=cost,
        candidates=candidates,
        limits=evaluator.limits,
        more_can_be_cheaper=bool((cost < 0).any()),
        has_chain=not rows,
        chain=evaluator.call(new_chain, box, answer, cost, candidates),
        master=new_master(box, answer, cost, rows),
        separator=evaluator.call(new_separator, system, candidates, evaluator.price),
        node_effort=Effort(**NODE),
        probe_effort=Effort(**PROBE),
        idle_probes=IDLE_PROBES,
        plan=np.zeros_like(system.stages.min_new),
        children=Children(down=new_box(count), up=new_box(count)),
        probed=Children(down=new_box(count), up=new_box(count)),
        parent=new_box(count),
        tried=np.zeros(count, np.int64),
        **{name: np.zeros(count) for name in ("down_gain", "up_gain", "merit")},
    )


class Tree:
    """Its nodes count costs in `unit`s, so that their tolerances suit any currency."""

    def __init__(self, evaluator: Evaluator, unit: float) -> None:
        self._evaluator, self._unit = evaluator, unit
        self._node = _new_node(evaluator, unit)
        self._master = self._node.master
        if not self._node.has_chain:
            self._limit_stages(evaluator.system)
        self._root = self._state(self._node.box)
        self.restart()

    def _limit_stages(self, system: System) -> None:
        master, stages, candidates = self._master, system.stages, self._node.candidates
        fewest, most = stages.min_new[:, candidates], stages.max_new[:, candidates]
        in_all = system.corridors.max_new[candidates]
        for earlier, item in np.ndindex(len(stages) - 1, len(in_all)):
            self._evaluator.poll()
            built = np.zeros(fewest.shape)
            built[earlier : earlier + 2, item] = -1, 1
            rows = [(built, fewest[earlier + 1, item])]
            if most[earlier + 1, item] < in_all[item]:
                rows.append((-built, -most[earlier + 1, item]))
            for row, need in rows:
                put_row(master, master.row_count, row.ravel(), float(need))
                master.row_count += 1

    def bound_root(self, ceiling: float) -> float:
        """A bound on every plan. A master keeps the rows that give it, for all nodes."""
        node, master, call = self._node, self._master, self._evaluator.call
        if node.has_chain:
            return self._unit * call(relax, node, np.inf, NONE)
        refresh(master)
        effort, first_row = Effort(**ROOT), master.row_count
        bound = call(add_cuts, master, node.separator, effort, ceiling / self._unit, first_row)
        self._root = self._state(node.box)
        return self._unit * bound

    def admits(self, plan: Ints) -> bool:
        """Whether a plan keeps the root's rows, as every feasible one must."""
        standing, rows = plan.cumsum(axis=0)[:, self._node.candidates].ravel(), self._root.row_count
        given = (self._master.by_row[:rows] * standing).sum(axis=1)
        return bool((given >= self._master.need[:rows] - FEASIBILITY).all())

    def restart(self) -> None:
        self._stack, self.searched = [self._root], 0.0

    @property
    def is_searched(self) -> bool:
        return not self._stack

    def visit(self, ceiling: float) -> Ints | None:
        """The next node, and the feasible plan that it finds, if any.

        In the end, each feasible plan within all the ceilings is found, or builds on one that is.
        """
        node, master, basis = self._node, self._master, self._master.basis
        share, node.box.lower[:], node.box.upper[:], master.row_count, held, basic = (
            self._stack.pop()
        )
        basis.size, basis.held[: len(held)], basis.basic[: len(held)] = len(held), held, basic
        outcome = self._evaluator.call(explore, node, ceiling / self._unit)
        if outcome == NARROWED:
            self._stack.append(self._state(node.box, share))
        elif outcome == SPLIT:
            self._stack += (
                self._state(box, share / 2) for box in (node.children.down, node.children.up)
            )
        else:
            self.searched += share
        return node.plan.copy() if node.has_plan else None

    def _state(self, box: Box, share: float = 1.0) -> _State:
        basis, rows = self._master.basis, self._master.row_count
        held, basic = basis.held[: basis.size].copy(), basis.basic[: basis.size].copy()
        return _State(share, box.lower.copy(), box.upper.copy(), rows, held, basic)
