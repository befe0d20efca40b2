"""PGLib cases with demand and generation doubled, and every branch a candidate. The first table
replays the first LPs of an `ega_plus` run, without their price on redispatch, and a walk of exact
shedding LPs that differ by one circuit, which suits a warm start best; the kernel's time includes
its cold first solve, and HiGHS's does not. The second gives the cheapest plan held at each time,
with each run in a process of its own."""

import multiprocessing
import resource
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from baseline import Problem
from kernel import compare, record

import tnep
from tnep.operation.evaluator import Evaluator

# The LPs to replay, and the time limit.
CASES = {
    "case118_ieee": (1000, 30),
    "case793_goc": (300, 30),
    "case2000_goc": (150, 120),
    "case10000_goc": (12, 30),
}
MOMENTS = (1, 10, 30, 120)


def load(case: str) -> tnep.System:
    return tnep.load_system(
        f"pglib:{case}", demand_scale=2, generation_scale=2, candidates="duplicate"
    )


def per_lp(case: str, count: int) -> dict[str, Any]:
    system = load(case)
    searched = record(system, "ega_plus", count)
    circuits, walk = searched[-1].circuits.copy(), []
    for line in np.random.default_rng(0).choice(
        np.flatnonzero(system.corridors.max_new), min(count, 100)
    ):
        circuits[line] += 1
        walk.append(Problem(circuits.copy()))
    row = {"Case": case}
    for name, problems in (("Search", searched), ("Walk", walk)):
        kernel, highs = compare(system, problems)
        row[f"{name}: kernel / HiGHS, ms an LP"] = (
            f"{kernel * 1e3:.3f} / {highs * 1e3:.2f} ({highs / kernel:.1f}×)"
        )
    tracemalloc.start()
    evaluator = Evaluator(system)
    row["Evaluator, MB reserved"] = f"{tracemalloc.get_traced_memory()[0] / 2**20:.1f}"
    tracemalloc.stop()
    del evaluator
    return row


def race(case: str, algo: str, limit: int) -> dict[str, Any]:
    system = load(case)
    tnep.solve(tnep.load_system("garver6"), "vgs")
    started = time.perf_counter()
    result = tnep.solve(system, algo, max_seconds=limit)
    row = {
        "Case": case,
        "Algorithm": algo,
        "First plan, s": f"{result.history[0].seconds:.2f}" if result.history else "none",
    }
    for moment in MOMENTS:
        held = [f"{step.cost:.2f}" for step in result.history if step.seconds <= moment] or ["none"]
        row[f"At {moment} s"] = held[-1] if moment <= limit else ""
    return row | {
        "Bound": "" if result.bound is None else f"{result.bound:.2f}",
        "Took / limit, s": f"{time.perf_counter() - started:.1f} / {limit}",
        "Peak MB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}",
    }


def measure() -> list[list[dict[str, Any]]]:
    # The races go first: a child's peak memory starts at its parent's.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        races = [
            pool.submit(race, case, algo, limit).result()
            for case, (_, limit) in CASES.items()
            for algo in ("ega_plus", "milp")
        ]
    return [[per_lp(case, count) for case, (count, _) in CASES.items()], races]
