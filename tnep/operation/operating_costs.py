"""A plan's operating cost: over all the scenarios, or estimated from a sample of them."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Concatenate, NamedTuple, ParamSpec, Protocol, Self, TypeVar

import numpy as np

from tnep.model.arrays import Floats, Ints
from tnep.model.result import StageCost
from tnep.model.system import ROUND_OFF_MW, System
from tnep.operation import dispatch
from tnep.operation.in_service import set_stage
from tnep.operation.merit_order import find_copper_plate_costs
from tnep.operation.state import EvaluatorState

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Energy = tuple[float, float]  # curtailed and unserved, in MWh
MAX_NUMBERS_KEPT = 10_000_000
EVEN_SHARE = 0.25  # of a sample, so that it also has hours that are not congested yet


class LPCounter(Protocol):
    """What `OperatingCosts` needs of the evaluator."""

    system: System
    state: EvaluatorState

    def call(
        self,
        function: Callable[Concatenate[EvaluatorState, Arguments], Returned],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Returned: ...


class Congestion(NamedTuple):
    """What the network's limits add to the operating cost, in present costs."""

    cost: Floats  # by scenario: above the copper-plate cost
    saving: Floats  # stages × options: from one more unit in that stage alone, to first order
    rent: Floats  # an upper bound on that saving
    is_served: bool


