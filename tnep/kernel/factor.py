"""LDL' factorisation of the susceptance matrix on a fixed pattern.

Eliminating a bus is a star-mesh transform, so a pivot is the sum of the bus's remaining
susceptances. The last bus of each island has none left: it is that island's grounded root.
"""

import numpy as np

from tnep.kernel.compiled import inline, jit
from tnep.kernel.ordering import Elimination
from tnep.kernel.struct import Indices, Struct, indices
from tnep.model.arrays import Floats, Ints

# With negative reactances, a pivot this much smaller than the bus's susceptances is cancellation.
SMALLEST_PIVOT = 1e-7


class Pattern(Struct):
    """Where L has entries, whichever circuits are in service. A column is a node."""

    column_start: Indices
    entry_row: Indices
    entry_column: Indices
    update_target: Indices  # the entry that each pair of a column's entries adds to
    corridor_entry: Indices
    susceptance: Floats  # of one circuit, by corridor
    indefinite: bool


class Factor(Struct):
    pattern: Pattern
    multiplier: Floats  # by entry
    inverse_pivot: Floats
    roots: Indices
    root_count: int
    scratch: Floats
    circuits: Ints  # those last factorised, as every hour of a year has the same
    is_sound: bool
    version: int  # counts the factorisations


def analyse(
    order: Elimination, from_node: Indices, to_node: Indices, susceptance: Floats
) -> Pattern:
    columns = order.later_neighbours
    start = np.cumsum([0, *map(len, columns)])
    entry = [
        {row: first + offset for offset, row in enumerate(rows)}
        for first, rows in zip(start.tolist(), columns, strict=False)
    ]
    targets = (
        entry[near][far]
        for rows in columns
        for offset, near in enumerate(rows)
        for far in rows[offset + 1 :]
    )
    ends = zip(from_node.tolist(), to_node.tolist(), strict=True)
    return Pattern(
        column_start=indices(start),
        entry_row=indices([row for rows in columns for row in rows]),
        entry_column=indices(np.repeat(np.arange(len(columns)), np.diff(start))),
        update_target=np.fromiter(targets, np.uint32),
        corridor_entry=indices([entry[min(pair)].get(max(pair), 0) for pair in ends]),
        susceptance=np.array(susceptance),
        indefinite=bool((susceptance < 0).any()),
    )


def new_factor(pattern: Pattern) -> Factor:
    nodes = len(pattern.column_start) - 1
    return Factor(
        pattern=pattern,
        multiplier=np.zeros(len(pattern.entry_row)),
        inverse_pivot=np.zeros(nodes),
        roots=indices(np.zeros(nodes)),
        scratch=np.zeros(nodes),
        circuits=np.full(len(pattern.susceptance), -1),
    )


@jit
def factorise(factor: Factor, circuits: Ints) -> bool:
    """Factorise the network of `circuits`. False if cancellation makes the result unreliable."""
    known, differences = factor.circuits, 0
    for corridor in range(len(circuits)):
        differences |= known[corridor] ^ circuits[corridor]
        known[corridor] = circuits[corridor]
    if differences or not factor.version:
        factor.version += 1
        _eliminate_nodes(factor, circuits)
        factor.is_sound = not factor.pattern.indefinite or _pivots_are_sound(factor, circuits)
    return factor.is_sound


@inline
def _eliminate_nodes(factor: Factor, circuits: Ints) -> None:
    start, target = factor.pattern.column_start, factor.pattern.update_target
    weight, inverse_pivot, roots = factor.multiplier, factor.inverse_pivot, factor.roots
    corridor_entry, susceptance = factor.pattern.corridor_entry, factor.pattern.susceptance
    weight[:] = 0.0
    for corridor in range(len(circuits)):
        weight[corridor_entry[corridor]] += circuits[corridor] * susceptance[corridor]

    root_count = 0
    update = np.uint64(0)
    one = np.uint64(1)
    for node in range(len(inverse_pivot)):
        first, last = np.uint64(start[node]), np.uint64(start[node + 1])
        pivot = 0.0
        for entry in range(first, last):
            pivot += weight[entry]
        if pivot == 0.0:
            inverse = 0.0
            roots[root_count] = node
            root_count += 1
        else:
            inverse = 1.0 / pivot
        inverse_pivot[node] = inverse
        for entry in range(first, last):
            share = weight[entry] * inverse
            weight[entry] = share
            for other in range(entry + one, last):
                weight[target[update]] += share * weight[other]
                update += one
    factor.root_count = root_count


@jit
def _pivots_are_sound(factor: Factor, circuits: Ints) -> bool:
    """Return whether no pivot is tiny, and no circuit joins what came out as two islands."""
    scratch, row, column = factor.scratch, factor.pattern.entry_row, factor.pattern.entry_column
    corridor_entry, susceptance = factor.pattern.corridor_entry, factor.pattern.susceptance
    inverse_pivot = factor.inverse_pivot
    scratch[:] = 0.0
    for corridor in range(len(circuits)):
        if circuits[corridor] > 0:
            scratch[row[corridor_entry[corridor]]] += abs(susceptance[corridor])
            scratch[column[corridor_entry[corridor]]] += abs(susceptance[corridor])
    for node in range(len(scratch)):
        if abs(inverse_pivot[node]) * scratch[node] * SMALLEST_PIVOT > 1.0:
            return False
    number_islands(factor, scratch)
    for corridor in range(len(circuits)):
        if circuits[corridor] > 0:
            near = scratch[row[corridor_entry[corridor]]]
            if near < 0.5 or abs(near - scratch[column[corridor_entry[corridor]]]) > 1e-6:
                return False
    return True


@jit
def number_islands(factor: Factor, island: Floats) -> None:
    """Give each node its island's number, from one."""
    island[:] = 0.0
    for number in range(factor.root_count):
        island[factor.roots[number]] = number + 1.0
    substitute_back(factor, island)


@inline
def eliminate(factor: Factor, vector: Floats) -> None:
    """Forward pass. Afterwards each root holds the sum over its island."""
    row, column = factor.pattern.entry_row, factor.pattern.entry_column
    multiplier = factor.multiplier
    for entry in range(len(multiplier)):
        vector[row[entry]] += multiplier[entry] * vector[column[entry]]


@inline
def divide(factor: Factor, vector: Floats, result: Floats) -> None:
    """Diagonal pass, which grounds the roots."""
    inverse_pivot = factor.inverse_pivot
    for node in range(len(inverse_pivot)):
        result[node] = vector[node] * inverse_pivot[node]


@inline
def substitute_back(factor: Factor, vector: Floats) -> None:
    """Backward pass. A value at a root is added to its whole island."""
    row, column = factor.pattern.entry_row, factor.pattern.entry_column
    multiplier = factor.multiplier
    count = len(multiplier)
    for step in range(count):
        entry = np.uint64(count - 1 - step)
        vector[column[entry]] += multiplier[entry] * vector[row[entry]]


@jit
def power_flow(factor: Factor, injection: Floats, angle: Floats) -> None:
    """Find the angles for `injection`, which is overwritten: a root gets its island's surplus."""
    eliminate(factor, injection)
    divide(factor, injection, angle)
    substitute_back(factor, angle)


@jit
def transfer(factor: Factor, start: int, end: int, surplus: Floats, angle: Floats) -> None:
    """Find the angles for one MW that is put in at `start` and taken out at `end`."""
    surplus[:] = 0.0
    surplus[start], surplus[end] = 1.0, -1.0
    power_flow(factor, surplus, angle)
