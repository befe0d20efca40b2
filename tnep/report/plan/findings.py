"""The best plan and the highest bound that any step has found for a system."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from tnep.model.plan import to_array, to_rows
from tnep.model.result import Result, StageCost, failure_kind, raised, relative_gap
from tnep.model.system import Ints, System
from tnep.operation.evaluation import costs_by_stage, shedding_by_stage
from tnep.search.needless import builds_on
from tnep.search.side_search import Found
from tnep.study.summary import SAME_COST

SEARCH, OWN_PLAN = "the search", "your own plan"


@dataclass(frozen=True, eq=False)
class Best:
    plan: Ints
    cost: float
    shed_mw: tuple[float, ...]
    stage_costs: tuple[StageCost, ...]
    found_by: str


class Findings:
    def __init__(self, system: System, run: Result | None = None) -> None:
        self.system = system
        self.run: Result | None = None
        self.best: Best | None = None  # None while no plan is known to meet the criteria
        self.accepts: Callable[[Ints], bool] | None = None  # a further test for a better plan
        self.ran_out = False  # whether the clock, or Ctrl-C, ended the search
        self._bound = -math.inf  # infinite once it is proved that there is no plan
        if run:
            self.add_run(run)

    def add_run(self, run: Result) -> None:
        """Before any other plan is offered."""
        self.run, self.ran_out = run, run.stopped_by in ("max_seconds", "interrupt")
        if run.feasible:
            plan = to_array(self.system, run.plan)
            self.best = Best(plan, run.cost, run.shed_mw, run.stage_costs, SEARCH)
        if not run.feasible and failure_kind(run.diagnosis) == "infeasible":
            self._bound = math.inf
        elif run.bound is not None:
            self._bound = run.bound

    def offer(self, found: Found, found_by: str) -> None:
        """A better plan is checked afresh, as that of a run is, and becomes the best."""
        system, plan, best = self.system, found.plan, self.best
        is_cheaper = found.cost < raised(self.cost, -SAME_COST)
        # Without a free circuit that it does not need, the best plan costs the same.
        is_part = best is not None and plan.sum() < best.plan.sum() and builds_on(best.plan, plan)
        if not (is_cheaper or (is_part and found.cost <= raised(self.cost, SAME_COST))):
            return
        shed_mw = shedding_by_stage(system, plan)
        if all(map(system.allows, shed_mw)) and (not self.accepts or self.accepts(plan)):
            self.best = Best(plan, found.cost, shed_mw, costs_by_stage(system, plan), found_by)

    def add_proof(self, proof: Found) -> None:
        """Of a search on this very system."""
        bound = proof.cost if proof.is_proved else proof.bound
        self._bound = max(self._bound, -math.inf if bound is None else bound)

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def has_no_plan(self) -> bool:
        """Whether that is proved."""
        return not self.best and self._bound == math.inf

    @property
    def bound(self) -> float | None:
        """None also if a plan has shown it to be wrong."""
        is_sound = math.isfinite(self._bound) and self._bound <= raised(self.cost, SAME_COST)
        return min(self._bound, self.cost) if is_sound else None

    def gap(self, cost: float) -> float | None:
        """The share of a plan's cost that could be saved at most."""
        if self.bound is None or not math.isfinite(cost):
            return None
        return 0.0 if cost <= raised(self.bound, SAME_COST) else relative_gap(cost, self.bound)

    @property
    def is_settled(self) -> bool:
        """Whether the best plan is proved optimal, or it is proved that there is none."""
        return self.has_no_plan or self.gap(self.cost) == 0

    def result(self) -> Result | None:
        """The run, with the best plan and bound in place of its own."""
        run, best = self.run, self.best
        if run is None or best is None or best.found_by == SEARCH:
            return run and replace(run, bound=self.bound)
        return replace(
            run,
            feasible=True,
            cost=best.cost,
            bound=self.bound,
            shed_mw=best.shed_mw,
            plan=to_rows(self.system, best.plan),
            diagnosis=run.diagnosis if run.feasible else None,
            stage_costs=best.stage_costs,
        )
