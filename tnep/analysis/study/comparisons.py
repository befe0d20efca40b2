"""Tests between a group's variants. Every p-value of a table or a sentence comes from here."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from tnep.analysis.study import statistics
from tnep.analysis.study.run_groups import LPS, Variant
from tnep.analysis.study.statistics import SIGNIFICANT
from tnep.model.arrays import Floats

MAX_ALL_PAIRS = 6


class RankTest(NamedTuple):
    p: float
    effect: float  # the chance that a run of the first is lower


class LpComparison(NamedTuple):
    ratio: statistics.Estimate
    p: float
    winner: Variant | None  # only if the interval and the test agree
    family: int  # the number of tests over which `p` is Holm-corrected


def pairs(variants: list[Variant]) -> list[tuple[Variant, Variant]]:
    """The pairs to test: all of them or, with many variants, each against the plainest one."""
    variants = [variant for variant in variants if len(variant.runs) > 1]
    if len(variants) <= MAX_ALL_PAIRS:
        return list(combinations(variants, 2))
    reference = min(variants, key=lambda variant: (variant.is_outdated, len(variant.label)))
    return [(variant, reference) for variant in variants if variant is not reference]


def _rounded(costs: Floats) -> Floats:
    """Drop the digits in which equal costs may differ, whatever their unit."""
    return np.array([float(f"{cost:.9g}") for cost in costs])


def rank_tests(variants: list[Variant]) -> dict[tuple[str, str, str], RankTest]:
    """Test each pair on "cost" and on "lps", with Holm's correction over all these tests."""
    tests = {}
    for first, second in pairs(variants):
        samples = {"cost": (_rounded(first.costs), _rounded(second.costs))}
        if first.counts_lps and second.counts_lps:
            samples["lps"] = first.to_target(LPS), second.to_target(LPS)
        for measure, sample in samples.items():
            tests[first.label, second.label, measure] = statistics.rank_test(*sample)
    corrected = statistics.holm([p for p, _ in tests.values()])
    return {key: RankTest(p, tests[key][1]) for key, p in zip(tests, corrected, strict=True)}


def lps_ratio(first: Variant, second: Variant) -> statistics.Estimate:
    return statistics.expected_ratio(*((v.spent(LPS), v.to_target(LPS)) for v in (first, second)))


def compare_lps(first: Variant, second: Variant) -> LpComparison:
    """Compare two variants by LPs. If their group's tests include the pair, use that p."""
    p, effect = statistics.rank_test(first.to_target(LPS), second.to_target(LPS))
    family = 1
    if first.peers is second.peers:
        tests = rank_tests(first.peers)
        for one, other in ((first, second), (second, first)):
            if test := tests.get((one.label, other.label, "lps")):
                p, family = max(p, test.p), len(tests)
    ratio, winner = lps_ratio(first, second), None
    if p < SIGNIFICANT and ratio.high < 1 and effect > 0.5:
        winner = first
    elif p < SIGNIFICANT and ratio.low > 1 and effect < 0.5:
        winner = second
    return LpComparison(ratio, p, winner, family)
