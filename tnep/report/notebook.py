"""Studies from Python, as DataFrames with the columns of a report's runs.csv."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tnep.io.load import load_system
from tnep.model.defaults import CONF, DEFAULT_STORE, read_config
from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.operation.nesting import enclosing_runs
from tnep.report.problems import Problem, group
from tnep.report.records import COLUMNS, read_runs, run_rows
from tnep.report.targets import GivenTargets, Targets
from tnep.search.registry import algorithm_config
from tnep.search.solve import checked_seed
from tnep.study.credentials import scrub
from tnep.study.jobs import Job, new_setup, read_settings
from tnep.study.store import Record, Store
from tnep.study.sweep import open_sweep

Folder = str | os.PathLike[str]
_NUMBERS = "cost bound shed_mw seconds seconds_to_best".split()
_uris: dict[str, str] = {}  # a frame may be saved, so it names its server without credentials


def run_study(
    systems: Any,
    algos: Any,
    seeds: Iterable[int] = (0,),
    store: Folder = DEFAULT_STORE,
    *,
    study: str | None = None,
    fresh: bool = False,
    ray: Mapping[str, Any] | None = None,
    mlflow: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Run every algorithm on every system with every seed, as `tnep run -m` does. One row a run.

    A system is a `System`, a name or a path. An algorithm is what `solve` takes, or a pair of that
    and a dict of parameters. The other arguments are the keys of `tnep run`, such as
    `ray={"actors": 4}`. Runs that the store has are reused; a failed one has its `error`.
    """
    if enclosing_runs():
        raise InputError("an algorithm cannot start a study, whose LPs it could not count")
    config = read_config(CONF / "config.yaml")
    settings = read_settings(
        {"system": {}, "algo": {}, "seed": 0, "study": study, "store": store, "fresh": fresh}
        | {"ray": config["ray"] | dict(ray or {}), "mlflow": config["mlflow"] | dict(mlflow or {})}
    )
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds={seeds!r}: give a list, such as range(20)")
    numbers, configs = list(map(checked_seed, seeds)), list(map(_algo_config, _several(algos)))
    loaded = [one if isinstance(one, System) else load_system(one) for one in _several(systems)]
    setups = [new_setup(study, system, algo) for system in loaded for algo in configs]
    jobs = [Job(setup, seed) for setup in setups for seed in numbers]
    if not jobs:
        raise InputError("the study is empty")
    with open_sweep(settings, "tnep.run_study(...)") as sweep:
        records = [record for _, record, _ in sweep.run(jobs)]
    if sweep.interrupted:
        raise KeyboardInterrupt
    return _frame(records, settings.store, None)


def _is_pair(algo: Any) -> bool:
    return isinstance(algo, tuple) and len(algo) == 2 and isinstance(algo[1], Mapping)


def _several(values: Any) -> list[Any]:
    alone = isinstance(values, str) or _is_pair(values) or not isinstance(values, Iterable)
    return [values] if alone else list(values)


def _algo_config(algo: Any) -> dict[str, Any]:
    return algorithm_config(algo[0]) | dict(algo[1]) if _is_pair(algo) else algorithm_config(algo)


def load_runs(store: Folder = DEFAULT_STORE, *, tracking_uri: str | None = None) -> pd.DataFrame:
    """Every run of a store, less those deleted in MLflow. One row a run."""
    root, uri = Path(store).expanduser(), tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    if not (records := _read(root, uri)):
        raise InputError(f"{root}: no runs here")
    return _frame(records, root, uri)


def _read(root: Path, uri: str | None) -> list[Record]:
    problems: list[str] = []
    records = read_runs(Store(root), uri, problems)
    for problem in problems:
        warnings.warn(problem, stacklevel=3)
    return records


def _frame(records: list[Record], root: Path, uri: str | None) -> pd.DataFrame:
    frame = pd.DataFrame(run_rows(group(records, Store(root))), columns=COLUMNS)
    frame = frame.astype(dict.fromkeys(_NUMBERS, float))
    frame.attrs = {"store": str(root.absolute()), "tracking_uri": uri and scrub(uri)}
    _uris.update({scrub(uri): uri} if uri else {})
    return frame


def problems_of(runs: pd.DataFrame | Folder, target: GivenTargets) -> list[Problem]:
    """The whole records behind some rows of a frame, or those of a store."""
    runs = runs if isinstance(runs, pd.DataFrame) else load_runs(runs)
    if "store" not in runs.attrs or not {"study", "key"} <= set(runs.columns):
        raise InputError("give rows of the frame that run_study or load_runs returned, or a store")
    root, uri = Path(runs.attrs["store"]), runs.attrs["tracking_uri"]
    wanted = set(zip(runs["study"], runs["key"], strict=True))
    records = [
        run for run in _read(root, _uris.get(uri, uri)) if (run["study"], run["key"]) in wanted
    ]
    if not records or len(records) < len(wanted):
        raise InputError(f"{root} has {len(records)} of these {len(wanted)} runs")
    problems = group(records, Store(root), targets := Targets(target))
    for warning in targets.warnings():
        warnings.warn(warning, stacklevel=4)
    return problems
