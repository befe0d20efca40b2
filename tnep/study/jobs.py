"""From composed configs to checked jobs, each with a key that says when it is the same run."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field

from tnep.io.load import load_configured
from tnep.model.errors import InputError, unknown
from tnep.model.system import System
from tnep.model.validation import STRICT, validated
from tnep.search.registry import configure
from tnep.search.solve import checked_seed
from tnep.study.code_version import code_digest, digest

_SECTIONS = ("system", "algo", "ray", "mlflow")
_KEYS = (*_SECTIONS, "seed", "study", "store", "fresh")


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
    """What all the jobs of one command share."""

    store: Path
    fresh: bool
    ray: RaySettings
    tracking_uri: str | None
    log_later: bool


@dataclass(frozen=True, eq=False)
class Setup:
    """A job but for its seed."""

    study: str
    system: System
    algo: dict[str, Any]  # its group of the config
    params: dict[str, Any]  # checked, and with every stop criterion

    @cached_property
    def code(self) -> str:
        return code_digest(self.algo["function"])

    @cached_property
    def identity(self) -> str:
        function = self.algo["function"]
        names = self.algo["name"], getattr(function, "__qualname__", function)
        return digest([self.system.name, self.system.hash, names, self.params, self.code])


@dataclass(frozen=True, slots=True)
class Job:
    setup: Setup
    seed: int

    @property
    def key(self) -> str:
        return digest([self.setup.identity, self.seed])

    def __str__(self) -> str:
        return f"{self.setup.system.name} {self.setup.algo['name']} seed {self.seed}"


def read_settings(config: Mapping[str, Any]) -> Settings:
    for key in config:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    for key in _KEYS:
        if key not in config:
            raise InputError(f"{key} cannot be removed; leave out ~{key} to have its default")
        if key in _SECTIONS and not isinstance(config[key], Mapping):
            raise InputError(f"{key}={config[key]}: set its keys, as in {key}.NAME=VALUE")
    if not isinstance(config["fresh"], bool):
        raise InputError(f"fresh={config['fresh']!r}: must be true or false")
    if config["store"] in (None, ""):
        raise InputError("store needs a folder")
    ray = validated(RaySettings, config["ray"], "ray")
    mlflow = validated(MlflowSettings, config["mlflow"], "mlflow")
    return Settings(
        store=Path(os.path.expanduser(str(config["store"]))),
        fresh=config["fresh"],
        ray=ray.model_copy(update={"address": ray.address or os.environ.get("RAY_ADDRESS")}),
        tracking_uri=mlflow.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or None,
        log_later=mlflow.later,
    )


def make_jobs(configs: Iterable[tuple[Mapping[str, Any], Any]]) -> tuple[list[Job], Settings]:
    """Check each config and seed. Configs that differ only in the seed may be one object."""
    systems: dict[str, System] = {}
    setups: dict[str, Setup] = {}
    jobs, settings, previous, setup = [], None, None, None
    for config, seed in configs:
        if config is not previous or setup is None:
            previous, own = config, read_settings(config)
            if (settings := settings or own) != own:
                raise InputError("store, fresh, ray.* and mlflow.* cannot be swept")
            source = json.dumps(config["system"], sort_keys=True)
            if source not in systems:
                systems[source] = load_configured(config["system"])
            but_for_seed = repr([source, config["algo"], config["study"]])
            if but_for_seed not in setups:
                setups[but_for_seed] = new_setup(config["study"], systems[source], config["algo"])
            setup = setups[but_for_seed]
        jobs.append(Job(setup, checked_seed(seed)))
    if settings is None:
        raise InputError("the sweep is empty")
    return jobs, settings


def new_setup(study: object, system: System, algo: Mapping[str, Any]) -> Setup:
    """Without a `study`, the system names it."""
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
    return Setup(study, system, {**algo, "name": algorithm.name}, algorithm.params)
