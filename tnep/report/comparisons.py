"""Tests between a problem's variants. Tables and sentences take their p-values from here alone."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from tnep.model.system import Floats
from tnep.report import statistics
from tnep.report.document import NONE, Paragraph, Table, count
from tnep.report.look import Look
from tnep.report.problems import LPS, Problem, Variant

MAX_ALL_PAIRS = 6
SIGNIFICANT = 0.05


class RankTest(NamedTuple):
    p: float
    effect: float  # the chance that a run of the first is lower


class LpComparison(NamedTuple):
    ratio: statistics.Estimate
    p: float
    winner: Variant | None  # only if the interval and the test agree
    family: int  # the number of tests over which `p` is Holm-corrected


def _pairs(variants: list[Variant]) -> list[tuple[Variant, Variant]]:
    variants = [variant for variant in variants if len(variant.runs) > 1]
    if len(variants) <= MAX_ALL_PAIRS:
        return list(combinations(variants, 2))
    reference = min(variants, key=lambda variant: (variant.is_outdated, len(variant.label)))
    return [(variant, reference) for variant in variants if variant is not reference]


def _distinct(costs: Floats) -> Floats:
    """Without the digits in which equal costs may differ, whatever their unit."""
    return np.array([float(f"{cost:.9g}") for cost in costs])


def _tests(variants: list[Variant]) -> dict[tuple[str, str, str], RankTest]:
    """By the two labels and the measure, Holm-corrected as one family."""
    tests = {}
    for first, second in _pairs(variants):
        samples = {"cost": (_distinct(first.costs), _distinct(second.costs))}
        if first.counts_lps and second.counts_lps:
            samples["lps"] = first.to_target(LPS), second.to_target(LPS)
        for measure, sample in samples.items():
            tests[first.label, second.label, measure] = statistics.rank_test(*sample)
    corrected = statistics.holm([p for p, _ in tests.values()])
    return {key: RankTest(p, tests[key][1]) for key, p in zip(tests, corrected, strict=True)}


def lps_ratio(first: Variant, second: Variant) -> statistics.Estimate:
    return statistics.expected_ratio(*((v.spent(LPS), v.to_target(LPS)) for v in (first, second)))


def compare_lps(first: Variant, second: Variant) -> LpComparison:
    """With the p of their problem's table of tests, if they meet there."""
    p, effect = statistics.rank_test(first.to_target(LPS), second.to_target(LPS))
    family = 1
    if first.peers is second.peers:
        tests = _tests(first.peers)
        for one, other in ((first, second), (second, first)):
            if test := tests.get((one.label, other.label, "lps")):
                p, family = max(p, test.p), len(tests)
    ratio, winner = lps_ratio(first, second), None
    if p < SIGNIFICANT and ratio.high < 1 and effect > 0.5:
        winner = first
    elif p < SIGNIFICANT and ratio.low > 1 and effect < 0.5:
        winner = second
    return LpComparison(ratio, p, winner, family)


def ratio_text(ratio: statistics.Estimate) -> str:
    parts = [f"{value:.2f}" if value < 100 else count(value) for value in ratio]
    if ratio.low == ratio.high and ratio.value in (0, np.inf):  # one side never succeeds
        return parts[0]
    return NONE if np.isnan(ratio.value) else "{} ({}–{})".format(*parts)


def expected_lps_text(variant: Variant) -> str:
    """With its 95% interval, which a single run does not have."""
    lps = statistics.expected_with_interval(variant.spent(LPS), variant.to_target(LPS))
    if not variant.successes:
        return NONE
    return "{} ({}–{})".format(*map(count, lps)) if len(variant.runs) > 1 else count(lps.value)


def p_text(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else "below 0.001"


def comparisons_table(problem: Problem, look: Look) -> Table | Paragraph:
    tests, rows = _tests(problem.variants), []
    for first, second in _pairs(problem.variants):
        row = [look.label(first.label), look.label(second.label)]
        for measure in ("cost", "lps"):
            test = tests.get((first.label, second.label, measure))
            row += [p_text(test.p), f"{test.effect:.2f}"] if test else [NONE] * 2
        rows.append([*row, ratio_text(lps_ratio(first, second)) if test else NONE])
    if not rows:
        return Paragraph("Tests need two algorithms with at least two runs each.")
    caption = f"{problem.title}. Pairwise tests, Holm-corrected over this table. "
    caption += "A above 0.5 favours the first. The ratio has a 95% bootstrap interval, which is "
    caption += f"not corrected. {problem.target_sentence}"
    header = ["First", "Second", "Cost: p", "Cost: A", "LPs to target: p", "LPs to target: A"]
    header.append("Expected LPs, first / second")
    return Table(f"{problem.slug}-tests", caption, header, rows, 2)