class OperatingCosts:
    """Dispatches each topology once. If only investment counts, the cost `is_zero`.

    A scenario that sheds too much is charged at least its copper-plate cost, its *floor*.
    """

    def __init__(
        self, evaluator: LPCounter, scenarios: Ints, weight: Floats, floor: Floats | None = None
    ) -> None:
        self._evaluator = evaluator
        self._system = system = evaluator.system
        self.scenarios, self._weight = scenarios, weight
        self.is_zero = not (economics := system.economics)
        self._fixed_cost = economics.fixed_cost if economics else np.zeros(len(scenarios))
        self._hours = economics.hours if economics else np.zeros(len(scenarios))
        stage_of = system.scenarios.stage[scenarios]
        self._stages = [np.flatnonzero(stage_of == stage) for stage in range(len(system.stages))]
        self._known: dict[tuple[int, bytes], tuple[Congestion, Energy | None]] = {}
        self._capacity = MAX_NUMBERS_KEPT // (len(scenarios) + 3 * len(system.corridors) + 100)
        if floor is None:
            evaluator.call(find_copper_plate_costs, floor := np.zeros(len(scenarios)))
        self._hourly_floor = floor

    @cached_property
    def floors(self) -> Floats:
        """The present copper-plate cost of each of the system's scenarios."""
        return self._system.hour_weight * (self._hourly_floor + self._fixed_cost)

    @cached_property
    def floor(self) -> float:
        return math.fsum(self.floors)

    def cost(self, plan: Ints) -> float:
        if self.is_zero:
            return 0.0
        return self.floor + float(self.congestion(plan).cost.sum())

    def congestion(self, plan: Ints) -> Congestion:
        if self.is_zero:
            return Congestion(0 * self._weight, np.zeros(plan.shape), np.zeros(plan.shape), True)
        stages = [self._of_stage(plan, key) for key in _topologies(plan)]
        if len(stages) == 1:
            return stages[0]
        cost, saving, rent, is_served = zip(*stages, strict=True)
        return Congestion(np.concatenate(cost), np.vstack(saving), np.vstack(rent), all(is_served))

    def _of_stage(self, plan: Ints, key: tuple[int, bytes]) -> Congestion:
        if (known := self._known.pop(key, None)) is not None:
            self._evaluator.state.counts.cache_hits += 1
        else:
            results = self._dispatch(plan, key[0])
            congestion = self._congestion(results)
            energy = self._curtailed_and_unserved(results) if congestion.is_served else None
            known = congestion, energy
            if len(self._known) > self._capacity:
                del self._known[next(iter(self._known))]
        self._known[key] = known  # as the newest, which goes last
        return known[0]

    def _congestion(self, results: dispatch.DispatchResults) -> Congestion:
        above = results.cost - self._hourly_floor[results.scenarios]
        fails = np.isinf(above)
        if self._system.shedding_price is None:
            fails |= results.shed_mw > self._system.tolerance_mw + ROUND_OFF_MW
        above[fails] = np.nan_to_num(above[fails], posinf=0).clip(min=0)
        cost, effects = results.weight * above, self._system.decisions.effects
        saving, rent = results.saving, results.rent
        if not effects.is_identity:
            # Taking a circuit out may end any congestion, whatever the prices at its ends.
            rent = np.where(effects.removes, cost.sum(), effects.gross_by_option(rent))
            saving = effects.by_option(saving)
        return Congestion(cost, saving[None], rent[None], not fails.any())

    def _dispatch(self, plan: Ints, stage: int) -> dispatch.DispatchResults:
        rows, corridors = self._stages[stage], len(self._system.corridors)
        results = dispatch.new_results(self.scenarios[rows], self._weight[rows], corridors)
        self._evaluator.call(set_stage, plan, stage)
        self._evaluator.call(dispatch.dispatch_all, results)
        return results

    def sample(self, plan: Ints, size: int) -> Self:
        """Return an estimator of about `size` scenarios, mostly those that `plan` congests."""
        cost, weight = self.congestion(plan).cost.clip(min=0), self._weight
        chance = EVEN_SHARE * weight / weight.sum() + (1 - EVEN_SHARE) * cost / (cost.sum() or 1)
        # At even steps through the scenarios in order of cost, so that every level has its share.
        order, steps = np.argsort(cost, kind="stable"), (np.arange(size) + 0.5) / size
        chance /= chance.sum()
        drawn = order[np.searchsorted(chance[order].cumsum(), steps)]
        chosen, times = np.unique(drawn, return_counts=True)
        represents = times / (size * chance[chosen])
        return type(self)(
            self._evaluator, self.scenarios[chosen], weight[chosen] * represents, self._hourly_floor
        )

    @cached_property
    def _available_mw(self) -> Floats:
        """What the generators that have a profile could produce in each scenario."""
        if blocks := self._system.blocks:
            return np.array(blocks.limits()[1][:, blocks.has_profile > 0].sum(axis=1))
        return np.zeros(len(self._system.scenarios))

    def _curtailed_and_unserved(self, results: dispatch.DispatchResults) -> Energy:
        hours = self._hours[results.scenarios]
        curtailed = np.maximum(self._available_mw[results.scenarios] - results.variable_mw, 0)
        return (hours * curtailed.round(6)).sum(), (hours * results.shed_mw).sum()

    def by_stage(self, plan: Ints) -> tuple[StageCost, ...]:
        """Compute each stage's costs afresh. A plan that sheds too much does not pay for that."""
        rows = []
        for stage in range(0 if self.is_zero else len(plan)):
            results, cost, energy = self._dispatch(plan, stage), math.inf, (0.0, math.inf)
            if np.isfinite(results.cost).all():
                hourly = results.cost + self._fixed_cost[results.scenarios]
                cost = math.fsum(results.weight * hourly)
                energy = self._curtailed_and_unserved(results)
            rows.append(self._stage_cost(plan, stage, cost, energy))
        return tuple(rows)

    def recall_by_stage(self, plan: Ints) -> tuple[StageCost, ...] | None:
        """Return `by_stage` of a feasible plan with no LP, or None if it is not in memory."""
        rows = []
        for stage, key in enumerate([] if self.is_zero else _topologies(plan)):
            congestion, energy = self._known.get(key, (None, None))
            if not congestion or not energy:
                return None
            cost = math.fsum(self.floors[self._stages[stage]]) + math.fsum(congestion.cost)
            rows.append(self._stage_cost(plan, stage, cost, energy))
        return tuple(rows)

    def _stage_cost(
        self, plan: Ints, stage: int, operating_cost: float, energy: Energy
    ) -> StageCost:
        investment = math.fsum(plan[stage] * self._system.option_cost[stage])
        curtailed, unserved = (round(float(mwh), 3) for mwh in energy)
        label = self._system.stages.labels[stage]
        return StageCost(label, investment, operating_cost, curtailed, unserved)


def _topologies(plan: Ints) -> list[tuple[int, bytes]]:
    """Return a key for each stage and the units that it has in service."""
    if len(plan) == 1:  # the usual case, in which summing would take most of a cache hit's time
        return [(0, plan.astype(np.int16).tobytes())]
    return list(enumerate(units.tobytes() for units in plan.cumsum(axis=0, dtype=np.int16)))
