"""`tnep plan --fit-ac`: tighten the lines that AC flows overload, and plan again."""

from tnep.io.load import load_configured
from tnep.model.plan import to_array
from tnep.model.result import failure_kind
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.report.plan.ac import tighter_ratings
from tnep.report.plan.schedule import ac_in_time
from tnep.study.planning import Planner
from tnep.study.store import Record
from tnep.study.sweep import Sweep, say

ROUNDS, SHARE = 12, 0.4  # of the time left, for each


def fit_ac(
    planner: Planner, sweep: Sweep, system: System, seconds: float
) -> tuple[System, Record, list[str]]:
    """The last system that has a plan, its best run, and why its AC flows do not fit, if so."""
    deadline, rounds = Deadline(seconds), 0
    run, reason = planner.plan(system, SHARE * seconds), ""
    while run["feasible"] and not reason:
        check = ac_in_time(system, to_array(system, run["plan"]), deadline)
        if check is None:
            reason = "time ran out"
            break
        if check.fits:
            break
        derating, left = tighter_ratings(system, check), deadline.left
        if isinstance(derating, str):
            reason = derating
        elif not left or sweep.interrupted:
            reason = "time ran out"
        elif (rounds := rounds + 1) > ROUNDS:
            reason = f"{ROUNDS} rounds did not suffice"
        else:
            say(f"AC flows reach {check.flows.loading.max():.1%}; planning with tighter ratings.")
            tighter = load_configured(system.options | {"derating": derating})
            if (other := planner.plan(tighter, SHARE * left))["feasible"]:
                system, run = tighter, other
            elif planner.ran_out and failure_kind(other["diagnosis"]) != "infeasible":
                reason = "time ran out before a plan was found for tighter ratings"
            else:
                reason = f"with tighter ratings no plan was found. {other['diagnosis']}".rstrip(".")
    return system, run, [f"The AC flows could not be made to fit: {reason}."] * bool(reason)
