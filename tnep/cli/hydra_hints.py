"""What to type instead, for the arguments of `tnep run` that Hydra refuses."""

import os
import re
import shlex
from difflib import get_close_matches
from typing import Any

from hydra._internal.utils import get_args_parser
from hydra.errors import MissingConfigException

from tnep.cli.overrides import OVERRIDE
from tnep.model.defaults import CONF, choices, defaults, read_config
from tnep.model.errors import InputError, unknown
from tnep.study.credentials import scrub

_GROUPS = ("system", "algo")


def _parameters(group: str) -> set[str]:
    keys = {key for choice in choices(group) for key in defaults(group, choice)}
    return keys - {"function", "bundled"}


def _keys() -> list[str]:
    config: dict[str, Any] = read_config(CONF / "config.yaml")
    keys = [*_GROUPS, "experiment", "seed", "study", "store", "fresh"]
    keys += [f"{section}.{key}" for section in ("ray", "mlflow") for key in config[section]]
    return keys + [f"{group}.{key}" for group in _GROUPS for key in sorted(_parameters(group))]


def _nearest_key(name: str) -> str | None:
    keys, name = _keys(), name.lower().replace("-", "_")
    by_last_part = {key.rpartition(".")[2]: key for key in reversed(keys)}
    spellings = {**by_last_part, "algorithm": "algo", **{key: key for key in keys}}
    near = get_close_matches(name, spellings, n=1, cutoff=0.7)
    return spellings[near[0]] if near else None


def _suggestion(key: str, value: str) -> str:
    if key == "seed" and (span := re.fullmatch(r"(\d+)(?:-|\.\.|:)(\d+)", value)):
        return f"-m 'seed=range({span[1]},{int(span[2]) + 1})'"
    if key == "system" and _is_path(value):
        key = "system.path"
    return shlex.quote(f"{key}={value}")


def _is_path(text: str) -> bool:
    if text.lower() in choices("system"):
        return False
    return os.path.exists(text) or bool(
        re.search(r"^pglib:|\.(m|mat|xls[xm]?|csv|json|nc|raw|zip)$", text, re.I)
    )


def refuse_wrong_guesses(arguments: list[str]) -> None:
    """Catch what Hydra would answer with its grammar or its usage."""
    parser = get_args_parser()
    flags = parser._option_string_actions
    for index, argument in enumerate(arguments):
        name, equals, value = argument.partition("=")
        after_flag = index and getattr(flags.get(arguments[index - 1]), "nargs", 0) != 0
        if name.startswith("--") and not any(flag.startswith(name) for flag in flags):
            if not equals:
                value = next((w for w in arguments[index + 1 : index + 2] if "=" not in w), "true")
            hint = _hint(name.lstrip("-"), value)
            raise InputError(scrub(f"{name}: settings are written as KEY=VALUE. {hint}"))
        if not (OVERRIDE.match(argument) or equals or argument.startswith("-") or after_flag):
            key = "algo" if argument.lower() in choices("algo") else "system"
            raise InputError(scrub(f"{argument}: expected KEY=VALUE. {_hint(key, argument)}"))
        if name in ("seed", "system") and "," not in value:
            meant = _suggestion(name, value)
            # A folder may share its name with a user's own config, so Hydra tries that first.
            if meant != shlex.quote(argument) and not value.isidentifier():
                raise InputError(scrub(f"{argument}: did you mean {meant}?"))


def _hint(name: str, value: str) -> str:
    if name in ("seeds", "runs") and value.isdecimal():
        return f"Did you mean -m 'seed=range({value})'?"
    if key := _nearest_key(name):
        return f"Did you mean {_suggestion(key, value)}?"
    return "`tnep run --help` lists the settings."


def explain(error: Exception, arguments: list[str]) -> InputError:
    """Turn an error of Hydra or OmegaConf into a message of one line."""
    text = scrub(str(error)).strip()
    if isinstance(error, MissingConfigException) and "/" in str(error.missing_cfg_file):
        group, _, name = str(error.missing_cfg_file).partition("/")
        if group == "algo" and name.endswith((".yaml", ".yml")):
            return InputError(f"{name}: no such file")
        if group == "system" and _is_path(name):
            return InputError(f"system={name}: did you mean {_suggestion(group, name)}?")
        options = [option for option in error.options or () if not option.startswith("file_")]
        return unknown({"algo": "algorithm"}.get(group, group), name, options)
    if wrong := re.match(r"Could not override '(algo|system)\.(\w+)'", text):
        group, name = wrong.groups()
        if name not in _parameters(group):
            return unknown(f"{group} parameter", name, _parameters(group) - {"name"})
        return InputError(f"{group}.{name} is not a parameter of every chosen {group}")
    if wrong := re.match(r"Could not override '([\w.]+)'", text):
        typed = dict(argument.partition("=")[::2] for argument in arguments)
        hint = _hint(wrong[1], typed.get(wrong[1], "..."))
        return InputError(scrub(f"unknown key {wrong[1]!r}. {hint}"))
    if "Ambiguous value for argument" in text or "Sweep parameters" in text:
        return InputError(f"{text.splitlines()[0]}: several values make a sweep, which needs -m")
    lines = [line.strip() for line in text.splitlines() if line.strip() and "hydra.cc" not in line]
    culprit = getattr(error, "override", None)
    return InputError(f"{scrub(culprit)}: {lines[0]}" if culprit else " ".join(lines[:3]))
