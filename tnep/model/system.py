"""A planning problem: the network, what may be built, and the criteria that a plan must meet."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from tnep.model.ac import AcData
from tnep.model.arrays import Columns, Floats, Ints, Label
from tnep.model.assets import Corridors, CostSegments, Links
from tnep.model.contingency import Contingency
from tnep.model.decisions import Decisions, Effects, Options
from tnep.model.errors import InputError
from tnep.model.time import Economics, Scenarios, Stages

# Load shedding is computed to this accuracy, so a tolerance of zero is still attainable.
ROUND_OFF_MW = 1e-6
_DESCRIPTIONS = ("bus_names", "coordinates", "corridor_names", "unit_names", "unused")
# These are stored only where they are set, so that they do not enter other systems' hashes.
_OPTIONAL = ("redispatch", "generator_outages", "blocks", "economics", "given_")


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """A planning problem: a network, its candidates, and the criteria that a plan must meet.

    Use `tnep.load_system` to make one. It is immutable.
    """

    name: str
    buses: tuple[Label, ...]  #: The buses' labels, as in the input.
    corridors: Corridors
    stages: Stages
    scenarios: Scenarios
    links: Links = field(default_factory=Links.none)
    tolerance_mw: float = 0.001  #: The load shedding that still counts as none, in MW.
    security: str = "none"
    emergency_rating: float = 1.0
    outages: tuple[int, ...] = ()  # positions of the corridors that may lose a circuit
    cost_unit: str = ""
    notes: tuple[str, ...] = ()  #: What was assumed or left out when the input was read.
    options: dict[str, object] = field(default_factory=dict)  # the settings that loaded it
    bus_names: tuple[str, ...] = ()  #: One name for each bus; empty if the input has none.
    #: Each bus's latitude and longitude; empty if the input has none.
    coordinates: tuple[tuple[float, float] | None, ...] = ()
    corridor_names: tuple[str, ...] = ()  #: One for each corridor; empty if the input has none.
    redispatch: bool = True  # after the outage of a circuit
    generator_outages: bool = False
    blocks: CostSegments | None = None  # they add up to the scenarios' generation
    unit_names: tuple[str, ...] = ()  # of the generators
    economics: Economics | None = None  # set under the total-cost objective
    ac: AcData | None = None  # is not stored
    unused: tuple[str, ...] = ()  #: The notes that list unused input.
    given_decisions: Decisions | None = None  # in place of those that the corridors imply
    given_contingencies: tuple[Contingency, ...] = ()  # beside the outages of single assets

    def __repr__(self) -> str:
        return (
            f"System({self.name!r}, buses={len(self.buses)}, "
            f"corridors={len(self.corridors)}, stages={len(self.stages)})"
        )

    def allows(self, shed_mw: float) -> bool:
        """Return whether this much load shedding is within the tolerance."""
        return bool(shed_mw <= self.tolerance_mw + ROUND_OFF_MW)

    def without_security(self) -> Self:
        """Return the same system with no contingencies."""
        lines = replace(self.corridors, emergency_mw=np.zeros(0))
        system = replace(self, corridors=lines, security="none", emergency_rating=1.0, outages=())
        system = replace(system, redispatch=True, generator_outages=False, given_contingencies=())
        return system if self.economics else replace(system, blocks=None, unit_names=())

    def scaled(self, demand: float, generation: float) -> Self:
        """Return the system with all its demand and generation multiplied by these factors."""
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
        """Return each bus's island, from 0, with these circuits in service on each corridor."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = self.corridors.from_bus[circuits > 0], self.corridors.to_bus[circuits > 0]
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(self.buses),) * 2)
        return np.array(connected_components(graph, directed=False)[1], np.int64)

    @cached_property
    def decisions(self) -> Decisions:
        """What a plan decides. By default, option i is one more circuit on corridor i."""
        corridors, stages = self.corridors, self.stages
        if not (given := self.given_decisions):
            options = Options(corridors.cost, corridors.max_new, stages.min_new, stages.max_new)
            return Decisions(options, Effects.identity(len(corridors)))
        removable = given.effects.removed(given.options.max_units)
        for corridor in np.flatnonzero(removable > corridors.existing).tolist():
            name = self.corridor_name(corridor)
            raise InputError(f"the options can remove more circuits than corridor {name} has")
        return given

    def in_service(self, plan: Ints, stage: int) -> Ints:
        """Return the circuits that a plan has in service on each corridor in a stage, from 0."""
        units = plan[: stage % len(plan) + 1].sum(axis=0)
        return self.corridors.existing + self.decisions.effects.change(units)

    def empty_plan(self) -> Ints:
        """Return a plan that builds only what the stage limits force."""
        return np.array(self.decisions.options.stage_min)

    @property
    def has_contingencies(self) -> bool:
        """Whether a plan must survive the loss of any asset."""
        return self.security != "none" or self.generator_outages or bool(self.given_contingencies)

    is_secured = has_contingencies  # its released name

    @cached_property
    def preventive_contingencies(self) -> tuple[Contingency, ...]:
        """The contingencies that the dispatch of the intact network must survive unchanged."""
        return tuple(Contingency((corridor,)) for corridor in self.outages if not self.redispatch)

    @cached_property
    def corrective_contingencies(self) -> tuple[Contingency, ...]:
        """The contingencies after which generators are redispatched."""
        if not self.redispatch and not all(lost.generators for lost in self.given_contingencies):
            raise InputError("preventive security is modelled only for outages of single circuits")
        if not self.blocks and any(lost.generators for lost in self.given_contingencies):
            raise InputError("a contingency loses a generator, but the system lists no generators")
        singles = [Contingency((corridor,)) for corridor in self.outages if self.redispatch]
        if self.generator_outages and self.blocks:
            generators = np.flatnonzero(self.blocks.can_generate.any(axis=0)).tolist()
            singles += [Contingency(generators=(generator,)) for generator in generators]
        return (*singles, *self.given_contingencies)

    @property
    def shedding_price(self) -> float | None:
        """The price per MWh at which the intact network may shed load, if there is one."""
        return self.economics.shedding_price if self.economics else None

    @cached_property
    def hour_weight(self) -> Floats:
        """The present cost of spending one unit of money in each of a scenario's hours."""
        if not (economics := self.economics):
            return np.zeros(len(self.scenarios))
        years = (self.stages.weight * economics.operating_years)[self.scenarios.stage]
        return years * economics.hours / economics.money_per_cost_unit

    def generation_limits(self) -> tuple[Floats, Floats]:
        """Return the minima and maxima in MW, scenarios × cost segments or, failing that, buses."""
        if self.blocks:
            return self.blocks.limits()
        return self.scenarios.gen_min_mw, self.scenarios.gen_max_mw

    @cached_property
    def after_outage(self) -> Corridors:
        """The corridors with their emergency ratings in place of the normal ones."""
        lines = self.corridors
        given, scaled = lines.emergency_mw, self.emergency_rating * lines.capacity_mw
        return replace(lines, capacity_mw=np.where(given > 0, given, scaled))

    def ends(self, corridor: int) -> tuple[Label, Label]:
        """Return the buses of the corridor at this position, from 0."""
        corridors = self.corridors
        return self.buses[corridors.from_bus[corridor]], self.buses[corridors.to_bus[corridor]]

    def corridor_name(self, corridor: int) -> str:
        """Return the corridor's two buses, as in 3-5."""
        return "{}-{}".format(*self.ends(corridor))

    def option_name(self, option: int) -> str:
        """Return what messages call the option at this position, from 0."""
        is_corridor = self.decisions.effects.is_identity
        return self.corridor_name(option) if is_corridor else f"option {option + 1}"

    @cached_property
    def option_cost(self) -> Floats:
        """The present cost of one unit, stages × options."""
        return np.outer(self.stages.weight, self.decisions.options.cost)

    @property
    def circuit_cost(self) -> Floats:
        """The released name of `option_cost`."""
        return self.option_cost

    @cached_property
    def load_mw(self) -> float:
        """The maximum that demand and dispatchable loads draw in any scenario."""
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
        """A hash of everything that decides a result. Names do not enter it."""
        data = self.to_dict()
        for cosmetic in ("name", "cost_unit", "notes", "options", *_DESCRIPTIONS):
            del data[cosmetic]
        return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]

    def to_dict(self) -> dict[str, object]:
        """Return the system's data in a form that JSON can hold."""
        return {
            column.name: value.to_dict() if isinstance(value, Columns) else value
            for column in fields(self)
            for value in [getattr(self, column.name)]
            if column.name != "ac"
            and not (column.name.startswith(_OPTIONAL) and value is column.default)
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, object]) -> Self:
        """Make a system from the result of `to_dict`."""
        values = cast(dict[str, Any], dict(data))
        for name in ("buses", "outages", "notes", *_DESCRIPTIONS):
            values[name] = tuple(values.get(name, ()))
        values["coordinates"] = tuple(point and tuple(point) for point in values["coordinates"])
        listed = values.get("given_contingencies", ())
        values["given_contingencies"] = tuple(Contingency(*map(tuple, lost)) for lost in listed)
        for table in (Corridors, Stages, Scenarios, Links, CostSegments, Economics):
            if (name := "blocks" if table is CostSegments else table.__name__.lower()) in data:
                values[name] = table(**values[name])
        if given := values.get("given_decisions"):
            options, effects = Options(**given["options"]), Effects(**given["effects"])
            values["given_decisions"] = Decisions(options, effects)
        return cls(**values)
