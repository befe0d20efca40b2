"""The disk cache of compiled code, and filling it on several cores."""

import contextlib
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numba
from filelock import FileLock, Timeout

from tnep.model.defaults import PACKAGE
from tnep.model.machine import start_helper, usable_cores

MAX_HELPERS = 3
FEWEST_TO_SHARE = 6  # a helper takes as long to start as a few functions to compile


class Unit(Protocol):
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
    """Of each file with compiled code and all that it imports, as constants are compiled in.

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
    # Numba compiles anew for each of these too, and one folder is to hold one compilation.
    setting = f"{package} {sys.version} {numba.__version__}"
    text = "".join([setting, *(sources[module] for module in modules)])
    return hashlib.sha256(text.encode()).hexdigest()[:12]


CACHE_ROOT = _cache_root()
CACHE_FOLDER = CACHE_ROOT / f"kernel-{source_digest(PACKAGE)}"


def missing(units: Sequence[Unit]) -> list[Unit]:
    """The largest first, so that the processes finish together."""
    absent = [unit for unit in units if not (CACHE_FOLDER / f"{unit.name}.done").exists()]
    return sorted(absent, key=lambda unit: -unit.size)


def compile_unclaimed(
    units: Sequence[Unit], tick: Callable[[], object], wait: bool = False
) -> None:
    """Compile what no other process is at or, with `wait`, see to it that all is done."""
    for unit in missing(units):
        lock = FileLock(CACHE_FOLDER / f"{unit.name}.lock", timeout=-1 if wait else 0)
        with contextlib.suppress(Timeout), lock:
            if missing([unit]):
                unit.load()
                (CACHE_FOLDER / f"{unit.name}.done").touch()
        tick()


def compile_missing(units: Sequence[Unit], announce: bool) -> None:
    if not (units := missing(units)):
        return
    from tqdm import tqdm

    CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
    with (
        _helpers(units),
        tqdm(
            total=len(units),
            bar_format="Compiling the LP kernel, once: {n}/{total} |{bar:20}| {elapsed}",
            mininterval=0.1 if announce and sys.stderr.isatty() else 5.0,
            miniters=0,
            disable=not announce,
        ) as bar,
    ):

        def tick() -> None:
            bar.update(len(units) - len(missing(units)) - bar.n)

        compile_unclaimed(units, tick)
        compile_unclaimed(units, tick, wait=True)
        tick()


@contextlib.contextmanager
def _helpers(units: Sequence[Unit]) -> Iterator[None]:
    """Started by only one of the processes that compile. If one fails, others do its share."""
    modules = ", ".join(sorted({unit.module for unit in units}))
    code = f"import {modules}; tnep.kernel.compiled.share_the_compiling()"
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(Timeout):
            stack.enter_context(FileLock(CACHE_FOLDER / "helpers.lock", timeout=0))
            for _ in range(min(usable_cores() - 1, MAX_HELPERS, len(units) // FEWEST_TO_SHARE)):
                helper = start_helper("-c", code, TNEP_CACHE_DIR=str(CACHE_ROOT))
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield
