"""Algorithms across systems: ranks, Friedman's test and a performance profile."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from tnep.model.plan import money
from tnep.model.system import Floats
from tnep.report import statistics
from tnep.report.comparisons import SIGNIFICANT, p_text
from tnep.report.document import Block, Heading, Paragraph, Picture, Table, count, seconds
from tnep.report.look import Look
from tnep.report.problems import LPS, SECONDS, Effort, Problem, Variant, variant_labels
from tnep.report.study import figures
from tnep.report.study.cautions import few_runs

FEW_SYSTEMS = 10  # below this the chi-squared distribution is only a rough guide


@dataclass(frozen=True)
class Grid:
    """Variants that all ran on all of these problems."""

    problems: list[Problem]
    labels: list[str]
    cells: list[list[Variant]]  # by problem, then by label

    @property
    def effort(self) -> Effort:
        counted = all(variant.counts_lps for row in self.cells for variant in row)
        return LPS if counted else SECONDS

    def ranks(self) -> Floats:
        """By expected effort to the target; those that never reach it by their median cost."""
        scores = [[(v.expected(self.effort), _median(v)) for v in row] for row in self.cells]
        return np.array([rankdata([sorted(row).index(score) for score in row]) for row in scores])

    def ratios(self) -> dict[str, list[Floats]]:
        """Each run's effort over the least among the runs with its place in the order of seeds."""
        ratios: dict[str, list[Floats]] = {label: [] for label in self.labels}
        for row in self.cells:
            runs = max(len(variant.runs) for variant in row)
            efforts = np.array([np.resize(v.to_target(self.effort), runs) for v in row]).clip(1e-9)
            least = efforts.min(axis=0)
            for label, own in zip(self.labels, efforts, strict=True):
                ratios[label].append(own / np.where(np.isfinite(least), least, 1))
        return ratios


def _median(variant: Variant) -> float:
    return float(f"{np.quantile(variant.costs, 0.5, method='inverted_cdf'):.9g}")


def largest_grid(problems: list[Problem]) -> Grid | None:
    """With at least two systems and two variants, all of the newest code.

    The same data count once.
    """
    by_size = sorted((p for p in problems if p.best), key=lambda problem: len(problem.current))
    fullest = {problem.runs[0]["system_hash"]: problem for problem in by_size}.values()
    held = [
        (p, {v.identity: v for v in p.current}) for p in problems if any(p is f for f in fullest)
    ]
    shared = dict.fromkeys(
        tuple(identity for identity in first if identity in second)
        for (_, first), (_, second) in combinations(held, 2)
    )
    grids = []
    for identities in (identities for identities in shared if len(identities) > 1):
        rows = [(problem, own) for problem, own in held if own.keys() >= set(identities)]
        cells = [[own[identity] for identity in identities] for _, own in rows]
        labels = variant_labels([variant.runs[0] for variant in cells[0]])
        grids.append(Grid([problem for problem, _ in rows], labels, cells))
    return max(grids, key=lambda grid: len(grid.problems) * len(grid.labels), default=None)


def overview(problems: list[Problem], look: Look) -> Iterator[Block]:
    if (grid := largest_grid(problems)) is None:
        return
    ranks, labels = grid.ranks(), [look.label(label) for label in grid.labels]
    yield Heading("Across systems")
    yield from few_runs([variant for row in grid.cells for variant in row], "ranks and p-values")
    yield _table(grid, ranks, labels)
    yield from _tests(ranks, labels)
    caption = (
        f"Performance profile over {', '.join(p.title for p in grid.problems)}: the share of runs "
        f"that reach their system's target within a multiple of the fewest {grid.effort.name} that "
        "any algorithm took with that seed. An algorithm with fewer runs repeats them."
    )
    if any(variant.successes for row in grid.cells for variant in row):
        yield Picture("profile", caption, figures.profile(grid.ratios(), grid.effort, look))


def _target(problem: Problem) -> str:
    assert problem.target  # as it has a plan
    return f"{money(problem.target.cost)} {problem.cost_unit}".strip() + f" ({problem.target.name})"


def _table(grid: Grid, ranks: Floats, labels: list[str]) -> Table:
    def cell(variant: Variant, rank: float) -> str:
        parts = [f"{variant.successes}/{len(variant.runs)}"]
        if variant.successes:
            parts += [f"{count(variant.expected(LPS))} LPs"] * variant.counts_lps
            parts.append(f"{seconds(variant.expected(SECONDS))} s")
        return f"{', '.join(parts)} ({rank:g})"

    rows = [
        [problem.title, _target(problem), *map(cell, row, own)]
        for problem, row, own in zip(grid.problems, grid.cells, ranks, strict=True)
    ]
    rows.append(["Mean rank", "", *(f"{rank:.2f}" for rank in ranks.mean(axis=0))])
    caption = (
        "Runs at the target, and the expected LPs and seconds to it. In brackets, the rank by "
        f"expected {grid.effort.name}; algorithms that never reach it rank by their median cost."
    )
    return Table("across-systems", caption, ["System", "Target", *labels], rows, 2 + len(labels))


def _tests(ranks: Floats, labels: list[str]) -> Iterator[Block]:
    statistic, p = statistics.friedman(ranks)
    verdict = "the algorithms differ" if p < SIGNIFICANT else "these systems do not separate them"
    yield Paragraph(
        f"Friedman's test over {len(ranks)} systems: chi-squared is {statistic:.2f} with "
        f"{len(labels) - 1} degrees of freedom, and p is {p_text(p)}, so {verdict}."
        + " With so few systems, its p is rough and its power is low."
        * (len(ranks) < FEW_SYSTEMS)
    )
    mean, rows = ranks.mean(axis=0), []
    for (first, second), pair_p in statistics.rank_differences(ranks).items():
        separated = p < SIGNIFICANT and pair_p < SIGNIFICANT
        better = labels[first if mean[first] < mean[second] else second] if separated else "neither"
        difference = f"{mean[first] - mean[second]:.2f}".replace("-", "−")
        rows.append([labels[first], labels[second], better, difference, p_text(pair_p)])
    caption = "Post-hoc comparisons of mean ranks across the systems: z tests, Holm-corrected."
    header = ["First", "Second", "Shown to be better", "Mean rank, first less second", "p"]
    yield Table("across-systems-tests", caption, header, rows, 3)
