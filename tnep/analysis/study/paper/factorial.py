"""The effect of each of the paper's three modifications, from runs of every combination."""

from collections import Counter
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tnep.analysis.study import statistics
from tnep.analysis.study.paper.runs import Runs, aimed_at_paper, paper_system
from tnep.analysis.study.run_groups import LPS, RunGroup, Variant
from tnep.analysis.study.statistics import Estimate


class Combination(NamedTuple):
    start: str
    improvement: str
    min_distance: int


_LEVELS = ("random", "repaired", "vgs"), ("repair", "full"), (1, 2)
COMBINATIONS = [Combination(*levels) for levels in product(*_LEVELS)]
UNMODIFIED = COMBINATIONS[0]
CBGA, EGA = Combination("random", "full", 1), Combination("vgs", "full", 2)
ALGORITHMS = {CBGA: "cbga", EGA: "ega"}
Cells = dict[Combination, Variant]


def factorial_cells(group: RunGroup) -> Cells:
    """The variant of each combination. Empty unless each is there once and nothing else varies."""
    params: list[Any] = [variant.runs[0].params for variant in group.current]
    combinations = [Combination(*map(p.get, Combination._fields)) for p in params]
    others = {repr({n: v for n, v in p.items() if n not in Combination._fields}) for p in params}
    if Counter(combinations) != Counter(COMBINATIONS) or len(others) > 1:
        return {}
    system = paper_system(group)
    variants = [aimed_at_paper(v, system) if system else v for v in group.current]
    return dict(zip(combinations, variants, strict=True))


def with_section_6_runs(group: RunGroup, cells: Cells, runs: Runs) -> Cells:
    """Two cells repeat runs of Section 6, LP for LP. Use those, so that the times agree."""
    cells = dict(cells)
    for combination, algo in ALGORITHMS.items():
        same = runs.get((paper_system(group) or "", algo))
        if same and np.array_equal(same.spent(LPS), cells[combination].spent(LPS)):
            cells[combination] = same
    return cells


def effect(
    cells: Cells, parameter: str, level: str | int, bases: list[Combination]
) -> tuple[Estimate, Estimate] | None:
    """The ratio of expected LPs without a modification and with it, and the gain in success.

    The modification sets `parameter` to `level` in each of `bases`. None if runs are too few.
    """
    sides = []
    for value in (getattr(UNMODIFIED, parameter), level):
        change: dict[str, Any] = {parameter: value}
        combinations = dict.fromkeys(base._replace(**change) for base in bases)
        variants = [cells[combination] for combination in combinations]
        if min(len(variant.runs) for variant in variants) < 2:
            return None
        spent = np.concatenate([variant.spent(LPS) for variant in variants])
        sides.append((spent, np.concatenate([variant.to_target(LPS) for variant in variants])))
    before, after = (statistics.success_rate(int(np.isfinite(r).sum()), len(r)) for _, r in sides)
    return statistics.expected_ratio(*sides), statistics.rate_difference(after, before)
