"""Time to the optimum of colombia93: `ega_plus` and `ega` over seeds 0 to 19, against the moment at
which one cold `milp` run (seed 0, one thread) first holds that cost. The MILP then goes on to its
proof. None knows at that moment that it is done, so the time until each stops is beside it.

The second table has an outside peer, [openTEPES](https://pypi.org/project/openTEPES/) of Comillas
Pontifical University, on one thread of HiGHS. It builds and solves a far more general model, and
stops at its own gap of 1%; tnep checks its plan. `exact` stops with a proof. The peer has no
tolerance for shedding, so here tnep's is 0.001 MW."""

from typing import Any

import numpy as np
import peer

import tnep

SEEDS, PEER_SECONDS = 20, 300


def to_the_optimum() -> list[dict[str, Any]]:
    system = tnep.load_system("colombia93")
    milp = tnep.solve(system, "milp", max_seconds=1800)
    rounds = [[tnep.solve(system, a, seed) for a in ("ega_plus", "ega")] for seed in range(SEEDS)]
    ours, papers = zip(*rounds, strict=True)
    if milp.stopped_by != "optimal" or any(run.cost > milp.cost + 1e-6 for run in ours + papers):
        raise ArithmeticError("not every run reached a proved optimum")
    entries: dict[str, tuple[Any, Any]] = {
        "`ega_plus`, mean": (ours, np.mean),
        "`ega_plus`, slowest": (ours, max),
        "`ega`, mean": (papers, np.mean),
        "`milp`": ([milp], max),
    }
    fastest = np.mean([run.seconds_to_best for run in ours])
    return [
        {
            "Run": name,
            f"Holds {milp.cost:.3f}, s": f"{(held := pick([r.seconds_to_best for r in runs])):.3g}",
            "Against the first row": f"{held / fastest:,.1f}×",
            "Stops, s": f"{pick([run.seconds for run in runs]):.3g}",
        }
        for name, (runs, pick) in entries.items()
    ]


def against_the_peer(name: str) -> dict[str, Any]:
    system = tnep.load_system(name, tolerance_mw=0.001)
    theirs, exact = peer.solve(system, PEER_SECONDS), tnep.solve(system, "exact")
    return {
        "System": f"`{name}`",
        "openTEPES": f"{theirs.cost:.3f} in {theirs.seconds:.3g} s"
        if theirs
        else f"not done in {PEER_SECONDS} s",
        "`exact`": f"{exact.cost:.3f} in {exact.seconds:.3g} s",
    }


def measure() -> list[list[dict[str, Any]]]:
    peer.install()
    names = ("garver6", "ieee24", "brazil46", "colombia93")
    return [to_the_optimum(), [against_the_peer(name) for name in names]]
