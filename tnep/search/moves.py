"""Changes to a plan that keep the circuit limits."""

from tnep.operation.face import Core, IntMatrix, Limits, inline, is_cheaper_in, jit


@jit
def add_circuit(limits: Limits, plan: IntMatrix, stage: int, corridor: int) -> int:
    """Have one more circuit by `stage`, pulling a later one forward before buying another.

    Returns the stage that builds it: an earlier one if `stage` is at its limit.
    """
    for later in range(stage + 1, len(plan)):
        if plan[later, corridor] > limits.stage_min[later, corridor]:
            plan[later, corridor] -= 1
            break
    while stage > 0 and plan[stage, corridor] >= limits.stage_max[stage, corridor]:
        stage -= 1
    plan[stage, corridor] += 1
    return stage


@jit
def put_back(
    core: Core, limits: Limits, plan: IntMatrix, stage: int, needed: int, corridor: int
) -> int:
    """Build a circuit in the cheapest stage with room from `stage` to `needed`, and return that."""
    cheapest = stage
    for later in range(stage + 1, needed + 1):
        has_room = plan[later, corridor] < limits.stage_max[later, corridor]
        if has_room and is_cheaper_in(core, later, cheapest):
            cheapest = later
    plan[cheapest, corridor] += 1
    return cheapest


@inline
def cheapest_stage(
    core: Core, limits: Limits, plan: IntMatrix, earliest: int, stage: int, corridor: int
) -> int:
    """`stage`, or one back to `earliest` that has room for a circuit and builds it for less."""
    cheapest = stage
    for earlier in range(stage - 1, earliest - 1, -1):
        has_room = plan[earlier, corridor] < limits.stage_max[earlier, corridor]
        if has_room and is_cheaper_in(core, earlier, cheapest):
            cheapest = earlier
    return cheapest


@jit
def keep_totals(limits: Limits, plan: IntMatrix) -> None:
    """Drop the latest circuits of any corridor that has more than equation 17 allows."""
    for corridor in range(plan.shape[1]):
        excess = -limits.max_new[corridor]
        for stage in range(len(plan)):
            excess += plan[stage, corridor]
        for stage in range(len(plan) - 1, -1, -1):
            if excess > 0:
                dropped = min(excess, plan[stage, corridor] - limits.stage_min[stage, corridor])
                plan[stage, corridor] -= dropped
                excess -= dropped
