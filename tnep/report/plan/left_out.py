"""Names the parts of an analysis that there was no time for. plan.json stores these names."""

import math

from tnep.analysis.plan.circuits import Need
from tnep.analysis.plan.headroom import WITH_GENERATION
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.io.ac_flow import is_available
from tnep.report.plan import words


def left_out(analysis: PlanAnalysis) -> list[str]:
    findings, has, is_unknown = analysis.findings, analysis.has, analysis.is_feasible is None
    views = [view for stage in analysis.views for view in stage] if has("views") else []
    is_unproved = findings.timed_out and not findings.is_proved
    unexamined = unmeasured = len(analysis.plan_rows)
    if has("circuit_needs"):
        unexamined = sum(circuit.need is Need.NOT_EXAMINED for circuit in analysis.circuit_needs)
        unmeasured = sum(math.isnan(circuit.shed_mw) for circuit in analysis.circuit_needs)
    rows = words.counted(len(analysis.plan_rows), "row")
    outages, has_all_outages = analysis.outage_effects if has("outage_effects") else ([], False)
    has_headroom = has("growth_limits") and len(analysis.growth_limits) == len(WITH_GENERATION)
    missing = {
        "The end of the search for a plan": is_unproved and not findings.best,
        "The proof that no cheaper plan exists": is_unproved and findings.best,
        "The check of this plan against the criteria": is_unknown,
        "The plan's worst condition": not is_unknown and not has("evaluation"),
        "The existing network, for comparison": not (has("existing") and views),
        "The overloads if all load were served": any(
            math.isnan(view.unreachable_mw) if view else has("existing") for view in views
        ),
        f"Whether each circuit is needed, for {unexamined:,} of {rows}": unexamined,
        f"The load shed without each circuit, for {unmeasured:,} of {rows}": unmeasured,
        "The map": not views,
        "Some of the outages" if outages else "The outages": not has_all_outages,
        "A full search for alternatives": analysis.alternative_search.timed_out,
        "The headroom": analysis.is_feasible is not False and not has_headroom,
        "A full search at other demands": any(result.ran_out for result in analysis.other_demands),
        "The AC check": is_available() and not has("ac_results"),
    }
    return [name for name, is_missing in missing.items() if is_missing]
