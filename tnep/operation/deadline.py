"""A time limit that several steps share."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from tnep.model.system import System
from tnep.operation.evaluator import Evaluator, Halted


class _Alarm(BaseException):
    """Not an `Exception`, which the interrupted library might catch."""


class Deadline:
    """A deadline passes after `seconds`, or as soon as `should_stop` says so."""

    def __init__(self, seconds: float = math.inf, should_stop: Callable[[], bool] = bool) -> None:
        self.end, self._should_stop = time.perf_counter() + seconds, should_stop

    @property
    def left(self) -> float:
        return 0.0 if self._should_stop() else max(0.0, self.end - time.perf_counter())

    def share(self, share: float) -> Self:
        """Return the deadline of a step that may take this share of the time left."""
        return type(self)(share * self.left, self._should_stop)

    def check(self) -> None:
        if not self.left:
            raise Halted

    def evaluator(self, system: System) -> Evaluator:
        """Return an evaluator that halts at the deadline. Raise `Halted` if that has passed."""
        self.check()
        return Evaluator(system, max_seconds=self.left, should_stop=lambda _: self._should_stop())

    @contextmanager
    def alarm(self) -> Iterator[None]:
        """Raise `Halted` out of code that never looks at the clock, where signals allow that."""
        self.check()
        is_main = threading.current_thread() is threading.main_thread()
        if self.end == math.inf or not is_main or not hasattr(signal, "setitimer"):
            yield
            return

        def ring(*_: object) -> None:
            raise _Alarm

        earlier = signal.signal(signal.SIGALRM, ring)
        try:
            try:
                signal.setitimer(signal.ITIMER_REAL, min(max(self.left, 1e-6), 1e8))
                yield
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
        except _Alarm:
            raise Halted from None
        finally:
            signal.signal(signal.SIGALRM, earlier)
