"""MATPOWER's cost curves: a model, start-up and shut-down costs, a count, and then the terms."""

from collections.abc import Sequence

from tnep.io.source import CostCurve
from tnep.model.errors import InputError

PIECEWISE, POLYNOMIAL = 1, 2
FIRST_TERM = 4  # its position in a row


def curve_of(place: str, row: Sequence[float]) -> CostCurve:
    model, _, _, count = row[:FIRST_TERM]
    size = count * (2 if model == PIECEWISE else 1)
    if model not in (PIECEWISE, POLYNOMIAL) or size not in range(len(row) - FIRST_TERM + 1):
        raise InputError(f"{place}: expected model 1 or 2, and as many terms as it counts")
    terms = row[FIRST_TERM : FIRST_TERM + int(size)]
    if model == PIECEWISE:
        return CostCurve(place, points=tuple(zip(terms[::2], terms[1::2], strict=True)))
    return CostCurve(place, tuple(terms))
