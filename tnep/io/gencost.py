"""MATPOWER's cost curves: a model, start-up and shut-down costs, a count, and then the terms."""

from collections.abc import Sequence

from tnep.io.source import CostCurve
from tnep.model.errors import InputError

PIECEWISE, POLYNOMIAL = 1, 2
COST_MODEL, TERM_COUNT, FIRST_TERM = 0, 3, 4  # positions in a row


def curve_of(location: str, row: Sequence[float]) -> CostCurve:
    model, _, _, count = row[:FIRST_TERM]
    size = count * (2 if model == PIECEWISE else 1)
    if model not in (PIECEWISE, POLYNOMIAL) or size not in range(len(row) - FIRST_TERM + 1):
        raise InputError(f"{location}: expected model 1 or 2, and as many terms as column n says")
    terms = row[FIRST_TERM : FIRST_TERM + int(size)]
    if model == PIECEWISE:
        return CostCurve(location, points=tuple(zip(terms[::2], terms[1::2], strict=True)))
    return CostCurve(location, tuple(terms))
