"""Finds the run that must pay when an algorithm calls `solve`, `evaluate` or `explain`."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tnep.model.errors import InputError
from tnep.model.system import System

if TYPE_CHECKING:
    from tnep.operation.evaluator import Evaluator

# By process and thread, innermost last.
_runs: dict[tuple[int, int], tuple["Evaluator", ...]] = {}
_LENT = "_lent_to_plug_in"


def _here() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


@contextmanager
def lent(system: System) -> Iterator[System]:
    """A copy for one run of a plug-in, which is recognised in other threads and processes."""
    copy = object.__new__(System)
    vars(copy).update(vars(system), hash=system.hash, **{_LENT: _here()})
    try:
        yield copy
    finally:
        del vars(copy)[_LENT]


@contextmanager
def running(evaluator: "Evaluator") -> Iterator[None]:
    """Charge `evaluator` with the LPs of every evaluator that is made in this block."""
    before = _runs.get(_here(), ())
    _runs[_here()] = (*before, evaluator)
    try:
        yield
    finally:
        _runs[_here()] = before
        if not before:
            del _runs[_here()]


def enclosing_runs(system: System | None = None) -> tuple["Evaluator", ...]:
    """The evaluators of the runs under way in this thread, innermost last."""
    if getattr(system, _LENT, _here()) != _here():
        raise InputError(
            "an algorithm may call tnep only from its own thread and process, "
            "as LPs that are solved elsewhere cannot be counted"
        )
    return _runs.get(_here(), ())
