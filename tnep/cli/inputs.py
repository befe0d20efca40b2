"""The SYSTEM, PLAN and OPTION arguments that `plan`, `check` and `export` share."""

import os
import re
import sys
from pathlib import Path
from typing import Any

import yaml

from tnep.io.load import load_configured, source_config
from tnep.io.plans import read_plan, read_run
from tnep.io.source import as_list
from tnep.model.errors import InputError
from tnep.model.system import Ints, System
from tnep.study.overrides import without_repeats

_IDENTITY = ("name", "path", "bundled")


def plan_among(words: list[str]) -> tuple[Path | None, list[str]]:
    """The plan and the overrides. With a flag between them, argparse cannot tell them apart."""
    plans = [word for word in words if os.path.exists(word) or not re.match(r"[\w.+-]+=", word)]
    overrides = without_repeats([word for word in words if word not in plans[:1]], prefix="")
    return Path(plans[0]) if plans else None, overrides


def system_alone(source: str, overrides: list[str]) -> System:
    return load_configured(source_config(source) | read_options(overrides))


def system_and_plan(
    source: str, plan: Path, overrides: list[str], with_its_notes: bool = True
) -> tuple[System, Ints]:
    """A run's JSON brings the options that it was run with, if it is of this system."""
    config = source_config(source)
    run = read_run(plan) if plan.suffix.lower() == ".json" else {}
    chosen, stored = read_options(overrides), run.get("system_options")
    inherited = {}
    if isinstance(stored, dict) and _source_name(stored) == _source_name(config):
        inherited = {
            name: value
            for name, value in stored.items()
            if name in config and name not in (*_IDENTITY, *chosen) and value != config[name]
        }
        if chosen.get("ignore") and stored.get("ignore"):
            chosen["ignore"] = [*as_list(stored["ignore"]), *as_list(chosen["ignore"])]
        if chosen.get("security") == "none":
            for name in ("outages", "skip_outages", "skip_radial", "redispatch"):
                inherited.pop(name, None)
        options = config | inherited | chosen
        if options["security"] == "none" and not options["generator_outages"]:
            inherited.pop("emergency_rating", None)
    system = load_configured(config | inherited | chosen)
    notes = list(system.notes) if with_its_notes else []
    if inherited:
        notes.append(
            "as in the run: " + ", ".join(f"{name}={value}" for name, value in inherited.items())
        )
    if run.get("system_hash", system.hash) != system.hash:
        notes.append("the run was made with other data or options than these")
    try:
        return system, read_plan(plan, system, notes)
    finally:
        for note in notes:
            print(f"Note: {note}", file=sys.stderr)


def _source_name(config: dict[str, Any]) -> str:
    return Path(str(config.get("path") or config.get("bundled"))).name


def read_options(overrides: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for override in overrides:
        name, equals, text = override.removeprefix("--").partition("=")
        if not equals:
            raise InputError(f"{override}: options are written as system.name=value")
        name = name.lstrip("+").removeprefix("system.")
        group, _, key = name.partition(".")
        is_text = key and not text.startswith(("[", "'", '"'))
        try:
            value = text if is_text else yaml.safe_load(text)
        except yaml.YAMLError:
            raise InputError(f"{override}: cannot read the value") from None
        if (
            isinstance(value, str)
            and not key
            and re.fullmatch(r"[0-9]+(\.[0-9]*)?e[-+]?[0-9]+", value)
        ):
            value = float(value)  # YAML takes 1e-5 and 1e6 for text
        if name.endswith("security") and isinstance(value, str):
            value = value.lower()
        if key and isinstance(options.setdefault(group, {}), dict):
            options[group][key] = value
        else:
            options[name.replace("-", "_")] = value
    return options
