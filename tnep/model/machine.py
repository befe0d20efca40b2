"""The cores that this process may use, and helper processes to put on them."""

import os
import subprocess
import sys


def usable_cores() -> int:
    """Count the cores, which under SLURM or taskset are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_helper(
    *arguments: str, stream: int = subprocess.DEVNULL, **environment: str
) -> subprocess.Popen[bytes]:
    """Start this Python with these packages, out of reach of the terminal's Ctrl-C."""
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment,
        bufsize=0,
        stdin=stream,
        stdout=stream,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
