"""The counting evaluator: the only way in which a search sees the network."""

import ctypes
import math
import time
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

import numpy as np

from tnep.kernel.compiled import Callback
from tnep.kernel.host import POLL
from tnep.kernel.simplex import UNFINISHED
from tnep.model.errors import InputError
from tnep.model.plan import as_numbers, checked_array, rounded_cost
from tnep.model.result import Improvement, raised
from tnep.model.system import Floats, Ints, System
from tnep.operation import conditions, objective
from tnep.operation.core import NEW_BEST, NONE, SOLVE_WITH_HIGHS, Core, new_core
from tnep.operation.hybrid import TYPICAL_PRICE
from tnep.operation.limits import within_limits
from tnep.operation.nesting import enclosing_runs
from tnep.operation.operating_costs import OperatingCosts

if TYPE_CHECKING:
    from tnep.kernel.fallback import HighsLP

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
BOUND_STEP = 1e-3  # the least rise, as a share, that adds a point to the curve of the bound
# A run may overstay `max_seconds` by this share, or these seconds, to finish and describe its plan.
GRACE, LEAST_GRACE_SECONDS = 0.06, 0.1
INTERRUPT_GRACE_SECONDS = 2.0
CALLS_PER_POLL = 256  # an answer that needs no LP would never look at the clock


class Halted(Exception):  # noqa: N818 - an ordinary end, not an error
    """The run's LPs or seconds are spent, or it was asked to stop."""


