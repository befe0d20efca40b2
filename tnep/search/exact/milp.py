"""The disjunctive model on HiGHS, for a proved lower bound. The evaluator confirms each plan.

A contingency, or one of many hours, joins the model only once a plan shows that it matters, which
starts a new round. Every round solves a relaxation of the whole problem, so its bound holds.
"""

import math
from typing import Annotated

from pydantic import Field

from tnep.kernel.highs import Status
from tnep.model.arrays import Ints
from tnep.model.result import LIMITS, StopReason, raised
from tnep.operation.evaluator import Halted
from tnep.operation.least_shedding import least_shedding_plan
from tnep.search.capabilities import Capability, handles
from tnep.search.context import Search
from tnep.search.exact.disjunctive import DisjunctiveModel, beyond_solver
from tnep.search.exact.heuristic import HEURISTIC_SHARE, run_heuristic
from tnep.search.exact.lazy_constraints import Condition, LazyConstraints
from tnep.search.exact.mip_solver import Mip, solving
from tnep.search.final_pruning import prunes_final_plan

# Assembling the matrix cannot be cut short, and takes up to this share of the time to build it.
ASSEMBLY = 0.2
CHALLENGE_STALL = 15
MAX_EXCLUDED = 300
# A proof holds to this share of the cost. HiGHS's bound holds to so many units of its objective.
PRECISION, OBJECTIVE_ERROR = 1e-7, 1e-5


@prunes_final_plan
@handles(Capability.COMPOUND_OPTIONS, Capability.REMOVALS)
def milp(search: Search, *, warm_start: bool, gap: Annotated[float, Field(ge=0, lt=1)]) -> None:
    evaluator = search.evaluator
    search.bound = floor = evaluator.investment(search.empty_plan()) + evaluator.operating_floor
    if not search.candidates:
        feasible = evaluator.is_feasible(search.empty_plan())
        search.stopped_by = StopReason.OPTIMAL if feasible else StopReason.INFEASIBLE
        search.bound = evaluator.best_cost if feasible else floor
        return
    doubt = beyond_solver(search.system)
    try:
        if warm_start:
            run_heuristic(search)
        _Rounds(search, gap).run()
        if not warm_start and search.stopped_by != StopReason.MAX_ITERATIONS:
            run_heuristic(search, stall=CHALLENGE_STALL)
        if not evaluator.history and search.stopped_by == StopReason.INFEASIBLE:
            with evaluator.time_share(HEURISTIC_SHARE):
                least_shedding_plan(evaluator, evaluator.best_plan)
    finally:
        # However the run ends, no claim may contradict a plan that the evaluator has confirmed.
        claimed = math.inf if search.stopped_by == StopReason.INFEASIBLE else search.bound
        if claimed is not None and claimed > raised(evaluator.best_cost, PRECISION):
            doubt = doubt or "HiGHS's bound is above the cost of a feasible plan"
        if evaluator.best_cost <= raised(floor, PRECISION):
            search.stopped_by, search.bound, search.no_proof = StopReason.OPTIMAL, floor, None
        elif doubt:
            _withhold_proof(search, doubt)
            search.bound = None


def _withhold_proof(search: Search, reason: str) -> None:
    search.no_proof = f"Nothing is proved optimal or infeasible: {reason}."
    if search.stopped_by not in LIMITS:
        search.stopped_by = StopReason.UNPROVED


