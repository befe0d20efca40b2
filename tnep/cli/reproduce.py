"""`tnep reproduce`: the paper's studies, and their report."""

import shlex
from argparse import Namespace
from pathlib import Path

from tnep.model.errors import INTERRUPTED
from tnep.report.build import write_report
from tnep.report.look import Look
from tnep.study.credentials import scrub
from tnep.study.execution import run_sweep
from tnep.study.hydra_app import compose_jobs

STUDIES = ("paper_brazil46", "paper_colombia93", "paper_colombia93_multistage")
# These set parameters of one algorithm, so naming others leaves them out.
VARIANTS = ("paper_sparse_cbga", "paper_factorial")
QUICK_SEEDS = 2


def main(args: Namespace) -> int:
    store, out, quick, overrides = args.store, args.out, args.quick, args.overrides
    arguments = [f"store={store}", *([f"seed=range({QUICK_SEEDS})"] if quick else []), *overrides]
    jobs = []
    names_algos = any(override.startswith("algo=") for override in overrides)
    for study in STUDIES if names_algos else STUDIES + VARIANTS:
        own, settings = compose_jobs([f"experiment={study}", *arguments])
        jobs += own
    command = scrub(shlex.join(["tnep", "reproduce", *["--quick"] * quick, *overrides]))
    code = run_sweep(jobs, settings, command)
    if code != INTERRUPTED:
        folder = out or Path("results/quick" if quick else "results/paper")
        keys = {(job.setup.study, job.key) for job in jobs}
        write_report(
            settings.store,
            folder,
            settings.tracking_uri,
            keys=keys,
            command=command,
            look=Look(),
            paper=True,
            quick=quick,
        )
    return code
