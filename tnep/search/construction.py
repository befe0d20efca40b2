"""The Villasana-Garver-Salon heuristic (paper, 4.6 and 4.11.1): build until nothing is shed."""

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation import cache
from tnep.operation.compiled import inline, jit
from tnep.operation.conditions import NONE, failing_condition, note_feasible, set_stage
from tnep.operation.network import CACHE_HITS, Network
from tnep.operation.problems import HYBRID, TOLERANT, begin, solve

# No price may sink to the tie-break costs, or rise so far that round-off does.
LOWEST_PRICE, HIGHEST_PRICE = 1e-5, 100.0


@jit
def repair(network: Network, plan: Ints, price: Floats) -> float:
    """Add circuits to `plan`, stage by stage. Returns its cost, or infinity at a dead end."""
    set_prices(network, price)
    stage, condition = 0, NONE
    while stage < len(plan):
        just_failed = condition == NONE and has_many_conditions(network, stage)
        if condition == NONE:
            condition = condition_to_repair(network, plan, stage)
            if condition == NONE:
                stage += 1
                continue
        shortage = solve_hybrid(network, plan, stage, condition, HYBRID)
        if np.isinf(shortage) or (shortage == 0.0 and just_failed):
            return np.inf
        if shortage == 0.0:
            stage += not has_many_conditions(network, stage)
            condition = NONE
            continue
        built_in = add_circuit(network, plan, stage, int(np.argmax(network.candidate_flow)))
        if built_in < stage or not has_many_conditions(network, stage):
            stage, condition = built_in, NONE
    return note_feasible(network, plan)


@inline
def set_prices(network: Network, price: Floats) -> None:
    candidate_price = network.candidate_price
    for corridor in range(len(price)):
        candidate_price[corridor] = min(max(price[corridor], LOWEST_PRICE), HIGHEST_PRICE)


@inline
def has_many_conditions(network: Network, stage: int) -> bool:
    return bool(network.stage_start[stage + 1] - network.stage_start[stage] > 1)


@jit
def condition_to_repair(network: Network, plan: Ints, stage: int) -> int:
    """NONE if `stage` is feasible. A lone condition is left for the hybrid LP to judge."""
    if has_many_conditions(network, stage):
        return failing_condition(network, plan, stage)
    set_stage(network, plan, stage)
    slot = cache.find(network.cache, stage, network.built)
    if slot != NONE and network.cache.table[slot].shed_mw <= network.tolerance:
        network.tally[CACHE_HITS] += 1
        return NONE
    return int(network.stage_start[stage])


@jit
def solve_hybrid(network: Network, plan: Ints, stage: int, condition: int, kind: int) -> float:
    """The price of the flows that `condition` needs on candidates: zero if it is feasible.

    HYBRID is the faster `kind`, but takes a second LP where the tolerance could decide.
    """
    set_stage(network, plan, stage)
    _set_room(network, plan, stage)
    if not begin(network):
        return np.inf
    shortage = solve(network, kind, condition, np.inf)
    if kind == HYBRID and shortage > 0.0 and not _beyond_tolerance(network, shortage):
        shortage = solve(network, TOLERANT, condition, np.inf) if begin(network) else np.inf
    if not has_many_conditions(network, stage):
        known = cache.find(network.cache, stage, network.built) != NONE
        if not known and (shortage == 0.0 or 2 * network.tie_break_total < shortage < np.inf):
            cache.store(network.cache, 0.0 if shortage == 0.0 else np.inf, condition, False)
    return shortage


@inline
def _beyond_tolerance(network: Network, shortage: float) -> bool:
    """A MW shed saves at most its bus's price, and that of the generator which backs off."""
    highest = 0.0
    for price in network.lp.price:
        highest = max(highest, abs(price))
    return bool(2 * network.tolerance * highest < shortage < np.inf)


@jit
def _set_room(network: Network, plan: Ints, stage: int) -> None:
    """How many more circuits each corridor can have by `stage`."""
    room, stage_min, stage_max = network.room, network.stage_min, network.stage_max
    max_new, built, existing = network.max_new, network.built, network.existing
    for corridor in range(len(room)):
        room[corridor] = max_new[corridor] - built[corridor] + existing[corridor]
    if len(plan) == 1:
        for corridor in range(len(room)):
            room[corridor] = min(room[corridor], stage_max[0, corridor] - plan[0, corridor])
        return
    for corridor in range(len(room)):
        open_places = 0
        for other in range(len(plan)):
            if other <= stage:
                open_places += stage_max[other, corridor] - plan[other, corridor]
            else:
                room[corridor] -= stage_min[other, corridor]
        room[corridor] = min(room[corridor], open_places)


@jit
def add_circuit(network: Network, plan: Ints, stage: int, corridor: int) -> int:
    """Have one more circuit by `stage`, pulling a later one forward before buying another.

    Returns the stage that builds it: an earlier one if `stage` is at its limit.
    """
    for later in range(stage + 1, len(plan)):
        if plan[later, corridor] > network.stage_min[later, corridor]:
            plan[later, corridor] -= 1
            break
    while stage > 0 and plan[stage, corridor] >= network.stage_max[stage, corridor]:
        stage -= 1
    plan[stage, corridor] += 1
    return stage
