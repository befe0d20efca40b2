"""Ctrl-C and SIGTERM as a request to stop, honoured where it is safe to."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequest:
    """The first signal is noted. A second one interrupts at once."""

    def __init__(self) -> None:
        self.requested = False

    def listen(self) -> None:
        _handle([self._note] * len(SIGNALS))

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that nothing is lost by interrupting."""
        _handle([signal.default_int_handler] * len(SIGNALS))
        try:
            yield
        finally:
            self.listen()

    def _note(self, *_: Any) -> None:
        if self.requested:
            raise KeyboardInterrupt
        self.requested = True


def _handle(handlers: list[Any]) -> None:
    if threading.current_thread() is threading.main_thread():  # no other may, or gets signals
        for number, handler in zip(SIGNALS, handlers, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def deferred_signals() -> Iterator[StopRequest]:
    handlers = [signal.getsignal(number) for number in SIGNALS]
    request = StopRequest()
    request.listen()
    try:
        yield request
    finally:
        _handle(handlers)
