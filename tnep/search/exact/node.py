"""One node of the tree: a least and a most circuits for each candidate and stage."""

import math

import numpy as np

from tnep.model.system import Floats, Ints, System
from tnep.operation import face
from tnep.operation.face import NONE, Core, IntMatrix, Limits, Record, inline, jit
from tnep.search.exact.cuts import WHOLE, Separator, separate
from tnep.search.exact.master import Master, copy_basis, drop_slack_rows, refresh, solve

MOST_PIVOTS, PROBE_PIVOTS = 2000, 10
# Rounds of cuts end after this many in a row that close less than a share of the node's gap.
SLOW_ROUNDS, NODE_GAIN, ROOT_GAIN = 3, 0.01, 1e-4
NODE_ROUNDS, ROOT_ROUNDS = 20, 300
PATIENCE = 8  # conditions that give no cut, before a node asks no more; the root asks all
SPARE_ROWS = 200
IDLE_PROBES = 6  # that find no better variable, before the best so far is taken
LEAST_SCORE = 0.02  # for a child that gains nothing, so that the other child still counts
REMEMBERED_PROBES = 8
DONE, UNUSED = -2.0, -1.0  # in place of a merit


class Node(Record):
    master: Master
    separator: Separator
    limits: Limits
    plan: IntMatrix
    # What `explore` found
    variable: int  # to branch on, or NONE if nothing is left to search
    value: float  # the one child has at least this many circuits, the other fewer
    up_first: bool
    found_cost: float  # of the cheapest plan; if it falls, the node must be explored again
    # Work space
    solution: Floats
    merit: Floats
    gain: Floats  # by variable: the mean score of its probes
    tried: Ints


def new_node(system: System, master: Master, separator: Separator, limits: Limits) -> Node:
    count = len(master.cost)
    return Node(
        master=master,
        separator=separator,
        limits=limits,
        found_cost=math.inf,
        plan=np.zeros_like(system.stages.min_new),
        solution=np.zeros(count),
        merit=np.zeros(count),
        gain=np.zeros(count),
        tried=np.zeros(count, np.int64),
    )


@jit
def explore(core: Core, node: Node, ceiling: float) -> None:
    """Tighten the node, given that plans above `ceiling` do not matter, and choose a branch."""
    master, first_row = node.master, node.master.row_count
    node.variable = NONE
    refresh(master)
    while propagate(node):
        bound = add_cuts(core, node, ceiling, first_row, False)
        if bound > ceiling or _is_new_plan(core, node):
            return
        has_fixed = _fix_by_reduced_cost(master, ceiling - bound)
        if not _probe(node, bound, ceiling) and (node.variable != NONE or not has_fixed):
            return


@jit
def propagate(node: Node) -> bool:
    """Make the bounds of successive stages agree with the stage limits. False if they cannot."""
    lower, upper, candidates = node.master.lower, node.master.upper, node.separator.candidates
    count, stages = len(candidates), len(node.plan)
    for item in range(count):
        for step in range(2 * (stages - 1)):  # forwards, then backwards
            stage = step + 1 if step < stages - 1 else 2 * (stages - 1) - step
            now, before = stage * count + item, (stage - 1) * count + item
            fewest = node.limits.stage_min[stage, candidates[item]]
            most = node.limits.stage_max[stage, candidates[item]]
            lower[now] = max(lower[now], lower[before] + fewest)
            upper[now] = min(upper[now], upper[before] + most)
            lower[before] = max(lower[before], lower[now] - most)
            upper[before] = min(upper[before], upper[now] - fewest)
    is_possible = True
    for variable in range(len(lower)):
        is_possible = is_possible and lower[variable] <= upper[variable]
    return is_possible


@jit
def add_cuts(core: Core, node: Node, ceiling: float, first_row: int, is_root: bool) -> float:
    """Until the bound passes `ceiling` or stops rising. The root keeps its rows for all nodes."""
    master, slow = node.master, 0
    patience = len(node.separator.order) if is_root else PATIENCE
    least_gain = ROOT_GAIN if is_root else NODE_GAIN
    bound = solve(master, ceiling, MOST_PIVOTS)
    for _ in range(ROOT_ROUNDS if is_root else NODE_ROUNDS):
        if bound > ceiling or slow == SLOW_ROUNDS:
            break
        if master.row_count + SPARE_ROWS > len(master.need) // (2 if is_root else 1):
            drop_slack_rows(master, first_row)
        added = 0
        for stage in range(len(node.plan)):
            added += separate(core, master, node.separator, stage, patience)
        if not added:
            break
        before, bound = bound, solve(master, ceiling, MOST_PIVOTS)
        slow = slow + 1 if bound - before < least_gain * (ceiling - before) else 0
    if bound <= ceiling and not is_root:
        drop_slack_rows(master, first_row)
    return bound


