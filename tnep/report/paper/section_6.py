"""Section 6: the EGA against Chu and Beasley's algorithm."""

from collections.abc import Iterator

from tnep.analysis.study.comparisons import compare_lps
from tnep.analysis.study.paper.published import CBGA, EGA
from tnep.analysis.study.paper.runs import COMPARED, SPARSE_CBGA, Runs
from tnep.analysis.study.run_groups import Variant
from tnep.model.plan import money
from tnep.report.document import NONE, Block, Heading, Paragraph, Table, count
from tnep.report.study.cautions import few_runs
from tnep.report.study.wording import p_text, ratio_text, to_best_cells, to_target_cells


def section_6(runs: Runs) -> Iterator[Block]:
    yield Heading("Section 6: EGA against CBGA")
    rows = [
        [name, label, *_printed(name, label), *_ours(runs.get((name, label)))]
        for name in CBGA
        for label in COMPARED
        if label in ("ega", "cbga") or (name, label) in runs
    ]
    header = ["System", "Algorithm", "Paper: cost", "Paper: LPs", "Paper: seconds", "Best cost"]
    header += ["Runs at EGA's printed cost", "LPs to best", "Seconds to best"]
    header += ["Expected LPs", "Expected seconds"]
    caption = (
        "The paper's comparison, in million US$, with our other algorithms added. LPs and seconds "
        "to best are means to each run's best plan. The expected figures are to EGA's printed "
        "cost, and include the runs that miss it. The LPs have a 95% bootstrap interval."
    )
    yield from few_runs([variant for (name, _), variant in runs.items() if name != "brazil46"])
    yield Table("paper-section-6", caption, header, rows, 2)
    yield Paragraph(
        "Each ratio below has a 95% bootstrap interval, which is not corrected for the number of "
        "comparisons, so it may exclude 1 where the corrected test finds no difference. An "
        "algorithm is said to need fewer LPs only where both agree."
    )
    for name in CBGA:
        for label in ("cbga", SPARSE_CBGA):
            if (ega := runs.get((name, "ega"))) and (cbga := runs.get((name, label))):
                yield Paragraph(_comparison(name, label, cbga, ega))
    yield Paragraph(
        "Our cbga starts uniformly at random, as Section 2.2 says. With density=0.03 it starts "
        "with about as few circuits as the optimum has, which the paper's CBGA could not know. "
        "Both repair and prune as ega does, as the paper does not specify CBGA's improvement."
    )


def _printed(name: str, label: str) -> list[str]:
    if paper := EGA[name] if label == "ega" else CBGA[name] if label == "cbga" else None:
        return [money(paper.cost), count(paper.lps), f"{paper.seconds:g}"]
    return [NONE] * 3


def _ours(variant: Variant | None) -> list[str]:
    if variant is None:
        return [NONE] * 6
    successes = f"{variant.successes} of {len(variant.runs)}"
    return [money(variant.best.cost), successes, *to_best_cells(variant), *to_target_cells(variant)]


def _comparison(name: str, label: str, cbga: Variant, ega: Variant) -> str:
    if min(len(cbga.runs), len(ega.runs)) < 2:
        return f"On {name}, {label} cannot be compared with ega, as one of them has a single run."
    lps = compare_lps(cbga, ega)
    outcome = f"{lps.winner.algo} needs fewer" if lps.winner else "the runs do not separate the two"
    correction = f"Holm-corrected over the {lps.family} tests on this system"
    return (
        f"On {name}, {label} needs {ratio_text(lps.ratio)} times the expected LPs of ega. The "
        f"rank test's p, {correction if lps.family > 1 else 'uncorrected'}, is {p_text(lps.p)}: "
        f"{outcome}."
    )
