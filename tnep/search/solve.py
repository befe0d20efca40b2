"""`solve`: one seeded run of one algorithm."""

import contextlib
import os
import platform
import socket
from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from tnep.model.errors import InputError
from tnep.model.plan import rounded_cost, to_rows
from tnep.model.result import Alternative, Improvement, Result
from tnep.model.system import System
from tnep.operation.confirmation import confirmed_costs, confirmed_shedding
from tnep.operation.diagnosis import diagnose
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.nesting import enclosing_runs, lent, running
from tnep.search import needless
from tnep.search.context import Search
from tnep.search.progress import Progress, is_watched
from tnep.search.registry import Algorithm, algorithm_config, configure, has_parameter
from tnep.search.warm_up import warm_up

MAX_SEED = 2**63 - 1


def solve(
    system: System, algo: Any = "ega", seed: int = 0, *, progress: Any = None, **params: Any
) -> Result:
    """Run `algo` once. `params` are those of conf/algo, with the same defaults.

    `algo` is a bundled name, or your own algorithm as a YAML file or a function. The same `seed`
    gives the same run. Nothing is stored. A run that finds no plan returns a result that says why;
    bad parameters raise `InputError`. With `progress`, the time, LPs, cost and bound are shown.
    """
    if not isinstance(system, System):
        raise InputError("solve takes a system from tnep.load_system")
    config = {**algorithm_config(algo), **params}
    if progress is not None and has_parameter(config, "progress"):  # the algorithm's own goes first
        config["progress"], progress = progress, None
    result = run(system, configure(config), checked_seed(seed), Progress(0) if progress else None)
    if progress:
        cost = result.cost if result.feasible else np.inf
        Progress.show(result.seconds, result.lp_solves, cost, result.bound)
    return result


def checked_seed(seed: Any) -> int:
    if (
        isinstance(seed, bool)
        or not isinstance(seed, int | np.integer)
        or not 0 <= seed <= MAX_SEED
    ):
        raise InputError(f"seed={seed!r}: must be a whole number from 0 up")
    return int(seed)


def run(
    system: System,
    algorithm: Algorithm,
    seed: int,
    should_stop: Callable[[Evaluator], bool] | None = None,
) -> Result:
    """`should_stop` is asked every few milliseconds; if it says so, the run ends as interrupted."""
    algorithm.check(system)
    warm_up(announce=is_watched())
    enclosing_runs(system)  # refuses another thread's
    with contextlib.nullcontext(system) if algorithm.is_bundled else lent(system) as own:
        return _run(own, algorithm, seed, should_stop)


def _run(
    system: System, algorithm: Algorithm, seed: int, should_stop: Callable[[Evaluator], bool] | None
) -> Result:
    stop = algorithm.stop
    evaluator = Evaluator(
        system, max_lps=stop.max_lps, max_seconds=stop.max_seconds, should_stop=should_stop
    )
    search = Search(evaluator, seed, stop)
    if stop.max_seconds:
        _ = system.hash  # the result needs it, and a year of hours makes it slow
    for payer in (evaluator, *enclosing_runs()):
        payer.counts_all_lps &= algorithm.counts_all_lps
    try:
        with running(evaluator):
            algorithm.function(search, **algorithm.arguments)
        is_cut_short = evaluator.is_halted and not algorithm.is_bundled  # it caught `Halted`
    except Halted:
        is_cut_short = True
    if is_cut_short:
        evaluator.poll_enclosing()
        search.stopped_by = (
            "max_lps" if evaluator.lp_solves == stop.max_lps
            else "max_seconds" if evaluator.seconds_left <= 0 or search.stopped_by == "max_seconds"
            else "interrupt"
        )  # fmt: skip
    return _result(search, algorithm, evaluator.seconds)


def _result(search: Search, algorithm: Algorithm, seconds: float) -> Result:
    """The search is over: the LPs that describe its plan count only in an enclosing run."""
    system, evaluator, diagnosis = search.system, search.evaluator, None
    if search.stopped_by == "interrupt":
        evaluator.hurry()
    if evaluator.history:
        needless.finish(search, algorithm.function)
        plan, seconds = evaluator.best_plan, max(seconds, evaluator.history[-1].seconds)
        shed_mw = confirmed_shedding(evaluator, plan)
    else:
        plan, shed_mw, diagnosis = diagnose(evaluator, search.stopped_by)
    costs = confirmed_costs(evaluator, plan) if all(map(system.allows, shed_mw)) else None
    feasible, stage_costs = costs is not None, costs or ()
    remarks = [None if feasible else diagnosis, search.no_proof]
    found = evaluator.history[-1] if evaluator.history else None
    cost = rounded_cost(evaluator.investment(plan) + sum(s.operating_cost for s in stage_costs))
    cost = found.cost if found and stage_costs else cost  # the same, but for the order of the sum
    members = search.population.feasible_members() if search.population else []
    bound = min(search.bound, cost) if feasible and search.bound is not None else search.bound
    return Result(
        system=system.name,
        system_hash=system.hash,
        system_options=system.options,
        cost_unit=system.cost_unit,
        algo=algorithm.name,
        params=algorithm.params,
        seed=search.seed,
        feasible=feasible,
        cost=cost,
        bound=bound,
        shed_mw=shed_mw,
        plan=to_rows(system, plan),
        diagnosis=" ".join(filter(None, remarks)) or None,
        stopped_by=search.stopped_by,
        lp_solves=evaluator.lp_solves,
        lp_solves_to_best=found.lp_solves if found else evaluator.lp_solves,
        cache_hits=evaluator.cache_hits,
        highs_fallbacks=evaluator.fallbacks,
        iterations=search.iteration,
        seconds=seconds,
        seconds_to_best=found.seconds if found else seconds,
        history=tuple(evaluator.history),
        population=tuple(rounded_cost(member_cost) for member_cost, _ in members),
        worst_plan=to_rows(system, members[-1][1]) if members else None,
        worker=dict(worker()),
        versions=dict(versions()),
        bound_history=()
        if bound is None
        else (
            *(step for step in evaluator.bound_history if step.cost <= bound),
            Improvement(evaluator.lp_solves, seconds, bound),
        ),
        alternatives=tuple(
            Alternative(rounded_cost(evaluator.investment(other)), to_rows(system, other))
            for other in search.alternatives
        ),
        stage_costs=stage_costs,
        counts_all_lps=evaluator.counts_all_lps,
    )


def worker() -> dict[str, Any]:
    return {"host": socket.gethostname(), "pid": os.getpid(), **_hardware()}


@cache
def _hardware() -> dict[str, Any]:
    processor = platform.machine()
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line for line in lines if "model name" in line).split(":")[1].strip()
    return {"processor": processor, "cores": os.cpu_count(), "os": platform.system()}


@cache
def versions() -> dict[str, str]:
    from tnep import __version__

    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "scipy", "highspy")}
    return {"tnep": __version__, "python": platform.python_version(), **libraries}
