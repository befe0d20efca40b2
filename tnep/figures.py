"""The report's figures, as Matplotlib figures.

`runs` is a store, or any rows of the frame that `run_study` or `load_runs` returned. Each function
also takes `target`, the cost that counts as success; `labels`, new names by algorithm or variant;
`size`, in inches; and `style`, whatever `matplotlib.style.use` takes.
"""

from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.figure import Figure

from tnep.model.errors import InputError, unknown
from tnep.report.look import Look
from tnep.report.notebook import problems_of
from tnep.report.problems import LPS, SECONDS, Effort, Problem, Variant
from tnep.report.study import figures
from tnep.report.study.overview import largest_grid
from tnep.report.study.sections import network_picture

__all__ = ["convergence", "costs", "network", "profile", "success"]


def convergence(runs: Any, x: str = "lps", **options: Any) -> Figure:
    """One system's cheapest cost against `x`, "lps" or "seconds": the median run and quartiles."""
    return _draw(runs, lambda found, look: figures.convergence(*_curves(found, x), look), **options)


def success(runs: Any, x: str = "lps", **options: Any) -> Figure:
    """The share of one system's runs at the target, against `x`, "lps" or "seconds"."""
    return _draw(runs, lambda found, look: figures.success(*_curves(found, x), look), **options)


def costs(runs: Any, **options: Any) -> Figure:
    """One system's final costs, one dot a run."""
    return _draw(
        runs, lambda found, look: figures.distribution(_one(found).variants, look), **options
    )


def network(runs: Any, **options: Any) -> Figure:
    """One system's best plan, as a one-line diagram."""

    def diagram(problems: list[Problem], look: Look) -> Figure:
        problem = _one(problems)
        if not problem.best or not problem.system:
            raise InputError(f"{problem.title}: no plan, or the store lacks the system's data")
        figure: Figure = network_picture(problem, problem.system, problem.best).figure
        if look.size:
            figure.set_size_inches(look.size)
        return figure

    return _draw(runs, diagram, **options)


def profile(runs: Any, **options: Any) -> Figure:
    """The performance profile of the algorithms that ran on the same systems."""

    def chart(problems: list[Problem], look: Look) -> Figure:
        if (grid := largest_grid(problems)) is None:
            raise InputError("a profile needs two algorithms that ran on the same two systems")
        return figures.profile(grid.ratios(), grid.effort, look)

    return _draw(runs, chart, **options)


def _draw(
    runs: Any,
    draw: Callable[[list[Problem], Look], Figure],
    *,
    target: float | None = None,
    labels: Mapping[str, str] | None = None,
    size: tuple[float, float] | None = None,
    style: Any = None,
) -> Figure:
    look = Look(labels or {}, size, style)
    with look.applied():
        figure = draw(problems_of(runs, target), look)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def _one(problems: list[Problem]) -> Problem:
    if len(problems) > 1:
        titles = "; ".join(problem.title for problem in problems)
        raise InputError(f"choose the rows of one system, as in runs[runs.system == ...]: {titles}")
    return problems[0]


def _curves(problems: list[Problem], x: str) -> tuple[list[Variant], Effort]:
    if x not in (efforts := {"lps": LPS, "seconds": SECONDS}):
        raise unknown("axis", x, efforts)
    if not (variants := _one(problems).measured_in(efforts[x])):
        raise InputError(f"none of these runs has {efforts[x].name} to show")
    return variants, efforts[x]
