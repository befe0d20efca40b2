"""Puts a report's sections in order, and writes it as a folder of files."""

from collections.abc import Iterator
from enum import Enum
from pathlib import Path

from tnep.analysis.study.paper.factorial import factorial_cells
from tnep.analysis.study.run_groups import RunGroup
from tnep.io.plans import csv_text, plan_csv
from tnep.report.document import Block, Paragraph
from tnep.report.figure_style import FigureStyle
from tnep.report.paper.audit import audit
from tnep.report.render import render
from tnep.report.study.across_systems import across_systems
from tnep.report.study.cautions import with_outdated_marked
from tnep.report.study.frames import COLUMNS, run_rows
from tnep.report.study.provenance import provenance
from tnep.report.study.sections import group_section


class Purpose(Enum):
    """Every purpose but the first adds the comparison with the paper."""

    STUDY, STUDY_AND_PAPER, REPRODUCTION, QUICK_REPRODUCTION = range(4)


def write_report(
    out: Path,
    purpose: Purpose,
    groups: list[RunGroup],
    warnings: list[str],
    command: str,
    style: FigureStyle,
) -> None:
    style, paper = with_outdated_marked(style, groups), purpose is not Purpose.STUDY
    reproduces = purpose in (Purpose.REPRODUCTION, Purpose.QUICK_REPRODUCTION)
    title = "Reproduction of Gallego et al. (2012)" if reproduces else "Expansion planning study"
    if purpose is Purpose.QUICK_REPRODUCTION:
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
        yield from across_systems(shown, style)
        for group in shown:
            yield from group_section(group, groups, style)
        yield from provenance(groups, command, is_self_contained=reproduces)

    with style.applied():
        render(out, title, blocks(), files)
