"""`tnep reproduce`: the paper's studies, and their report."""

from argparse import Namespace
from pathlib import Path

from tnep.model.errors import INTERRUPTED
from tnep.report.build import write_report
from tnep.study.execution import run_sweep
from tnep.study.hydra_app import compose_jobs

STUDIES = ("paper_brazil46", "paper_colombia93", "paper_colombia93_multistage")
QUICK_SEEDS = 2


def main(args: Namespace) -> int:
    store, out, quick, overrides = args.store, args.out, args.quick, args.overrides
    arguments = [f"store={store}", *([f"seed=range({QUICK_SEEDS})"] if quick else []), *overrides]
    jobs = []
    for study in STUDIES:
        own, settings = compose_jobs([f"experiment={study}", *arguments])
        jobs += own
    command = "tnep reproduce" + " --quick" * quick
    code = run_sweep(jobs, settings, command)
    if code != INTERRUPTED:
        folder = out or Path("results/quick" if quick else "results/paper")
        keys = {(job.setup.study, job.key) for job in jobs}
        write_report(
            settings.store, folder, settings.tracking_uri, keys=keys, command=command, quick=quick
        )
    return code
