# ALIAS: the whole file
from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    homes = [import_module(f"tnep.{home}") for home in ("cli.overrides",)]
    return getattr(next((home for home in homes if hasattr(home, name)), object), name)
