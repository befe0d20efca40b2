"""The branch-and-bound tree. It is searched depth first, so it stores only one path."""

from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.model.system import System
from tnep.operation.compiled_api import NONE
from tnep.operation.evaluator import Evaluator
from tnep.search.exact.cuts import CutSettings, add_cuts, new_separator
from tnep.search.exact.master_lp import FEASIBILITY, new_master, put_row, refresh
from tnep.search.exact.node import NARROWED, SPLIT, Children, Node, explore, relax
from tnep.search.exact.node_bounds import NodeBounds, RelaxationResult, new_bounds, propagate
from tnep.search.exact.stage_bound import new_stage_bound

CUT_ROWS = 3000
ROOT = {"rounds": 300, "patience": 2**62, "min_progress": 1e-4}
NODE = {"rounds": 20, "patience": 16, "min_progress": 0.01}
PROBE = {"rounds": 1, "patience": 8, "min_progress": 0.01}
IDLE_PROBES = 5


class _OpenNode(NamedTuple):
    share: float  # of the tree, if both children of a node were always alike
    lower: Floats
    upper: Floats
    row_count: int
    active: Ints
    basic: Ints


def master_cells(system: System) -> int:
    """Return the size of the master's matrix, which is zero where the stage bound is used."""
    variables = int(np.count_nonzero(system.decisions.options.max_units)) * len(system.stages)
    return _master_rows(system) * variables


def _master_rows(system: System) -> int:
    stages, max_units = system.stages, system.decisions.options.max_units
    has_one_condition = len(system.scenarios) == len(stages) and not system.corrective_contingencies
    if has_one_condition and (np.diff(stages.weight) <= 0).all():
        return 0
    return CUT_ROWS + 2 * int(np.count_nonzero(max_units)) * (len(stages) - 1)


def _new_node(evaluator: Evaluator, unit: float) -> Node:
    system, rows = evaluator.system, _master_rows(evaluator.system)
    options = system.decisions.options
    candidates = np.flatnonzero(options.max_units)
    # Being in service in a stage costs the difference between building then and in the next stage.
    cost = -np.diff(evaluator.option_cost[:, candidates], axis=0, append=0).ravel() / unit
    count = len(cost)
    bounds = new_bounds(count)
    relaxation = RelaxationResult(value=np.zeros(count), reduced_cost=np.zeros(count))
    bounds.lower[:] = options.stage_min[:, candidates].cumsum(axis=0).ravel()
    upper = np.minimum(options.stage_max.cumsum(axis=0), options.max_units)
    bounds.upper[:] = upper[:, candidates].ravel()
    propagate(bounds, evaluator.limits, candidates)
    master = new_master(bounds, relaxation, cost, rows)
    return Node(
        bounds=bounds,
        relaxation=relaxation,
        cost=cost,
        candidates=candidates,
        limits=evaluator.limits,
        more_can_be_cheaper=bool((cost < 0).any()),
        has_stage_bound=not rows,
        stage_bound=new_stage_bound(evaluator, bounds, relaxation, cost),
        master=master,
        separator=new_separator(evaluator, master, candidates),
        node_settings=CutSettings(**NODE),
        probe_settings=CutSettings(**PROBE),
        idle_probes=IDLE_PROBES,
        plan=np.zeros_like(options.stage_min),
        children=Children(down=new_bounds(count), up=new_bounds(count)),
        probed=Children(down=new_bounds(count), up=new_bounds(count)),
        parent=new_bounds(count),
        tried=np.zeros(count, np.int64),
        **{name: np.zeros(count) for name in ("down_rise", "up_rise", "priority")},
    )


class Tree:
    """The nodes count costs in multiples of `unit`, so that their tolerances suit any currency."""

    def __init__(self, evaluator: Evaluator, unit: float) -> None:
        self._evaluator, self._unit = evaluator, unit
        self._node = _new_node(evaluator, unit)
        self._master = self._node.master
        if not self._node.has_stage_bound:
            self._limit_stages(evaluator.system)
        self._root = self._snapshot(self._node.bounds)
        self.restart()

    def _limit_stages(self, system: System) -> None:
        master, options, candidates = self._master, system.decisions.options, self._node.candidates
        stage_min, stage_max = options.stage_min[:, candidates], options.stage_max[:, candidates]
        max_units = options.max_units[candidates]
        for earlier, item in np.ndindex(len(stage_min) - 1, len(max_units)):
            self._evaluator.poll()
            built = np.zeros(stage_min.shape)
            built[earlier : earlier + 2, item] = -1, 1
            rows = [(built, stage_min[earlier + 1, item])]
            if stage_max[earlier + 1, item] < max_units[item]:
                rows.append((-built, -stage_max[earlier + 1, item]))
            for row, rhs in rows:
                put_row(master, master.row_count, row.ravel(), float(rhs))
                master.row_count += 1

    def bound_root(self, cutoff: float) -> float:
        """Return a lower bound on every plan. The master keeps its cuts for all the nodes."""
        node, master, call = self._node, self._master, self._evaluator.call
        if node.has_stage_bound:
            return self._unit * call(relax, node, np.inf, NONE)
        refresh(master)
        settings, first_row = CutSettings(**ROOT), master.row_count
        bound = call(add_cuts, node.separator, settings, cutoff / self._unit, first_row)
        self._root = self._snapshot(node.bounds)
        return self._unit * bound

    def admits(self, plan: Ints) -> bool:
        """Return whether a plan satisfies the root's cuts, as every feasible plan must."""
        in_service = plan.cumsum(axis=0)[:, self._node.candidates].ravel()
        rows = self._root.row_count
        activity = (self._master.by_row[:rows] * in_service).sum(axis=1)
        return bool((activity >= self._master.rhs[:rows] - FEASIBILITY).all())

    def restart(self) -> None:
        self._stack, self.searched = [self._root], 0.0

    @property
    def is_searched(self) -> bool:
        return not self._stack

    def visit(self, cutoff: float) -> Ints | None:
        """Explore the next node, and return the feasible plan that it finds, if any.

        In the end, each feasible plan within all the cutoffs is found, or builds on one that is.
        """
        node, master, basis = self._node, self._master, self._master.basis
        share, lower, upper, master.row_count, active, basic = self._stack.pop()
        node.bounds.lower[:], node.bounds.upper[:], basis.size = lower, upper, len(active)
        basis.active[: len(active)], basis.basic[: len(active)] = active, basic
        outcome = self._evaluator.call(explore, node, cutoff / self._unit)
        if outcome == NARROWED:
            self._stack.append(self._snapshot(node.bounds, share))
        elif outcome == SPLIT:
            children = node.children.down, node.children.up
            self._stack += (self._snapshot(child, share / 2) for child in children)
        else:
            self.searched += share
        return node.plan.copy() if node.has_plan else None

    def _snapshot(self, bounds: NodeBounds, share: float = 1.0) -> _OpenNode:
        basis, rows = self._master.basis, self._master.row_count
        active, basic = basis.active[: basis.size].copy(), basis.basic[: basis.size].copy()
        return _OpenNode(share, bounds.lower.copy(), bounds.upper.copy(), rows, active, basic)
