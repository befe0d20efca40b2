"""One node of the tree, which is bounded, narrowed by probes, and then split in two.

One child has no more units of a candidate in service, and the other has at least one more. Only
circuits in service obey the voltage law, so a whole number in the relaxation is branched on too.
"""

import math

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import NONE, EvaluatorState, IntMatrix, Limits, Struct, inline, jit
from tnep.search.exact import node_bounds
from tnep.search.exact.cuts import CutSettings, Separator, add_cuts
from tnep.search.exact.master_lp import Master, copy_basis, drop_slack_rows, refresh
from tnep.search.exact.node_bounds import NodeBounds, RelaxationResult, copy_bounds
from tnep.search.exact.stage_bound import StageBound, bound_by_stages

CLOSED, NARROWED, SPLIT = range(3)
TINY = 1e-9  # as a share of a unit or of a cost
MIN_RISE = 0.02  # as a share of the gap; it lets one child count if the other adds nothing
REMEMBERED_PROBES = 8
DONE, UNUSED = -2.0, -1.0  # special values of a priority


class Children(Struct):
    down: NodeBounds
    up: NodeBounds


class Node(Struct):
    bounds: NodeBounds
    relaxation: RelaxationResult
    cost: Floats
    candidates: Ints
    limits: Limits
    more_can_be_cheaper: bool  # true if a stage weighs more than the one before it
    # The relaxation
    has_stage_bound: bool  # otherwise the master LP bounds it
    stage_bound: StageBound
    master: Master
    separator: Separator
    first_row: int  # the first of the master's rows that this node has added
    node_settings: CutSettings
    probe_settings: CutSettings
    idle_probes: int  # after so many probes without a better split, the best is taken
    # What `explore` found
    has_plan: bool
    plan: IntMatrix
    children: Children
    # The mean rises of the lower bound in each variable's probes
    down_rise: Floats
    up_rise: Floats
    tried: Ints
    # Work space
    priority: Floats
    parent: NodeBounds
    probed: Children


@jit
def explore(state: EvaluatorState, node: Node, cutoff: float) -> int:
    """Close, narrow or split a node. It is only NARROWED if it has a plan to hand in."""
    node.has_plan, node.first_row, outcome = False, node.master.row_count, NARROWED
    if not node.has_stage_bound:
        refresh(node.master)
    while outcome == NARROWED and not node.has_plan:
        bound = relax(state, node, cutoff, NONE)
        if bound > cutoff:
            return CLOSED
        node.has_plan = _lower_plan_is_feasible(state, node, bound)
        if node.has_plan and not node.more_can_be_cheaper:
            return CLOSED
        outcome = _probe(state, node, bound, cutoff)
    return outcome


@jit
def relax(state: EvaluatorState, node: Node, cutoff: float, changed: int) -> float:
    """Bound the node and narrow it. A probe names the last stage that it has `changed`."""
    master = node.master
    if not node_bounds.propagate(node.bounds, node.limits, node.candidates):
        return math.inf
    if node.has_stage_bound:
        bound = bound_by_stages(state, node.stage_bound, cutoff, changed)
    elif changed == NONE:
        bound = add_cuts(state, node.separator, node.node_settings, cutoff, node.first_row)
        if bound <= cutoff:
            drop_slack_rows(master, node.first_row)
            copy_basis(master.basis, master.saved)
    else:
        rows = master.row_count
        bound = add_cuts(state, node.separator, node.probe_settings, cutoff, rows)
        master.row_count = rows
        copy_basis(master.saved, master.basis)
    if bound <= cutoff:
        node_bounds.fix_by_reduced_cost(node.bounds, node.relaxation.reduced_cost, cutoff - bound)
    return bound


