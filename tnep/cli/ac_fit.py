"""`tnep plan --fit-ac`: tighten the lines that AC flows overload, and plan again."""

import time

from tnep.io.load import load_configured
from tnep.model.plan import to_array
from tnep.model.system import System
from tnep.report.plan.ac import tighter_ratings
from tnep.report.plan.explanation import Explanation
from tnep.study.planning import Planner
from tnep.study.store import Record
from tnep.study.sweep import Sweep, say

ROUNDS, SHARE = 12, 0.4  # of the time left, for each


def fit_ac(
    planner: Planner, sweep: Sweep, system: System, seconds: float
) -> tuple[System, Record, list[str]]:
    """The last system that has a plan, its best run, and why its AC flows do not fit, if so."""
    deadline, rounds = time.perf_counter() + seconds, 0
    run, reason = planner.plan(system, SHARE * seconds), ""
    while run["feasible"] and not reason:
        check = Explanation(system, to_array(system, run["plan"]), None, 0).ac
        if check.fits:
            break
        derating, left = tighter_ratings(system, check), deadline - time.perf_counter()
        if isinstance(derating, str):
            reason = derating
        elif left <= 0 or sweep.interrupted:
            reason = "the time ran out"
        elif (rounds := rounds + 1) > ROUNDS:
            reason = f"{ROUNDS} rounds did not suffice"
        else:
            say(f"AC flows reach {check.flows.loading.max():.1%}; planning with tighter ratings.")
            tighter = load_configured(system.options | {"derating": derating})
            if (other := planner.plan(tighter, SHARE * left))["feasible"]:
                system, run = tighter, other
            else:
                reason = f"with tighter ratings no plan was found. {other['diagnosis']}".rstrip(".")
    return system, run, [f"The AC flows could not be made to fit: {reason}."] * bool(reason)
