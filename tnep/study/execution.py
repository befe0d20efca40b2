"""What `tnep run` does with its jobs, alone or as a sweep. Each function returns the exit code."""

from tnep.model.errors import INTERRUPTED, OK, UNSUCCESSFUL, InputError
from tnep.model.machine import usable_cores
from tnep.model.result import Result
from tnep.search.progress import Progress
from tnep.search.registry import configure
from tnep.search.solve import run
from tnep.search.warm_up import warm_up
from tnep.study.jobs import Job, Settings
from tnep.study.signals import StopRequest
from tnep.study.store import Record, new_record
from tnep.study.summary import Summary, describe
from tnep.study.sweep import open_sweep, say
from tnep.study.worker import failure

QUIET_SECONDS = 2.0


def run_single(job: Job, settings: Settings, command: str) -> int:
    """In this process, without Ray."""
    with open_sweep(settings, command) as sweep:
        sweep.prepare([job])
        if usable_cores() > 1:  # or MLflow's start-up would slow the timed search
            sweep.tracker.start()
        if stored := sweep.stored(job):
            say("The store has this run already; fresh=true runs it again.")
        record = stored or new_record(
            job, command, solve_here(job, sweep.stop, Progress(QUIET_SECONDS))
        )
        if record.get("bad_input"):
            raise InputError(f"{job}: {record['error']}")
        try:
            path = sweep.store.path(job) if stored else sweep.save(job, record)
        finally:  # with a full disk, the screen is the only place for the plan
            if "error" in record:
                say(f"error: {job}: {record['error']}")
            else:
                print(describe(Result.from_dict(record), job.setup.system.unused), flush=True)
        kept = f"The store keeps its finished run: {sweep.store.path(job)}"
        print(f"Run file: {path}" if path else kept)
    if sweep.interrupted:
        return INTERRUPTED
    return OK if sweep.logged and record.get("feasible") else UNSUCCESSFUL


def solve_here(job: Job, stop: StopRequest, progress: Progress) -> Record:
    """In this process. A result's dict, or an `error`."""
    with stop.at_once():
        warm_up(announce=True)
    try:
        algorithm = configure(job.setup.algo)
        result = run(
            job.setup.system, algorithm, job.seed, lambda at: progress(at) or stop.requested
        )
        return result.to_dict() | {"tries": 1}
    except Exception as error:
        return failure(error) | {"tries": 1}


def run_sweep(jobs: list[Job], settings: Settings, command: str) -> int:
    summary = Summary(jobs)
    with open_sweep(settings, command) as sweep:
        for finished in sweep.run(jobs):
            summary.add(*finished)
        print(summary.text(), flush=True)
    if summary.failures:
        say("\n".join([f"\n{len(summary.failures)} run(s) failed:", *summary.failures]))
    if sweep.interrupted:
        say("Interrupted. Finished runs are kept; the same command does the rest.")
        return INTERRUPTED
    return OK if sweep.logged and summary.all_served and not summary.failures else UNSUCCESSFUL
