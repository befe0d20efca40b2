"""The disjunctive model on HiGHS, for a proved bound. The evaluator confirms each of its plans.

An outage, or one of many hours, joins the model only once a plan shows that it matters, which
starts a new round. Every round solves a relaxation of the whole problem, so its bound holds.
"""

import contextlib
import math
import queue
import threading
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tnep.kernel.highs import Status
from tnep.model.result import LIMITS, raised
from tnep.model.system import Ints
from tnep.operation.closest import closest_plan
from tnep.operation.evaluator import Halted
from tnep.search.context import Search
from tnep.search.exact.disjunctive import DisjunctiveModel, beyond_solver
from tnep.search.exact.omissions import Omissions
from tnep.search.exact.start import HEURISTIC_SHARE, run_heuristic
from tnep.search.needless import prunes_its_answer

POLL_SECONDS = 0.02
PATIENCE_SECONDS = 1.0
# Handing the model to HiGHS cannot be cut short, and takes up to this share of its building's time.
HANDOVER = 0.3
CHALLENGE_STALL = 15
MAX_EXCLUDED = 300
# A proof holds to this share of the cost. HiGHS's bound holds to so many units of its objective.
PRECISION, OBJECTIVE_ERROR = 1e-7, 1e-5


@prunes_its_answer
def milp(search: Search, *, warm_start: bool, gap: Annotated[float, Field(ge=0, lt=1)]) -> None:
    evaluator = search.evaluator
    search.bound = floor = evaluator.investment(search.empty_plan()) + evaluator.operating_floor
    if not search.candidates:
        feasible = evaluator.is_feasible(search.empty_plan())
        search.stopped_by = "optimal" if feasible else "infeasible"
        search.bound = evaluator.best_cost if feasible else floor
        return
    doubt = beyond_solver(search.system)
    try:
        if warm_start:
            run_heuristic(search)
        _Rounds(search, gap).run()
        if not warm_start and search.stopped_by != "max_iterations":
            run_heuristic(search, stall=CHALLENGE_STALL)
        if not evaluator.history and search.stopped_by == "infeasible":
            with evaluator.time_share(HEURISTIC_SHARE):
                closest_plan(evaluator, evaluator.best_plan)
    finally:
        # However the run ends, no claim may contradict a plan that the evaluator has confirmed.
        claimed = math.inf if search.stopped_by == "infeasible" else search.bound
        if claimed is not None and claimed > raised(evaluator.best_cost, PRECISION):
            doubt = doubt or "HiGHS's bound is above the cost of a feasible plan"
        if evaluator.best_cost <= raised(floor, PRECISION):
            search.stopped_by, search.bound, search.no_proof = "optimal", floor, None
        elif doubt:
            _withhold_proof(search, doubt)
            search.bound = None


def _withhold_proof(search: Search, reason: str) -> None:
    search.no_proof = f"Nothing is proved optimal or infeasible: {reason}."
    if search.stopped_by not in LIMITS:
        search.stopped_by = "unproved"


