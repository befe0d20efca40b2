"""Variants that all ran on the same systems, so that they can be ranked across those systems."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from tnep.analysis.study.names import variant_labels
from tnep.analysis.study.run_groups import LPS, SECONDS, EffortMeasure, RunGroup, Variant
from tnep.model.arrays import Floats


@dataclass(frozen=True)
class Grid:
    groups: list[RunGroup]
    labels: list[str]
    cells: list[list[Variant]]  # by group, then by label

    @property
    def effort(self) -> EffortMeasure:
        counted = all(variant.counts_lps for row in self.cells for variant in row)
        return LPS if counted else SECONDS

    def ranks(self) -> Floats:
        """Rank the variants on each system by expected effort to the target, then median cost."""
        scores = [[(v.expected(self.effort), _median(v)) for v in row] for row in self.cells]
        return np.array([rankdata([sorted(row).index(score) for score in row]) for row in scores])

    def ratios(self) -> dict[str, list[Floats]]:
        """Each run's effort, as a multiple of the minimum that any variant took on that seed."""
        ratios: dict[str, list[Floats]] = {label: [] for label in self.labels}
        for row in self.cells:
            runs = max(len(variant.runs) for variant in row)
            efforts = np.array([np.resize(v.to_target(self.effort), runs) for v in row]).clip(1e-9)
            minimum = efforts.min(axis=0)
            for label, effort in zip(self.labels, efforts, strict=True):
                ratios[label].append(effort / np.where(np.isfinite(minimum), minimum, 1))
        return ratios


def _median(variant: Variant) -> float:
    return float(f"{np.quantile(variant.costs, 0.5, method='inverted_cdf'):.9g}")


def largest_grid(groups: list[RunGroup]) -> Grid | None:
    """The largest grid of at least two systems and two variants, all of the newest code."""
    by_size = sorted((g for g in groups if g.best), key=lambda group: len(group.current))
    fullest = {group.runs[0].system_hash: group for group in by_size}.values()  # each system once
    held = [(g, {v.identity: v for v in g.current}) for g in groups if any(g is f for f in fullest)]
    shared = dict.fromkeys(
        tuple(identity for identity in first if identity in second)
        for (_, first), (_, second) in combinations(held, 2)
    )
    grids = []
    for identities in (identities for identities in shared if len(identities) > 1):
        rows = [(group, variants) for group, variants in held if variants.keys() >= set(identities)]
        cells = [[variants[identity] for identity in identities] for _, variants in rows]
        labels = variant_labels([variant.runs[0] for variant in cells[0]])
        grids.append(Grid([group for group, _ in rows], labels, cells))
    return max(grids, key=lambda grid: len(grid.groups) * len(grid.labels), default=None)
