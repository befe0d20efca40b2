"""The arguments of `tnep run` as people type them, put as Hydra wants them."""

import os
import re

from tnep.model.defaults import choices

OVERRIDE = re.compile(r"~|\+*[\w.@/]+=")
_TEXT_KEYS = ("system.path", "system.name", "store", "study", "mlflow.tracking_uri")
_INTERPOLATION = re.compile(r"\$\{[^{}]*(\{[^{}]*\}[^{}]*)*\}")
_PLAIN = re.compile(r"[\w/.,:@$%+*?|\\ -]*", re.ASCII)


def for_hydra(arguments: list[str]) -> list[str]:
    # Hydra refuses a flag between two overrides.
    ordered = sorted(arguments, key=lambda argument: not OVERRIDE.match(argument))
    return [as_override(argument) for argument in ordered]


def as_override(argument: str) -> str:
    key, equals, value = argument.partition("=")
    if key == "experiment":
        return f"+{argument}"
    if key in ("algo", "system") and equals:
        return f"{key}={','.join(_bundled_name(key, name) for name in value.split(','))}"
    if key in _TEXT_KEYS and equals and not value.startswith(("'", '"')):
        return f"{key}={_text(key, value)}"
    return argument


def _bundled_name(group: str, name: str) -> str:
    return name.lower() if name.lower() in choices(group) else name


def _text(key: str, value: str) -> str:
    """Let a path or a name with brackets or accents be typed without Hydra's own quotes."""
    is_file = key == "system.path" and os.path.exists(value)
    rest = value if is_file else _INTERPOLATION.sub("", value)
    if _PLAIN.fullmatch(rest):
        return value
    quoted = re.sub(r"(\\*)('|$)", lambda match: match[1] * 2 + "\\'" * bool(match[2]), value)
    literal = "${" in rest  # the name of a file, or no interpolation that Hydra could read
    return "'" + (quoted.replace("${", "\\${") if literal else quoted) + "'"
