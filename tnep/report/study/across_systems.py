"""Algorithms across systems: ranks, Friedman's test and a performance profile."""

from collections.abc import Iterator

from tnep.analysis.study import statistics
from tnep.analysis.study.grid import Grid, largest_grid
from tnep.analysis.study.run_groups import LPS, SECONDS, RunGroup, Variant
from tnep.analysis.study.statistics import SIGNIFICANT
from tnep.model.arrays import Floats
from tnep.model.plan import money
from tnep.report.document import Block, Heading, Paragraph, Picture, Table, count, seconds
from tnep.report.figure_style import FigureStyle
from tnep.report.study import charts
from tnep.report.study.cautions import few_runs
from tnep.report.study.wording import p_text, target_name

FEW_SYSTEMS = 10  # below this the chi-squared distribution is only a rough guide


def across_systems(groups: list[RunGroup], style: FigureStyle) -> Iterator[Block]:
    if (grid := largest_grid(groups)) is None:
        return
    ranks, labels = grid.ranks(), [style.label(label) for label in grid.labels]
    yield Heading("Across systems")
    yield from few_runs([variant for row in grid.cells for variant in row], "ranks and p-values")
    yield _table(grid, ranks, labels)
    yield from _tests(ranks, labels)
    caption = (
        f"Performance profile over {', '.join(g.title for g in grid.groups)}: the share of runs "
        f"that reach their system's target within a multiple of the fewest {grid.effort.name} that "
        "any algorithm took with that seed. An algorithm with fewer runs repeats them."
    )
    if any(variant.successes for row in grid.cells for variant in row):
        yield Picture("profile", caption, charts.profile(grid.ratios(), grid.effort, style))


def _target(group: RunGroup) -> str:
    assert group.target  # as it has a plan
    cost = f"{money(group.target.cost)} {group.runs[0].cost_unit}".strip()
    return f"{cost} ({target_name(group.target)})"


def _table(grid: Grid, ranks: Floats, labels: list[str]) -> Table:
    def cell(variant: Variant, rank: float) -> str:
        parts = [f"{variant.successes}/{len(variant.runs)}"]
        if variant.successes:
            parts += [f"{count(variant.expected(LPS))} LPs"] * variant.counts_lps
            parts.append(f"{seconds(variant.expected(SECONDS))} s")
        return f"{', '.join(parts)} ({rank:g})"

    rows = [
        [group.title, _target(group), *map(cell, row, row_ranks)]
        for group, row, row_ranks in zip(grid.groups, grid.cells, ranks, strict=True)
    ]
    rows.append(["Mean rank", "", *(f"{rank:.2f}" for rank in ranks.mean(axis=0))])
    caption = (
        "Each cell gives the runs at the target, the expected LPs and seconds to reach it, and in "
        f"brackets the rank by expected {grid.effort.name}. Algorithms that never reach the target "
        "are ranked by their median cost."
    )
    return Table("across-systems", caption, ["System", "Target", *labels], rows, 2 + len(labels))


def _tests(ranks: Floats, labels: list[str]) -> Iterator[Block]:
    statistic, p = statistics.friedman(ranks)
    finding = "the algorithms differ" if p < SIGNIFICANT else "these systems do not separate them"
    yield Paragraph(
        f"Friedman's test over {len(ranks)} systems: chi-squared is {statistic:.2f} with "
        f"{len(labels) - 1} degrees of freedom, and p is {p_text(p)}, so {finding}."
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
