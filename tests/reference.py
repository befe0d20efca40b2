"""The DC model written out plainly for HiGHS, sharing no code with the kernel."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from tnep.model.assets import Corridors, Links
from tnep.model.decisions import Decisions, Effects, Options
from tnep.model.system import System
from tnep.model.time import Scenarios, Stages


def each_direction(system):
    """The system with each choice of directions, where rows 2k and 2k + 1 are one lossy link."""
    links, choices = system.links, []
    for row in range(0, len(links) - 1, 2):
        both = [row, row + 1]
        is_opposite = list(links.from_bus[both]) == list(links.to_bus[both][::-1])
        if is_opposite and not links.min_mw[both].any() and links.loss_share[both].all():
            choices.append(both)
    for idle in itertools.product(*choices):
        most = np.where(np.isin(range(len(links)), idle), 0, links.max_mw)
        yield replace(system, links=replace(links, max_mw=most)) if idle else system


def operating_lp(system, *arguments):
    """Least shedding or, given `room` and `price`, the hybrid LP. Infinite if infeasible."""
    return min(_operating_lp(one_way, *arguments) for one_way in each_direction(system))


def _operating_lp(system, circuits, scenario=0, rating=1.0, room=None, price=None):
    lines, links, data = system.corridors, system.links, system.scenarios
    buses, count = len(system.buses), len(lines)
    incidence = np.zeros((buses, count))
    incidence[lines.from_bus, range(count)] = -1
    incidence[lines.to_bus, range(count)] = 1
    sent = np.zeros((buses, len(links)))
    sent[links.from_bus, range(len(links))] = -1
    sent[links.to_bus, range(len(links))] = 1 - links.loss_share
    per_degree = circuits * 100 / lines.reactance_pu * np.pi / 180
    demand = data.demand_mw[scenario]
    hybrid = room is not None
    spare = room * lines.max_flow_mw(rating).clip(max=1e6) if hybrid else np.zeros(count)

    sizes = [buses, buses, buses, count, count, count, len(links)]
    gen, shed, angle, flow, forward, backward, link = (
        slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)
    )
    equal = np.zeros((buses + count, sum(sizes)))
    equal[:buses, gen] = equal[:buses, shed] = np.eye(buses)
    equal[:buses, flow] = equal[:buses, forward] = incidence
    equal[:buses, backward], equal[:buses, link] = -incidence, sent
    equal[buses:, flow], equal[buses:, angle] = np.eye(count), per_degree[:, None] * incidence.T
    losses = np.bincount(links.to_bus, links.loss_mw, buses)
    target = np.r_[demand + losses, -per_degree * lines.shift_deg]

    bounds = np.zeros((sum(sizes), 2))
    bounds[gen] = np.c_[data.gen_min_mw[scenario], data.gen_max_mw[scenario]]
    bounds[shed, 1], bounds[angle] = np.maximum(demand, 0), (-np.inf, np.inf)
    limit = np.where(circuits > 0, rating * lines.capacity_mw, 0) * np.maximum(circuits, 1)
    bounds[flow], bounds[link] = np.c_[-limit, limit], np.c_[links.min_mw, links.max_mw]
    bounds[forward, 1] = bounds[backward, 1] = spare

    rows, most = [np.zeros(sum(sizes))], [system.tolerance_mw]
    cost = np.zeros(sum(sizes))
    if hybrid:
        rows[0][shed], cost[forward], cost[backward] = (
            1,
            *np.broadcast_to(price, (2, len(circuits))),
        )
    else:
        cost[shed] = 1
    for line in np.flatnonzero(circuits):
        for sign, degrees in ((1, -lines.angle_min_deg[line]), (-1, lines.angle_max_deg[line])):
            if np.isfinite(degrees):
                rows.append(np.zeros(sum(sizes)))
                rows[-1][angle] = sign * incidence[:, line]
                most.append(degrees)
    for presolve in (False, True):
        found = linprog(cost, rows, most, equal, target, bounds, options={"presolve": presolve})
        if found.status in (0, 2):
            return found.fun if found.status == 0 else np.inf
    raise AssertionError(found.message)


def in_service(system, plan, stage):
    circuits, effects = np.array(system.corridors.existing), system.decisions.effects
    for option, corridor, count in zip(
        effects.option, effects.corridor, effects.circuits, strict=True
    ):
        circuits[corridor] += count * plan[: stage + 1, option].sum()
    return circuits


def contingency_shedding(system, circuits, scenario, corridors, generators=()):
    """Zero if none of the lost assets is in service."""
    left, data, applies = np.array(circuits), system.scenarios, circuits[list(corridors)].any()
    for corridor in corridors:
        left[corridor] = max(left[corridor] - 1, 0)
    if generators:
        (low, high), is_lost = system.blocks.limits(), np.isin(system.blocks.unit, generators)
        at_bus = np.eye(len(system.buses))[system.blocks.bus] * ~is_lost[:, None]
        applies |= high[scenario, is_lost].sum() > 0
        data = replace(data, gen_min_mw=low @ at_bus, gen_max_mw=high @ at_bus)
    after = replace(system, scenarios=data)
    return operating_lp(after, left, scenario, system.emergency_rating) if applies else 0.0


def stage_shedding(system, plan):
    """The worst shedding of each stage, by a plain loop over scenarios and contingencies."""
    worst = np.zeros(len(plan))
    contingencies = [([outage], ()) for outage in system.outages] + list(system.given_contingencies)
    for scenario, stage in enumerate(system.scenarios.stage):
        circuits = in_service(system, plan, stage)
        shed = [contingency_shedding(system, circuits, scenario, *lost) for lost in contingencies]
        worst[stage] = max(worst[stage], operating_lp(system, circuits, scenario), *shed)
    return worst


def all_plans(system):
    """Pairs of investment and plan, from the cheapest up."""
    options = system.decisions.options
    ranges = map(range, options.stage_min.ravel(), options.stage_max.ravel() + 1)
    plans = np.stack(np.meshgrid(*ranges, indexing="ij"), -1).reshape(-1, *options.stage_min.shape)
    plans = plans[(plans.sum(axis=1) <= options.max_units).all(axis=1)]
    costs = (plans * system.option_cost).sum(axis=(1, 2))
    order = np.lexsort([plans.cumsum(axis=1).sum(axis=(1, 2)), costs])
    return zip(costs[order], plans[order], strict=True)


def brute_force(system):
    """The least cost of a feasible plan."""
    verdicts = {}
    for cost, plan in all_plans(system):
        for stage in reversed(range(len(plan))):
            key = plan[: stage + 1].sum(axis=0).tobytes()
            if key not in verdicts:
                at_once = np.zeros_like(plan)
                at_once[0] = plan[: stage + 1].sum(axis=0)
                verdicts[key] = stage_shedding(system, at_once)
            if verdicts[key][stage] > system.tolerance_mw + 1e-6:
                break
        else:
            return cost
    return np.inf


def random_system(rng, buses, *, exotic=False, stages=1, scenarios=1, secure=False, extra=None):
    """Half of these have round numbers only, which makes their LPs degenerate."""
    count = buses - 1 + (rng.integers(0, buses + 2) if extra is None else extra)
    start = np.r_[np.arange(1, buses), rng.integers(0, buses, count - buses + 1)]
    end = (start + rng.integers(1, buses, count)) % buses
    end[: buses - 1] = rng.integers(0, start[: buses - 1])
    round_numbers = rng.random() < 0.5

    def draw(low, high, shape):
        if round_numbers:
            return rng.choice([low, 2 * low, high], shape).astype(float)
        return rng.uniform(low, high, shape)

    def some(share, shape=count):
        return (rng.random(shape) < share) & exotic

    shape = (stages * scenarios, buses)
    demand = draw(20, 100, shape) * (rng.random(buses) < 0.7) * np.where(some(0.08, buses), -0.3, 1)
    high = draw(50, 300, shape) * ((rng.random(buses) < 0.4) | (np.arange(buses) == 0))
    high *= (np.abs(demand).sum(axis=1) * rng.choice([1, 1, 1.3, 2]) / high.sum(axis=1))[:, None]
    angle = np.where(some(0.3), draw(10, 30, count), np.inf)
    max_new = rng.integers(0, 3, count)
    corridors = Corridors(
        from_bus=start,
        to_bus=end,
        existing=rng.choice([0, 1, 1, 2], count),
        max_new=max_new,
        reactance_pu=draw(0.05, 0.4, count) * np.where(some(0.08), -1, 1),
        capacity_mw=np.where(some(0.1), np.inf, draw(40, 160, count)),
        cost=draw(10, 60, count),
        shift_deg=some(0.15) * rng.uniform(-3, 3, count),
        angle_min_deg=-angle,
        angle_max_deg=angle * rng.choice([1, 0.7]),
    )
    with_link = exotic and rng.random() < 0.3
    return System(
        name="random",
        buses=tuple(range(1, buses + 1)),
        corridors=corridors,
        stages=Stages(
            tuple(range(1, stages + 1)),
            0.7 ** np.arange(stages),
            np.zeros((stages, count)),
            np.tile(max_new, (stages, 1)),
        ),
        scenarios=Scenarios(
            tuple(range(scenarios)) * stages if scenarios > 1 else (None,) * stages,
            np.repeat(np.arange(stages), scenarios),
            demand,
            high * some(0.25, buses) * 0.3,
            high,
        ),
        links=Links([0], [buses - 1], [rng.choice([-30, 0, 5])], [40], [0.5], [0.02])
        if with_link
        else Links.none(),
        tolerance_mw=float(rng.choice([0.001, 1.0])),
        security="n-1" if secure else "none",
        emergency_rating=float(rng.choice([1.0, 1.2])) if secure else 1.0,
        outages=tuple(range(count)) if secure else (),
    )


def with_options(system, changes, cost, max_units):
    """The system with one option for each mapping of corridors to circuits, open in every stage."""
    allowed = np.tile(max_units, (len(system.stages), 1))
    options = Options(cost, max_units, 0 * allowed, allowed)
    effects = Effects.of(changes, len(system.corridors))
    return replace(system, given_decisions=Decisions(options, effects))


def with_random_options(rng, system, count):
    """Each adds circuits on up to two corridors, and about half of them remove an existing one."""
    corridors = len(system.corridors)
    removable, changes = rng.permutation(np.flatnonzero(system.corridors.existing)).tolist(), []
    for _ in range(count):
        added = rng.integers(corridors, size=rng.choice([0, 1, 1, 2, 2])).tolist()
        removed = {removable.pop(): -1} if removable and (rng.random() < 0.5 or not added) else {}
        changes.append({corridor: int(rng.integers(1, 3)) for corridor in added} | removed)
    max_units = [1 if -1 in change.values() else rng.integers(1, 3) for change in changes]
    return with_options(system, changes, rng.integers(5, 60, count), max_units)


def random_plan(rng, system):
    """Within the limits, and from nearly empty to nearly full."""
    total = rng.binomial(system.decisions.options.max_units, rng.random())
    stages = len(system.stages)
    return np.ascontiguousarray(rng.multinomial(total, np.full(stages, 1 / stages)).T)


def ill_scaled_system(rng, decades=5):
    """Tiny, with costs, ratings and reactances over many orders of magnitude, links and limits."""
    stages = int(rng.choice([1, 1, 2]))
    buses = int(rng.integers(3, 7 - stages))
    system = random_system(
        rng, buses, exotic=rng.random() < 0.3, stages=stages, secure=rng.random() < 0.15, extra=2
    )
    lines, data, count = system.corridors, system.scenarios, len(system.corridors)

    def spread(low, high):
        return 10.0 ** np.where(rng.random(count) < 0.4, rng.uniform(low, high, count), 0)

    mw = 10.0 ** rng.choice([0, 0, -2, 2, 3])
    lines = replace(
        lines,
        reactance_pu=lines.reactance_pu * spread(1 - decades, 1) / mw,
        capacity_mw=np.where(rng.random(count) < 0.2, np.inf, lines.capacity_mw * mw)
        * spread(-decades / 3, decades / 2),
        cost=lines.cost * spread(-decades, decades) * 10.0 ** rng.integers(-9, 7),
    )
    ends = np.array([rng.permutation(buses)[:2] for _ in range(rng.integers(3))]).reshape(-1, 2)
    most = rng.choice([30 * mw, 9999 * mw, 1e9], len(ends))
    least, share = -most * rng.integers(2, size=len(ends)), rng.choice([0, 0.03], len(ends))
    shape = (stages, count)
    forced = (rng.random(shape) < 0.05) & (lines.max_new >= stages)
    allowed = np.maximum(forced, lines.max_new - (rng.random(shape) < 0.2))
    return replace(
        system,
        corridors=lines,
        links=Links(*ends.T, least, most, 0 * share, share),
        stages=replace(system.stages, min_new=forced, max_new=allowed),
        scenarios=replace(
            data,
            demand_mw=data.demand_mw * mw,
            gen_min_mw=data.gen_min_mw * mw,
            gen_max_mw=data.gen_max_mw * mw * 1.05,
        ),
    )


def dc_flows(system, injection_mw):
    """By corridor in the existing network, from a dense solve of each island's balance."""
    lines = system.corridors
    susceptance, shift = lines.existing * lines.susceptance, np.radians(lines.shift_deg)
    incidence = np.eye(len(system.buses))[lines.from_bus] - np.eye(len(system.buses))[lines.to_bus]
    laplacian = incidence.T @ (susceptance[:, None] * incidence)
    angles = np.linalg.lstsq(laplacian, injection_mw + incidence.T @ (susceptance * shift))[0]
    return susceptance * (incidence @ angles - shift)
