"""What each of the paper's three modifications buys, from every combination of them."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tnep.model.plan import money
from tnep.report import statistics
from tnep.report.comparisons import ratio_text
from tnep.report.document import NONE, Block, Heading, Paragraph, Table, count
from tnep.report.paper.published import PAPER
from tnep.report.paper.runs import Runs, aimed_at_paper, paper_system, to_target
from tnep.report.problems import LPS, Problem, Variant
from tnep.report.study.cautions import few_runs


class Setting(NamedTuple):
    start: str
    improvement: str
    min_distance: int


SETTINGS = [
    Setting(*cell) for cell in product(("random", "repaired", "vgs"), ("repair", "full"), (1, 2))
]
CBGA, EGA = Setting("random", "full", 1), Setting("vgs", "full", 2)
ALGORITHMS = {CBGA: "cbga", EGA: "ega"}
MODIFICATIONS: dict[str, tuple[str, Any, Any]] = {  # the parameter, without and with
    "Start by VGS (4.6)": ("start", "random", "vgs"),
    "Start from repaired plans (5.3)": ("start", "random", "repaired"),
    "Pruning in the improvement": ("improvement", "repair", "full"),
    "Distance 2": ("min_distance", 1, 2),
}
Cells = dict[Setting, Variant]


def _cells(problem: Problem) -> Cells:
    """Empty unless the problem has each setting once, and nothing else varies."""
    params = [variant.runs[0]["params"] for variant in problem.current]
    settings = [Setting(*map(own.get, Setting._fields)) for own in params]
    others = {repr({n: v for n, v in own.items() if n not in Setting._fields}) for own in params}
    if len(settings) != len(SETTINGS) or set(settings) != set(SETTINGS) or len(others) > 1:
        return {}
    system = paper_system(problem)
    variants = [aimed_at_paper(v, system) if system else v for v in problem.current]
    return dict(zip(settings, variants, strict=True))


def is_factorial(problem: Problem) -> bool:
    return bool(_cells(problem))


def _with_section_6(problem: Problem, cells: Cells, runs: Runs) -> Cells:
    """Two cells repeat runs of Section 6, LP for LP. Its own stand in, so that the times agree."""
    cells = dict(cells)
    for setting, algo in ALGORITHMS.items():
        twin = runs.get((paper_system(problem) or "", algo))
        if twin and np.array_equal(twin.spent(LPS), cells[setting].spent(LPS)):
            cells[setting] = twin
    return cells


def factorial(problems: list[Problem], runs: Runs) -> Iterator[Block]:
    studies = [(problem, cells) for problem in problems if (cells := _cells(problem))]
    if studies:
        yield Heading("What each modification buys")
        yield Paragraph(
            "The paper modifies Chu and Beasley's algorithm in its start, its local improvement "
            "and its diversity. These are the readings that were tried: three starts, improvement "
            "by repair alone or with pruning, and a distance of 1 or 2, in every combination."
        )
    for problem, cells in studies:
        yield from few_runs(list(cells.values()))
        yield _settings_table(problem, _with_section_6(problem, cells, runs))
        yield _effects_table(problem, cells)


def _target(problem: Problem) -> str:
    if system := paper_system(problem):
        return f"The target is {money(PAPER[system]['cost'])}, the cost that the paper prints."
    return problem.target_sentence


def _settings_table(problem: Problem, cells: Cells) -> Table:
    def row(setting: Setting, variant: Variant) -> list[str]:
        return [
            ALGORITHMS.get(setting, ""),
            *map(str, setting),
            f"{variant.successes} of {len(variant.runs)}",
            money(float(variant.costs.mean())),
            *to_target(variant),
        ]

    caption = f"{problem.subject} Each setting, with 95% bootstrap intervals. {_target(problem)}"
    caption += " Seconds differ between repeats of the same runs, so compare the settings by LPs."
    if (paper := PAPER.get(paper_system(problem) or "")) and "cbga" in paper:
        caption += (
            f" The paper prints {count(paper['lps'])} LPs for its EGA and "
            f"{count(paper['cbga']['lps'])} for its CBGA."
        )
    header = ["Is", "Start", "Improvement", "Distance", "At the target", "Mean cost"]
    header += ["Expected LPs", "Expected seconds"]
    rows = [row(setting, cells[setting]) for setting in SETTINGS]
    return Table(f"{problem.slug}-settings", caption, header, rows, 3)


def _effects_table(problem: Problem, cells: Cells) -> Table:
    contexts = {"as in cbga": [CBGA], "as in ega": [EGA], "all settings": SETTINGS}
    rows = []
    for (name, (parameter, *levels)), (context, bases) in product(
        MODIFICATIONS.items(), contexts.items()
    ):
        without, with_it = (
            [cells[one] for one in dict.fromkeys(b._replace(**{parameter: level}) for b in bases)]
            for level in levels
        )
        rows.append([name, context, *effect(without, with_it)])
    caption = (
        f"{problem.subject} The expected LPs to the target without a modification, over those with "
        "it, and the change in the share of runs that reach it. The ratio has a 95% bootstrap "
        "interval; that of the change is built from the Clopper-Pearson intervals of the two "
        "shares. They are not corrected for their number, and the outcome rests on the ratio's "
        f"interval alone, so it is a weaker test than that of Section 6. {_target(problem)}"
    )
    header = ["Modification", "The rest", "Outcome", "LPs without / with", "Success, points"]
    return Table(f"{problem.slug}-effects", caption, header, rows, 3)


def effect(without: list[Variant], with_it: list[Variant]) -> list[str]:
    """The outcome in words, the ratio of LPs, and the gain in success."""
    before, after = (
        (
            np.concatenate([v.spent(LPS) for v in side]),
            np.concatenate([v.to_target(LPS) for v in side]),
        )
        for side in (without, with_it)
    )
    if min(len(variant.runs) for variant in without + with_it) < 2:
        return ["too few runs", NONE, NONE]
    ratio = statistics.expected_ratio(before, after)
    rates = (
        statistics.success_rate(int(np.isfinite(reached).sum()), len(reached))
        for _, reached in (after, before)
    )
    gain = statistics.rate_difference(*rates)
    outcome = "saves LPs" if ratio.low > 1 else "costs LPs" if ratio.high < 1 else "no clear effect"
    points = "{:.0f} ({:.0f} to {:.0f})".format(*(100 * share for share in gain))
    points = points.replace("-", "−")  # or a spreadsheet sees a formula
    return [outcome, ratio_text(ratio), points]
