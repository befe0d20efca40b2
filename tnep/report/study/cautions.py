"""What a reader must know before trusting a report's figures."""

from collections.abc import Iterator
from dataclasses import replace

from tnep.analysis.study.run_groups import RunGroup, Variant
from tnep.analysis.study.targets import Origin, Targets
from tnep.model.plan import money
from tnep.model.result import reaches
from tnep.report.document import Paragraph
from tnep.report.figure_style import FigureStyle
from tnep.report.study.wording import target_name

ENOUGH_RUNS = 10


def few_runs(
    variants: list[Variant], figures: str = "success rates, intervals and p-values"
) -> Iterator[Paragraph]:
    counts = sorted(len(variant.runs) for variant in variants)
    if not counts or counts[0] >= ENOUGH_RUNS:
        return
    if counts[-1] == 1:
        text = "Each algorithm has a single run, and another seed may give another result."
    else:
        who = "Each algorithm has" if counts[0] == counts[-1] else "Some algorithms have"
        runs = f"only {counts[0]} runs" if counts[0] > 1 else "a single run"
        text = (
            f"{who} {runs}, too few for reliable {figures}: a test may miss a real difference, "
            "and a bootstrap interval is too narrow."
        )
    yield Paragraph(f"{text} Compare algorithms on {ENOUGH_RUNS} seeds or more.", warning=True)


def doubtful_targets(targets: Targets, groups: list[RunGroup]) -> Iterator[str]:
    for cost, titles in targets.shared():
        yield (
            f"The one target of {money(cost)} is applied to {len(titles)} different systems: "
            f"{'; '.join(titles)}. Give each its own, as SYSTEM=COST."
        )
    for group in groups:  # a target that was copied from a table may have been rounded down
        target, known = group.target, group.best_known
        if target and known and not reaches(known.cost, target.cost):
            below = f"{group.title}: the target, {target.cost:.12g}, is below the "
            below += f"{target_name(known)}, {known.cost:.12g}"
            if known.origin is not Origin.BEST_FOUND:
                yield f"{below}, so no run can reach it."
            elif money(target.cost) == money(known.cost):
                yield f"{below}, though both round to {money(known.cost)}, so no run reaches it."


def _outdated(groups: list[RunGroup]) -> list[Variant]:
    return [variant for group in groups for variant in group.variants if variant.is_outdated]


def outdated_code(groups: list[RunGroup]) -> Iterator[str]:
    if algos := sorted({variant.algo for variant in _outdated(groups)}):
        yield (
            f"Some runs of {', '.join(algos)} were made by an older version of the code. They are "
            'marked "older code" and never pooled with newer runs, and they are left out of the '
            "comparisons across systems and with the paper."
        )


def with_outdated_marked(style: FigureStyle, groups: list[RunGroup]) -> FigureStyle:
    marked = {v.label: f"{style.label(v.label)} (older code)" for v in _outdated(groups)}
    return replace(style, labels={**style.labels, **marked})


def unused_input(groups: list[RunGroup]) -> Iterator[str]:
    for group in groups:
        for note in group.system.unused if group.system else ():
            yield f"{group.title}. {note}"
