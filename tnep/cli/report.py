"""`tnep report`: writes the report on a store's runs."""

import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from tnep.analysis.study.run_groups import RunGroup, group_runs
from tnep.analysis.study.targets import Targets
from tnep.cli.streams import say
from tnep.model.errors import OK, InputError, unknown
from tnep.report.look import Look
from tnep.report.study import cautions
from tnep.report.study.build import write_report
from tnep.search.warm_up import warm_up
from tnep.study.reading import read_runs
from tnep.study.run_record import RunRecord
from tnep.study.store import Store

Chooser = Callable[[list[RunRecord]], list[RunRecord]]


def main(args: Namespace) -> int:
    def choose(runs: list[RunRecord]) -> list[RunRecord]:
        if not args.study:  # the trials of tuning are not results
            return [run for run in runs if run.command.split()[:2] != ["tnep", "tune"]]
        for study in set(args.study) - (known := {run.study for run in runs}):
            raise unknown("study", study, known)
        return [run for run in runs if run.study in args.study]

    uri = args.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    look = Look(dict(args.label), args.size, args.style)
    groups, warnings = read_groups(args.store, uri, choose, Targets(dict(args.target)))
    names = {name for group in groups for v in group.variants for name in (v.algo, v.label)}
    for name in look.labels.keys() - names:
        raise unknown("algorithm", name, names)
    write_report(args.out, groups, warnings, args.typed, look, paper=args.paper)
    announce(groups, args.out)
    return OK


def read_groups(
    root: Path, uri: str | None, choose: Chooser, targets: Targets
) -> tuple[list[RunGroup], list[str]]:
    """Group the chosen runs of a store. The warnings about them are shown, and returned too."""
    warnings: list[str] = []
    try:
        if not (runs := choose(read_runs(Store(root), uri, warnings))):
            raise InputError(f"{root}: no runs to report; start with `tnep run`, or name a --store")
        warm_up(announce=True)
        groups = group_runs(runs, Store(root), targets)
        warnings += cautions.doubtful_targets(targets, groups)
        warnings += [*cautions.outdated_code(groups), *cautions.unused_input(groups)]
    finally:
        for warning in warnings:
            say(f"Warning: {warning}")
    return groups, warnings


def announce(groups: list[RunGroup], out: Path) -> None:
    print(f"Report on {sum(len(group.runs) for group in groups)} runs: {out / 'index.html'}")
