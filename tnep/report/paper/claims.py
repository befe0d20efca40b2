"""One row for each claim of the paper, with a verdict computed from the runs."""

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from tnep.model.plan import money, to_array
from tnep.report import statistics
from tnep.report.comparisons import compare_lps, ratio_text
from tnep.report.document import NONE, Table, count, seconds
from tnep.report.paper.published import (
    MULTISTAGE,
    PAPER,
    PRINTED_COST,
    PRINTED_MW,
    STATIC,
    SYSTEMS,
    Proposal,
    bundled,
    printed_plan,
)
from tnep.report.paper.runs import Runs, best_run
from tnep.report.problems import LPS, Variant

REPRODUCED, NOT_REPRODUCED, CONSISTENT = "reproduced", "not reproduced", "consistent only"


def _verdict(holds: bool, reconstructed: bool = False) -> str:
    return NOT_REPRODUCED if not holds else CONSISTENT if reconstructed else REPRODUCED


def claims_table(runs: Runs, proposals: list[Proposal]) -> Table:
    rows = [row for name in SYSTEMS for row in _section_5(name, runs.get((name, "ega")))]
    rows += _table_1(proposals, runs.get((MULTISTAGE, "ega")))
    rows += _section_6(runs)
    caption = (
        "The paper's claims, with costs in million US$. Intervals are 95% bootstrap intervals."
    )
    return Table("paper-claims", caption, ["Section", "Claim", "Paper", "Ours", "Verdict"], rows, 5)


def _section_5(name: str, ega: Variant | None) -> Iterator[list[str]]:
    paper, system, rests = PAPER[name], bundled(name), name == MULTISTAGE

    def row(claim: str, printed: str, ours: str, verdict: str) -> list[str]:
        return [paper["section"], f"{name}: {claim}", printed, ours, verdict]

    if ega is None:
        yield row("EGA's results", money(paper["cost"]), NONE, "no runs")
        return
    best = best_run(ega)
    same_cost = abs(best["cost"] - paper["cost"]) <= PRINTED_COST
    same_plan = np.array_equal(to_array(system, best["plan"]), printed_plan(system, paper["plan"]))
    ours = f"{money(best['cost'])}, {'the same' if same_plan else 'other'} circuits"
    yield row(
        "EGA's best plan", money(paper["cost"]), ours, _verdict(same_cost and same_plan, rests)
    )
    if "runs_at_best" in paper:
        enough = ega.successes * PAPER["runs"] >= paper["runs_at_best"] * len(ega.runs)
        printed, ours = (
            f"{paper['runs_at_best']} of {PAPER['runs']}",
            f"{ega.successes} of {len(ega.runs)}",
        )
        yield row("runs that find it", printed, ours, _verdict(enough, rests))
    if "worst_run" in paper:
        worst = float(ega.costs.max())
        verdict = _verdict(worst <= paper["worst_run"], rests)
        yield row("no run ends above", money(paper["worst_run"]), f"worst {money(worst)}", verdict)
    if "shed_mw" in paper:
        shed = max(best["shed_mw"])
        verdict = _verdict(abs(shed - paper["shed_mw"]) <= PRINTED_MW)
        yield row("its shedding, MW", str(paper["shed_mw"]), f"{shed:.4f}", verdict)

    reached = ega.to_target(LPS)[np.isfinite(ega.to_target(LPS))]
    ours, few = "never reached", False
    if len(reached) == 1:  # which has no interval
        ours, few = f"{count(reached[0])}, in one run", reached[0] <= paper["lps"]
    elif len(reached):
        lps = statistics.mean(reached)
        ours = (
            "{} ({}–{})".format(*map(count, lps)) + f", {lps.value / paper['lps']:.1f}× the paper's"
        )
        few = lps.low <= paper["lps"]
    yield row("mean LPs to find it", count(paper["lps"]), ours, _verdict(few, rests))
    taken = seconds(fmean(run["seconds_to_best"] for run in ega.feasible))
    yield row("mean seconds", f"{paper['seconds']:g}", taken, "none: other hardware")


def _table_1(proposals: list[Proposal], ega: Variant | None) -> Iterator[list[str]]:
    def row(claim: str, holds: list[bool], reconstructed: bool = False) -> list[str]:
        wrong = [
            proposal.name for proposal, right in zip(proposals, holds, strict=True) if not right
        ]
        ours = f"{sum(holds)} of {len(holds)}" + f"; not {', '.join(wrong)}" * bool(wrong)
        return [
            "Table 1",
            claim,
            f"{len(holds)} columns",
            ours,
            _verdict(all(holds), reconstructed),
        ]

    yield row("the circuits have the printed cost", [p.cost_as_printed for p in proposals])
    yield row(
        "stages 1 and 2 shed as printed",
        [p.sheds_as_printed(0) and p.sheds_as_printed(1) for p in proposals],
        True,
    )
    yield row("stage 3 sheds as printed", [p.sheds_as_printed(2) for p in proposals])
    if ega:
        earlier = min(
            column["cost"] for column in PAPER["table_1"] if column["name"].startswith("[")
        )
        worst = best_run(ega)["population"][-1]
        claim = "a run's whole final population is cheaper than the earlier literature"
        yield [
            "Table 1",
            claim,
            f"below {money(earlier)}",
            f"worst {money(worst)}",
            _verdict(worst < earlier, True),
        ]


def _section_6(runs: Runs) -> Iterator[list[str]]:
    for name in (STATIC, MULTISTAGE):
        ega, cbga, paper = runs.get((name, "ega")), runs.get((name, "cbga")), PAPER[name]
        if not ega or not cbga:
            yield ["6", f"{name}: EGA against CBGA", NONE, NONE, "no runs"]
            continue
        ours = (
            f"{money(best_run(cbga)['cost'])}; at EGA's cost in {cbga.successes} of "
            f"{len(cbga.runs)} runs"
        )
        if name == STATIC:
            claim, verdict = "CBGA finds the same plan", _verdict(cbga.successes > 0)
        else:
            claim = "CBGA never reaches EGA's best"
            verdict = _verdict(ega.successes > 0 and not cbga.successes, True)
        yield ["6", f"{name}: {claim}", money(paper["cbga"]["cost"]), ours, verdict]
        printed, lps = paper["cbga"]["lps"] / paper["lps"], compare_lps(cbga, ega)
        ratio = lps.ratio
        verdict = _verdict(lps.winner is ega and ratio.high >= printed, name == MULTISTAGE)
        cells = [ratio_text(ratio), verdict]
        if min(len(cbga.runs), len(ega.runs)) < 2:
            cells = [NONE, "too few runs"]
        yield ["6", f"{name}: CBGA's LPs over EGA's", f"{printed:.2f}", *cells]