class _Rounds:
    def __init__(self, search: Search, gap: float) -> None:
        self._search, self._evaluator, self._gap = search, search.evaluator, gap
        self._model = DisjunctiveModel(search.system, search.evaluator.poll)
        self._omissions = Omissions(search.evaluator)
        self._building_seconds = 0.0
        self._cheapest_excluded = math.inf  # of the feasible plans that are cut off

    @property
    def _ceiling(self) -> float:
        """What the circuits of a cheaper plan cost at most."""
        return self._evaluator.best_cost - self._evaluator.operating_floor

    def run(self) -> None:
        search, evaluator, model = self._search, self._evaluator, self._model
        self._include(self._omissions.at_first())
        excluded = 0
        while excluded < MAX_EXCLUDED:
            search.stopped_by, unit = "finished", model.cost_unit(self._ceiling)
            if (plan := self._solve()) is None:
                return
            if not evaluator.is_feasible(plan):
                if not self._include(self._omissions.failing(plan)):
                    model.exclude(plan)  # it fits only the model's margins, or a row left out
                    model.keep_links_one_way()
                    excluded += 1
                search.improve(plan)  # so that a run that is cut short has a secure plan
            elif self._is_done():
                return
            elif evaluator.operation:
                if not self._include(self._omissions.costly(plan)):
                    # The model may shed its tolerance to save fuel, which the evaluator does not.
                    self._cheapest_excluded = min(self._cheapest_excluded, evaluator.cost(plan))
                    model.exclude(plan)
                    model.keep_links_one_way()
                    excluded += 1
            elif model.cost_unit(self._ceiling) == unit:  # else the next round has a better scale
                return _withhold_proof(search, "the costs span too many orders of magnitude")
        _withhold_proof(
            search,
            f"HiGHS accepted {excluded} plans that shed too much, as flows have no usable bound; "
            "give ratings to the links and circuits that have none"
            if self._cheapest_excluded == math.inf
            else f"{excluded} plans cost nearly the same; lower system.tolerance_mw",
        )

    def _include(self, conditions: set[tuple[int, int]]) -> bool:
        """Whether any was new."""
        new, began = self._omissions.include(conditions), self._evaluator.seconds
        for condition in new:
            self._model.add_condition(*condition)
        self._building_seconds += self._evaluator.seconds - began
        return bool(new)

    def _is_done(self) -> bool:
        """After a round that HiGHS has finished with a feasible plan."""
        search, evaluator, bound = self._search, self._evaluator, self._search.bound or 0.0
        if self._gap:
            is_done = not evaluator.operation or raised(evaluator.best_cost, -self._gap) <= bound
        elif is_done := raised(search.prune(evaluator.best_plan), -PRECISION) <= bound:
            search.bound = max(bound, evaluator.best_cost)
        if is_done:
            search.stopped_by = "gap" if self._gap else "optimal"
        return is_done

    def _new_highs(self, unit: float) -> Any:
        search, evaluator, model = self._search, self._evaluator, self._model
        highs = model.to_highs(self._ceiling)
        highs.changeObjectiveOffset(self._omissions.constant / unit)
        highs.setOptionValue("mip_rel_gap", self._gap)
        highs.setOptionValue("random_seed", search.seed % 2**31)
        highs.setOptionValue("time_limit", max(0.0, evaluator.seconds_left))
        if search.stop.max_iterations is not None:
            nodes = min(search.stop.max_iterations - search.iteration, 2**31 - 1)
            highs.setOptionValue("mip_max_nodes", max(0, nodes))
        # HiGHS would search for a start's switches, and report that search's bound as ours.
        if evaluator.history and not model.has_switches:
            columns = model.built.ravel().astype(np.int32)
            highs.setSolution(len(columns), columns, model.binaries(evaluator.best_plan))
        return highs

    def _solve(self) -> Ints | None:
        """The round's best plan, or the first that the evaluator rejects. None ends the run."""
        search, evaluator, model = self._search, self._evaluator, self._model
        if evaluator.seconds_left < HANDOVER * self._building_seconds:
            search.stopped_by = "max_seconds"
            raise Halted
        unit = model.cost_unit(self._ceiling)
        highs, plans = self._new_highs(unit), queue.SimpleQueue[tuple[Ints, int]]()
        stop, earlier_nodes = threading.Event(), search.iteration

        def note(progress: Any) -> int:
            if math.isfinite(progress.mip_dual_bound) and search.bound is not None:
                bound = unit * (progress.mip_dual_bound - OBJECTIVE_ERROR)
                search.bound = max(search.bound, min(bound, self._cheapest_excluded))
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
            solver.join(min(PATIENCE_SECONDS, evaluator.grace_left / 4))
        if rejected is not None:
            while solver.is_alive():
                solver.join(POLL_SECONDS)
                evaluator.poll()
            search.iteration = nodes  # the nodes after it depend on timing
            return rejected
        note(highs.getInfo())
        return self._conclude(highs)

    def _conclude(self, highs: Any) -> Ints | None:
        search, status = self._search, highs.getModelStatus()
        if status == Status.kOptimal:
            return self._model.plan(highs.getSolution().col_value)
        if status == Status.kInfeasible and self._cheapest_excluded < math.inf:
            search.stopped_by, search.bound = "optimal", self._cheapest_excluded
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
