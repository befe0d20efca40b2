"""The disjunctive model on HiGHS, for a proved bound. The evaluator confirms each of its plans.

Outages join the model only once a plan fails in them. Every round solves a relaxation of the
whole problem, so its bound holds.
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
PROVED = 1e-6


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
    failing = set(network.intact_condition.tolist())
    while True:
        for condition in sorted(failing - included):
            evaluator.poll()
            model.add_condition(
                network.condition_scenario[condition], network.condition_outage[condition]
            )
        included |= failing
        status, plan, failing = _solve(search, model, gap)
        if status == Status.kInfeasible and not evaluator.history:
            search.stopped_by, search.bound = "infeasible", None
            return
        if status == Status.kSolutionLimit:
            search.stopped_by = "max_iterations"
            return
        if status != Status.kOptimal or plan is None:
            raise ArithmeticError(f"HiGHS ended the MILP with {status.name}")
        if evaluator.best_cost * (1 - gap) <= search.bound + PROVED * (1 + search.bound):
            search.stopped_by = "gap" if gap else "optimal"
            search.bound = search.bound if gap else evaluator.best_cost
            return
        if failing <= included:
            model.exclude(plan)  # feasible only within HiGHS's integrality tolerance
        search.improve(plan)  # so that a run that is cut short has a secure plan


def _warm_start(search: Search) -> None:
    algorithm = configure(defaults("algo", "ega_plus"))
    evaluator = search.evaluator
    with evaluator.time_share(WARM_START_SHARE):
        algorithm.function(Search(evaluator, search.seed, algorithm.stop), **algorithm.arguments)


def _solve(
    search: Search, model: DisjunctiveModel, gap: float
) -> tuple[Any, Ints | None, set[int]]:
    """One round: HiGHS's status, its last plan, and the conditions in which its plans failed."""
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

    plans: queue.SimpleQueue[Ints] = queue.SimpleQueue()
    stop, earlier_nodes = threading.Event(), search.iteration

    def note(progress: Any) -> None:
        if math.isfinite(progress.mip_dual_bound) and search.bound is not None:
            search.bound = max(search.bound, progress.mip_dual_bound)
        search.iteration = earlier_nodes + max(0, progress.mip_node_count)

    def check_in(event: Any) -> None:
        note(event.data_out)
        event.interrupt(stop.is_set())

    highs.cbMipInterrupt += check_in
    highs.cbMipImprovingSolution += lambda event: plans.put(model.plan(event.data_out.mip_solution))
    # In a thread, as HiGHS can go for minutes without looking at the clock or at signals.
    solver = threading.Thread(target=highs.run, daemon=True)
    solver.start()
    plan, failing = None, set()
    try:
        while solver.is_alive() or not plans.empty():
            with contextlib.suppress(queue.Empty):
                failing |= _confirm(search, plans.get(timeout=POLL_SECONDS))
            evaluator.poll()
    finally:
        stop.set()
        solver.join(PATIENCE_SECONDS)
    status = highs.getModelStatus()
    note(highs.getInfo())
    if status == Status.kTimeLimit:
        search.stopped_by = "max_seconds"
        raise Halted
    if status == Status.kOptimal:
        failing |= _confirm(search, plan := model.plan(highs.getSolution().col_value))
    return Status.kInfeasible if status == Status.kUnboundedOrInfeasible else status, plan, failing


def _confirm(search: Search, plan: Ints) -> set[int]:
    """Show `plan` to the evaluator. Returns a condition for each stage that fails."""
    if search.evaluator.is_feasible(plan):
        return set()
    stages = range(len(plan))
    return {search.evaluator.call(failing_condition, plan, stage) for stage in stages} - {NONE}
