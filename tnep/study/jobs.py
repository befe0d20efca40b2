"""Jobs: the runs that a command asks for, checked, each with a key that identifies it."""

import json
import os
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, cast

from pydantic import BaseModel, Field

from tnep.io.load import load_configured
from tnep.model.errors import InputError, unknown
from tnep.model.system import System
from tnep.model.validation import STRICT, validated
from tnep.search.registry import configure
from tnep.search.solve import checked_seed
from tnep.study.code_version import code_digest, digest
from tnep.study.run_record import Outcome, RunRecord

Config = Mapping[str, object]  # conf/config.yaml as Hydra composes it, or one of its sections
_KEYS = ("system", "algo", "ray", "mlflow", "seed", "study", "store", "fresh")


class RaySettings(BaseModel):
    model_config = STRICT

    address: str | None
    actors: Annotated[int, Field(ge=1, le=100_000)] | None
    tries: Annotated[int, Field(ge=1, le=100)]


class MlflowSettings(BaseModel):
    model_config = STRICT

    tracking_uri: str | None
    later: bool = False


@dataclass(frozen=True)
class Settings:
    """The settings that all the jobs of one command share."""

    store: Path
    fresh: bool
    ray: RaySettings
    tracking_uri: str | None
    log_later: bool


@dataclass(frozen=True, eq=False)
class Setup:
    """Everything about a job except its seed."""

    study: str
    system: System
    algo: dict[str, object]  # the `algo` section of the config
    algo_name: str
    params: dict[str, object]  # checked, and with every stopping criterion

    @property
    def function(self) -> str | Callable[..., None]:
        return cast("str | Callable[..., None]", self.algo["function"])

    @cached_property
    def code(self) -> str:
        return code_digest(self.function)

    @cached_property
    def identity(self) -> str:
        names = self.algo_name, getattr(self.function, "__qualname__", self.function)
        return digest([self.system.name, self.system.hash, names, self.params, self.code])


@dataclass(frozen=True, slots=True)
class Job:
    setup: Setup
    seed: int

    @property
    def key(self) -> str:
        return digest([self.setup.identity, self.seed])

    def __str__(self) -> str:
        return f"{self.setup.system.name} {self.setup.algo_name} seed {self.seed}"

    def record(self, outcome: Outcome, command: str, tries: int = 1) -> RunRecord:
        """The record of an attempt at this job that has just ended."""
        setup, system = self.setup, self.setup.system
        return RunRecord(
            system=system.name,
            system_hash=system.hash,
            system_options=system.options,
            cost_unit=system.cost_unit,
            algo=setup.algo_name,
            params=setup.params,
            seed=self.seed,
            study=setup.study,
            key=self.key,
            attempt=uuid.uuid4().hex,
            code=setup.code,
            command=command,
            finished_at=time.time(),
            tries=tries,
            outcome=outcome,
        )


def _section(config: Config, name: str) -> Config:
    if not isinstance(section := config[name], Mapping):
        raise InputError(f"{name}={section}: give its settings one by one, as in {name}.NAME=VALUE")
    return section


def read_settings(config: Config) -> Settings:
    for key in config:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    for key in _KEYS:
        if key not in config:
            raise InputError(f"{key} cannot be removed; leave out ~{key} to have its default")
    if not isinstance(config["fresh"], bool):
        raise InputError(f"fresh={config['fresh']!r}: must be true or false")
    if config["store"] in (None, ""):
        raise InputError("store needs a folder")
    ray = validated(RaySettings, _section(config, "ray"), "ray")
    mlflow = validated(MlflowSettings, _section(config, "mlflow"), "mlflow")
    return Settings(
        store=Path(os.path.expanduser(str(config["store"]))),
        fresh=config["fresh"],
        ray=ray.model_copy(update={"address": ray.address or os.environ.get("RAY_ADDRESS")}),
        tracking_uri=mlflow.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or None,
        log_later=mlflow.later,
    )


def make_jobs(configs: Iterable[tuple[Config, object]]) -> tuple[list[Job], Settings]:
    """Check each config and seed. Configs that differ only in the seed may be one object."""
    systems: dict[str, System] = {}
    setups: dict[str, Setup] = {}
    jobs, settings, previous, setup = [], None, None, None
    for config, seed in configs:
        if config is not previous or setup is None:
            previous, requested = config, read_settings(config)
            if (settings := settings or requested) != requested:
                raise InputError("store, fresh, ray.* and mlflow.* cannot be swept")
            source = json.dumps(config["system"], sort_keys=True)
            if source not in systems:
                systems[source] = load_configured(_section(config, "system"))
            setup_key = repr([source, config["algo"], config["study"]])
            if setup_key not in setups:
                algo = _section(config, "algo")
                setups[setup_key] = new_setup(config["study"], systems[source], algo)
            setup = setups[setup_key]
        jobs.append(Job(setup, checked_seed(seed)))
    if settings is None:
        raise InputError("the sweep is empty")
    return jobs, settings


def new_setup(study: object, system: System, algo: Config) -> Setup:
    """Check the algorithm against the system. By default, the study has the system's name."""
    algorithm = configure(algo)
    algorithm.check(system)
    study = system.name if study is None else str(study)
    if not study.strip() or len(study) > 200 or not study.isprintable():
        raise InputError(f"study={study[:60]!r}: must be 1 to 200 printable characters")
    for name, value in algorithm.params.items():
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError(
                f"algo.{name}={value!r} cannot be stored; use finite numbers, text, lists or dicts"
            ) from None
    return Setup(study, system, {**algo, "name": algorithm.name}, algorithm.name, algorithm.params)
