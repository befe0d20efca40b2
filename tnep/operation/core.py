"""The evaluator's compiled side: the data, the state of one run, and work space."""

from dataclasses import replace

import numpy as np

from tnep.kernel.factor import Factor, analyse, new_factor
from tnep.kernel.host import POLL, WORK_PER_POLL, Host
from tnep.kernel.lp import LP, new_lp
from tnep.kernel.ordering import Elimination, minimum_degree
from tnep.kernel.outages import Outages, new_outages
from tnep.kernel.record import Flags, FloatMatrix, IntMatrix, Record, indices
from tnep.model.system import Floats, Ints, System
from tnep.operation.cache import Cache, new_cache
from tnep.operation.directions import Directions, new_directions
from tnep.operation.limits import Limits, new_limits
from tnep.operation.network import EMERGENCY, Network, find_sites, generation_limits, new_network
from tnep.operation.variables import lay_out_variables

NONE = -1
FORWARD, BACKWARD = range(2)  # along a corridor
# What compiled code asks of Python
NEW_BEST, SOLVE_WITH_HIGHS, CHOOSE_DIRECTIONS = range(POLL + 1, POLL + 4)


class Counts(Record):
    lp_solves: int
    max_lps: int
    cache_hits: int
    fallbacks: int


class Objective(Record):
    """What circuits cost, and the cheapest feasible plan so far."""

    stage_weight: Floats
    circuit_cost: FloatMatrix
    best_plan: IntMatrix
    best_cost: float  # minus infinity where operation counts: the evaluator then keeps the best


class Memory(Record):
    """What earlier LPs of the run have taught."""

    verdicts: Cache
    condition_order: Ints  # within each stage, those that failed last come first
    dispatch: FloatMatrix  # by scenario: the last that worked, from which the next LP starts
    has_spare: Flags  # false where all generation is needed, so that no dispatch is a better start
    last_kind: int  # of the last LP, if its basis can be resumed
    last_condition: int
    is_taken_up: bool  # the next LP starts from a basis that was put aside for it


class Problem(Record):
    """The operating problem at hand."""

    kind: int
    condition: int
    cutoff: float
    allowed_mw: float  # the shedding that the DISPATCH problem cannot avoid
    start: Floats  # the dispatch that the variables move away from
    inertia: float  # the price of a MW that they move, in the hybrid LP
    # By corridor
    built: Ints  # circuits, before any outage
    room: Ints  # for more of them
    further: Floats  # in place of `room`, in the PARTIAL problem
    candidate_price: FloatMatrix  # of a MW on those, FORWARD and BACKWARD
    candidate_flow: Floats  # the hybrid LP's answer


class Check(Record):
    """Work space for going through the conditions of one stage."""

    shed_mw: float  # the most so far
    condition: int  # and where
    progress: Ints  # by scenario
    intact_angle: FloatMatrix  # by scenario
    intact_factor: Factor


class Core(Record):
    network: Network
    limits: Limits
    objective: Objective
    counts: Counts
    memory: Memory
    problem: Problem
    directions: Directions
    check: Check
    lp: LP
    outages: Outages  # that the intact dispatch must be prepared for
    host: Host
    use_highs: bool


def new_core(system: System, callback: int, use_highs: bool) -> Core:
    if system.blocks and not system.generator_outages:
        # Fewer variables, and those that a dispatch can move lie together.
        system = replace(system, blocks=system.blocks.merged())
    corridors, scenarios = system.corridors, len(system.scenarios)
    order = minimum_degree(len(system.buses), corridors.from_bus, corridors.to_bus)
    node = np.array(order.rank, dtype=np.int64)
    from_node, to_node = indices(node[corridors.from_bus]), indices(node[corridors.to_bus])
    with_extra_nodes = Elimination(order.rank, [*order.later_neighbours, [], []], order.complete)
    pattern = analyse(with_extra_nodes, from_node, to_node, corridors.susceptance)
    sites = find_sites(system)
    variables, columns = lay_out_variables(system, sites, node)
    limits = generation_limits(system)
    network = new_network(system, sites, node, variables, limits)
    preventive, lines = np.array(system.outages * (not system.redispatch), np.int64), network.lines
    lp = new_lp(new_factor(pattern), from_node, to_node, bool(len(preventive)), **columns)
    return Core(
        network=network,
        limits=new_limits(system),
        objective=Objective(
            stage_weight=system.stages.weight,
            circuit_cost=system.circuit_cost,
            best_plan=np.array(system.stages.min_new),
            best_cost=-np.inf if system.economics else np.inf,
        ),
        counts=Counts(max_lps=2**62),
        memory=_new_memory(system, network, *limits),
        problem=Problem(
            start=np.zeros(variables.down - variables.up),
            built=np.array(corridors.existing),
            room=np.array(corridors.max_new),
            further=np.zeros(len(corridors)),
            candidate_price=np.ones((2, len(corridors))),
            candidate_flow=np.zeros(len(corridors)),
        ),
        directions=new_directions(system, variables.down - variables.up),
        check=Check(
            progress=np.zeros(scenarios, np.int64),
            intact_angle=np.zeros((scenarios, len(node) + 2)),
            intact_factor=new_factor(pattern),
        ),
        lp=lp,
        outages=new_outages(
            lp, preventive, lines.flow_low[EMERGENCY], lines.flow_high[EMERGENCY], lines.shift
        ),
        host=Host(callback=callback, work_per_poll=WORK_PER_POLL),
        use_highs=use_highs or not order.complete,
    )


def _new_memory(system: System, network: Network, low: Floats, high: Floats) -> Memory:
    """At first, generators share the demand in proportion to their ranges, and links are idle."""
    links = system.links
    unit_min, unit_max = network.injections.unit_min, network.injections.unit_max
    wanted = (system.scenarios.demand_mw - system.scenarios.gen_min_mw).sum(axis=1)
    share = wanted / np.maximum((high - low).sum(axis=1), 1e-9)
    dispatch = unit_max - unit_min
    dispatch *= np.clip(share, 0, 1)[:, None]
    dispatch += unit_min
    dispatch[share >= 1 - 1e-12] = unit_max[share >= 1 - 1e-12]
    dispatch[:, dispatch.shape[1] - len(links) :] = np.clip(0, links.min_mw, links.max_mw)
    return Memory(
        verdicts=new_cache(len(system.corridors)),
        condition_order=np.arange(len(network.conditions.scenario)),
        dispatch=dispatch,
        has_spare=share < 1 - 1e-9,
        last_kind=NONE,
    )
