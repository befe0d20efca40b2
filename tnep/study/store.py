"""Run files. They are the record of a study; MLflow is filled from them."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from tnep.model.errors import InputError, StudyError
from tnep.model.result import FORMAT_VERSION, Result
from tnep.model.system import System

if TYPE_CHECKING:  # MLflow's writer reads the store, and needs no search code
    from tnep.study.jobs import Job

Record = dict[str, Any]
FINISHED, INTERRUPTED, FAILED = "finished", "interrupted", "failed"
DATABASE, ARTIFACTS, ATTEMPTS = "mlflow.db", "mlflow-artifacts", "attempts.txt"
CODE = "code"
_to_json = json.JSONEncoder(allow_nan=False).encode
_NEEDED = ("study", "key", "attempt", "status", "finished_at", "code", "command")


@lru_cache(1024)
def file_name(text: str) -> str:
    """`text` as one harmless path component, different for different texts."""
    escaped = re.sub(
        r"[^\w +,=@().-]|^[. ]|[. ]$|^m(?=lflow[.-])", lambda match: _escape(match[0]), text
    )
    if len(escaped.encode()) <= 120:
        return escaped
    return f"{escaped[:25]}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def _escape(letter: str) -> str:
    return f"%{ord(letter):02X}" if letter.isascii() else quote(letter, errors="surrogateescape")


def new_record(job: Job, command: str, outcome: Record) -> Record:
    """`outcome` is a result's dict, or holds an `error`."""
    setup, system = job.setup, job.setup.system
    status = FAILED if "error" in outcome else INTERRUPTED if outcome["interrupted"] else FINISHED
    return {
        "format_version": FORMAT_VERSION,
        "system": system.name,
        "system_hash": system.hash,
        "algo": setup.algo["name"],
        "seed": job.seed,
        "params": setup.params,
        "cost_unit": system.cost_unit,
        **outcome,
        "system_options": system.options,
        "study": setup.study,
        "status": status,
        "key": job.key,
        "attempt": uuid.uuid4().hex,
        "code": setup.code,
        "command": command,
        "finished_at": time.time(),
    }


def record_text(record: Record) -> str:
    """JSON with a field on each line. `indent` would take Python's slow encoder."""
    lines = (f' "{name}": {_to_json(value)}' for name, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_record(text: str | bytes, source: object) -> Record:
    try:
        record = json.loads(text)
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"format {record['format_version']} needs a newer tnep")
        if missing := [name for name in _NEEDED if name not in record]:
            raise KeyError(missing[0])
        if record["status"] != FAILED:
            Result.from_dict(record)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (ValueError, KeyError, TypeError) as error:
        cause = f"no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{source}: the run file is cut off or damaged ({cause})") from None
    return dict(record)


def read_record(path: Path) -> Record:
    try:
        return parse_record(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root

    def folder(self, study: str) -> Path:
        return self.root / file_name(study)

    def path(self, job: Job, status: str = FINISHED) -> Path:
        return self._paths(job)[status]

    def _paths(self, job: Job) -> dict[str, Path]:
        folder = self.folder(job.setup.study)
        name = f"{file_name(job.setup.algo['name'])}-seed{job.seed}-{job.key}"
        return {
            FINISHED: folder.joinpath("runs", f"{name}.json"),
            INTERRUPTED: folder.joinpath("runs", f"{name}.interrupted.json"),
            FAILED: folder.joinpath("failed", f"{name}.json"),
        }

    def study_folders(self) -> list[Path]:
        return sorted(
            {path.parent for part in ("runs", "failed") for path in self.root.glob(f"*/{part}")}
        )

    @staticmethod
    def record_paths(folder: Path) -> Iterator[Path]:
        for part in ("runs", "failed"):
            yield from sorted((folder / part).glob("*.json"))

    def prepare(self, study: str, system: System) -> None:
        """Find out before any run whether the store can be written, and keep the system's data."""
        runs, data = self.folder(study) / "runs", self._system_path(study, system.hash)
        with self.writing(runs):
            runs.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=runs).close()
            kept = self.system(study, system.hash)
            if kept is None or (kept.notes, kept.unused) != (system.notes, system.unused):
                _write(
                    data, json.dumps({"format_version": FORMAT_VERSION, "system": system.to_dict()})
                )

    def note_code(self, study: str, code: str, used_at: float) -> None:
        """An edit that is undone makes no new runs, so their times cannot tell the newest code."""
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
        try:
            return System.from_dict(
                json.loads(self._system_path(study, digest).read_bytes())["system"]
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _system_path(self, study: str, digest: str) -> Path:
        return self.folder(study) / "systems" / f"{file_name(digest)}.json"

    def save(self, job: Job, record: Record, replace: bool) -> Path | None:
        """Write `record` in place of earlier attempts. None if a finished one stays instead."""
        files = self._paths(job)
        path, finished = files[record["status"]], files[FINISHED]
        with self.writing(path), _locked(self.root / ".runs.lock"):
            if finished.exists() and not (replace and path == finished):
                return None
            earlier = [file for file in files.values() if file.exists()]
            self._claim(job.setup.study, record, earlier)
            _write(path, record_text(record))
            for file in set(earlier) - {path}:
                file.unlink()
        return path

    def _claim(self, study: str, record: Record, earlier: list[Path]) -> None:
        """List these attempts as the store's own, to outlast their files."""
        attempts = [record["attempt"]]
        for path in earlier:
            with suppress(InputError):
                attempts.append(read_record(path)["attempt"])
        with (self.folder(study) / ATTEMPTS).open("a") as file:
            print(
                "", *attempts, sep="\n", end="", file=file
            )  # on a new line, even after a torn one

    def own_attempts(self, study: str) -> set[str]:
        """Those made or replaced here. Others on a shared MLflow server are other people's."""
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
                "make room or choose another store=, then repeat the command"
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
    """All or nothing, even if the process or the machine dies."""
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
