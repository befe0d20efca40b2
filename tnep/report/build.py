"""`tnep report`: from runs to a folder of files."""

import sys
from collections.abc import Iterator
from pathlib import Path

from tnep.io.plans import csv_text, plan_csv
from tnep.model.errors import InputError, unknown
from tnep.model.result import Result
from tnep.report.document import Block, Paragraph
from tnep.report.look import Look
from tnep.report.paper.audit import audit
from tnep.report.paper.factorial import is_factorial
from tnep.report.problems import group
from tnep.report.records import COLUMNS, read_runs, run_rows
from tnep.report.render import render
from tnep.report.study.cautions import outdated_code, unused_input, with_outdated_marked
from tnep.report.study.overview import overview
from tnep.report.study.provenance import provenance
from tnep.report.study.sections import problem_section
from tnep.report.targets import GivenTargets, Targets
from tnep.search.warm_up import warm_up
from tnep.study.store import Record, Store


def write_report(
    root: Path,
    out: Path,
    uri: str | None,
    *,
    command: str,
    look: Look,
    paper: bool,
    studies: list[str] | None = None,
    keys: set[tuple[str, str]] | None = None,
    target: GivenTargets = None,
    quick: bool = False,
) -> None:
    """Report all runs, or only those of `studies`, or with these study and run `keys`."""
    store, warnings = Store(root), list[str]()
    records = _chosen(read_runs(store, uri, warnings), studies, keys)
    _warn(warnings)
    if not records:
        raise InputError(f"{root}: no runs to report; start with `tnep run`, or name a --store")
    warm_up(announce=True)
    problems = group(records, store, targets := Targets(target))
    names = {name for p in problems for v in p.variants for name in (v.algo, v.label)}
    for name in look.labels.keys() - names:
        raise unknown("algorithm", name, names)
    cautions = [*targets.warnings(), *outdated_code(problems), *unused_input(problems)]
    _warn(cautions)
    warnings += cautions
    look = with_outdated_marked(look, problems)
    title = "Reproduction of Gallego et al. (2012)" if keys else "Expansion planning study"
    if quick:
        title += ": quick run"
        warnings.insert(0, "Quick run, with too few seeds to judge the paper by. Do not quote it.")
    files = {"runs.csv": csv_text(COLUMNS, run_rows(problems))}
    # The audit has its own section on the factorial study.
    shown = [problem for problem in problems if not (paper and is_factorial(problem))]
    files |= {
        f"plans/{p.slug}.csv": plan_csv(Result.from_dict(p.best).plan) for p in shown if p.best
    }

    def blocks() -> Iterator[Block]:
        yield from (Paragraph(warning, warning=True) for warning in warnings)
        yield from audit(problems) if paper else ()
        yield from overview(shown, look)
        for problem in shown:
            yield from problem_section(problem, problems, look)
        yield from provenance(problems, command)

    with look.applied():
        render(out, title, blocks(), files)
    print(f"Report on {len(records)} runs: {out / 'index.html'}")


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _chosen(
    records: list[Record], studies: list[str] | None, keys: set[tuple[str, str]] | None
) -> list[Record]:
    if keys is not None:
        return [record for record in records if (record["study"], record["key"]) in keys]
    if not studies:  # the trials of tuning are no results
        return [record for record in records if not record["command"].startswith("tnep tune")]
    for study in set(studies) - (known := {record["study"] for record in records}):
        raise unknown("study", study, known)
    return [record for record in records if record["study"] in studies]
