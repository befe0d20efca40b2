"""`ega_plus` with its defaults on perturbed copies that played no part in tuning: other loads and
costs, and the corridors in another order. The reference is the best cost of all runs, which a
warm-started `milp` then tries to prove within its limit."""

from statistics import fmean
from typing import Any

from perturbed import perturbed

import tnep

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


def measure() -> list[list[dict[str, Any]]]:
    rows = []
    for name, (copies, seconds) in COPIES.items():
        for copy in range(FIRST_COPY, FIRST_COPY + copies):
            system = perturbed(name, copy)
            runs = [tnep.solve(system, "ega_plus", seed) for seed in range(SEEDS)]
            milp = (
                tnep.solve(system, "milp", warm_start=True, max_seconds=seconds)
                if seconds
                else None
            )
            others = [milp or tnep.solve(system, "cbga"), tnep.solve(system, "ega")]
            best = min(run.cost for run in (*runs, *others) if run.feasible)
            rows.append(
                {
                    "Copy": system.name,
                    "Reference": f"{best:.3f}",
                    "Proved": "yes" if milp and milp.stopped_by == "optimal" else "no",
                    "Runs at it": f"{sum(run.cost <= best + 1e-6 for run in runs)} of {SEEDS}",
                    "Worst run": f"{max(run.cost for run in runs) / best - 1:+.2%}",
                    "Mean LPs to best": f"{fmean(run.lp_solves_to_best for run in runs):,.0f}",
                }
            )
    return [rows]
