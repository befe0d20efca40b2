"""`model.decisions.Effects` for compiled code: from options to corridors, and back."""

from tnep.kernel.compiled import copy_into, inline
from tnep.kernel.struct import Flags, Struct
from tnep.model.arrays import Floats, Ints


class EffectEntries(Struct):
    option: Ints
    corridor: Ints
    circuits: Ints
    is_identity: bool  # the usual case, for which the loops below are plain copies
    only_adds: bool
    # By option. The ratings, in MW, are those of `Lines`, summed over the circuits that it adds.
    removes: Flags
    usable_mw: Floats
    max_flow: Floats
    flow_upper_bound: Floats


@inline
def added_circuits(effects: EffectEntries, units: Ints | Floats, added: Ints | Floats) -> None:
    """Find the circuits that these units add to each corridor. Removals are left out."""
    if effects.is_identity:
        copy_into(added, units, len(units))
        return
    added[:] = 0
    for entry in range(len(effects.option)):
        circuits = max(effects.circuits[entry], 0)
        added[effects.corridor[entry]] += circuits * units[effects.option[entry]]


@inline
def sum_by_option(effects: EffectEntries, per_circuit: Floats, net: bool, total: Floats) -> None:
    """Sum a value over the circuits that one unit adds and, if `net`, less those it removes."""
    if effects.is_identity:
        copy_into(total, per_circuit, len(total))
        return
    total[:] = 0.0
    for entry in range(len(effects.option)):
        if net or effects.circuits[entry] > 0:
            value = effects.circuits[entry] * per_circuit[effects.corridor[entry]]
            total[effects.option[entry]] += value
