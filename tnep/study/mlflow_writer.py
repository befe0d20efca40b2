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
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from tnep.model.errors import InputError
from tnep.study import mlflow_client, mlflow_database
from tnep.study.mlflow_client import LoggedRun
from tnep.study.mlflow_experiment import Experiment, run_lister
from tnep.study.mlflow_run import MlflowRun
from tnep.study.run_record import RunRecord, read_record
from tnep.study.store import Store
from tnep.study.tracking import behind_mark

RETRY_SECONDS = 20.0
BATCH = 500
GATHER_SECONDS = 0.5  # a transaction for many runs costs little more than one for one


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

    def work(self, batches: Iterable[list[Path]]) -> None:
        self._attempt(None)
        failed_at = time.monotonic()
        for paths in batches:
            if self.error is None or time.monotonic() - failed_at > RETRY_SECONDS:
                self._attempt(None if self.error else paths)
                failed_at = time.monotonic()
        if self.error:
            self._attempt(None)
        if not self.error:
            for folder in self._folders:
                (folder / self._mark).unlink(missing_ok=True)

    def _attempt(self, paths: list[Path] | None) -> None:
        """Log these files, or catch up on all."""
        try:
            if paths:
                self._log_files(paths)
            else:
                self._catch_up()
            self.error = None
        except Exception as error:  # network, database and disk errors alike
            self.error = mlflow_client.brief(error)

    def _catch_up(self) -> None:
        root = self.store.root
        self._folders |= {mark.parent for mark in root.glob(f"*/{self._mark}")}
        self._client = self._client or mlflow_client.connect(root, self.uri)
        with mlflow_client.lock(root):
            if not self.uri:
                mlflow_database.follow_move(root)
            self._experiments = {}
            self._last_writer().write_text(self._token)
        for folder in sorted(self._folders):
            paths = self.store.record_paths(folder)
            while batch := list(islice(paths, BATCH)):
                self._log_files(batch)

    def _last_writer(self) -> Path:
        return self.store.root / ".mlflow.writer"

    def _log_files(self, paths: list[Path]) -> None:
        with mlflow_client.lock(self.store.root):
            if self._last_writer().read_text() != self._token:
                self._alone = False
                self._last_writer().write_text(self._token)
            new = {}
            for path in paths:
                # The file may be replaced by now. A damaged one is reported by whatever needs it.
                with contextlib.suppress(InputError):
                    if self._is_new(record := read_record(path)):
                        new[record.attempt] = record
            self._add(list(new.values()))

    def _experiment(self, study: str) -> Experiment:
        if study not in self._experiments:
            list_runs = run_lister(self._client, self.store.root, self.uri)
            location = self._location(study)
            self._experiments[study] = Experiment(self._client, list_runs, study, location)
        return self._experiments[study]

    def _is_new(self, record: RunRecord) -> bool:
        """Whether the run is yet to be added. Deletes earlier attempts; completes a partial one."""
        study, key, attempt = record.study, record.key, record.attempt
        experiment = self._experiment(study)
        known = experiment.runs[key]
        if not self._alone and not any(run.complete and run.attempt == attempt for run in known):
            known = experiment.look_up(key)
        same = [run for run in known if run.attempt == attempt]
        kept = max(same, key=lambda run: (run.complete, not run.deleted), default=None)
        if others := [run for run in known if run is not kept and not run.deleted]:
            ours = self.store.own_attempts(study) | {attempt}
            for run in others:
                if run.attempt in ours:
                    self._client.delete_run(run.run_id)  # it can be restored
        if kept and not (kept.complete or kept.deleted):
            MlflowRun(record).log(self._client, None, kept.run_id)
        experiment.runs[key] = [kept._replace(complete=True)] if kept else []
        return kept is None

    def _add(self, records: list[RunRecord]) -> None:
        runs = [(self._experiment(r.study).active(self.notes), MlflowRun(r)) for r in records]
        ids = None if self.uri else mlflow_database.insert(self.store.root, runs)
        if ids is None:
            ids = [run.log(self._client, experiment, None) for experiment, run in runs]
        for record, run_id in zip(records, ids, strict=True):
            logged = LoggedRun(record.key, record.attempt, run_id)
            self._experiment(record.study).runs[logged.key] = [logged]

    def _location(self, study: str) -> str | None:
        """Where a new experiment keeps its artifacts, unless a server decides."""
        if self.uri and self.uri.startswith(("http", "databricks")):
            return None
        folder = hashlib.sha256(study.encode()).hexdigest()[:12]
        return f"{mlflow_client.artifact_root(self.store.root)}/{folder}"


def _batches(orders: queue.SimpleQueue[Any]) -> Iterator[list[Path]]:
    while (order := orders.get()) is not None:
        batch, deadline = [Path(order)], time.monotonic() + GATHER_SECONDS
        with contextlib.suppress(queue.Empty):
            while len(batch) < BATCH and (
                order := orders.get(timeout=max(0, deadline - time.monotonic()))
            ):
                batch.append(Path(order))
        yield batch
        if order is None:
            return


def main() -> None:
    """Reads JSON lines: the `Writer`'s arguments, then run files, then null. Sends the outcome."""
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            orders.put(json.loads(line))
        os._exit(1)  # the command is gone, and the next one does the rest

    threading.Thread(target=listen, daemon=True).start()
    pipe, sys.stdout = sys.stdout, sys.stderr
    # MLflow loads a third faster without garbage collection, and without the optional pandas.
    gc.disable()
    sys.modules["pandas"] = None  # type: ignore[assignment]
    with contextlib.suppress(Exception):  # connecting says what is wrong
        mlflow_client.import_mlflow()
    del sys.modules["pandas"]
    gc.freeze()
    gc.enable()
    writer = Writer(**orders.get())
    writer.work(_batches(orders))
    json.dump([writer.error, writer.notes], pipe)
    pipe.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
