"""A system's data as compiled code reads them. Nothing here changes during a run."""

from typing import Annotated

import numpy as np

from tnep.kernel.struct import Flags, FloatMatrix, Indices, IntMatrix, Struct, indices
from tnep.model.arrays import Floats, Ints
from tnep.model.contingency import INTACT
from tnep.model.decisions import Effects
from tnep.model.system import ROUND_OFF_MW, System
from tnep.operation.effects import EffectEntries
from tnep.operation.variables import Sites, Variables

NONE = -1
NORMAL, EMERGENCY = 0, 1
# Redispatch costs this little per MW. It breaks ties, and so prevents cycling.
TIE_BREAK = 1e-10
# In the hybrid LP, shedding within the tolerance costs this many tie-breaks, so that it comes last.
TOLERATED_SHEDDING = 100
MIN_USABLE_MW = 1e-3


class Lines(Struct):
    """The data of one circuit on each corridor. Matrices have a NORMAL and an EMERGENCY row."""

    existing: Ints
    flow_low: FloatMatrix
    flow_high: FloatMatrix
    rating: FloatMatrix
    max_flow: FloatMatrix
    flow_upper_bound: FloatMatrix  # no less than `max_flow`, and certain enough for a proof
    usable_mw: Floats  # the normal `max_flow`, but never zero or more than the system can use
    shift: Floats
    shifters: Indices
    candidates: Indices  # the corridors that an option can change


class Injections(Struct):
    """Power in MW, by scenario, and then by node or by variable of a group."""

    passive: FloatMatrix  # demand and the links' fixed losses
    output_min: FloatMatrix
    output_max: FloatMatrix
    sheddable: FloatMatrix
    must_run: FloatMatrix
    open_mw: Floats  # what generators must produce beyond their minima


class Conditions(Struct):
    """An operating condition is a scenario and a contingency. They are numbered stage by stage.

    Contingency 0 is the intact network, whose condition includes the preventive contingencies.
    The system's corrective contingencies follow.
    """

    stage_start: Ints
    scenario: Ints
    contingency: Ints
    intact: Ints  # the condition of each scenario's intact network
    # By contingency. The rows of the matrices are filled up with NONE.
    lost_circuits: IntMatrix  # as their corridors
    lost_generators: IntMatrix
    single_circuit: Ints  # its corridor if nothing else is lost, or else NONE
    # Empty unless a generator can be lost
    generator_of_segment: Ints
    can_generate: Annotated[Flags, 2]  # scenarios × generators


class Prices(Struct):
    """Money per MWh. If only investment counts, the arrays are empty."""

    by_segment: Floats
    merit_order: Ints
    has_profile: Ints
    shedding: float  # infinite if the intact network may not shed at a price
    typical: float  # the price that the LP scales to one
    has_losses: bool  # that depend on the dispatch


class Network(Struct):
    """Buses are nodes in elimination order, followed by two more nodes.

    Shedding comes from the *reserve*, whose balance row limits the total in the hybrid LP.
    Generation comes from the *ground*, the last node, whose balance is free.
    """

    node_of_bus: Indices
    lines: Lines
    effects: EffectEntries
    injections: Injections
    conditions: Conditions
    prices: Prices
    variables: Variables
    link_count: int
    tolerance: float
    tie_break: Floats  # by variable
    tie_break_total: float  # the maximum that they can add to an objective


def find_sites(system: System) -> Sites:
    data, effects = system.scenarios, system.decisions.effects
    can_be_built = system.decisions.options.max_units[effects.option] > 0
    generates = (data.gen_min_mw != 0) | (data.gen_max_mw != 0)
    return Sites(
        generators=system.blocks.bus if system.blocks else np.flatnonzero(generates.any(axis=0)),
        loads=np.flatnonzero((data.demand_mw > 0).any(axis=0)),
        inflexible=np.flatnonzero(((data.gen_min_mw > 0) | (data.demand_mw < 0)).any(axis=0)),
        candidates=np.unique(effects.corridor[can_be_built]),
    )


