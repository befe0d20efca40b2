"""Ctrl-C and SIGTERM as a request to stop, honoured where it is safe to."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequest:
    """The first signal only sets `requested`. A second one interrupts at once."""

    def __init__(self) -> None:
        self.requested = False

    def listen(self) -> None:
        _handle([self._on_signal] * len(SIGNALS))

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Let the first signal interrupt the block, for work that can be abandoned safely."""
        _handle([signal.default_int_handler] * len(SIGNALS))
        try:
            yield
        finally:
            self.listen()

    def _on_signal(self, *_: object) -> None:
        if self.requested:
            raise KeyboardInterrupt
        self.requested = True


def _handle(handlers: list[Any]) -> None:
    if threading.current_thread() is threading.main_thread():  # only it receives signals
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
