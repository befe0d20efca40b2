"""Opening MLflow quietly and safely: the store's own database, or a server that the user named."""

import json
import logging
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from filelock import FileLock

from tnep.study.credentials import scrub
from tnep.study.store import ARTIFACTS, DATABASE

# Without the first two, MLflow contacts servers on the internet.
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
_COLUMNS = ("cost", "lp_solves_to_best", "seconds_to_best", "lp_solves", "seconds")
_VIEW_TAG = "mlflow.sharedViewState.tnep"  # as MLflow's own Share button saves a view
_VIEW = json.dumps({"selectedColumns": [f"metrics.`{name}`" for name in _COLUMNS]})


def database_uri(path: Path) -> str:
    return "sqlite:///" + quote(path.resolve().as_posix(), safe="/:")


def lock(root: Path) -> FileLock:
    """The lock that is held for each change to MLflow, so that commands on one store take turns."""
    return FileLock(root / ".mlflow.lock")


def import_mlflow() -> Any:
    """Import MLflow with its telemetry and its own printing switched off."""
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
    """Create it under a temporary name, as a half-made database would never open again."""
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


def _all_pages(search: Callable[..., Any], *arguments: Any, **options: Any) -> Iterator[Any]:
    token = None
    while True:
        page = search(*arguments, **options, max_results=PAGE, page_token=token)
        yield from page
        if not (token := page.token):
            return


def experiments(client: Any) -> Iterator[Any]:
    """All experiments, deleted ones included, with the newest first."""
    from mlflow.entities import ViewType

    return _all_pages(client.search_experiments, view_type=ViewType.ALL)


def is_active(experiment: Any) -> bool:
    return bool(experiment.lifecycle_stage == "active")


def study_pages(root: Path, address: str) -> dict[str, str]:
    """Each study's table of runs in the UI at `address`, whose default view shows no runs."""
    client, pages = connect(root, None), {}
    for study in experiments(client):
        if study.name != "Default" and is_active(study):
            if study.tags.get(_VIEW_TAG) != _VIEW:
                client.set_experiment_tag(study.experiment_id, _VIEW_TAG, _VIEW)
            view = "runs?workflowType=machine_learning&viewStateShareKey=tnep"
            pages[study.name] = f"{address}/#/experiments/{study.experiment_id}/{view}"
    return pages


class LoggedRun(NamedTuple):
    """A run that tnep has put in MLflow."""

    key: str
    attempt: str
    run_id: str
    complete: bool = True
    deleted: bool = False  # itself, or with its experiment

    @classmethod
    def of(
        cls, experiment: Any, key: str, attempt: str, run_id: str, status: str, stage: str
    ) -> "LoggedRun":
        deleted = stage != "active" or not is_active(experiment)
        return cls(key, attempt, run_id, status != "RUNNING", deleted)


def logged_runs(client: Any, experiment: Any, key: str | None = None) -> Iterator[LoggedRun]:
    """The experiment's runs that tnep logged, deleted ones too. A key is hexadecimal."""
    from mlflow.entities import ViewType

    only = f"tags.`{KEY_TAG}` = '{int(key, 16):016x}'" if key else ""
    for run in _all_pages(client.search_runs, [experiment.experiment_id], only, ViewType.ALL):
        if KEY_TAG in (tags := run.data.tags):
            state = run.info.run_id, run.info.status, run.info.lifecycle_stage
            yield LoggedRun.of(experiment, tags[KEY_TAG], tags.get(ATTEMPT_TAG, ""), *state)


def brief(error: BaseException) -> str:
    """Shorten an MLflow error to one line, without credentials."""
    text = scrub(str(error) or type(error).__name__).strip().splitlines()[0]
    return "no connection" if "HTTPConnection" in text or "HTTPSConnection" in text else text[:200]
