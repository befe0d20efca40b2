"""The store's own MLflow database, read and filled in bulk.

MLflow's client takes three transactions and 30 ms for each run, which a cluster outruns. Creating
and upgrading the database, and everything else, is still left to MLflow.
"""

import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from tnep.study.mlflow_client import ATTEMPT_TAG, KEY_TAG, LoggedRun, artifact_root
from tnep.study.mlflow_run import MlflowRun
from tnep.study.store import ARTIFACTS, DATABASE


@contextmanager
def _transaction(root: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(root / DATABASE, timeout=30)) as database, database:
        yield database


def follow_move(root: Path) -> None:
    """MLflow stores absolute paths to artifacts. If the store has moved, point them here."""
    here = artifact_root(root)
    with _transaction(root) as database:
        locations = database.execute("SELECT artifact_location FROM experiments").fetchall()
        roots = {"".join(location.rpartition(f"/{ARTIFACTS}")[:2]) for (location,) in locations}
        for old in roots - {here, ""}:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                database.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"here": here, "old": old},
                )


def logged_runs(root: Path, experiment: Any, key: str | None = None) -> list[LoggedRun]:
    """List the same runs as `mlflow_client.logged_runs`, without loading every metric."""
    with _transaction(root) as database:
        rows = database.execute(
            "SELECT keyed.value, attempt.value, run_uuid, status, lifecycle_stage FROM runs "
            "JOIN tags keyed USING (run_uuid) JOIN tags attempt USING (run_uuid) "
            "WHERE experiment_id = ? AND keyed.key = ? AND attempt.key = ? "
            "AND keyed.value = coalesce(?, keyed.value)",
            (int(experiment.experiment_id), KEY_TAG, ATTEMPT_TAG, key),
        )
        return [LoggedRun.of(experiment, *row) for row in rows]


def insert(root: Path, runs: list[tuple[Any, MlflowRun]]) -> list[str] | None:
    """Add these runs to their experiments, all or none. Return their ids, or None on failure."""
    if not all(experiment.artifact_location.startswith("file:") for experiment, _ in runs):
        return None
    try:
        with _transaction(root) as database:
            return [_insert(database, experiment, run) for experiment, run in runs]
    except (sqlite3.IntegrityError, sqlite3.OperationalError):  # such as a later MLflow's schema
        return None


def _insert(database: sqlite3.Connection, experiment: Any, run: MlflowRun) -> str:
    # The same id on every try, so that a try that is cut short leaves no stray folder for good.
    run_id = uuid.uuid5(uuid.NAMESPACE_OID, experiment.name + run.tags[ATTEMPT_TAG]).hex
    artifacts = f"{experiment.artifact_location}/{run_id}/artifacts"
    database.execute(
        "INSERT INTO runs (run_uuid, name, source_type, source_name, entry_point_name, user_id, "
        "status, start_time, end_time, source_version, lifecycle_stage, artifact_uri, "
        "experiment_id) VALUES (?, ?, 'UNKNOWN', '', '', 'unknown', ?, ?, ?, '', 'active', ?, ?)",
        (run_id, run.name, run.status, run.started, run.ended, artifacts, experiment.experiment_id),
    )
    for table, values in (
        ("params", run.params),
        ("tags", run.tags | {"mlflow.runName": run.name}),
    ):
        database.executemany(
            f"INSERT INTO {table} (key, value, run_uuid) VALUES (?, ?, ?)",
            [(*item, run_id) for item in values.items()],
        )
    latest = {metric.key: metric for metric in run.metrics}  # a curve's points are in order
    for table, metrics in (("metrics", set(run.metrics)), ("latest_metrics", latest.values())):
        database.executemany(
            f"INSERT INTO {table} (key, value, timestamp, step, is_nan, run_uuid) "
            "VALUES (?, ?, ?, ?, 0, ?)",
            [(*metric, run_id) for metric in metrics],
        )
    run.write_artifacts(Path(url2pathname(urlsplit(artifacts).path)))
    return run_id