def new_network(
    system: System, sites: Sites, node: Ints, variables: Variables, limits: tuple[Floats, Floats]
) -> Network:
    injections, lines = _injections(system, sites, node, *limits), _lines(system, sites)
    widest = (injections.output_max - injections.output_min).sum(axis=1).max()
    tolerated = system.tolerance_mw if system.shedding_price is None else system.load_mw
    return Network(
        node_of_bus=indices(node),
        lines=lines,
        effects=_effects(system.decisions.effects, lines),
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
    safe_factor = 1e9 if has_loop_flows else 10
    return Lines(
        existing=corridors.existing,
        flow_low=windows[:, 0],
        flow_high=windows[:, 1],
        rating=np.maximum([lines.capacity_mw for lines in states], ROUND_OFF_MW),
        # Variables need finite bounds. Loop flows can exceed all injections, hence the margin.
        max_flow=np.minimum(max_flow, 10 * system.throughput_mw),
        flow_upper_bound=np.minimum(max_flow, safe_factor * system.throughput_mw),
        usable_mw=np.clip(max_flow[NORMAL], MIN_USABLE_MW, system.throughput_mw),
        shift=np.radians(corridors.shift_deg),
        shifters=indices(np.flatnonzero(corridors.shift_deg)),
        candidates=indices(sites.candidates),
    )


def _effects(effects: Effects, lines: Lines) -> EffectEntries:
    copied = ("option", "corridor", "circuits", "is_identity", "only_adds", "removes")
    return EffectEntries(
        **{name: getattr(effects, name) for name in copied},
        usable_mw=effects.gross_by_option(lines.usable_mw).clip(min=MIN_USABLE_MW),
        max_flow=effects.gross_by_option(lines.max_flow[NORMAL]),
        flow_upper_bound=effects.gross_by_option(lines.flow_upper_bound[NORMAL]),
    )


def _injections(system: System, sites: Sites, node: Ints, low: Floats, high: Floats) -> Injections:
    demand, links = system.scenarios.demand_mw, system.links
    must_run = system.scenarios.gen_min_mw[:, sites.inflexible].clip(min=0)
    sited = slice(None) if system.blocks else sites.generators
    passive = np.zeros((len(demand), len(node) + 2))
    passive[:, node] = -demand
    passive -= np.bincount(node[links.to_bus], links.loss_mw, len(node) + 2)
    return Injections(
        passive=passive,
        open_mw=-passive.sum(axis=1) - low.sum(axis=1),
        output_min=np.hstack([low[:, sited], np.tile(links.min_mw, (len(demand), 1))]),
        output_max=np.hstack([high[:, sited], np.tile(links.max_mw, (len(demand), 1))]),
        sheddable=np.maximum(demand[:, sites.loads], 0),
        must_run=must_run - demand[:, sites.inflexible].clip(max=0),
    )


def _conditions(system: System) -> Conditions:
    contingencies = (INTACT, *system.corrective_contingencies)
    circuits, generators = map(_padded, zip(*contingencies, strict=True))
    is_single = ((circuits != NONE).sum(axis=1) == 1) & (generators[:, 0] == NONE)
    segments = system.blocks if generators.max() != NONE else None
    scenarios, count = np.arange(len(system.scenarios)), len(contingencies)
    first = np.searchsorted(system.scenarios.stage, np.arange(len(system.stages) + 1))
    return Conditions(
        stage_start=first * count,
        scenario=np.repeat(scenarios, count),
        contingency=np.tile(np.arange(count), len(scenarios)),
        intact=scenarios * count,
        lost_circuits=circuits,
        lost_generators=generators,
        single_circuit=np.where(is_single, circuits[:, 0], NONE),
        generator_of_segment=segments.unit if segments else np.zeros(0, np.int64),
        can_generate=segments.can_generate if segments else np.zeros((0, 0), np.bool_),
    )


def _padded(rows: tuple[tuple[int, ...], ...]) -> Ints:
    width = max(1, *map(len, rows))
    return np.array([row + (NONE,) * (width - len(row)) for row in rows], np.int64)


def _prices(system: System) -> Prices:
    blocks = system.blocks if system.economics else None
    price = blocks.price if blocks else np.zeros(0)
    return Prices(
        by_segment=price,
        merit_order=np.argsort(price, kind="stable"),
        has_profile=blocks.has_profile if blocks else np.zeros(0, np.int64),
        shedding=np.inf if system.shedding_price is None else system.shedding_price,
        typical=np.median(np.abs(price[price != 0])) if price.any() else system.shedding_price or 1,
        has_losses=system.links.loss_share.any(),
    )
