"""A pool of long-lived Ray actors that follows the cluster's size and replaces any that die."""

import contextlib
import queue
import re
import textwrap
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from tnep.model.errors import InputError, StudyError
from tnep.model.system import System
from tnep.study.code_version import code_digest
from tnep.study.jobs import Job, RaySettings
from tnep.study.run_record import Failure, Outcome
from tnep.version import __version__

POLL_SECONDS = 0.2
RESIZE_SECONDS = 1.0
SPARE_ACTORS = 1  # kept to the end, so that a run that must be repeated needs no new one
MAX_FAILED_STARTS = 5
MAX_PENDING = 1000  # actors that wait for a core, unless ray.actors is set
MAX_STARTS_AT_ONCE = 100  # so that finished runs do not wait for them
Finished = tuple[Job, Outcome, int]  # with the number of tries


def _actor_class() -> type:
    # Defined in a function so that Ray sends its code along: it must answer even on a node that
    # has another tnep, or none.
    class TnepActor:
        def start(self, expected: str) -> str | None:
            """Get ready to run jobs, or return the reason why this node cannot."""
            import socket

            try:
                from tnep.study.code_version import code_digest

                found = f"{import_module('tnep').__version__} (code {code_digest('tnep')})"
            except ImportError as error:
                found = f"missing or incomplete ({error})"
            if found != expected:
                return f"the worker on {socket.gethostname()} has tnep {found}"
            from tnep.study.worker import Worker

            self.worker = Worker()
            return None

        def run(self, *job: Any) -> Any:
            return self.worker.run(*job)

    return TnepActor


def _crash(error: BaseException) -> Failure:
    """Shorten Ray's error to one line, without ids and advice. The run file keeps all of it."""
    text = str(error).strip()
    if hasattr(error, "cause") and isinstance(error.cause, Exception):  # raised inside the actor
        reason = f"{type(error.cause).__name__}: {error.cause}"
    else:
        lines = [line for line in text.splitlines() if not line.startswith("\t")]
        out_of_memory = type(error).__name__ == "OutOfMemoryError"
        reason = "out of memory: " + " ".join(lines) if out_of_memory else " ".join(lines[-1:])
    reason = textwrap.shorten(re.sub(r"\b[0-9a-f]{24,}\b", "", reason), 330, placeholder=" ...")
    return Failure(f"the worker's process or node died; Ray says: {reason}", text)


@dataclass(eq=False)
class _Actor:
    handle: Any
    job: Job | None = None  # None while it starts
    system: System | None = None


class Pool:
    """Answers arrive in a queue, so a run costs the driver the same with any number of actors."""

    def __init__(self, ray: Any, settings: RaySettings) -> None:
        self._ray, self._settings = ray, settings
        self._class = ray.remote(num_cpus=1)(_actor_class())
        self._version = f"{__version__} (code {code_digest('tnep')})"
        self._starting: list[_Actor] = []
        self._idle: list[_Actor] = []
        self._working: set[_Actor] = set()
        self._answers: queue.SimpleQueue[tuple[_Actor, Future[Any]]] = queue.SimpleQueue()
        self._waiting: deque[Job] = deque()
        self._tries: Counter[Job] = Counter()
        self._failed_starts = self._cores = 0

    @property
    def working(self) -> int:
        return len(self._working)

    def run(self, jobs: list[Job], should_stop: Callable[[], bool]) -> Iterator[Finished]:
        """Yield each job as it finishes, with its result or its last error."""
        self._waiting.extend(jobs)
        resized_at = -RESIZE_SECONDS
        try:
            while (self._waiting or self._working) and not should_stop():
                if time.monotonic() - resized_at > RESIZE_SECONDS:
                    self._resize()
                    resized_at = time.monotonic()
                with contextlib.suppress(queue.Empty):
                    yield from self._collect(*self._answers.get(timeout=POLL_SECONDS))
            # What has finished by now is kept, even on a stop.
            self._waiting.clear()
            for _ in range(self._answers.qsize()):
                finished = self._collect(*self._answers.get())
                yield from (run for run in finished if not isinstance(run[1], Failure))
        finally:
            for actor in (*self._starting, *self._idle, *self._working):
                self._ray.kill(actor.handle)

    def _resize(self) -> None:
        """Start as many actors as the jobs can use. An autoscaler sees those that find no core.

        Unlike `request_resources`, that demand ends with the command and overrides nobody else's.
        """
        self._cores = int(self._ray.cluster_resources().get("CPU", 0))
        limit = self._settings.actors or self._cores + MAX_PENDING * bool(self._settings.address)
        wanted = min(limit - self.working, len(self._waiting))
        while len(self._starting) > max(0, wanted):
            self._ray.kill(self._starting.pop().handle)
        for _ in range(min(wanted - len(self._starting), MAX_STARTS_AT_ONCE)):
            actor = _Actor(self._class.remote())
            self._starting.append(actor)
            self._expect(actor, actor.handle.start.remote(self._version))

    def _expect(self, actor: _Actor, reference: Any) -> None:
        reference.future().add_done_callback(lambda answer: self._answers.put((actor, answer)))

    def _collect(self, actor: _Actor, answer: Future[Any]) -> Iterator[Finished]:
        job, error = actor.job, answer.exception()
        if job is None and actor not in self._starting:
            return  # no longer wanted
        (self._working if job else self._starting).remove(actor)
        outcome = _crash(error) if error else answer.result()
        retry = False
        if job is None:
            self._check_start(outcome, died=bool(error))
        else:
            self._tries[job] += 1
            may_pass = isinstance(outcome, Failure) and not outcome.bad_input
            retry = may_pass and self._tries[job] < self._settings.tries
            self._waiting += [job] if retry else []
        if error:
            self._ray.kill(actor.handle)
        else:
            self._idle.append(actor)
        while self._idle and self._waiting:
            self._feed(self._idle.pop())
        while len(self._idle) > SPARE_ACTORS:
            self._ray.kill(self._idle.pop(0).handle)
        if job is not None and not retry:
            yield job, outcome, self._tries.pop(job)

    def _check_start(self, outcome: Any, died: bool) -> None:
        self._failed_starts = self._failed_starts + 1 if died else 0
        if self._failed_starts >= MAX_FAILED_STARTS + self._cores:
            raise StudyError(f"Ray's workers do not start: {outcome.error}")
        if outcome is not None and not died:
            raise InputError(f"{outcome}, but this is {self._version}; install the same version")

    def _feed(self, actor: _Actor) -> None:
        job = actor.job = self._waiting.popleft()
        setup = job.setup
        system = None if setup.system is actor.system else setup.system.to_dict()
        actor.system = setup.system
        self._working.add(actor)
        self._expect(actor, actor.handle.run.remote(system, setup.algo, setup.code, job.seed))
