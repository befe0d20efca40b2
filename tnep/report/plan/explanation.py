"""`tnep.explain`: the plan page's tables and figure, for Python."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from tnep.analysis.plan.findings import Findings
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.io.plans import plan_array
from tnep.model.arrays import Label
from tnep.model.errors import InputError
from tnep.model.result import Result
from tnep.model.system import System
from tnep.report.figure_style import FigureStyle
from tnep.report.plan import frames, words
from tnep.report.plan.ac import ac_check
from tnep.report.plan.answer import Answer
from tnep.report.plan.network_map import static_map
from tnep.report.plan.page import write_page
from tnep.search.warm_up import warm_up


def explain(system: System, plan: object, *, seconds: float = 10.0) -> "Explanation":
    """Explain a plan with the tables and the figure of the plan page.

    `plan` is anything that `evaluate` takes. `seconds` limits the searches for alternatives and
    for other demand levels, together.
    """
    if not isinstance(system, System):
        raise InputError("explain takes a system from tnep.load_system")
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not seconds >= 0:
        raise InputError(f"seconds={seconds!r}: must be a number from 0 up")
    run = plan if isinstance(plan, Result) and plan.system_hash == system.hash else None
    warm_up()
    return Explanation(plan_array(system, plan), Findings(system, run), seconds)


def _table(make: Callable[[PlanAnalysis], pd.DataFrame]) -> Callable[[PlanAnalysis], pd.DataFrame]:
    @wraps(make)
    def without_plain_words(analysis: PlanAnalysis) -> pd.DataFrame:
        frame = make(analysis)
        return frame.drop(columns=[name for name in frame if frames.PLAIN in name])

    return without_plain_words


class Explanation(PlanAnalysis):
    """The tables and the figure of the plan page, each computed on first use.

    Costs are present costs, and a loading of 1 means 100%.
    """

    warnings: Sequence[str] = ()  # `save` puts them at the top of the page
    before_after = cached_property(_table(frames.before_after))
    overloads = cached_property(frames.overloads)
    circuits = cached_property(_table(frames.circuits))
    outages = cached_property(_table(frames.outages))
    alternatives = property(_table(frames.alternatives))  # a later search may find a better plan
    headroom = cached_property(_table(frames.headroom))
    demand_levels = cached_property(_table(frames.demand_levels))
    ac = cached_property(ac_check)

    def __repr__(self) -> str:
        return f"Explanation({self.system.name!r}, circuits={self.plan.sum()})"

    def plot(
        self, stage: Label | None = None, *, before: bool = False, style: object = None
    ) -> Figure:
        """Draw the network in a stage, by default the last. `before=True` leaves the plan out."""
        return self.diagram(stage, before, FigureStyle(style=style))[0]

    def diagram(self, stage: Label | None, before: bool, look: FigureStyle) -> tuple[Figure, str]:
        """Return the figure of `plot`, and a sentence for its caption if it leaves buses out."""
        return static_map(self, words.stage_index(self.system, stage), before, look)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the plan page, index.html, and the workbook, plan.xlsx, into a folder."""
        # These steps may find a cheaper plan, which the top of the page must then mention.
        self.offer_plan()
        self.offer_reduced_plan()
        _ = self.alternative_search, self.other_demands
        write_page(Answer(self, self.warnings), Path(folder))
