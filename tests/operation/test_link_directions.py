"""A lossy link runs one way at a time. The references try every choice of directions on HiGHS."""

from dataclasses import replace

import numpy as np
import pytest
from priced_reference import outcome, priced_system
from reference import all_plans, operating_lp, random_plan

import tnep
from tnep.model.assets import Links, two_way_links
from tnep.operation import formulation, hybrid, link_directions
from tnep.operation.evaluation import costs_by_stage, evaluate_array, shedding_by_stage
from tnep.operation.evaluator import Evaluator
from tnep.operation.overloads import served_in_full
from tnep.operation.problems import solve
from tnep.search.exact import milp

LINK = "from,to,min_mw,max_mw,loss_share"
ONE_ROW, TWO_ROWS = ["Mill,Isle,,80,0.2"], ["Mill,Isle,0,80,0.2", "Isle,Mill,0,60,0.2"]


def must_run(write_system, links):
    """The mill's minimum is 12 MW above its load. Only a line to the town takes that away."""
    buses = ["bus,demand_mw,gen_min_mw,gen_max_mw", "Mill,30,42,90", "Isle,0,0,0", "Town,20,0,20"]
    lines = ["Mill,Town,0,1,0.1,50,9"]
    return tnep.load_system(write_system(buses, lines, links=[LINK, *links]))


@pytest.mark.parametrize("links", [ONE_ROW, TWO_ROWS, ["Mill,Isle,,1e9,0.2"]])
@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", "ega_plus", "exact", "milp"])
@pytest.mark.thorough
def test_a_surplus_is_not_burnt(write_system, links, algo):
    limit = {} if algo in ("vgs", "exact", "milp") else {"stall": 3}
    result = tnep.solve(must_run(write_system, links), algo, **limit)
    assert (result.cost, result.feasible) == (9, True)
    assert algo not in ("exact", "milp") or result.stopped_by == "optimal"


def test_the_surplus_is_shown_as_stranded_and_the_link_as_idle(write_system):
    (operation,) = tnep.evaluate(must_run(write_system, ONE_ROW), []).worst
    assert operation.stranded_by_bus == pytest.approx({"Mill": 12})
    assert operation.link_mw == pytest.approx([0, 0])


def test_an_overload_is_not_burnt_away(write_system):
    buses = ["bus,demand_mw,gen_min_mw,gen_max_mw", "Mill,0,60,60", "Isle,0,0,0", "Town,60,0,60"]
    folder = write_system(buses, ["Mill,Town,1,0,0.1,50,9"], links=[LINK, *ONE_ROW])
    system = tnep.load_system(folder)
    shown, _ = served_in_full(system, system.corridors.existing, tnep.evaluate(system, []).worst[0])
    assert shown.flow_mw == pytest.approx([60])


def test_a_negative_price_is_earned_only_on_what_is_delivered(write_system):
    units = ["bus,max_mw,cost_per_mwh", "Mill,500,-10"]
    buses, lines = ["bus,demand_mw", "Mill,0", "Isle,8"], ["Mill,Isle,0,0,0.1,50,9"]
    folder = write_system(buses, lines, generators=units, links=[LINK, *ONE_ROW])
    system = tnep.load_system(folder, objective="total", money_per_cost_unit=1)
    evaluation = tnep.evaluate(system, [])
    assert evaluation.cost == pytest.approx(-100)
    assert evaluation.intact[0].link_mw == pytest.approx([10, 0])


def test_many_links_that_would_burn_take_few_lps(write_system):
    isles = [f"Isle{number}" for number in range(30)]
    folder = write_system(
        ["bus,demand_mw", "Mill,50", *(f"{isle},0" for isle in isles)],
        ["Mill,Isle0,0,0,0.1,50,9"],
        generators=["bus,max_mw,cost_per_mwh", "Mill,5000,-10"],
        links=[LINK, *(f"Mill,{isle},,80,0.2" for isle in isles)],
    )
    system = tnep.load_system(folder, objective="total", money_per_cost_unit=1)
    evaluator = Evaluator(system, max_lps=1000)
    assert evaluator.cost(system.stages.min_new) == pytest.approx(-500)
    assert evaluator.fallbacks == 1


@pytest.mark.parametrize(
    ("ways", "most", "pairs"),
    [
        ("<><", [5, 9, 9], [[1, 2]]),
        ("><>", [9, 9, 5], [[0, 1]]),
        ("><><", [5, 9, 9, 5], [[0, 1], [2, 3]]),
        (">><<", [9, 9, 9, 9], [[0, 3], [1, 2]]),
        (">>", [9, 9], []),
    ],
)
def test_links_in_parallel_each_keep_their_own_directions(ways, most, pairs):
    start = np.array([int(way == "<") for way in ways])
    links = Links(start, 1 - start, 0 * start, most, 0 * start, [0.1] * len(start))
    assert two_way_links(links).tolist() == pairs
    assert not len(two_way_links(replace(links, loss_share=0 * start)))


