"""`ega_plus` with its defaults on systems where a local search is easily trapped. Seeds 0 to 19 run
two at a time, each until it stops by itself or for a minute."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from statistics import median
from typing import Any

from release import ROOT

import tnep

SEEDS, LIMIT = 20, 60
MORE = {"demand_scale": 1.05, "generation_scale": 1.05}
SMALL = ROOT / "tests" / "faults" / "small-miss.csv"
SYSTEMS: dict[str, tuple[Any, dict[str, Any]]] = {
    "`colombia93`, N-1": ("colombia93", {"security": "n-1"}),
    "`brazil46_fixed`, 5% more": ("brazil46_fixed", MORE),
    "`colombia93`, 5% more": ("colombia93", MORE),
    "`colombia93_multistage`, 5% more": ("colombia93_multistage", MORE),
    f"`{SMALL.relative_to(ROOT)}`, N-1": (SMALL, {"security": "n-1", "emergency_rating": 1.2}),
}


def run(label: str, seed: int) -> tnep.Result:
    source, options = SYSTEMS[label]
    return tnep.solve(tnep.load_system(source, **options), "ega_plus", seed, max_seconds=LIMIT)


def summary(label: str, runs: list[tnep.Result]) -> dict[str, Any]:
    costs, found = [one.cost for one in runs], [one.seconds_to_best for one in runs]
    return {
        "System": label,
        "Best": f"{min(costs):,.3f}",
        "Runs at it": f"{sum(cost <= min(costs) + 1e-6 for cost in costs)} of {SEEDS}",
        "Worst": f"{max(costs):,.3f}",
        "To a run's best, s: median / slowest": f"{median(found):.2f} / {max(found):.1f}",
        "Longest run, s": f"{max(one.seconds for one in runs):.1f}",
    }


def measure() -> list[list[dict[str, Any]]]:
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        runs = {label: pool.map(run, [label] * SEEDS, range(SEEDS)) for label in SYSTEMS}
        return [[summary(label, list(results)) for label, results in runs.items()]]
