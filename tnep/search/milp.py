"""The disjunctive model on HiGHS, for a proved bound. The evaluator confirms each of its plans.

An outage joins the model only once a plan fails in it, which starts a new round. Every round
solves a relaxation of the whole problem, so its bound holds.
"""

import contextlib
import math
import queue
import threading
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tnep.model.defaults import defaults
from tnep.model.system import Ints
from tnep.operation.conditions import NONE, failing_condition
from tnep.operation.evaluator import Halted
from tnep.operation.highs import Status
from tnep.search.context import Search
from tnep.search.disjunctive import DisjunctiveModel
from tnep.search.registry import configure

POLL_SECONDS = 0.02
PATIENCE_SECONDS = 1.0
WARM_START_SHARE = 0.25  # of the time limit, at most


def milp(search: Search, *, warm_start: bool, gap: Annotated[float, Field(ge=0, lt=1)]) -> None:
    evaluator, network = search.evaluator, search.evaluator.network
    search.bound = evaluator.cost(search.empty_plan())
    if not search.candidates:
        search.stopped_by = (
            "optimal" if evaluator.is_feasible(search.empty_plan()) else "infeasible"
        )
        return
    model = DisjunctiveModel(search.system)
    if warm_start:
        _warm_start(search)
    included: set[int] = set()
    failing = set(network.intact_condition.tolist()) | _critical_conditions(search)
    while True:
        for condition in sorted(failing - included):
            evaluator.poll()
            model.add_condition(
                network.condition_scenario[condition], network.condition_outage[condition]
            )
        included |= failing
        rejected = _solve(search, model, gap)
        if rejected is None:
            return
        failing = _failing_conditions(search, rejected)
        if failing <= included:
            model.exclude(rejected)  # feasible only within HiGHS's integrality tolerance
        search.improve(rejected)  # so that a run that is cut short has a secure plan


def _critical_conditions(search: Search) -> set[int]:
    """Those for which the warm start's plan has its circuits."""
    critical: set[int] = set()
    if search.system.outages and search.evaluator.history:
        plan = search.evaluator.best_plan
        for stage, corridor in np.argwhere(plan > search.empty_plan()):
            plan[stage, corridor] -= 1
            critical |= _failing_conditions(search, plan)
            plan[stage, corridor] += 1
    return critical


def _warm_start(search: Search) -> None:
    algorithm = configure(defaults("algo", "ega_plus"))
    evaluator = search.evaluator
    with evaluator.time_share(WARM_START_SHARE):
        algorithm.function(Search(evaluator, search.seed, algorithm.stop), **algorithm.arguments)


def _solve(search: Search, model: DisjunctiveModel, gap: float) -> Ints | None:
    """One round. It ends the run, or returns the first of its plans that the evaluator rejects."""
    evaluator, highs = search.evaluator, model.to_highs()
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("random_seed", search.seed % 2**31)
    highs.setOptionValue("time_limit", max(0.0, evaluator.seconds_left))
    if search.stop.max_iterations is not None:
        nodes = min(search.stop.max_iterations - search.iteration, 2**31 - 1)
        highs.setOptionValue("mip_max_nodes", max(0, nodes))
    if evaluator.history:
        columns = model.built.ravel().astype(np.int32)
        highs.setSolution(len(columns), columns, model.binaries(evaluator.best_plan))

    plans: queue.SimpleQueue[tuple[Ints, int]] = queue.SimpleQueue()
    stop, earlier_nodes = threading.Event(), search.iteration

    def note(progress: Any) -> int:
        if math.isfinite(progress.mip_dual_bound) and search.bound is not None:
            search.bound = max(search.bound, progress.mip_dual_bound)
        search.iteration = earlier_nodes + max(0, progress.mip_node_count)
        return search.iteration

    def check_in(event: Any) -> None:
        if stop.is_set():
            event.interrupt()
        else:
            note(event.data_out)

    highs.cbMipInterrupt += check_in
    highs.cbMipImprovingSolution += lambda event: plans.put(
        (model.plan(event.data_out.mip_solution), note(event.data_out))
    )
    # In a thread, as HiGHS can go for minutes without looking at the clock or at signals.
    solver = threading.Thread(target=highs.run, daemon=True)
    solver.start()
    rejected = None
    try:
        while rejected is None and (solver.is_alive() or not plans.empty()):
            with contextlib.suppress(queue.Empty):
                plan, nodes = plans.get(timeout=POLL_SECONDS)
                rejected = None if evaluator.is_feasible(plan) else plan
            evaluator.poll()
    finally:
        stop.set()
        solver.join(PATIENCE_SECONDS)
    if rejected is not None:
        while solver.is_alive():
            solver.join(POLL_SECONDS)
            evaluator.poll()
        search.iteration = nodes  # the nodes after it depend on timing
        return rejected
    note(highs.getInfo())
    return _conclude(search, model, highs, gap)


def _conclude(search: Search, model: DisjunctiveModel, highs: Any, gap: float) -> Ints | None:
    evaluator, status = search.evaluator, highs.getModelStatus()
    if status == Status.kOptimal:
        plan = model.plan(highs.getSolution().col_value)
        if not evaluator.is_feasible(plan):
            return plan
        search.stopped_by = "gap" if gap else "optimal"
        search.bound = search.bound if gap else evaluator.best_cost
    elif status in (Status.kInfeasible, Status.kUnboundedOrInfeasible) and not evaluator.history:
        search.stopped_by, search.bound = "infeasible", None
    elif status == Status.kSolutionLimit:
        search.stopped_by = "max_iterations"
    elif status == Status.kTimeLimit:
        search.stopped_by = "max_seconds"
        raise Halted
    else:
        raise ArithmeticError(f"HiGHS ended the MILP with {status.name}")
    return None


def _failing_conditions(search: Search, plan: Ints) -> set[int]:
    """One for each stage that fails."""
    stages = range(len(plan))
    return {search.evaluator.call(failing_condition, plan, stage) for stage in stages} - {NONE}
