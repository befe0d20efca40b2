"""A system laid out for compiled code, with the state of one run."""

from typing import Any

import numpy as np

from tnep.model.system import ROUND_OFF_MW, Floats, Ints, System
from tnep.operation.cache import Cache, new_cache
from tnep.operation.compiled import Indices, Struct, borrowed, indices, jit, struct
from tnep.operation.factor import Factor, analyse, twin
from tnep.operation.lp import LP, new_lp
from tnep.operation.ordering import Elimination, minimum_degree

# Places in `Network.tally`, the integers that compiled code and Python share.
(
    LP_SOLVES,
    CACHE_HITS,
    FALLBACKS,
    MAX_LPS,
    HALTED,
    USE_HIGHS,
    POLL_WORK,
    KIND,
    CONDITION,
) = range(9)

INTACT = -1
# Redispatch costs this little a MW. It breaks ties, and so prevents cycling.
TIE_BREAK = 1e-10


@struct
class Network(Struct):
    """Buses are nodes in elimination order, followed by two more nodes.

    Generation comes from the *ground*, which has no balance row. Shedding comes from the
    *reserve*, whose balance row limits the total in the hybrid LP.
    """

    lp: LP
    cache: Cache
    callback: int
    tally: Ints
    work: int
    node_of_bus: Indices
    # Planning
    existing: Ints
    max_new: Ints
    stage_min: Ints
    stage_max: Ints
    stage_weight: Floats
    circuit_cost: Floats
    best_plan: Ints
    best_cost: float
    # Corridors; the first index is 0 for normal ratings and 1 for emergency ones
    flow_low: Floats
    flow_high: Floats
    max_flow: Floats
    shift: Floats
    shifters: Indices
    candidates: Indices
    # Scenarios. Units are generator buses and DC links.
    tolerance: float
    tie_break: Floats
    tie_break_total: float
    passive_injection: Floats
    unit_min: Floats
    unit_max: Floats
    dispatch: Floats  # the last that worked, from which the next LP starts
    has_spare: Floats  # 0 where all generation is needed, so that no dispatch is a better start
    sheddable: Floats
    strandable: Floats
    # Conditions: a scenario and an outage each, by stage, those that failed last first
    stage_start: Ints
    condition_order: Ints
    condition_scenario: Ints
    condition_outage: Ints
    intact_condition: Ints
    intact_factor: Factor
    intact_angle: Floats
    intact_state: Ints
    # The problem at hand
    built: Ints
    room: Ints
    candidate_price: Floats
    candidate_flow: Floats
    cutoff: Floats  # one number, which Python can read too
    basis_problem: int  # the kind and condition that the LP's basis can be resumed for


@jit
def _new_network(values: Any) -> Network:
    return Network(*borrowed(values))


def lay_out(system: System, callback: int) -> Network:
    corridors, stages = system.corridors, system.stages
    buses = len(system.buses)
    order = minimum_degree(buses, corridors.from_bus, corridors.to_bus)
    node = np.array(order.rank, dtype=np.int64)
    from_node, to_node = indices(node[corridors.from_bus]), indices(node[corridors.to_bus])
    with_extra_nodes = Elimination(order.rank, [*order.later_neighbours, [], []], order.complete)
    factor = analyse(with_extra_nodes, from_node, to_node, corridors.susceptance)
    candidates = np.flatnonzero(corridors.max_new > 0)
    variables, scenarios = _injections(system, node, candidates)
    tie_break = TIE_BREAK * np.random.default_rng(0).uniform(1, 2, len(variables["source"]))
    ranges = (scenarios["unit_max"] - scenarios["unit_min"]).sum(axis=1)
    tally = np.zeros(CONDITION + 1, np.int64)
    tally[[MAX_LPS, USE_HIGHS, POLL_WORK]] = 2**62, not order.complete, 200_000
    return Network.create(
        _new_network,
        lp=new_lp(factor, from_node, to_node, **variables),
        cache=new_cache(len(corridors)),
        callback=callback,
        tally=tally,
        work=0,
        node_of_bus=indices(node),
        existing=np.array(corridors.existing),
        max_new=np.array(corridors.max_new),
        stage_min=np.array(stages.min_new),
        stage_max=np.array(stages.max_new),
        stage_weight=np.array(stages.weight),
        circuit_cost=np.array(system.circuit_cost),
        best_plan=np.array(stages.min_new),
        best_cost=np.inf,
        shift=np.radians(corridors.shift_deg),
        shifters=indices(np.flatnonzero(corridors.shift_deg)),
        candidates=indices(candidates),
        tolerance=system.tolerance_mw + ROUND_OFF_MW,
        tie_break=tie_break,
        tie_break_total=2 * TIE_BREAK * float(ranges.max() + 100 * system.tolerance_mw),
        intact_factor=twin(factor),
        intact_angle=np.zeros((len(system.scenarios), buses + 2)),
        intact_state=np.zeros(len(system.scenarios), np.int64),
        built=np.array(corridors.existing),
        room=np.array(corridors.max_new),
        candidate_price=np.ones(len(corridors)),
        candidate_flow=np.zeros(len(corridors)),
        cutoff=np.zeros(1),
        basis_problem=-1,
        **scenarios,
        **_ratings(system),
        **_conditions(system),
    )


