"""Reads the runs of a store and of MLflow, and lists them one a row."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tnep.model.errors import InputError
from tnep.report.problems import Problem
from tnep.study import mlflow_client
from tnep.study.credentials import scrub
from tnep.study.experiment import Lister, run_lister
from tnep.study.store import DATABASE, FINISHED, Record, Store, parse_record, read_record

COLUMNS = (
    "study system algo seed status feasible cost bound shed_mw lp_solves lp_solves_to_best "
    "cache_hits iterations seconds seconds_to_best stopped_by error system_hash code variant key "
    "investment_cost operating_cost"
).split()


def run_rows(problems: list[Problem]) -> Iterator[list[Any]]:
    def cell(run: Record, name: str) -> object:
        value = run.get(name)
        if name.endswith("_cost") and "cost" in run:  # a run file may lack the two parts
            return run.get(name, run["cost"] if name == "investment_cost" else 0.0)
        if name == "shed_mw" and value:
            return math.inf if None in value else max(value)
        return round(value, 6) if value and name.startswith("seconds") else value

    for variant in (variant for problem in problems for variant in problem.variants):
        for run in variant.runs:
            yield [variant.label if name == "variant" else cell(run, name) for name in COLUMNS]


def read_runs(store: Store, uri: str | None, warnings: list[str]) -> list[Record]:
    """Every run once. MLflow adds those whose file is elsewhere, and hides deleted ones."""
    records: dict[tuple[str, str], Record] = {}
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
            problem = (
                f"MLflow at {scrub(uri or str(store.root / DATABASE))}: "
                f"{mlflow_client.brief(error)}"
            )
            if not records:
                raise InputError(problem) from None
            warnings.append(f"{problem}. This report rests on the store's run files alone.")
    return list(records.values())


def _keep(records: dict[tuple[str, str], Record], record: Record) -> None:
    key = record["study"], record["key"]
    attempts = (record, records.get(key, record))
    records[key] = max(attempts, key=lambda run: (run["status"] == FINISHED, run["finished_at"]))


def _merge_mlflow(
    client: Any, list_runs: Lister, records: dict[tuple[str, str], Record], warnings: list[str]
) -> None:
    deleted, active = set[str](), set[str]()
    finished = []
    for experiment in mlflow_client.experiments(client):
        study = experiment.tags.get(mlflow_client.STUDY_TAG, experiment.name)
        for run in list_runs(experiment, None):
            (deleted if run.deleted else active).add(run.attempt)
            if run.complete and not run.deleted:
                finished.append(((study, run.key), run.attempt, run.run_id))

    deleted -= active
    hidden = [key for key, record in records.items() if record["attempt"] in deleted]
    for key in hidden:
        del records[key]
    if hidden:
        warnings.append(
            f"{len(hidden)} of the store's runs are deleted in MLflow, and so left out. Restore "
            "them there, or make them again with fresh=true."
        )
    # The store's own finished run goes before anyone else's attempt at the same.
    own = {key for key, record in records.items() if record["status"] == FINISHED}
    read = {record["attempt"] for record in records.values()}
    for key, attempt, run_id in finished:
        if key not in own and attempt not in read:
            try:
                with tempfile.TemporaryDirectory() as folder:
                    path = Path(client.download_artifacts(run_id, "run.json", folder))
                    _keep(records, parse_record(path.read_bytes(), "run.json"))
            except Exception as error:
                warnings.append(f"Not read: MLflow run {run_id}: {mlflow_client.brief(error)}")