@jit
def _lower_plan_is_feasible(state: EvaluatorState, node: Node, bound: float) -> bool:
    """Put the plan at the lower bounds into `node.plan`, and check it unless it is ruled out."""
    lower, candidates, plan = node.bounds.lower, node.candidates, node.plan
    cost = size = 0.0
    for variable in range(len(lower)):
        cost += node.cost[variable] * lower[variable]
        size += abs(node.cost[variable]) * lower[variable]
    if bound > cost + TINY * size:
        return False
    for variable in range(len(lower)):
        stage, item = divmod(variable, len(candidates))
        before = lower[variable - len(candidates)] if stage else 0.0
        plan[stage, candidates[item]] = int(lower[variable] - before)
    if not api.within_limits(node.limits, plan):
        return False
    stage = 0
    while stage < len(plan) and api.failing_condition(state, plan, stage) == NONE:
        stage += 1
    return stage == len(plan)


@jit
def _probe(state: EvaluatorState, node: Node, bound: float, cutoff: float) -> int:
    """Try both children of one variable after another, until one of them is closed."""
    bounds, probed, gap = node.bounds, node.probed, cutoff - bound + TINY * TINY
    last_stage, idle, best = len(node.plan) - 1, 0, -1.0
    _rank_variables(node, gap)
    while idle < node.idle_probes:
        variable = _next_variable(node, best < 0.0)
        if variable == NONE:
            break
        copy_bounds(bounds, node.parent)
        bounds.upper[variable] = bounds.lower[variable]
        down = relax(state, node, cutoff, variable // len(node.candidates))
        copy_bounds(bounds, probed.down)
        copy_bounds(node.parent, bounds)
        bounds.lower[variable] += 1
        if down > cutoff:
            node.down_rise[variable] = max(node.down_rise[variable], gap)
            node.tried[variable] += 1
            return NARROWED
        up = relax(state, node, cutoff, last_stage)
        copy_bounds(bounds, probed.up)
        down_rise, up_rise = max(down - bound, 0.0), min(max(up - bound, 0.0), gap)
        _remember(node, variable, down_rise, up_rise)
        if up > cutoff:
            copy_bounds(probed.down, bounds)
            return NARROWED
        node_bounds.enclose(probed.down, probed.up, bounds)
        idle += 1
        if _score(down_rise, up_rise, gap) > best:
            best, idle = _score(down_rise, up_rise, gap), 0
            copy_bounds(probed.down, node.children.down)
            copy_bounds(probed.up, node.children.up)
    return SPLIT if best >= 0.0 else CLOSED


@inline
def _rank_variables(node: Node, gap: float) -> None:
    """Rank first the variables that the relaxation uses: the untried, then by earlier rises."""
    for variable in range(len(node.priority)):
        if node.relaxation.value[variable] <= node.bounds.lower[variable] + TINY:
            node.priority[variable] = UNUSED
        elif node.tried[variable]:
            node.priority[variable] = _score(node.down_rise[variable], node.up_rise[variable], gap)
        else:
            node.priority[variable] = math.inf


@inline
def _next_variable(node: Node, even_unused: bool) -> int:
    priority, lower, upper = node.priority, node.bounds.lower, node.bounds.upper
    chosen, best = NONE, DONE if even_unused else UNUSED
    for variable in range(len(priority)):
        if priority[variable] > best and lower[variable] < upper[variable]:
            chosen, best = variable, priority[variable]
    if chosen != NONE:
        priority[chosen] = DONE
    return chosen


@inline
def _score(down_rise: float, up_rise: float, gap: float) -> float:
    """Return the product of the shares of the gap that the two children close."""
    return (min(down_rise / gap, 1.0) + MIN_RISE) * (min(up_rise / gap, 1.0) + MIN_RISE)


@inline
def _remember(node: Node, variable: int, down_rise: float, up_rise: float) -> None:
    node.tried[variable] += 1
    weight = 1 / min(node.tried[variable], REMEMBERED_PROBES)
    node.down_rise[variable] += weight * (down_rise - node.down_rise[variable])
    node.up_rise[variable] += weight * (up_rise - node.up_rise[variable])
