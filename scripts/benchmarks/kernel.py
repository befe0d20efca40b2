"""The kernel against one warm-started HiGHS model, on 8,000 LPs recorded from `ega` on
colombia93, in 40 stretches spread evenly over the run.
In the run most LPs may stop once their bound passes the tolerance, and HiGHS gets the same cutoff.
The share outside the kernel is the run's time less the time to replay all its LPs."""

import contextlib
import time
from dataclasses import replace
from typing import Any

import numba
import numpy as np
from baseline import Problem, WarmHighs, fastest_highs

import tnep
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.formulation import SHEDDING
from tnep.operation.problems import solve as solve_problem
from tnep.search.registry import algorithm_config, configure

STRETCHES, STRETCH = 40, 200
REPEATS = 5


def record(system: tnep.System, algo: str, max_lps: int | None = None) -> list[Problem]:
    """Every LP of seed 0. The evaluator polls before each LP, which shows the one at hand."""
    recorded: list[Problem] = []
    pending: list[Problem] = []

    def note(evaluator: Evaluator) -> bool:
        if evaluator.lp_solves - evaluator.fallbacks > len(recorded):
            recorded.append(pending[0])
        own = evaluator.state.problem
        hybrid = [own.addable.copy(), own.candidate_price.copy()] if own.kind != SHEDDING else []
        pending[:] = [Problem(own.in_service.copy(), own.kind, own.cutoff, *hybrid)]
        return False

    algorithm = configure(algorithm_config(algo))
    evaluator = Evaluator(system, max_lps=max_lps, should_stop=note)
    evaluator.state.host.work_per_poll = 0
    with contextlib.suppress(Halted):
        algorithm.function(tnep.Search(evaluator, 0, algorithm.stop), **algorithm.arguments)
    note(evaluator)
    return recorded


@numba.njit
def _replay(
    state: Any,
    circuits: Any,
    kinds: Any,
    cutoffs: Any,
    extra: Any,
    rooms: Any,
    prices: Any,
    solve: bool,
) -> Any:
    values = np.zeros(len(circuits))
    problem = state.problem
    built, room, price = problem.in_service, problem.addable, problem.candidate_price
    for index in range(len(circuits)):
        for corridor in range(len(built)):
            built[corridor] = circuits[index, corridor]
        for corridor in range(len(built) if extra[index] >= 0 else 0):
            room[corridor] = rooms[extra[index], corridor]
            for direction in range(2):
                price[direction, corridor] = prices[extra[index], direction, corridor]
        if solve:
            values[index] = solve_problem(state, kinds[index], 0, cutoffs[index], False)
    return values


def replay(system: tnep.System, recorded: list[Problem], repeats: int) -> tuple[float, Any]:
    """Seconds in the kernel alone, less the loading of each problem, and the values found."""
    hybrids = [problem for problem in recorded if problem.room is not None]
    is_hybrid = np.array([problem.room is not None for problem in recorded])
    arrays: Any = (
        np.array([problem.circuits for problem in recorded], np.int16),
        np.array([problem.kind for problem in recorded]),
        np.array([problem.cutoff for problem in recorded]),
        np.where(is_hybrid, is_hybrid.cumsum() - 1, -1),
        np.array([problem.room for problem in hybrids] or [[0]], np.int16),
        np.array([problem.price for problem in hybrids] or [[[0.0]]]),
    )
    seconds = {False: np.inf, True: np.inf}
    for solve in (False, True) * repeats:
        evaluator = Evaluator(system)
        _replay(evaluator.state, arrays[0][:0], *arrays[1:], solve)
        started = time.perf_counter()
        values = _replay(evaluator.state, *arrays, solve)
        seconds[solve] = min(seconds[solve], time.perf_counter() - started)
    return seconds[True] - seconds[False], values


def compare(system: tnep.System, recorded: list[Problem]) -> tuple[float, float]:
    """Seconds an LP for the kernel and for HiGHS, which must agree on every one."""
    seconds, values = replay(system, recorded, REPEATS if len(system.buses) < 500 else 1)
    highs_seconds, found = fastest_highs(system, recorded)
    for problem, value, expected in zip(recorded, values, found, strict=True):
        if not (min(value, expected) > problem.cutoff or np.isclose(value, expected, 1e-4, 1e-4)):
            raise ArithmeticError(f"the kernel found {value}, HiGHS {expected}")
    return seconds / len(recorded), highs_seconds / len(recorded)


def share_outside(system: tnep.System, recorded: list[Problem]) -> float:
    """The run and its replay take turns, so that a slow spell of the machine meets both."""
    turns = [
        (tnep.solve(system, "ega", 0).seconds, replay(system, recorded, repeats=1)[0])
        for _ in range(2 * REPEATS)
    ]
    return float(np.median([1 - inside / whole for whole, inside in turns]))


def measure() -> list[list[dict[str, Any]]]:
    system = tnep.load_system("colombia93")
    run = tnep.solve(system, "ega", 0)
    recorded = record(system, "ega")
    if len(recorded) != run.lp_solves:
        raise ArithmeticError(f"recorded {len(recorded)} LPs of {run.lp_solves}")
    # Consecutive LPs, so that warm starts are as warm as in the run, from all its phases.
    parts = np.array_split(np.array(recorded), STRETCHES)
    sample = [problem for part in parts for problem in part[len(part) // 2 :][:STRETCH]]
    to_the_end = [replace(problem, cutoff=np.inf) for problem in sample]
    rows: list[dict[str, Any]] = []
    for name, chosen in (("As in the run", sample), ("All solved to the optimum", to_the_end)):
        kernel, highs = compare(system, chosen)
        default = WarmHighs(system)
        for problem in chosen:
            default.solve(problem)
        usual = default.seconds / len(chosen)
        rows.append(
            {
                "LPs of `ega` on colombia93": name,
                "Kernel, µs": f"{kernel * 1e6:.1f}",
                "HiGHS as it comes, µs": f"{usual * 1e6:.0f} ({usual / kernel:.0f}×)",
                "HiGHS with its best pricing, µs": f"{highs * 1e6:.0f} ({highs / kernel:.0f}×)",
                "Run outside the kernel": "",
            }
        )
    rows[0]["Run outside the kernel"] = f"{share_outside(system, recorded):.0%}"
    return [rows]
