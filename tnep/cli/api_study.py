"""`tnep.run_study`: what `tnep run -m` does, called from Python, with the same progress bar."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import Any

import pandas as pd

from tnep.cli.console import open_sweep
from tnep.io.load import load_system
from tnep.model.defaults import CONF, DEFAULT_STORE, read_config
from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.operation.nesting import enclosing_runs
from tnep.report.study.frames import Folder, to_frame
from tnep.search.registry import algorithm_config
from tnep.search.solve import checked_seed
from tnep.study.jobs import Job, new_setup, read_settings

_System = System | str | PathLike[str]
_Algorithm = str | PathLike[str] | Callable[..., object]
_Variant = _Algorithm | tuple[_Algorithm, Mapping[str, object]]


def run_study(
    systems: _System | Iterable[_System],
    algos: _Variant | Iterable[_Variant],
    seeds: Iterable[int] = (0,),
    store: Folder = DEFAULT_STORE,
    *,
    study: str | None = None,
    fresh: bool = False,
    ray: Mapping[str, object] | None = None,
    mlflow: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    """Run every algorithm on every system with every seed, and return one row for each run.

    A system is a `System`, a bundled system's name or a path. An algorithm is anything that `solve`
    takes, or a pair of that and a dict of parameters, such as `("ega", {"stall": 100})`.

    The runs are made in parallel and saved in the folder `store`, under the name `study`, which is
    the system's name by default. Runs that the store already has are reused unless `fresh` is true.
    `ray` and `mlflow` hold the settings of those names in `tnep run`, such as `ray={"actors": 4}`.

    The columns are those of `load_runs`. A run that fails has its message in the column `error`.
    """
    if enclosing_runs():
        raise InputError("an algorithm cannot start a study, whose LPs it could not count")
    config: dict[str, Any] = read_config(CONF / "config.yaml")
    settings = read_settings(
        {"system": {}, "algo": {}, "seed": 0, "study": study, "store": store, "fresh": fresh}
        | {"ray": config["ray"] | dict(ray or {}), "mlflow": config["mlflow"] | dict(mlflow or {})}
    )
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds={seeds!r}: give a list, such as range(20)")
    numbers, configs = list(map(checked_seed, seeds)), list(map(_algo_config, _as_list(algos)))
    loaded = [one if isinstance(one, System) else load_system(one) for one in _as_list(systems)]
    setups = [new_setup(study, system, algo) for system in loaded for algo in configs]
    jobs = [Job(setup, seed) for setup in setups for seed in numbers]
    if not jobs:
        raise InputError("the study is empty")
    with open_sweep(settings, "tnep.run_study(...)") as sweep:
        records = [record for _, record, _ in sweep.run(jobs)]
    if sweep.interrupted:
        raise KeyboardInterrupt
    return to_frame(records, settings.store, None)


def _is_pair(algo: object) -> bool:
    return isinstance(algo, tuple) and len(algo) == 2 and isinstance(algo[1], Mapping)


def _as_list(values: Any) -> list[Any]:
    is_single = isinstance(values, str) or _is_pair(values) or not isinstance(values, Iterable)
    return [values] if is_single else list(values)


def _algo_config(algo: Any) -> dict[str, object]:
    return algorithm_config(algo[0]) | dict(algo[1]) if _is_pair(algo) else algorithm_config(algo)
