"""Phrases and table cells that several sections of a report share."""

import math

from tnep.analysis.study import statistics
from tnep.analysis.study.run_groups import LPS, SECONDS, RunGroup, Variant
from tnep.analysis.study.targets import Origin, Target
from tnep.model.plan import Plan, money
from tnep.report.document import NONE, count, seconds

MAX_CIRCUITS_LISTED = 60
_ORIGINS = {
    Origin.GIVEN: "the cost that was given as the target",
    Origin.BUNDLED: "the proved optimum of this bundled system",
    Origin.PROVED: "which a run in this report proved optimal",
    Origin.BEST_FOUND: "the cheapest cost that any run found, which may not be the optimum",
}


def target_name(target: Target) -> str:
    names = {Origin.GIVEN: "given", Origin.BEST_FOUND: "best found"}
    return names.get(target.origin, "proved optimum")


def target_text(target: Target) -> str:
    return f"{money(target.cost)}, {_ORIGINS[target.origin]}"


def target_sentence(group: RunGroup) -> str:
    return f"The target is {target_text(group.target)}." if group.target else "There is no target."


def subject(group: RunGroup) -> str:
    """The opening of a caption, which lets the table or figure stand alone in a paper."""
    unit = group.runs[0].cost_unit
    return f"{group.title}, with costs in {unit}." if unit else f"{group.title}."


def p_text(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else "below 0.001"


def ratio_text(ratio: statistics.Estimate) -> str:
    parts = [f"{value:.2f}" if value < 100 else count(value) for value in ratio]
    if ratio.low == ratio.high and ratio.value in (0, math.inf):  # one side never succeeds
        return parts[0]
    return NONE if math.isnan(ratio.value) else "{} ({}–{})".format(*parts)


def count_text(estimate: statistics.Estimate) -> str:
    return "{} ({}–{})".format(*map(count, estimate))


def to_best_cells(variant: Variant) -> list[str]:
    """The mean LPs and seconds to a run's best plan."""
    if not variant.feasible:
        return [NONE, NONE]
    return [count(variant.mean_to_best(LPS)), seconds(variant.mean_to_best(SECONDS))]


def to_target_cells(variant: Variant) -> list[str]:
    """The expected LPs to the target, with an interval if there are several runs, and seconds."""
    if not variant.successes:
        return [NONE, NONE]
    lps = statistics.expected_with_interval(variant.spent(LPS), variant.to_target(LPS))
    shown = count_text(lps) if len(variant.runs) > 1 else count(lps.value)
    return [shown, seconds(variant.expected(SECONDS))]


def circuits_text(plan: Plan, stage: object = None) -> str:
    """For example, "3-5, 4-6 ×3"."""
    names = [
        f"{row.from_bus}-{row.to_bus}" + f" ×{row.circuits}" * (row.circuits > 1)
        for row in plan
        if stage in (None, row.stage)
    ]
    if len(names) > MAX_CIRCUITS_LISTED:
        names[MAX_CIRCUITS_LISTED:] = [f"and {len(names) - MAX_CIRCUITS_LISTED} more corridors"]
    return ", ".join(names) or "none"
