"""Arithmetic that gives the same bits on every CPU, so that a seed gives the same run.

NumPy's exp, log and power depend on the vector width, and its dot products on the BLAS kernel.
"""

import math

import numpy as np

from tnep.model.arrays import Floats
from tnep.operation.compiled_api import Struct, inline, jit

LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 spare bits
TERMS = 14
MODULUS, MULTIPLIER = 2**31 - 1, 48271  # Park and Miller's generator, which cannot overflow


def exp(values: Floats) -> Floats:
    result = np.empty(len(values))
    exp_into(values, result)
    return result


@jit
def exp_into(values: Floats, result: Floats) -> None:
    """Compute exponentials by Taylor's series, after taking out the nearest power of two."""
    for index in range(len(values)):
        power = math.floor(values[index] / LN2_HIGH + 0.5)
        rest = values[index] - power * LN2_HIGH - power * LN2_LOW
        series = 1.0
        for term in range(TERMS, 0, -1):
            series = 1.0 + series * rest * (1.0 / term)
        result[index] = math.ldexp(series, power)


class Rng(Struct):
    """A random number generator for compiled code."""

    state: int
    normal: Floats  # a table of standard normal numbers, read from anywhere in its first half


def new_rng(source: np.random.Generator, count: int) -> Rng:
    return Rng(state=source.integers(1, MODULUS), normal=source.standard_normal(2 * count + 4096))


@inline
def uniform(rng: Rng) -> float:
    rng.state = rng.state * MULTIPLIER % MODULUS
    return rng.state / MODULUS


@jit
def draw_normals(rng: Rng, sigma: float, result: Floats) -> None:
    normal = rng.normal[int(uniform(rng) * (len(rng.normal) // 2)) :]
    for index in range(len(result)):
        result[index] = sigma * normal[index]
