"""Charts of convergence, success and final costs, and the performance profile."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, PercentFormatter

from tnep.analysis.study.run_groups import LPS, ORDER, SECONDS, EffortMeasure, Variant
from tnep.model.arrays import Floats
from tnep.model.plan import money
from tnep.report.figure_style import FigureStyle
from tnep.study.run_record import RunRecord

WIDTH = 6.4
MAX_BANDS = 4  # more would hide the curves
POINTS = 600
_AXIS_LABELS = {LPS: "LPs solved", SECONDS: "Seconds"}
_DASHES = [(1, 1.2), (4, 1.5), (), (6, 1.5, 1, 1.5), (2, 2.5), (9, 2), (4, 1.2, 1, 1.2, 1, 1.2)]
_DASHES += [(1, 3), (8, 1.5, 3, 1.5), (4, 4)]
_Chart = tuple[Figure, Axes, Floats]  # with the points to draw along the x axis


def _pens(labels: Sequence[str]) -> list[dict[str, Any]]:
    """A colour and a line style for each label. A bundled algorithm always has the same ones."""
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
    spare = (number for number in range(99) if number >= len(ORDER) or ORDER[number] not in labels)
    numbers = [ORDER.index(label) if label in ORDER else next(spare) for label in labels]
    lines = [(0, dashes) if dashes else "-" for dashes in _DASHES]
    return [{"color": colours[n % len(colours)], "ls": lines[n % len(lines)]} for n in numbers]


def _chart(style: FigureStyle, curves: int, first: float, last: float, label: str) -> _Chart:
    """An empty chart with a logarithmic x axis."""
    figure = Figure(style.size or (WIDTH, 4.0 + 0.15 * max(0, curves - 4)), layout="constrained")
    axes, grid = figure.subplots(), np.geomspace(0.8 * first, 1.2 * max(last, 2 * first), POINTS)
    axes.set(xscale="log", xlabel=label, xlim=(grid[0], grid[-1]))
    plain = FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 10 else f"{value:g}")
    axes.xaxis.set_major_formatter(plain)
    axes.xaxis.set_minor_formatter(plain if grid[-1] < 10 * grid[0] else "")
    axes.xaxis.set_major_locator(LogLocator(numticks=round(1.3 * figure.get_figwidth())))
    return figure, axes, grid


def _effort_chart(variants: list[Variant], effort: EffortMeasure, style: FigureStyle) -> _Chart:
    runs = [run for variant in variants for run in variant.results]
    last = max(map(effort.of, runs), default=1)
    first = min((effort.of(run.history[0]) for run in runs if run.history), default=last)
    minimum = 1 if effort is LPS else 1e-5
    return _chart(style, len(variants), max(first, minimum), last, _AXIS_LABELS[effort])


def _legend(figure: Figure, labels: Sequence[str], lines: list[Any], style: FigureStyle) -> None:
    letters = int(13 * figure.get_figwidth())  # that fit across it
    texts = [textwrap.fill(style.label(label), letters - 12) for label in labels]
    longest = max(len(line) for text in texts for line in text.splitlines() or [""])
    columns = int(np.clip(letters // (longest + 8), 1, 4))
    figure.legend(lines, texts, loc="outside lower center", ncols=columns, handlelength=3.2)


def _best_so_far(run: RunRecord, effort: EffortMeasure, grid: Floats) -> Floats:
    costs = np.array([np.inf, *(step.cost for step in run.history)])
    return costs[np.searchsorted([effort.of(step) for step in run.history], grid, side="right")]


def _with_unit(text: str, variants: list[Variant]) -> str:
    unit = variants[0].runs[0].cost_unit
    return f"{text}, {unit}" if unit else text


def convergence(variants: list[Variant], effort: EffortMeasure, style: FigureStyle) -> Figure:
    figure, axes, grid = _effort_chart(variants, effort, style)
    labels, lines, highest = [variant.label for variant in variants], [], 0.0
    for variant, pen in zip(variants, _pens(labels), strict=True):
        curves = np.array([_best_so_far(run, effort, grid) for run in variant.runs])
        quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        lines += axes.plot(grid, median, drawstyle="steps-post", **pen)
        if len(variants) <= MAX_BANDS:
            axes.fill_between(grid, low, high, step="post", color=pen["color"], alpha=0.2, lw=0)
        highest = max(highest, np.nan_to_num(high[-1]), np.nan_to_num(median[-1]))
    best, target = min(variant.costs.min() for variant in variants), variants[0].target
    if 0 < best < np.inf:
        axes.axhline(target, color="#555555", linewidth=0.6, zorder=1)
        top = min(axes.get_ylim()[1], max(1.5 * best, 1.1 * highest))
        axes.set_ylim(min(best, target) - 0.04 * (top - best) - 1e-3 * best, top + 1e-3 * best)
    axes.set_ylabel(_with_unit("Best cost", variants))
    _legend(figure, labels, lines, style)
    return figure


def _shares(chart: _Chart, shares: dict[str, Floats], label: str, style: FigureStyle) -> Figure:
    figure, axes, grid = chart
    lines = []
    for share, pen in zip(shares.values(), _pens(list(shares)), strict=True):
        lines += axes.plot(grid, share, drawstyle="steps-post", **pen)
    axes.set(ylabel=label, ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure, list(shares), lines, style)
    return figure


def _share_within(values: Floats, grid: Floats) -> Floats:
    return np.searchsorted(np.sort(values), grid, side="right") / len(values)


def success(variants: list[Variant], effort: EffortMeasure, style: FigureStyle) -> Figure:
    chart = _effort_chart(variants, effort, style)
    shares = {v.label: _share_within(v.to_target(effort), chart[2]) for v in variants}
    target = variants[0].target
    label = f"Runs that reach {money(target)}" if np.isfinite(target) else "Runs at the target"
    return _shares(chart, shares, label, style)


def profile(ratios: dict[str, list[Floats]], effort: EffortMeasure, style: FigureStyle) -> Figure:
    """Dolan and Moré's profile, from each variant's ratios on each system, weighted equally."""
    everything = np.concatenate([part for parts in ratios.values() for part in parts])
    largest = everything[np.isfinite(everything)].max(initial=1)
    label = f"{_AXIS_LABELS[effort]}, as a multiple of the minimum"
    chart = _chart(style, len(ratios), 1, largest, label)
    shares = {
        label: np.mean([_share_within(part, chart[2]) for part in parts], axis=0)
        for label, parts in ratios.items()
    }
    return _shares(chart, shares, "Runs at the target", style)


def costs(variants: list[Variant], style: FigureStyle) -> Figure:
    figure = Figure(
        style.size or (WIDTH, max(2.2, 1.2 + 0.5 * len(variants))), layout="constrained"
    )
    axes, labels = figure.subplots(), []
    pens = _pens([variant.label for variant in variants])
    for row, (variant, pen) in enumerate(zip(variants, pens, strict=True)):
        costs = variant.costs[np.isfinite(variant.costs)]
        spread = np.linspace(-0.28, 0.28, len(costs) + 2)[1:-1]
        if len(costs):
            box: Any = {"widths": 0.7, "showfliers": False, "medianprops": {"color": "black"}}
            axes.boxplot(costs, positions=[row], orientation="horizontal", **box)
        axes.scatter(costs, row + spread, 16, pen["color"], alpha=0.7, linewidths=0, zorder=3)
        missing = len(variant.runs) - len(costs)
        name = textwrap.fill(style.label(variant.label), int(4 * figure.get_figwidth()) + 1)
        labels.append(name + f"\n({missing} without a plan)" * bool(missing))
    axes.set_yticks(range(len(variants)), labels)
    axes.set(xlabel=_with_unit("Final cost", variants), ylim=(len(variants) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(round(figure.get_figwidth())))
    axes.grid(False, axis="y")
    return figure
