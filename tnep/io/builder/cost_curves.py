"""A unit's cost curve as blocks of output with one price each."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tnep.io.limits import MAX_MAGNITUDE, NO_LIMIT_MW
from tnep.io.source import CostCurve
from tnep.model.errors import InputError
from tnep.model.system import Floats

# Points that are rounded for print make a straight line bend by about this share of its slope.
ROUNDING = 1e-4


class Segments(NamedTuple):
    ends: Floats  # MW, from the least output to the most
    prices: Floats
    fixed_cost: float  # of an hour: where the first piece's line meets zero output
    excess: float = 0.0  # the most by which they overstate the cost of an hour


def segments_of(curve: CostCurve, least: float, most: float, segments: int) -> Segments:
    """Exact for straight lines. A bent polynomial is replaced by chords of equal width."""
    numbers = np.array(curve.points or curve.coefficients, float)
    if not numbers.size or not (np.abs(numbers) <= MAX_MAGNITUDE).all():
        raise InputError(f"{curve.place}: the cost curve is empty, or not made of finite numbers")
    if curve.points:
        found = _lines(curve, numbers[:, 0], numbers[:, 1], least, most)
    elif not numbers[:-2].any() or least == most:
        price = np.polyval(np.polyder(numbers), least)
        fixed_cost = float(np.polyval(numbers, least) - price * least)
        found = Segments(np.array([least, most]), np.array([price]), fixed_cost)
    elif max(-least, most) >= NO_LIMIT_MW:
        raise InputError(f"{curve.place}: a bent cost curve needs limits on the unit's output")
    else:
        found = _chords(numbers, np.linspace(least, most, segments + 1))
    for price, later_price in pairwise(found.prices):
        if later_price < price - ROUNDING * abs(price):
            message = f"its price falls from {price:g} to {later_price:g} as output rises"
            raise InputError(f"{curve.place}: the cost curve is not convex: {message}")
    return found


def _lines(curve: CostCurve, mw: Floats, cost: Floats, least: float, most: float) -> Segments:
    """The first and the last go on beyond their points, as in MATPOWER."""
    if len(mw) < 2 or (np.diff(mw) <= 0).any():
        raise InputError(f"{curve.place}: a cost curve needs two or more points, in rising order")
    bends, slopes = mw[1:-1], np.diff(cost) / np.diff(mw)
    ends = np.r_[least, bends[(least < bends) & (bends < most)], most]
    line = np.searchsorted(bends, ends[:-1], side="right")
    return Segments(ends, slopes[line], cost[line[0]] - slopes[line[0]] * mw[line[0]])


def _chords(polynomial: Floats, ends: Floats) -> Segments:
    cost, middle = np.polyval(polynomial, ends), np.polyval(polynomial, (ends[1:] + ends[:-1]) / 2)
    prices, excess = np.diff(cost) / np.diff(ends), ((cost[1:] + cost[:-1]) / 2 - middle).max()
    return Segments(ends, prices, cost[0] - prices[0] * ends[0], excess)