class Evaluator:
    """Judges plans, counts the LPs that this takes, and keeps the cheapest feasible plan seen.

    A plan is an integer array of new circuits, stages x corridors. Once a limit is reached,
    every method that needs an LP raises `Halted`. `core` is for `tnep.operation` alone.

    One that is made during a run adds its LPs to that run's count, and keeps that run's limits.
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
        self.bound: float | None = None  # below which no plan can cost, once that is proved
        self.bound_history: list[Improvement] = []
        self._started = time.perf_counter()
        self._max_seconds = math.inf if max_seconds is None else max_seconds
        self._grace = max(GRACE * (max_seconds or 0), LEAST_GRACE_SECONDS)
        self._should_stop = should_stop
        self._enclosing = enclosing_runs(system)
        self._calls = 0
        self.counts_all_lps = True  # false once a solver with LPs of its own has worked for it
        self._error: BaseException | None = None
        self._least_unfit: tuple[float, Ints] = (math.inf, np.array(system.stages.min_new))
        server = _serve(weakref.proxy(self))
        next(server)
        self._callback = Callback(server.send)
        self.core = new_core(
            system, ctypes.cast(self._callback, ctypes.c_void_p).value or 0, use_highs
        )
        self.limits, self._counts, self._host = self.core.limits, self.core.counts, self.core.host
        if max_lps is not None:
            self._counts.max_lps = min(max_lps, self._counts.max_lps)
        self._max_lps = self._counts.max_lps
        self.poll_enclosing()
        self.operation: OperatingCosts | None = None  # if it counts in the cost
        if system.economics:
            scenarios = np.arange(len(system.scenarios))
            self.operation = OperatingCosts(weakref.proxy(self), scenarios, system.hour_weight)
        self._setup_seconds = self.seconds

    @property
    def lp_solves(self) -> int:
        """The operating problems begun so far."""
        return self._counts.lp_solves

    @property
    def cache_hits(self) -> int:
        return self._counts.cache_hits

    @property
    def fallbacks(self) -> int:
        return self._counts.fallbacks

    @property
    def has_kernel(self) -> bool:
        """False where the network is too dense for it, so that HiGHS solves every LP."""
        return not self.core.use_highs

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        own = self._max_seconds - self.seconds
        return min(own, self._enclosing[-1].seconds_left) if self._enclosing else own

    @property
    def grace_left(self) -> float:
        """The seconds until the run must have its result."""
        return self._max_seconds + self._grace - self.seconds

    @property
    def has_time_for_another(self) -> bool:
        """Whether a second evaluator of the system could be set up by then."""
        return self.grace_left > self._setup_seconds

    @property
    def is_halted(self) -> bool:
        return bool(self._host.halted)

    @property
    def best_cost(self) -> float:
        """Infinite until a feasible plan has been seen."""
        return self.history[-1].cost if self.history else math.inf

    @property
    def best_plan(self) -> Ints:
        """The cheapest feasible plan seen or, failing that, the one that shed least."""
        return (self.core.objective.best_plan if self.history else self._least_unfit[1]).copy()

    def note_bound(self, bound: float | None) -> None:
        """None withdraws every bound so far."""
        if bound is not None and (not isinstance(bound, Real) or math.isnan(bound)):
            raise InputError(f"a bound must be a number or None, not {bound!r}")
        self.bound, curve = bound, self.bound_history
        if bound is None:
            curve.clear()
        elif not curve or bound > raised(curve[-1].cost, BOUND_STEP):
            curve.append(Improvement(self.lp_solves, self.seconds, bound))

    def cost(self, plan: Ints) -> float:
        """The present cost. It takes LPs only where operation counts, and then once a topology."""
        self._poll_sometimes()
        if self.operation:
            return self.investment(plan) + self.operation.cost(self.checked(plan))
        return self.investment(plan)

    @property
    def operating_floor(self) -> float:
        """What operation costs at least, whatever is built."""
        return self.operation.floor if self.operation else 0.0

    def investment(self, plan: Ints) -> float:
        counts = as_numbers(self.system, plan)
        if counts.dtype.kind == "f":  # fractions of circuits, which only users' algorithms have
            return math.fsum((counts * self.circuit_cost).flat)
        return objective.plan_cost(self.core, counts.astype(np.int64, order="C"))

    @cached_property
    def circuit_cost(self) -> Floats:
        """What one circuit adds to the cost, stages x corridors."""
        return self.core.objective.circuit_cost

    @cached_property
    def capacity_mw(self) -> Floats:
        """What one circuit can carry, by corridor; never zero or infinite."""
        return np.clip(self.system.corridors.max_flow_mw(), 1e-3, self.system.throughput_mw)

    @cached_property
    def cost_per_mw(self) -> Floats:
        return self.system.corridors.cost / self.capacity_mw

    @cached_property
    def price(self) -> Floats:
        """`cost_per_mw` in the hybrid LP's own unit."""
        return TYPICAL_PRICE * self.cost_per_mw / self.typical_cost_per_mw

    @cached_property
    def typical_cost_per_mw(self) -> float:
        paid = self.cost_per_mw[(self.system.corridors.max_new > 0) & (self.cost_per_mw > 0)]
        return float(np.median(paid)) if len(paid) else 1.0

    def is_feasible(self, plan: Ints) -> bool:
        """Stops at the first stage and condition that sheds too much."""
        if (feasible := self.passes(plan)) and self.operation:
            self._note_with_operation(self.checked(plan))
        return feasible

    def passes(self, plan: Ints) -> bool:
        """The same verdict, but operation is not costed, so the plan may go unnoted."""
        return bool(self.call(conditions.unfitness, self.checked(plan), False) == 0.0)

    def unfitness(self, plan: Ints) -> float:
        """MW shed in the worst condition, summed over the stages that fail. Zero if feasible."""
        plan = self.checked(plan)
        shed_mw = float(self.call(conditions.unfitness, plan, True))
        if shed_mw < self._least_unfit[0]:
            self._least_unfit = (shed_mw, plan.copy())
        if shed_mw == 0:
            self._note_with_operation(plan)
        return shed_mw

    def _note_with_operation(self, plan: Ints) -> None:
        """A feasible plan. Where only investment counts, compiled code has noted it."""
        to_beat = raised(self.best_cost, -objective.SUM_ROUND_OFF)
        could_win = self.operation and self.investment(plan) + self.operating_floor < to_beat
        if could_win and (cost := self.cost(plan)) < to_beat:
            self.core.objective.best_plan[:] = plan
            self.history.append(Improvement(self.lp_solves, self.seconds, rounded_cost(cost)))

    def keep(self, plan: Ints) -> None:
        """Make a feasible plan the best one, which it may be even at the same cost."""
        self._note_with_operation(plan)
        self.core.objective.best_plan[:] = plan
        if not self.operation and (cost := rounded_cost(self.investment(plan))) < self.best_cost:
            self.history.append(Improvement(self.lp_solves, self.seconds, cost))

    def failing_conditions(self, plan: Ints) -> set[tuple[int, int]]:
        """A scenario and an outage for each stage that fails."""
        plan, known = self.checked(plan), self.core.network.conditions
        found = {self.call(conditions.failing_condition, plan, stage) for stage in range(len(plan))}
        return {(int(known.scenario[one]), int(known.outage[one])) for one in found - {NONE}}

    def checked(self, plan: Ints) -> Ints:
        """`plan` as compiled code needs it, which checks no index itself."""
        is_ready = (
            type(plan) is np.ndarray
            and plan.dtype == np.int64
            and plan.shape == self.circuit_cost.shape
            and plan.flags.carray
            and within_limits(self.limits, plan)
        )
        return plan if is_ready else checked_array(self.system, plan)

    def call(
        self,
        function: Callable[Concatenate[Core, Arguments], Answer],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Answer:
        """Run compiled code on the core, and raise whatever halted it."""
        self._poll_sometimes()
        if self._enclosing:
            before = self.lp_solves
            left = min(run._max_lps - run.lp_solves for run in self._enclosing)
            self._counts.max_lps = min(self._max_lps, before + left)
        answer = function(self.core, *arguments, **named)
        for run in self._enclosing:
            run._counts.lp_solves += self.lp_solves - before
            run._host.halted |= self._host.halted and run.lp_solves == run._max_lps
        if self._host.halted:
            raise self._error or Halted
        return answer

    def _poll_sometimes(self) -> None:
        self._calls += 1
        if self._calls % CALLS_PER_POLL == 0:
            self.poll()

    def poll_enclosing(self) -> None:
        """Raise `Halted` if a run that this evaluator works for must end."""
        for run in self._enclosing:
            run.poll()

    def poll(self) -> None:
        """Raise `Halted` if the time is up or a stop was asked for."""
        self._answer(POLL)
        if self._host.halted:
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
            self._host.halted = False
        finally:
            self._max_seconds = limit

    def hurry(self) -> None:
        """After an interrupt: the time is up, but for a short grace."""
        self._grace, self._should_stop = min(self.grace_left, INTERRUPT_GRACE_SECONDS), None
        self._max_seconds = self.seconds

    @contextmanager
    def overtime(self, may_gain: bool) -> Iterator[None]:
        """Go on after the search, and end the block once half of the grace is spent.

        Its LPs count only if they find a cheaper plan. Unless they may, `max_lps` is lifted.
        """
        counts, improvements = self._counts, len(self.history)
        before = counts.lp_solves, counts.cache_hits, counts.fallbacks
        limits = self._max_seconds, self._max_lps
        self._max_seconds += self._grace / 2
        counts.max_lps = self._max_lps = self._max_lps if may_gain else 2**62
        self._host.halted = False
        try:
            with suppress(Halted):
                yield
        finally:
            self._max_seconds, self._max_lps = limits
            counts.max_lps = self._max_lps
            if len(self.history) == improvements:
                counts.lp_solves, counts.cache_hits, counts.fallbacks = before

    def _answer(self, request: int) -> int:
        if request == POLL:
            for run in self._enclosing[-1:]:
                run._answer(POLL)
                self._host.halted |= run.is_halted
            if self.seconds_left <= 0 or (self._should_stop and self._should_stop(self)):
                self._host.halted = True
        elif request == NEW_BEST:
            cost = rounded_cost(self.core.objective.best_cost)
            self.history.append(Improvement(self.lp_solves, self.seconds, cost))
        else:
            is_lp = request == SOLVE_WITH_HIGHS
            status = self._highs.solve(self.seconds_left) if is_lp else self._choose_directions()
            self._host.halted |= status == UNFINISHED
            return status
        return 0

    def _choose_directions(self) -> int:
        from tnep.kernel.fallback import HighsChoice

        core, units = self.core, self.core.directions.pairs
        at, most = core.network.variables, core.network.injections.unit_max[0, units]
        status, core.directions.best_closed[units] = HighsChoice(core.lp, core.outages).choose(
            at.up + units, at.down + units, core.problem.start[units], most, self.seconds_left
        )
        return status

    @cached_property
    def _highs(self) -> "HighsLP":
        from tnep.kernel.fallback import HighsLP  # most runs never need it

        return HighsLP(self.core.lp, self.core.outages)


def _serve(evaluator: Evaluator) -> Generator[int, int, None]:
    """Answer compiled code, through which no exception can pass.

    A generator resumes inside its `try`, so this also catches the Ctrl-C that a function would
    get on entry.
    """
    answer = 0
    while True:
        try:
            request = yield answer  # apart, or the bound method would keep the evaluator alive
            answer = evaluator._answer(request)
        except GeneratorExit:
            raise
        except BaseException as error:
            evaluator._error, evaluator._host.halted, answer = error, True, UNFINISHED
