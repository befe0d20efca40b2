"""Stages whose weights rise, stay or zigzag, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from priced_reference import priced_system
from reference import all_plans, random_system

import tnep
from tnep.operation.evaluator import Evaluator

WEIGHTS = [(1, 2), (1, 1), (0, 1), (1, 1.5, 3), (1, 3, 2), (2, 1, 3), (1, 2, 1)]


def staged_system(rng, weights, total):
    """Demand grows, so that late stages need circuits. Some stages may not build some."""
    stages = len(weights)
    if total:
        system = priced_system(rng, 6 - stages, stages=stages, extra=1, total=True)
    else:
        system = random_system(rng, 7 - stages, stages=stages, extra=1)
    lines, data, most = system.corridors, system.scenarios, np.full(len(system.corridors), 2)
    growth = np.linspace(0.2, 1, stages)[:, None]
    limits = most - 2 * (rng.random((stages, len(most))) < 0.15)
    existing, capacity = np.ones_like(most), lines.capacity_mw / 2
    return replace(
        system,
        corridors=replace(lines, max_new=most, existing=existing, capacity_mw=capacity),
        scenarios=replace(data, demand_mw=growth * data.demand_mw),
        stages=replace(system.stages, weight=weights, max_new=limits),
    )


def optimum(system):
    judge = Evaluator(system)
    for investment, plan in all_plans(system):
        if investment + judge.operating_floor >= judge.best_cost:
            break
        judge.is_feasible(plan)
    return judge.best_cost, judge.best_plan


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.thorough
def test_ega_plus_finds_the_optimum_whatever_the_weights(total, seeds=range(21)):
    builds_early = 0
    for seed in seeds:
        rng = np.random.default_rng([seed, total])
        system = staged_system(rng, WEIGHTS[seed % len(WEIGHTS)], total)
        cost, plan = optimum(system)
        if cost < np.inf:
            result = tnep.solve(system, "ega_plus", seed, stall=20)
            assert result.cost == pytest.approx(cost, rel=1e-9), seed
            builds_early += plan[0].any() and Evaluator(system).passes(postponed(system, plan))
    assert builds_early >= 2


def postponed(system, plan):
    """With what it can of the first stage's circuits in the second."""
    moved = np.minimum(plan[0], system.stages.max_new[1] - plan[1])
    return plan + np.outer([-1, 1, 0][: len(plan)], moved) if moved.any() else 0 * plan


def dearer_later(write_system, loads, corridors):
    buses = ["bus,stage,demand_mw,gen_max_mw", "A,1,0,500", "A,2,0,500", *loads]
    return tnep.load_system(write_system(buses, corridors, stages=["stage,weight", "1,1", "2,3"]))


def test_the_first_plan_builds_early_where_that_is_cheaper(write_system):
    system = dearer_later(write_system, ["B,1,10,0", "B,2,90,0"], ["A,B,1,2,0.2,60,5"])
    for seed in range(4):
        result = tnep.solve(system, "ega_plus", seed, max_iterations=0, tries=0)
        assert (result.cost, [row.stage for row in result.plan]) == (5, [1])


def test_a_circuit_that_would_overload_another_comes_late(write_system):
    """A circuit A-C draws B's power over the weak C-B, until B has a plant of its own."""
    loads = ["B,1,100,0", "B,2,100,100", "C,1,0,0", "C,2,50,0"]
    corridors = ["A,B,1,0,0.2,100,1", "C,B,1,0,0.1,10,1", "A,C,0,1,0.1,100,5"]
    system = dearer_later(write_system, loads, corridors)
    for seed in range(4):
        assert tnep.solve(system, "ega_plus", seed, stall=5).cost == 15
