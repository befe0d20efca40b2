"""The store: a folder of run files for each study. MLflow is filled from these files."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from tnep.model.errors import InputError, StudyError
from tnep.model.result import FORMAT_VERSION
from tnep.model.system import System
from tnep.study.credentials import scrub
from tnep.study.run_record import RunRecord, RunStatus, read_record, record_text

if TYPE_CHECKING:  # MLflow's writer reads the store, and needs no search code
    from tnep.study.jobs import Job

DATABASE, ARTIFACTS, ATTEMPTS = "mlflow.db", "mlflow-artifacts", "attempts.txt"
CODE, _PARTS = "code", ("runs", "failed")  # folders in each study


@lru_cache(1024)
def file_name(text: str) -> str:
    """Turn `text` into one safe path component. Different texts give different names."""
    escaped = re.sub(r"[^\w +,=@().-]|^[. ]|[. ]$|^m(?=lflow[.-])", _escape, text)
    if len(escaped.encode()) <= 120:
        return escaped
    return f"{escaped[:25]}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def _escape(match: re.Match[str]) -> str:
    letter = match[0]
    return f"%{ord(letter):02X}" if letter.isascii() else quote(letter, errors="surrogateescape")


def mlflow_address(root: Path, uri: str | None) -> str:
    """Where the runs of the store at `root` are logged, without any credentials."""
    return scrub(uri or str(root / DATABASE))


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root

    def folder(self, study: str) -> Path:
        return self.root / file_name(study)

    def path(self, job: Job) -> Path:
        """The file that holds the job's run once it has finished."""
        return self._paths(job)[RunStatus.FINISHED]

    def _paths(self, job: Job) -> dict[RunStatus, Path]:
        folder = self.folder(job.setup.study)
        name = f"{file_name(job.setup.algo_name)}-seed{job.seed}-{job.key}"
        return {
            RunStatus.FINISHED: folder.joinpath("runs", f"{name}.json"),
            RunStatus.INTERRUPTED: folder.joinpath("runs", f"{name}.interrupted.json"),
            RunStatus.FAILED: folder.joinpath("failed", f"{name}.json"),
        }

    def study_folders(self) -> list[Path]:
        return sorted({path.parent for part in _PARTS for path in self.root.glob(f"*/{part}")})

    @staticmethod
    def record_paths(folder: Path) -> Iterator[Path]:
        for part in _PARTS:
            yield from sorted((folder / part).glob("*.json"))

    def prepare(self, study: str, system: System) -> None:
        """Check that the store can be written before any run starts, and save the system."""
        runs, data = self.folder(study) / "runs", self._system_path(study, system.hash)
        with self.writing(runs):
            runs.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=runs).close()
            kept = self.system(study, system.hash)
            if kept is None or (kept.notes, kept.unused) != (system.notes, system.unused):
                contents = {"format_version": FORMAT_VERSION, "system": system.to_dict()}
                _write(data, json.dumps(contents))

    def record_code_use(self, study: str, code: str, used_at: float) -> None:
        """Run times cannot tell which code is current, as undoing an edit makes no new runs."""
        path = self.folder(study) / CODE / code
        with self.writing(path):
            _write(path, f"{used_at}\n")

    def code_used_at(self, study: str, code: str) -> float:
        """When a command last asked for runs of this code; 0 if that is not known."""
        try:
            return float((self.folder(study) / CODE / file_name(code)).read_text())
        except (OSError, ValueError):
            return 0.0

    def system(self, study: str, digest: str) -> System | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            contents = json.loads(self._system_path(study, digest).read_bytes())
            return System.from_dict(contents["system"])
        return None

    def _system_path(self, study: str, digest: str) -> Path:
        return self.folder(study) / "systems" / f"{file_name(digest)}.json"

    def save(self, job: Job, record: RunRecord, replace: bool) -> Path | None:
        """Replace earlier attempts by `record`. Return None if a finished one stays instead."""
        files = self._paths(job)
        path, finished = files[record.status], files[RunStatus.FINISHED]
        with self.writing(path), _locked(self.root / ".runs.lock"):
            if finished.exists() and not (replace and path == finished):
                return None
            earlier = [file for file in files.values() if file.exists()]
            self._claim(job.setup.study, record, earlier)
            _write(path, record_text(record.to_dict()))
            for file in set(earlier) - {path}:
                file.unlink()
        return path

    def _claim(self, study: str, record: RunRecord, earlier: list[Path]) -> None:
        """Add these attempts to the store's list of its own, which outlasts their files."""
        attempts = [record.attempt]
        for path in earlier:
            with suppress(InputError):
                attempts.append(read_record(path).attempt)
        with (self.folder(study) / ATTEMPTS).open("a") as file:
            file.write("\n" + "\n".join(attempts))  # the last line may have been cut off

    def own_attempts(self, study: str) -> set[str]:
        """The attempts made or replaced in this store. A shared MLflow also has other people's."""
        path = self.folder(study) / ATTEMPTS
        return set(path.read_text(errors="replace").split()) if path.exists() else set()

    def set_aside(self, path: Path) -> Path:
        """Move a run file that cannot be read out of the way, without losing it."""
        target = path.with_suffix(f".{uuid.uuid4().hex[:6]}.damaged")
        with self.writing(path):
            return path.replace(target) if path.exists() else target

    @contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StudyError(
                f"{path}: cannot write ({error.strerror or error}). Finished runs are kept; "
                "free some space or choose another store=, then repeat the command"
            ) from None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    if sys.platform == "win32":
        from filelock import FileLock

        with FileLock(path):
            yield
    else:  # the same lock, which through FileLock would be a third of the time of saving a run
        import fcntl

        with path.open("ab", buffering=0) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield


def _write(path: Path, text: str) -> None:
    """Write the whole file or nothing, even if the process or the machine dies."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
