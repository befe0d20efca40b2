"""A planning problem: the network, its candidates, and the conditions that it must serve."""

import hashlib
import json
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tnep.model.ac import AcData
from tnep.model.arrays import Columns
from tnep.model.arrays import Floats as Floats
from tnep.model.arrays import Ints as Ints
from tnep.model.generation import Blocks, Economics

Label = int | str

BASE_MVA = 100.0
# Shedding is computed to this accuracy, so a tolerance of zero is still attainable.
ROUND_OFF_MW = 1e-6
_DESCRIPTIONS = ("bus_names", "coordinates", "corridor_names", "unit_names", "unused")
# Stored only where they are not at their defaults, so that they leave other systems' hashes be.
_OPTIONAL = ("redispatch", "generator_outages", "blocks", "economics")


@dataclass(frozen=True, eq=False)
class Corridors(Columns):
    """One entry per circuit type between two buses. Buses are positions in `System.buses`."""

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
    emergency_mw: Floats = field(default_factory=lambda: np.zeros(0))  # 0 if it has none of its own

    def __post_init__(self) -> None:
        if not len(self.emergency_mw):
            object.__setattr__(self, "emergency_mw", np.zeros(len(self.cost)))
        super().__post_init__()

    def __len__(self) -> int:
        return len(self.cost)

    def to_dict(self) -> dict[str, Any]:
        """Without an unused `emergency_mw`, so that it leaves the hash be."""
        is_used = self.emergency_mw.any()
        return {k: v for k, v in super().to_dict().items() if is_used or k != "emergency_mw"}

    @property
    def susceptance(self) -> Floats:
        """MW per radian, for one circuit."""
        return BASE_MVA / self.reactance_pu

    def angle_window(self, rating_factor: float = 1.0) -> tuple[Floats, Floats]:
        """The angle differences, in radians, that rating and angle limits allow a circuit."""
        reach = rating_factor * self.capacity_mw / np.abs(self.susceptance)
        shift = np.radians(self.shift_deg)
        return (
            np.maximum(shift - reach, np.radians(self.angle_min_deg)),
            np.minimum(shift + reach, np.radians(self.angle_max_deg)),
        )

    def max_flow_mw(self, rating_factor: float = 1.0) -> Floats:
        """The most that one circuit can carry in either direction; may be infinite."""
        low, high = self.angle_window(rating_factor)
        shift = np.radians(self.shift_deg)
        return np.abs(self.susceptance) * np.maximum(np.abs(low - shift), np.abs(high - shift))


@dataclass(frozen=True, eq=False)
class Stages(Columns):
    """Cost weights, and the limits on what each stage builds (stages x corridors)."""

    labels: tuple[Label, ...]
    weight: Floats
    min_new: Ints
    max_new: Ints

    def __len__(self) -> int:
        return len(self.labels)


