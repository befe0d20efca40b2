"""How `tnep plan` shares out its seconds, and the order of the steps that follow its search."""

import importlib
import sys
from collections.abc import Callable
from typing import Any

from tnep.analysis.plan.ac import AcResult, passes
from tnep.analysis.plan.findings import Findings, FoundBy
from tnep.analysis.plan.steps import PlanAnalysis, Step
from tnep.io.ac_flow import is_available
from tnep.model.arrays import Ints
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.search.auxiliary_search import pruned

# The seconds that work which cannot be cut short takes on an ordinary machine.
START_UP, MIN_FOR_AC = 1.5, 1.5  # the AC check spends most of them on importing pandapower
WRITING, PER_CORRIDOR, PER_CORRIDOR_AND_STAGE, PER_OUTAGE_ROW = 0.5, 4e-5, 1e-5, 8e-5
# The shares of `--seconds` that are granted even if that work, or the search, takes longer.
MIN_WORK_SHARE, MIN_ANALYSIS_SHARE = 1 / 3, 0.05
SECONDS_AFTER_INTERRUPT = 5.0  # for the analysis
SEARCH_SHARE = 0.7  # of the working time
# The shares of the time left that pruning and each step get, in a feasible plan's order of steps.
PRUNING_SHARE = 0.2
STEP_SHARES: dict[Step, float] = {"circuit_needs": 0.3, "outage_effects": 0.25}
STEP_SHARES |= {"growth_limits": 0.3, "existing": 0.4, "views": 0.4, "ac_results": 0.8}
# An infeasible plan has no headroom, and the steps that explain its failure come first.
IF_INFEASIBLE: list[Step] = ["existing", "views", "outage_effects", "circuit_needs", "ac_results"]


def working_seconds(system: System, seconds: float, start_up: float) -> float:
    """Return the time for searches and analysis, after the start-up and the writing of files."""
    per_corridor = PER_CORRIDOR + PER_CORRIDOR_AND_STAGE * len(system.stages)
    writing = WRITING + per_corridor * len(system.corridors)
    return max(seconds - start_up - writing, MIN_WORK_SHARE * seconds)


def search_seconds(system: System, seconds: float) -> float:
    """Return a limit that ignores the clock, so a repeated command finds its runs in the store."""
    return SEARCH_SHARE * working_seconds(system, seconds, START_UP)


def after_search(deadline: Deadline, seconds: float, is_interrupted: bool) -> Deadline:
    """Return the deadline of the analysis, which gets some time even if the search overran."""
    left = max(deadline.left, MIN_ANALYSIS_SHARE * seconds)
    return Deadline(min(left, SECONDS_AFTER_INTERRUPT) if is_interrupted else left)


def check_feasibility(analysis: PlanAnalysis, deadline: Deadline) -> None:
    """Find the plan's worst operating condition or, if that takes too long, any infeasible one."""
    if analysis.is_best:  # the best plan is known to be feasible
        analysis.compute("evaluation", deadline.share(0.9))
    elif not analysis.compute("evaluation", deadline.share(0.6)):
        analysis.compute("failure", deadline)


def analyse_in_time(
    analysis: PlanAnalysis,
    deadline: Deadline,
    is_interrupted: Callable[[], bool],
    must_fit_ac: bool,
) -> PlanAnalysis:
    """Run all further searches and steps. A better plan replaces any plan but the user's."""

    def search_deadline(share: float) -> Deadline:
        return Deadline(share * deadline.left, is_interrupted)

    def prune(plan: Ints) -> None:
        """Skip a plan that the search proved optimal, and a search that had no time for a plan."""
        best = findings.best
        is_final = findings.is_proved and (not best or best.found_by is FoundBy.SEARCH)
        if not is_final and (best or not findings.timed_out):
            result = pruned(findings.system, plan, search_deadline(PRUNING_SHARE))
            findings.offer(result, FoundBy.PRUNING)

    def complete(analysis: PlanAnalysis) -> PlanAnalysis:
        """Compute the steps, and start again if they show that a circuit is needless."""
        while True:
            if findings.best and not (is_users or analysis.is_best):
                analysis = analysis.for_best_plan()
            _compute_steps(analysis, deadline, has_ac, must_fit_ac)
            analysis.offer_reduced_plan()
            if is_users or analysis.is_best or not findings.best:
                return analysis
            prune(analysis.best_plan)

    def passes_ac(plan: Ints) -> bool:
        results = check_ac_in_time(findings.system, plan, deadline.share(0.5))
        return results is not None and passes(results)

    findings, is_users = analysis.findings, analysis.is_users
    if must_fit_ac and findings.best:
        findings.accepts = passes_ac
    if is_users:
        analysis.offer_plan()
        if analysis.is_feasible and not analysis.is_best:
            prune(analysis.plan)
    prune(analysis.best_plan)
    if has_ac := is_available() and (deadline.left > MIN_FOR_AC or "pandapower" in sys.modules):
        import_pandapower()
    left_before, analysis = deadline.left, complete(analysis)
    # Time is reserved for the analysis of a better plan, which would take as long again.
    used_share, best = (left_before - deadline.left) / (deadline.left or 1), findings.best
    reserve = 0.0 if is_users or findings.is_proved else used_share
    analysis.search_further(search_deadline(1 - min(0.1 + reserve, 0.6)))
    if findings.best is best:
        return analysis
    prune(analysis.best_plan)
    return analysis if is_users else complete(analysis)


def _compute_steps(
    analysis: PlanAnalysis, deadline: Deadline, has_ac: bool, ac_first: bool
) -> None:
    if not analysis.is_timed:
        check_feasibility(analysis, deadline)
    if not analysis.has("evaluation"):
        return
    steps = list(STEP_SHARES) if analysis.is_feasible else IF_INFEASIBLE
    impossible = set[Step]() if has_ac else {"ac_results"}
    if not analysis.compute("scenarios", deadline.share(0.3)):
        impossible |= {"outage_effects", "ac_results"}
    for step in ["ac_results", *steps] if ac_first else steps:
        if step not in impossible:
            analysis.compute(step, deadline.share(STEP_SHARES[step]))
        if step == "outage_effects" and analysis.has(step):  # only this table is slow to write
            deadline.end -= PER_OUTAGE_ROW * len(analysis.outage_effects.effects)


def check_ac_in_time(system: System, plan: Ints, deadline: Deadline) -> list[AcResult] | None:
    analysis = PlanAnalysis(plan, Findings(system))
    steps: tuple[Step, ...] = "evaluation", "scenarios", "ac_results"
    return analysis.ac_results if all(analysis.compute(step, deadline) for step in steps) else None


def import_pandapower() -> None:
    """Import pandapower without its plotting libraries, which would double the time."""
    absent: Any = {name: None for name in ("seaborn", "plotly") if name not in sys.modules}
    sys.modules.update(absent)
    try:
        importlib.import_module("pandapower")
    finally:
        for name in absent:
            del sys.modules[name]
