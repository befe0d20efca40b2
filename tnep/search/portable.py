"""Arithmetic that gives the same bits on every CPU, so that a seed gives the same run.

NumPy's exp, log and power depend on the vector width, and its dot products on the BLAS kernel.
"""

import math

import numpy as np

from tnep.model.system import Floats
from tnep.operation.face import Record, inline, jit

LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 spare bits
TERMS = 14
MODULUS, MULTIPLIER = 2**31 - 1, 48271  # Park and Miller's generator, which cannot overflow


def exp(values: Floats) -> Floats:
    result = np.empty(len(values))
    exp_into(values, result)
    return result


@jit
def exp_into(values: Floats, result: Floats) -> None:
    """By Taylor's series, after taking out the nearest power of two."""
    for place in range(len(values)):
        power = math.floor(values[place] / LN2_HIGH + 0.5)
        rest = values[place] - power * LN2_HIGH - power * LN2_LOW
        series = 1.0
        for term in range(TERMS, 0, -1):
            series = 1.0 + series * rest * (1.0 / term)
        result[place] = math.ldexp(series, power)


class Dice(Record):
    """Random numbers for compiled code."""

    state: int
    normal: Floats  # a table of standard normal numbers, read from anywhere in its first half


def new_dice(rng: np.random.Generator, at_a_time: int) -> Dice:
    return Dice(state=rng.integers(1, MODULUS), normal=rng.standard_normal(2 * at_a_time + 4096))


@inline
def uniform(dice: Dice) -> float:
    dice.state = dice.state * MULTIPLIER % MODULUS
    return dice.state / MODULUS


@jit
def draw_normals(dice: Dice, sigma: float, result: Floats) -> None:
    normal = dice.normal[int(uniform(dice) * (len(dice.normal) // 2)) :]
    for place in range(len(result)):
        result[place] = sigma * normal[place]
