"""Has Hydra compose configs from the arguments of `tnep run`, and turns them into jobs."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from tnep.cli.hydra_hints import explain, refuse_wrong_guesses
from tnep.cli.overrides import algo_files, for_hydra
from tnep.model.defaults import CONF, ROOT, read_config
from tnep.model.errors import InputError
from tnep.search.registry import algorithm_config
from tnep.study.jobs import Job, Settings, make_jobs

EXPERIMENTS = ROOT / "experiments"
MAX_JOBS = 1_000_000
# conf/config.yaml, and the same with system=file as the default. A path must not borrow the name,
# unit and tolerance of a bundled system that nobody named.
BUNDLED, OWN_NETWORK = "config", "own_network"
Handler = Callable[[list[Job], Settings, bool], None]  # the flag is true for a sweep
_handler: ContextVar[Handler] = ContextVar("handler")


class _HasPathError(Exception):
    """A config file, not the command line, has set system.path."""


def compose_jobs(arguments: list[str]) -> tuple[list[Job], Settings]:
    """The jobs that `tnep run` would make from these arguments."""
    found = []
    compose(arguments, lambda jobs, settings, _: found.append((jobs, settings)), "tnep run")
    return found[0]


def compose(arguments: list[str], handler: Handler, program: str) -> None:
    """Call `handler` with the jobs, unless the arguments only ask Hydra for help or a listing."""
    refuse_wrong_guesses(arguments)
    _register()
    for option, path in algo_files(arguments).items():
        ConfigStore.instance().store(option, algorithm_config(path), "algo")
    _handler.set(handler)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # hand errors to us, instead of printing tracebacks
    argv, sys.argv = sys.argv, [program, *for_hydra(arguments)]
    has_path = any(re.match(r"\+*system\.path=(?!null$)", argument) for argument in arguments)
    try:
        try:
            _call_hydra(OWN_NETWORK if has_path else BUNDLED)
        except _HasPathError:
            _call_hydra(OWN_NETWORK)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise explain(error, arguments) from None
    finally:
        sys.argv = argv


def _call_hydra(config_name: str) -> None:
    errors = []

    def single(config: DictConfig) -> None:
        try:
            values = _values(config)
            _handler.get()(*make_jobs([(values, values.get("seed"))]), False)
        except Exception as error:  # Hydra would put a line of its own before it
            errors.append(error)

    hydra.main(str(CONF), config_name, version_base="1.3")(single)()
    if errors:
        raise errors[0]


def _register() -> None:
    store, plugins = ConfigStore.instance(), "hydra_plugins.tnep_launcher"
    store.store("actors", {"_target_": f"{plugins}.ActorLauncher"}, "hydra/launcher")
    sweeper = {"_target_": f"{plugins}.GridSweeper", "max_batch_size": None, "params": None}
    store.store("grid", sweeper, "hydra/sweeper")
    config: dict[str, Any] = read_config(CONF / f"{BUNDLED}.yaml")
    config["defaults"] = [{"system": "file"} if "system" in d else d for d in config["defaults"]]
    store.store(OWN_NETWORK, config)
    for path in EXPERIMENTS.rglob("*.yaml"):
        group = "experiment" if path.parent == EXPERIMENTS else path.parent.name
        store.store(path.stem, read_config(path), group, package="_global_")


def _values(config: DictConfig) -> Any:
    """Resolve key by key: Hydra's section cannot be resolved, and a copy forgets `${now:...}`."""
    values = {key: config[key] for key in config if key != "hydra"}
    for key, value in values.items():
        if OmegaConf.is_config(value):
            values[key] = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    has_path = isinstance(values.get("system"), dict) and values["system"].get("path")
    if has_path and HydraConfig.get().job.config_name == BUNDLED:
        raise _HasPathError
    return values


def launch(loader: Any, config: DictConfig, job_overrides: Sequence[Sequence[str]]) -> list[Any]:
    """Called by Hydra's launcher plug-in. Every job is checked before Ray starts."""
    if len(job_overrides) > MAX_JOBS:
        raise InputError(f"{len(job_overrides):,} runs are more than the limit of {MAX_JOBS:,}")
    _handler.get()(*make_jobs(_configs(loader, config, job_overrides)), True)
    return []


def _configs(
    loader: Any, config: DictConfig, job_overrides: Sequence[Sequence[str]]
) -> Iterator[tuple[Any, Any]]:
    """Composing takes longer than a short run, so jobs that differ only in seed share it."""

    def compose_job(number: int) -> Any:
        composed = loader.load_sweep_config(config, list(job_overrides[number]))
        with open_dict(composed):
            composed.hydra.job.id = composed.hydra.job.num = number
        HydraConfig.instance().set_config(composed)
        return composed

    families: dict[tuple[str, ...], list[tuple[int, int | None]]] = {}
    for number, overrides in enumerate(job_overrides):
        seed = next((item for item in overrides if re.fullmatch("seed=[0-9]+", item)), None)
        others = tuple(item for item in overrides if item != seed)
        families.setdefault(others, []).append((number, int(seed[5:]) if seed else None))
    for members in families.values():
        composed = compose_job(members[0][0])
        text = str({k: v for k, v in OmegaConf.to_container(composed).items() if k != "hydra"})  # type: ignore[union-attr]
        values = _values(composed)
        for number, job_seed in members:
            OmegaConf.copy_cache(composed, config)  # so that all jobs have the same `${now:...}`
            if "${hydra" in text:
                values = _values(composed := compose_job(number))
            elif "${" in text and job_seed is not None:
                composed.seed = job_seed
                values = _values(composed)
            yield values, values.get("seed") if job_seed is None else job_seed
