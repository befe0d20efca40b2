"""Intervals, tests and effect sizes. Resampling is seeded, so a report can be made again."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from tnep.model.arrays import Floats

RESAMPLES = 4000
MAX_PICKS = 1_000_000  # resampled runs in memory at a time
MAX_SPLITS = 50_000  # the limit for an exact rank test, which allows nine runs on each side
SIGNIFICANT = 0.05


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


def success_rate(successes: int, runs: int) -> Estimate:
    """The share of runs that succeed, with its Clopper-Pearson interval."""
    return Estimate(successes / runs, *stats.binomtest(successes, runs).proportion_ci())


def expected(spent: Floats, reached: Floats) -> float:
    """The effort of all runs per success, which is that of restarting until a run succeeds."""
    successes = np.isfinite(reached).sum()
    return float(spent.sum() / successes) if successes else math.inf


def _resampled(spent: Floats, reached: Floats, rng: np.random.Generator) -> Floats:
    success, runs, parts = np.isfinite(reached), len(spent), []
    at_once = max(1, MAX_PICKS // runs)
    for done in range(0, RESAMPLES, at_once):
        picks = rng.integers(runs, size=(min(at_once, RESAMPLES - done), runs))
        effort, successes = spent[picks].sum(axis=1), success[picks].sum(axis=1)
        never = np.full(len(picks), np.inf)
        parts.append(np.divide(effort, successes, out=never, where=successes > 0))
    return np.concatenate(parts)


def _interval(value: float, samples: Floats) -> Estimate:
    """The percentile interval. An undefined resample (no success on either side) widens it."""
    low = np.quantile(np.where(np.isnan(samples), 0, samples), 0.025, method="lower")
    high = np.quantile(np.where(np.isnan(samples), np.inf, samples), 0.975, method="higher")
    return Estimate(value, float(low), float(high))


def expected_with_interval(spent: Floats, reached: Floats) -> Estimate:
    return _interval(expected(spent, reached), _resampled(spent, reached, np.random.default_rng(0)))


def mean(values: Floats) -> Estimate:
    return expected_with_interval(values, values)


def rate_difference(first: Estimate, second: Estimate) -> Estimate:
    """The difference of two success rates, with an interval built from theirs (Newcombe, 1998)."""
    value = first.value - second.value
    below = math.hypot(first.value - first.low, second.high - second.value)
    above = math.hypot(first.high - first.value, second.value - second.low)
    return Estimate(value, value - below, value + above)


def expected_ratio(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Estimate:
    rng = np.random.default_rng(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(np.divide(expected(*first), expected(*second)))
        return _interval(value, _resampled(*first, rng) / _resampled(*second, rng))


def rank_test(first: Floats, second: Floats) -> tuple[float, float]:
    """Two-sided Mann-Whitney p, and Vargha and Delaney's A: the chance that `first` is lower."""
    ranks = stats.rankdata(np.r_[first, second])
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :])
    p = float(test.pvalue)
    if math.comb(len(ranks), len(first)) <= MAX_SPLITS:
        p = _exact_p(*sorted(np.split(ranks, [len(first)]), key=len))
    return p, 1 - float(test.statistic) / (len(first) * len(second))


def _exact_p(smaller: Floats, larger: Floats) -> float:
    """Enumerate all splits. With ties, SciPy approximates, and can overstate significance."""
    centred = np.r_[smaller, larger] - (len(smaller) + len(larger) + 1) / 2
    sums = np.fromiter(map(sum, combinations(centred.tolist(), len(smaller))), float)
    return float(np.mean(np.abs(sums) >= abs(centred[: len(smaller)].sum())))


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction for the whole family of tests."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(scaled).clip(max=1)
    return list(adjusted.tolist())


def friedman(ranks: Floats) -> tuple[float, float]:
    """Chi-squared and p from ranks (systems × algorithms). SciPy's test needs three algorithms."""
    algorithms = ranks.shape[1]
    centred = ranks - (algorithms + 1) / 2
    if not centred.any():
        return 0.0, 1.0
    statistic = (algorithms - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(statistic), float(stats.chi2.sf(statistic, algorithms - 1))


def rank_differences(ranks: Floats) -> dict[tuple[int, int], float]:
    """For each pair of algorithms, Holm's p that their mean ranks differ (Demšar, 2006)."""
    systems, algorithms = ranks.shape
    error, means = math.sqrt(algorithms * (algorithms + 1) / (6 * systems)), ranks.mean(axis=0)
    pairs = list(combinations(range(algorithms), 2))
    p_values = [2 * stats.norm.sf(abs(means[one] - means[other]) / error) for one, other in pairs]
    return dict(zip(pairs, holm(p_values), strict=True))
