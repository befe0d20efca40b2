"""The counting evaluator: the only way in which a search sees the network."""

import ctypes
import math
import time
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Concatenate

import numpy as np

from tnep.kernel.compiled import Callback
from tnep.kernel.host import POLL
from tnep.kernel.simplex import UNFINISHED
from tnep.model.arrays import Floats, Ints
from tnep.model.contingency import INTACT, Contingency
from tnep.model.errors import InputError
from tnep.model.plan import as_numbers, checked_array, rounded_cost
from tnep.model.result import Improvement, raised
from tnep.model.system import System
from tnep.operation import conditions, objective
from tnep.operation.hybrid import TYPICAL_PRICE
from tnep.operation.limits import within_limits
from tnep.operation.nesting import enclosing_runs
from tnep.operation.network import NONE
from tnep.operation.operating_costs import Arguments, OperatingCosts, Returned
from tnep.operation.state import NEW_BEST, SOLVE_WITH_HIGHS, EvaluatorState, new_state

if TYPE_CHECKING:
    from tnep.kernel.fallback import HighsLP

BOUND_STEP = 1e-3  # the smallest rise, as a share, that adds a point to `bound_history`
# A run may exceed `max_seconds` by this share, or these seconds, to finish and describe its plan.
GRACE, MIN_GRACE_SECONDS = 0.06, 0.1
INTERRUPT_GRACE_SECONDS = 2.0
LAST_DIGIT = 1e-13  # of a recorded cost, as a share
CALLS_PER_POLL = 256  # a result that needs no LP would never look at the clock


class Halted(Exception):  # noqa: N818 - an ordinary end, not an error
    """The run's LPs or seconds are spent, or it was asked to stop."""


