"""A verdict on each claim of the paper, computed from our runs."""

from enum import StrEnum

import numpy as np

from tnep.analysis.study import statistics
from tnep.analysis.study.comparisons import compare_lps
from tnep.analysis.study.paper import published
from tnep.analysis.study.paper.published import MULTISTAGE, PRINTED_COST, PRINTED_MW, bundled
from tnep.analysis.study.run_groups import LPS, Variant
from tnep.model.plan import to_array

EARLIER_BEST = min(column.cost for column in published.TABLE_1[:3])  # of the cited literature


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    CONSISTENT = "consistent only"  # the claim holds, but on data that had to be reconstructed


def verdict(holds: bool, is_reconstructed: bool = False) -> Verdict:
    if not holds:
        return Verdict.NOT_REPRODUCED
    return Verdict.CONSISTENT if is_reconstructed else Verdict.REPRODUCED


class EgaClaims:
    """The claims of Section 5 on one system. A claim that the paper does not make is None."""

    def __init__(self, name: str, ega: Variant) -> None:
        paper, system, best = published.EGA[name], bundled(name), ega.best
        is_reconstructed = name == MULTISTAGE
        printed_plan = published.printed_plan(system, paper.plan)
        self.is_same_plan = np.array_equal(to_array(system, best.plan), printed_plan)
        is_same_cost = abs(best.cost - paper.cost) <= PRINTED_COST
        self.best_plan = verdict(is_same_cost and self.is_same_plan, is_reconstructed)
        self.successes = self.worst_run = self.shedding = None
        if paper.runs_at_best is not None:
            are_enough = ega.successes * published.RUNS >= paper.runs_at_best * len(ega.runs)
            self.successes = verdict(are_enough, is_reconstructed)
        if paper.worst_run is not None:
            self.worst_run = verdict(ega.costs.max() <= paper.worst_run, is_reconstructed)
        if paper.shed_mw is not None:
            self.shedding = verdict(abs(max(best.shed_mw) - paper.shed_mw) <= PRINTED_MW)
        reached = ega.to_target(LPS)[np.isfinite(ega.to_target(LPS))]
        self.mean_lps = statistics.mean(reached) if len(reached) else None
        self.lps = verdict(bool(self.mean_lps and self.mean_lps.low <= paper.lps), is_reconstructed)


class CbgaClaims:
    """The claims of Section 6 on one system."""

    def __init__(self, name: str, cbga: Variant, ega: Variant) -> None:
        is_multistage, lps = name == MULTISTAGE, compare_lps(cbga, ega)
        holds = ega.successes > 0 and not cbga.successes if is_multistage else cbga.successes > 0
        self.best_plan = verdict(holds, is_multistage)
        self.printed_ratio = published.CBGA[name].lps / published.EGA[name].lps
        self.ratio = lps.ratio
        is_reached = lps.winner is ega and lps.ratio.high >= self.printed_ratio
        self.lps = verdict(is_reached, is_multistage)
