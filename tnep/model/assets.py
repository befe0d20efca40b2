"""The network's assets: corridors of circuits, generators and links."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tnep.model.arrays import Columns, Floats, Ints

BASE_MVA = 100.0


@dataclass(frozen=True, eq=False)
class Corridors(Columns):
    """Identical, parallel circuits between two buses. Buses are positions in `System.buses`."""

    from_bus: Ints
    to_bus: Ints
    existing: Ints
    max_new: Ints
    reactance_pu: Floats
    capacity_mw: Floats
    cost: Floats
    shift_deg: Floats
    angle_min_deg: Floats
    angle_max_deg: Floats
    emergency_mw: Floats = field(default_factory=lambda: np.zeros(0))  # 0 where none is given

    def __post_init__(self) -> None:
        if not len(self.emergency_mw):
            object.__setattr__(self, "emergency_mw", np.zeros(len(self.cost)))
        super().__post_init__()

    def __len__(self) -> int:
        return len(self.cost)

    def to_dict(self) -> dict[str, object]:
        """Leave out an unused `emergency_mw`, so that it does not enter the hash."""
        is_used = self.emergency_mw.any()
        return {k: v for k, v in super().to_dict().items() if is_used or k != "emergency_mw"}

    @property
    def susceptance(self) -> Floats:
        """The susceptance of one circuit, in MW per radian."""
        return BASE_MVA / self.reactance_pu

    def angle_window(self, rating_factor: float = 1.0) -> tuple[Floats, Floats]:
        """Return the angle differences, in radians, that the rating and angle limits allow."""
        reach = rating_factor * self.capacity_mw / np.abs(self.susceptance)
        shift = np.radians(self.shift_deg)
        return (
            np.maximum(shift - reach, np.radians(self.angle_min_deg)),
            np.minimum(shift + reach, np.radians(self.angle_max_deg)),
        )

    def max_flow_mw(self, rating_factor: float = 1.0) -> Floats:
        """Return the maximum flow on one circuit in either direction, which may be infinite."""
        low, high = self.angle_window(rating_factor)
        shift = np.radians(self.shift_deg)
        return np.abs(self.susceptance) * np.maximum(np.abs(low - shift), np.abs(high - shift))


@dataclass(frozen=True, eq=False)
class CostSegments(Columns):
    """The generators' output, in segments of one price each. Most systems need none."""

    unit: Ints  # the generator, from 0
    bus: Ints
    price: Floats  # per MWh
    min_mw: Floats
    max_mw: Floats
    min_factor: Ints  # a row of `factors`
    max_factor: Ints
    has_profile: Ints  # 1 if output that is not used counts as curtailed
    factors: Floats  # distinct profiles × scenarios

    def __len__(self) -> int:
        return len(self.unit)

    def limits(self) -> tuple[Floats, Floats]:
        """Return the minimum and maximum output in MW, scenarios × segments."""
        by_scenario = np.ascontiguousarray(self.factors.T)
        low, high = (by_scenario.take(rows, axis=1) for rows in (self.min_factor, self.max_factor))
        low *= self.min_mw
        high *= self.max_mw
        return np.minimum(low, high, out=low), high

    def merged(self) -> Self:
        """Merge the segments that only an outage could tell apart, and sort them by price."""
        kinds, kind = np.unique(
            [self.price, self.bus, self.has_profile], axis=1, return_inverse=True
        )
        price, bus, has_profile = kinds
        low, high = np.zeros((2, len(bus), self.factors.shape[1]))
        for segment, into in enumerate(kind.ravel()):
            max_mw = self.max_mw[segment] * self.factors[self.max_factor[segment]]
            min_mw = self.min_mw[segment] * self.factors[self.min_factor[segment]]
            low[into] += np.minimum(min_mw, max_mw)
            high[into] += max_mw
        rows, ones, factors = np.arange(len(bus)), np.ones(len(bus)), np.r_[low, high]
        return type(self)(rows, bus, price, ones, ones, rows, rows + len(bus), has_profile, factors)

    @cached_property
    def can_generate(self) -> NDArray[np.bool_]:
        """Scenarios × generators. A generator that cannot generate has no outage."""
        max_mw = np.zeros((self.unit.max() + 1, self.factors.shape[1]))
        np.add.at(max_mw, self.unit, self.limits()[1].T)
        return max_mw.T > 0


@dataclass(frozen=True, eq=False)
class Links(Columns):
    """Controllable DC lines. Sending p delivers p - loss_mw - loss_share * p."""

    from_bus: Ints
    to_bus: Ints
    min_mw: Floats
    max_mw: Floats
    loss_mw: Floats
    loss_share: Floats

    def __len__(self) -> int:
        return len(self.from_bus)

    @classmethod
    def none(cls) -> Self:
        buses, mw = np.zeros(0, np.int64), np.zeros(0)
        return cls(buses, buses, mw, mw, mw, mw)


def two_way_links(links: Links) -> Ints:
    """Return the pairs of rows that may not both carry power, as they would waste it in losses.

    They run one way each, in opposite directions between two buses, with the same share of losses.
    That is how the readers store a lossy link, and how formats with one-way links have to.
    """
    one_way = np.flatnonzero((links.min_mw == 0) & (links.max_mw > 0) & (links.loss_share != 0))
    start, end, share = links.from_bus[one_way], links.to_bus[one_way], links.loss_share[one_way]
    is_opposite = (start[:, None] == end) & (end[:, None] == start) & (share[:, None] == share)
    possible = one_way[np.argwhere(np.triu(is_opposite, 1))].tolist()

    def implausibility(pairs: list[list[int]]) -> tuple[int, int]:
        """The two directions of one link are neighbours, and mostly of one size."""
        apart = sum(second - first > 1 for first, second in pairs)
        return apart, sum(bool(np.ptp(links.max_mw[pair])) for pair in pairs)

    # Among links in parallel, one that runs one way only may come first or last.
    pairs = min(map(_neighbours_first, (possible, possible[::-1])), key=implausibility)
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def _neighbours_first(possible: list[list[int]]) -> list[list[int]]:
    pairs, taken = [], set[int]()
    for pair in sorted(possible, key=lambda pair: pair[1] - pair[0] > 1):
        if taken.isdisjoint(pair):
            pairs.append(pair)
            taken.update(pair)
    return pairs
