"""The section that sets the paper's Table 1 beside the same figures as we compute them."""

from collections.abc import Callable, Iterator
from operator import itemgetter

from tnep.analysis.study.paper.published import MULTISTAGE, bundled
from tnep.analysis.study.paper.table_1 import UNROUNDED_WEIGHTS, PrintedProposal, Proposal
from tnep.analysis.study.run_groups import Variant
from tnep.model.plan import to_array, to_rows
from tnep.report.document import NONE, Block, Heading, Paragraph, Table
from tnep.report.study.wording import circuits_text


def table_1(printed: list[PrintedProposal], ega: Variant | None) -> Iterator[Block]:
    yield Heading("Table 1, recomputed")
    yield _table(printed, _our_proposals(ega) if ega else [])
    yield Paragraph(_weights(printed))
    for proposal in printed:
        yield from (Paragraph(f"{proposal.name}: {text}") for text in _differences(proposal))


def _our_proposals(ega: Variant) -> list[Proposal]:
    plans = {"Our best": ega.best.plan, "Our worst": ega.best.worst_plan or ()}
    return [Proposal(name, to_array(bundled(MULTISTAGE), rows)) for name, rows in plans.items()]


def _table(printed: list[PrintedProposal], ours: list[Proposal]) -> Table:
    def pair(title: str, key: str, digits: int, pick: Callable[..., float]) -> list[list[str]]:
        """Two rows: a quantity as computed, and as printed."""
        computed = [f"{pick(getattr(p, key)):.{digits}f}" for p in proposals]
        in_paper = [f"{pick(getattr(p.printed, key)):.{digits}f}" for p in printed]
        return [[title, *computed], ["printed", *in_paper, *[NONE] * len(ours)]]

    system, proposals = bundled(MULTISTAGE), [*printed, *ours]
    rows = pair("Total cost", "cost", 6, float) + pair("Total shedding, MW", "shed_mw", 4, sum)
    for stage, label in enumerate(system.stages.labels):
        name, of_stage = f"Stage {stage + 1}", itemgetter(stage)
        rows += pair(f"{name} cost", "stage_cost", 6, of_stage)
        rows += pair(f"{name} shedding, MW", "shed_mw", 4, of_stage)
        circuits = (circuits_text(to_rows(system, p.plan), label) for p in proposals)
        rows.append([f"{name} circuits", *circuits])
    caption = (
        f"{MULTISTAGE}, in million US$. Each row is computed by our evaluator from the printed "
        "circuits, with the printed value below it. Our best and worst are from the final "
        "population of our best ega run."
    )
    header = ["Quantity", *(proposal.name for proposal in proposals)]
    return Table("paper-table-1", caption, header, rows, len(header))


def _weights(proposals: list[PrintedProposal]) -> str:
    """Say whether the paper computed with its weights as it prints them, or unrounded."""
    weights = ", ".join(f"{weight:g}" for weight in bundled(MULTISTAGE).stages.weight)
    matches = sum(proposal.costs_as_printed for proposal in proposals)
    unrounded = sum(proposal.unrounded_costs_as_printed for proposal in proposals)
    return (
        f"With the printed weights ({weights}), {matches} of the {len(proposals)} totals match to "
        f"50 US$. With the last weight unrounded ({UNROUNDED_WEIGHTS[-1]:.7f}), {unrounded} do."
    )


def _differences(proposal: PrintedProposal) -> Iterator[str]:
    last, printed = proposal.shed_mw[-1], proposal.printed
    if not proposal.costs_as_printed:
        yield (
            f"the printed circuits cost {proposal.cost:.6f}, not {printed.cost:.6f}, and shed "
            f"{last:.1f} MW in stage 3. {_omission(proposal)}"
        )
    elif not proposal.sheds_as_printed[2]:
        yield f"stage 3 sheds {last:.4f} MW; the paper prints {printed.shed_mw[2]}."
    for stage, cost in enumerate(printed.stage_cost):
        if not proposal.stage_costs_as_printed[stage]:
            ours = proposal.stage_cost[stage]
            yield f"stage {stage + 1} costs {ours:.6f}; the paper prints {cost:.6f}."


def _omission(proposal: PrintedProposal) -> str:
    corrections = "; ".join(
        f"with {proposal.system.corridor_name(corridor)} added in stage {stage + 1} it costs "
        f"{corrected.cost:.6f} and sheds {sum(corrected.shed_mw):.4f} MW"
        for stage, corridor, corrected in proposal.omitted_circuits()
    )
    if not corrections:
        return "No single circuit explains this."
    return f"A circuit seems to be omitted: {corrections}."
