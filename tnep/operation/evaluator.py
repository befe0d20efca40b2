"""The counting evaluator: the only way in which a search sees the network."""

import ctypes
import math
import time
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tnep.model.plan import rounded_cost
from tnep.model.result import Improvement
from tnep.model.system import Ints, System
from tnep.operation import conditions
from tnep.operation.compiled import jit
from tnep.operation.network import (
    CACHE_HITS,
    FALLBACKS,
    HALTED,
    LP_SOLVES,
    MAX_LPS,
    USE_HIGHS,
    Network,
    lay_out,
)
from tnep.operation.problems import NEW_BEST, POLL
from tnep.operation.simplex import UNFINISHED

_Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class Halted(Exception):  # noqa: N818 - an ordinary end, not an error
    """The run's LPs or seconds are spent, or it was asked to stop."""


class Evaluator:
    """Judges plans, counts the LPs that this takes, and keeps the cheapest feasible plan seen.

    A plan is an integer array of new circuits, stages x corridors. Once a limit is reached,
    every method that needs an LP raises `Halted`.
    """

    def __init__(
        self,
        system: System,
        *,
        max_lps: int | None = None,
        max_seconds: float | None = None,
        should_stop: Callable[["Evaluator"], bool] | None = None,
        use_highs: bool = False,
    ) -> None:
        self.system = system
        self.history: list[Improvement] = []
        self._started = time.perf_counter()
        self._max_seconds = math.inf if max_seconds is None else max_seconds
        self._should_stop = should_stop
        self._error: BaseException | None = None
        self._highs: Any = None
        self._least_unfit: tuple[float, Ints] = (math.inf, np.array(system.stages.min_new))
        server = _serve(weakref.proxy(self))
        next(server)
        self._callback = _Callback(server.send)
        self.network = lay_out(system, ctypes.cast(self._callback, ctypes.c_void_p).value or 0)
        self._tally = self.network.tally
        self._tally[USE_HIGHS] |= use_highs
        if max_lps is not None:
            self._tally[MAX_LPS] = min(max_lps, self._tally[MAX_LPS])

    @property
    def lp_solves(self) -> int:
        return int(self._tally[LP_SOLVES])

    @property
    def cache_hits(self) -> int:
        return int(self._tally[CACHE_HITS])

    @property
    def fallbacks(self) -> int:
        return int(self._tally[FALLBACKS])

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self._max_seconds - self.seconds

    @property
    def best_cost(self) -> float:
        """Infinite until a feasible plan has been seen."""
        return self.history[-1].cost if self.history else math.inf

    @property
    def best_plan(self) -> Ints:
        """The cheapest feasible plan seen or, failing that, the one that shed least."""
        return (self.network.best_plan if self.history else self._least_unfit[1]).copy()

    def cost(self, plan: Ints) -> float:
        """The present cost. Solves no LP."""
        plan = np.asarray(plan).reshape(self.system.circuit_cost.shape)
        return float(conditions.plan_cost(self.network, plan))

    def is_feasible(self, plan: Ints) -> bool:
        """Stops at the first stage and condition that sheds too much."""
        return bool(self.call(conditions.unfitness, self.checked(plan), False) == 0.0)

    def unfitness(self, plan: Ints) -> float:
        """MW shed in the worst condition, summed over the stages that fail. Zero if feasible."""
        shed_mw = float(self.call(conditions.unfitness, self.checked(plan), True))
        if shed_mw < self._least_unfit[0]:
            self._least_unfit = (shed_mw, np.array(plan, dtype=np.int64))
        return shed_mw

    def checked(self, plan: Ints) -> Ints:
        """`plan` as compiled code needs it, which checks no index itself."""
        plan = np.asarray(plan).astype(np.int64, order="C", casting="safe", copy=False)
        plan = plan if plan.flags.writeable else plan.copy()
        if plan.ndim != 2 or not conditions.within_limits(self.network, plan):
            shape = self.network.stage_min.shape
            raise ValueError(f"a plan must have shape {shape} and keep the circuit limits")
        return plan

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call compiled code on the network, and raise whatever halted it."""
        result = function(self.network, *arguments)
        if self._tally[HALTED]:
            raise self._error or Halted
        return result

    def poll(self) -> None:
        """Raise `Halted` if the time is up or a stop was asked for."""
        self._answer(POLL)
        if self._tally[HALTED]:
            raise self._error or Halted

    @contextmanager
    def time_share(self, share: float) -> Iterator[None]:
        """End the block, but not the run, after `share` of the time left."""
        limit, self._max_seconds = self._max_seconds, self.seconds + share * self.seconds_left
        try:
            yield
        except Halted:
            if self.seconds_left > 0:
                raise
            self._tally[HALTED] = 0
        finally:
            self._max_seconds = limit

    def _answer(self, request: int) -> int:
        if request == POLL:
            if self.seconds_left <= 0 or (self._should_stop and self._should_stop(self)):
                self._tally[HALTED] = 1
        elif request == NEW_BEST:
            cost = rounded_cost(self.cost(self.network.best_plan))
            self.history.append(Improvement(self.lp_solves, self.seconds, cost))
        else:
            return self._solve_with_highs()
        return 0

    def _solve_with_highs(self) -> int:
        from tnep.operation.highs import HighsLP  # most runs never need it

        self._highs = self._highs or HighsLP(self.network.lp)
        status = self._highs.solve(_variable_count(self.network), self.seconds_left)
        self._tally[HALTED] |= status == UNFINISHED
        return int(status)


@jit
def _variable_count(network: Network) -> int:
    return network.lp.variable_count


def _serve(evaluator: Evaluator) -> Generator[int, int, None]:
    """Answer compiled code, through which no exception can pass.

    A generator resumes inside its `try`, so this also catches the Ctrl-C that a function would
    get on entry.
    """
    answer = 0
    while True:
        try:
            answer = evaluator._answer((yield answer))
        except GeneratorExit:
            raise
        except BaseException as error:
            evaluator._error, evaluator._tally[HALTED], answer = error, 1, UNFINISHED
