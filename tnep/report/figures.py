"""Convergence, success and cost distribution of a problem's variants."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from tnep.model.system import Floats
from tnep.report.runs import ORDER, Variant
from tnep.study.store import Record

STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,  # a $ in a user's text is a dollar
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "pdf.fonttype": 42,
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#E69F00", "#009E73", "#0072B2", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#888888")
_DASHES = ("-", "--", ":", "-.")


def _styles(variants: list[Variant]) -> list[dict[str, Any]]:
    """The bundled algorithms keep their colours from figure to figure."""
    usual = all(variant.label in ORDER for variant in variants)
    numbers = [ORDER.index(v.label) if usual else number for number, v in enumerate(variants)]
    return [{"color": COLOURS[n % 8], "linestyle": _DASHES[n // 8 % 4]} for n in numbers]


def _lp_axes(variants: list[Variant]) -> tuple[Figure, Any, Floats]:
    figure = Figure((6.4, 4.0 + 0.2 * max(0, len(variants) - 4)), layout="constrained")
    axes = figure.subplots()
    runs = [run for variant in variants for run in variant.completed]
    first = min((run["history"][0]["lp_solves"] for run in runs if run["history"]), default=1)
    last = max(run["lp_solves"] for run in runs)
    grid = np.geomspace(max(1, first) * 0.8, max(last, 2) * 1.2, 600)
    axes.set(xscale="log", xlabel="LPs solved", xlim=(grid[0], grid[-1]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter("{x:,.3g}" if grid[-1] < 20 * grid[0] else "")
    return figure, axes, grid


def _legend(figure: Figure, variants: list[Variant], lines: list[Any]) -> None:
    short = all(len(variant.label) < 14 for variant in variants)
    labels = [textwrap.fill(variant.label, 38) for variant in variants]
    figure.legend(lines, labels, loc="outside lower center", ncols=4 if short else 2, fontsize=9)


def _best_so_far(run: Record, grid: Floats) -> Floats:
    history = run.get("history", [])
    costs = np.array([np.inf, *(step["cost"] for step in history)])
    return costs[np.searchsorted([step["lp_solves"] for step in history], grid, side="right")]


def convergence(variants: list[Variant], unit: str) -> Figure:
    figure, axes, grid = _lp_axes(variants)
    lines, highest = [], 0.0
    for variant, style in zip(variants, _styles(variants), strict=True):
        curves = np.array([_best_so_far(run, grid) for run in variant.runs])
        quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        lines += axes.plot(grid, median, drawstyle="steps-post", **style)
        axes.fill_between(
            grid, low, high, step="post", color=style["color"], alpha=0.2, linewidth=0
        )
        highest = max(highest, np.nan_to_num(high[-1]), np.nan_to_num(median[-1]))
    best = min(variant.costs.min() for variant in variants)
    if 0 < best < np.inf:
        axes.axhline(variants[0].target, color="#555555", linewidth=0.8, linestyle=":")
        top = min(axes.get_ylim()[1], max(1.5 * best, 1.1 * highest))
        axes.set_ylim(
            min(best, variants[0].target) - 0.04 * (top - best) - 1e-3 * best, top + 1e-3 * best
        )
    axes.set_ylabel(f"Cheapest feasible cost{unit}")
    _legend(figure, variants, lines)
    return figure


def success(variants: list[Variant]) -> Figure:
    figure, axes, grid = _lp_axes(variants)
    lines = []
    for variant, style in zip(variants, _styles(variants), strict=True):
        share = (variant.lps_to_target[:, None] <= grid).mean(axis=0)
        lines += axes.plot(grid, share, drawstyle="steps-post", **style)
    axes.set(ylabel="Runs at the target", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure, variants, lines)
    return figure


def distribution(variants: list[Variant], unit: str) -> Figure:
    figure = Figure((6.4, max(2.2, 1.2 + 0.6 * len(variants))), layout="constrained")
    axes, labels = figure.subplots(), []
    for row, (variant, style) in enumerate(zip(variants, _styles(variants), strict=True)):
        costs = variant.costs[np.isfinite(variant.costs)]
        spread = np.linspace(-0.28, 0.28, len(costs) + 2)[1:-1]
        if len(costs):
            box: Any = {"widths": 0.7, "showfliers": False, "medianprops": {"color": "black"}}
            axes.boxplot(costs, positions=[row], orientation="horizontal", **box)
        axes.scatter(costs, row + spread, 16, style["color"], alpha=0.7, linewidths=0, zorder=3)
        missing = len(variant.runs) - len(costs)
        labels.append(
            textwrap.fill(variant.label, 26) + f"\n({missing} without a plan)" * bool(missing)
        )
    axes.set_yticks(range(len(variants)), labels)
    axes.set(xlabel=f"Final cost{unit}", ylim=(len(variants) - 0.4, -0.6))
    axes.grid(False, axis="y")
    return figure
