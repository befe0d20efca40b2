"""Turns a generator's cost curve into segments of output that each have one price."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tnep.io.size_limits import MAX_MAGNITUDE, NO_LIMIT_MW
from tnep.io.source import CostCurve
from tnep.model.arrays import Floats
from tnep.model.errors import InputError

# Points that are rounded for print make a straight line bend by about this share of its slope.
ROUNDING = 1e-4


class Segments(NamedTuple):
    ends: Floats  # MW, from the minimum output to the maximum
    prices: Floats
    fixed_cost: float  # of an hour: where the first piece's line meets zero output
    excess: float = 0.0  # the most by which they overstate the cost of an hour


def segments_of(curve: CostCurve, min_mw: float, max_mw: float, segments: int) -> Segments:
    """Straight lines are kept exactly. A polynomial is replaced by chords of equal width."""
    numbers = np.array(curve.points or curve.coefficients, float)
    if not numbers.size or not (np.abs(numbers) <= MAX_MAGNITUDE).all():
        raise InputError(
            f"{curve.location}: the cost curve is empty, or not made of finite numbers"
        )
    if curve.points:
        found = _lines(curve, numbers[:, 0], numbers[:, 1], min_mw, max_mw)
    elif not numbers[:-2].any() or min_mw == max_mw:
        price = np.polyval(np.polyder(numbers), min_mw)
        fixed_cost = float(np.polyval(numbers, min_mw) - price * min_mw)
        found = Segments(np.array([min_mw, max_mw]), np.array([price]), fixed_cost)
    elif max(-min_mw, max_mw) >= NO_LIMIT_MW:
        raise InputError(
            f"{curve.location}: a bent cost curve needs limits on the generator's output"
        )
    else:
        found = _chords(numbers, np.linspace(min_mw, max_mw, segments + 1))
    for price, later_price in pairwise(found.prices):
        if later_price < price - ROUNDING * abs(price):
            message = f"its price falls from {price:g} to {later_price:g} as output rises"
            raise InputError(f"{curve.location}: the cost curve is not convex: {message}")
    return found


def _lines(curve: CostCurve, mw: Floats, cost: Floats, min_mw: float, max_mw: float) -> Segments:
    """Cut a piecewise-linear curve. As in MATPOWER, its end segments extend beyond its points."""
    if len(mw) < 2 or (np.diff(mw) <= 0).any():
        raise InputError(
            f"{curve.location}: a cost curve needs two or more points, in rising order"
        )
    bends, slopes = mw[1:-1], np.diff(cost) / np.diff(mw)
    ends = np.r_[min_mw, bends[(min_mw < bends) & (bends < max_mw)], max_mw]
    line = np.searchsorted(bends, ends[:-1], side="right")
    return Segments(ends, slopes[line], cost[line[0]] - slopes[line[0]] * mw[line[0]])


def _chords(polynomial: Floats, ends: Floats) -> Segments:
    cost, middle = np.polyval(polynomial, ends), np.polyval(polynomial, (ends[1:] + ends[:-1]) / 2)
    prices, excess = np.diff(cost) / np.diff(ends), ((cost[1:] + cost[:-1]) / 2 - middle).max()
    return Segments(ends, prices, cost[0] - prices[0] * ends[0], excess)
