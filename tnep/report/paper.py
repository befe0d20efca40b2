"""The comparison with the paper: its claims, Section 5, Table 1 and Section 6."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np

from tnep.io.bundled import CAVEATS
from tnep.model.plan import money, to_array, to_rows
from tnep.operation.evaluation import shedding_by_stage
from tnep.report.claims import Runs, best_run, claims_table
from tnep.report.comparisons import compare_lps, p_text, ratio_text
from tnep.report.document import NONE, Block, Heading, Paragraph, Table, count, seconds
from tnep.report.published import (
    MULTISTAGE,
    PAPER,
    PRINTED_COST,
    STATIC,
    SYSTEMS,
    Proposal,
    bundled,
    printed_plan,
    printed_proposals,
)
from tnep.report.runs import Problem, Variant
from tnep.report.sections import circuits_text
from tnep.search.registry import algorithm_config, configure

ALGORITHMS = ("ga", "cbga", "ega", "ega_plus")


def comparable_runs(problems: list[Problem]) -> Runs:
    """Runs on the paper's data with the default parameters; of several sets, the largest."""
    runs: Runs = {}
    names = {bundled(name).hash: name for name in SYSTEMS}
    variants = [variant for problem in problems for variant in problem.variants if variant.feasible]
    for variant in sorted(variants, key=lambda v: (len(v.runs), v.runs[0]["finished_at"])):
        name = names.get(variant.runs[0]["system_hash"])
        if name and variant.algo in ALGORITHMS:
            usual = configure(algorithm_config(variant.algo)).params
            if variant.runs[0]["params"] == usual:
                runs[name, variant.algo] = replace(
                    variant, target=PAPER[name]["cost"] + PRINTED_COST
                )
    return runs


def paper_section(runs: Runs) -> Iterator[Block]:
    proposals = printed_proposals()
    yield Heading("The paper's claims")
    yield Paragraph(
        "Gallego, Rider, Lavorato and Padilha-Feltrin (2012), An Enhanced Genetic "
        "Algorithm to Solve "
        "the Static and Multistage Transmission Network Expansion Planning. Costs are in "
        "million US$."
    )
    yield claims_table(runs, proposals)
    if min(len(variant.runs) for variant in runs.values()) < PAPER["runs"]:
        yield Paragraph(f"Some verdicts rest on fewer runs than the paper's {PAPER['runs']}.", True)
    yield Paragraph(CAVEATS[MULTISTAGE], warning=True)
    yield Paragraph(
        "An LP count is reproduced if our interval reaches down to it; a ratio, if our "
        "interval lies "
        "above one and reaches up to it. Consistent only: the claim holds here, but rests on the "
        "reconstructed stages. Our counts include the initial population; the paper does not say "
        "whether its counts do."
    )
    yield Heading("Section 5: the EGA")
    yield _section_5(runs)
    yield Heading("Table 1, recomputed")
    yield _table_1(proposals + _our_proposals(runs.get((MULTISTAGE, "ega"))))
    yield from map(Paragraph, _findings(proposals))
    yield Heading("Section 6: EGA against CBGA")
    yield _section_6(runs)
    yield from map(Paragraph, _remarks(runs))


def _mean(variant: Variant, name: str) -> float:
    return fmean(run[name] for run in variant.feasible)


def _section_5(runs: Runs) -> Table:
    def by_stage(name: str, plan: np.ndarray) -> str:
        rows = to_rows(bundled(name), plan)
        return ", then ".join(circuits_text(rows, label) for label in bundled(name).stages.labels)

    rows = []
    for name in SYSTEMS:
        paper, system = PAPER[name], bundled(name)
        plan = by_stage(name, printed_plan(system, paper["plan"]))
        shed = str(paper.get("shed_mw", NONE))
        rows.append(
            [
                name,
                "paper",
                plan,
                money(paper["cost"]),
                shed,
                count(paper["lps"]),
                f"{paper['seconds']:g}",
            ]
        )
        if ega := runs.get((name, "ega")):
            best = best_run(ega)
            plan = by_stage(name, to_array(system, best["plan"]))
            effort = count(_mean(ega, "lp_solves_to_best")), seconds(_mean(ega, "seconds_to_best"))
            rows.append(
                [name, "ours", plan, money(best["cost"]), f"{max(best['shed_mw']):.4f}", *effort]
            )
    header = [
        "System",
        "Source",
        "New circuits, by stage",
        "Cost",
        "Shedding, MW",
        "LPs",
        "Seconds",
    ]
    return Table(
        "paper-section-5",
        "The best plan, with mean LPs and seconds to a run's best.",
        header,
        rows,
        3,
    )


def _our_proposals(ega: Variant | None) -> list[Proposal]:
    if ega is None:
        return []
    run, system = best_run(ega), bundled(MULTISTAGE)
    plans = {"Our best": run["plan"], "Our worst": run["worst_plan"]}
    return [Proposal.of(name, to_array(system, rows)) for name, rows in plans.items()]


def _table_1(proposals: list[Proposal]) -> Table:
    system = bundled(MULTISTAGE)

    def printed(name: str, digits: int, stage: int | None = None) -> list[str]:
        values = [
            p.printed and (np.sum(p.printed[name]) if stage is None else p.printed[name][stage])
            for p in proposals
        ]
        return ["printed", *(NONE if value is None else f"{value:.{digits}f}" for value in values)]

    rows = [["Total cost", *(f"{p.cost:.6f}" for p in proposals)], printed("cost", 6)]
    rows += [
        ["Total shedding, MW", *(f"{sum(p.shed_mw):.4f}" for p in proposals)],
        printed("shed_mw", 4),
    ]
    for stage, label in enumerate(system.stages.labels):
        rows += [
            [f"Stage {stage + 1} cost", *(f"{p.stage_cost[stage]:.6f}" for p in proposals)],
            printed("stage_cost", 6, stage),
            [f"Stage {stage + 1} shedding, MW", *(f"{p.shed_mw[stage]:.4f}" for p in proposals)],
            printed("shed_mw", 4, stage),
            [
                f"Stage {stage + 1} circuits",
                *(circuits_text(to_rows(system, p.plan), label) for p in proposals),
            ],
        ]
    caption = (
        "Each row is computed by our evaluator from the printed circuits, with the printed value "
        "below it. Our best and worst are from the final population of our best ega run."
    )
    return Table(
        "paper-table-1",
        caption,
        ["Quantity", *(p.name for p in proposals)],
        rows,
        1 + len(proposals),
    )


