"""A pool of long-lived Ray actors that follows the cluster's size and replaces the dead."""

import re
import textwrap
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from tnep import __version__
from tnep.model.errors import InputError, StudyError
from tnep.model.system import System
from tnep.study.jobs import Job, RaySettings, code_digest

POLL_SECONDS = 0.2
RESIZE_SECONDS = 1.0
MAX_FAILED_STARTS = 5


def _actor_class() -> type:
    # Defined in a function so that Ray sends its code along: it must answer even on a node that
    # has another tnep, or none.
    class TnepActor:
        def start(self, expected: str) -> str | None:
            """Get ready, or say why this node cannot serve."""
            import socket

            try:
                import tnep
                from tnep.study.jobs import code_digest

                found = f"{tnep.__version__} (code {code_digest('tnep')})"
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


def _death(error: Exception) -> dict[str, str]:
    """Ray's reason in a line, less its ids and advice. The run's file keeps all of it."""
    text = str(error).strip()
    if hasattr(error, "cause") and isinstance(error.cause, Exception):  # raised inside the actor
        reason = f"{type(error.cause).__name__}: {error.cause}"
    else:
        lines = [line for line in text.splitlines() if not line.startswith("\t")]
        out_of_memory = type(error).__name__ == "OutOfMemoryError"
        reason = "out of memory: " + " ".join(lines) if out_of_memory else " ".join(lines[-1:])
    reason = textwrap.shorten(re.sub(r"\b[0-9a-f]{24,}\b", "", reason), 330, placeholder=" ...")
    return {"error": f"the actor's process or node died; Ray says: {reason}", "traceback": text}


@dataclass
class _Actor:
    handle: Any
    job: Job | None = None  # None while it starts
    system: System | None = None


class Pool:
    def __init__(self, ray: Any, settings: RaySettings) -> None:
        self._ray, self._settings = ray, settings
        self._class = ray.remote(num_cpus=1)(_actor_class())
        self._version = f"{__version__} (code {code_digest('tnep')})"
        self._busy: dict[Any, _Actor] = {}
        self._waiting: deque[Job] = deque()
        self._tries: Counter[Job] = Counter()
        self._failed_starts = 0

    @property
    def working(self) -> int:
        return sum(actor.job is not None for actor in self._busy.values())

    def run(
        self, jobs: list[Job], should_stop: Callable[[], bool]
    ) -> Iterator[tuple[Job, dict[str, Any]]]:
        """Each job with its result or its last error, as they finish."""
        self._waiting.extend(jobs)
        resized_at = -RESIZE_SECONDS
        while (self._waiting or self.working) and not should_stop():
            if not self._busy or time.monotonic() - resized_at > RESIZE_SECONDS:
                self._grow()
                resized_at = time.monotonic()
            if not self._busy:
                time.sleep(POLL_SECONDS)
            for reference in self._ray.wait(list(self._busy), timeout=POLL_SECONDS)[0]:
                yield from self._collect(reference)
        # What has finished by now is kept, even on a stop.
        self._waiting.clear()
        for reference in self._ray.wait(
            list(self._busy), num_returns=len(self._busy) or 1, timeout=0
        )[0]:
            yield from (
                (job, outcome)
                for job, outcome in self._collect(reference)
                if "error" not in outcome
            )

    def _grow(self) -> None:
        cores = int(self._ray.cluster_resources().get("CPU", 0))
        # One more than fits stays pending, which is what makes an autoscaler add nodes.
        most = self._settings.actors or cores + bool(self._settings.address)
        for _ in range(min(most, len(self._waiting) + self.working) - len(self._busy)):
            actor = _Actor(self._class.remote())
            self._busy[actor.handle.start.remote(self._version)] = actor

    def _collect(self, reference: Any) -> Iterator[tuple[Job, dict[str, Any]]]:
        actor = self._busy.pop(reference)
        job, alive = actor.job, True
        try:
            outcome = self._ray.get(reference)
        except self._ray.exceptions.RayError as error:
            self._ray.kill(actor.handle)
            outcome, alive = _death(error), False
            self._failed_starts += job is None
            if self._failed_starts >= MAX_FAILED_STARTS + len(self._busy):
                raise StudyError(f"Ray's actors do not start: {outcome['error']}") from None
        if job is None and alive:
            if outcome is not None:
                raise InputError(
                    f"{outcome}, but this is {self._version}; install the same version"
                )
            self._failed_starts = 0

        retry = False
        if job is not None and "error" in outcome:
            self._tries[job] += 1
            retry = self._tries[job] < self._settings.tries and not outcome.get("bad_input")
            if retry:
                self._waiting.append(job)
        if alive:
            self._feed(actor)
        if job is not None and not retry:
            yield job, outcome | {"tries": self._tries.pop(job, 0) + ("error" not in outcome)}

    def _feed(self, actor: _Actor) -> None:
        if not self._waiting:
            self._ray.kill(actor.handle)
            return
        job = actor.job = self._waiting.popleft()
        setup = job.setup
        system = None if setup.system is actor.system else setup.system.to_dict()
        actor.system = setup.system
        self._busy[actor.handle.run.remote(system, setup.algo, setup.code, job.seed)] = actor
