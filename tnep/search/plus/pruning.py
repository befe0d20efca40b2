"""Pruning that spends few LPs.

It stands beside the paper's, in `improvement.py`, because it asks the hybrid LP, whose answer says
which circuits could stand in for one that is needed, and so skips most removals.
"""

import math

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation import face
from tnep.operation.face import NONE, Core, Flags, IntMatrix, Record, inline, jit
from tnep.search.moves import cheapest_stage, put_back
from tnep.search.plus.repair import Repair
from tnep.search.portable import uniform

SUBSTITUTE_RELIEF = 0.1  # the share of a shortage that a circuit must remove to count as one
MOST_SUBSTITUTES = 48  # a corridor, which bounds the memory; the most helpful are kept
# A verdict takes a third of the time of the hybrid LP, so known substitutes are renewed only with
# this chance.
RENEWAL = 0.2


class Pruning(Record):
    repair: Repair  # which goes before it
    remembers_lps: bool
    remembers_removals: bool
    # The entries of a plan, dearest first
    stages: Ints
    corridors: Ints
    cost: Floats
    is_on_trial: Flags
    # For each corridor whose removal failed, those that could have stood in for it
    substitutes: IntMatrix
    substitute_count: Ints  # NONE until a removal has failed


def new_pruning(repair: Repair, remembers_lps: bool, remembers_removals: bool) -> Pruning:
    cost, count = repair.cost, len(repair.price)
    stages, corridors = np.divmod(np.argsort(-cost, axis=None, kind="stable"), max(1, count))
    return Pruning(
        repair=repair,
        remembers_lps=remembers_lps,
        remembers_removals=remembers_removals,
        stages=stages,
        corridors=corridors,
        cost=cost[stages, corridors],
        is_on_trial=np.zeros(cost.size, np.bool_),
        substitutes=np.zeros((count, MOST_SUBSTITUTES), np.int64),
        substitute_count=np.full(count, NONE),
    )


@jit
def prune(core: Core, pruning: Pruning, plan: IntMatrix, goal: float) -> float:
    """Remove circuits of a feasible plan, or build them when that is cheaper. Returns its cost.

    With a finite `goal`, only what the latest repair added and what that could stand in for is
    tried, and only while the cost can still get below the goal.
    """
    if pruning.repair.weights_rise:
        _build_sooner(core, pruning, plan)
    forced, possible_saving = pruning.repair.limits.stage_min, 0.0
    for place in range(len(pruning.cost)):
        stage, corridor = pruning.stages[place], pruning.corridors[place]
        spare = plan[stage, corridor] - forced[stage, corridor]
        is_on_trial = spare > 0 and (goal == math.inf or _might_go(pruning, corridor, len(plan)))
        pruning.is_on_trial[place] = is_on_trial
        possible_saving += is_on_trial * spare * pruning.cost[place]
    cost = face.plan_cost(core, plan)
    for place in range(len(pruning.cost)):
        if pruning.is_on_trial[place] and cost - possible_saving < goal:
            stage, corridor = pruning.stages[place], pruning.corridors[place]
            spare = plan[stage, corridor] - forced[stage, corridor]
            possible_saving -= spare * pruning.cost[place]
            for _ in range(spare):
                if not _remove_or_defer(core, pruning, plan, stage, corridor):
                    break
                cost = face.note_feasible(core, plan)
    return cost


@jit
def _build_sooner(core: Core, pruning: Pruning, plan: IntMatrix) -> None:
    """Move each circuit, dearest first, to the cheapest earlier stage that it does not harm."""
    limits = pruning.repair.limits
    for place in range(len(pruning.cost)):
        stage, corridor = pruning.stages[place], pruning.corridors[place]
        for _ in range(plan[stage, corridor] - limits.stage_min[stage, corridor]):
            cheapest, earliest = cheapest_stage(core, limits, plan, 0, stage, corridor), stage
            plan[stage, corridor] -= 1
            plan[cheapest, corridor] += 1
            while earliest > cheapest and face.failing_condition(core, plan, earliest - 1) == NONE:
                earliest -= 1
            plan[cheapest, corridor] -= 1
            plan[cheapest_stage(core, limits, plan, earliest, stage, corridor), corridor] += 1
    face.note_feasible(core, plan)


@inline
def _might_go(pruning: Pruning, corridor: int, stages: int) -> bool:
    added, count = pruning.repair.added, pruning.substitute_count[corridor]
    # In one stage, the last circuit added is known to be needed.
    needed = 1 if stages == 1 and corridor == pruning.repair.last_added else 0
    if count == NONE or not pruning.remembers_removals or added[corridor] > needed:
        return True
    stand_ins = 0
    for place in range(count):
        stand_ins += added[pruning.substitutes[corridor, place]]
    return stand_ins > 0


@inline
def _remove_or_defer(
    core: Core, pruning: Pruning, plan: IntMatrix, stage: int, corridor: int
) -> bool:
    """Take one circuit out until the first stage that needs it. True if that saves anything."""
    plan[stage, corridor] -= 1
    for needed in range(stage, len(plan)):
        if _fails_without(core, pruning, plan, needed, corridor):
            return stage != put_back(core, pruning.repair.limits, plan, stage, needed, corridor)
    return True


@jit
def _fails_without(
    core: Core, pruning: Pruning, plan: IntMatrix, stage: int, corridor: int
) -> bool:
    repair, advice = pruning.repair, pruning.repair.advice
    is_known = pruning.remembers_lps and pruning.substitute_count[corridor] != NONE
    if is_known and uniform(repair.dice) > RENEWAL:
        return face.failing_condition(core, plan, stage) != NONE
    condition = face.condition_to_repair(core, plan, stage)
    if condition == NONE:
        return False
    for other in range(len(advice.price)):
        advice.price[other] = repair.price[other]
    shortage = face.advise(core, advice, plan, stage, condition, math.inf)
    if shortage == math.inf:
        pruning.substitute_count[corridor] = 0
    elif shortage > 0.0:
        _note_substitutes(pruning, corridor)
    return shortage > 0.0


@inline
def _note_substitutes(pruning: Pruning, corridor: int) -> None:
    advice, least, count = pruning.repair.advice, SUBSTITUTE_RELIEF, MOST_SUBSTITUTES + 1
    while count > MOST_SUBSTITUTES:
        count = 0
        for other in range(len(advice.relief)):
            if max(advice.relief[other], 1.0 if advice.proposal[other] > 0.0 else 0.0) > least:
                pruning.substitutes[corridor, min(count, MOST_SUBSTITUTES - 1)] = other
                count += 1
        least *= 2
    pruning.substitute_count[corridor] = count
