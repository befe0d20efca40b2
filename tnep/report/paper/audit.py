"""The comparison with the paper, in order: its claims, Section 5, Table 1 and Section 6."""

from collections.abc import Iterator

from tnep.io.bundled import CAVEATS
from tnep.report.document import Block, Heading, Paragraph
from tnep.report.paper.claims import claims_table
from tnep.report.paper.factorial import factorial
from tnep.report.paper.published import MULTISTAGE, PAPER, printed_proposals
from tnep.report.paper.runs import comparable_runs
from tnep.report.paper.section_5 import section_5
from tnep.report.paper.section_6 import section_6
from tnep.report.paper.table_1 import table_1
from tnep.report.problems import Problem


def audit(problems: list[Problem]) -> Iterator[Block]:
    runs, proposals = comparable_runs(problems), printed_proposals()
    yield Heading("The paper's claims")
    yield Paragraph(
        "Gallego, Rider, Lavorato and Padilha-Feltrin (2012), An Enhanced Genetic Algorithm to "
        "Solve the Static and Multistage Transmission Network Expansion Planning."
    )
    yield claims_table(runs, proposals)
    if any(len(variant.runs) < PAPER["runs"] for variant in runs.values()):
        yield Paragraph(f"Some verdicts rest on fewer runs than the paper's {PAPER['runs']}.", True)
    yield Paragraph(CAVEATS[MULTISTAGE], warning=True)
    yield Paragraph(
        "An LP count is reproduced if our interval reaches down to it; a ratio, if EGA needs "
        "significantly fewer LPs (a rank test, Holm-corrected as in Section 6) and our interval "
        "reaches up to it. Consistent only: the claim "
        "holds here, but rests on the reconstructed stages. Our counts include the initial "
        "population; the paper does not say whether its counts do."
    )
    yield from section_5(runs)
    yield from table_1(proposals, runs.get((MULTISTAGE, "ega")))
    yield from section_6(runs)
    yield from factorial(problems, runs)
