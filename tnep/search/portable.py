"""Arithmetic that gives the same bits on every CPU, so that a seed gives the same run.

NumPy's exp, log and power depend on the vector width, and its dot products on the BLAS kernel.
"""

import math

import numpy as np

from tnep.model.system import Floats
from tnep.operation.face import jit

LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 spare bits
TERMS = 14


def exp(values: Floats) -> Floats:
    result = np.empty(len(values))
    _exp(values, result)
    return result


@jit
def _exp(values: Floats, result: Floats) -> None:
    """By Taylor's series, after taking out the nearest power of two."""
    for place in range(len(values)):
        power = math.floor(values[place] / LN2_HIGH + 0.5)
        rest = values[place] - power * LN2_HIGH - power * LN2_LOW
        series = 1.0
        for term in range(TERMS, 0, -1):
            series = 1.0 + series * rest * (1.0 / term)
        result[place] = math.ldexp(series, power)
