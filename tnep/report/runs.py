"""Reads the runs of a store and of MLflow, and groups those that may be pooled."""

import math
import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.load import load_configured
from tnep.model.errors import InputError
from tnep.model.system import Floats, System
from tnep.study import mlflow_client
from tnep.study.credentials import scrub
from tnep.study.store import DATABASE, FAILED, FINISHED, Record, Store, parse_record, read_record
from tnep.study.summary import SAME_COST, differences

ORDER = ("ga", "cbga", "ega", "ega_plus", "vgs", "milp")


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
            _merge_mlflow(mlflow_client.connect(store.root, uri), records, warnings)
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


def _merge_mlflow(client: Any, records: dict[tuple[str, str], Record], warnings: list[str]) -> None:
    deleted, active = set(), set()
    finished = []
    for experiment in mlflow_client.experiments(client):
        study = experiment.tags.get(mlflow_client.STUDY_TAG, experiment.name)
        for run in mlflow_client.tnep_runs(client, experiment.experiment_id):
            attempt = run.data.tags.get(mlflow_client.ATTEMPT_TAG)
            if not (mlflow_client.is_active(experiment) and mlflow_client.is_active(run.info)):
                deleted.add(attempt)
                continue
            active.add(attempt)
            if run.info.status != "RUNNING":
                key = study, run.data.tags[mlflow_client.KEY_TAG]
                finished.append((key, attempt, run.info.run_id))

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


@dataclass(frozen=True, eq=False)
class Variant:
    """The runs of one algorithm with one set of parameters and one version of the code."""

    label: str
    runs: list[Record]
    target: float
    peers: list["Variant"] = field(default_factory=list, repr=False)  # on its problem; itself too

    @property
    def algo(self) -> str:
        return str(self.runs[0]["algo"])

    @property
    def counts_lps(self) -> bool:
        """HiGHS does not tell how many LPs a MILP takes."""
        return self.algo != "milp" and bool(self.completed)

    @cached_property
    def completed(self) -> list[Record]:
        return [run for run in self.runs if run["status"] != FAILED]

    @cached_property
    def feasible(self) -> list[Record]:
        return [run for run in self.completed if run["feasible"]]

    @cached_property
    def costs(self) -> Floats:
        """Infinite for a failed or infeasible run."""
        return np.array([run["cost"] if run.get("feasible") else math.inf for run in self.runs])

    @cached_property
    def lps_to_target(self) -> Floats:
        """Infinite for a run that never got there."""
        limit = self.target * (1 + SAME_COST)
        return np.array(
            [
                next(
                    (step["lp_solves"] for step in run.get("history", []) if step["cost"] <= limit),
                    math.inf,
                )
                for run in self.runs
            ],
            float,
        )

    @cached_property
    def lps_spent(self) -> Floats:
        """Until the target or the end. A crashed run is charged as the longest of the others."""
        longest = max((run["lp_solves"] for run in self.completed), default=0)
        return np.minimum(self.lps_to_target, [run.get("lp_solves", longest) for run in self.runs])

    @property
    def successes(self) -> int:
        return int(np.isfinite(self.lps_to_target).sum())


@dataclass(frozen=True)
class Problem:
    """The runs of one study on the same data."""

    title: str
    slug: str
    system: System | None
    variants: list[Variant]

    @property
    def runs(self) -> list[Record]:
        return [run for variant in self.variants for run in variant.runs]

    @property
    def best(self) -> Record | None:
        feasible = [run for variant in self.variants for run in variant.feasible]
        return min(feasible, key=lambda run: run["cost"], default=None)


def group(records: list[Record], store: Store, target: float | None) -> list[Problem]:
    by_data = defaultdict(list)
    for record in records:
        by_data[record["study"], record["system"], record["system_hash"]].append(record)
    problems: list[Problem] = []
    for (study, name, digest), runs in sorted(by_data.items()):
        siblings = [key for key in by_data if key[:2] == (study, name)]
        labels = differences([by_data[key][0]["system_options"] for key in siblings])
        detail = labels[siblings.index((study, name, digest))]
        if len(set(labels)) < len(labels):
            detail = f"{detail} data {digest[:6]}".strip()
        title = name if study in (name, f"paper_{name}") else f"{study}: {name}"
        title += f" ({detail})" if detail else ""
        slug = re.sub(r"[^A-Za-z0-9]+", "-", title)[:60].strip("-").lower() or "study"
        if any(problem.slug == slug or problem.title == title for problem in problems):
            title, slug = f"{title}, study {study}", f"{slug}-{len(problems) + 1}"
        best = min((run["cost"] for run in runs if run.get("feasible")), default=-1.0)
        variants = _variants(runs, best if target is None else target)
        problems.append(Problem(title, slug, _system(store, runs[0]), variants))
    return problems


def _variants(runs: list[Record], target: float) -> list[Variant]:
    groups = defaultdict(list)
    for run in sorted(runs, key=lambda run: run["seed"]):
        groups[run["algo"], run["code"], repr(sorted(run["params"].items()))].append(run)
    variants: list[Variant] = []
    for algo in sorted({key[0] for key in groups}, key=lambda a: ((*ORDER, a).index(a), a)):
        own = [groups[key] for key in sorted(groups) if key[0] == algo]
        labels = differences(
            [{**group[0]["params"], "code": group[0]["code"][:6]} for group in own], algo
        )
        variants += [
            Variant(f"{algo} {label}".strip(), group, target, variants)
            for label, group in zip(labels, own, strict=True)
        ]
    return variants


def _system(store: Store, run: Record) -> System | None:
    """From the store or, for a run known only to MLflow, bundled data that have not changed."""
    system = store.system(run["study"], run["system_hash"])
    if system is None and not run["system_options"].get("path"):
        try:
            system = load_configured(run["system_options"])
        except InputError:
            return None
    return system if system and system.hash == run["system_hash"] else None
