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

from tnep.kernel.highs import Status
from tnep.model.result import LIMITS
from tnep.model.system import Ints
from tnep.operation.closest import closest_plan
from tnep.operation.evaluator import Halted
from tnep.operation.face import INTACT
from tnep.search.context import Search
from tnep.search.exact.disjunctive import DisjunctiveModel, beyond_solver
from tnep.search.exact.start import HEURISTIC_SHARE, run_heuristic

Condition = tuple[int, int]  # a scenario and an outage

POLL_SECONDS = 0.02
PATIENCE_SECONDS = 1.0
CHALLENGE_STALL = 30
MAX_EXCLUDED = 300
# A proof holds to this share of the cost. HiGHS's bound holds to so many units of its objective.
PRECISION, OBJECTIVE_ERROR = 1e-7, 1e-5


def milp(search: Search, *, warm_start: bool, gap: Annotated[float, Field(ge=0, lt=1)]) -> None:
    evaluator = search.evaluator
    search.bound = floor = evaluator.cost(search.empty_plan())
    if not search.candidates:
        feasible = evaluator.is_feasible(search.empty_plan())
        search.stopped_by = "optimal" if feasible else "infeasible"
        return
    doubt = beyond_solver(search.system)
    try:
        if warm_start:
            run_heuristic(search)
        _solve_in_rounds(search, gap)
        if not warm_start and search.stopped_by != "max_iterations":
            run_heuristic(search, stall=CHALLENGE_STALL)
        if not evaluator.history and search.stopped_by == "infeasible":
            with evaluator.time_share(HEURISTIC_SHARE):
                closest_plan(evaluator, evaluator.best_plan)
    finally:
        # However the run ends, no claim may contradict a plan that the evaluator has confirmed.
        claimed = math.inf if search.stopped_by == "infeasible" else search.bound or floor
        if claimed > evaluator.best_cost * (1 + PRECISION):
            doubt = doubt or "HiGHS's bound is above the cost of a feasible plan"
        if evaluator.best_cost <= floor * (1 + PRECISION):
            search.stopped_by, search.bound, search.no_proof = "optimal", floor, None
        elif doubt:
            _withhold_proof(search, doubt)
            search.bound = None


def _withhold_proof(search: Search, reason: str) -> None:
    search.no_proof = f"Nothing is proved optimal or infeasible: {reason}."
    if search.stopped_by not in LIMITS:
        search.stopped_by = "unproved"


def _solve_in_rounds(search: Search, gap: float) -> None:
    evaluator = search.evaluator
    model, included, excluded = DisjunctiveModel(search.system), set[Condition](), 0
    failing = {(scenario, INTACT) for scenario in range(len(search.system.scenarios))}
    failing |= _critical_conditions(search)
    while excluded < MAX_EXCLUDED:
        for condition in sorted(failing - included):
            evaluator.poll()
            model.add_condition(*condition)
        included |= failing
        unit = model.cost_unit(evaluator.best_cost)
        if (rejected := _solve(search, model, gap)) is not None:
            failing = search.evaluator.failing_conditions(rejected)
            if failing <= included:
                model.exclude(rejected)  # it fits only the model's margins, or a row left out
                excluded += 1
            search.improve(rejected)  # so that a run that is cut short has a secure plan
            continue
        if search.stopped_by != "optimal":
            return
        if search.prune(evaluator.best_plan) * (1 - PRECISION) <= (search.bound or 0):
            search.bound = max(search.bound or 0, evaluator.best_cost)
            return
        if model.cost_unit(evaluator.best_cost) == unit:
            return _withhold_proof(search, "the costs span too many orders of magnitude")
        search.stopped_by = "finished"  # the plan is far cheaper than the dearest circuit: rescale
    _withhold_proof(
        search,
        f"HiGHS accepted {excluded} plans that shed too much, as flows have no usable bound; give "
        "ratings to the links and circuits that have none",
    )


def _critical_conditions(search: Search) -> set[Condition]:
    """Those for which the warm start's plan has its circuits."""
    critical: set[Condition] = set()
    if search.system.outages and search.evaluator.history:
        plan = search.evaluator.best_plan
        for stage, corridor in np.argwhere(plan > search.empty_plan()):
            plan[stage, corridor] -= 1
            critical |= search.evaluator.failing_conditions(plan)
            plan[stage, corridor] += 1
    return critical


def _solve(search: Search, model: DisjunctiveModel, gap: float) -> Ints | None:
    """One round. It ends the run, or returns the first of its plans that the evaluator rejects."""
    evaluator = search.evaluator
    highs, unit = model.to_highs(evaluator.best_cost), model.cost_unit(evaluator.best_cost)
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
            search.bound = max(search.bound, unit * (progress.mip_dual_bound - OBJECTIVE_ERROR))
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
    elif status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        search.stopped_by, search.bound = "infeasible", None
    elif status == Status.kSolutionLimit:
        search.stopped_by = "max_iterations"
    elif status == Status.kTimeLimit:
        search.stopped_by = "max_seconds"
        raise Halted
    else:
        _withhold_proof(search, f"HiGHS ended with {status.name}")
        search.bound = None
    return None
