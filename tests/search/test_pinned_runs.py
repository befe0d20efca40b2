"""A seed gives the same run in every version: the same plan and cost, from as many LPs.

Published studies rely on this, so never regenerate pinned_runs.csv. Where HiGHS does the search,
only the cost is pinned, because the rest depends on its version.
"""

import csv
from functools import cache
from pathlib import Path

import pytest

import tnep

HERE = Path(__file__).parent
PRICED = str(HERE.parents[1] / "examples" / "priced6")
TWO_STAGES = {"years": [2030, 2035], "demand_scale": [0.7, 1], "discount_rate": 0.05}
PROBLEMS = {
    "garver6": ("garver6", {}),
    "ieee24": ("ieee24", {}),
    "brazil46": ("brazil46", {}),
    "colombia93_multistage": ("colombia93_multistage", {}),
    "two stages": ("garver6", TWO_STAGES),
    "corrective N-1": ("garver6", {"security": "n-1"}),
    "preventive N-1": ("garver6", {"security": "n-1", "redispatch": False}),
    "generator outages": ("garver6", {"generator_outages": True, "generation_scale": 1.6}),
    "total cost": (PRICED, {"objective": "total", "operating_years": 2}),
    "total cost in two stages": (PRICED, {"objective": "total", **TWO_STAGES}),
}
LIMITS = {
    "vgs": {},
    "ga": {"stall": 10, "max_lps": 3000},
    "cbga": {"stall": 100, "max_lps": 3000},
    "ega": {"stall": 100, "max_lps": 3000},
    "ega_plus": {"stall": 30, "max_lps": 10000},
    "exact": {"max_lps": 20000, "max_seconds": None},
    "milp": {},
}
with open(HERE / "pinned_runs.csv", newline="") as pinned:
    PINNED = list(csv.DictReader(pinned))


@cache
def load(problem):
    name, settings = PROBLEMS[problem]
    return tnep.load_system(name, **settings)


def describe_run(problem, algo, seed):
    run = tnep.solve(load(problem), algo, int(seed), **LIMITS[algo])
    return {
        "cost": f"{run.cost:.9g}",
        "stopped_by": str(run.stopped_by),
        "lp_solves": str(run.lp_solves),
        "lp_solves_to_best": str(run.lp_solves_to_best),
        "cache_hits": str(run.cache_hits),
        "iterations": str(run.iterations),
        "plan": " ".join(f"{r.stage}:{r.from_bus}-{r.to_bus}x{r.circuits}" for r in run.plan),
    }


@pytest.mark.parametrize("row", PINNED, ids=lambda row: "{problem}-{algo}-{seed}".format(**row))
@pytest.mark.thorough
def test_a_seed_gives_the_pinned_run(row):
    run = describe_run(row["problem"], row["algo"], row["seed"])
    pinned = {field: row[field] for field in run if row[field]}
    assert {field: run[field] for field in pinned} == pinned
