"""The table that gives each claim of the paper a row and a verdict."""

from collections.abc import Iterator

from tnep.analysis.study.paper.claims import EARLIER_BEST, CbgaClaims, EgaClaims, verdict
from tnep.analysis.study.paper.published import CBGA, EGA, MULTISTAGE, RUNS, STATIC, SYSTEMS
from tnep.analysis.study.paper.runs import Runs
from tnep.analysis.study.paper.table_1 import PrintedProposal
from tnep.analysis.study.run_groups import SECONDS, Variant
from tnep.model.plan import money
from tnep.report.document import NONE, Table, count, seconds
from tnep.report.study.wording import count_text, ratio_text

Row = tuple[str, str, str, str]  # the claim, the paper's figure, ours, and the verdict


def claims_table(runs: Runs, proposals: list[PrintedProposal]) -> Table:
    rows = [
        [EGA[name].section, f"{name}: {claim}", *cells]
        for name in SYSTEMS
        for claim, *cells in _section_5(name, runs.get((name, "ega")))
    ]
    rows += [["Table 1", *row] for row in _table_1(proposals, runs.get((MULTISTAGE, "ega")))]
    for name in CBGA:
        rows += [["6", f"{name}: {claim}", *cells] for claim, *cells in _section_6(name, runs)]
    caption = "The paper's claims, with costs in million US$ and 95% bootstrap intervals."
    return Table("paper-claims", caption, ["Section", "Claim", "Paper", "Ours", "Verdict"], rows, 5)


def _section_5(name: str, ega: Variant | None) -> Iterator[Row]:
    paper = EGA[name]
    if ega is None:
        yield "EGA's results", money(paper.cost), NONE, "no runs"
        return
    claims = EgaClaims(name, ega)
    ours = f"{money(ega.best.cost)}, {'the same' if claims.is_same_plan else 'other'} circuits"
    yield "EGA's best plan", money(paper.cost), ours, claims.best_plan
    if claims.successes:
        ours = f"{ega.successes} of {len(ega.runs)}"
        yield "runs that find it", f"{paper.runs_at_best} of {RUNS}", ours, claims.successes
    if claims.worst_run and paper.worst_run:
        ours = f"worst {money(float(ega.costs.max()))}"
        yield "no run ends above", money(paper.worst_run), ours, claims.worst_run
    if claims.shedding:
        ours = f"{max(ega.best.shed_mw):.4f}"
        yield "its shedding, MW", str(paper.shed_mw), ours, claims.shedding
    ours = "never reached"
    if (lps := claims.mean_lps) and ega.successes == 1:  # which has no interval
        ours = f"{count(lps.value)}, in one run"
    elif lps:
        ours = f"{count_text(lps)}, {lps.value / paper.lps:.1f}× the paper's"
    yield "mean LPs to find it", count(paper.lps), ours, claims.lps
    ours = seconds(ega.mean_to_best(SECONDS))
    yield "mean seconds", f"{paper.seconds:g}", ours, "none: other hardware"


def _table_1(proposals: list[PrintedProposal], ega: Variant | None) -> Iterator[Row]:
    def row(claim: str, holds: list[bool], is_reconstructed: bool = False) -> Row:
        wrong = [p.name for p, is_right in zip(proposals, holds, strict=True) if not is_right]
        ours = f"{sum(holds)} of {len(holds)}" + f"; not {', '.join(wrong)}" * bool(wrong)
        return claim, f"{len(holds)} columns", ours, verdict(all(holds), is_reconstructed)

    yield row("the circuits have the printed cost", [p.costs_as_printed for p in proposals])
    early_stages = [all(p.sheds_as_printed[:2]) for p in proposals]
    yield row("stages 1 and 2 shed as printed", early_stages, is_reconstructed=True)
    yield row("stage 3 sheds as printed", [p.sheds_as_printed[2] for p in proposals])
    if ega:
        worst = ega.best.population[-1]
        claim = "a run's whole final population is cheaper than the earlier literature"
        holds = verdict(worst < EARLIER_BEST, is_reconstructed=True)
        yield claim, f"below {money(EARLIER_BEST)}", f"worst {money(worst)}", holds


def _section_6(name: str, runs: Runs) -> Iterator[Row]:
    ega, cbga = runs.get((name, "ega")), runs.get((name, "cbga"))
    if not ega or not cbga:
        yield "EGA against CBGA", NONE, NONE, "no runs"
        return
    claims = CbgaClaims(name, cbga, ega)
    claim = "CBGA finds the same plan" if name == STATIC else "CBGA never reaches EGA's best"
    ours = f"{money(cbga.best.cost)}; at EGA's cost in {cbga.successes} of {len(cbga.runs)} runs"
    yield claim, money(CBGA[name].cost), ours, claims.best_plan
    has_too_few = min(len(cbga.runs), len(ega.runs)) < 2
    cells = (NONE, "too few runs") if has_too_few else (ratio_text(claims.ratio), claims.lps)
    yield "CBGA's LPs over EGA's", f"{claims.printed_ratio:.2f}", *cells
