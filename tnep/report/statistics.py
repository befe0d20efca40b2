"""Intervals, tests and effect sizes. Resampling is seeded, so a report can be made again."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from tnep.model.system import Floats

RESAMPLES = 4000


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


def success_rate(successes: int, runs: int) -> Estimate:
    """With the Clopper-Pearson interval."""
    return Estimate(successes / runs, *stats.binomtest(successes, runs).proportion_ci())


def expected_lps(spent: Floats, reached: Floats) -> float:
    """All LPs spent, failed runs' too, per success: the cost of restarting until one succeeds."""
    successes = np.isfinite(reached).sum()
    return float(spent.sum() / successes) if successes else math.inf


def _resampled(spent: Floats, reached: Floats, rng: np.random.Generator) -> Floats:
    success = np.isfinite(reached)
    picks = (rng.integers(len(spent), size=len(spent)) for _ in range(RESAMPLES))
    totals = np.array([(spent[pick].sum(), success[pick].sum()) for pick in picks])
    return np.divide(
        totals[:, 0], totals[:, 1], out=np.full(RESAMPLES, np.inf), where=totals[:, 1] > 0
    )


def _interval(value: float, samples: Floats) -> Estimate:
    """The percentile interval. An undefined resample (no success on either side) widens it."""
    low = np.quantile(np.where(np.isnan(samples), 0, samples), 0.025, method="lower")
    high = np.quantile(np.where(np.isnan(samples), np.inf, samples), 0.975, method="higher")
    return Estimate(value, float(low), float(high))


def mean(values: Floats) -> Estimate:
    return _interval(float(values.mean()), _resampled(values, values, np.random.default_rng(0)))


def expected_lps_ratio(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Estimate:
    rng = np.random.default_rng(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(np.divide(expected_lps(*first), expected_lps(*second)))
        return _interval(value, _resampled(*first, rng) / _resampled(*second, rng))


def rank_test(first: Floats, second: Floats) -> tuple[float, float]:
    """Two-sided Mann-Whitney p, and Vargha and Delaney's A: the chance that `first` is lower."""
    ranks = stats.rankdata(np.r_[first, second])
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :])
    return float(test.pvalue), 1 - float(test.statistic) / (len(first) * len(second))


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction for the whole family of tests."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(scaled).clip(max=1)
    return list(adjusted.tolist())
