"""The best plan and the highest lower bound that any step has found for a system."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

from tnep.model.arrays import Ints
from tnep.model.plan import to_array, to_rows
from tnep.model.result import DiagnosisKind, Result, StageCost, StopReason, reaches, relative_gap
from tnep.model.system import System
from tnep.operation.evaluation import costs_by_stage, shedding_by_stage
from tnep.search.auxiliary_search import Outcome
from tnep.search.final_pruning import builds_on


class FoundBy(StrEnum):
    """The step that found a plan, as plan.json stores it."""

    SEARCH = "the search"
    USER = "your own plan"
    PRUNING = "pruning"
    REMOVAL = "leaving out a circuit"
    ALTERNATIVES = "the search for alternatives"
    OTHER_DEMAND = "the search at another demand"


class Incumbent(NamedTuple):
    """The best feasible plan so far."""

    plan: Ints
    cost: float
    shed_mw: tuple[float, ...]
    stage_costs: tuple[StageCost, ...]
    found_by: FoundBy


class Findings:
    def __init__(self, system: System, run: Result | None = None) -> None:
        self.system, self.run = system, run
        self.best: Incumbent | None = None  # None while no plan is known to be feasible
        self.accepts: Callable[[Ints], bool] | None = None  # a further test for a better plan
        self.timed_out = False  # whether the time limit or Ctrl-C ended the search
        self._bound = -math.inf  # plus infinity once it is proved that there is no plan
        if run is None:
            return
        self.timed_out = run.stopped_by in (StopReason.MAX_SECONDS, StopReason.INTERRUPT)
        if run.feasible:
            plan = to_array(system, run.plan)
            self.best = Incumbent(plan, run.cost, run.shed_mw, run.stage_costs, FoundBy.SEARCH)
        if run.diagnosis_kind is DiagnosisKind.INFEASIBLE:
            self._bound = math.inf
        elif run.bound is not None:
            self._bound = run.bound

    def offer(self, found: Outcome, found_by: FoundBy) -> None:
        """Make a plan the best if it is better, and passes the same fresh check as a run's plan."""
        system, plan, best = self.system, found.plan, self.best
        is_cheaper = not reaches(self.cost, found.cost)
        # A plan that only drops a free, needless circuit is better at the same cost.
        is_part = best is not None and plan.sum() < best.plan.sum() and builds_on(best.plan, plan)
        if not (is_cheaper or (is_part and reaches(found.cost, self.cost))):
            return
        shed_mw = shedding_by_stage(system, plan)
        if all(map(system.allows, shed_mw)) and (not self.accepts or self.accepts(plan)):
            self.best = Incumbent(plan, found.cost, shed_mw, costs_by_stage(system, plan), found_by)

    def add_proof(self, proof: Outcome) -> None:
        """Raise the lower bound to that of a search on this system, without restrictions."""
        bound = proof.cost if proof.is_proved else proof.bound
        self._bound = max(self._bound, -math.inf if bound is None else bound)

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def is_infeasible(self) -> bool:
        """Whether it is proved that no plan is feasible."""
        return not self.best and self._bound == math.inf

    @property
    def bound(self) -> float | None:
        """The lower bound, or None if there is none or a cheaper plan has disproved it."""
        is_sound = math.isfinite(self._bound) and reaches(self._bound, self.cost)
        return min(self._bound, self.cost) if is_sound else None

    def gap(self, cost: float) -> float | None:
        """Return the largest share of `cost` that a better plan could save."""
        if self.bound is None or not math.isfinite(cost):
            return None
        return 0.0 if reaches(cost, self.bound) else relative_gap(cost, self.bound)

    @property
    def is_proved(self) -> bool:
        """Whether the best plan is proved optimal, or it is proved that there is none."""
        return self.is_infeasible or self.gap(self.cost) == 0

    def result(self) -> Result | None:
        """Return the run, with the best plan and lower bound in place of those that it found."""
        run, best = self.run, self.best
        if run is None or best is None or best.found_by is FoundBy.SEARCH:
            return run and replace(run, bound=self.bound)
        return replace(
            run,
            feasible=True,
            cost=best.cost,
            bound=self.bound,
            shed_mw=best.shed_mw,
            plan=to_rows(self.system, best.plan),
            diagnosis=run.diagnosis if run.feasible else None,
            diagnosis_kind=run.diagnosis_kind if run.feasible else None,
            stage_costs=best.stage_costs,
        )
