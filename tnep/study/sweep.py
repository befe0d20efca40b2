"""One command's use of a store: reuse what it has, run the rest on Ray, and log everything."""

import math
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from tqdm import tqdm

from tnep.model.defaults import DEFAULT_STORE
from tnep.model.errors import InputError
from tnep.search.warm_up import compile_for_others
from tnep.study.credentials import scrub
from tnep.study.jobs import Job, Settings
from tnep.study.pool import Pool
from tnep.study.ray_session import ray_session
from tnep.study.signals import StopRequest, deferred_signals
from tnep.study.store import DATABASE, Record, Store, new_record, read_record
from tnep.study.tracking import Tracker

LOGGING_GRACE_SECONDS = 3.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Sweep:
    def __init__(
        self, settings: Settings, command: str, stop: StopRequest, stack: ExitStack
    ) -> None:
        self.store, self.stop = Store(settings.store), stop
        self.tracker = Tracker(settings.store, settings.tracking_uri, settings.log_later)
        self.logged = True  # false once the store's own database has failed
        self.wait_until = math.inf  # for MLflow, by `time.perf_counter`
        self._started = time.time()
        self._settings, self._command, self._stack = settings, command, stack
        self._prepared: set[tuple[str, str]] = set()
        self._notes: set[str] = set()

    @property
    def interrupted(self) -> bool:
        return self.stop.requested

    def prepare(self, jobs: list[Job]) -> None:
        for setup in dict.fromkeys(job.setup for job in jobs):
            if (setup.study, setup.system.hash) not in self._prepared:
                self._prepared.add((setup.study, setup.system.hash))
                self.store.prepare(setup.study, setup.system)
                self.tracker.watch(self.store.folder(setup.study))
            if (setup.study, setup.code) not in self._prepared:
                self._prepared.add((setup.study, setup.code))
                self.store.note_code(setup.study, setup.code, self._started)
            for note in setup.system.notes:
                if note not in self._notes:
                    self._notes.add(note)
                    say(f"Note: {note}")

    def stored(self, job: Job) -> Record | None:
        path = self.store.path(job)
        if self._settings.fresh or not path.exists():
            return None
        try:
            return read_record(path)
        except InputError as error:
            say(f"{error}; kept as {self.store.set_aside(path).name}, and the run is repeated")
            return None

    def save(self, job: Job, record: Record) -> Path | None:
        """None if the store keeps an earlier, finished attempt instead."""
        if path := self.store.save(job, record, self._settings.fresh):
            self.tracker.log(path)
        return path

    def run(self, jobs: list[Job]) -> Iterator[tuple[Job, Record, Path]]:
        """Each distinct job with its record and file. Ray starts only if the store lacks one."""
        jobs, missing = list({(job.setup.study, job.key): job for job in jobs}.values()), []
        self.prepare(jobs)
        for job in jobs:
            if record := self.stored(job):
                yield job, record, self.store.path(job)
            else:
                missing.append(job)
        if len(missing) < len(jobs):
            reused = len(jobs) - len(missing)
            say(f"The store has {reused} of the {len(jobs)} runs; fresh=true repeats them.")
        self.tracker.start()
        if missing and not self._settings.ray.address:
            with self.stop.at_once():
                compile_for_others()
        if missing and not self.interrupted:
            yield from self._dispatch(missing)

    @cached_property
    def _ray(self) -> Any:
        settings = self._settings.ray
        ray = self._stack.enter_context(ray_session(settings.address, settings.actors))
        self.stop.listen()  # Ray has put in a handler of its own
        return ray

    def _dispatch(self, jobs: list[Job]) -> Iterator[tuple[Job, Record, Path]]:
        interval = 0.2 if sys.stderr.isatty() else 5.0
        with tqdm(total=len(jobs), unit="run", mininterval=interval, smoothing=0.05) as bar:
            pool, shown_at = Pool(self._ray, self._settings.ray), time.monotonic()

            def should_stop() -> bool:
                nonlocal shown_at
                if time.monotonic() - shown_at > 5 * interval:
                    shown_at = time.monotonic()
                    bar.set_postfix_str(
                        f"{pool.working} actors" if pool.working else "waiting for actors"
                    )
                return self.interrupted

            for job, outcome in pool.run(jobs, should_stop):
                record = new_record(job, self._command, outcome)
                yield job, record, self.save(job, record) or self.store.path(job)
                bar.update()

    def wait_for_mlflow(self) -> None:
        tracker, uri, store = self.tracker, self._settings.tracking_uri, self._settings.store
        tracker.finish()
        while not self.interrupted and time.perf_counter() < self.wait_until:
            if tracker.wait(0.1):
                break
        grace = LOGGING_GRACE_SECONDS if self.interrupted else 0
        done = tracker.wait(grace) and not self._settings.log_later
        for note in tracker.notes:
            say(f"Note: {note}")
        if not done:
            say("MLflow is behind; the next command on this store logs the rest.")
        elif tracker.error:
            say(
                f"MLflow at {scrub(uri or str(store / DATABASE))} failed: {tracker.error}. The "
                "run files are saved, and the next command logs what is missing."
            )
            self.logged = uri is not None
        elif uri:
            print(f"\nLogged to {scrub(uri)}")
        else:
            option = "" if store == DEFAULT_STORE else f" --store {shlex.quote(str(store))}"
            print(f"\nCompare runs in the browser: tnep ui{option}")


@contextmanager
def open_sweep(settings: Settings, command: str) -> Iterator[Sweep]:
    """Ctrl-C only asks it to stop. After an error, the next command logs what is missing."""
    with deferred_signals() as stop, ExitStack() as ray:
        sweep = Sweep(settings, command, stop, ray)
        try:
            yield sweep
            ray.close()
            sweep.wait_for_mlflow()
        finally:
            sweep.tracker.abandon()
