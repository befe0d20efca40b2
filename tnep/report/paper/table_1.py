"""Table 1, recomputed from its printed circuits."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from tnep.model.plan import to_array, to_rows
from tnep.report.document import NONE, Block, Heading, Paragraph, Table
from tnep.report.paper.published import MULTISTAGE, PAPER, PRINTED_COST, Proposal, bundled
from tnep.report.paper.runs import best_run
from tnep.report.problems import Variant
from tnep.report.study.sections import circuits_text


def table_1(printed: list[Proposal], ega: Variant | None) -> Iterator[Block]:
    yield Heading("Table 1, recomputed")
    yield _table(printed + (_our_proposals(ega) if ega else []))
    yield Paragraph(_weights(printed))
    for proposal, column in zip(printed, PAPER["table_1"], strict=True):
        yield from (
            Paragraph(f"{proposal.name}: {text}") for text in _differences(proposal, column)
        )


def _our_proposals(ega: Variant) -> list[Proposal]:
    run = best_run(ega)
    plans = {"Our best": run["plan"], "Our worst": run["worst_plan"]}
    return [Proposal.of(name, to_array(bundled(MULTISTAGE), rows)) for name, rows in plans.items()]


def _table(proposals: list[Proposal]) -> Table:
    def pair(title: str, key: str, digits: int, pick: Callable[..., float]) -> list[list[str]]:
        """A quantity as computed, and below it as printed."""
        computed = [f"{pick(getattr(p, key)):.{digits}f}" for p in proposals]
        printed = [f"{pick(p.printed[key]):.{digits}f}" if p.printed else NONE for p in proposals]
        return [[title, *computed], ["printed", *printed]]

    system = bundled(MULTISTAGE)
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


def _weights(proposals: list[Proposal]) -> str:
    """Whether the paper computed with its weights as it prints them, or unrounded."""
    system, discount = bundled(MULTISTAGE), PAPER["discount"]
    exact = (1 - discount["rate"]) ** np.array(discount["years_from_start"])
    unrounded_matches = sum(
        abs(exact @ proposal.plan @ system.corridors.cost - column["cost"]) <= PRINTED_COST
        for proposal, column in zip(proposals, PAPER["table_1"], strict=True)
    )
    weights = ", ".join(f"{weight:g}" for weight in system.stages.weight)
    matches = sum(proposal.cost_as_printed for proposal in proposals)
    return (
        f"With the printed weights ({weights}), {matches} of the {len(proposals)} totals match to "
        f"50 US$. With the last weight unrounded ({exact[-1]:.7f}), {unrounded_matches} do."
    )


def _differences(proposal: Proposal, printed: dict[str, Any]) -> Iterator[str]:
    last = proposal.shed_mw[-1]
    if not proposal.cost_as_printed:
        yield (
            f"the printed circuits cost {proposal.cost:.6f}, not {printed['cost']:.6f}, and shed "
            f"{last:.1f} MW in stage 3. {_omission(proposal, printed['cost'])}"
        )
    elif not proposal.sheds_as_printed(2):
        yield f"stage 3 sheds {last:.4f} MW; the paper prints {printed['shed_mw'][2]}."
    for stage, (ours, theirs) in enumerate(
        zip(proposal.stage_cost, printed["stage_cost"], strict=True)
    ):
        if abs(ours - theirs) > PRINTED_COST:
            yield f"stage {stage + 1} costs {ours:.6f}; the paper prints {theirs:.6f}."


def _omission(proposal: Proposal, printed_cost: float) -> str:
    """Try each single circuit whose cost would close the difference."""
    system, repairs = bundled(MULTISTAGE), []
    closes = abs(proposal.cost + system.circuit_cost - printed_cost) <= PRINTED_COST
    for stage, corridor in np.argwhere(closes):
        plan = proposal.plan.copy()
        plan[stage, corridor] += 1
        mended = Proposal.of("", plan)
        if all(map(system.allows, mended.shed_mw)):
            repairs.append(
                f"with {system.corridor_name(corridor)} added in stage {stage + 1} it costs "
                f"{mended.cost:.6f} and sheds {sum(mended.shed_mw):.4f} MW"
            )
    if not repairs:
        return "No single circuit explains this."
    return f"A circuit seems to be omitted: {'; '.join(repairs)}."
