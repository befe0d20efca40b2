"""The analysis of one plan, in steps that are each computed when they are first needed."""

import contextlib
import math
from functools import cached_property
from typing import Literal

import numpy as np

from tnep.analysis.plan import ac, alternatives, before_after, circuits, headroom, outages
from tnep.analysis.plan.findings import Findings, FoundBy
from tnep.model.arrays import Ints
from tnep.model.plan import rounded_cost, to_rows
from tnep.model.result import Result
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation, Operation, evaluate_with
from tnep.operation.evaluator import Halted
from tnep.operation.what_if import first_failure, operation_of
from tnep.search.auxiliary_search import Outcome

Step = (
    Literal["evaluation", "failure", "existing", "views", "scenarios"]
    | Literal["circuit_needs", "outage_effects", "growth_limits", "ac_results"]
)


class PlanAnalysis:
    """`findings` are what is known about all plans. `is_users` marks a plan that the user gave."""

    def __init__(
        self, plan: Ints, findings: Findings, search_seconds: float = 0, is_users: bool = False
    ) -> None:
        self.system, self.plan, self.plan_rows = (
            findings.system,
            plan,
            to_rows(findings.system, plan),
        )
        self.findings, self.search_seconds, self.is_users = findings, search_seconds, is_users
        self._deadline, self.is_timed = Deadline(), False

    def compute(self, step: Step, deadline: Deadline) -> bool:
        """Return whether the step ended in time. From then on, only steps computed so are shown."""
        self._deadline, self.is_timed = deadline, True
        with contextlib.suppress(Halted):
            getattr(self, step)
        return self.has(step)

    def has(self, step: Step) -> bool:
        return not self.is_timed or step in vars(self)

    @property
    def run(self) -> Result | None:
        """The search's result, with the best plan that any step has found."""
        return self.findings.result()

    @property
    def best_plan(self) -> Ints:
        """The cheapest feasible plan known, or else this plan, as stages by corridors."""
        return self.findings.best.plan if self.findings.best else self.plan

    @property
    def is_best(self) -> bool:
        return self.findings.best is not None and np.array_equal(self.plan, self.best_plan)

    @property
    def is_feasible(self) -> bool | None:
        """Whether the plan meets the criteria, or None if there was no time to find out."""
        if self.has("evaluation") or self.has("failure"):
            return self.failure is None
        return self.is_best or None

    @property
    def investment_cost(self) -> float:
        return rounded_cost(math.fsum((self.plan * self.system.option_cost).flat))

    @property
    def cost(self) -> float:
        """The cost that is minimised, or NaN if there was no time to find the operating cost."""
        if self.has("evaluation"):
            return self.evaluation.cost
        if self.is_best:
            return self.findings.cost
        return math.nan if self.system.economics else self.investment_cost

    def offer_plan(self) -> None:
        """Make this plan the best of the findings, if it is better."""
        if self.is_feasible and not math.isnan(self.cost):
            self.findings.offer(Outcome(self.cost, self.plan), FoundBy.USER)

    def offer_reduced_plan(self) -> None:
        """Offer the findings this plan without the needless circuit that costs the most."""
        if self.has("circuit_needs"):
            saving, reduced = circuits.best_removal(self.system, self.plan, self.circuit_needs)
            if saving > 0:
                self.findings.offer(
                    Outcome(rounded_cost(self.cost - saving), reduced), FoundBy.REMOVAL
                )

    @cached_property
    def evaluation(self) -> Evaluation:
        """The plan's cost, load shedding and flows, as `tnep.evaluate` gives them."""
        return evaluate_with(self._deadline.evaluator(self.system), self.plan)

    @cached_property
    def failure(self) -> Operation | None:
        """The infeasible operating condition that is worst or, without `evaluation`, first."""
        if self.has("evaluation"):
            worst = max(self.evaluation.worst, key=lambda operation: operation.shed_mw)
            return None if self.evaluation.feasible else worst
        first = first_failure(evaluator := self._deadline.evaluator(self.system), self.plan)
        return first and operation_of(evaluator, self.plan, first)

    @cached_property
    def existing(self) -> Evaluation:
        """The evaluation of the network without any new circuit."""
        if not self.plan.any():
            return self.evaluation
        return evaluate_with(self._deadline.evaluator(self.system), np.zeros_like(self.plan))

    @cached_property
    def views(self) -> list[before_after.StageViews]:
        """What the map shows in each stage."""
        existing = self.existing if self.has("existing") else None
        return before_after.stage_views(
            self.system, self.plan, existing, self.evaluation, self._deadline
        )

    @cached_property
    def scenarios(self) -> list[int]:
        """The positions of the scenarios in which outages and AC flows are examined."""
        return outages.critical_scenarios(self.system, self.plan, self.evaluation, self._deadline)

    @cached_property
    def circuit_needs(self) -> list[circuits.CircuitNeed]:
        return circuits.examine_circuits(self.system, self.plan, self.evaluation, self._deadline)

    @cached_property
    def outage_effects(self) -> outages.OutageEffects:
        return outages.examine_outages(self.system, self.plan, self.scenarios, self._deadline)

    @cached_property
    def growth_limits(self) -> list[headroom.Headroom]:
        return headroom.find_headroom(self.system, self.plan, self._deadline)

    @cached_property
    def ac_results(self) -> list[ac.AcResult]:
        ac.require_pandapower()
        with self._deadline.alarm():
            return [ac.check_ac(self.system, self.plan, scenario) for scenario in self.scenarios]

    @cached_property
    def alternative_search(self) -> alternatives.AlternativeSearch:
        deadline = Deadline(self.search_seconds / 2)
        return alternatives.search_alternatives(self.findings, self.best_plan, deadline)

    @cached_property
    def other_demands(self) -> list[Outcome]:
        deadline = Deadline(self.search_seconds / 2)
        return headroom.search_other_demands(self.findings, self.best_plan, deadline)

    @property
    def others(self) -> alternatives.Alternatives:
        """The cheapest feasible plans other than this one."""
        return self.alternative_search.other_than(self.plan, self.findings)

    def search_further(self, deadline: Deadline) -> None:
        """Run the searches for alternatives and for other demands. Each may find a better plan."""
        findings, half = self.findings, deadline.share(0.5)
        self.alternative_search = alternatives.search_alternatives(findings, self.best_plan, half)
        self.other_demands = headroom.search_other_demands(findings, self.best_plan, deadline)

    def for_best_plan(self) -> "PlanAnalysis":
        """Return an analysis of `best_plan`, with the steps that do not depend on the plan."""
        other = PlanAnalysis(self.best_plan, self.findings)
        kept = vars(self).keys() & {"existing", "alternative_search", "other_demands"}
        vars(other).update({name: vars(self)[name] for name in kept})
        return other
