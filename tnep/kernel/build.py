"""The disk cache of compiled code, and filling it on several cores."""

import contextlib
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import llvmlite
import numba
from filelock import FileLock, Timeout
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features

from tnep.model.defaults import PACKAGE
from tnep.model.machine import start_helper, usable_cores

MAX_HELPERS = 3
MIN_TO_SHARE = 6  # a helper takes as long to start as a few functions to compile


class Compilable(Protocol):
    name: str
    module: str
    size: int

    def load(self) -> None: ...


def _cache_root() -> Path:
    if chosen := os.environ.get("TNEP_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen).absolute()
    beside_code = PACKAGE / "__pycache__"
    try:
        beside_code.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=beside_code).close()
    except OSError:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tnep"
    return beside_code


def source_digest(package: Path) -> str:
    """Hash each file with compiled code and all that it imports, as constants are compiled in.

    Numba notices a change to a function's own file only.
    """
    sources = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path.read_text("utf-8")
        for part in ("model", "kernel", "operation", "search")
        for path in (package / part).rglob("*.py")
    }
    modules = [name for name in sorted(sources) if re.search(r"\n@(jit|inline)\n", sources[name])]
    for module in modules:
        for origin, names in re.findall(r"\nfrom (tnep[\w.]*) import (.*)", sources[module]):
            imported = [origin, *(f"{origin}.{name}" for name in names.split(", "))]
            modules += [name for name in imported if name in sources and name not in modules]
    return _digest(str(package), *(sources[module] for module in modules))


def target_digest() -> str:
    """Hash the CPU that code is compiled for, and the compiler's version."""
    config: Any = numba.config
    cpu = binding.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    versions = sys.version, numba.__version__, llvmlite.__version__
    return _digest(binding.get_process_triple(), cpu, features, *versions)


def _digest(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


CACHE_ROOT = _cache_root()
# Numba compiles anew for another target. In a shared folder it would do so outside our locks, as
# the functions are marked as done, and two targets could then be given the same file.
CACHE_FOLDER = CACHE_ROOT / f"kernel-{source_digest(PACKAGE)}-{target_digest()}"


def missing(functions: Sequence[Compilable]) -> list[Compilable]:
    """Return those not compiled yet, the largest first, so that the processes finish together."""
    absent = [
        function for function in functions if not (CACHE_FOLDER / f"{function.name}.done").exists()
    ]
    return sorted(absent, key=lambda function: -function.size)


def compile_unclaimed(
    functions: Sequence[Compilable], tick: Callable[[], object], wait: bool = False
) -> None:
    """Compile what no other process has claimed or, with `wait`, make sure that all is done."""
    for function in missing(functions):
        lock = FileLock(CACHE_FOLDER / f"{function.name}.lock", timeout=-1 if wait else 0)
        with contextlib.suppress(Timeout), lock:
            if missing([function]):
                function.load()
                (CACHE_FOLDER / f"{function.name}.done").touch()
        tick()


def compile_missing(functions: Sequence[Compilable], announce: bool) -> None:
    if not (functions := missing(functions)):
        return
    from tqdm import tqdm

    CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
    with (
        _helpers(functions),
        tqdm(
            total=len(functions),
            bar_format="Compiling the LP kernel, once: {n}/{total} |{bar:20}| {elapsed}",
            mininterval=0.1 if announce and sys.stderr.isatty() else 5.0,
            miniters=0,
            disable=not announce,
        ) as bar,
    ):

        def tick() -> None:
            bar.update(len(functions) - len(missing(functions)) - bar.n)

        compile_unclaimed(functions, tick)
        compile_unclaimed(functions, tick, wait=True)
        tick()


@contextlib.contextmanager
def _helpers(functions: Sequence[Compilable]) -> Iterator[None]:
    """Start helpers from only one of the processes. If a helper fails, others do its share."""
    modules = ", ".join(sorted({function.module for function in functions}))
    code = f"import {modules}; tnep.kernel.compiled.share_the_compiling()"
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(Timeout):
            stack.enter_context(FileLock(CACHE_FOLDER / "helpers.lock", timeout=0))
            for _ in range(min(usable_cores() - 1, MAX_HELPERS, len(functions) // MIN_TO_SHARE)):
                helper = start_helper("-c", code, TNEP_CACHE_DIR=str(CACHE_ROOT))
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield
