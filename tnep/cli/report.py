"""`tnep report`: writes the report on a store's runs."""

import os
from argparse import Namespace
from pathlib import Path

from tnep.analysis.study.run_groups import RunGroup, group_runs
from tnep.analysis.study.targets import Targets
from tnep.cli.streams import say
from tnep.model.errors import OK, InputError, unknown
from tnep.report.figure_style import FigureStyle
from tnep.report.study import cautions
from tnep.report.study_report import Purpose, write_report
from tnep.search.warm_up import warm_up
from tnep.study.reading import read_runs
from tnep.study.run_record import RunRecord
from tnep.study.store import Store


def main(args: Namespace) -> int:
    style = FigureStyle(dict(args.label), args.size, args.style)
    store, uri = Store(args.store), args.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    runs, warnings = read_runs(store, uri)
    for study in set(args.study or ()) - (known := {run.study for run in runs}):
        raise unknown("study", study, known)
    if args.study:
        runs = [run for run in runs if run.study in args.study]
    else:  # the trials of tuning are not results
        runs = [run for run in runs if run.command.split()[:2] != ["tnep", "tune"]]
    groups = group_and_warn(runs, store, Targets(dict(args.target)), warnings)
    names = {name for group in groups for v in group.variants for name in (v.algo, v.label)}
    for name in style.labels.keys() - names:
        raise unknown("algorithm", name, names)
    purpose = Purpose.STUDY_AND_PAPER if args.paper else Purpose.STUDY
    write_report(args.out, purpose, groups, warnings, args.typed, style)
    announce(groups, args.out)
    return OK


def group_and_warn(
    runs: list[RunRecord], store: Store, targets: Targets, warnings: list[str]
) -> list[RunGroup]:
    """Group the runs. Add the cautions about them to `warnings`, and show all of those."""
    try:
        if not runs:
            raise InputError(f"{store.root}: no runs to report; use `tnep run`, or name a --store")
        warm_up(announce=True)
        groups = group_runs(runs, store, targets)
        warnings += cautions.doubtful_targets(targets, groups)
        warnings += [*cautions.outdated_code(groups), *cautions.unused_input(groups)]
    finally:
        for warning in warnings:
            say(f"Warning: {warning}")
    return groups


def announce(groups: list[RunGroup], out: Path) -> None:
    print(f"Report on {sum(len(group.runs) for group in groups)} runs: {out / 'index.html'}")
