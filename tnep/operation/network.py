"""A system's data as compiled code reads them. Nothing here changes during a run."""

import numpy as np

from tnep.kernel.record import FloatMatrix, Indices, Record, indices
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


class Conditions(Record):
    """A condition is a scenario and an outage. They are numbered stage by stage."""

    stage_start: Ints
    scenario: Ints
    outage: Ints
    intact: Ints  # by scenario


class Network(Record):
    """Buses are nodes in elimination order, followed by two more nodes.

    Shedding comes from the *reserve*, whose balance row limits the total in the hybrid LP.
    Generation comes from the *ground*, the last node, whose balance is free.
    """

    node_of_bus: Indices
    lines: Lines
    injections: Injections
    conditions: Conditions
    variables: Variables
    link_count: int
    tolerance: float
    tie_break: Floats  # by variable
    tie_break_total: float  # the most that they can add to an objective


def _must_run(system: System) -> Floats:
    scenarios = system.scenarios
    return np.maximum(scenarios.gen_min_mw, 0) + np.maximum(-scenarios.demand_mw, 0)


def generation_limits(system: System) -> tuple[Floats, Floats]:
    """Scenarios x buses. Huge limits would cost accuracy, so they end at what can be used."""
    low, high = system.scenarios.gen_min_mw, system.scenarios.gen_max_mw
    return low, np.maximum(low, np.minimum(high, system.throughput_mw))


def find_sites(system: System) -> Sites:
    low, high = generation_limits(system)
    return Sites(
        generators=np.flatnonzero(((low != 0) | (high != 0)).any(axis=0)),
        loads=np.flatnonzero((system.scenarios.demand_mw > 0).any(axis=0)),
        inflexible=np.flatnonzero(_must_run(system).any(axis=0)),
        candidates=np.flatnonzero(system.corridors.max_new > 0),
    )


def new_network(system: System, sites: Sites, node: Ints, variables: Variables) -> Network:
    injections = _injections(system, sites, node)
    widest = (injections.unit_max - injections.unit_min).sum(axis=1).max()
    return Network(
        node_of_bus=indices(node),
        lines=_lines(system, sites),
        injections=injections,
        conditions=_conditions(system),
        variables=variables,
        link_count=len(system.links),
        tolerance=system.tolerance_mw + ROUND_OFF_MW,
        tie_break=TIE_BREAK * np.random.default_rng(0).uniform(1, 2, variables.end),
        tie_break_total=2 * TIE_BREAK * (widest + TOLERATED_SHEDDING * system.tolerance_mw),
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
        # Variables need finite bounds. Loop flows can exceed all injections, hence the margin.
        max_flow=np.minimum(max_flow, 10 * system.throughput_mw),
        most_flow=np.minimum(max_flow, (1e9 if has_loop_flows else 10) * system.throughput_mw),
        shift=np.radians(corridors.shift_deg),
        shifters=indices(np.flatnonzero(corridors.shift_deg)),
        candidates=indices(sites.candidates),
    )


def _injections(system: System, sites: Sites, node: Ints) -> Injections:
    demand, links, (low, high) = system.scenarios.demand_mw, system.links, generation_limits(system)
    passive = np.zeros((len(demand), len(node) + 2))
    passive[:, node] = -demand
    passive -= np.bincount(node[links.to_bus], links.loss_mw, len(node) + 2)
    return Injections(
        passive=passive,
        unit_min=np.hstack([low[:, sites.generators], np.tile(links.min_mw, (len(demand), 1))]),
        unit_max=np.hstack([high[:, sites.generators], np.tile(links.max_mw, (len(demand), 1))]),
        sheddable=np.maximum(demand[:, sites.loads], 0),
        strandable=_must_run(system)[:, sites.inflexible],
    )


def _conditions(system: System) -> Conditions:
    outages = np.array([INTACT, *system.outages], dtype=np.int64)
    scenarios = np.arange(len(system.scenarios))
    first = np.searchsorted(system.scenarios.stage, np.arange(len(system.stages) + 1))
    return Conditions(
        stage_start=first * len(outages),
        scenario=np.repeat(scenarios, len(outages)),
        outage=np.tile(outages, len(scenarios)),
        intact=scenarios * len(outages),
    )
