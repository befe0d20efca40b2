"""One node of the tree: its box is bounded, narrowed by probes, and then split in two.

The children are "no more circuits here" and "one more stands here". Only circuits that stand obey
the voltage law, so a whole number in the relaxation is branched on too.
"""

import math

from tnep.model.system import Floats, Ints
from tnep.operation import face
from tnep.operation.face import NONE, Core, IntMatrix, Limits, Record, inline, jit
from tnep.search.exact.box import Answer, Box, copy_box, enclose, fix_by_reduced_cost, propagate
from tnep.search.exact.chain import Chain, chain_bound
from tnep.search.exact.cuts import Effort, Separator, add_cuts
from tnep.search.exact.master import Master, copy_basis, drop_slack_rows, refresh

CLOSED, NARROWED, SPLIT = range(3)
SOME = 1e-9  # of a circuit, or of a cost
LEAST_GAIN = 0.02  # of the gap, for a child that gains nothing, so that the other still counts
REMEMBERED_PROBES = 8
DONE, UNUSED = -2.0, -1.0  # in place of a merit


class Children(Record):
    down: Box
    up: Box


class Node(Record):
    box: Box
    answer: Answer
    cost: Floats
    candidates: Ints
    limits: Limits
    more_can_be_cheaper: bool  # if a stage weighs more than the one before it
    # The relaxation
    has_chain: bool  # or else a master
    chain: Chain
    master: Master
    separator: Separator
    first_row: int  # of the master's rows that this node has added
    node_effort: Effort
    probe_effort: Effort
    idle_probes: int  # that find no better split, before the best so far is taken
    # What `explore` found
    has_plan: bool
    plan: IntMatrix
    children: Children
    # By variable: the mean gains of its probes
    down_gain: Floats
    up_gain: Floats
    tried: Ints
    # Work space
    merit: Floats
    parent: Box
    probed: Children


@jit
def explore(core: Core, node: Node, ceiling: float) -> int:
    """Plans above `ceiling` do not matter. A node is only NARROWED if it has a plan to hand in."""
    node.has_plan, node.first_row, outcome = False, node.master.row_count, NARROWED
    if not node.has_chain:
        refresh(node.master)
    while outcome == NARROWED and not node.has_plan:
        bound = relax(core, node, ceiling, NONE)
        if bound > ceiling:
            return CLOSED
        node.has_plan = _least_is_feasible(core, node, bound)
        if node.has_plan and not node.more_can_be_cheaper:
            return CLOSED
        outcome = _probe(core, node, bound, ceiling)
    return outcome


@jit
def relax(core: Core, node: Node, ceiling: float, changed: int) -> float:
    """Bound the box, and narrow it. A probe names the last stage that it has `changed`."""
    master = node.master
    if not propagate(node.box, node.limits, node.candidates):
        return math.inf
    if node.has_chain:
        bound = chain_bound(core, node.chain, ceiling, changed)
    elif changed == NONE:
        bound = add_cuts(core, master, node.separator, node.node_effort, ceiling, node.first_row)
        if bound <= ceiling:
            drop_slack_rows(master, node.first_row)
            copy_basis(master.basis, master.saved)
    else:
        rows = master.row_count
        bound = add_cuts(core, master, node.separator, node.probe_effort, ceiling, rows)
        master.row_count = rows
        copy_basis(master.saved, master.basis)
    if bound <= ceiling:
        fix_by_reduced_cost(node.box, node.answer.reduced_cost, ceiling - bound)
    return bound


@jit
def _least_is_feasible(core: Core, node: Node, bound: float) -> bool:
    """Put the box's least plan into `node.plan`, and judge it unless the bound rules it out."""
    lower, candidates, plan = node.box.lower, node.candidates, node.plan
    cost = size = 0.0
    for variable in range(len(lower)):
        cost += node.cost[variable] * lower[variable]
        size += abs(node.cost[variable]) * lower[variable]
    if bound > cost + SOME * size:
        return False
    for variable in range(len(lower)):
        stage, item = divmod(variable, len(candidates))
        before = lower[variable - len(candidates)] if stage else 0.0
        plan[stage, candidates[item]] = int(lower[variable] - before)
    if not face.within_limits(node.limits, plan):
        return False
    stage = 0
    while stage < len(plan) and face.failing_condition(core, plan, stage) == NONE:
        stage += 1
    return stage == len(plan)


@jit
def _probe(core: Core, node: Node, bound: float, ceiling: float) -> int:
    """Try both children of one variable after another, until one of them is closed."""
    box, probed, gap = node.box, node.probed, ceiling - bound + SOME * SOME
    last_stage, idle, best = len(node.plan) - 1, 0, -1.0
    _rank_variables(node, gap)
    while idle < node.idle_probes:
        variable = _next_variable(node, best < 0.0)
        if variable == NONE:
            break
        copy_box(box, node.parent)
        box.upper[variable] = box.lower[variable]
        down = relax(core, node, ceiling, variable // len(node.candidates))
        copy_box(box, probed.down)
        copy_box(node.parent, box)
        box.lower[variable] += 1
        if down > ceiling:
            node.down_gain[variable] = max(node.down_gain[variable], gap)
            node.tried[variable] += 1
            return NARROWED
        up = relax(core, node, ceiling, last_stage)
        copy_box(box, probed.up)
        down_gain, up_gain = max(down - bound, 0.0), min(max(up - bound, 0.0), gap)
        _remember(node, variable, down_gain, up_gain)
        if up > ceiling:
            copy_box(probed.down, box)
            return NARROWED
        enclose(probed.down, probed.up, box)
        idle += 1
        if _score(down_gain, up_gain, gap) > best:
            best, idle = _score(down_gain, up_gain, gap), 0
            copy_box(probed.down, node.children.down)
            copy_box(probed.up, node.children.up)
    return SPLIT if best >= 0.0 else CLOSED


@inline
def _rank_variables(node: Node, gap: float) -> None:
    """Those that the solution builds on come first: the untried, then by their earlier gains."""
    for variable in range(len(node.merit)):
        if node.answer.value[variable] <= node.box.lower[variable] + SOME:
            node.merit[variable] = UNUSED
        elif node.tried[variable]:
            node.merit[variable] = _score(node.down_gain[variable], node.up_gain[variable], gap)
        else:
            node.merit[variable] = math.inf


@inline
def _next_variable(node: Node, even_unused: bool) -> int:
    merit, lower, upper = node.merit, node.box.lower, node.box.upper
    chosen, best = NONE, DONE if even_unused else UNUSED
    for variable in range(len(merit)):
        if merit[variable] > best and lower[variable] < upper[variable]:
            chosen, best = variable, merit[variable]
    if chosen != NONE:
        merit[chosen] = DONE
    return chosen


@inline
def _score(down_gain: float, up_gain: float, gap: float) -> float:
    """The product of the shares of the gap that the children close."""
    return (min(down_gain / gap, 1.0) + LEAST_GAIN) * (min(up_gain / gap, 1.0) + LEAST_GAIN)


@inline
def _remember(node: Node, variable: int, down_gain: float, up_gain: float) -> None:
    node.tried[variable] += 1
    weight = 1 / min(node.tried[variable], REMEMBERED_PROBES)
    node.down_gain[variable] += weight * (down_gain - node.down_gain[variable])
    node.up_gain[variable] += weight * (up_gain - node.up_gain[variable])
