"""`explain`: one plan's tables and figure, each worked out when it is first asked for."""

import contextlib
import math
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from tnep.io.plans import plan_array
from tnep.model.errors import InputError, unknown
from tnep.model.plan import rounded_cost, to_rows
from tnep.model.result import Result
from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.operation.evaluation import Evaluation, Operation, evaluate_with
from tnep.operation.evaluator import Halted
from tnep.operation.what_if import first_failure, operation_of
from tnep.report.diagram import one_line
from tnep.report.look import Look
from tnep.report.plan import (
    ac,
    alternatives,
    before_after,
    circuits,
    headroom,
    network_map,
    outages,
)
from tnep.report.plan.findings import OWN_PLAN, Findings
from tnep.search.side_search import Found
from tnep.search.warm_up import warm_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Step = Literal[
    "evaluation",
    "failure",
    "scenarios",
    "circuits",
    "existing",
    "views",
    "outages",
    "headroom",
    "ac",
]


def explain(system: System, plan: Any, *, seconds: float = 10.0) -> "Explanation":
    """Explain a `Result`, a DataFrame or rows, as `tnep plan` does.

    `seconds` limits the searches for the alternatives and the demand levels, together.
    """
    if not isinstance(system, System):
        raise InputError("explain takes a system from tnep.load_system")
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not seconds >= 0:
        raise InputError(f"seconds={seconds!r}: must be a number from 0 up")
    is_its_run = isinstance(plan, Result) and plan.system_hash == system.hash
    warm_up()
    findings = Findings(system, plan if is_its_run else None)
    return Explanation(system, plan_array(system, plan), findings, seconds)


