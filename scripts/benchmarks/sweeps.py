"""Runs `tnep run` as a user would, and watches its processes."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil

SAMPLE_SECONDS = 2.0


class Sample(NamedTuple):
    logged: int  # runs that MLflow has
    driver_cpu: float
    driver_mb: float


@dataclass
class Sweep:
    runs: list[dict[str, Any]] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    logged_at: list[float] = field(default_factory=list)
    actor_mb: float = 0.0


def sweep(*overrides: str) -> Sweep:
    found = Sweep()
    with tempfile.TemporaryDirectory() as store:
        command = [sys.executable, "-m", "tnep", "run", "-m", f"store={store}", *overrides]
        driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while driver.poll() is None:
            with contextlib.suppress(psutil.Error):
                logged = sum(
                    len(list(folder.iterdir())) for folder in Path(store).glob("mlflow-artifacts/*")
                )
                cpu, memory = sum(driver.cpu_times()[:2]), driver.memory_info().rss / 2**20
                found.samples.append(Sample(logged, cpu, memory))
                for child in driver.children(recursive=True):
                    if "TnepActor" in "".join(child.cmdline()[:1]):
                        found.actor_mb = max(found.actor_mb, child.memory_info().rss / 2**20)
            time.sleep(SAMPLE_SECONDS)
        if driver.returncode:
            raise RuntimeError(f"{' '.join(command)} ended with {driver.returncode}")
        found.runs = [json.loads(path.read_text()) for path in Path(store).glob("*/runs/*.json")]
        found.logged_at = sorted(path.stat().st_mtime for path in Path(store).rglob("run.json"))
    return found
