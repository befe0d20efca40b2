"""`tnep reproduce`: runs the paper's studies, and writes their report."""

import shlex
from argparse import Namespace
from pathlib import Path

from tnep.analysis.study.targets import Targets
from tnep.cli.hydra_app import compose_jobs
from tnep.cli.report import announce, group_and_warn
from tnep.cli.running import run_sweep
from tnep.model.errors import INTERRUPTED
from tnep.report.figure_style import FigureStyle
from tnep.report.study_report import Purpose, write_report
from tnep.study.credentials import scrub
from tnep.study.reading import read_runs
from tnep.study.store import Store

STUDIES = ("paper_brazil46", "paper_colombia93", "paper_colombia93_multistage")
# These set parameters of one algorithm, so naming others leaves them out.
VARIANTS = ("paper_sparse_cbga", "paper_factorial")
QUICK_SEEDS = 2


def main(args: Namespace) -> int:
    quick, overrides = args.quick, args.overrides
    arguments = [f"store={args.store}", *[f"seed=range({QUICK_SEEDS})"] * quick, *overrides]
    jobs = []
    names_algos = any(override.startswith("algo=") for override in overrides)
    for study in STUDIES if names_algos else STUDIES + VARIANTS:
        study_jobs, settings = compose_jobs([f"experiment={study}", *arguments])
        jobs += study_jobs
    command = scrub(shlex.join(["tnep", "reproduce", *["--quick"] * quick, *overrides]))
    code = run_sweep(jobs, settings, command)
    if code != INTERRUPTED:
        folder = args.out or Path("results/quick" if quick else "results/paper")
        keys = {(job.setup.study, job.key) for job in jobs}
        runs, warnings = read_runs(store := Store(settings.store), settings.tracking_uri)
        chosen = [run for run in runs if (run.study, run.key) in keys]
        groups = group_and_warn(chosen, store, Targets(None), warnings)
        purpose = Purpose.QUICK_REPRODUCTION if quick else Purpose.REPRODUCTION
        write_report(folder, purpose, groups, warnings, command, FigureStyle())
        announce(groups, folder)
    return code
