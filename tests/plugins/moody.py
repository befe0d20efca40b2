"""An algorithm that misbehaves on request. It leaves its pid in `notes` when a run starts."""

import os
import time
from pathlib import Path


def moody(search, *, notes: str, raises: int, crashes: int, hangs: int):
    Path(notes, f"{search.seed}-{os.getpid()}-{time.time_ns()}").touch()
    if search.seed == raises:
        raise RuntimeError("on purpose")
    if search.seed == crashes:
        os._exit(1)
    search.improve(search.empty_plan(), noise=1.0)
    # Seeds from `hangs` up wait for the test.
    while search.seed >= hangs and not Path(notes, "go").exists():
        search.evaluator.poll()
        time.sleep(0.02)
