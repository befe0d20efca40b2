"""From composed configs to checked jobs, each with a key that says when it is the same run."""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field

from tnep.io.load import load_configured
from tnep.model.defaults import PACKAGE
from tnep.model.errors import InputError, unknown
from tnep.model.system import System
from tnep.model.validation import STRICT, validated
from tnep.search.registry import configure
from tnep.search.solve import checked_seed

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
        function = self.algo["function"]
        if not callable(function):
            return code_digest(function)
        import cloudpickle  # a notebook's function has no file, but travels with all that it uses

        return _digest([code_digest(function.__module__), cloudpickle.dumps(function).hex()])

    @cached_property
    def identity(self) -> str:
        function = self.algo["function"]
        names = self.algo["name"], getattr(function, "__qualname__", function)
        return _digest([self.system.name, self.system.hash, names, self.params, self.code])


@dataclass(frozen=True, slots=True)
class Job:
    setup: Setup
    seed: int

    @property
    def key(self) -> str:
        return _digest([self.setup.identity, self.seed])

    def __str__(self) -> str:
        return f"{self.setup.system.name} {self.setup.algo['name']} seed {self.seed}"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@cache
def code_digest(function: str) -> str:
    """Of all code that decides a result, a user's own algorithm included."""
    parts = "model", "kernel", "operation", "search"
    files = [file for part in parts for file in (PACKAGE / part).rglob("*.py")]
    top = sys.modules.get(function.partition(".")[0])
    if top and top.__name__ not in ("tnep", "__main__"):
        folders = getattr(top, "__path__", [])
        files += [file for folder in folders for file in Path(folder).rglob("*.py")]
        files += [] if folders else [Path(top.__file__ or "")]
    return _digest(sorted(file.read_text(encoding="utf-8", errors="replace") for file in files))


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
    return Setup(study, system, {**algo, "name": algorithm.name}, algorithm.params)
