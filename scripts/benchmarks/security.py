"""A full N-1 check of a secure colombia93 plan, with nothing cached, against one warm-started HiGHS
model over the same conditions. The evaluator screens each outage with a power flow and solves an
LP only where that fails. HiGHS does no screening: it solves an LP for every outage.

Then a preventive check of a secure plan for PGLib's case118, with its branches as candidates and
without its radial outages. HiGHS solves the full security-constrained LP from scratch: one row for
each line and outage, from the outage distribution factors, whose making is not counted."""

import time
from typing import Any

import numpy as np
from baseline import Problem, fastest_highs
from scipy import sparse

import tnep
from tnep.kernel.highs import new_highs
from tnep.model.arrays import Ints
from tnep.model.plan import to_array
from tnep.model.system import System
from tnep.operation.evaluator import Evaluator

REPEATS = 21


def secure_plan(system: System) -> Ints:
    return to_array(system, tnep.solve(system, "ega_plus", stall=30, max_seconds=30).plan)


def row(system: System, plan: Ints, highs_seconds: float, shed_mw: float) -> dict[str, Any]:
    times = []
    for _ in range(REPEATS):
        evaluator = Evaluator(system)
        started = time.perf_counter()
        is_secure = evaluator.is_feasible(plan)
        times.append(time.perf_counter() - started)
    if not is_secure or not system.allows(shed_mw):
        raise ArithmeticError("the evaluator and HiGHS disagree")
    ours, circuits = float(np.median(times)), system.corridors.existing + plan[0]
    return {
        "Check": f"{system.name}, {'with' if system.redispatch else 'without'} redispatch",
        "Outages": np.count_nonzero(circuits[list(system.outages)]),
        "Evaluator, ms": f"{ours * 1e3:.3f}",
        "HiGHS, ms": f"{highs_seconds * 1e3:.1f}",
        "Ratio": f"{highs_seconds / ours:.0f}×",
    }


def corrective() -> dict[str, Any]:
    system = tnep.load_system("colombia93", security="n-1")
    circuits = system.corridors.existing + (plan := secure_plan(system))[0]
    outages = [circuits - (np.arange(len(circuits)) == line) for line in np.flatnonzero(circuits)]
    seconds, shed_mw = fastest_highs(system, [Problem(own) for own in (circuits, *outages)])
    return row(system, plan, seconds, max(shed_mw))


def preventive() -> dict[str, Any]:
    options = {"security": "n-1", "redispatch": False, "skip_radial": True}
    system = tnep.load_system("pglib:case118_ieee", candidates="duplicate", **options)
    lines, data, eye = system.corridors, system.scenarios, np.eye(len(system.buses))
    circuits = lines.existing + (plan := secure_plan(system))[0]
    across, same = eye[lines.from_bus] - eye[lines.to_bus], np.eye(len(lines))
    ohm = across * lines.susceptance[:, None] / 100
    moved = ohm @ np.linalg.pinv(across.T * circuits @ ohm) @ across.T
    after = [
        sparse.csr_array(
            (same + np.outer(moved[:, lost] / (1 - moved[lost, lost]), same[lost])).round(12)[
                circuits > same[lost]
            ]
        )
        for lost in system.outages
    ]
    limits = np.concatenate([lines.max_flow_mw()[circuits > same[lost]] for lost in system.outages])
    # Columns: a circuit's flow, generation, shedding, angles.
    blocks = [[-across.T * circuits, eye, eye, None], [same, None, None, -ohm]]
    matrix = sparse.block_array([*blocks, [sparse.vstack(after), None, None, None]])
    demand, free, none = data.demand_mw[0], np.full(len(eye), np.inf), np.zeros(len(lines))
    columns = (
        np.r_[-lines.max_flow_mw(), data.gen_min_mw[0], 0 * demand, -free],
        np.r_[lines.max_flow_mw(), data.gen_max_mw[0], demand, free],
    )
    cost, times = np.r_[none, 0 * demand, 1 + 0 * demand, 0 * demand], []
    for presolve in ("on", "off"):
        rows = np.r_[demand, none, -limits], np.r_[demand, none, limits]
        highs = new_highs(matrix, cost, columns, rows)
        highs.setOptionValue("presolve", presolve)
        started = time.perf_counter()
        highs.run()
        times.append(time.perf_counter() - started)
    return row(system, plan, min(times), highs.getObjectiveValue())


def measure() -> list[list[dict[str, Any]]]:
    return [[corrective(), preventive()]]
