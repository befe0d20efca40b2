"""`explain`: one plan's tables and figure, each worked out when it is first asked for."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tnep.io.plans import plan_array
from tnep.model.errors import InputError, unknown
from tnep.model.plan import to_array, to_rows
from tnep.model.result import Result
from tnep.model.system import Ints, System
from tnep.operation.evaluation import Evaluation, evaluate_array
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
from tnep.search.warm_up import warm_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    return Explanation(system, plan_array(system, plan), plan if is_its_run else None, seconds)


class Explanation:
    """From `tnep.explain`. Costs are present costs, and a loading of 1 is 100%."""

    def __init__(
        self,
        system: System,
        plan: Ints,
        run: Result | None,
        search_seconds: float,
        table_seconds: float | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        """`run` is the best that is known, of this plan or another."""
        self.system, self.plan, self.run, self.warnings = system, plan, run, warnings
        self.search_seconds, self._table_seconds = search_seconds, table_seconds
        self.plan_rows = to_rows(system, plan)
        self.best_plan = to_array(system, run.plan) if run and run.feasible else plan

    def __repr__(self) -> str:
        return f"Explanation({self.system.name!r}, circuits={self.plan.sum()})"

    @cached_property
    def evaluation(self) -> Evaluation:
        """As from `tnep.evaluate`."""
        return evaluate_array(self.system, self.plan)

    @cached_property
    def existing(self) -> Evaluation:
        """The same for the network without any new circuit."""
        return evaluate_array(self.system, np.zeros_like(self.plan))

    @cached_property
    def views(self) -> list[before_after.StageViews]:
        """By stage, what the map shows."""
        return before_after.stage_views(self.system, self.plan, self.existing, self.evaluation)

    @cached_property
    def scenarios(self) -> list[int]:
        """The positions of those in which outages and AC flows are examined."""
        return outages.telling_scenarios(self.system, self.plan, self.evaluation)

    @cached_property
    def circuits(self) -> pd.DataFrame:
        """One row a plan row: its `cost`, and `shed_without_mw` with one circuit of it left out."""
        return circuits.circuits_table(self.system, self.plan, self.evaluation, self._table_seconds)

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
        return outages.outages_table(self.system, self.plan, self.scenarios, self._table_seconds)

    @cached_property
    def others(self) -> alternatives.Alternatives:
        """The plans behind `alternatives`."""
        seconds = self.search_seconds / 2
        return alternatives.find_alternatives(self.system, self.plan, self.best_plan, seconds)

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """The cheapest other plans that were found, and how they differ."""
        cost = self.evaluation.cost
        return alternatives.alternatives_table(self.system, self.plan, cost, self.others.plans)

    @cached_property
    def headroom(self) -> pd.DataFrame:
        """How far demand can grow before the plan fails."""
        return headroom.headroom_table(self.system, self.plan, self._table_seconds)

    @cached_property
    def demand_levels(self) -> pd.DataFrame:
        """The best cost that a short search finds for less and for more demand."""
        return headroom.demand_levels_table(self.system, self.best_plan, self.search_seconds / 2)

    @cached_property
    def ac(self) -> ac.AcCheck:
        """`flows`, `overloads` and `voltages` under AC. It needs pandapower."""
        ac.require_pandapower()
        return ac.check_ac(self.system, self.plan, self.scenarios)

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
        with look.applied():
            marks = network_map.marks(self.system, view)
            return one_line(self.system, built, view.operation.loading, "Loading, %", marks)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the page, index.html, and the workbook, plan.xlsx."""
        from tnep.report.plan.page import write_page

        write_page(self, Path(folder))
