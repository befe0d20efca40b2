"""The process that logs run files to MLflow, each exactly once. `Tracker` starts and feeds it."""

import contextlib
import gc
import hashlib
import json
import os
import queue
import sys
import threading
import time
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tnep.model.errors import InputError
from tnep.study import mlflow_client
from tnep.study.experiment import Experiment, Logged
from tnep.study.mlflow_run import write_run
from tnep.study.store import Record, Store, read_record
from tnep.study.tracking import behind_mark

RETRY_SECONDS = 20.0


class Writer:
    """A study is marked as behind until all its runs are logged; any later command catches up."""

    def __init__(self, root: str, uri: str | None, folders: list[str]) -> None:
        self.store, self.uri = Store(Path(root)), uri
        self.error: str | None = None
        self.notes: list[str] = []
        self._mark = behind_mark(uri)
        self._folders = set(map(Path, folders))
        self._client: Any = None
        self._experiments: dict[str, Experiment] = {}
        self._token, self._alone = uuid.uuid4().hex, True

    def work(self, paths: Iterable[Path]) -> None:
        self._attempt(None)
        failed_at = time.monotonic()
        for path in paths:
            if self.error is None or time.monotonic() - failed_at > RETRY_SECONDS:
                self._attempt(None if self.error else path)
                failed_at = time.monotonic()
        if self.error:
            self._attempt(None)
        if not self.error:
            for folder in self._folders:
                (folder / self._mark).unlink(missing_ok=True)

    def _attempt(self, path: Path | None) -> None:
        """Log one file, or catch up on all."""
        try:
            if path:
                self._log_file(path)
            else:
                self._catch_up()
            self.error = None
        except Exception as error:  # network, database and disk errors alike
            self.error = mlflow_client.brief(error)

    def _catch_up(self) -> None:
        self._folders |= {mark.parent for mark in self.store.root.glob(f"*/{self._mark}")}
        self._client = self._client or mlflow_client.connect(self.store.root, self.uri)
        with mlflow_client.lock(self.store.root):
            if not self.uri:
                mlflow_client.follow_move(self.store.root)
            self._experiments = {}
            self._last_writer().write_text(self._token)
        for folder in sorted(self._folders):
            for path in self.store.record_paths(folder):
                self._log_file(path)

    def _last_writer(self) -> Path:
        return self.store.root / ".mlflow.writer"

    def _log_file(self, path: Path) -> None:
        with mlflow_client.lock(self.store.root):
            try:
                record = read_record(path)
            except InputError:
                return  # replaced since, or damaged, which the run or report that needs it says
            if self._last_writer().read_text() != self._token:
                self._alone = False
                self._last_writer().write_text(self._token)
            self._log_record(record)

    def _log_record(self, record: Record) -> None:
        study, key, attempt = record["study"], record["key"], record["attempt"]
        if study not in self._experiments:
            self._experiments[study] = Experiment(self._client, study, self._location(study))
        experiment = self._experiments[study]
        known = experiment.runs[key]
        if not self._alone and not any(run.complete and run.attempt == attempt for run in known):
            known = experiment.look_up(key)
        same = [run for run in known if run.attempt == attempt]
        kept = max(same, key=lambda run: (run.complete, not run.deleted), default=None)
        if others := [run for run in known if run is not kept and not run.deleted]:
            own = self.store.own_attempts(study) | {attempt}
            for run in others:
                if run.attempt in own:
                    self._client.delete_run(run.run_id)  # an earlier attempt; it can be restored
        if kept is None or not (kept.complete or kept.deleted):
            run_id = write_run(
                self._client, experiment.active_id(self.notes), record, kept and kept.run_id
            )
            kept = Logged(attempt, run_id, complete=True, deleted=False)
        experiment.runs[key] = [kept]

    def _location(self, study: str) -> str | None:
        """Where a new experiment keeps its artifacts, unless a server decides."""
        if self.uri and self.uri.startswith(("http", "databricks")):
            return None
        folder = hashlib.sha256(study.encode()).hexdigest()[:12]
        return f"{mlflow_client.artifact_root(self.store.root)}/{folder}"


def main() -> None:
    """Reads JSON lines: the `Writer`'s arguments, then run files, then null. Prints the outcome."""
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            orders.put(json.loads(line))
        os._exit(1)  # the command is gone, and the next one does the rest

    threading.Thread(target=listen, daemon=True).start()
    answer, sys.stdout = sys.stdout, sys.stderr
    # Collecting while MLflow loads, and pandas, which it loads only if it can, take a third longer.
    gc.disable()
    sys.modules["pandas"] = None  # type: ignore[assignment]
    with contextlib.suppress(Exception):  # connecting says what is wrong
        mlflow_client.import_mlflow()
    del sys.modules["pandas"]
    gc.freeze()
    gc.enable()
    writer = Writer(**orders.get())
    writer.work(map(Path, iter(orders.get, None)))
    print(json.dumps({"error": writer.error, "notes": writer.notes}), file=answer, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
