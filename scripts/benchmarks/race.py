"""Time to the optimum of colombia93: `ega_plus` over seeds 0 to 19, against the moment at which one
cold `milp` run (seed 0, one thread) first holds that cost. The MILP then goes on to its proof.
Neither knows at that moment that it is done, so the time until each stops by itself is beside it;
only `milp` stops with a proof."""

from typing import Any

import numpy as np

import tnep


def measure() -> list[list[dict[str, Any]]]:
    system = tnep.load_system("colombia93")
    milp = tnep.solve(system, "milp", max_seconds=1800)
    runs = [tnep.solve(system, "ega_plus", seed) for seed in range(20)]
    if milp.stopped_by != "optimal" or any(abs(run.cost - milp.cost) > 1e-6 for run in runs):
        raise ArithmeticError("not every run reached a proved optimum")
    rows = []
    statistics: dict[str, Any] = {"mean": np.mean, "median": np.median, "slowest": max}
    for name, statistic in statistics.items():
        held = statistic([run.seconds_to_best for run in runs])
        stopped = statistic([run.seconds for run in runs])
        rows.append(
            {
                "Run": f"`ega_plus`, {name}",
                f"Holds {milp.cost:.3f}, s": f"{held:.3f} ({milp.seconds_to_best / held:,.0f}×)",
                "Stops, s": f"{stopped:.2f} ({milp.seconds / stopped:,.0f}×)",
            }
        )
    last = ["`milp`", f"{milp.seconds_to_best:.0f}", f"{milp.seconds:.0f}"]
    return [[*rows, dict(zip(rows[0], last, strict=True))]]
