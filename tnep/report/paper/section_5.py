"""Section 5: the EGA's plans, and the LPs that it takes to find them."""

from collections.abc import Iterator
from statistics import fmean

from tnep.model.plan import money, to_array, to_rows
from tnep.model.system import Ints, System
from tnep.operation.evaluation import shedding_by_stage
from tnep.report.document import NONE, Block, Heading, Paragraph, Table, count
from tnep.report.paper.published import PAPER, STATIC, SYSTEMS, bundled, printed_plan
from tnep.report.paper.runs import Runs, best_run, effort_to_best
from tnep.report.problems import Variant
from tnep.report.study.sections import circuits_text
from tnep.search.solve import solve


def section_5(runs: Runs) -> Iterator[Block]:
    yield Heading("Section 5: the EGA")
    rows = []
    for name in SYSTEMS:
        rows.append([name, "paper", *_printed(name)])
        if ega := runs.get((name, "ega")):
            rows.append([name, "ours", *_ours(bundled(name), ega)])
    caption = "The best plan, in million US$, with mean LPs and seconds to a run's best."
    header = [
        "System",
        "Source",
        "New circuits, by stage",
        "Cost",
        "Shedding, MW",
        "LPs",
        "Seconds",
    ]
    yield Table("paper-section-5", caption, header, rows, 3)
    yield Paragraph(_static_shedding())
    yield from map(Paragraph, _without_the_start(runs))
    yield Paragraph(
        "Our ega builds its first population by VGS on every system, as Section 4.6 says. Section "
        "5.3 instead makes random plans feasible; that is the start called repaired below."
    )


def _by_stage(system: System, plan: Ints) -> str:
    rows = to_rows(system, plan)
    return ", then ".join(circuits_text(rows, label) for label in system.stages.labels)


def _printed(name: str) -> list[str]:
    paper, system = PAPER[name], bundled(name)
    plan = _by_stage(system, printed_plan(system, paper["plan"]))
    shed = str(paper.get("shed_mw", NONE))
    return [plan, money(paper["cost"]), shed, count(paper["lps"]), f"{paper['seconds']:g}"]


def _ours(system: System, ega: Variant) -> list[str]:
    best = best_run(ega)
    plan = _by_stage(system, to_array(system, best["plan"]))
    return [plan, money(best["cost"]), f"{max(best['shed_mw']):.4f}", *effort_to_best(ega)]


def _static_shedding() -> str:
    system = bundled(STATIC)
    plan = printed_plan(system, PAPER[STATIC]["plan"])
    (with_plan,), (without,) = shedding_by_stage(system, plan), shedding_by_stage(system, 0 * plan)
    return (
        f"The static plan of Section 5.2 sheds {with_plan:.4f} MW; the paper prints "
        f"{PAPER[STATIC]['shed_mw']}. With no new circuits, {STATIC} sheds {without:.3f} MW."
    )


def _without_the_start(runs: Runs) -> Iterator[str]:
    """The paper may not count its first population. A run's seed gives the same one again."""
    parts = []
    for name in SYSTEMS:
        if ega := runs.get((name, "ega")):
            starts = (
                solve(bundled(name), "ega", run["seed"], max_iterations=0) for run in ega.feasible
            )
            later = fmean(
                max(0, run["lp_solves_to_best"] - start.lp_solves)
                for run, start in zip(ega.feasible, starts, strict=True)
            )
            parts.append(f"{count(later)} on {name} (paper: {count(PAPER[name]['lps'])})")
    if parts:
        yield f"Leaving out the LPs of the first population, the means are {'; '.join(parts)}."
