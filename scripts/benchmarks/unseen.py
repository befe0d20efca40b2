"""`ega_plus` with its defaults on perturbed copies that played no part in tuning: other loads and
costs, and the corridors in another order. The reference is the best cost of all runs, which a
warm-started `milp` then tries to prove within its limit."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from typing import Any

import tnep
from tnep.study.tuning.copies import perturbed

FIRST_COPY = 100  # tuning used copies 0 to 7
SEEDS = 10
# The number of copies, and the MILP's seconds for each.
COPIES = {
    "ieee24": (3, 60),
    "brazil46": (3, 60),
    "brazil46_fixed": (2, 120),
    "colombia93": (3, 0),
    "colombia93_multistage": (2, 0),
}


def compare(name: str, copy: int, seconds: int) -> dict[str, Any]:
    system = perturbed(tnep.load_system(name), copy)
    runs = [tnep.solve(system, "ega_plus", seed) for seed in range(SEEDS)]
    milp = tnep.solve(system, "milp", warm_start=True, max_seconds=seconds) if seconds else None
    others = [milp or tnep.solve(system, "cbga"), tnep.solve(system, "ega")]
    best = min(run.cost for run in (*runs, *others) if run.feasible)
    return {
        "Copy": system.name,
        "Reference": f"{best:.3f}",
        "Proved": "yes" if milp and milp.stopped_by == "optimal" else "no",
        "Runs at it": f"{sum(run.cost <= best + 1e-6 for run in runs)} of {SEEDS}",
        "Worst run": f"{max(run.cost for run in runs) / best - 1:+.2%}",
        "Mean LPs to best": f"{fmean(run.lp_solves_to_best for run in runs):,.0f}",
    }


def measure() -> list[list[dict[str, Any]]]:
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        rows = [
            pool.submit(compare, name, copy, seconds)
            for name, (copies, seconds) in COPIES.items()
            for copy in range(FIRST_COPY, FIRST_COPY + copies)
        ]
        return [[row.result() for row in rows]]
