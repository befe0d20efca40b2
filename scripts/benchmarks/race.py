"""Time to the optimum of colombia93: `ega_plus` over seeds 0 to 19, against the moment at which one
cold `milp` run (seed 0, one thread) first holds that cost. The MILP then goes on to its proof."""

from typing import Any

import numpy as np

import tnep


def measure() -> list[list[dict[str, Any]]]:
    system = tnep.load_system("colombia93")
    milp = tnep.solve(system, "milp", max_seconds=1800)
    runs = [tnep.solve(system, "ega_plus", seed) for seed in range(20)]
    if milp.stopped_by != "optimal" or any(abs(run.cost - milp.cost) > 1e-6 for run in runs):
        raise ArithmeticError("not every run reached a proved optimum")
    seconds = [run.seconds_to_best for run in runs]
    times: dict[str, Any] = {
        "mean": np.mean(seconds),
        "median": np.median(seconds),
        "slowest": max(seconds),
    }
    rows = [
        {
            "Run": f"`ega_plus`, {name}",
            "Seconds": f"{value:.3f}",
            "Sooner than `milp`": f"{milp.seconds_to_best / value:,.0f}×",
        }
        for name, value in times.items()
    ]
    rows.append({"Run": f"`milp` holds {milp.cost:.3f}", "Seconds": f"{milp.seconds_to_best:.0f}"})
    rows.append(
        {"Run": f"`milp` proves the bound {milp.bound:.3f}", "Seconds": f"{milp.seconds:.0f}"}
    )
    return [rows]
