"""`ega_plus` with its defaults, in the first release and in this checkout, turn about. The PGLib
cases have demand and generation doubled, and every branch is a candidate. Each figure is the median
of seeds 0 to 2, and each run has a process of its own."""

import json
import math
import subprocess
import sys
from statistics import median
from typing import Any

from release import RELEASE, Version, then_and_now

CASES = ("case1354_pegase", "case2383wp_k", "case3012wp_k", "case6495_rte", "case9241_pegase")
SEEDS, SOON, LIMIT = 3, 3, 30
RUN = f"""
import json, resource, sys, tnep
system = tnep.load_system(sys.argv[1], demand_scale=2, generation_scale=2, candidates="duplicate")
result = tnep.solve(system, "ega_plus", int(sys.argv[2]), max_seconds={LIMIT})
peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([[(step.seconds, step.cost) for step in result.history], peak_mb]))
"""

History = list[tuple[float, float]]  # seconds and cost


def run(version: Version, case: str, seed: int) -> tuple[History, float]:
    command = [sys.executable, "-c", RUN, f"pglib:{case}", str(seed)]
    history, peak_mb = json.loads(
        subprocess.check_output(command, cwd=version.folder, env=version.environment)
    )
    return history, peak_mb


def cost_at(runs: list[History], seconds: float) -> float:
    return median(
        min((cost for found, cost in history if found <= seconds), default=math.inf)
        for history in runs
    )


def seconds_to(runs: list[History], goal: float) -> float:
    return median(
        min((found for found, cost in history if cost <= goal), default=math.inf)
        for history in runs
    )


def shown(figure: float) -> str:
    return f"{figure:,.1f}" if figure < math.inf else "none"


def compare(versions: tuple[Version, Version], case: str) -> dict[str, Any]:
    rounds = [[run(version, case, seed) for version in versions] for seed in range(SEEDS)]
    then, now = ([both[side][0] for both in rounds] for side in (0, 1))
    goal = cost_at(then, LIMIT)
    return {
        "Case": case,
        f"{RELEASE} at {LIMIT} s": shown(goal),
        "Now as good after, s": shown(seconds_to(now, goal)),
        f"At {SOON} s": shown(cost_at(now, SOON)),
        f"At {LIMIT} s": shown(cost_at(now, LIMIT)),
        "Peak MB": f"{max(peak_mb for _, (_, peak_mb) in rounds):.0f}",
    }


def measure() -> list[list[dict[str, Any]]]:
    with then_and_now() as versions:
        return [[compare(versions, case) for case in CASES]]
