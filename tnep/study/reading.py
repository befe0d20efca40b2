"""Reads all the runs of a store, from its run files and from MLflow."""

import tempfile
from pathlib import Path
from typing import Any

from tnep.model.errors import InputError
from tnep.study import mlflow_client
from tnep.study.mlflow_experiment import Lister, run_lister
from tnep.study.run_record import RunRecord, RunStatus, read_record
from tnep.study.store import DATABASE, Store, mlflow_address

Records = dict[tuple[str, str], RunRecord]  # by study and key


def read_runs(store: Store, uri: str | None) -> tuple[list[RunRecord], list[str]]:
    """Each run once, and warnings. MLflow adds runs from elsewhere and hides deleted ones."""
    records: Records = {}
    warnings: list[str] = []
    for folder in store.study_folders():
        for path in store.record_paths(folder):
            try:
                _keep(records, read_record(path))
            except InputError as error:
                warnings.append(f"Not read: {error}")
    if uri or (store.root / DATABASE).exists():
        try:
            client = mlflow_client.connect(store.root, uri)
            _merge_mlflow(client, run_lister(client, store.root, uri), records, warnings)
        except Exception as error:
            problem = f"MLflow at {mlflow_address(store.root, uri)}: {mlflow_client.brief(error)}"
            if not records:
                raise InputError(problem) from None
            warnings.append(f"{problem}. This report rests on the store's run files alone.")
    return list(records.values()), warnings


def _keep(records: Records, record: RunRecord) -> None:
    """Of two attempts at one run, keep a finished one, and then the later one."""
    attempts = record, records.get(key := (record.study, record.key), record)
    records[key] = max(attempts, key=lambda r: (r.status is RunStatus.FINISHED, r.finished_at))


def _merge_mlflow(client: Any, list_runs: Lister, records: Records, warnings: list[str]) -> None:
    deleted, active = set[str](), set[str]()
    finished = []
    for experiment in mlflow_client.experiments(client):
        study = experiment.tags.get(mlflow_client.STUDY_TAG, experiment.name)
        for run in list_runs(experiment, None):
            (deleted if run.deleted else active).add(run.attempt)
            if run.complete and not run.deleted:
                finished.append(((study, run.key), run.attempt, run.run_id))

    deleted -= active
    hidden = [key for key, record in records.items() if record.attempt in deleted]
    for key in hidden:
        del records[key]
    if hidden:
        warnings.append(
            f"{len(hidden)} of the store's runs are deleted in MLflow, and are left out. Restore "
            "them there, or make them again with fresh=true."
        )
    # The store's own finished run takes precedence over anyone else's attempt at it.
    stored = {key for key, record in records.items() if record.status is RunStatus.FINISHED}
    read = {record.attempt for record in records.values()}
    for key, attempt, run_id in finished:
        if key not in stored and attempt not in read:
            try:
                with tempfile.TemporaryDirectory() as folder:
                    path = Path(client.download_artifacts(run_id, "run.json", folder))
                    _keep(records, read_record(path, "run.json"))
            except Exception as error:
                warnings.append(f"Not read: MLflow run {run_id}: {mlflow_client.brief(error)}")
