"""The parameters, metrics and artifacts that a run has in MLflow."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tnep.io.plans import plan_csv
from tnep.model.defaults import defaults
from tnep.model.result import Improvement, Result, StageCost
from tnep.study.mlflow_client import ATTEMPT_TAG, KEY_TAG
from tnep.study.run_record import RunRecord, RunStatus, record_text

CURVE_POINTS = 25
_STATUS = {RunStatus.FINISHED: "FINISHED", RunStatus.INTERRUPTED: "KILLED"}
_METRICS = (
    "feasible bound gap lp_solves lp_solves_to_best cache_hits iterations seconds seconds_to_best"
).split()


class Metric(NamedTuple):
    key: str
    value: float
    timestamp: int  # ms
    step: int


class MlflowRun:
    def __init__(self, record: RunRecord) -> None:
        self._record, result = record, record.result
        self.name = f"{record.algo} seed {record.seed}"
        self.status = _STATUS.get(record.status, "FAILED")
        self.ended = int(record.finished_at * 1000)
        self.started = self.ended - int(result.seconds * 1000 if result else 0)
        self.tags = {KEY_TAG: record.key, ATTEMPT_TAG: record.attempt}
        self.tags |= {} if record.error is None else {"error": record.error[:4000]}
        self.params = {name: str(value)[:500] for name, value in _params(record).items()}
        self.metrics = list(self._metrics(result)) if result else []

    def _metrics(self, result: Result) -> Iterator[Metric]:
        yield from (Metric(*item, self.ended, 0) for item in _final_values(result).items())
        for name, history in (("best_cost", result.history), ("best_bound", result.bound_history)):
            for lp_solves, seconds, cost in _curve(result, history) if history else ():
                yield Metric(name, cost, self.started + int(seconds * 1000), lp_solves)

    def write_artifacts(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "run.json").write_text(record_text(self._record.to_dict()), encoding="utf-8")
        if result := self._record.result:
            (folder / "plan.csv").write_text(plan_csv(result.plan), encoding="utf-8")

    def log(self, client: Any, experiment: Any, run_id: str | None) -> str:
        """Log the run through MLflow's client. With a `run_id`, complete a half-logged one."""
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


def _params(record: RunRecord) -> dict[str, object]:
    shown = {name: getattr(record, name) for name in ("system", "algo", "seed", "system_hash")}
    shown |= {f"algo.{name}": value for name, value in record.params.items() if value is not None}
    usual = defaults("system", "file")
    return shown | {
        f"system.{name}": value
        for name, value in record.system_options.items()
        if name == "tolerance_mw" or (value != usual.get(name) and name not in ("name", "bundled"))
    }


def _final_values(result: Result) -> dict[str, float]:
    values = {name: getattr(result, name) for name in _METRICS}
    # An infeasible plan's cost would sort as the best.
    values["cost" if result.feasible else "infeasible_cost"] = result.cost
    for name in StageCost._fields[1:] if result.stage_costs else ():
        values[name] = sum(getattr(stage, name) for stage in result.stage_costs)
    values["shed_mw"] = min(max(result.shed_mw), sys.float_info.max)  # as MLflow stores infinity
    return {name: float(value) for name, value in values.items() if value is not None}


def _curve(result: Result, history: tuple[Improvement, ...]) -> list[Improvement]:
    """Thin a history to a few points, and extend it to the run's end. run.json has every point."""
    kept = np.unique(np.linspace(0, len(history) - 1, CURVE_POINTS).round().astype(int))
    end = Improvement(result.lp_solves, result.seconds, history[-1].cost)
    return list(dict.fromkeys([*(history[index] for index in kept), end]))
