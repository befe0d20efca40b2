"""Logging to MLflow from a process of its own, so that runs never wait for MLflow."""

import contextlib
import hashlib
import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tnep.model.machine import start_helper, usable_cores
from tnep.study.credentials import scrub

_waiting: list[subprocess.Popen[bytes]] = []


def _start_writer() -> subprocess.Popen[bytes]:
    return start_helper("-m", "tnep.study.mlflow_writer", stream=subprocess.PIPE)


@contextlib.contextmanager
def head_start() -> Iterator[None]:
    """Start the logging process early, if a core is free, as importing MLflow takes seconds."""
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
    """The name of the file that marks a study whose runs may be missing from this MLflow."""
    return ".behind-" + hashlib.sha256(scrub(uri or "").encode()).hexdigest()[:8]


class Tracker:
    """Logs what the folders that it watches hold, and then each run file that it is given.

    With `later` it only marks them, for the next command.
    """

    def __init__(self, root: Path, uri: str | None, later: bool = False) -> None:
        self.error: str | None = None
        self.notes: list[str] = []
        self._root, self._uri, self._later = root, uri, later
        self._folders: list[Path] = []
        self._process: subprocess.Popen[bytes] | None = None
        while later and _waiting:
            _stop(_waiting.pop())

    def watch(self, folder: Path) -> None:
        """Add a study's folder. If logging has already started, only its new runs are logged."""
        self._folders.append(folder)
        (folder / behind_mark(self._uri)).touch()

    def start(self) -> None:
        if self._process is None and not self._later:
            self._process = _waiting.pop() if _waiting else _start_writer()
            # Through a pipe, as a URI may hold a password.
            folders = [str(folder.absolute()) for folder in self._folders]
            self._send({"root": str(self._root.absolute()), "uri": self._uri, "folders": folders})

    def _send(self, order: object) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):  # `wait` reports a writer that has died
                self._process.stdin.write(json.dumps(order).encode() + b"\n")

    def log(self, path: Path) -> None:
        self._send(str(path.absolute()))

    def finish(self) -> None:
        for folder in self._folders if self._later else ():
            (folder / behind_mark(self._uri)).touch()  # another command may have caught up since
        self.start()
        self._send(None)

    def wait(self, seconds: float) -> bool:
        """Whether all is done, after waiting at most `seconds`."""
        if (process := self._process) and process.stdout:
            try:
                code = process.wait(seconds)
            except subprocess.TimeoutExpired:
                return False
            died = f"the logging process ended with exit code {code}", list[str]()
            self.error, self.notes = died if code else json.loads(process.stdout.read())
            self.abandon()
        return True

    def abandon(self) -> None:
        """Stop logging. A run that is half logged is completed by the next command."""
        if self._process:
            _stop(self._process)
            self._process = None
