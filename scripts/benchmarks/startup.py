"""`tnep run system=garver6 algo=vgs`, as the first release and this checkout make it, turn about.
"Empty cache" is one command with nothing compiled and a new store. "Warm" is the median of five
more, each with a new seed. A command ends once MLflow has the run."""

import subprocess
import sys
import time
from statistics import median
from typing import Any

from release import RELEASE, Version, then_and_now

REPEATS = 5


def command(version: Version, seed: int) -> tuple[float, float]:
    """Seconds until the plan is printed, and until the end."""
    arguments = ["-m", "tnep", "run", "system=garver6", "algo=vgs", f"seed={seed}"]
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=version.folder,
        env=version.environment,
        stdout=subprocess.PIPE,
    ) as process:
        assert process.stdout
        process.stdout.readline()
        printed = time.perf_counter() - started
        process.stdout.read()
    if process.returncode:
        raise RuntimeError(f"the command ended with {process.returncode}")
    return printed, time.perf_counter() - started


def measure() -> list[list[dict[str, Any]]]:
    with then_and_now() as versions:
        times = [[command(version, seed) for version in versions] for seed in range(1 + REPEATS)]
    rows = []
    for name, rounds in (("Empty cache", times[:1]), ("Warm", times[1:])):
        for moment, label in enumerate(("the plan is printed", "the command ends")):
            before, now = (median(both[side][moment] for both in rounds) for side in (0, 1))
            rows.append(
                {
                    "Until": f"{name}: {label}",
                    f"{RELEASE}, s": f"{before:.1f}",
                    "Now, s": f"{now:.1f}",
                    "Sooner": f"{before / now:.1f}×",
                }
            )
    return [rows]