class _Rounds:
    def __init__(self, search: Search, gap: float) -> None:
        self._search, self._evaluator, self._gap = search, search.evaluator, gap
        self._model = DisjunctiveModel(search.system, search.evaluator.poll)
        self._lazy = LazyConstraints(search.evaluator)
        self._building_seconds = 0.0
        self._cheapest_excluded = math.inf  # the cost of the cheapest feasible plan that is cut off

    @property
    def _cutoff(self) -> float:
        """The highest investment that a cheaper plan can have."""
        return self._evaluator.best_cost - self._evaluator.operating_floor

    def run(self) -> None:
        search, evaluator, model = self._search, self._evaluator, self._model
        self._include(self._lazy.at_first())
        excluded = 0
        while excluded < MAX_EXCLUDED:
            search.stopped_by, unit = StopReason.FINISHED, model.cost_unit(self._cutoff)
            if (plan := self._solve()) is None:
                return
            if not evaluator.is_feasible(plan):
                if not self._include(self._lazy.violated(plan)):
                    model.exclude(plan)  # it fits only the model's margins, or a row left out
                    model.keep_links_one_way()
                    excluded += 1
                search.improve(plan)  # so that a run that is cut short has a feasible plan
            elif self._is_done():
                return
            elif search.system.economics:
                if not self._include(self._lazy.costly(plan)):
                    # The model may shed its tolerance to save fuel, which the evaluator does not.
                    self._cheapest_excluded = min(self._cheapest_excluded, evaluator.cost(plan))
                    model.exclude(plan)
                    model.keep_links_one_way()
                    excluded += 1
            elif model.cost_unit(self._cutoff) == unit:  # else the next round has a better scale
                return _withhold_proof(search, "the costs span too many orders of magnitude")
        _withhold_proof(
            search,
            f"HiGHS accepted {excluded} plans that shed too much, as flows have no usable bound; "
            "give ratings to the links and circuits that have none"
            if self._cheapest_excluded == math.inf
            else f"{excluded} plans cost nearly the same; lower system.tolerance_mw",
        )

    def _include(self, conditions: set[Condition]) -> bool:
        """Add conditions to the model, and return whether any was new."""
        new, began = self._lazy.include(conditions), self._evaluator.seconds
        for condition in new:
            self._model.add_condition(*condition)
        self._building_seconds += self._evaluator.seconds - began
        return bool(new)

    def _is_done(self) -> bool:
        """Return whether the run can end, after HiGHS has finished with a feasible plan."""
        search, evaluator, bound = self._search, self._evaluator, self._search.bound or 0.0
        if self._gap:
            is_within_gap = raised(evaluator.best_cost, -self._gap) <= bound
            is_done = is_within_gap or not search.system.economics
        elif is_done := raised(search.prune(evaluator.best_plan), -PRECISION) <= bound:
            search.bound = max(bound, evaluator.best_cost)
        if is_done:
            search.stopped_by = StopReason.GAP if self._gap else StopReason.OPTIMAL
        return is_done

    def _new_mip(self, unit: float) -> Mip:
        search, evaluator, mip = self._search, self._evaluator, self._model.to_mip(self._cutoff)
        mip.offset = self._lazy.constant / unit
        mip.options = {
            "mip_rel_gap": self._gap,
            "random_seed": search.seed % 2**31,
            "time_limit": max(0.0, evaluator.seconds_left),
        }
        if search.stop.max_iterations is not None:
            nodes = min(search.stop.max_iterations - search.iteration, 2**31 - 1)
            mip.options["mip_max_nodes"] = max(0, nodes)
        if evaluator.history:
            mip.start = self._model.binaries(evaluator.best_plan)
        return mip

    def _solve(self) -> Ints | None:
        """Return the round's best plan, or the first one that is infeasible. None ends the run."""
        search, evaluator, model = self._search, self._evaluator, self._model
        if evaluator.seconds_left < ASSEMBLY * self._building_seconds:
            self._conclude(Status.kTimeLimit)
        unit, earlier_nodes = model.cost_unit(self._cutoff), search.iteration
        with solving(self._new_mip(unit), evaluator.poll) as updates:
            for bound, nodes, decisions, status in updates:
                if math.isfinite(bound) and search.bound is not None:
                    bound = min(unit * (bound - OBJECTIVE_ERROR), self._cheapest_excluded)
                    search.bound = max(search.bound, bound)
                search.iteration = max(search.iteration, earlier_nodes + nodes)
                if decisions is not None:
                    plan = model.plan(decisions)
                    if status == Status.kOptimal or not evaluator.is_feasible(plan):
                        return plan
                elif status is not None:
                    break
        self._conclude(status)
        return None

    def _conclude(self, status: Status | None) -> None:
        """Set the reason for stopping, after a round that has ended without an optimum."""
        search = self._search
        if status == Status.kInfeasible and self._cheapest_excluded < math.inf:
            search.stopped_by, search.bound = StopReason.OPTIMAL, self._cheapest_excluded
        elif status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            search.stopped_by, search.bound = StopReason.INFEASIBLE, None
        elif status == Status.kSolutionLimit:
            search.stopped_by = StopReason.MAX_ITERATIONS
        elif status == Status.kTimeLimit:
            search.stopped_by = StopReason.MAX_SECONDS
            raise Halted
        else:
            _withhold_proof(search, f"HiGHS ended with {status and status.name}")
            search.bound = None
