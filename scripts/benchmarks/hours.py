"""Loading a synthetic year of 8,784 hours on 73 buses, with 150 units and 65 profiles, which is the
size of RTS-GMLC. Each form is loaded in a process of its own; memory is the rise of its peak. Both
give the same system."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.load import load_system
from tnep.io.plans import csv_text

HOURS, BUSES, UNITS, AREAS, PROFILES = 8784, 73, 150, 3, 65


def write(folder: Path, **tables: list[list[Any]]) -> None:
    folder.mkdir()
    ring: list[list[Any]] = [[bus, (bus + 1) % BUSES, 0.1, 500] for bus in range(BUSES)]
    for name, (header, *rows) in (
        tables | {"corridors": [["from", "to", "x", "rating"], *ring]}
    ).items():
        (folder / f"{name}.csv").write_text(csv_text(header, rows))


def write_both(root: Path) -> None:
    factors = np.random.default_rng(0).uniform(0.2, 1, (HOURS, PROFILES)).round(4)
    names = [f"p{profile}" for profile in range(PROFILES)]
    units = [
        [n % BUSES, 100, names[n + AREAS] if n + AREAS < PROFILES else ""] for n in range(UNITS)
    ]
    write(
        root / "profiles",
        buses=[
            ["bus", "demand", "profile"],
            *([bus, 100, names[bus % AREAS]] for bus in range(BUSES)),
        ],
        generators=[["bus", "max_mw", "profile"], *units],
        scenarios=[names, *factors.tolist()],
    )
    data = load_system(root / "profiles").scenarios
    rows = [
        [hour + 1, bus, data.demand_mw[hour, bus].item(), data.gen_max_mw[hour, bus].item()]
        for hour, bus in np.ndindex(HOURS, BUSES)
    ]
    write(root / "long", buses=[["scenario", "bus", "demand", "gen_max"], *rows])


def load(folder: Path) -> tuple[float, float, str]:
    before, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    system = load_system(folder)
    seconds, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF)
    return seconds, (after.ru_maxrss - before) / 1024, system.hash


def measure() -> list[list[dict[str, Any]]]:
    # Forked from a small server, as a process inherits the peak of the one that starts it.
    context = multiprocessing.get_context("forkserver")
    with (
        tempfile.TemporaryDirectory() as root,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        pool.submit(write_both, Path(root)).result()
        short, long = pool.map(load, (Path(root, "profiles"), Path(root, "long")))
    if short[2] != long[2]:
        raise ArithmeticError("the two forms gave different systems")
    return [
        [
            {
                "Form": name,
                "Seconds": f"{seconds:.1f} ({seconds / short[0]:.0f}×)",
                "Added MB": f"{megabytes:.0f} ({megabytes / short[1]:.0f}×)",
            }
            for name, (seconds, megabytes, _) in (
                ("Profiles", short),
                ("A row for each bus and hour", long),
            )
        ]
    ]
