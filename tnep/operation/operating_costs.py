"""What operation adds to a plan's cost: over all the scenarios, or by a sample of them."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from tnep.model.result import StageCost
from tnep.model.system import ROUND_OFF_MW, Floats, Ints
from tnep.operation import conditions, dispatch, merit

if TYPE_CHECKING:
    from tnep.operation.evaluator import Evaluator

MOST_NUMBERS_KEPT = 10_000_000
EVEN_SHARE = 0.25  # of a sample, so that it also has hours that are not congested yet


class Congestion(NamedTuple):
    """In present costs."""

    cost: Floats  # by scenario: above the merit order's
    saving: Floats  # stages x corridors: by one more circuit in that stage alone, to first order
    rent: Floats  # the same at the very most
    is_served: bool


class OperatingCosts:
    """Each topology is dispatched once. A scenario that sheds too much costs at least its floor."""

    def __init__(
        self, evaluator: "Evaluator", scenarios: Ints, weight: Floats, floor: Floats | None = None
    ) -> None:
        self._evaluator, self._system = evaluator, evaluator.system
        self.scenarios, self._weight = scenarios, weight
        stage_of, stages = self._system.scenarios.stage[scenarios], len(self._system.stages)
        self._stages = [np.flatnonzero(stage_of == stage) for stage in range(stages)]
        self._known: dict[tuple[int, bytes], Congestion] = {}
        self._energy: dict[tuple[int, bytes], tuple[float, float]] = {}  # of those that are served
        self._room = MOST_NUMBERS_KEPT // (len(scenarios) + 3 * len(self._system.corridors) + 100)
        if floor is None:
            evaluator.call(merit.find_floors, floor := np.zeros(len(self._system.scenarios)))
        self._hourly_floor = floor

    @cached_property
    def floors(self) -> Floats:
        """By scenario of the system: the present cost below which no plan can operate it."""
        return self._system.hour_weight * (self._hourly_floor + self._fixed_cost)

    @cached_property
    def floor(self) -> float:
        return math.fsum(self.floors)

    @property
    def _fixed_cost(self) -> Floats:
        assert self._system.economics
        return self._system.economics.fixed_cost

    def cost(self, plan: Ints) -> float:
        return self.floor + float(self.congestion(plan).cost.sum())

    def congestion(self, plan: Ints) -> Congestion:
        standing = plan.cumsum(axis=0, dtype=np.int16)
        stages = [self._of_stage(plan, stage, own.tobytes()) for stage, own in enumerate(standing)]
        if len(stages) == 1:
            return stages[0]
        cost, saving, rent, is_served = zip(*stages, strict=True)
        return Congestion(np.concatenate(cost), np.vstack(saving), np.vstack(rent), all(is_served))

    def _of_stage(self, plan: Ints, stage: int, topology: bytes) -> Congestion:
        if (known := self._known.pop((stage, topology), None)) is not None:
            self._evaluator.core.counts.cache_hits += 1
        else:
            ledger = self._ledger(plan, stage)
            above = ledger.cost - self._hourly_floor[ledger.scenarios]
            fails = np.isinf(above)
            if self._system.shedding_price is None:
                fails |= ledger.shed_mw > self._system.tolerance_mw + ROUND_OFF_MW
            above[fails] = np.nan_to_num(above[fails], posinf=0).clip(min=0)
            gains = ledger.saving[None], ledger.rent[None]
            known = Congestion(ledger.weight * above, *gains, not fails.any())
            if known.is_served:
                self._energy[stage, topology] = self._curtailed_and_unserved(ledger)
            if len(self._known) > self._room:
                del self._known[oldest := next(iter(self._known))]
                self._energy.pop(oldest, None)
        self._known[stage, topology] = known  # as the newest, which goes last
        return known

    def _ledger(self, plan: Ints, stage: int) -> dispatch.Ledger:
        own = self._stages[stage]
        ledger = dispatch.new_ledger(self.scenarios[own], self._weight[own], plan.shape[1])
        self._evaluator.call(conditions.set_stage, plan, stage)
        self._evaluator.call(dispatch.fill, ledger)
        return ledger

    def sample(self, plan: Ints, size: int) -> Self:
        """An estimate from about `size` scenarios, mostly those that are congested under `plan`."""
        cost, weight = self.congestion(plan).cost.clip(min=0), self._weight
        chance = EVEN_SHARE * weight / weight.sum() + (1 - EVEN_SHARE) * cost / (cost.sum() or 1)
        # At even steps through the scenarios in order of cost, so that every level has its share.
        order, steps = np.argsort(cost, kind="stable"), (np.arange(size) + 0.5) / size
        chance /= chance.sum()
        drawn = order[np.searchsorted(chance[order].cumsum(), steps)]
        chosen, times = np.unique(drawn, return_counts=True)
        stands_for = times / (size * chance[chosen])
        return type(self)(
            self._evaluator, self.scenarios[chosen], weight[chosen] * stands_for, self._hourly_floor
        )

    @cached_property
    def _available_mw(self) -> Floats:
        """By scenario, from the units that have a profile."""
        if blocks := self._system.blocks:
            return np.array(blocks.limits()[1][:, blocks.has_profile > 0].sum(axis=1))
        return np.zeros(len(self._system.scenarios))

    def _curtailed_and_unserved(self, ledger: dispatch.Ledger) -> tuple[float, float]:
        """In MWh."""
        assert self._system.economics
        hours = self._system.economics.hours[ledger.scenarios]
        curtailed = np.maximum(self._available_mw[ledger.scenarios] - ledger.variable_mw, 0)
        return (hours * curtailed.round(6)).sum(), (hours * ledger.shed_mw).sum()

    def by_stage(self, plan: Ints) -> tuple[StageCost, ...]:
        """Computed afresh, and as it is: a plan that sheds too much does not pay for that."""
        rows = []
        for stage in range(len(plan)):
            ledger, cost, energy = self._ledger(plan, stage), math.inf, (0.0, math.inf)
            if np.isfinite(ledger.cost).all():
                cost = math.fsum(ledger.weight * (ledger.cost + self._fixed_cost[ledger.scenarios]))
                energy = self._curtailed_and_unserved(ledger)
            rows.append(self._stage_cost(plan, stage, cost, energy))
        return tuple(rows)

    def recall_by_stage(self, plan: Ints) -> tuple[StageCost, ...] | None:
        """The same for a feasible plan, with no LP. None if its dispatches are forgotten."""
        rows = []
        for stage, standing in enumerate(plan.cumsum(axis=0, dtype=np.int16)):
            if (key := (stage, standing.tobytes())) not in self._energy:
                return None
            cost = math.fsum(self.floors[self._stages[stage]]) + math.fsum(self._known[key].cost)
            rows.append(self._stage_cost(plan, stage, cost, self._energy[key]))
        return tuple(rows)

    def _stage_cost(
        self, plan: Ints, stage: int, operating_cost: float, energy: tuple[float, float]
    ) -> StageCost:
        investment = math.fsum(plan[stage] * self._system.circuit_cost[stage])
        curtailed, unserved = (round(float(mwh), 3) for mwh in energy)
        label = self._system.stages.labels[stage]
        return StageCost(label, investment, operating_cost, curtailed, unserved)
