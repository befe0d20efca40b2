"""The comparison with the paper, in order: its claims, Section 5, Table 1 and Section 6."""

from collections.abc import Iterator

from tnep.analysis.study.paper.published import MULTISTAGE, RUNS
from tnep.analysis.study.paper.runs import comparable_runs
from tnep.analysis.study.paper.table_1 import printed_proposals
from tnep.analysis.study.run_groups import RunGroup
from tnep.io.bundled import CAVEATS
from tnep.report.document import Block, Heading, Paragraph
from tnep.report.paper.claims import claims_table
from tnep.report.paper.factorial import factorial
from tnep.report.paper.section_5 import section_5
from tnep.report.paper.section_6 import section_6
from tnep.report.paper.table_1 import table_1


def audit(groups: list[RunGroup]) -> Iterator[Block]:
    runs, proposals = comparable_runs(groups), printed_proposals()
    yield Heading("The paper's claims")
    yield Paragraph(
        "Gallego, Rider, Lavorato and Padilha-Feltrin (2012), An Enhanced Genetic Algorithm to "
        "Solve the Static and Multistage Transmission Network Expansion Planning."
    )
    yield claims_table(runs, proposals)
    if any(len(variant.runs) < RUNS for variant in runs.values()):
        yield Paragraph(f"Some verdicts rest on fewer runs than the paper's {RUNS}.", True)
    yield Paragraph(CAVEATS[MULTISTAGE], warning=True)
    yield Paragraph(
        "An LP count is reproduced if our interval reaches down to it. A ratio is reproduced if "
        "our interval reaches up to it and EGA needs significantly fewer LPs, by the rank test of "
        'Section 6. "Consistent only" means that the claim holds here, but rests on the '
        "reconstructed stages. Our counts include the initial population; the paper does not say "
        "whether its counts do."
    )
    yield from section_5(runs)
    yield from table_1(proposals, runs.get((MULTISTAGE, "ega")))
    yield from section_6(runs)
    yield from factorial(groups, runs)
