"""Logs run files to MLflow, each exactly once, in a thread so that runs never wait for it."""

import hashlib
import json
import math
import queue
import tempfile
import threading
import time
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.plans import plan_csv
from tnep.model.defaults import defaults
from tnep.model.errors import InputError
from tnep.model.result import Result
from tnep.study import mlflow_client
from tnep.study.credentials import scrub
from tnep.study.experiment import Experiment, Logged
from tnep.study.mlflow_client import ATTEMPT_TAG, KEY_TAG
from tnep.study.store import FAILED, FINISHED, INTERRUPTED, Record, Store, read_record

RETRY_SECONDS = 20.0
CURVE_POINTS = 25
_STATUS = {FINISHED: "FINISHED", INTERRUPTED: "KILLED", FAILED: "FAILED"}
_METRICS = (
    "feasible bound gap lp_solves lp_solves_to_best cache_hits iterations seconds seconds_to_best"
).split()


class Tracker:
    """A study is marked as behind until all its runs are logged; any later command catches up."""

    def __init__(self, store: Store, uri: str | None, folders: set[Path]) -> None:
        self.store, self.uri = store, uri
        self.error: str | None = None
        self.notes: list[str] = []
        self._mark = ".behind-" + hashlib.sha256(scrub(uri or "").encode()).hexdigest()[:8]
        self._folders = set(folders)
        self._paths: queue.SimpleQueue[Path | None] = queue.SimpleQueue()
        self._client: Any = None
        self._experiments: dict[str, Experiment] = {}
        self._token, self._alone = uuid.uuid4().hex, True
        self._abandoned = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def log(self, path: Path) -> None:
        self._paths.put(path)

    def finish(self) -> None:
        self._paths.put(None)

    def wait(self, seconds: float) -> bool:
        """Whether all is done, after waiting at most `seconds`."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def abandon(self) -> None:
        self._abandoned = True
        self.wait(1.0)

    def _work(self) -> None:
        self._attempt(None)
        failed_at = time.monotonic()
        while (path := self._paths.get()) and not self._abandoned:
            if self.error is None or time.monotonic() - failed_at > RETRY_SECONDS:
                self._attempt(None if self.error else path)
                failed_at = time.monotonic()
        if self.error and not self._abandoned:
            self._attempt(None)
        if not self.error and not self._abandoned:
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
        for folder in self._folders:
            (folder / self._mark).touch()
        self._folders |= {mark.parent for mark in self.store.root.glob(f"*/{self._mark}")}
        self._client = self._client or mlflow_client.connect(self.store.root, self.uri)
        with mlflow_client.lock(self.store.root):
            if not self.uri:
                mlflow_client.follow_move(self.store.root)
            self._experiments = {}
            self._last_writer().write_text(self._token)
        for folder in sorted(self._folders):
            for path in self.store.record_paths(folder):
                if not self._abandoned:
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
            run_id = self._write(experiment.active_id(self.notes), record, kept and kept.run_id)
            kept = Logged(attempt, run_id, complete=True, deleted=False)
        experiment.runs[key] = [kept]

    def _location(self, study: str) -> str | None:
        """Where a new experiment keeps its artifacts, unless a server decides."""
        if self.uri and self.uri.startswith(("http", "databricks")):
            return None
        folder = hashlib.sha256(study.encode()).hexdigest()[:12]
        return f"{mlflow_client.artifact_root(self.store.root)}/{folder}"

    def _write(self, experiment: str, record: Record, run_id: str | None) -> str:
        """Every step can be repeated, so a run that was cut short is finished, not made again."""
        from mlflow.entities import Metric, Param
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        client, ended = self._client, int(record["finished_at"] * 1000)
        started = ended - int(record.get("seconds", 0) * 1000)
        if run_id is None:
            tags = {KEY_TAG: record["key"], ATTEMPT_TAG: record["attempt"]}
            tags |= {"error": record["error"][:4000]} if "error" in record else {}
            run = client.create_run(
                experiment, started, tags, f"{record['algo']} seed {record['seed']}"
            )
        else:
            run = client.get_run(run_id)
        metrics = [Metric(name, value, ended, 0) for name, value in _metrics(record).items()]
        metrics += [
            Metric("best_cost", cost, started + int(seconds * 1000), lp_solves)
            for lp_solves, seconds, cost in _curve(record)
        ]
        params = [Param(name, str(value)[:500]) for name, value in _params(record).items()]
        client.log_batch(run.info.run_id, metrics, params)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
            if record["status"] != FAILED:
                Path(folder, "plan.csv").write_text(
                    plan_csv(Result.from_dict(record).plan), encoding="utf-8"
                )
            repository = get_artifact_repository(run.info.artifact_uri, client.tracking_uri)
            repository.log_artifacts(folder)
        client.set_terminated(run.info.run_id, _STATUS[record["status"]], ended)
        return str(run.info.run_id)


def _params(record: Record) -> dict[str, Any]:
    shown = {name: record[name] for name in ("system", "algo", "seed", "system_hash")}
    shown |= {
        f"algo.{name}": value for name, value in record["params"].items() if value is not None
    }
    usual = defaults("system", "file")
    return shown | {
        f"system.{name}": value
        for name, value in record["system_options"].items()
        if name == "tolerance_mw" or (value != usual.get(name) and name not in ("name", "bundled"))
    }


def _metrics(record: Record) -> dict[str, float]:
    if record["status"] == FAILED:
        return {}
    values = {name: record[name] for name in _METRICS}
    # An infeasible plan's cost would sort as the best.
    values["cost" if record["feasible"] else "infeasible_cost"] = record["cost"]
    values["shed_mw"] = max(math.inf if shed is None else shed for shed in record["shed_mw"])
    return {name: float(value) for name, value in values.items() if value is not None}


def _curve(record: Record) -> list[tuple[int, float, float]]:
    """The cheapest cost against LPs. Long curves are thinned; run.json has every point."""
    history = record.get("history", [])
    if not history:
        return []
    kept = np.unique(np.linspace(0, len(history) - 1, CURVE_POINTS).round().astype(int))
    points = [(history[i]["lp_solves"], history[i]["seconds"], history[i]["cost"]) for i in kept]
    return [*points, (record["lp_solves"], record["seconds"], history[-1]["cost"])]
