"""One seeded run of one algorithm, and its result."""

import contextlib
import os
import platform
import socket
from collections.abc import Callable
from functools import cache
from importlib import metadata

import numpy as np

from tnep.model.errors import InputError
from tnep.model.plan import rounded_cost, to_rows
from tnep.model.result import Alternative, Improvement, Result, StopReason
from tnep.model.system import System
from tnep.operation.confirmation import confirmed_costs, confirmed_shedding
from tnep.operation.diagnosis import diagnose
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.nesting import enclosing_runs, lent, running
from tnep.search import final_pruning
from tnep.search.context import Search
from tnep.search.registry import Algorithm, AlgorithmSource, algorithm_config, configure
from tnep.search.warm_up import warm_up
from tnep.version import __version__

MAX_SEED = 2**63 - 1
ShouldStop = Callable[[Evaluator], bool] | None


def solve(system: System, algo: AlgorithmSource, seed: int, **params: object) -> Result:
    """Run an algorithm with its default parameters, except for `params`."""
    return run(system, configure(algorithm_config(algo) | params), checked_seed(seed))


def checked_seed(seed: object) -> int:
    if isinstance(seed, int | np.integer) and not isinstance(seed, bool) and 0 <= seed <= MAX_SEED:
        return int(seed)
    raise InputError(f"seed={seed!r}: must be a whole number from 0 up")


def run(system: System, algorithm: Algorithm, seed: int, should_stop: ShouldStop = None) -> Result:
    """Run an algorithm. `should_stop` is called every few milliseconds, and may interrupt it."""
    algorithm.check(system)
    warm_up()
    enclosing_runs(system)  # refuses a system that another thread's run is using
    with contextlib.nullcontext(system) if algorithm.is_bundled else lent(system) as run_system:
        return _run(run_system, algorithm, seed, should_stop)


def _run(system: System, algorithm: Algorithm, seed: int, should_stop: ShouldStop) -> Result:
    stop = algorithm.stop
    evaluator = Evaluator(
        system, max_lps=stop.max_lps, max_seconds=stop.max_seconds, should_stop=should_stop
    )
    search = Search(evaluator, seed, stop)
    if stop.max_seconds:
        _ = system.hash  # the result needs it, and a year of hours makes it slow
    for run_evaluator in (evaluator, *enclosing_runs()):
        run_evaluator.counts_all_lps &= algorithm.counts_all_lps
    try:
        with running(evaluator):
            algorithm.function(search, **algorithm.arguments)
        is_cut_short = evaluator.is_halted and not algorithm.is_bundled  # it caught `Halted`
    except Halted:
        is_cut_short = True
    if is_cut_short:
        evaluator.poll_enclosing()
        if evaluator.lp_solves == stop.max_lps:
            search.stopped_by = StopReason.MAX_LPS
        elif evaluator.seconds_left <= 0 or search.stopped_by == StopReason.MAX_SECONDS:
            search.stopped_by = StopReason.MAX_SECONDS
        else:
            search.stopped_by = StopReason.INTERRUPT
    return _result(search, algorithm, evaluator.seconds)


def _result(search: Search, algorithm: Algorithm, seconds: float) -> Result:
    """Describe a finished search. The LPs that this takes count only in an enclosing run."""
    system, evaluator, diagnosis = search.system, search.evaluator, None
    if search.stopped_by == StopReason.INTERRUPT:
        evaluator.hurry()
    if evaluator.history:
        final_pruning.finish(search, algorithm.function)
        plan, seconds = evaluator.best_plan, max(seconds, evaluator.history[-1].seconds)
        shed_mw = confirmed_shedding(evaluator, plan)
    else:
        diagnosis = diagnose(evaluator, search.stopped_by)
        plan, shed_mw = diagnosis.plan, diagnosis.shed_mw
    costs = confirmed_costs(evaluator, plan) if all(map(system.allows, shed_mw)) else None
    feasible, stage_costs = costs is not None, costs or ()
    failure = None if feasible else diagnosis
    remarks = [failure.text if failure else None, search.no_proof]
    best = evaluator.history[-1] if evaluator.history else None
    cost = rounded_cost(evaluator.investment(plan) + sum(s.operating_cost for s in stage_costs))
    cost = best.cost if best and stage_costs else cost  # they differ only by round-off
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
        diagnosis_kind=failure.kind if failure else None,
        stopped_by=search.stopped_by,
        lp_solves=evaluator.lp_solves,
        lp_solves_to_best=best.lp_solves if best else evaluator.lp_solves,
        cache_hits=evaluator.cache_hits,
        highs_fallbacks=evaluator.fallbacks,
        iterations=search.iteration,
        seconds=seconds,
        seconds_to_best=best.seconds if best else seconds,
        history=tuple(evaluator.history),
        population=tuple(rounded_cost(member_cost) for member_cost, _ in members),
        worst_plan=to_rows(system, members[-1][1]) if members else None,
        worker=dict(worker()),
        versions=dict(versions()),
        bound_history=() if bound is None else _bound_history(evaluator, seconds, bound),
        alternatives=tuple(
            Alternative(rounded_cost(evaluator.investment(other)), to_rows(system, other))
            for other in search.alternatives
        ),
        stage_costs=stage_costs,
        counts_all_lps=evaluator.counts_all_lps,
    )


def _bound_history(evaluator: Evaluator, seconds: float, bound: float) -> tuple[Improvement, ...]:
    earlier = (step for step in evaluator.bound_history if step.cost <= bound)
    return *earlier, Improvement(evaluator.lp_solves, seconds, bound)


def worker() -> dict[str, object]:
    return {"host": socket.gethostname(), "pid": os.getpid(), **_hardware()}


@cache
def _hardware() -> dict[str, object]:
    processor = platform.machine()
    with contextlib.suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line for line in lines if "model name" in line).split(":")[1].strip()
    return {"processor": processor, "cores": os.cpu_count(), "os": platform.system()}


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "scipy", "highspy")}
    return {"tnep": __version__, "python": platform.python_version(), **libraries}
