"""What a reader must know before trusting a report's figures."""

from collections.abc import Iterator
from dataclasses import replace

from tnep.report.document import Paragraph
from tnep.report.look import Look
from tnep.report.problems import Problem, Variant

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


def _outdated(problems: list[Problem]) -> list[Variant]:
    return [variant for problem in problems for variant in problem.variants if variant.is_outdated]


def outdated_code(problems: list[Problem]) -> Iterator[str]:
    if algos := sorted({variant.algo for variant in _outdated(problems)}):
        yield (
            f"Some runs of {', '.join(algos)} were made by an older version of the code. They are "
            'marked "older code" and never pooled with newer runs, and they are left out of the '
            "comparisons across systems and with the paper."
        )


def with_outdated_marked(look: Look, problems: list[Problem]) -> Look:
    marked = {v.label: f"{look.label(v.label)} (older code)" for v in _outdated(problems)}
    return replace(look, labels={**look.labels, **marked})


def unused_input(problems: list[Problem]) -> Iterator[str]:
    for problem in problems:
        for note in problem.system.unused if problem.system else ():
            yield f"{problem.title}. {note}"
