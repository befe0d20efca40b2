"""Other tools' libraries, which are optional."""

import importlib.util
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from tnep.model.errors import InputError


@contextmanager
def silenced() -> Iterator[None]:
    """Suppress warnings and log messages."""
    level, handler = logging.root.manager.disable, logging.NullHandler()
    with warnings.catch_warnings(action="ignore"):
        logging.disable()
        logging.root.addHandler(handler)  # with none, PyPSA would set up logging for good
        try:
            yield
        finally:
            logging.disable(level)
            logging.root.removeHandler(handler)


@contextmanager
def library(name: str, location: str, expected: str) -> Iterator[ModuleType]:
    """Import a library to read `location`, and report whatever it raises as an input error."""
    if not importlib.util.find_spec(name):
        raise InputError(f"{location}: reading it needs {name}: pip install {name}")
    try:
        with silenced():
            yield importlib.import_module(name)
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{location}: {name} cannot read this as {expected} ({cause})") from error
