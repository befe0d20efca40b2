"""Opening MLflow quietly and safely: the store's own database, or a server that the user named."""

import logging
import os
import sqlite3
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from filelock import FileLock

from tnep.study.credentials import scrub
from tnep.study.store import ARTIFACTS, DATABASE

# Without the first two, MLflow calls out.
QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
# A server that is down should not hold a study up: its runs are logged later.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15"}
KEY_TAG, ATTEMPT_TAG, STUDY_TAG = "tnep.key", "tnep.attempt", "tnep.study"
PAGE = 200


def database_uri(path: Path) -> str:
    return "sqlite:///" + quote(path.resolve().as_posix(), safe="/:")


def lock(root: Path) -> FileLock:
    """Held for each change to MLflow, so that commands on one store take turns."""
    return FileLock(root / ".mlflow.lock")


def import_mlflow() -> Any:
    """The module, told to call nobody and to print nothing."""
    os.environ.update(
        QUIET, **{name: os.environ.get(name, value) for name, value in IMPATIENT.items()}
    )
    warnings.filterwarnings("ignore", module="mlflow|sqlalchemy|alembic")
    import mlflow.store.tracking.sqlalchemy_store

    for name in ("mlflow", "alembic", "urllib3"):  # they would print tracebacks and URIs
        logging.getLogger(name).setLevel(logging.CRITICAL)
    return mlflow


def connect(root: Path, uri: str | None) -> Any:
    """A client for `uri`, or else for the store's database, which is made if it is missing."""
    mlflow = import_mlflow()
    if uri:
        parts = urlsplit(uri)
        if parts.scheme in ("http", "https") and parts.username:
            os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(parts.username)
            os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(parts.password or "")
            uri = scrub(uri)
        return mlflow.MlflowClient(uri)
    if not (root / DATABASE).exists():
        with lock(root):
            _create_database(root)
    return mlflow.MlflowClient(database_uri(root / DATABASE))


def _create_database(root: Path) -> None:
    """Under another name at first, as a half-made database would never open again."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    if (root / DATABASE).exists():
        return
    for leftover in root.glob(".mlflow-*.partial*"):
        leftover.unlink()
    partial = root / f".mlflow-{os.getpid()}.partial"
    SqlAlchemyStore(database_uri(partial), artifact_root(root)).engine.dispose()
    partial.replace(root / DATABASE)


def artifact_root(root: Path) -> str:
    return (root.resolve() / ARTIFACTS).as_uri()


def follow_move(root: Path) -> None:
    """MLflow stores absolute paths to artifacts. If the store has moved, point them here."""
    here = artifact_root(root)
    with closing(sqlite3.connect(root / DATABASE, timeout=30)) as database, database:
        locations = database.execute("SELECT artifact_location FROM experiments").fetchall()
        roots = {"".join(location.rpartition(f"/{ARTIFACTS}")[:2]) for (location,) in locations}
        for old in roots - {here, ""}:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                database.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"here": here, "old": old},
                )


def _all_pages(search: Callable[..., Any], *arguments: Any, **options: Any) -> Iterator[Any]:
    token = None
    while True:
        page = search(*arguments, **options, max_results=PAGE, page_token=token)
        yield from page
        if not (token := page.token):
            return


def experiments(client: Any) -> Iterator[Any]:
    """All of them, deleted ones too, the newest first."""
    from mlflow.entities import ViewType

    return _all_pages(client.search_experiments, view_type=ViewType.ALL)


def tnep_runs(client: Any, experiment_id: str, key: str | None = None) -> Iterator[Any]:
    """The experiment's runs that tnep logged, deleted ones too. A key is hexadecimal."""
    from mlflow.entities import ViewType

    only = f"tags.`{KEY_TAG}` = '{int(key, 16):016x}'" if key else ""
    runs = _all_pages(client.search_runs, [experiment_id], only, ViewType.ALL)
    return (run for run in runs if KEY_TAG in run.data.tags)


def is_active(entity: Any) -> bool:
    """Whether an experiment, or a run's `info`, has not been deleted."""
    return bool(entity.lifecycle_stage == "active")


def brief(error: BaseException) -> str:
    """An MLflow error in one line, without credentials."""
    text = scrub(str(error) or type(error).__name__).strip().splitlines()[0]
    return "no connection" if "HTTPConnection" in text or "HTTPSConnection" in text else text[:200]
