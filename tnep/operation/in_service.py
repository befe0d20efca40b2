"""Which assets are in service: in a stage of a plan, and then in an operating condition."""

from tnep.kernel.compiled import copy_into, inline, jit
from tnep.kernel.struct import IntMatrix
from tnep.model.arrays import Ints
from tnep.operation.network import NONE
from tnep.operation.state import EvaluatorState


@jit
def set_stage(state: EvaluatorState, plan: IntMatrix, stage: int) -> None:
    """Put `System.in_service(plan, stage)` into the operating problem."""
    units = state.problem.units
    copy_into(units, plan[0], len(units))
    for earlier in range(1, stage + 1):
        for option in range(len(units)):
            units[option] += plan[earlier, option]
    set_units(state, units)


@jit
def set_units(state: EvaluatorState, units: Ints) -> None:
    """Put the existing circuits in service, as changed by these units of each option."""
    network, in_service = state.network, state.problem.in_service
    effects, existing = network.effects, network.lines.existing
    if effects.is_identity:
        for corridor in range(len(in_service)):
            in_service[corridor] = existing[corridor] + units[corridor]
        return
    copy_into(in_service, existing, len(existing))
    for entry in range(len(effects.option)):
        change = effects.circuits[entry] * units[effects.option[entry]]
        in_service[effects.corridor[entry]] += change


@inline
def is_intact(state: EvaluatorState, condition: int) -> bool:
    return bool(state.network.conditions.contingency[condition] == 0)


@inline
def can_happen(state: EvaluatorState, condition: int) -> bool:
    """Return whether the network is intact, or loses a circuit or generator that is in service."""
    conditions = state.network.conditions
    scenario, contingency = conditions.scenario[condition], conditions.contingency[condition]
    for corridor in conditions.lost_circuits[contingency]:
        if corridor != NONE and state.problem.in_service[corridor] > 0:
            return True
    for generator in conditions.lost_generators[contingency]:
        if generator != NONE and conditions.can_generate[scenario, generator]:
            return True
    return is_intact(state, condition)