def _ratings(system: System) -> dict[str, Floats]:
    corridors, factors = system.corridors, (1.0, system.emergency_rating)
    windows = np.array([corridors.angle_window(factor) for factor in factors])
    windows *= np.abs(corridors.susceptance)
    max_flow = np.array([corridors.max_flow_mw(factor) for factor in factors])
    return {
        "flow_low": windows[:, 0].copy(),
        "flow_high": windows[:, 1].copy(),
        # Variables need finite bounds. Loop flows can exceed all injections, hence the margin.
        "max_flow": np.minimum(max_flow, 10 * system.throughput_mw),
    }


def _injections(
    system: System, node: Ints, candidates: Ints
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The LP's variables, and their limits by scenario.

    In order: units up, units down, shedding, stranded generation, and each candidate's flow
    forward, then backward.
    """
    scenarios, links, corridors = system.scenarios, system.links, system.corridors
    reserve, ground = len(node), len(node) + 1
    demand, low, high = scenarios.demand_mw, scenarios.gen_min_mw, scenarios.gen_max_mw
    high = np.maximum(low, np.minimum(high, system.throughput_mw))  # huge limits cost accuracy
    must_run = np.maximum(low, 0) + np.maximum(-demand, 0)
    generators = np.flatnonzero(((low != 0) | (high != 0)).any(axis=0))
    loads = np.flatnonzero((demand > 0).any(axis=0))
    inflexible = np.flatnonzero(must_run.any(axis=0))

    unit_source = np.r_[np.full(len(generators), ground), node[links.from_bus]]
    unit_sink = np.r_[node[generators], node[links.to_bus]]
    efficiency = np.r_[np.ones(len(generators)), 1 - links.loss_share]
    start, end = node[corridors.from_bus[candidates]], node[corridors.to_bus[candidates]]
    groups: list[tuple[Any, ...]] = [  # source, sink, drawn, delivered
        (unit_source, unit_sink, 1.0, efficiency),
        (unit_sink, unit_source, efficiency, 1.0),
        (reserve, node[loads], 1.0, 1.0),
        (node[inflexible], ground, 1.0, 1.0),
        (start, end, 1.0, 1.0),
        (end, start, 1.0, 1.0),
    ]
    source, sink, drawn, delivered = np.hstack([np.broadcast_arrays(*group) for group in groups])

    passive = np.zeros((len(scenarios), len(node) + 2))
    passive[:, node] = -demand
    passive -= np.bincount(node[links.to_bus], links.loss_mw, len(node) + 2)
    unit_min = np.hstack([low[:, generators], np.tile(links.min_mw, (len(scenarios), 1))])
    unit_max = np.hstack([high[:, generators], np.tile(links.max_mw, (len(scenarios), 1))])
    # At first, generators share the demand in proportion to their ranges.
    share = (demand - low).sum(axis=1) / np.maximum((high - low).sum(axis=1), 1e-9)
    dispatch = unit_min + np.clip(share, 0, 1)[:, None] * (unit_max - unit_min)
    dispatch = np.where(share[:, None] < 1 - 1e-12, dispatch, unit_max)
    dispatch[:, len(generators) :] = np.clip(0, links.min_mw, links.max_mw)
    variables = {
        "source": indices(source),
        "sink": indices(sink),
        "drawn": drawn.copy(),
        "delivered": delivered.copy(),
    }
    limits = {
        "passive_injection": passive,
        "unit_min": unit_min,
        "unit_max": unit_max,
        "dispatch": dispatch,
        "has_spare": 1.0 * (share < 1 - 1e-9),
        "sheddable": np.maximum(demand[:, loads], 0),
        "strandable": must_run[:, inflexible],
    }
    # A fresh array always has the same Numba type, whatever its shape.
    return variables, {name: np.array(limit, order="C") for name, limit in limits.items()}


def _conditions(system: System) -> dict[str, Ints]:
    outages = np.array([INTACT, *system.outages], dtype=np.int64)
    scenarios = np.arange(len(system.scenarios))
    first = np.searchsorted(system.scenarios.stage, np.arange(len(system.stages) + 1))
    return {
        "stage_start": first * len(outages),
        "condition_order": np.arange(len(scenarios) * len(outages)),
        "condition_scenario": np.repeat(scenarios, len(outages)),
        "condition_outage": np.tile(outages, len(scenarios)),
        "intact_condition": scenarios * len(outages),
    }
