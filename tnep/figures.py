"""The figures of a report, as Matplotlib figures that you can change and save.

In each function, `runs` is the folder of a store, or any rows of the DataFrame that `run_study` or
`load_runs` returned. Except for `profile`, the runs must be on one system. Each function also takes
these keywords:

- `target` is the cost that counts as success, or a dict of such costs by system.
- `labels` is a dict of new names for algorithms or variants.
- `size` is the figure's width and height, in inches.
- `style` is anything that `matplotlib.style.use` takes.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias, TypedDict, Unpack

from matplotlib.figure import Figure
from pandas import DataFrame

from tnep.analysis.study.best_plan import BestPlan
from tnep.analysis.study.grid import largest_grid
from tnep.analysis.study.run_groups import LPS, SECONDS, EffortMeasure, RunGroup, Variant
from tnep.analysis.study.targets import GivenTargets
from tnep.model.errors import InputError, unknown
from tnep.report.figure_style import FigureStyle
from tnep.report.study import charts
from tnep.report.study.frames import Folder, groups_of
from tnep.report.study.sections import network_picture

__all__ = ["convergence", "costs", "network", "profile", "success"]
_Runs: TypeAlias = DataFrame | Folder


class _Keywords(TypedDict, total=False):
    target: GivenTargets
    labels: Mapping[str, str] | None
    size: tuple[float, float] | None
    style: object


def convergence(runs: _Runs, x: str = "lps", **options: Unpack[_Keywords]) -> Figure:
    """Draw the best cost against `x`, "lps" or "seconds", as the median run and the quartiles."""
    return _draw(runs, lambda data, style: charts.convergence(*_curves(data, x), style), **options)


def success(runs: _Runs, x: str = "lps", **options: Unpack[_Keywords]) -> Figure:
    """Draw the share of runs that have reached the target against `x`, "lps" or "seconds"."""
    return _draw(runs, lambda data, style: charts.success(*_curves(data, x), style), **options)


def costs(runs: _Runs, **options: Unpack[_Keywords]) -> Figure:
    """Draw each run's final cost as a dot, with a box plot for each algorithm."""
    return _draw(runs, lambda data, style: charts.costs(_only(data).variants, style), **options)


def network(runs: _Runs, **options: Unpack[_Keywords]) -> Figure:
    """Draw the best plan of these runs as a one-line diagram."""

    def diagram(groups: list[RunGroup], style: FigureStyle) -> Figure:
        group = _only(groups)
        if not group.best or not group.system:
            raise InputError(f"{group.title}: no run has a plan, or the system is not in the store")
        figure: Figure = network_picture(group, BestPlan(group.system, group.best)).figure
        if style.size:
            figure.set_size_inches(style.size)
        return figure

    return _draw(runs, diagram, **options)


def profile(runs: _Runs, **options: Unpack[_Keywords]) -> Figure:
    """Draw the performance profile of the algorithms that ran on the same systems."""

    def chart(groups: list[RunGroup], style: FigureStyle) -> Figure:
        if (grid := largest_grid(groups)) is None:
            raise InputError("a profile needs two algorithms that ran on the same two systems")
        return charts.profile(grid.ratios(), grid.effort, style)

    return _draw(runs, chart, **options)


def _draw(
    runs: _Runs,
    draw: Callable[[list[RunGroup], FigureStyle], Figure],
    *,
    target: GivenTargets = None,
    labels: Mapping[str, str] | None = None,
    size: tuple[float, float] | None = None,
    style: object = None,
) -> Figure:
    chosen = FigureStyle(labels or {}, size, style)
    with chosen.applied():
        figure = draw(groups_of(runs, target), chosen)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def _only(groups: list[RunGroup]) -> RunGroup:
    if len(groups) > 1:
        titles = "; ".join(group.title for group in groups)
        raise InputError(f"choose the rows of one system, as in runs[runs.system == ...]: {titles}")
    return groups[0]


def _curves(groups: list[RunGroup], x: str) -> tuple[list[Variant], EffortMeasure]:
    if x not in (efforts := {"lps": LPS, "seconds": SECONDS}):
        raise unknown("axis", x, efforts)
    if not (variants := _only(groups).measured_in(efforts[x])):
        raise InputError(f"none of these runs has {efforts[x].name} to show")
    return variants, efforts[x]
