"""Finds the run whose LPs are counted when an algorithm calls `solve`, `evaluate` or `explain`."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.operation.state import EvaluatorState


class EnclosingRun(Protocol):
    """What an evaluator needs of the run that it works for."""

    state: EvaluatorState
    max_lps: int
    counts_all_lps: bool

    @property
    def seconds_left(self) -> float: ...
    def poll(self) -> None: ...
    def _respond(self, request: int) -> int: ...


# By process and thread, innermost last.
_runs: dict[tuple[int, int], tuple[EnclosingRun, ...]] = {}
_LENT = "_lent_to_plug_in"


def _here() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


@contextmanager
def lent(system: System) -> Iterator[System]:
    """Copy a system for one run of a plug-in, so that other threads and processes are noticed."""
    copy = object.__new__(System)
    vars(copy).update(vars(system), hash=system.hash, **{_LENT: _here()})
    try:
        yield copy
    finally:
        del vars(copy)[_LENT]


@contextmanager
def running(evaluator: EnclosingRun) -> Iterator[None]:
    """Charge `evaluator` with the LPs of every evaluator that is made in this block."""
    before = _runs.get(_here(), ())
    _runs[_here()] = (*before, evaluator)
    try:
        yield
    finally:
        _runs[_here()] = before
        if not before:
            del _runs[_here()]


def enclosing_runs(system: System | None = None) -> tuple[EnclosingRun, ...]:
    """Return the evaluators of the runs under way in this thread, innermost last."""
    if getattr(system, _LENT, _here()) != _here():
        raise InputError(
            "an algorithm may call tnep only from its own thread and process, "
            "as LPs that are solved elsewhere cannot be counted"
        )
    return _runs.get(_here(), ())