def tempting_system(rng, buses, **shape):
    """With lossy links, and with minimum generation or negative prices that burning would help."""
    system = priced_system(rng, buses, **shape)
    data, blocks, count = system.scenarios, system.blocks, int(rng.integers(1, 3))
    ends = np.array([rng.permutation(buses)[:2] for _ in range(count)])
    share, most = rng.choice([0.05, 0.3], count), rng.choice([20, 150, 1e4], 2 * count)
    links = Links(ends.ravel(), ends[:, ::-1].ravel(), 0 * most, most, 0 * most, share.repeat(2))
    data = replace(data, gen_max_mw=3 * data.gen_max_mw)
    used = data.demand_mw.sum(axis=1).clip(min=0) / data.gen_max_mw.sum(axis=1).clip(min=1)
    least = data.gen_max_mw * (used * rng.choice([0.5, 0.9, 1.05])).clip(max=0.4)[:, None]
    return replace(
        system,
        links=links,
        scenarios=replace(data, gen_min_mw=least),
        blocks=replace(
            blocks,
            factors=np.r_[least.T, data.gen_max_mw.T],
            price=blocks.price - rng.choice([0, 40]),
        ),
    )


def free_to_burn(system):
    """The same but for a trace, by which the two directions no longer count as one link."""
    unlike = system.links.loss_share + 1e-12 * np.arange(len(system.links))
    return replace(system, links=replace(system.links, loss_share=unlike))


@pytest.mark.parametrize("by_highs", [False, True])
@pytest.mark.thorough
def test_verdicts_costs_and_dispatches_are_those_of_the_best_directions(
    by_highs, monkeypatch, seeds=range(30)
):
    if by_highs:
        monkeypatch.setattr(link_directions, "MAX_LPS", -2)
    tempted = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        system = tempting_system(rng, int(rng.integers(2, 5)), stages=1 + (seed % 4 == 0), extra=1)
        plan = random_plan(rng, system)
        (shed_mw, cost, _), ours = outcome(system, plan), evaluate_array(system, plan)
        assert ours.shed_mw == pytest.approx(shed_mw, abs=1e-5), seed
        assert shedding_by_stage(system, plan, use_highs=True) == pytest.approx(shed_mw, abs=1e-4)
        assert Evaluator(system).is_feasible(plan) == all(map(system.allows, shed_mw)), seed
        for stages in (ours.stage_costs, costs_by_stage(system, plan, use_highs=True)):
            found = [stage.operating_cost for stage in stages]
            assert found == pytest.approx(cost[: len(found)], rel=1e-6, abs=1e-4), seed
        for operation in (*ours.worst, *ours.intact):
            is_solved = np.isfinite(operation.shed_mw) or operation.stranded_by_bus
            assert not is_solved or operation.link_mw.reshape(-1, 2).min(axis=1).max() < 1e-6, seed
        burning = evaluate_array(free_to_burn(system), plan)
        tempted += (burning.cost, *burning.shed_mw) != pytest.approx((ours.cost, *ours.shed_mw))
    assert tempted > len(seeds) / 5


@pytest.mark.thorough
def test_the_hybrid_lp_is_that_of_the_best_directions(seeds=range(60)):
    tempted = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        system = tempting_system(rng, int(rng.integers(2, 5)), total=False).without_security()
        # Few lines stand, as power that goes round a loop is burnt without running both ways.
        most = np.full(len(system.corridors), 2)
        lines = replace(system.corridors, existing=0 * most, max_new=most)
        system = replace(system, corridors=lines, stages=replace(system.stages, max_new=[most]))
        evaluator, plan = Evaluator(system), rng.binomial(1, 0.15, (1, len(most)))
        circuits, room = lines.existing + plan[0], lines.max_new - plan[0]
        evaluator.call(hybrid.set_prices, price := rng.choice([0.1, 0.5, 1.0], len(lines)))
        is_served = evaluator.call(hybrid.hybrid_cost, plan, 0, 0, False, np.inf) == 0
        assert is_served == system.allows(operating_lp(system, circuits)), seed
        found = evaluator.call(solve, formulation.TOLERANT, 0, np.inf, False)
        expected = operating_lp(system, circuits, 0, 1, room, price)
        assert found == pytest.approx(expected, abs=1e-5), seed
        burning = Evaluator(free_to_burn(system))
        burning.call(hybrid.set_prices, price)
        tempted += burning.call(hybrid.hybrid_cost, plan, 0, 0, True, np.inf) < found - 1e-5
    assert tempted > len(seeds) / 10


def least_cost(system):
    judge = Evaluator(system)
    return min((judge.cost(p) for _, p in all_plans(system) if judge.passes(p)), default=np.inf)


@pytest.mark.thorough
def test_no_proof_contradicts_enumeration(monkeypatch, seeds=range(30)):
    """Nor does `milp` get by on cutting off the plans that the evaluator rejects."""
    monkeypatch.setattr(milp, "run_heuristic", lambda *_, **__: None)
    monkeypatch.setattr(milp, "MAX_EXCLUDED", 4)
    tempted = 0
    for seed in seeds:
        rng, stages = np.random.default_rng([1, seed]), 1 + (seed % 4 == 0)
        system = tempting_system(rng, 5 - stages, stages=stages, extra=1, total=seed % 3 == 0)
        best = least_cost(system)
        for algo in ("exact", "milp"):
            result = tnep.solve(system, algo, warm_start=False)
            assert result.stopped_by == ("optimal" if best < np.inf else "infeasible"), (seed, algo)
            assert best == np.inf or result.cost == pytest.approx(best, rel=1e-7), (seed, algo)
        tempted += least_cost(free_to_burn(system)) < best - 1e-6
    assert tempted > len(seeds) / 10