class Explanation:
    """From `tnep.explain`. Costs are present costs, and a loading of 1 is 100%."""

    def __init__(
        self,
        system: System,
        plan: Ints,
        findings: Findings | None,
        search_seconds: float,
        is_own: bool = False,
    ) -> None:
        """`findings` are what is known of all plans. One that `is_own` is the user's."""
        self.system, self.plan, self.warnings = system, plan, list[str]()
        self.findings, self.search_seconds = findings or Findings(system), search_seconds
        self.plan_rows, self.is_own = to_rows(system, plan), is_own
        self._deadline, self.is_timed = Deadline(), False

    def __repr__(self) -> str:
        return f"Explanation({self.system.name!r}, circuits={self.plan.sum()})"

    def work_out(self, step: Step, deadline: Deadline) -> bool:
        """Whether the time sufficed. From then on, the page has only what was worked out so."""
        self._deadline, self.is_timed = deadline, True
        with contextlib.suppress(Halted):
            getattr(self, step)
        return self.has(step)

    def has(self, step: Step) -> bool:
        return not self.is_timed or step in vars(self)

    @property
    def run(self) -> Result | None:
        """The search behind it, with the best plan that any step has found."""
        return self.findings.result()

    @property
    def best_plan(self) -> Ints:
        """The cheapest known that meets the criteria or, failing that, this one."""
        return self.findings.best.plan if self.findings.best else self.plan

    @property
    def is_best(self) -> bool:
        return self.findings.best is not None and np.array_equal(self.plan, self.best_plan)

    @property
    def meets_criteria(self) -> bool | None:
        """None if there was no time to find out."""
        if self.has("evaluation") or self.has("failure"):
            return self.failure is None
        return self.is_best or None

    @property
    def investment(self) -> float:
        return rounded_cost(math.fsum((self.plan * self.system.circuit_cost).flat))

    @property
    def cost(self) -> float:
        """With operation, if that counts; NaN if there was no time to cost that."""
        if self.has("evaluation"):
            return self.evaluation.cost
        if self.is_best:
            return self.findings.cost
        return math.nan if self.system.economics else self.investment

    def offer_itself(self) -> None:
        """Let this plan count among those found."""
        if self.meets_criteria and not math.isnan(self.cost):
            self.findings.offer(Found(self.cost, self.plan), OWN_PLAN)

    def offer_without_a_spare(self) -> None:
        """Let the plan without a circuit that `circuits` finds no use for count as well."""
        if self.has("circuits"):
            saved, less = circuits.without_a_spare(self.system, self.plan, self.circuits)
            if saved > 0:
                self.findings.offer(
                    Found(rounded_cost(self.cost - saved), less), "leaving out a circuit"
                )

    @cached_property
    def evaluation(self) -> Evaluation:
        """As from `tnep.evaluate`."""
        return evaluate_with(self._deadline.evaluator(self.system), self.plan)

    @cached_property
    def failure(self) -> tuple[int, Operation] | None:
        """The stage and condition that shed most or, without `evaluation`, the first that fail."""
        if not self.has("evaluation"):
            evaluator = self._deadline.evaluator(self.system)
            found = first_failure(evaluator, self.plan)
            return found and (found.stage, operation_of(evaluator, self.plan, found))
        stage = int(np.argmax(self.evaluation.shed_mw))
        return None if self.evaluation.feasible else (stage, self.evaluation.worst[stage])

    @cached_property
    def existing(self) -> Evaluation:
        """The same as `evaluation`, for the network without any new circuit."""
        if not self.plan.any():
            return self.evaluation
        return evaluate_with(self._deadline.evaluator(self.system), np.zeros_like(self.plan))

    @cached_property
    def views(self) -> list[before_after.StageViews]:
        """By stage, what the map shows."""
        existing = self.existing if self.has("existing") else None
        return before_after.stage_views(
            self.system, self.plan, existing, self.evaluation, self._deadline
        )

    @cached_property
    def scenarios(self) -> list[int]:
        """The positions of those in which outages and AC flows are examined."""
        return outages.telling_scenarios(self.system, self.plan, self.evaluation, self._deadline)

    @cached_property
    def circuits(self) -> pd.DataFrame:
        """One row a plan row: its `cost`, and `shed_without_mw` with one circuit of it left out."""
        return circuits.circuits_table(self.system, self.plan, self.evaluation, self._deadline)

    @cached_property
    def before_after(self) -> pd.DataFrame:
        """Two rows a stage: the existing network and the planned one."""
        return before_after.before_after_table(
            self.system, self.views, self.existing, self.evaluation
        )

    @cached_property
    def overloads(self) -> pd.DataFrame:
        """The lines beyond their ratings if all load were served, before and after."""
        return before_after.overloads_table(self.system, self.views)

    @cached_property
    def outages(self) -> pd.DataFrame:
        """Each outage of the planned network, the worst first."""
        return outages.outages_table(self.system, self.plan, self.scenarios, self._deadline)

    @cached_property
    def headroom(self) -> pd.DataFrame:
        """How far demand can grow before the plan fails."""
        return headroom.headroom_table(self.system, self.plan, self._deadline)

    @cached_property
    def ac(self) -> ac.AcCheck:
        """`flows`, `overloads` and `voltages` under AC. It needs pandapower."""
        ac.require_pandapower()
        with self._deadline.alarm():
            return ac.check_ac(self.system, self.plan, self.scenarios)

    def search_further(self, deadline: Deadline) -> None:
        """For alternatives and other demands, by one deadline. Either may better the findings."""
        self._rivals = alternatives.find_alternatives(
            self.findings, self.best_plan, deadline.share(0.5)
        )
        self._levels = headroom.search_levels(self.findings, self.best_plan, deadline)

    def about_the_best(self) -> "Explanation":
        """That of `best_plan`, with all that does not depend on the plan."""
        other = Explanation(self.system, self.best_plan, self.findings, 0)
        kept = vars(self).keys() & {"existing", "_rivals", "_levels"}
        vars(other).update({name: vars(self)[name] for name in kept})
        return other

    @cached_property
    def _rivals(self) -> alternatives.Rivals:
        deadline = Deadline(self.search_seconds / 2)
        return alternatives.find_alternatives(self.findings, self.best_plan, deadline)

    @cached_property
    def _levels(self) -> list[Found]:
        deadline = Deadline(self.search_seconds / 2)
        return headroom.search_levels(self.findings, self.best_plan, deadline)

    @property
    def others(self) -> alternatives.Alternatives:
        """The plans behind `alternatives`."""
        return self._rivals.other_than(self.plan, self.findings)

    @property
    def alternatives(self) -> pd.DataFrame:
        """The cheapest other plans that were found, and how they differ."""
        return alternatives.alternatives_table(self.system, self.plan, self.cost, self.others.plans)

    @cached_property
    def demand_levels(self) -> pd.DataFrame:
        """The best cost that a short search finds for less and for more demand."""
        return headroom.demand_levels_table(self._levels)

    @property
    def others_ran_out(self) -> bool:
        """Whether the time cut a search behind `alternatives` short."""
        return self._rivals.ran_out

    @property
    def levels_ran_out(self) -> bool:
        """Whether the time cut a search behind `demand_levels` short."""
        return any(found.ran_out for found in self._levels)

    def plot(self, stage: Any = None, *, before: bool = False, style: Any = None) -> "Figure":
        """The network in a stage, by default the last, with the plan or `before` it."""
        return self.diagram(stage, before, Look(style=style))[0]

    def diagram(self, stage: Any, before: bool, look: Look) -> tuple["Figure", str]:
        """`plot`, and a remark if it leaves buses out."""
        labels = [str(label) for label in self.system.stages.labels]
        if stage is not None and str(stage) not in labels:
            raise unknown("stage", stage, labels)
        last = len(labels) - 1 if stage is None else labels.index(str(stage))
        built = self.plan * (np.arange(len(labels)) <= last)[:, None] * (not before)
        view = self.views[last].before if before else self.views[last].after
        assert view
        with look.applied():
            marks = network_map.marks(self.system, view)
            return one_line(self.system, built, view.operation.loading, "Loading, %", marks)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the page, index.html, and the workbook, plan.xlsx."""
        from tnep.report.plan.page import write_page

        if not self.is_timed:  # the top of the page tells of any cheaper plan that these find
            self.offer_itself()
            self.offer_without_a_spare()
            _ = self._rivals, self._levels
        write_page(self, Path(folder))
