"""Run HiGHS on one mixed-integer problem in the background, so that it can be left at any time.

HiGHS can go for minutes without looking at the clock or at signals. So a large problem gets a
process, which can be killed. A small one, on which HiGHS is quick to stop, gets a thread.
"""

import atexit
import contextlib
import io
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from tnep.kernel.highs import Status, new_highs
from tnep.model.arrays import Floats, Ints
from tnep.model.machine import start_helper

LARGE = 50_000  # entries in the matrix, above which a problem gets a process
POLL_SECONDS = 0.02
PATIENCE_SECONDS = 2.0  # for a thread that is still at work when Python exits


@dataclass
class Mip:
    matrix: sparse.coo_array
    cost: Floats
    columns: tuple[Floats, Floats]
    rows: tuple[Floats, Floats]
    decisions: Ints  # the binaries that an update gives the values of
    switches: Ints  # the other binaries
    offset: float = 0.0
    start: Floats | None = None  # values of the decisions
    options: dict[str, float] = field(default_factory=dict)

    def to_highs(self) -> highspy.Highs:
        highs = new_highs(self.matrix, self.cost, self.columns, self.rows)
        whole = np.r_[self.decisions, self.switches].astype(np.int32)
        integer = np.full(len(whole), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(whole), whole, integer)
        highs.changeObjectiveOffset(self.offset)
        for name, value in self.options.items():
            highs.setOptionValue(name, value)
        # HiGHS would search for a start's switches, and report that search's bound as ours.
        if self.start is not None and not len(self.switches):
            highs.setSolution(len(self.start), self.decisions.astype(np.int32), self.start)
        return highs


class Update(NamedTuple):
    bound: float = -math.inf
    nodes: int = 0
    decisions: Floats | None = None  # of a better solution or, at the end, of the optimum
    status: Status | None = None  # in the last update only


Send = Callable[[Update], None]


@contextlib.contextmanager
def solving(mip: Mip, poll: Callable[[], None]) -> Iterator[Iterator[Update]]:
    """Yield HiGHS's updates as they come, calling `poll` in between. HiGHS ends with the block."""
    updates = queue.SimpleQueue[Update]()

    def each_update() -> Iterator[Update]:
        while True:
            poll()
            with contextlib.suppress(queue.Empty):
                yield updates.get(timeout=POLL_SECONDS)

    with (_in_process if mip.matrix.nnz > LARGE else _in_thread)(mip, updates.put):
        yield each_update()


def _solve(mip: Mip, send: Send, stop: threading.Event) -> None:
    highs, last = mip.to_highs(), Update()

    def report(progress: Any, solution: Any = None, status: Any = None) -> Update:
        decisions = None if solution is None else np.asarray(solution)[mip.decisions]
        return Update(progress.mip_dual_bound, max(0, progress.mip_node_count), decisions, status)

    def check_in(event: Any) -> None:
        nonlocal last
        if stop.is_set():
            event.interrupt()
        elif (now := report(event.data_out)) != last:
            send(last := now)

    highs.cbMipInterrupt += check_in
    highs.cbMipImprovingSolution += lambda event: send(
        report(event.data_out, event.data_out.mip_solution)
    )
    highs.run()
    status = highs.getModelStatus()
    optimum = highs.getSolution().col_value if status == Status.kOptimal else None
    send(report(highs.getInfo(), optimum, status))


def _start_thread(work: Callable[[], None], send: Send) -> threading.Thread:
    def work_to_the_end() -> None:
        try:
            work()
        finally:
            send(Update(status=Status.kSolveError))  # is read only if no other status came

    thread = threading.Thread(target=work_to_the_end, daemon=True)
    thread.start()
    return thread


@contextlib.contextmanager
def _in_thread(mip: Mip, send: Send) -> Iterator[None]:
    stop = threading.Event()
    thread = _start_thread(lambda: _solve(mip, send, stop), send)
    try:
        yield
    finally:
        stop.set()
        thread.join(POLL_SECONDS)
        if thread.is_alive():  # Python aborts if HiGHS calls back while it shuts down
            atexit.register(thread.join, PATIENCE_SECONDS)


@contextlib.contextmanager
def _in_process(mip: Mip, send: Send) -> Iterator[None]:
    helper = start_helper("-m", __name__, stream=subprocess.PIPE)

    def relay() -> None:
        assert helper.stdin and helper.stdout
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            unsent = memoryview(pickle.dumps(mip))
            while unsent:
                unsent = unsent[helper.stdin.write(unsent) :]
            updates = io.BufferedReader(helper.stdout)  # type: ignore[type-var]
            while True:
                send(Update(*pickle.load(updates)))

    with helper:
        thread = _start_thread(relay, send)
        try:
            yield
        finally:
            helper.kill()
            thread.join()


def _serve() -> None:
    """Be the helper process, until its parent kills it or is gone."""
    updates = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS may print

    def send(report: Update) -> None:
        pickle.dump(tuple(report), updates)
        updates.flush()

    mip = pickle.load(sys.stdin.buffer)
    _start_thread(lambda: _solve(mip, send, threading.Event()), send)
    sys.stdin.buffer.read()
    os._exit(0)


if __name__ == "__main__":
    _serve()
