"""`tnep run`: Hydra composes the configs, and this turns them into jobs."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tnep.model.defaults import CONF, ROOT, choices, defaults, read_config
from tnep.model.errors import InputError, unknown
from tnep.study.credentials import scrub
from tnep.study.execution import OK, run_single, run_sweep
from tnep.study.jobs import Job, Settings, make_jobs

EXPERIMENTS = ROOT / "experiments"
MAX_JOBS = 1_000_000
Handler = Callable[[list[Job], Settings, bool], None]
_handler: ContextVar[Handler] = ContextVar("handler")


def run_command(arguments: list[str]) -> int:
    """Returns the exit code."""
    command, codes = scrub(shlex.join(["tnep", "run", *arguments])), [OK]

    def execute(jobs: list[Job], settings: Settings, sweep: bool) -> None:
        codes.append(
            run_sweep(jobs, settings, command) if sweep else run_single(jobs[0], settings, command)
        )

    _compose(arguments, execute)
    return max(codes)


def compose_jobs(arguments: list[str]) -> tuple[list[Job], Settings]:
    """The jobs that `tnep run` would do with these arguments."""
    found = []
    _compose(arguments, lambda jobs, settings, _: found.append((jobs, settings)))
    return found[0]


def _compose(arguments: list[str], handler: Handler) -> None:
    _register()
    _handler.set(handler)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # hand errors to us, instead of printing tracebacks
    # Hydra refuses a flag between two overrides.
    ordered = sorted(arguments, key=lambda argument: not re.match(r"~|\+*[\w.@/]+=", argument))
    argv, sys.argv = sys.argv, ["tnep run", *map(_as_override, ordered)]
    try:
        hydra.main(str(CONF), "config", version_base="1.3")(_single)()
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise _explain(error) from None
    finally:
        sys.argv = argv


def _register() -> None:
    store, plugins = ConfigStore.instance(), "hydra_plugins.tnep_launcher"
    store.store("actors", {"_target_": f"{plugins}.ActorLauncher"}, "hydra/launcher")
    sweeper = {"_target_": f"{plugins}.GridSweeper", "max_batch_size": None, "params": None}
    store.store("grid", sweeper, "hydra/sweeper")
    for path in EXPERIMENTS.rglob("*.yaml"):
        group = "experiment" if path.parent == EXPERIMENTS else path.parent.name
        store.store(path.stem, read_config(path), group, package="_global_")


def _as_override(argument: str) -> str:
    """Let a path or a name with brackets or accents be typed without Hydra's own quotes."""
    key, _, value = argument.partition("=")
    if key == "experiment":
        return f"+{argument}"
    plain = re.fullmatch(r"[\w/.,:@$%+*?|\\ -]*", value, re.ASCII) or value.startswith(
        ("'", '"', "${")
    )
    if key in ("system.path", "system.name", "store", "study", "mlflow.tracking_uri") and not plain:
        quoted = re.sub(r"(\\*)('|$)", lambda match: match[1] * 2 + "\\'" * bool(match[2]), value)
        return f"{key}='{quoted}'".replace("${", "\\${")
    return argument


def _explain(error: Exception) -> InputError:
    text = scrub(str(error)).strip()
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).partition("/")
        return unknown({"algo": "algorithm"}.get(group, group), name, error.options)
    if wrong := re.match(r"Could not override '(algo|system)\.(\w+)'", text):
        group, name = wrong.groups()
        known = {key for choice in choices(group) for key in defaults(group, choice)}
        if name not in known:
            return unknown(f"{group} parameter", name, known - {"name", "function", "bundled"})
        return InputError(f"{group}.{name} is not a parameter of every chosen {group}")
    if wrong := re.match(r"Could not override '([\w.]+)'", text):
        return InputError(f"unknown key {wrong[1]!r}; `tnep run --help` lists the keys")
    if "Ambiguous value for argument" in text or "Sweep parameters" in text:
        return InputError(f"{text.splitlines()[0]}: several values make a sweep, which needs -m")
    lines = [line.strip() for line in text.splitlines() if line.strip() and "hydra.cc" not in line]
    culprit = getattr(error, "override", None)
    return InputError(f"{scrub(culprit)}: {lines[0]}" if culprit else " ".join(lines[:3]))


def _values(config: DictConfig) -> Any:
    without_hydra = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return OmegaConf.to_container(without_hydra, resolve=True, throw_on_missing=True)


def _single(config: DictConfig) -> None:
    values = _values(config)
    _handler.get()(*make_jobs([(values, values["seed"])]), False)


def launch(loader: Any, config: DictConfig, job_overrides: Sequence[Sequence[str]]) -> list[Any]:
    """The launcher's work. Everything is checked before Ray starts."""
    if len(job_overrides) > MAX_JOBS:
        raise InputError(f"{len(job_overrides):,} runs are more than the limit of {MAX_JOBS:,}")
    _handler.get()(*make_jobs(_configs(loader, config, job_overrides)), True)
    return []


def _configs(
    loader: Any, config: DictConfig, job_overrides: Sequence[Sequence[str]]
) -> Iterator[tuple[Any, Any]]:
    """Composing takes longer than a short run, so jobs that differ only in seed share it."""
    seeds: dict[tuple[str, ...], list[str | None]] = {}
    for overrides in job_overrides:
        seed = next((item for item in overrides if re.fullmatch("seed=[0-9]+", item)), None)
        seeds.setdefault(tuple(item for item in overrides if item != seed), []).append(seed)
    for others, seed_overrides in seeds.items():
        composed = loader.load_sweep_config(config, list(others))
        values, depends_on_seed = _values(composed), "seed}" in str(composed)
        for override in seed_overrides:
            composed_seed = int(override.removeprefix("seed=")) if override else values["seed"]
            if depends_on_seed:
                composed.seed = composed_seed
                values = _values(composed)
            yield values, composed_seed
