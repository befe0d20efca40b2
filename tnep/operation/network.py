"""A system's data as compiled code reads them. Nothing here changes during a run."""

from typing import Annotated

import numpy as np

from tnep.kernel.record import Flags, FloatMatrix, Indices, Record, indices
from tnep.model.system import ROUND_OFF_MW, Floats, Ints, System
from tnep.operation.variables import Sites, Variables

INTACT = -1  # in place of an outage
NORMAL, EMERGENCY = 0, 1
# Redispatch costs this little a MW. It breaks ties, and so prevents cycling.
TIE_BREAK = 1e-10
# In the hybrid LP, shedding within the tolerance costs this many tie-breaks, so that it comes last.
TOLERATED_SHEDDING = 100


class Lines(Record):
    """By corridor, for one circuit. The matrices have a row for NORMAL and one for EMERGENCY."""

    existing: Ints
    flow_low: FloatMatrix
    flow_high: FloatMatrix
    rating: FloatMatrix
    max_flow: FloatMatrix
    most_flow: FloatMatrix  # the same, but sure enough for a proof
    shift: Floats
    shifters: Indices
    candidates: Indices


class Injections(Record):
    """By scenario, and then by node or by variable of a group."""

    passive: FloatMatrix  # demand and the links' fixed losses
    unit_min: FloatMatrix
    unit_max: FloatMatrix
    sheddable: FloatMatrix
    strandable: FloatMatrix
    open_mw: Floats  # what generators must give beyond their minima


class Conditions(Record):
    """A condition is a scenario and an outage. They are numbered stage by stage.

    An outage is a corridor or, counted on from those, a unit. The outages that the intact dispatch
    must be prepared for are part of the intact condition.
    """

    stage_start: Ints
    scenario: Ints
    outage: Ints
    intact: Ints  # by scenario
    unit_of_block: Ints
    can_generate: Annotated[Flags, 2]  # scenarios x units


class Prices(Record):
    """Money per MWh. Without an objective that counts operation, the arrays are empty."""

    by_block: Floats
    merit_order: Ints
    has_profile: Ints
    shedding: float  # infinite if the intact network may not shed at a price
    typical: float  # is one in the LP
    has_losses: bool  # that depend on the dispatch


class Network(Record):
    """Buses are nodes in elimination order, followed by two more nodes.

    Shedding comes from the *reserve*, whose balance row limits the total in the hybrid LP.
    Generation comes from the *ground*, the last node, whose balance is free.
    """

    node_of_bus: Indices
    lines: Lines
    injections: Injections
    conditions: Conditions
    prices: Prices
    variables: Variables
    link_count: int
    tolerance: float
    tie_break: Floats  # by variable
    tie_break_total: float  # the most that they can add to an objective


def generation_limits(system: System) -> tuple[Floats, Floats]:
    """Huge limits would cost accuracy, so they end at what can be used."""
    low, high = system.generation_limits()
    return low, np.maximum(low, np.minimum(high, system.throughput_mw))


def find_sites(system: System) -> Sites:
    data = system.scenarios
    generates = (data.gen_min_mw != 0) | (data.gen_max_mw != 0)
    return Sites(
        generators=system.blocks.bus if system.blocks else np.flatnonzero(generates.any(axis=0)),
        loads=np.flatnonzero((data.demand_mw > 0).any(axis=0)),
        inflexible=np.flatnonzero(((data.gen_min_mw > 0) | (data.demand_mw < 0)).any(axis=0)),
        candidates=np.flatnonzero(system.corridors.max_new > 0),
    )


def new_network(
    system: System, sites: Sites, node: Ints, variables: Variables, limits: tuple[Floats, Floats]
) -> Network:
    injections = _injections(system, sites, node, *limits)
    widest = (injections.unit_max - injections.unit_min).sum(axis=1).max()
    tolerated = system.tolerance_mw if system.shedding_price is None else system.load_mw
    return Network(
        node_of_bus=indices(node),
        lines=_lines(system, sites),
        injections=injections,
        conditions=_conditions(system),
        prices=_prices(system),
        variables=variables,
        link_count=len(system.links),
        tolerance=system.tolerance_mw + ROUND_OFF_MW,
        tie_break=TIE_BREAK * np.random.default_rng(0).uniform(1, 2, variables.end),
        tie_break_total=2 * TIE_BREAK * (widest + TOLERATED_SHEDDING * tolerated),
    )


def _lines(system: System, sites: Sites) -> Lines:
    corridors, states = system.corridors, (system.corridors, system.after_outage)
    windows = np.array([lines.angle_window() for lines in states])
    windows *= np.abs(corridors.susceptance)
    max_flow = np.array([lines.max_flow_mw() for lines in states])
    has_loop_flows = corridors.shift_deg.any() or (corridors.reactance_pu < 0).any()
    return Lines(
        existing=corridors.existing,
        flow_low=windows[:, 0],
        flow_high=windows[:, 1],
        rating=np.maximum([lines.capacity_mw for lines in states], ROUND_OFF_MW),
        # Variables need finite bounds. Loop flows can exceed all injections, hence the margin.
        max_flow=np.minimum(max_flow, 10 * system.throughput_mw),
        most_flow=np.minimum(max_flow, (1e9 if has_loop_flows else 10) * system.throughput_mw),
        shift=np.radians(corridors.shift_deg),
        shifters=indices(np.flatnonzero(corridors.shift_deg)),
        candidates=indices(sites.candidates),
    )


def _injections(system: System, sites: Sites, node: Ints, low: Floats, high: Floats) -> Injections:
    demand, links = system.scenarios.demand_mw, system.links
    must_run = system.scenarios.gen_min_mw[:, sites.inflexible].clip(min=0)
    own = slice(None) if system.blocks else sites.generators
    passive = np.zeros((len(demand), len(node) + 2))
    passive[:, node] = -demand
    passive -= np.bincount(node[links.to_bus], links.loss_mw, len(node) + 2)
    return Injections(
        passive=passive,
        open_mw=-passive.sum(axis=1) - low.sum(axis=1),
        unit_min=np.hstack([low[:, own], np.tile(links.min_mw, (len(demand), 1))]),
        unit_max=np.hstack([high[:, own], np.tile(links.max_mw, (len(demand), 1))]),
        sheddable=np.maximum(demand[:, sites.loads], 0),
        strandable=must_run - demand[:, sites.inflexible].clip(max=0),
    )


def _conditions(system: System) -> Conditions:
    outages = np.array([INTACT, *system.corrective_outages], dtype=np.int64)
    blocks = system.blocks if system.generator_outages else None
    scenarios = np.arange(len(system.scenarios))
    first = np.searchsorted(system.scenarios.stage, np.arange(len(system.stages) + 1))
    return Conditions(
        stage_start=first * len(outages),
        scenario=np.repeat(scenarios, len(outages)),
        outage=np.tile(outages, len(scenarios)),
        intact=scenarios * len(outages),
        unit_of_block=blocks.unit if blocks else np.zeros(0, np.int64),
        can_generate=blocks.can_generate if blocks else np.zeros((0, 0), np.bool_),
    )


def _prices(system: System) -> Prices:
    blocks = system.blocks if system.economics else None
    price = blocks.price if blocks else np.zeros(0)
    return Prices(
        by_block=price,
        merit_order=np.argsort(price, kind="stable"),
        has_profile=blocks.has_profile if blocks else np.zeros(0, np.int64),
        shedding=np.inf if system.shedding_price is None else system.shedding_price,
        typical=np.median(np.abs(price[price != 0])) if price.any() else system.shedding_price or 1,
        has_losses=system.links.loss_share.any(),
    )
