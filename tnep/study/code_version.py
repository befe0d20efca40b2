"""Digests of the code that decides a run's result: tnep's search code, and the user's own."""

import hashlib
import io
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from tnep.model.defaults import PACKAGE
from tnep.study.user_modules import UserModules


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def code_digest(function: str | Callable[..., None]) -> str:
    """Hash the code behind a function or its dotted name. The user's files are read afresh."""
    modules, pickled = UserModules(), b""
    if callable(function):
        pickled = _pickle(function, modules)
    package = str(function.__module__ if callable(function) else function).partition(".")[0]
    if package not in ("tnep", "__main__"):
        modules.add_package_of(package)
    files = sorted((name, _file_digest(file)) for file, name in modules.files.items())
    return digest([_search_code(), files, pickled.hex()]) if files or pickled else _search_code()


@cache
def _search_code() -> str:
    parts = "model", "kernel", "operation", "search"
    files = [file for part in parts for file in (PACKAGE / part).rglob("*.py")]
    return digest(sorted(file.read_text(encoding="utf-8", errors="replace") for file in files))


def _file_digest(file: Path) -> str:
    try:
        return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:  # a module in a zip file is represented by its archive
        archive = next((parent for parent in file.parents if parent.is_file()), None)
        return _file_digest(archive) if archive else ""


def _pickle(function: Callable[..., None], modules: UserModules) -> bytes:
    """Pickle a function that may have no file, and add the modules that it uses to `modules`."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: object) -> None:
            if isinstance(part, ModuleType):
                modules.add_import(part.__name__)
            elif isinstance(part, type | FunctionType):
                modules.add_import(str(part.__module__))
            elif isinstance(part, CodeType):
                file = Path(part.co_filename).absolute()
                modules.add_code(part, file.parent if file.is_file() else Path.cwd())

    Pickler(stream := io.BytesIO()).dump(function)
    return stream.getvalue()