@jit
def _is_new_plan(core: Core, node: Node) -> bool:
    """Whether the master's solution is a feasible plan, cheaper than the last that it gave."""
    master, candidates, plan = node.master, node.separator.candidates, node.plan
    count = len(candidates)
    for item in range(count):
        before = 0
        for stage in range(len(plan)):
            variable = stage * count + item
            value = min(max(master.value[variable], master.lower[variable]), master.upper[variable])
            circuits = int(value + 0.5)
            if abs(value - circuits) > WHOLE:
                return False
            plan[stage, candidates[item]], before = circuits - before, circuits
    if not face.within_limits(node.limits, plan) or face.plan_cost(core, plan) >= node.found_cost:
        return False
    for stage in range(len(plan)):
        if face.failing_condition(core, plan, stage) != NONE:
            return False
    node.found_cost = face.note_feasible(core, plan)
    return True


@inline
def _fix_by_reduced_cost(master: Master, spare: float) -> bool:
    has_fixed = False
    for variable in range(len(master.cost)):
        reduced_cost = master.certified_cost[variable]
        room = master.upper[variable] - master.lower[variable]
        if abs(reduced_cost) * room > spare:
            affordable = math.floor(spare / abs(reduced_cost) + WHOLE)
            has_fixed = has_fixed or affordable < room
            if reduced_cost > 0.0:
                master.upper[variable] = master.lower[variable] + affordable
            else:
                master.lower[variable] = master.upper[variable] - affordable
    return has_fixed


@jit
def _probe(node: Node, bound: float, ceiling: float) -> bool:
    """Choose the variable to branch on by trying both children. True if that fixed one instead."""
    master, merit = node.master, node.merit
    _rank_variables(node)
    copy_basis(master.basis, master.saved)
    idle, best, has_fixed = 0, -1.0, False
    while idle < IDLE_PROBES:
        variable = 0
        for other in range(len(merit)):
            variable = other if merit[other] > merit[variable] else variable
        if merit[variable] == DONE or (merit[variable] == UNUSED and (best >= 0.0 or has_fixed)):
            break
        merit[variable] = DONE
        lower, upper = master.lower[variable], master.upper[variable]
        value = min(max(math.ceil(node.solution[variable] - WHOLE), lower + 1), upper)
        # A whole number is branched on too: only circuits that stand obey the voltage law.
        is_fraction = value > node.solution[variable] + WHOLE
        down = _child_bound(master, variable, lower, value - 1, ceiling)
        up = _child_bound(master, variable, value, upper, ceiling) if is_fraction else bound
        score = _score(node, variable, down - bound, up - bound, ceiling - bound)
        if down > ceiling or up > ceiling:
            master.lower[variable] = value if down > ceiling else lower
            master.upper[variable] = value - 1 if up > ceiling else upper
            has_fixed = True
            if is_fraction:
                break
        elif score > best:
            best, idle = score, 0
            node.variable, node.value, node.up_first = variable, value, up <= down
        else:
            idle += 1
    if has_fixed:
        node.variable = NONE
    return has_fixed


@inline
def _rank_variables(node: Node) -> None:
    """Those that the solution builds on come first: the untried, then by their earlier scores."""
    master = node.master
    for variable in range(len(node.merit)):
        node.solution[variable] = master.value[variable]
        if master.lower[variable] == master.upper[variable]:
            node.merit[variable] = DONE
        elif master.value[variable] > master.lower[variable] + WHOLE:
            node.merit[variable] = node.gain[variable] if node.tried[variable] else math.inf
        else:
            node.merit[variable] = UNUSED


@inline
def _score(node: Node, variable: int, down: float, up: float, gap: float) -> float:
    """The product of the shares of the gap that the children close. It is remembered."""
    score = 1.0
    for gain in (down, up):
        score *= min(1.0, max(0.0, gain) / (gap + 1e-12)) + LEAST_SCORE
    node.tried[variable] += 1
    weight = 1 / min(node.tried[variable], REMEMBERED_PROBES)
    node.gain[variable] += weight * (score - node.gain[variable])
    return score


@inline
def _child_bound(
    master: Master, variable: int, lower: float, upper: float, ceiling: float
) -> float:
    bounds = master.lower[variable], master.upper[variable]
    master.lower[variable], master.upper[variable] = lower, upper
    bound = solve(master, ceiling, PROBE_PIVOTS)
    master.lower[variable], master.upper[variable] = bounds
    copy_basis(master.saved, master.basis)
    return bound
