"""Pruning that takes few LPs.

Unlike the paper's pruning in `improvement.py`, it solves the hybrid LP. That shows which options
could substitute for a needed unit, so most removals need not be tried again.
"""

import math

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.operation import compiled_api as api
from tnep.operation.compiled_api import NONE, EvaluatorState, Flags, IntMatrix, Struct, inline, jit
from tnep.search.moves import cheapest_stage, costliest_first, put_back
from tnep.search.plus.repair import Repair
from tnep.search.portable_math import uniform

SUBSTITUTE_RELIEF = 0.1  # the share of the hybrid cost that a substitute must remove
MAX_SUBSTITUTES = 48  # for each option, which bounds the memory; the most helpful are kept
# A feasibility check takes a third of the time of the hybrid LP, so known substitutes are renewed
# only with this chance.
RENEWAL = 0.2


class Pruning(Struct):
    repair: Repair  # which runs before the pruning
    remembers_lps: bool
    remembers_removals: bool
    # The entries of a plan, the most expensive first
    stages: Ints
    options: Ints
    cost: Floats
    is_on_trial: Flags
    # For each option whose removal failed, the options that could substitute for it
    substitutes: IntMatrix
    substitute_count: Ints  # NONE until a removal has failed


def new_pruning(repair: Repair, remembers_lps: bool, remembers_removals: bool) -> Pruning:
    cost, count = repair.cost, len(repair.price)
    stages, options = costliest_first(cost)
    return Pruning(
        repair=repair,
        remembers_lps=remembers_lps,
        remembers_removals=remembers_removals,
        stages=stages,
        options=options,
        cost=cost[stages, options],
        is_on_trial=np.zeros(cost.size, np.bool_),
        substitutes=np.zeros((count, MAX_SUBSTITUTES), np.int64),
        substitute_count=np.full(count, NONE),
    )


@jit
def prune(state: EvaluatorState, pruning: Pruning, plan: IntMatrix, cutoff: float) -> float:
    """Remove a feasible plan's units, or build them when that is cheaper, and return its cost.

    With a finite `cutoff`, it tries only the units that the latest repair added or could substitute
    for, and only while the cost can still get below the cutoff.
    """
    if pruning.repair.weights_rise:
        _build_sooner(state, pruning, plan)
    forced, possible_saving, tries_all = pruning.repair.limits.stage_min, 0.0, cutoff == math.inf
    for index in range(len(pruning.cost)):
        stage, option = pruning.stages[index], pruning.options[index]
        removable = plan[stage, option] - forced[stage, option]
        is_on_trial = removable > 0 and (tries_all or _may_go(pruning, option, len(plan)))
        pruning.is_on_trial[index] = is_on_trial
        possible_saving += is_on_trial * removable * pruning.cost[index]
    cost = api.investment_cost(state, plan)
    for index in range(len(pruning.cost)):
        if pruning.is_on_trial[index] and cost - possible_saving < cutoff:
            stage, option = pruning.stages[index], pruning.options[index]
            removable = plan[stage, option] - forced[stage, option]
            possible_saving -= removable * pruning.cost[index]
            for _ in range(removable):
                if not _remove_or_defer(state, pruning, plan, stage, option):
                    break
                cost = api.record_feasible(state, plan)
    return cost


@jit
def _build_sooner(state: EvaluatorState, pruning: Pruning, plan: IntMatrix) -> None:
    """Move each unit, most expensive first, to the cheapest earlier stage that stays feasible."""
    limits = pruning.repair.limits
    for index in range(len(pruning.cost)):
        stage, option = pruning.stages[index], pruning.options[index]
        for _ in range(plan[stage, option] - limits.stage_min[stage, option]):
            cheapest, earliest = cheapest_stage(state, limits, plan, 0, stage, option), stage
            plan[stage, option] -= 1
            plan[cheapest, option] += 1
            while earliest > cheapest and api.failing_condition(state, plan, earliest - 1) == NONE:
                earliest -= 1
            plan[cheapest, option] -= 1
            plan[cheapest_stage(state, limits, plan, earliest, stage, option), option] += 1
    api.record_feasible(state, plan)


@inline
def _may_go(pruning: Pruning, option: int, stages: int) -> bool:
    added, count = pruning.repair.added, pruning.substitute_count[option]
    # In one stage, the last unit added is known to be needed.
    needed = 1 if stages == 1 and option == pruning.repair.last_added else 0
    if count == NONE or not pruning.remembers_removals or added[option] > needed:
        return True
    added_substitutes = 0
    for index in range(count):
        added_substitutes += added[pruning.substitutes[option, index]]
    return added_substitutes > 0


@inline
def _remove_or_defer(
    state: EvaluatorState, pruning: Pruning, plan: IntMatrix, stage: int, option: int
) -> bool:
    """Take one unit out until the first stage that needs it. Return whether that saves."""
    plan[stage, option] -= 1
    for needed in range(stage, len(plan)):
        if _fails_without(state, pruning, plan, needed, option):
            return stage != put_back(state, pruning.repair.limits, plan, stage, needed, option)
    return True


@jit
def _fails_without(
    state: EvaluatorState, pruning: Pruning, plan: IntMatrix, stage: int, option: int
) -> bool:
    repair, sensitivities = pruning.repair, pruning.repair.sensitivities
    is_known = pruning.remembers_lps and pruning.substitute_count[option] != NONE
    if is_known and uniform(repair.rng) > RENEWAL:
        return api.failing_condition(state, plan, stage) != NONE
    condition = api.condition_to_repair(state, plan, stage)
    if condition == NONE:
        return False
    for other in range(len(sensitivities.price)):
        sensitivities.price[other] = repair.price[other]
    hybrid_cost = api.find_sensitivities(state, sensitivities, plan, stage, condition, math.inf)
    if hybrid_cost == math.inf:
        pruning.substitute_count[option] = 0
    elif hybrid_cost > 0.0:
        _record_substitutes(pruning, option)
    return hybrid_cost > 0.0


@inline
def _record_substitutes(pruning: Pruning, option: int) -> None:
    sensitivities = pruning.repair.sensitivities
    relief, fractional_units = sensitivities.relief, sensitivities.fractional_units
    min_relief, count = SUBSTITUTE_RELIEF, MAX_SUBSTITUTES + 1
    while count > MAX_SUBSTITUTES:
        count = 0
        for other in range(len(relief)):
            if max(relief[other], 1.0 if fractional_units[other] > 0.0 else 0.0) > min_relief:
                pruning.substitutes[option, min(count, MAX_SUBSTITUTES - 1)] = other
                count += 1
        min_relief *= 2
    pruning.substitute_count[option] = count
