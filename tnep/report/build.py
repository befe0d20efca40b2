"""`tnep report`: from runs to a folder of files."""

import sys
from collections.abc import Iterator
from pathlib import Path

import matplotlib

from tnep.io.plans import csv_text, plan_csv
from tnep.model.errors import InputError, unknown
from tnep.model.result import Result
from tnep.report.document import Block, Command, Heading, Paragraph, Table
from tnep.report.figures import STYLE
from tnep.report.paper import comparable_runs, paper_section
from tnep.report.render import render
from tnep.report.runs import Problem, group, read_runs
from tnep.report.sections import problem_section
from tnep.search.warm_up import warm_up
from tnep.study.store import Record, Store

METHOD = (
    "Runs are pooled only if their data, parameters and search code are the same. An LP is any "
    "operating problem begun for one topology in one stage and condition, those of the initial "
    "population included. Expected LPs to target are all LPs spent until the target or the end of "
    "a run, divided by the runs that reached it; a run that crashed is charged as the longest.",
    "Success intervals are Clopper-Pearson. Tests are two-sided Mann-Whitney, with runs that have "
    "no plan or miss the target ranked last. A is Vargha and Delaney's effect size: the "
    "chance that "
    "a run of the first algorithm is lower than one of the second. Ratios have 95% percentile "
    "bootstrap intervals. Seconds exclude compilation. The model is DC, without losses.",
)
RUN_COLUMNS = (
    "study system algo seed status feasible cost bound shed_mw lp_solves lp_solves_to_best "
    "cache_hits iterations seconds seconds_to_best stopped_by error system_hash code"
).split()


def write_report(
    root: Path,
    out: Path,
    uri: str | None,
    *,
    command: str,
    studies: list[str] | None = None,
    keys: set[tuple[str, str]] | None = None,
    target: float | None = None,
    quick: bool = False,
) -> None:
    """Report all runs, or only those of `studies`, or with these study and run `keys`."""
    store, warnings = Store(root), list[str]()
    records = read_runs(store, uri, warnings)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if not records:
        raise InputError(f"{root}: no runs to report; start with `tnep run`, or name a --store")
    for study in set(studies or ()) - (known := {record["study"] for record in records}):
        raise unknown("study", study, known)
    records = [
        record
        for record in records
        if record["study"] in (studies or known)
        and (keys is None or (record["study"], record["key"]) in keys)
    ]
    warm_up(announce=True)
    problems = group(records, store, target)
    title = "Reproduction of Gallego et al. (2012)" if keys else "Expansion planning study"
    if quick:
        title += ": quick run"
        warnings.insert(0, "Quick run, with too few seeds to judge the paper by. Do not quote it.")
    files = {"runs.csv": _runs_csv(problems)}
    files |= {
        f"plans/{p.slug}.csv": plan_csv(Result.from_dict(p.best).plan) for p in problems if p.best
    }
    with matplotlib.rc_context(STYLE):
        render(out, title, _blocks(problems, warnings, command), files)
    print(f"Report on {len(records)} runs: {out / 'index.html'}")


def _blocks(problems: list[Problem], warnings: list[str], command: str) -> Iterator[Block]:
    yield from (Paragraph(warning, warning=True) for warning in warnings)
    comparable = comparable_runs(problems)
    if any(algo == "ega" for _, algo in comparable):
        yield from paper_section(comparable)
    for problem in problems:
        yield from problem_section(problem, problems)
    yield Heading("Method and provenance")
    yield from map(Paragraph, METHOD)
    parameters = dict.fromkeys(
        (variant.label, _listed(variant.runs[0]["params"]), variant.runs[0]["code"])
        for problem in problems
        for variant in problem.variants
    )
    header = ["Algorithm", "Parameters", "Search code"]
    yield Table(
        "parameters",
        "Parameters. Those not listed are unset.",
        header,
        list(map(list, parameters)),
        3,
    )
    runs = [run for problem in problems for run in problem.runs]
    platforms = dict.fromkeys(
        (_hardware(run), _listed(run["versions"], " ")) for run in runs if "worker" in run
    )
    yield Table(
        "platforms",
        "Where the runs were made.",
        ["Hardware", "Versions"],
        list(map(list, platforms)),
        2,
    )
    yield Paragraph("To make this report again:")
    made_by = dict.fromkeys(
        run["command"] for run in sorted(runs, key=lambda run: run["finished_at"])
    )
    commands = [command] if command.startswith("tnep reproduce") else [*made_by, command]
    yield Command("\n".join(commands))


def _listed(values: Record, between: str = "=") -> str:
    return ", ".join(
        f"{name}{between}{value}" for name, value in values.items() if value is not None
    )


def _hardware(run: Record) -> str:
    return "{processor}, {cores} cores, {os}".format(**run["worker"])


def _runs_csv(problems: list[Problem]) -> str:
    def cell(run: Record, name: str) -> object:
        value = run.get(name)
        if name == "shed_mw" and value:
            return "inf" if None in value else max(value)
        return round(value, 4) if value and name.startswith("seconds") else value

    rows = (
        [*(cell(run, name) for name in RUN_COLUMNS), variant.label]
        for problem in problems
        for variant in problem.variants
        for run in variant.runs
    )
    return csv_text([*RUN_COLUMNS, "variant"], rows)
