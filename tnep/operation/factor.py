"""LDL' factorisation of the susceptance matrix on a fixed pattern.

Eliminating a bus is a star-mesh transform, so a pivot is the sum of the bus's remaining
susceptances. The last bus of each island has none left: it is that island's grounded root.
"""

from typing import Any

import numpy as np

from tnep.model.system import Floats, Ints
from tnep.operation.compiled import Indices, Struct, borrowed, indices, inline, jit, struct
from tnep.operation.ordering import Elimination

# With negative reactances, a pivot this much smaller than the bus's susceptances is cancellation.
SMALLEST_PIVOT = 1e-7


@struct
class Factor(Struct):
    column_start: Indices
    entry_row: Indices
    entry_column: Indices
    update_target: Indices
    corridor_entry: Indices
    susceptance: Floats
    indefinite: bool
    multiplier: Floats
    inverse_pivot: Floats
    magnitude: Floats
    roots: Indices
    root_count: int


@jit
def _new_factor(values: Any) -> Factor:
    return Factor(*borrowed(values))


def analyse(
    order: Elimination, from_node: Indices, to_node: Indices, susceptance: Floats
) -> Factor:
    """An empty factor with room for every topology."""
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
    return Factor.create(
        _new_factor,
        column_start=indices(start),
        entry_row=indices([row for rows in columns for row in rows]),
        entry_column=indices(np.repeat(np.arange(len(columns)), np.diff(start))),
        update_target=np.fromiter(targets, np.uint32),
        corridor_entry=indices([entry[min(pair)].get(max(pair), 0) for pair in ends]),
        susceptance=np.array(susceptance),
        indefinite=bool((susceptance < 0).any()),
        multiplier=np.zeros(start[-1]),
        inverse_pivot=np.zeros(len(columns)),
        magnitude=np.zeros(len(columns)),
        roots=indices(np.zeros(len(columns))),
        root_count=0,
    )


def twin(factor: Factor) -> Factor:
    """A second factor on the same pattern."""
    own = ("multiplier", "inverse_pivot", "magnitude", "roots")
    return Factor.create(
        _new_factor, **{**vars(factor), **{name: vars(factor)[name].copy() for name in own}}
    )


@jit
def factorise(factor: Factor, circuits: Ints) -> bool:
    """Factorise the network of `circuits`. False if cancellation makes the result unreliable."""
    start, target, weight = factor.column_start, factor.update_target, factor.multiplier
    inverse_pivot, roots = factor.inverse_pivot, factor.roots
    corridor_entry, susceptance = factor.corridor_entry, factor.susceptance
    for entry in range(len(weight)):
        weight[entry] = 0.0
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
    return not factor.indefinite or _pivots_are_sound(factor, circuits)


@inline
def _pivots_are_sound(factor: Factor, circuits: Ints) -> bool:
    """Whether no pivot is tiny, and no circuit joins what came out as two islands."""
    scratch, row, column = factor.magnitude, factor.entry_row, factor.entry_column
    corridor_entry, susceptance = factor.corridor_entry, factor.susceptance
    inverse_pivot = factor.inverse_pivot
    scratch[:] = 0.0
    for corridor in range(len(circuits)):
        if circuits[corridor] > 0:
            scratch[row[corridor_entry[corridor]]] += abs(susceptance[corridor])
            scratch[column[corridor_entry[corridor]]] += abs(susceptance[corridor])
    for node in range(len(scratch)):
        if abs(inverse_pivot[node]) * scratch[node] * SMALLEST_PIVOT > 1.0:
            return False
    # Spread each root's number over its island.
    scratch[:] = 0.0
    for island in range(factor.root_count):
        scratch[factor.roots[island]] = island + 1.0
    substitute_back(factor, scratch)
    for corridor in range(len(circuits)):
        if circuits[corridor] > 0:
            near = scratch[row[corridor_entry[corridor]]]
            if near < 0.5 or abs(near - scratch[column[corridor_entry[corridor]]]) > 1e-6:
                return False
    return True


@inline
def eliminate(factor: Factor, vector: Floats) -> None:
    """Forward pass. Afterwards each root holds the sum over its island."""
    row, column, multiplier = factor.entry_row, factor.entry_column, factor.multiplier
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
    row, column, multiplier = factor.entry_row, factor.entry_column, factor.multiplier
    count = len(multiplier)
    for step in range(count):
        entry = np.uint64(count - 1 - step)
        vector[column[entry]] += multiplier[entry] * vector[row[entry]]


@jit
def power_flow(factor: Factor, injection: Floats, angle: Floats) -> None:
    """Angles for `injection`, which is overwritten: each root gets its island's surplus."""
    eliminate(factor, injection)
    divide(factor, injection, angle)
    substitute_back(factor, angle)