class Evaluator:
    """Judges plans, counts the LPs that this takes, and keeps the cheapest feasible plan seen.

    A plan is an integer array of new circuits, stages × corridors. Once the run reaches a limit,
    every method that needs an LP ends it. An evaluator that is made during a run adds its LPs to
    that run's count, and keeps that run's limits.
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
        self._grace = max(GRACE * (max_seconds or 0), MIN_GRACE_SECONDS)
        self._should_stop = should_stop
        self._enclosing = enclosing_runs(system)
        self._calls = 0
        self.counts_all_lps = True  # false once a solver with LPs of its own has worked for it
        self._error: BaseException | None = None
        self._least_shedding: tuple[float, Ints] = (math.inf, system.empty_plan())
        server = _serve(weakref.proxy(self))
        next(server)
        self._callback = Callback(server.send)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.state = state = new_state(system, address, use_highs)  # for `tnep.operation` alone
        self.limits, self._counts, self._host = state.limits, state.counts, state.host
        # What one unit adds to the cost, stages × options. Plug-ins know it as `circuit_cost`.
        self.option_cost = self.circuit_cost = state.objective.option_cost
        self.capacity_mw = state.network.effects.usable_mw  # that one unit adds; never 0 or inf
        if max_lps is not None:
            self._counts.max_lps = min(max_lps, self._counts.max_lps)
        self.max_lps = self._counts.max_lps
        self.poll_enclosing()
        scenarios = np.arange(len(system.scenarios))
        self.operating_costs = OperatingCosts(weakref.proxy(self), scenarios, system.hour_weight)
        self._setup_seconds = self.seconds

    @property
    def lp_solves(self) -> int:
        """The number of LPs so far."""
        return self._counts.lp_solves

    @property
    def cache_hits(self) -> int:
        return self._counts.cache_hits

    @property
    def fallbacks(self) -> int:
        return self._counts.fallbacks

    @property
    def has_kernel(self) -> bool:
        """False if the network is too dense for the kernel, so that HiGHS solves every LP."""
        return not self.state.use_highs

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        left = self._max_seconds - self.seconds
        return min(left, self._enclosing[-1].seconds_left) if self._enclosing else left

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
        """The cost of the best feasible plan so far, or infinity."""
        return self.history[-1].cost if self.history else math.inf

    @property
    def best_plan(self) -> Ints:
        """The cheapest feasible plan seen or, failing that, the one that shed least."""
        return (self.state.objective.best_plan if self.history else self._least_shedding[1]).copy()

    def note_bound(self, bound: float | None) -> None:
        """Record a proved lower bound. None withdraws every bound so far."""
        if bound is not None and (not isinstance(bound, Real) or math.isnan(bound)):
            raise InputError(f"a bound must be a number or None, not {bound!r}")
        self.bound, curve = bound, self.bound_history
        if bound is None:
            curve.clear()
        elif not curve or bound > raised(curve[-1].cost, BOUND_STEP):
            curve.append(Improvement(self.lp_solves, self.seconds, bound))

    def cost(self, plan: Ints) -> float:
        """Return the plan's present cost. This takes LPs only under total cost."""
        self._poll_sometimes()
        dispatched = plan if self.operating_costs.is_zero else self.checked(plan)
        return self.investment(plan) + self.operating_costs.cost(dispatched)

    @property
    def operating_floor(self) -> float:
        """The copper-plate cost: no plan has a lower operating cost."""
        return self.operating_costs.floor

    def investment(self, plan: Ints) -> float:
        if self._has_compiled_form(plan):
            return objective.investment_cost(self.state, plan)
        counts = as_numbers(self.system, plan)
        if counts.dtype.kind == "f":  # fractions of circuits, which only users' algorithms have
            return math.fsum((counts * self.option_cost).flat)
        return objective.investment_cost(self.state, counts.astype(np.int64, order="C"))

    @cached_property
    def cost_per_mw(self) -> Floats:
        return self.system.decisions.options.cost / self.capacity_mw

    @cached_property
    def price(self) -> Floats:
        """`cost_per_mw` in the hybrid LP's own unit."""
        return TYPICAL_PRICE * self.cost_per_mw / self.typical_cost_per_mw

    @cached_property
    def typical_cost_per_mw(self) -> float:
        adds = self.system.decisions.effects.adds
        paid = self.cost_per_mw[(self.limits.max_new > 0) & adds & (self.cost_per_mw > 0)]
        return float(np.median(paid)) if len(paid) else 1.0

    def is_feasible(self, plan: Ints) -> bool:
        """Return whether the plan is feasible."""
        plan = self.checked(plan)
        if feasible := bool(self.call(conditions.unfitness, plan, False) == 0.0):
            self._record(plan)
        return feasible

    def passes(self, plan: Ints) -> bool:
        """Return whether the plan is feasible, without dispatching it to see if it is the best."""
        return bool(self.call(conditions.unfitness, self.checked(plan), False) == 0.0)

    def unfitness(self, plan: Ints) -> float:
        """Return the load shedding in MW, summed over the infeasible stages' worst conditions."""
        plan = self.checked(plan)
        shed_mw = float(self.call(conditions.unfitness, plan, True))
        if shed_mw < self._least_shedding[0]:
            self._least_shedding = (shed_mw, plan.copy())
        if shed_mw == 0:
            self._record(plan)
        return shed_mw

    def _record(self, plan: Ints, margin: float = objective.SUM_ROUND_OFF) -> None:
        """Keep a feasible plan if it is the cheapest. It is dispatched only if it could be."""
        best, floor = self.state.objective, self.operating_costs.floor
        to_beat = raised(best.best_cost, -margin)
        could_win = objective.investment_cost(self.state, plan) + floor < to_beat
        if could_win and (cost := self.cost(plan)) < to_beat:
            best.best_plan[:], best.best_cost = plan, cost
            self._record_improvement()

    def _record_improvement(self) -> None:
        if (cost := rounded_cost(self.state.objective.best_cost)) < self.best_cost:
            self.history.append(Improvement(self.lp_solves, self.seconds, cost))

    def keep(self, plan: Ints) -> None:
        """Make a feasible plan the best one, which it may be even at the same cost."""
        self._record(self.checked(plan), margin=LAST_DIGIT)
        self.state.objective.best_plan[:] = plan

    def violated_conditions(self, plan: Ints) -> set[tuple[int, Contingency]]:
        """Return a scenario and a contingency for each stage that fails."""
        plan = self.checked(plan)
        found = {self.call(conditions.failing_condition, plan, stage) for stage in range(len(plan))}
        return {self.condition(number) for number in found - {NONE}}

    def condition(self, number: int) -> tuple[int, Contingency]:
        """Return the scenario and contingency of a condition, as compiled code numbers them."""
        contingencies = self.system.corrective_contingencies
        scenario, position = divmod(int(number), 1 + len(contingencies))
        return scenario, contingencies[position - 1] if position else INTACT

    def checked(self, plan: Ints) -> Ints:
        """Return the plan as compiled code needs it, which checks no index itself."""
        is_ready = self._has_compiled_form(plan) and within_limits(self.limits, plan)
        return plan if is_ready else checked_array(self.system, plan)

    def _has_compiled_form(self, plan: Ints) -> bool:
        return (
            type(plan) is np.ndarray
            and plan.dtype == np.int64
            and plan.shape == self.option_cost.shape
            and plan.flags.carray
        )

    def call(
        self,
        function: Callable[Concatenate[EvaluatorState, Arguments], Returned],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Returned:
        """Run compiled code on the evaluator's state, and raise whatever halted it."""
        self._poll_sometimes()
        if self._enclosing:
            before = self.lp_solves
            left = min(run.max_lps - run.state.counts.lp_solves for run in self._enclosing)
            self._counts.max_lps = min(self.max_lps, before + left)
        returned = function(self.state, *arguments, **named)
        for run in self._enclosing:
            run.state.counts.lp_solves += self.lp_solves - before
            run.state.host.halted |= self._host.halted and run.state.counts.lp_solves == run.max_lps
        if self._host.halted:
            raise self._error or Halted
        return returned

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
        self._respond(POLL)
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
        """End the run's time after an interrupt, but for a short grace."""
        self._grace, self._should_stop = min(self.grace_left, INTERRUPT_GRACE_SECONDS), None
        self._max_seconds = self.seconds

    @contextmanager
    def overtime(self, may_improve: bool) -> Iterator[None]:
        """Continue after the search, and end the block once half of the grace is spent.

        Its LPs count only if they find a cheaper plan. If they cannot, `max_lps` is lifted.
        """
        counts, improvements = self._counts, len(self.history)
        before = counts.lp_solves, counts.cache_hits, counts.fallbacks
        limits = self._max_seconds, self.max_lps
        self._max_seconds += self._grace / 2
        counts.max_lps = self.max_lps = self.max_lps if may_improve else 2**62
        self._host.halted = False
        try:
            with suppress(Halted):
                yield
        finally:
            self._max_seconds, self.max_lps = limits
            counts.max_lps = self.max_lps
            if len(self.history) == improvements:
                counts.lp_solves, counts.cache_hits, counts.fallbacks = before

    def _respond(self, request: int) -> int:
        if request == POLL:
            for run in self._enclosing[-1:]:
                run._respond(POLL)
                self._host.halted |= run.state.host.halted
            if self.seconds_left <= 0 or (self._should_stop and self._should_stop(self)):
                self._host.halted = True
        elif request == NEW_BEST:
            self._record_improvement()
        else:
            is_lp = request == SOLVE_WITH_HIGHS
            status = self._highs.solve(self.seconds_left) if is_lp else self._choose_directions()
            self._host.halted |= status == UNFINISHED
            return status
        return 0

    def _choose_directions(self) -> int:
        from tnep.kernel.fallback import HighsChoice

        state, pairs = self.state, self.state.directions.pairs
        at, max_mw = state.network.variables, state.network.injections.output_max[0, pairs]
        status, state.directions.best_closed[pairs] = HighsChoice(state.lp, state.outages).choose(
            at.up + pairs, at.down + pairs, state.problem.start[pairs], max_mw, self.seconds_left
        )
        return status

    @cached_property
    def _highs(self) -> "HighsLP":
        from tnep.kernel.fallback import HighsLP  # most runs never need it

        return HighsLP(self.state.lp, self.state.outages)


def _serve(evaluator: Evaluator) -> Generator[int, int, None]:
    """Respond to compiled code, through which no exception can pass.

    A generator resumes inside its `try`, so this also catches the Ctrl-C that a function would
    get on entry.
    """
    response = 0
    while True:
        try:
            request = yield response  # apart, or the bound method would keep the evaluator alive
            response = evaluator._respond(request)
        except GeneratorExit:
            raise
        except BaseException as error:
            evaluator._error, evaluator._host.halted, response = error, True, UNFINISHED