@dataclass(frozen=True, eq=False)
class Scenarios(Columns):
    """Demand and generation (scenarios x buses). Every stage has at least one scenario."""

    labels: tuple[Label | None, ...]
    stage: Ints
    demand_mw: Floats
    gen_min_mw: Floats
    gen_max_mw: Floats

    def __len__(self) -> int:
        return len(self.labels)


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
        empty: list[Any] = [[] for _ in fields(cls)]
        return cls(*empty)


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """A network, its candidates and the conditions that it must serve. It never changes.

    Made by `tnep.load_system`, which validates it. `buses` are the user's labels, `notes` say what
    the reader assumed, and a stage may shed `tolerance_mw`. `bus_names`, `coordinates` (latitude
    and longitude) and `corridor_names` have one entry each, or are empty if the input has none.
    """

    name: str
    buses: tuple[Label, ...]
    corridors: Corridors
    stages: Stages
    scenarios: Scenarios
    links: Links = field(default_factory=Links.none)
    tolerance_mw: float = 0.001
    security: str = "none"
    emergency_rating: float = 1.0
    outages: tuple[int, ...] = ()  # positions of the corridors that may lose a circuit
    cost_unit: str = ""
    notes: tuple[str, ...] = ()  # what the reader assumed or left out
    options: dict[str, Any] = field(default_factory=dict)  # those that it was loaded with
    bus_names: tuple[str, ...] = ()
    coordinates: tuple[tuple[float, float] | None, ...] = ()
    corridor_names: tuple[str, ...] = ()
    redispatch: bool = True  # after the outage of a circuit
    generator_outages: bool = False
    blocks: Blocks | None = None  # they add up to the scenarios' generation
    unit_names: tuple[str, ...] = ()
    economics: Economics | None = None  # if operation counts in the cost
    ac: AcData | None = None  # is not stored
    unused: tuple[str, ...] = ()  # the notes that name unused input, to be shown beside a verdict

    def __repr__(self) -> str:
        return (
            f"System({self.name!r}, buses={len(self.buses)}, "
            f"corridors={len(self.corridors)}, stages={len(self.stages)})"
        )

    def allows(self, shed_mw: float) -> bool:
        """Whether this much shedding is within the tolerance."""
        return bool(shed_mw <= self.tolerance_mw + ROUND_OFF_MW)

    def without_security(self) -> Self:
        """The same system with no outages."""
        lines = replace(self.corridors, emergency_mw=np.zeros(0))
        system = replace(self, corridors=lines, security="none", emergency_rating=1.0, outages=())
        system = replace(system, redispatch=True, generator_outages=False)
        return system if self.economics else replace(system, blocks=None, unit_names=())

    def scaled(self, demand: float, generation: float) -> Self:
        """With all its demand and all its generation multiplied."""
        data, blocks, economics = self.scenarios, self.blocks, self.economics
        limits = generation * data.gen_min_mw, generation * data.gen_max_mw
        return replace(
            self,
            scenarios=Scenarios(data.labels, data.stage, demand * data.demand_mw, *limits),
            blocks=blocks and replace(blocks, factors=generation * blocks.factors),
            economics=economics
            and replace(economics, fixed_cost=generation * economics.fixed_cost),
        )

    def islands(self, circuits: Ints) -> Ints:
        """Each bus's island, from 0, with these circuits by corridor."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = self.corridors.from_bus[circuits > 0], self.corridors.to_bus[circuits > 0]
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(self.buses),) * 2)
        return np.array(connected_components(graph, directed=False)[1], np.int64)

    @property
    def is_secured(self) -> bool:
        """Whether anything may fail."""
        return self.security != "none" or self.generator_outages

    @cached_property
    def corrective_outages(self) -> tuple[int, ...]:
        """Those with a dispatch of their own: corridors, and then units, numbered after them."""
        units = []
        if self.generator_outages and self.blocks:
            units = np.flatnonzero(self.blocks.can_generate.any(axis=0)).tolist()
        return (*self.outages * self.redispatch, *(len(self.corridors) + unit for unit in units))

    @property
    def shedding_price(self) -> float | None:
        """Per MWh, if the intact network may shed at a price."""
        return self.economics.shedding_price if self.economics else None

    @cached_property
    def hour_weight(self) -> Floats:
        """By scenario: the present cost of spending one unit of money in each of its hours."""
        if not (economics := self.economics):
            return np.zeros(len(self.scenarios))
        years = (self.stages.weight * economics.operating_years)[self.scenarios.stage]
        return years * economics.hours / economics.money_per_cost_unit

    def generation_limits(self) -> tuple[Floats, Floats]:
        """The least and the most, scenarios x blocks or, if there are none, scenarios x buses."""
        if self.blocks:
            return self.blocks.limits()
        return self.scenarios.gen_min_mw, self.scenarios.gen_max_mw

    @cached_property
    def after_outage(self) -> Corridors:
        """The corridors with their emergency ratings as capacities."""
        own, usual = self.corridors.emergency_mw, self.emergency_rating * self.corridors.capacity_mw
        return replace(self.corridors, capacity_mw=np.where(own > 0, own, usual))

    def ends(self, corridor: int) -> tuple[Label, Label]:
        """The buses of the corridor at this position, from 0."""
        corridors = self.corridors
        return self.buses[corridors.from_bus[corridor]], self.buses[corridors.to_bus[corridor]]

    def corridor_name(self, corridor: int) -> str:
        """Its two buses, as in 3-5."""
        return "{}-{}".format(*self.ends(corridor))

    @cached_property
    def circuit_cost(self) -> Floats:
        """The present cost of one circuit (stages x corridors)."""
        return np.outer(self.stages.weight, self.corridors.cost)

    @cached_property
    def load_mw(self) -> float:
        """The most that demand and dispatchable loads draw in any scenario."""
        demand, absorbed = (
            np.maximum(mw, 0) for mw in (self.scenarios.demand_mw, -self.generation_limits()[0])
        )
        withdrawn = np.hstack([demand, absorbed]) if self.blocks else demand + absorbed
        return float(withdrawn.sum(axis=1).max())

    @cached_property
    def throughput_mw(self) -> float:
        """No flow exceeds this, unless a phase shifter or a negative reactance drives a loop."""
        links = self.links
        sent = np.maximum(np.abs(links.min_mw), np.abs(links.max_mw)) + np.abs(links.loss_mw)
        return float(self.load_mw + 2 * sent.sum() + 1)

    @cached_property
    def hash(self) -> str:
        """Identifies everything that decides a result; names of the system and units do not."""
        data = self.to_dict()
        for cosmetic in ("name", "cost_unit", "notes", "options", *_DESCRIPTIONS):
            del data[cosmetic]
        return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        """All its data, as JSON can hold them."""
        values = {
            column.name: getattr(self, column.name)
            for column in fields(self)
            if column.name not in _OPTIONAL or getattr(self, column.name) is not column.default
        }
        del values["ac"]
        return {
            name: value.to_dict() if isinstance(value, Columns) else value
            for name, value in values.items()
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        values = dict(data)
        for name in ("buses", "outages", "notes", *_DESCRIPTIONS):
            values[name] = tuple(data.get(name, ()))
        values["coordinates"] = tuple(point and tuple(point) for point in values["coordinates"])
        for table in (Corridors, Stages, Scenarios, Links, Blocks, Economics):
            if (name := table.__name__.lower()) in data:
                values[name] = table(**data[name])
        return cls(**values)
