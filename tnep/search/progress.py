# ALIAS: the whole file
from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name not in ("Progress", "is_watched"):
        raise AttributeError(name)
    return getattr(import_module("tnep.cli.progress"), name)
