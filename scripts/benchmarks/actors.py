"""Runs a second with one actor and with two: 40 seeds of `ega` on colombia93, timed from when every
actor has begun to when the last run is saved, with MLflow left for later. Memory is an actor's peak
resident set; the last row fills the evaluator's cache, which is then emptied."""

import tempfile
from pathlib import Path
from typing import Any

from sweeps import Sweep, sweep


def throughput(found: Sweep) -> float:
    spans = [
        (run["finished_at"] - run["seconds"], run["finished_at"], run["worker"]["pid"])
        for run in found.runs
    ]
    ready = max(
        min(start for start, _, own in spans if own == pid) for pid in {span[2] for span in spans}
    )
    done = sum(min(1, max(0, end - ready) / (end - start)) for start, end, _ in spans)
    return float(done / (max(end for _, end, _ in spans) - ready))


def in_new_store(*overrides: str) -> Sweep:
    with tempfile.TemporaryDirectory() as store:
        return sweep(Path(store), "mlflow.later=true", *overrides)


def measure() -> list[list[dict[str, Any]]]:
    sweeps = {actors: in_new_store("seed=range(40)", f"ray.actors={actors}") for actors in (1, 2)}
    rows = [
        {
            "Actors": actors,
            "Runs a second": f"{throughput(found):.2f}",
            "Ratio": f"{throughput(found) / throughput(sweeps[1]):.2f}×",
            "Actor, MB": f"{found.actor_mb:.0f}",
        }
        for actors, found in sweeps.items()
    ]
    long = in_new_store("algo.stall=null", "algo.max_lps=1500000", "ray.actors=1")
    return [[*rows, {"Actors": "1, for 1,500,000 LPs", "Actor, MB": f"{long.actor_mb:.0f}"}]]
