"""Rewrites settings, as people type them, into overrides that Hydra's grammar accepts."""

import hashlib
import json
import os
import re
from pathlib import Path

import yaml

from tnep.cli.streams import say
from tnep.model.defaults import choices
from tnep.model.errors import InputError

OVERRIDE = re.compile(r"~|\+*[\w.@/]+=")
_NAMES = ("system.tables.", "system.columns.")  # open-ended, so Hydra must be told to add them
_TEXT_KEYS = [f"system.{key}" for key in ("path", "candidates", "ignore", "cost_unit", "name")]
_TEXT_KEYS += ["store", "study", "mlflow.tracking_uri"]
_INTERPOLATION = re.compile(r"\$\{[^{}]*(\{[^{}]*\}[^{}]*)*\}")
_PLAIN = re.compile(r"[\w/.,:@$%+*?|\\ -]*", re.ASCII)


def for_hydra(arguments: list[str]) -> list[str]:
    # Hydra refuses a flag between two overrides.
    ordered = sorted(without_repeats(arguments), key=lambda argument: not OVERRIDE.match(argument))
    return [as_override(argument) for argument in ordered]


def without_repeats(arguments: list[str], prefix: str = "system.") -> list[str]:
    """Join the names of every system.ignore, and say which other settings a later one replaces."""
    given: dict[str, list[int]] = {}
    for index, argument in enumerate(arguments):
        key, equals, _ = argument.lstrip("+-").partition("=")
        if equals and key.startswith(prefix):
            given.setdefault(key.removeprefix("system."), []).append(index)
    kept: dict[int, str] = dict(enumerate(arguments))
    for key, (*earlier, last) in given.items():
        values = [arguments[index].partition("=")[2] for index in (*earlier, last)]
        replaced = [value for value in values if value != values[-1]]
        if replaced and key == "ignore":
            names = dict.fromkeys(name for value in values for name in _names_in(value))
            kept[last] = f"system.ignore={json.dumps(list(names), ensure_ascii=False)}"
        elif replaced and (key.startswith("tables.") or key == "candidates"):
            remedy = "use one file" if key == "candidates" else "give one list, as in [a,b]"
            raise InputError(
                f"system.{key} is given twice, and {replaced[0]} would be lost; {remedy}"
            )
        elif replaced:
            say(f"Note: system.{key}={replaced[0]} has no effect, as a later one replaces it")
        for index in earlier:
            del kept[index]
    return list(kept.values())


def _names_in(value: str) -> list[str]:
    try:
        names = yaml.load(value, yaml.BaseLoader) if value.startswith(("[", "'", '"')) else value
    except yaml.YAMLError:
        raise InputError(f"system.ignore={value}: cannot read the value") from None
    return list(map(str, names)) if isinstance(names, list) else [str(names)]


def as_override(argument: str) -> str:
    key, equals, value = argument.partition("=")
    if key == "experiment":
        return f"+{argument}"
    if key in ("algo", "system") and equals:
        return f"{key}={','.join(_option(key, name) for name in value.split(','))}"
    is_list = value.startswith("[") and key.startswith((*_NAMES, "system.ignore"))
    is_text = key in _TEXT_KEYS or key.startswith(_NAMES)
    if is_text and equals and not is_list and not value.startswith(("'", '"')):
        argument = f"{key}={_text(key, value)}"
    return f"++{argument}" if key.startswith(_NAMES) else argument


def _is_algo_file(name: str) -> bool:
    return name.endswith((".yaml", ".yml")) and os.path.isfile(name)


def _option(group: str, name: str) -> str:
    if group == "algo" and _is_algo_file(name):  # a path may hold what Hydra's grammar does not
        return "file_" + hashlib.sha256(os.fsencode(name)).hexdigest()[:12]
    return name.lower() if name.lower() in choices(group) else name


def algo_files(arguments: list[str]) -> dict[str, Path]:
    """The YAML files that `algo=` names, by the name under which Hydra is to know each."""
    names = (name for word in arguments if word.startswith("algo=") for name in word[5:].split(","))
    return {_option("algo", name): Path(name) for name in names if _is_algo_file(name)}


def _text(key: str, value: str) -> str:
    """Let a path or a name with brackets or accents be typed without Hydra's own quotes."""
    is_file = key in ("system.path", "system.candidates") and os.path.exists(value)
    rest = value if is_file else _INTERPOLATION.sub("", value)
    if _PLAIN.fullmatch(rest):
        return value
    quoted = re.sub(r"(\\*)('|$)", lambda match: match[1] * 2 + "\\'" * bool(match[2]), value)
    literal = "${" in rest  # the name of a file, or no interpolation that Hydra could read
    return "'" + (quoted.replace("${", "\\${") if literal else quoted) + "'"
