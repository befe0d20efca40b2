"""Priced dispatch, preventive security and the loss of units, written out plainly for HiGHS."""

from dataclasses import replace

import numpy as np
from reference import each_direction, in_service, random_system
from scipy.linalg import block_diag
from scipy.optimize import linprog

from tnep.model.assets import CostSegments
from tnep.model.time import Economics


def _network(system, circuits, is_emergency):
    """Over the angles: what leaves each bus, less a constant, and the limits as A x <= b."""
    lines, buses = system.corridors, np.eye(len(system.buses))
    across = buses[lines.from_bus] - buses[lines.to_bus]
    per_degree = 100 / lines.reactance_pu * np.pi / 180
    rating = lines.capacity_mw
    if is_emergency:
        usual = system.emergency_rating * rating
        rating = np.where(lines.emergency_mw > 0, lines.emergency_mw, usual)
    reach = rating / np.abs(per_degree)
    most = np.r_[
        np.minimum(lines.shift_deg + reach, lines.angle_max_deg),
        -np.maximum(lines.shift_deg - reach, lines.angle_min_deg),
    ]
    kept = np.isfinite(most) & np.tile(circuits > 0, 2)
    carried = across.T * circuits * per_degree
    return carried @ across, carried @ lines.shift_deg, np.r_[across, -across][kept], most[kept]


def dispatch_lp(system, *arguments, **named):
    """One dispatch for all `networks`, each circuits and whether it is an emergency.

    Returns the least cost and the MW shed; both infinite if there is no dispatch.
    """
    return min(_dispatch_lp(one_way, *arguments, **named) for one_way in each_direction(system))


def _dispatch_lp(
    system, scenario, networks, lost=None, shed_price=1.0, prices=False, most_shed=1e9
):
    blocks, links, buses = system.blocks, system.links, np.eye(len(system.buses))
    demand = system.scenarios.demand_mw[scenario]
    high = blocks.max_mw * blocks.factors[blocks.max_factor, scenario] * (blocks.unit != lost)
    low = np.minimum(blocks.min_mw * blocks.factors[blocks.min_factor, scenario], high)
    sent = buses[:, links.to_bus] * (1 - links.loss_share) - buses[:, links.from_bus]
    injected = np.c_[buses, buses[:, blocks.bus], sent]
    needed = demand + buses[:, links.to_bus] @ links.loss_mw
    leaving, shifted, limited, most = zip(
        *(_network(system, *own) for own in networks), strict=True
    )

    angles, count = len(buses) * len(networks), injected.shape[1]
    is_shed = 1.0 * (np.arange(count + angles) < len(buses))
    cost = shed_price * is_shed
    cost[len(buses) : len(buses) + len(blocks)] = blocks.price * prices
    limited = block_diag(*limited)
    for presolve in (False, True):
        found = linprog(
            cost,
            np.r_[np.c_[np.zeros((len(limited), count)), limited], [is_shed]],
            np.r_[*most, most_shed],
            np.c_[np.tile(injected, (len(networks), 1)), -block_diag(*leaving)],
            np.concatenate([needed - own for own in shifted]),
            np.c_[
                np.r_[0 * demand, low, links.min_mw, [-np.inf] * angles],
                np.r_[demand.clip(min=0), high, links.max_mw, [np.inf] * angles],
            ],
            options={"presolve": presolve},
        )
        if found.status in (0, 2):
            return (found.fun, found.x @ is_shed) if found.status == 0 else (np.inf, np.inf)
    raise AssertionError(found.message)


def scenario_outcome(system, circuits, scenario):
    """The worst shedding that is not paid for, and the intact dispatch's cost and shedding."""
    after = [
        (circuits - (np.arange(len(circuits)) == line), True)
        for line in system.outages
        if circuits[line]
    ]
    intact = [(circuits, False), *([] if system.redispatch else after)]
    least = dispatch_lp(system, scenario, intact)[0]
    price, blocks = system.shedding_price, system.blocks
    shed = [least if price is None or np.isinf(least) else 0.0]
    shed += [dispatch_lp(system, scenario, [own])[0] for own in after * system.redispatch]
    running = blocks.max_mw * blocks.factors[blocks.max_factor, scenario] > 0
    for unit in np.unique(blocks.unit[running]) if system.generator_outages else ():
        shed.append(dispatch_lp(system, scenario, [(circuits, True)], lost=unit)[0])
    if np.isinf(least):
        return np.inf, np.inf, np.inf
    most_shed = least + 1e-7 if price is None else 1e9
    return max(shed), *dispatch_lp(system, scenario, intact, None, price or 0, True, most_shed)


def outcome(system, plan):
    """By stage: the worst shedding, the present cost of operation, and the MWh not served."""
    found, money = np.zeros((3, len(plan))), system.economics
    for scenario, stage in enumerate(system.scenarios.stage):
        circuits = in_service(system, plan, stage)
        worst, cost, shed = scenario_outcome(system, circuits, scenario)
        found[0, stage] = max(found[0, stage], worst)
        if money:
            hours, years = money.hours[scenario], money.operating_years[stage]
            cost = hours * (cost + money.fixed_cost[scenario]) / money.money_per_cost_unit
            found[1:, stage] += system.stages.weight[stage] * years * cost, hours * shed
    return found


def priced_system(rng, buses, *, stages=1, scenarios=1, extra=None, total=None):
    """With any mix of the objectives and the kinds of security."""
    security = rng.choice(["none", "corrective", "preventive"])
    shape = {"stages": stages, "scenarios": scenarios, "extra": extra}
    system = random_system(
        rng, buses, exotic=rng.random() < 0.5, secure=security != "none", **shape
    )
    data, lines = system.scenarios, system.corridors
    data = replace(data, demand_mw=data.demand_mw * rng.choice([0.3, 0.6, 1]))
    data = replace(data, gen_min_mw=data.gen_min_mw * rng.choice([0, 0.3]))
    generating = np.union1d(0, np.flatnonzero(data.gen_max_mw.any(axis=0)))
    rows = []
    for bus in generating:  # two units, of which the second has two blocks
        cheap, dear = np.sort(rng.choice([-20.0, 0, 10, 10, 25, 60, rng.uniform(0, 90)], 2))
        unit, factors = 2 * len(rows) // 3, (bus, buses + bus)
        rows.append((unit, bus, rng.choice([0.0, 30]), 0, 0.3, *factors, 1))
        rows.append((unit + 1, bus, cheap, 1, 0.4, *factors, 0))
        rows.append((unit + 1, bus, dear, 0, 0.3, *factors, 0))
    economics = Economics(
        hours=rng.uniform(100, 4000, len(data)),
        fixed_cost=rng.choice([0, 500.0], len(data)),
        operating_years=rng.choice([1.0, 5.0], stages),
        money_per_cost_unit=rng.choice([1e6, 1e5]),
        shedding_price=[None, None, 50.0, 1000.0][rng.integers(4)],
    )
    emergency = np.where(rng.random(len(lines)) < 0.3, 1.3 * lines.capacity_mw, 0)
    return replace(
        system,
        scenarios=data,
        corridors=replace(lines, emergency_mw=emergency),
        outages=tuple(line for line in system.outages if rng.random() < 0.7),
        redispatch=security != "preventive",
        generator_outages=bool(rng.random() < 0.4),
        blocks=CostSegments(*zip(*rows, strict=True), np.r_[data.gen_min_mw.T, data.gen_max_mw.T]),
        unit_names=tuple(f"G{unit}" for unit in range(2 * len(generating))),
        economics=economics if (rng.random() < 0.75 if total is None else total) else None,
    )
