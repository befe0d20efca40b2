"""Puts a report's sections in order, and writes it as a folder of files."""

from collections.abc import Iterator
from pathlib import Path

from tnep.analysis.study.paper.factorial import factorial_cells
from tnep.analysis.study.run_groups import RunGroup
from tnep.io.plans import csv_text, plan_csv
from tnep.report.document import Block, Paragraph
from tnep.report.look import Look
from tnep.report.paper.audit import audit
from tnep.report.render import render
from tnep.report.study.across_systems import across_systems
from tnep.report.study.cautions import with_outdated_marked
from tnep.report.study.frames import COLUMNS, run_rows
from tnep.report.study.provenance import provenance
from tnep.report.study.sections import group_section

REPRODUCTION = "Reproduction of Gallego et al. (2012)"


def write_report(
    out: Path,
    groups: list[RunGroup],
    warnings: list[str],
    command: str,
    look: Look,
    *,
    paper: bool = False,
    is_reproduction: bool = False,
    quick: bool = False,
) -> None:
    """With `paper`, the report opens with the comparison with the paper."""
    look = with_outdated_marked(look, groups)
    title = REPRODUCTION if is_reproduction else "Expansion planning study"
    if quick:
        title += ": quick run"
        warning = "This quick run has too few seeds to judge the paper by. Do not quote it."
        warnings = [warning, *warnings]
    # The comparison with the paper has its own section on the factorial study.
    shown = [group for group in groups if not (paper and factorial_cells(group))]
    files = {"runs.csv": csv_text(COLUMNS, run_rows(groups))}
    files |= {f"plans/{group.slug}.csv": plan_csv(group.best.plan) for group in shown if group.best}

    def blocks() -> Iterator[Block]:
        yield from (Paragraph(warning, warning=True) for warning in warnings)
        yield from audit(groups) if paper else ()
        yield from across_systems(shown, look)
        for group in shown:
            yield from group_section(group, groups, look)
        yield from provenance(groups, command, is_self_contained=is_reproduction)

    with look.applied():
        render(out, title, blocks(), files)