def _findings(proposals: list[Proposal]) -> Iterator[str]:
    system, discount = bundled(MULTISTAGE), PAPER["discount"]
    exact = (1 - discount["rate"]) ** np.array(discount["years_from_start"])
    unrounded = [exact @ p.plan @ system.corridors.cost for p in proposals]
    matches = sum(
        abs(cost - column["cost"]) <= PRINTED_COST
        for cost, column in zip(unrounded, PAPER["table_1"], strict=True)
    )
    yield (
        "With the printed weights "
        f"({', '.join(f'{weight:g}' for weight in system.stages.weight)}), "
        f"{sum(p.cost_as_printed for p in proposals)} of the {len(proposals)} totals match "
        "to 50 US$. "
        f"With the last weight unrounded ({exact[-1]:.7f}), {matches} do."
    )
    for proposal, column in zip(proposals, PAPER["table_1"], strict=True):
        if not proposal.cost_as_printed:
            yield (
                f"{proposal.name}: the printed circuits cost {proposal.cost:.6f}, not "
                f"{column['cost']:.6f}, "
                f"and shed {proposal.shed_mw[-1]:.1f} MW in stage 3. "
                f"{_omission(proposal, column['cost'])}"
            )
        elif not proposal.sheds_as_printed(2):
            yield (
                f"{proposal.name}: stage 3 sheds {proposal.shed_mw[2]:.4f} MW; the paper "
                f"prints {column['shed_mw'][2]}."
            )
        for stage, printed in enumerate(column["stage_cost"]):
            if abs(proposal.stage_cost[stage] - printed) > PRINTED_COST:
                yield (
                    f"{proposal.name}: stage {stage + 1} costs {proposal.stage_cost[stage]:.6f}; "
                    f"the paper prints {printed:.6f}."
                )
    static = bundled(STATIC)
    plan = printed_plan(static, PAPER[STATIC]["plan"])
    yield (
        f"The static plan of Section 5.2 sheds {shedding_by_stage(static, plan)[0]:.4f} MW; "
        "the paper prints "
        f"{PAPER[STATIC]['shed_mw']}. With no new circuits, {STATIC} sheds "
        f"{shedding_by_stage(static, 0 * plan)[0]:.3f} MW."
    )


def _omission(proposal: Proposal, printed_cost: float) -> str:
    """Try each single circuit whose cost would close the difference."""
    system, repairs = bundled(MULTISTAGE), []
    for stage, corridor in np.argwhere(
        abs(proposal.cost + system.circuit_cost - printed_cost) <= PRINTED_COST
    ):
        plan = proposal.plan.copy()
        plan[stage, corridor] += 1
        mended = Proposal.of("", plan)
        if all(map(system.allows, mended.shed_mw)):
            repairs.append(
                f"with {system.corridor_name(corridor)} added in stage {stage + 1} it costs "
                f"{mended.cost:.6f} and sheds {sum(mended.shed_mw):.4f} MW"
            )
    return (
        f"A circuit seems to be omitted: {'; '.join(repairs)}."
        if repairs
        else "No single circuit explains this."
    )


def _section_6(runs: Runs) -> Table:
    rows = []
    for name in (STATIC, MULTISTAGE):
        for algo in ALGORITHMS:
            paper = {"ega": PAPER[name], "cbga": PAPER[name]["cbga"]}.get(algo)
            printed = (
                [money(paper["cost"]), count(paper["lps"]), f"{paper['seconds']:g}"]
                if paper
                else [NONE] * 3
            )
            ours = [NONE] * 4
            if variant := runs.get((name, algo)):
                effort = (
                    count(_mean(variant, "lp_solves_to_best")),
                    seconds(_mean(variant, "seconds_to_best")),
                )
                ours = [
                    money(variant.costs.min()),
                    f"{variant.successes} of {len(variant.runs)}",
                    *effort,
                ]
            if paper or variant:
                rows.append([name, algo, *printed, *ours])
    header = ["System", "Algorithm", "Paper: cost", "Paper: LPs", "Paper: seconds", "Best cost"]
    header += ["Runs at EGA's printed cost", "LPs to best", "Seconds to best"]
    return Table(
        "paper-section-6",
        "The paper's comparison, with the traditional GA and ega_plus added.",
        header,
        rows,
        2,
    )


def _remarks(runs: Runs) -> Iterator[str]:
    for name in (STATIC, MULTISTAGE):
        if (ega := runs.get((name, "ega"))) and (cbga := runs.get((name, "cbga"))):
            lps = compare_lps(cbga, ega)
            outcome = (
                f"{lps.winner.algo.upper()} needs fewer"
                if lps.winner
                else "the runs do not separate the two"
            )
            yield (
                f"On {name}, CBGA needs {ratio_text(lps.ratio)} times EGA's expected LPs, and the "
                f"rank test's p is {p_text(lps.p)}: {outcome}."
            )
    yield (
        "Our CBGA has the same repair and pruning as our EGA, as the paper does not "
        "specify its own. "
        "The two differ in the initial population and in the diversity rule only."
    )
