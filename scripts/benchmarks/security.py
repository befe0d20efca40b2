"""A full N-1 check of a secure colombia93 plan, with nothing cached, against one warm-started HiGHS
model over the same conditions. The evaluator screens each outage with a power flow and solves an
LP only where that fails. HiGHS does no screening: it solves an LP for every outage."""

import time
from typing import Any

import numpy as np
from baseline import Problem, fastest_highs

import tnep
from tnep.model.plan import to_array
from tnep.operation.evaluator import Evaluator

REPEATS = 21


def measure() -> list[list[dict[str, Any]]]:
    system = tnep.load_system("colombia93", security="n-1")
    plan = to_array(system, tnep.solve(system, "ega_plus", stall=30).plan)
    times = []
    for _ in range(REPEATS):
        evaluator = Evaluator(system)
        started = time.perf_counter()
        secure = evaluator.is_feasible(plan)
        times.append(time.perf_counter() - started)

    circuits = system.corridors.existing + plan[0]
    outages = [circuits - (np.arange(len(circuits)) == line) for line in np.flatnonzero(circuits)]
    highs, shed_mw = fastest_highs(system, [Problem(standing) for standing in (circuits, *outages)])
    if not secure or not system.allows(max(shed_mw)) or len(shed_mw) != evaluator.lp_solves:
        raise ArithmeticError("the evaluator and HiGHS disagree")
    ours = float(np.median(times))
    row = {
        "Conditions": len(shed_mw),
        "Evaluator, ms": f"{ours * 1e3:.3f}",
        "HiGHS, ms": f"{highs * 1e3:.1f}",
    }
    return [[row | {"Ratio": f"{highs / ours:.0f}×"}]]
