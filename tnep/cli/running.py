"""The work of `tnep run`: one run, or a sweep. Each function returns the exit code."""

import shlex

from tnep.analysis.study.sweep_summary import SweepSummary
from tnep.cli.console import open_sweep
from tnep.cli.hydra_app import compose
from tnep.cli.progress import Progress
from tnep.cli.streams import say
from tnep.model.errors import INTERRUPTED, OK, UNSUCCESSFUL
from tnep.model.machine import usable_cores
from tnep.report.terminal import describe, describe_sweep
from tnep.study.credentials import scrub
from tnep.study.jobs import Job, Settings

QUIET_SECONDS = 2.0  # a shorter run shows no progress


def run_command(arguments: list[str], program: str = "tnep run") -> int:
    command, codes = scrub(shlex.join(["tnep", "run", *arguments])), [OK]

    def execute(jobs: list[Job], settings: Settings, is_sweep: bool) -> None:
        codes.append((run_sweep if is_sweep else _run_single)(jobs, settings, command))

    compose(arguments, execute, program)
    return max(codes)


def _run_single(jobs: list[Job], settings: Settings, command: str) -> int:
    (job,) = jobs
    with open_sweep(settings, command) as sweep:
        sweep.prepare(jobs)
        if usable_cores() > 1:  # on one core, MLflow's start-up would slow the timed search
            sweep.tracker.start()
        if stored := sweep.stored(job):
            say("The store has this run already; fresh=true runs it again.")
        record = stored or sweep.solve_here(job, Progress(QUIET_SECONDS))
        try:
            path = sweep.store.path(job) if stored else sweep.save(job, record)
        finally:  # with a full disk, the screen is the only place for the plan
            if record.result:
                print(describe(record.result, job.setup.system.unused), flush=True)
            else:
                say(f"error: {job}: {record.error}")
        kept = f"The store keeps its finished run: {sweep.store.path(job)}"
        print(f"Run file: {path}" if path else kept)
    if sweep.interrupted:
        return INTERRUPTED
    return OK if sweep.logged and record.feasible else UNSUCCESSFUL


def run_sweep(jobs: list[Job], settings: Settings, command: str) -> int:
    summary, failures = SweepSummary(jobs), []
    with open_sweep(settings, command) as sweep:
        for job, record, path in sweep.run(jobs):
            summary.add(job, record, path)
            if record.error is not None:
                failures.append(f"{job}: {record.error} (tried {record.tries}×)")
        print(describe_sweep(summary), flush=True)
    if failures:
        say("\n".join([f"\n{len(failures)} run(s) failed:", *failures]))
    if sweep.interrupted:
        say("Interrupted. Finished runs are kept; the same command does the rest.")
        return INTERRUPTED
    all_have_plans = all(best.result.feasible for best in summary.best.values())
    return OK if sweep.logged and all_have_plans and not failures else UNSUCCESSFUL
