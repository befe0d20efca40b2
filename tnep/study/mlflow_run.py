"""What a run file becomes in MLflow."""

import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tnep.io.plans import plan_csv
from tnep.model.defaults import defaults
from tnep.model.plan import Addition
from tnep.model.result import StageCost
from tnep.study.mlflow_client import ATTEMPT_TAG, KEY_TAG
from tnep.study.store import FAILED, FINISHED, INTERRUPTED, Record, record_text

CURVE_POINTS = 25
_STATUS = {FINISHED: "FINISHED", INTERRUPTED: "KILLED", FAILED: "FAILED"}
_CURVES = {"best_cost": "history", "best_bound": "bound_history"}
_METRICS = (
    "feasible bound gap lp_solves lp_solves_to_best cache_hits iterations seconds seconds_to_best"
).split()


class Metric(NamedTuple):
    key: str
    value: float
    timestamp: int  # ms
    step: int


class MlflowRun:
    def __init__(self, record: Record) -> None:
        self._record = record
        self.name = f"{record['algo']} seed {record['seed']}"
        self.status = _STATUS[record["status"]]
        self.ended = int(record["finished_at"] * 1000)
        self.started = self.ended - int(record.get("seconds", 0) * 1000)
        self.tags = {KEY_TAG: record["key"], ATTEMPT_TAG: record["attempt"]}
        self.tags |= {"error": record["error"][:4000]} if "error" in record else {}
        self.params = {name: str(value)[:500] for name, value in _params(record).items()}
        self.metrics = [Metric(*item, self.ended, 0) for item in _metrics(record).items()] + [
            Metric(name, cost, self.started + int(seconds * 1000), lp_solves)
            for name, field in _CURVES.items()
            for lp_solves, seconds, cost in _curve(record, field)
        ]

    def write_artifacts(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "run.json").write_text(record_text(self._record), encoding="utf-8")
        if self._record["status"] != FAILED:
            plan = tuple(Addition(**row) for row in self._record["plan"])
            (folder / "plan.csv").write_text(plan_csv(plan), encoding="utf-8")

    def log(self, client: Any, experiment: Any, run_id: str | None) -> str:
        """Every step can be repeated, so a run that was cut short is finished, not made again."""
        from mlflow import entities
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        if run_id is None:
            info = client.create_run(
                experiment.experiment_id, self.started, self.tags, self.name
            ).info
        else:
            info = client.get_run(run_id).info
        metrics = [entities.Metric(*metric) for metric in self.metrics]
        client.log_batch(
            info.run_id, metrics, [entities.Param(*item) for item in self.params.items()]
        )
        with tempfile.TemporaryDirectory() as folder:
            self.write_artifacts(Path(folder))
            get_artifact_repository(info.artifact_uri, client.tracking_uri).log_artifacts(folder)
        client.set_terminated(info.run_id, self.status, self.ended)
        return str(info.run_id)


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
    for name in StageCost._fields[1:] if record.get("stage_costs") else ():
        values[name] = sum(stage[name] for stage in record["stage_costs"])
    # MLflow stores infinity as the largest number.
    values["shed_mw"] = max(
        sys.float_info.max if shed is None else shed for shed in record["shed_mw"]
    )
    return {name: float(value) for name, value in values.items() if value is not None}


def _curve(record: Record, field: str) -> list[tuple[int, float, float]]:
    """The cost or the bound against LPs. Long curves are thinned; run.json has every point."""
    history = record.get(field, [])
    if not history:
        return []
    kept = np.unique(np.linspace(0, len(history) - 1, CURVE_POINTS).round().astype(int))
    points = [(history[i]["lp_solves"], history[i]["seconds"], history[i]["cost"]) for i in kept]
    end = record["lp_solves"], record["seconds"], history[-1]["cost"]
    return list(dict.fromkeys([*points, end]))
