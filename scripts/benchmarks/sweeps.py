"""Runs `tnep run` as a user would, and watches its processes."""

import contextlib
import json
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from tnep.study.store import ATTEMPTS

SAMPLE_SECONDS = 2.0


class Sample(NamedTuple):
    saved: int  # runs
    driver_cpu: float
    driver_mb: float


@dataclass
class Sweep:
    runs: list[dict[str, Any]] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    seconds: float = 0.0
    actor_mb: float = 0.0
    largest_mb: float = 0.0


def watch(store: Path, *arguments: str) -> Sweep:
    found, started = Sweep(), time.perf_counter()
    command = [sys.executable, "-m", "tnep", *arguments]
    driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while driver.poll() is None:
        with contextlib.suppress(psutil.Error):
            saved = sum(len(path.read_bytes().split()) for path in store.glob(f"*/{ATTEMPTS}"))
            cpu, memory = sum(driver.cpu_times()[:2]), driver.memory_info().rss / 2**20
            found.samples.append(Sample(saved, cpu, memory))
            for process in [driver, *driver.children(recursive=True)]:
                memory = process.memory_info().rss / 2**20
                found.largest_mb = max(found.largest_mb, memory)
                if "TnepActor" in "".join(process.cmdline()[:1]):
                    found.actor_mb = max(found.actor_mb, memory)
            driver.wait(SAMPLE_SECONDS)
    found.seconds = time.perf_counter() - started
    if driver.poll():
        raise RuntimeError(f"{' '.join(command)} ended with {driver.poll()}")
    return found


def sweep(store: Path, *overrides: str) -> Sweep:
    found = watch(store, "run", "-m", f"store={store}", *overrides)
    found.runs = [json.loads(path.read_text()) for path in store.glob("*/runs/*.json")]
    return found
