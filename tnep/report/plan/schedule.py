"""How `tnep plan` shares out its seconds, and the order of the steps that follow its search."""

import importlib
import sys
from collections.abc import Callable
from typing import Any

from tnep.io.ac_flow import is_available
from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.report.plan.ac import AcCheck
from tnep.report.plan.explanation import Explanation, Step
from tnep.report.plan.findings import SEARCH
from tnep.search.side_search import pruned

# Seconds for what cannot be cut short, on an ordinary machine.
START_UP, LEAST_FOR_AC = 1.5, 1.5  # the second is mostly the import of pandapower
WRITING, WRITING_A_CORRIDOR, WRITING_A_CORRIDOR_AND_STAGE, WRITING_A_ROW = 0.5, 4e-5, 1e-5, 7e-5
LEAST_FOR_WORK = 1 / 3  # of the seconds, however long those take
LEAST_FOR_TABLES = 0.05  # of the seconds too, if the search has overrun; most take far less
SEARCH_SHARE = 0.7  # of the time for work
PRUNING_SHARE = 0.2  # of the time left, as are these
TABLE_SHARES: dict[Step, float] = {"circuits": 0.3, "outages": 0.25, "headroom": 0.3}
TABLE_SHARES |= {"existing": 0.4, "views": 0.4, "ac": 0.8}
# The order for a plan that fails, of which the failure matters most. It has no headroom.
IF_IT_FAILS: list[Step] = ["existing", "views", "outages", "circuits", "ac"]


def working_seconds(system: System, seconds: float, start_up: float) -> float:
    """What is left for searches and tables, once the program has started and the files are paid."""
    a_corridor = WRITING_A_CORRIDOR + WRITING_A_CORRIDOR_AND_STAGE * len(system.stages)
    writing = WRITING + a_corridor * len(system.corridors)
    return max(seconds - start_up - writing, LEAST_FOR_WORK * seconds)


def search_seconds(system: System, seconds: float) -> float:
    """The same for the same command, which can then take its runs from the store."""
    return SEARCH_SHARE * working_seconds(system, seconds, START_UP)


def check(why: Explanation, deadline: Deadline) -> None:
    """Whether the plan meets the criteria. Its worst condition takes longer to find than any."""
    if why.is_best:  # which is known to meet them
        why.work_out("evaluation", deadline.share(0.9))
    elif not why.work_out("evaluation", deadline.share(0.6)):
        why.work_out("failure", deadline)


def explain_in_time(
    why: Explanation,
    deadline: Deadline,
    is_interrupted: Callable[[], bool],
    *,
    must_fit_ac: bool,
) -> Explanation:
    """Every further search and table. Any better plan takes the place of one not the user's."""

    def searching(share: float) -> Deadline:
        return Deadline(share * deadline.left, is_interrupted)

    def prune(plan: Ints) -> None:
        """But for a run's own proved plan, and a search that had no time to find any."""
        best = findings.best
        is_final = findings.is_settled and (not best or best.found_by == SEARCH)
        if not is_final and (best or not findings.ran_out):
            findings.offer(pruned(why.system, plan, searching(PRUNING_SHARE)), "pruning")

    def settle(why: Explanation) -> Explanation:
        """With its tables, one of which may show a circuit to be spare."""
        while True:
            if findings.best and not (is_own or why.is_best):
                why = why.about_the_best()
            _tables(why, deadline, has_ac, must_fit_ac)
            why.offer_without_a_spare()
            if is_own or why.is_best or not findings.best:
                return why
            prune(why.best_plan)

    def fits_ac(plan: Ints) -> bool:
        check = ac_in_time(why.system, plan, deadline.share(0.5))
        return check is not None and check.fits

    findings, is_own = why.findings, why.is_own
    if must_fit_ac and findings.best:
        findings.accepts = fits_ac
    if is_own:
        why.offer_itself()
        if why.meets_criteria and not why.is_best:
            prune(why.plan)
    prune(why.best_plan)
    has_ac = is_available() and (deadline.left > LEAST_FOR_AC or "pandapower" in sys.modules)
    if has_ac:
        import_pandapower()
    before, why = deadline.left, settle(why)
    # A better plan needs its own tables, which will take as long again.
    kept = 0.0 if is_own or findings.is_settled else (before - deadline.left) / (deadline.left or 1)
    best = findings.best
    why.search_further(searching(1 - min(0.1 + kept, 0.6)))
    if findings.best is best:
        return why
    prune(why.best_plan)
    return why if is_own else settle(why)


def _tables(why: Explanation, deadline: Deadline, has_ac: bool, is_ac_first: bool) -> None:
    if not why.is_timed:
        check(why, deadline)
    if not why.has("evaluation"):
        return
    steps = list(TABLE_SHARES) if why.meets_criteria else IF_IT_FAILS
    impossible = set[Step]() if has_ac else {"ac"}
    if not why.work_out("scenarios", deadline.share(0.3)):
        impossible |= {"outages", "ac"}
    for step in ["ac", *steps] if is_ac_first else steps:
        if step not in impossible:
            why.work_out(step, deadline.share(TABLE_SHARES[step]))
        if step == "outages" and why.has(step):  # the one table that can be long to write
            deadline.end -= WRITING_A_ROW * len(why.outages)


def ac_in_time(system: System, plan: Ints, deadline: Deadline) -> AcCheck | None:
    why = Explanation(system, plan, None, 0)
    steps: tuple[Step, ...] = "evaluation", "scenarios", "ac"
    return why.ac if all(why.work_out(step, deadline) for step in steps) else None


def import_pandapower() -> None:
    """Without the libraries that it loads only for its plots, which take half of its time."""
    absent: Any = {name: None for name in ("seaborn", "plotly") if name not in sys.modules}
    sys.modules.update(absent)
    try:
        importlib.import_module("pandapower")
    finally:
        for name in absent:
            del sys.modules[name]
