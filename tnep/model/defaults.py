"""The YAML files in conf/, which hold every default. They are read here without Hydra."""

from functools import cache
from pathlib import Path
from typing import cast

import yaml

from tnep.model.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ and experiments/ inside the package; a checkout has them beside it.
ROOT = PACKAGE if (PACKAGE / "conf").is_dir() else PACKAGE.parent
CONF = ROOT / "conf"
DEFAULT_STORE = Path("results/store")


def choices(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def read_config(path: Path) -> dict[str, object]:
    try:
        values = yaml.safe_load(path.read_text(encoding="utf-8"))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: expected names with values")
    return values


@cache
def _bundled(group: str, name: str) -> dict[str, object]:
    values = read_config(CONF / group / f"{name}.yaml")
    parents = [name for name in cast(list[str], values.pop("defaults", [])) if name != "_self_"]
    inherited = {key: v for parent in parents for key, v in _bundled(group, parent).items()}
    return inherited | values


def defaults(group: str, name: str) -> dict[str, object]:
    """The values of conf/`group`/`name`.yaml, on top of those of the files in its `defaults`."""
    return dict(_bundled(group, name))
