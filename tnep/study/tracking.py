"""Logging to MLflow from a process of its own, so that runs wait for neither it nor its import."""

import contextlib
import hashlib
import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tnep.model.machine import start_helper, usable_cores
from tnep.study.credentials import scrub

_waiting: list[subprocess.Popen[bytes]] = []


def _start_writer() -> subprocess.Popen[bytes]:
    return start_helper("-m", "tnep.study.mlflow_writer", stream=subprocess.PIPE)


@contextlib.contextmanager
def head_start() -> Iterator[None]:
    """Have MLflow imported meanwhile, if a core is free for it."""
    if usable_cores() > 1:
        _waiting.append(_start_writer())
    try:
        yield
    finally:
        while _waiting:
            _stop(_waiting.pop())


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.communicate()


def behind_mark(uri: str | None) -> str:
    """The name of a file in each study that has runs which this MLflow may lack."""
    return ".behind-" + hashlib.sha256(scrub(uri or "").encode()).hexdigest()[:8]


class Tracker:
    """Logs what these study folders hold, and then each run file that it is given."""

    def __init__(self, root: Path, uri: str | None, folders: set[Path]) -> None:
        self.error: str | None = None
        self.notes: list[str] = []
        for folder in folders:
            (folder / behind_mark(uri)).touch()
        self._process = _waiting.pop() if _waiting else _start_writer()
        # Through a pipe, as a URI may hold a password.
        names = [str(folder.absolute()) for folder in folders]
        self._send({"root": str(root.absolute()), "uri": uri, "folders": names})

    def _send(self, order: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # `wait` reports a writer that has died
            self._process.stdin.write(json.dumps(order).encode() + b"\n")

    def log(self, path: Path) -> None:
        self._send(str(path.absolute()))

    def finish(self) -> None:
        self._send(None)

    def wait(self, seconds: float) -> bool:
        """Whether all is done, after waiting at most `seconds`."""
        if self._process.stdout and not self._process.stdout.closed:
            try:
                code = self._process.wait(seconds)
            except subprocess.TimeoutExpired:
                return False
            died: dict[str, Any] = {
                "error": f"the logging process ended with code {code}",
                "notes": [],
            }
            outcome = died if code else json.loads(self._process.stdout.read())
            self.error, self.notes = outcome["error"], outcome["notes"]
            self._process.communicate()
        return True

    def abandon(self) -> None:
        """Safe at any moment: a run that is half logged is completed by the next command."""
        if self._process.poll() is None:
            _stop(self._process)
