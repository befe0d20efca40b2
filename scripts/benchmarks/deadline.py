"""`tnep plan --seconds`: the time that the whole command takes, against the time allowed. Reading
the system and loading the compiled code are timed in another process and taken off. Each command
has a new store, so it also creates MLflow's database. In the PGLib case, every branch is a
candidate."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

LARGE, DUPLICATE = "pglib:case9241_pegase", "candidates=duplicate"
GROWN = f"{DUPLICATE} demand_scale=1.2 generation_scale=1.2"
# The system, its options, and the seconds allowed.
CASES = (
    ("colombia93", "", 4),
    ("colombia93", "security=n-1", 10),
    ("colombia93_multistage", "", 10),
    (LARGE, GROWN, 10),
    (LARGE, GROWN, 30),
    (LARGE, f"{DUPLICATE} demand_scale=2 generation_scale=2", 10),
    (LARGE, f"{DUPLICATE} security=n-1 skip_radial=true emergency_rating=3", 15),
    (LARGE, f"{DUPLICATE} years=[2030,2035] demand_scale=[1,1.2] generation_scale=[1,1.2]", 10),
    (LARGE, f"{DUPLICATE} objective=total operating_years=10", 10),
)
READING = """
import sys, time, tnep.cli.planning as command
started = time.perf_counter()
command.inputs.read_system(sys.argv[1], sys.argv[2:])
command.warm_up()
print(time.perf_counter() - started)
"""


def compare(system: str, options: str, allowed: int) -> dict[str, Any]:
    words = [system, *(f"system.{option}" for option in options.split())]
    reading = float(subprocess.check_output([sys.executable, "-c", READING, *words]))
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "tnep",
            "plan",
            *words,
            f"--seconds={allowed}",
            "--out=out",
        ]
        started = time.perf_counter()
        ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        taken = time.perf_counter() - started - reading
        if not Path(folder, "out", "index.html").exists():
            raise RuntimeError(ended.stderr)
        run = json.loads(Path(folder, "out", "plan.json").read_text(encoding="utf-8"))
    return {
        "System": system.removeprefix("pglib:"),
        "Options": options.removeprefix(DUPLICATE).strip(),
        "Allowed, s": allowed,
        "Taken, s": f"{taken:.1f}",
        "Taken / allowed": f"{taken / allowed:.2f}",
        "Cost": f"{run['cost']:,.1f}" if run["feasible"] else "no plan in time",
        "Parts left out": len(run["left_out"]),
    }


def measure() -> list[list[dict[str, Any]]]:
    return [[compare(*case) for case in CASES]]
