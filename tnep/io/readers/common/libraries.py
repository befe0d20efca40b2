"""Other tools' libraries, which are optional."""

import importlib.util
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tnep.model.errors import InputError


@contextmanager
def library(name: str, place: str, kind: str) -> Iterator[Any]:
    """The library, kept quiet, and with whatever it raises put down to the input."""
    silenced = logging.root.manager.disable
    with warnings.catch_warnings(action="ignore"):
        logging.disable()
        try:
            if not importlib.util.find_spec(name):
                raise InputError(f"{place}: reading it needs {name}: pip install {name}")
            yield importlib.import_module(name)
        except InputError:
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:300] or type(error).__name__
            raise InputError(f"{place}: {name} cannot read this as {kind} ({cause})") from error
        finally:
            logging.disable(silenced)
