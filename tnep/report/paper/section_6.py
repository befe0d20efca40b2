"""Section 6: the EGA against Chu and Beasley's algorithm."""

from collections.abc import Iterator

from tnep.model.plan import money
from tnep.report.comparisons import compare_lps, p_text, ratio_text
from tnep.report.document import NONE, Block, Heading, Paragraph, Table, count
from tnep.report.paper.published import MULTISTAGE, PAPER, STATIC
from tnep.report.paper.runs import SETTINGS, SPARSE_CBGA, Runs, effort_to_best, to_target
from tnep.report.problems import Variant
from tnep.report.study.cautions import few_runs


def section_6(runs: Runs) -> Iterator[Block]:
    yield Heading("Section 6: EGA against CBGA")
    rows = [
        [name, setting, *_printed(name, setting), *_ours(runs.get((name, setting)))]
        for name in (STATIC, MULTISTAGE)
        for setting in SETTINGS
        if setting in ("ega", "cbga") or (name, setting) in runs
    ]
    header = ["System", "Algorithm", "Paper: cost", "Paper: LPs", "Paper: seconds", "Best cost"]
    header += ["Runs at EGA's printed cost", "LPs to best", "Seconds to best"]
    header += ["Expected LPs", "Expected seconds"]
    caption = (
        "The paper's comparison, in million US$, with our other algorithms added. LPs and seconds "
        "to best are means to each run's own best plan. The expected ones are to EGA's printed "
        "cost, with the runs that miss it charged in full; the LPs have a 95% bootstrap interval."
    )
    yield from few_runs([variant for (name, _), variant in runs.items() if name != "brazil46"])
    yield Table("paper-section-6", caption, header, rows, 2)
    yield Paragraph(
        "Each ratio below has a 95% bootstrap interval, which is not corrected for the number of "
        "comparisons, so it may exclude 1 where the corrected test finds no difference. An "
        "algorithm is said to need fewer LPs only where both agree."
    )
    for name in (STATIC, MULTISTAGE):
        for setting in ("cbga", SPARSE_CBGA):
            if (ega := runs.get((name, "ega"))) and (cbga := runs.get((name, setting))):
                yield Paragraph(_comparison(name, setting, cbga, ega))
    yield Paragraph(
        "Our cbga starts uniformly at random, as Section 2.2 says. With density=0.03 it starts "
        "with about as few circuits as the optimum has, which the paper's CBGA could not know. "
        "Both repair and prune as ega does, as the paper does not specify CBGA's improvement."
    )


def _printed(name: str, setting: str) -> list[str]:
    if paper := {"ega": PAPER[name], "cbga": PAPER[name]["cbga"]}.get(setting):
        return [money(paper["cost"]), count(paper["lps"]), f"{paper['seconds']:g}"]
    return [NONE] * 3


def _ours(variant: Variant | None) -> list[str]:
    if variant is None:
        return [NONE] * 6
    successes = f"{variant.successes} of {len(variant.runs)}"
    return [money(variant.costs.min()), successes, *effort_to_best(variant), *to_target(variant)]


def _comparison(name: str, setting: str, cbga: Variant, ega: Variant) -> str:
    if min(len(cbga.runs), len(ega.runs)) < 2:
        return f"On {name}, {setting} cannot be compared with ega, as one of them has a single run."
    lps = compare_lps(cbga, ega)
    outcome = f"{lps.winner.algo} needs fewer" if lps.winner else "the runs do not separate the two"
    correction = f"Holm-corrected over the {lps.family} tests on this system"
    return (
        f"On {name}, {setting} needs {ratio_text(lps.ratio)} times the expected LPs of ega. The "
        f"rank test's p, {correction if lps.family > 1 else 'uncorrected'}, is {p_text(lps.p)}: "
        f"{outcome}."
    )
