"""What the time did not suffice for, in the reader's words."""

import numpy as np

from tnep.io.ac_flow import is_available
from tnep.report.plan import words
from tnep.report.plan.circuits import NOT_EXAMINED
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.headroom import GROWTHS


def left_out(why: Explanation) -> list[str]:
    findings, is_unknown = why.findings, why.meets_criteria is None
    views = [view for stage in why.views for view in stage] if why.has("views") else []
    is_unsettled = findings.ran_out and not findings.is_settled
    unexamined = unmeasured = len(why.plan_rows)
    if why.has("circuits"):
        unexamined = int((why.circuits.verdict == NOT_EXAMINED).sum())
        unmeasured = int(why.circuits.shed_without_mw.isna().sum())
    rows = words.counted(len(why.plan_rows), "row")
    has_outages = why.has("outages") and len(why.outages) > 0
    has_headroom = why.has("headroom") and len(why.headroom) == len(GROWTHS)
    missing = {
        "The end of the search for a plan": is_unsettled and not findings.best,
        "The proof that no cheaper plan exists": is_unsettled and findings.best,
        "The check of this plan against the criteria": is_unknown,
        "The plan's worst condition": not is_unknown and not why.has("evaluation"),
        "The existing network, for comparison": not (why.has("existing") and views),
        "The overloads if all load were served": any(
            np.isnan(view.unreachable_mw) if view else why.has("existing") for view in views
        ),
        f"Whether each circuit is needed, for {unexamined:,} of {rows}": unexamined,
        f"The load shed without each circuit, for {unmeasured:,} of {rows}": unmeasured,
        "The map": not views,
        "Some of the outages" if has_outages else "The outages": not (
            why.has("outages") and why.outages.attrs["is_whole"]
        ),
        "A full search for alternatives": why.others_ran_out,
        "The headroom": why.meets_criteria is not False and not has_headroom,
        "A full search at other demands": why.levels_ran_out,
        "The AC check": is_available() and not why.has("ac"),
    }
    return [name for name, is_missing in missing.items() if is_missing]
