"""Ctrl-C and SIGTERM as a request to stop, honoured where it is safe to."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequest:
    """The first signal is noted. A second one interrupts at once."""

    def __init__(self) -> None:
        self.requested = False

    def listen(self) -> None:
        for number in SIGNALS:
            signal.signal(number, self._note)

    def _note(self, *_: Any) -> None:
        if self.requested:
            raise KeyboardInterrupt
        self.requested = True


@contextmanager
def deferred_signals() -> Iterator[StopRequest]:
    handlers = [signal.getsignal(number) for number in SIGNALS]
    request = StopRequest()
    request.listen()
    try:
        yield request
    finally:
        for number, handler in zip(SIGNALS, handlers, strict=True):
            signal.signal(number, handler)
