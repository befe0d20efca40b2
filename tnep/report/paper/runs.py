"""The runs that can be set beside the paper's."""

from dataclasses import replace
from statistics import fmean

from tnep.report.comparisons import expected_lps_text
from tnep.report.document import NONE, count, seconds
from tnep.report.paper.published import PAPER, PRINTED_COST, SYSTEMS, bundled
from tnep.report.problems import SECONDS, Problem, Variant
from tnep.search.registry import algorithm_config, configure
from tnep.study.store import Record

SPARSE_CBGA = "cbga density=0.03"
SETTINGS = {  # each one's algorithm, and how it differs from the defaults
    "ga": ("ga", {}),
    "cbga": ("cbga", {}),
    SPARSE_CBGA: ("cbga", {"density": 0.03}),
    "ega": ("ega", {}),
    "ega_plus": ("ega_plus", {}),
}
Runs = dict[tuple[str, str], Variant]  # by system and setting


def paper_system(problem: Problem) -> str | None:
    """Which of the paper's systems it is, going by the data."""
    digest = problem.runs[0]["system_hash"]
    return next((name for name in SYSTEMS if bundled(name).hash == digest), None)


def aimed_at_paper(variant: Variant, system: str) -> Variant:
    """With the printed cost as its target."""
    return replace(variant, target=PAPER[system]["cost"] + PRINTED_COST)


def comparable_runs(problems: list[Problem]) -> Runs:
    """Of the newest code. Of several sets with one setting, the largest, then the latest."""
    found = [
        (system, variant)
        for problem in problems
        if (system := paper_system(problem))
        for variant in problem.current
        if variant.feasible
    ]
    found.sort(key=lambda pair: (len(pair[1].runs), pair[1].runs[0]["finished_at"]))
    runs: Runs = {}
    for setting, (algo, changes) in SETTINGS.items():
        usual = configure(algorithm_config(algo)).params
        for system, variant in found:
            # Older runs lack the parameters that came later, and ran as their defaults do.
            if variant.algo == algo and usual | variant.runs[0]["params"] == usual | changes:
                runs[system, setting] = aimed_at_paper(variant, system)
    return runs


def best_run(variant: Variant) -> Record:
    return min(variant.feasible, key=lambda run: run["cost"])


def effort_to_best(variant: Variant) -> list[str]:
    """Mean LPs and seconds, as table cells."""
    lps = fmean(run["lp_solves_to_best"] for run in variant.feasible)
    return [count(lps), seconds(fmean(run["seconds_to_best"] for run in variant.feasible))]


def to_target(variant: Variant) -> list[str]:
    """Expected LPs and seconds, as table cells."""
    taken = seconds(variant.expected(SECONDS)) if variant.successes else NONE
    return [expected_lps_text(variant), taken]
