"""Standard output and standard error, set up so that writing to them cannot end a run."""

import io
import sys
from typing import Any


class _OutlivesItsReader(io.FileIO):
    """After `| head` has gone, the rest is dropped and the command finishes its work."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def harden_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            file = io.BufferedWriter(_OutlivesItsReader(stream.fileno(), "w", closefd=False))
            stream = io.TextIOWrapper(file, stream.encoding, line_buffering=True)
            setattr(sys, name, stream)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names may not fit the encoding
