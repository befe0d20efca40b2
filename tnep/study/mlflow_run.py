"""What a run file becomes in MLflow."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tnep.io.plans import plan_csv
from tnep.model.defaults import defaults
from tnep.model.result import Result
from tnep.study.mlflow_client import ATTEMPT_TAG, KEY_TAG
from tnep.study.store import FAILED, FINISHED, INTERRUPTED, Record

CURVE_POINTS = 25
_STATUS = {FINISHED: "FINISHED", INTERRUPTED: "KILLED", FAILED: "FAILED"}
_METRICS = (
    "feasible bound gap lp_solves lp_solves_to_best cache_hits iterations seconds seconds_to_best"
).split()


def write_run(client: Any, experiment: str, record: Record, run_id: str | None) -> str:
    """Every step can be repeated, so a run that was cut short is finished, not made again."""
    from mlflow.entities import Metric, Param
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    ended = int(record["finished_at"] * 1000)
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
