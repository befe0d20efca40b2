"""What a run costs the driver, over 2,000 short runs (`ega` on colombia93, cut off at 1,000 LPs).
Wall time is between runs reaching MLflow, the slowest step; CPU time is the driver's own, in all
its threads. Composing the sweep is timed apart and added to both. The yardstick is the mean of five
default `ega` runs on colombia93."""

import time
from statistics import fmean
from typing import Any

import numpy as np
from sweeps import sweep

import tnep
from tnep.study.hydra_app import compose_jobs

RUNS = 2000
OVERRIDES = (f"seed=range({RUNS})", "algo.max_lps=1000")


def measure() -> list[list[dict[str, Any]]]:
    system = tnep.load_system("colombia93")
    yardstick = fmean(tnep.solve(system, "ega", seed).seconds for seed in range(5))
    started = time.perf_counter()
    compose_jobs(["-m", *OVERRIDES])
    composing = (time.perf_counter() - started) / RUNS

    found = sweep(*OVERRIDES)
    if len(found.runs) != RUNS or len(found.logged_at) != RUNS:
        raise RuntimeError(f"{len(found.runs)} runs were saved and {len(found.logged_at)} logged")
    logged, cpu, memory = np.array(found.samples).T
    rows = []
    for first, last in ((20, 200), (200, 1000), (1000, RUNS), (20, RUNS)):
        wall = composing + (found.logged_at[last - 1] - found.logged_at[first - 1]) / (last - first)
        busy = composing + np.diff(np.interp([first, last - 1], logged, cpu))[0] / (
            last - 1 - first
        )
        rows.append(
            {
                "Runs": f"{first:,} to {last:,}",
                "Wall, ms a run": f"{wall * 1e3:.1f}",
                "CPU, ms a run": f"{busy * 1e3:.1f}",
                "Driver, MB": f"{np.interp(last - 1, logged, memory):.0f}",
                f"Share of an `ega` run ({yardstick:.2f} s)": f"{max(wall, busy) / yardstick:.1%}",
                "Cores one driver can feed": f"{yardstick / max(wall, busy):.0f}",
            }
        )
    return [rows]
