"""One command's use of a store: reuse its runs, make the others, and log them all to MLflow."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from tnep.model.errors import InputError
from tnep.operation.evaluator import Evaluator
from tnep.search.registry import configure
from tnep.search.solve import run
from tnep.search.warm_up import compile_for_others, warm_up
from tnep.study.jobs import Job, Settings
from tnep.study.pool import Pool
from tnep.study.ray_session import ray_session
from tnep.study.run_record import Failure, Outcome, RunRecord, read_record
from tnep.study.signals import StopRequest, deferred_signals
from tnep.study.store import Store
from tnep.study.tracking import Tracker
from tnep.study.worker import failure

LOGGING_GRACE_SECONDS = 3.0
ShowProgress = Callable[[int, int], None]  # takes the numbers of finished runs and of busy workers


class SweepListener(Protocol):
    """Is told what happens during a sweep, so that it can inform the user."""

    def note(self, text: str) -> None: ...
    def file_damaged(self, error: InputError, kept_as: Path) -> None: ...
    def runs_reused(self, reused: int, total: int) -> None: ...
    def progress(self, total: int) -> AbstractContextManager[ShowProgress]: ...
    def logging_ended(self, settings: Settings, is_done: bool, error: str | None) -> None: ...


class Sweep:
    def __init__(
        self, settings: Settings, command: str, stop: StopRequest, listener: SweepListener
    ) -> None:
        self.store, self.stop = Store(settings.store), stop
        self.tracker = Tracker(settings.store, settings.tracking_uri, settings.log_later)
        self.logged = True  # false once the store's own MLflow database has failed
        self.wait_until = math.inf  # the end of the wait for MLflow, by `time.perf_counter`
        self._started = time.time()
        self._settings, self._command, self._listener = settings, command, listener
        self._ray_stack = ExitStack()
        self._prepared: set[tuple[str, str]] = set()
        self._notes: set[str] = set()

    @property
    def interrupted(self) -> bool:
        return self.stop.requested

    def prepare(self, jobs: list[Job]) -> None:
        """Make the store ready for these jobs, and pass on the notes on their systems."""
        for setup in dict.fromkeys(job.setup for job in jobs):
            if (setup.study, setup.system.hash) not in self._prepared:
                self._prepared.add((setup.study, setup.system.hash))
                self.store.prepare(setup.study, setup.system)
                self.tracker.watch(self.store.folder(setup.study))
            if (setup.study, setup.code) not in self._prepared:
                self._prepared.add((setup.study, setup.code))
                self.store.record_code_use(setup.study, setup.code, self._started)
            for note in setup.system.notes:
                if note not in self._notes:
                    self._notes.add(note)
                    self._listener.note(note)

    def stored(self, job: Job) -> RunRecord | None:
        """The job's finished run, if the store has one that may be reused."""
        path = self.store.path(job)
        if self._settings.fresh or not path.exists():
            return None
        try:
            return read_record(path)
        except InputError as error:
            self._listener.file_damaged(error, self.store.set_aside(path))
            return None

    def save(self, job: Job, record: RunRecord) -> Path | None:
        """Return the run file, or None if the store keeps an earlier, finished attempt instead."""
        if path := self.store.save(job, record, self._settings.fresh):
            self.tracker.log(path)
        return path

    def solve_here(self, job: Job, progress: Callable[[Evaluator], bool]) -> RunRecord:
        """Make one run in this process, without Ray. The record is not saved."""
        with self.stop.at_once():
            warm_up(announce=True)
        try:
            system, algorithm = job.setup.system, configure(job.setup.algo)
            outcome: Outcome = run(
                system, algorithm, job.seed, lambda state: progress(state) or self.interrupted
            )
        except Exception as error:
            outcome = failure(error)
        if isinstance(outcome, Failure) and outcome.bad_input:
            raise InputError(f"{job}: {outcome.error}")
        return job.record(outcome, self._command)

    def run(self, jobs: list[Job]) -> Iterator[tuple[Job, RunRecord, Path]]:
        """Yield each distinct job with its record and file. Ray starts only if a run is missing."""
        jobs, missing = list({(job.setup.study, job.key): job for job in jobs}.values()), []
        self.prepare(jobs)
        for job in jobs:
            if record := self.stored(job):
                yield job, record, self.store.path(job)
            else:
                missing.append(job)
        if len(missing) < len(jobs):
            self._listener.runs_reused(len(jobs) - len(missing), len(jobs))
        self.tracker.start()
        if missing and not self._settings.ray.address:
            with self.stop.at_once():
                compile_for_others()
        if missing and not self.interrupted:
            yield from self._run_on_ray(missing)

    @cached_property
    def _ray(self) -> Any:
        settings = self._settings.ray
        ray = self._ray_stack.enter_context(ray_session(settings.address, settings.actors))
        self.stop.listen()  # Ray has installed a signal handler of its own
        return ray

    def _run_on_ray(self, jobs: list[Job]) -> Iterator[tuple[Job, RunRecord, Path]]:
        with self._listener.progress(len(jobs)) as show:
            pool, finished = Pool(self._ray, self._settings.ray), 0

            def should_stop() -> bool:
                show(finished, pool.working)
                return self.interrupted

            for job, outcome, tries in pool.run(jobs, should_stop):
                record = job.record(outcome, self._command, tries)
                yield job, record, self.save(job, record) or self.store.path(job)
                show(finished := finished + 1, pool.working)

    def _wait_for_mlflow(self) -> None:
        self.tracker.finish()
        while not self.interrupted and time.perf_counter() < self.wait_until:
            if self.tracker.wait(0.1):
                break
        grace = LOGGING_GRACE_SECONDS if self.interrupted else 0
        is_done = self.tracker.wait(grace) and not self._settings.log_later
        for note in self.tracker.notes:
            self._listener.note(note)
        self.logged = not self.tracker.error or self._settings.tracking_uri is not None
        self._listener.logging_ended(self._settings, is_done, self.tracker.error)


@contextmanager
def sweep_session(settings: Settings, command: str, listener: SweepListener) -> Iterator[Sweep]:
    """A sweep that Ctrl-C only asks to stop. After an error, the next command logs its runs."""
    with deferred_signals() as stop:
        sweep = Sweep(settings, command, stop, listener)
        try:
            with sweep._ray_stack:
                yield sweep
            sweep._wait_for_mlflow()
        finally:
            sweep.tracker.abandon()
