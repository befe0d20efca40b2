"""The evaluator's compiled side: the system's data, the state of one run, and work space."""

from dataclasses import replace

import numpy as np

from tnep.kernel.factor import Factor, analyse, new_factor
from tnep.kernel.host import POLL, WORK_PER_POLL, Host
from tnep.kernel.lp import LP, new_lp
from tnep.kernel.ordering import Elimination, minimum_degree
from tnep.kernel.outages import Outages, new_outages
from tnep.kernel.struct import Flags, FloatMatrix, IntMatrix, Struct, indices
from tnep.model.arrays import Floats, Ints
from tnep.model.system import System
from tnep.operation.cache import Cache, new_cache
from tnep.operation.limits import Limits, new_limits
from tnep.operation.link_directions import Directions, new_directions
from tnep.operation.network import EMERGENCY, NONE, Network, find_sites, new_network
from tnep.operation.variables import lay_out_variables

FORWARD, BACKWARD = range(2)  # along a corridor
# What compiled code asks of Python
NEW_BEST, SOLVE_WITH_HIGHS, CHOOSE_DIRECTIONS = range(POLL + 1, POLL + 4)


class Counts(Struct):
    lp_solves: int
    max_lps: int
    cache_hits: int
    fallbacks: int


class Objective(Struct):
    """What options cost, and the cheapest feasible plan so far."""

    stage_weight: Floats
    option_cost: FloatMatrix
    # Of a plan that has not been dispatched: zero if only investment counts, and else infinite
    operating_cost: float
    best_plan: IntMatrix
    best_cost: float


class Memory(Struct):
    """What the run keeps from its earlier LPs."""

    cache: Cache
    condition_order: Ints  # within each stage, those that failed last come first
    dispatch: FloatMatrix  # by scenario: the last feasible one, from which the next LP starts
    has_spare: Flags  # false where all generation is needed, so that no dispatch is a better start
    last_kind: int  # of the last LP, if its basis can be resumed
    last_condition: int
    is_restored: bool  # the next LP starts from a basis that was saved for it


class OperatingProblem(Struct):
    """The operating problem that is being solved."""

    kind: int
    condition: int
    cutoff: float
    allowed_mw: float  # the load shedding that the DISPATCH problem cannot avoid
    start: Floats  # the dispatch that the variables move away from
    inertia: float  # the redispatch penalty per MW, in the hybrid LP
    # By option
    units: Ints  # built up to the stage
    addable_units: Ints
    option_price: Floats  # per MW
    # By corridor
    in_service: Ints  # circuits, before any contingency
    lost: Ints  # circuits that the contingency names
    addable: Ints  # circuits that the addable units would add
    partial: Floats  # fractions of circuits, which replace `addable` in the PARTIAL problem
    credited_option: Ints  # the option that pays for the hybrid LP's flow
    candidate_price: FloatMatrix  # of that flow per MW, FORWARD and BACKWARD
    candidate_flow: Floats  # the hybrid LP's solution, in MW
    scratch: Floats


class Check(Struct):
    """Work space for going through the operating conditions of one stage."""

    shed_mw: float  # the maximum so far
    condition: int  # where that is shed
    progress: Ints  # by scenario
    intact_angle: FloatMatrix  # by scenario
    intact_factor: Factor


class EvaluatorState(Struct):
    network: Network
    limits: Limits
    objective: Objective
    counts: Counts
    memory: Memory
    problem: OperatingProblem
    directions: Directions
    check: Check
    lp: LP
    outages: Outages  # the preventive contingencies
    host: Host
    use_highs: bool


def new_state(system: System, callback: int, use_highs: bool) -> EvaluatorState:
    listed = [lost.generators for lost in system.given_contingencies]
    if system.blocks and not (system.generator_outages or any(listed)):
        # This leaves fewer variables, and those that a dispatch can move lie together.
        system = replace(system, blocks=system.blocks.merged())
    corridors, options = system.corridors, system.decisions.options
    order = minimum_degree(len(system.buses), corridors.from_bus, corridors.to_bus)
    node = np.array(order.rank, dtype=np.int64)
    from_node, to_node = indices(node[corridors.from_bus]), indices(node[corridors.to_bus])
    with_extra_nodes = Elimination(order.rank, [*order.later_neighbours, [], []], order.complete)
    pattern = analyse(with_extra_nodes, from_node, to_node, corridors.susceptance)
    sites = find_sites(system)
    variables, columns = lay_out_variables(system, sites, node)
    low, high = system.generation_limits()
    # Huge limits would cost accuracy, so they end at what can be used.
    limits = low, np.maximum(low, np.minimum(high, system.throughput_mw))
    network = new_network(system, sites, node, variables, limits)
    preventive = np.array([lost.corridors[0] for lost in system.preventive_contingencies], np.int64)
    lines, devices = network.lines, variables.down - variables.up
    lp = new_lp(new_factor(pattern), from_node, to_node, bool(len(preventive)), **columns)
    return EvaluatorState(
        network=network,
        limits=new_limits(options),
        objective=Objective(
            stage_weight=system.stages.weight,
            option_cost=system.option_cost,
            operating_cost=np.inf if system.economics else 0.0,
            best_plan=system.empty_plan(),
            best_cost=np.inf,
        ),
        counts=Counts(max_lps=2**62),
        memory=_new_memory(system, network, *limits),
        problem=OperatingProblem(
            start=np.zeros(devices),
            in_service=np.array(corridors.existing),
            addable=system.decisions.effects.added(options.max_units),
            credited_option=np.arange(len(corridors)) * network.effects.is_identity,
            lost=np.zeros(len(corridors), np.int64),
            candidate_price=np.ones((2, len(corridors))),
            **{name: np.zeros(len(corridors)) for name in ("partial", "candidate_flow", "scratch")},
            **{name: np.array(options.max_units) for name in ("units", "addable_units")},
            option_price=np.ones(len(options)),
        ),
        directions=new_directions(system, devices),
        check=Check(
            progress=np.zeros(len(system.scenarios), np.int64),
            intact_angle=np.zeros((len(system.scenarios), len(node) + 2)),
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
    output_min, output_max = network.injections.output_min, network.injections.output_max
    wanted = (system.scenarios.demand_mw - system.scenarios.gen_min_mw).sum(axis=1)
    share = wanted / np.maximum((high - low).sum(axis=1), 1e-9)
    dispatch = output_max - output_min
    dispatch *= np.clip(share, 0, 1)[:, None]
    dispatch += output_min
    dispatch[share >= 1 - 1e-12] = output_max[share >= 1 - 1e-12]
    dispatch[:, dispatch.shape[1] - len(links) :] = np.clip(0, links.min_mw, links.max_mw)
    return Memory(
        cache=new_cache(len(system.corridors)),
        condition_order=np.arange(len(network.conditions.scenario)),
        dispatch=dispatch,
        has_spare=share < 1 - 1e-9,
        last_kind=NONE,
    )
