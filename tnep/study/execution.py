"""Runs jobs, alone or as a sweep: reuse what the store has, do the rest, record everything."""

import shlex
import sys
import time
from pathlib import Path

from tqdm import tqdm

from tnep.model.defaults import DEFAULT_STORE
from tnep.model.errors import INTERRUPTED, OK, UNSUCCESSFUL, InputError
from tnep.model.machine import usable_cores
from tnep.model.result import Result
from tnep.search.progress import Progress
from tnep.search.registry import configure
from tnep.search.solve import run
from tnep.search.warm_up import compile_for_others, warm_up
from tnep.study.credentials import scrub
from tnep.study.jobs import Job, Settings
from tnep.study.pool import Pool
from tnep.study.ray_session import ray_session
from tnep.study.signals import StopRequest, deferred_signals
from tnep.study.store import DATABASE, Record, Store, new_record, read_record
from tnep.study.summary import Summary, describe
from tnep.study.tracking import Tracker
from tnep.study.worker import failure

LOGGING_GRACE_SECONDS = 3.0
QUIET_SECONDS = 2.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _open(jobs: list[Job], settings: Settings) -> Store:
    store = Store(settings.store)
    systems = {(job.setup.study, job.setup.system.hash): job.setup.system for job in jobs}
    for (study, _), system in systems.items():
        store.prepare(study, system)
    for note in dict.fromkeys(note for system in systems.values() for note in system.notes):
        say(f"Note: {note}")
    return store


def _tracker(store: Store, jobs: list[Job], settings: Settings) -> Tracker:
    studies = {job.setup.study for job in jobs}
    return Tracker(store.root, settings.tracking_uri, set(map(store.folder, studies)))


def _stored(store: Store, job: Job) -> Record | None:
    path = store.path(job)
    if not path.exists():
        return None
    try:
        return read_record(path)
    except InputError as error:
        say(f"{error}; kept as {store.set_aside(path).name}, and the run is repeated")
        return None


def _close(tracker: Tracker, settings: Settings, stop: StopRequest) -> bool:
    """Wait for MLflow. False if the store's own database failed."""
    tracker.finish()
    while not stop.requested and not tracker.wait(0.1):
        pass
    done = tracker.wait(LOGGING_GRACE_SECONDS)
    for note in tracker.notes:
        say(f"Note: {note}")
    if not done:
        tracker.abandon()
        say("MLflow is behind; the next command on this store logs the rest.")
    elif tracker.error:
        say(
            f"MLflow at {scrub(settings.tracking_uri or str(settings.store / DATABASE))} failed: "
            f"{tracker.error}. The run files are saved, and the next command logs what is missing."
        )
        return settings.tracking_uri is not None
    elif settings.tracking_uri:
        print(f"\nLogged to {scrub(settings.tracking_uri)}")
    else:
        option = (
            ""
            if settings.store == DEFAULT_STORE
            else f" --store {shlex.quote(str(settings.store))}"
        )
        print(f"\nCompare runs in the browser: tnep ui{option}")
    return True


def run_single(job: Job, settings: Settings, command: str) -> int:
    """In this process, without Ray. Returns the exit code."""
    store = _open([job], settings)
    record = None if settings.fresh else _stored(store, job)
    # With one core, MLflow's start-up would slow the timed search.
    tracker = _tracker(store, [job], settings) if usable_cores() > 1 else None
    try:
        if record:
            say("The store has this run already; fresh=true runs it again.")
        else:
            warm_up(announce=True)
        with deferred_signals() as stop:
            is_new, record = record is None, record or new_record(job, command, _solve(job, stop))
            if record.get("bad_input"):
                raise InputError(f"{job}: {record['error']}")
            path = _save_and_show(store, job, record, settings.fresh, is_new)
            tracker = tracker or _tracker(store, [job], settings)
            tracker.log(path)
            logged = _close(tracker, settings, stop)
    finally:
        if tracker:
            tracker.abandon()
    if stop.requested:
        return INTERRUPTED
    return OK if logged and record.get("feasible") else UNSUCCESSFUL


def _save_and_show(store: Store, job: Job, record: Record, fresh: bool, is_new: bool) -> Path:
    try:
        path = store.save(job, record, fresh) if is_new else store.path(job)
    finally:  # with a full disk, the screen is the only place for the plan
        if "error" in record:
            say(f"error: {job}: {record['error']}")
        else:
            print(describe(Result.from_dict(record)), flush=True)
    print(f"Run file: {path}" if path else f"The store keeps its finished run: {store.path(job)}")
    return path or store.path(job)


def _solve(job: Job, stop: StopRequest) -> Record:
    progress = Progress(QUIET_SECONDS)
    try:
        algorithm = configure(job.setup.algo)
        result = run(
            job.setup.system, algorithm, job.seed, lambda at: progress(at) or stop.requested
        )
        return result.to_dict() | {"tries": 1}
    except Exception as error:
        return failure(error) | {"tries": 1}


def run_sweep(jobs: list[Job], settings: Settings, command: str) -> int:
    """On Ray actors, unless the store has every run. Returns the exit code."""
    jobs = list({(job.setup.study, job.key): job for job in jobs}.values())
    store = _open(jobs, settings)
    summary, missing = Summary(jobs), []
    for job in jobs:
        if record := None if settings.fresh else _stored(store, job):
            summary.add(job, record, store.path(job))
        else:
            missing.append(job)
    if len(missing) < len(jobs):
        say(
            f"The store has {len(jobs) - len(missing)} of the {len(jobs)} runs; fresh=true "
            "repeats them."
        )
    tracker = _tracker(store, jobs, settings)
    if missing and not settings.ray.address:
        compile_for_others()

    with deferred_signals() as stop:
        try:
            if missing:
                _dispatch(missing, settings, command, store, tracker, summary, stop)
            print(summary.text(), flush=True)
        finally:
            logged = _close(tracker, settings, stop)
    if summary.failures:
        say("\n".join([f"\n{len(summary.failures)} run(s) failed:", *summary.failures]))
    if stop.requested:
        say("Interrupted. Finished runs are kept; the same command does the rest.")
        return INTERRUPTED
    return OK if logged and summary.all_served and not summary.failures else UNSUCCESSFUL


def _dispatch(
    jobs: list[Job],
    settings: Settings,
    command: str,
    store: Store,
    tracker: Tracker,
    summary: Summary,
    stop: StopRequest,
) -> None:
    interval = 0.2 if sys.stderr.isatty() else 5.0
    with (
        tqdm(total=len(jobs), unit="run", mininterval=interval, smoothing=0.05) as bar,
        ray_session(settings.ray.address, settings.ray.actors) as ray,
    ):
        stop.listen()  # Ray has put in a handler of its own
        pool, shown_at = Pool(ray, settings.ray), time.monotonic()

        def should_stop() -> bool:
            nonlocal shown_at
            if time.monotonic() - shown_at > 5 * interval:
                shown_at = time.monotonic()
                bar.set_postfix_str(
                    f"{pool.working} actors" if pool.working else "waiting for actors"
                )
            return stop.requested

        for job, outcome in pool.run(jobs, should_stop):
            record = new_record(job, command, outcome)
            if path := store.save(job, record, settings.fresh):
                tracker.log(path)
            summary.add(job, record, path or store.path(job))
            bar.update()
