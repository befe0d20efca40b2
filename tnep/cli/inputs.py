"""Reads the SYSTEM, PLAN and SETTING arguments that `plan`, `check` and `export` share."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from tnep.cli.overrides import without_repeats
from tnep.io.load import load_configured, source_config
from tnep.io.plans import read_plan, read_run
from tnep.io.source import as_list
from tnep.model.arrays import Ints
from tnep.model.errors import InputError
from tnep.model.system import System

_IDENTITY = ("name", "path", "bundled")
_EXPONENT_FORM = re.compile(r"[0-9]+(\.[0-9]*)?e[-+]?[0-9]+")  # YAML takes 1e-5 and 1e6 for text


def split_plan_and_settings(words: list[str]) -> tuple[Path | None, list[str]]:
    """Tell the plan from the settings, which argparse cannot do if a flag is between them."""
    plans = [word for word in words if os.path.exists(word) or not re.match(r"[\w.+-]+=", word)]
    return Path(plans[0]) if plans else None, [word for word in words if word not in plans[:1]]


def read_system(source: str, settings: list[str]) -> System:
    return load_configured(source_config(source) | parse_settings(settings))


def read_system_and_plan(
    source: str, plan: Path, settings: list[str], show_notes: bool = True
) -> tuple[System, Ints]:
    """A run file of this system brings the settings that it was made with."""
    config = source_config(source)
    run = read_run(plan) if plan.suffix.lower() == ".json" else {}
    chosen: dict[str, Any] = parse_settings(settings)
    stored, inherited = run.get("system_options"), {}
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
        merged = config | inherited | chosen
        if merged["security"] == "none" and not merged["generator_outages"]:
            inherited.pop("emergency_rating", None)
    system = load_configured(config | inherited | chosen)
    notes = list(system.notes) if show_notes else []
    if inherited:
        taken = ", ".join(f"{name}={value}" for name, value in inherited.items())
        notes.append(f"These settings are as in the run: {taken}")
    if run.get("system_hash", system.hash) != system.hash:
        notes.append("The run was made with other data or settings than these")
    try:
        return system, read_plan(plan, system, notes)
    finally:
        for note in notes:
            print(f"Note: {note}", file=sys.stderr)


def _source_name(config: Mapping[str, object]) -> str:
    return Path(str(config.get("path") or config.get("bundled"))).name


def parse_settings(settings: list[str]) -> dict[str, object]:
    """Return the values of words such as system.security=n-1, by name."""
    values: dict[str, object] = {}
    for setting in without_repeats(settings, prefix=""):
        name, equals, text = setting.removeprefix("--").partition("=")
        if not equals:
            raise InputError(f"{setting}: settings are written as system.name=value")
        name = name.lstrip("+").removeprefix("system.")
        group, _, key = name.partition(".")
        is_text = key and not text.startswith(("[", "'", '"'))
        try:
            value = text if is_text else yaml.safe_load(text)
        except yaml.YAMLError:
            raise InputError(f"{setting}: cannot read the value") from None
        if isinstance(value, str) and not key and _EXPONENT_FORM.fullmatch(value):
            value = float(value)
        if name.endswith("security") and isinstance(value, str):
            value = value.lower()
        if key and isinstance(members := values.setdefault(group, {}), dict):
            members[key] = value
        else:
            values[name.replace("-", "_")] = value
    return values
