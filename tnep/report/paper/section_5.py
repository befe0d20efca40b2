"""Section 5: the EGA's plans, and the LPs that it takes to find them."""

from collections.abc import Iterator

from tnep.analysis.study.paper.published import EGA, STATIC, SYSTEMS, bundled, printed_plan
from tnep.analysis.study.paper.runs import Runs, lps_after_start, static_shedding
from tnep.analysis.study.run_groups import Variant
from tnep.model.arrays import Ints
from tnep.model.plan import money, to_array, to_rows
from tnep.model.system import System
from tnep.report.document import NONE, Block, Heading, Paragraph, Table, count
from tnep.report.study.wording import circuits_text, to_best_cells


def section_5(runs: Runs) -> Iterator[Block]:
    yield Heading("Section 5: the EGA")
    rows = []
    for name in SYSTEMS:
        rows.append([name, "paper", *_printed(name)])
        if ega := runs.get((name, "ega")):
            rows.append([name, "ours", *_ours(bundled(name), ega)])
    caption = "The best plan, in million US$, with mean LPs and seconds to a run's best."
    header = ["System", "Source", "New circuits, by stage"]
    header += ["Cost", "Shedding, MW", "LPs", "Seconds"]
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
    paper, system = EGA[name], bundled(name)
    plan = _by_stage(system, printed_plan(system, paper.plan))
    shed = str(paper.shed_mw or NONE)
    return [plan, money(paper.cost), shed, count(paper.lps), f"{paper.seconds:g}"]


def _ours(system: System, ega: Variant) -> list[str]:
    best = ega.best
    plan = _by_stage(system, to_array(system, best.plan))
    return [plan, money(best.cost), f"{max(best.shed_mw):.4f}", *to_best_cells(ega)]


def _static_shedding() -> str:
    with_plan, without = static_shedding()
    return (
        f"The static plan of Section 5.2 sheds {with_plan:.4f} MW; the paper prints "
        f"{EGA[STATIC].shed_mw}. With no new circuits, {STATIC} sheds {without:.3f} MW."
    )


def _without_the_start(runs: Runs) -> Iterator[str]:
    """The paper may not count the LPs of its first population."""
    parts = [
        f"{count(lps_after_start(name, ega))} on {name} (paper: {count(EGA[name].lps)})"
        for name in SYSTEMS
        if (ega := runs.get((name, "ega")))
    ]
    if parts:
        yield f"Leaving out the LPs of the first population, the means are {'; '.join(parts)}."
