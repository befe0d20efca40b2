"""Single generators, and what their operation costs. Most systems need neither."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tnep.model.arrays import Columns, Floats, Ints


@dataclass(frozen=True, eq=False)
class Blocks(Columns):
    """The units' output in blocks of one price each."""

    unit: Ints  # from 0
    bus: Ints
    price: Floats  # per MWh
    min_mw: Floats
    max_mw: Floats
    min_factor: Ints  # a row of `factors`
    max_factor: Ints
    has_profile: Ints  # 1 if output that is not used counts as curtailed
    factors: Floats  # distinct profiles x scenarios

    def __len__(self) -> int:
        return len(self.unit)

    def limits(self) -> tuple[Floats, Floats]:
        """The least and the most output, scenarios x blocks."""
        by_scenario = np.ascontiguousarray(self.factors.T)
        least, most = (by_scenario.take(own, axis=1) for own in (self.min_factor, self.max_factor))
        least *= self.min_mw
        most *= self.max_mw
        return np.minimum(least, most, out=least), most

    def merged(self) -> "Blocks":
        """Those that only an outage could tell apart as one, and all in order of price."""
        kinds, kind = np.unique(
            [self.price, self.bus, self.has_profile], axis=1, return_inverse=True
        )
        price, bus, has_profile = kinds
        least, most = np.zeros((2, len(bus), self.factors.shape[1]))
        for block, into in enumerate(kind.ravel()):
            high = self.max_mw[block] * self.factors[self.max_factor[block]]
            least[into] += np.minimum(
                self.min_mw[block] * self.factors[self.min_factor[block]], high
            )
            most[into] += high
        own, ones = np.arange(len(bus)), np.ones(len(bus))
        return Blocks(
            own, bus, price, ones, ones, own, own + len(own), has_profile, np.r_[least, most]
        )

    @cached_property
    def can_generate(self) -> NDArray[np.bool_]:
        """Scenarios x units. One that cannot has no outage."""
        most = np.zeros((self.unit.max() + 1, self.factors.shape[1]))
        np.add.at(most, self.unit, self.limits()[1].T)
        return most.T > 0


@dataclass(frozen=True, eq=False)
class Economics(Columns):
    """What turns dispatches into a part of the cost. Money is that of the blocks' prices."""

    hours: Floats  # by scenario
    fixed_cost: Floats  # of an hour, by scenario: the constant terms of the cost curves
    operating_years: Floats  # by stage
    money_per_cost_unit: float
    shedding_price: float | None
