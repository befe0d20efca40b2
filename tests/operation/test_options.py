"""Options that add and remove circuits, and contingencies of several assets, against HiGHS."""

import itertools
import json
from dataclasses import replace

import numpy as np
import priced_reference
import pytest
import reference
from processes import ROOT
from reference import random_plan, random_system, stage_shedding, with_options, with_random_options

import tnep
from tnep.model.contingency import Contingency
from tnep.model.plan import to_rows
from tnep.model.result import DiagnosisKind
from tnep.model.system import System
from tnep.operation import compiled_api as api
from tnep.operation.diagnosis import _prove_unservable, diagnose
from tnep.operation.evaluator import Evaluator
from tnep.operation.least_shedding import maximal_plan

WEAK, STRONG, SPARE = range(3)


@pytest.fixture
def bottleneck(write_system):
    """The weak circuit takes half of the flow beside the strong one, so it must go."""
    corridors = ["1,2,1,0,0.1,20,1", "1,2,0,0,0.1,100,1", "1,2,0,0,0.1,30,1"]
    return tnep.load_system(write_system(["1,0,100", "2,100,0"], corridors))


def test_a_replacement_serves_the_load_that_an_addition_cannot(bottleneck):
    system = with_options(bottleneck, [{STRONG: 1}, {WEAK: -1, STRONG: 1}], [5, 8], [1, 1])
    plans = np.array([[[0, 0]], [[1, 0]], [[0, 1]]])
    assert [tnep.evaluate(system, plan).shed_mw for plan in plans] == [(80,), (60,), (0,)]
    assert tnep.evaluate(system, plans[2]).flows.tolist() == [[0, pytest.approx(100), 0]]
    assert [(row.corridor, row.circuits) for row in to_rows(system, plans[2])] == [(1, -1), (2, 1)]
    evaluator = Evaluator(system)
    assert [evaluator.is_feasible(plan) for plan in plans] == [False, False, True]
    assert (evaluator.best_cost, evaluator.best_plan.tolist()) == (8, [[0, 1]])
    with pytest.raises(tnep.InputError, match="2 new circuits on option 2, but max_new is 1"):
        evaluator.is_feasible(np.array([[0, 2]]))


def test_options_cannot_remove_a_circuit_twice(bottleneck):
    with pytest.raises(tnep.InputError, match="remove more circuits than corridor 1-2 has"):
        Evaluator(with_options(bottleneck, [{WEAK: -1}, {WEAK: -1, SPARE: 1}], [1, 1], [1, 1]))


def test_given_decisions_and_contingencies_are_stored_and_hashed(bottleneck):
    optional = with_options(bottleneck, [{WEAK: -1, STRONG: 1}], [8], [1])
    secure = replace(optional, given_contingencies=(Contingency((WEAK, STRONG)),))
    again = System.from_dict(json.loads(json.dumps(secure.to_dict())))
    assert again.given_contingencies == secure.given_contingencies
    assert again.hash == secure.hash and len({secure.hash, optional.hash, bottleneck.hash}) == 3


def test_infeasibility_is_not_proved_where_a_removal_would_help(write_system):
    """The weak side of the triangle limits the two others, whatever is added beside it."""
    corridors = ["1,3,1,0,0.1,10,1", "1,2,1,0,0.1,200,1", "2,3,1,0,0.1,200,1"]
    triangle = tnep.load_system(write_system(["1,0,100", "2,0,0", "3,100,0"], corridors))
    for change, kind in ((1, DiagnosisKind.INFEASIBLE), (-1, DiagnosisKind.NO_PLAN_FOUND)):
        system = with_options(triangle, [{0: change}], [1], [1])
        assert (reference.brute_force(system) == np.inf) == (kind is DiagnosisKind.INFEASIBLE)
        assert diagnose(Evaluator(system), "max_lps").kind is kind
        assert bool(_prove_unservable(system, 60)) == (kind is DiagnosisKind.INFEASIBLE)


@pytest.mark.thorough
def test_random_options_shed_and_cost_what_highs_says():
    rng, feasible = np.random.default_rng(0), []
    for _ in range(25):
        base = priced_reference.priced_system(rng, 4, stages=2, total=True)
        system = with_random_options(rng, base, int(rng.integers(1, 9)))
        evaluator, plan = Evaluator(system), random_plan(rng, system)
        shed_mw, operating_cost, _ = priced_reference.outcome(system, plan)
        assert tnep.evaluate(system, plan).shed_mw == pytest.approx(shed_mw, abs=1e-4)
        assert system.in_service(plan, 1).tolist() == reference.in_service(system, plan, 1).tolist()
        feasible.append(evaluator.is_feasible(plan))
        if feasible[-1]:
            investment = system.stages.weight @ plan @ system.decisions.options.cost
            assert evaluator.best_cost == pytest.approx(investment + operating_cost.sum(), abs=1e-3)
    assert 3 < sum(feasible) < 22


@pytest.mark.parametrize("circuits, generators", [(2, 0), (1, 1), (0, 2)])
@pytest.mark.thorough
def test_a_contingency_of_several_assets_sheds_what_highs_says(circuits, generators):
    rng, decisive = np.random.default_rng([circuits, generators]), 0
    for _ in range(30):
        priced = priced_reference.priced_system(rng, 3, total=False, extra=1)
        priced = replace(priced, corridors=replace(priced.corridors, existing=[1, 1, 0]))
        lost = Contingency(
            tuple(rng.integers(len(priced.corridors), size=circuits).tolist()),
            tuple(rng.permutation(len(priced.unit_names))[:generators].tolist()),
        )
        system = replace(priced.without_security(), blocks=priced.blocks, emergency_rating=1.1)
        system = replace(system, unit_names=priced.unit_names, given_contingencies=(lost,))
        plan = random_plan(rng, system)
        evaluation, (expected,) = tnep.evaluate(system, plan), stage_shedding(system, plan)
        assert evaluation.shed_mw == (pytest.approx(expected, abs=1e-4),)
        assert Evaluator(system).is_feasible(plan) == system.allows(expected)
        decisive += expected > stage_shedding(replace(system, given_contingencies=()), plan)[0] + 1
    assert decisive >= 3


@pytest.mark.parametrize("lost", [Contingency((0, 0)), Contingency((0,), (1,))])
def test_assets_that_may_each_fail_may_not_fail_together(write_system, lost):
    generators = ["bus,max_mw", "A,100", "B,60", "A,100"]
    buses, corridors = ["bus,demand_mw", "A,0", "B,100"], ["A,B,2,1,0.1,60,1"]
    folder = write_system(buses, corridors, generators=generators)
    each = tnep.load_system(folder, security="n-1", generator_outages=True)
    together = replace(each, given_contingencies=(lost,))
    assert tnep.evaluate(each, []).feasible and tnep.evaluate(together, np.array([[1]])).feasible
    (worst,) = tnep.evaluate(together, []).worst
    assert (worst.contingency, worst.shed_mw) == (lost, 40)
    assert Evaluator(together).violated_conditions(each.empty_plan()) == {(0, lost)}


def test_the_hybrid_lp_proposes_the_cheapest_option_that_is_still_addable(bottleneck):
    changes = [{SPARE: 1}, {STRONG: 1}, {STRONG: 1, SPARE: 1}, {STRONG: 1}]
    system = with_options(bottleneck, changes, [90, 24, 60, 12], [1, 1, 1, 1])
    evaluator = Evaluator(system)
    assert evaluator.capacity_mw == pytest.approx([30, 100, 130, 100])
    result = evaluator.call(api.new_sensitivities, 1.0, 0.0)
    result.price[:] = evaluator.price
    # The weak circuit limits each one in service to 20 MW, and the option carries the rest.
    for plan, option, missing_mw in (([[0, 0, 0, 0]], 3, 80), ([[0, 0, 0, 1]], 1, 60)):
        evaluator.call(api.set_prices, evaluator.price)
        cost = evaluator.call(api.hybrid_cost, np.array(plan), 0, 0, False, np.inf)
        assert cost == pytest.approx(missing_mw * evaluator.price[option])
        assert evaluator.call(api.most_used_option) == option
        evaluator.call(api.find_sensitivities, result, np.array(plan), 0, 0, np.inf)
        assert result.fractional_units == pytest.approx(np.eye(4)[option] * missing_mw / 100)


def test_a_contingency_also_takes_circuits_that_the_hybrid_lp_would_add(write_system):
    for max_new, can_serve in ((3, False), (4, True)):
        folder = write_system(["1,0,100", "2,100,0"], [f"1,2,1,{max_new - 1},0.1,60,1"])
        system = replace(tnep.load_system(folder), given_contingencies=(Contingency((0, 0)),))
        evaluator = Evaluator(system)
        cost = evaluator.call(api.hybrid_cost, system.empty_plan(), 0, 1, False, np.inf)
        assert (cost < np.inf) == can_serve == evaluator.is_feasible(maximal_plan(system))


@pytest.mark.thorough
def test_no_option_saves_more_than_its_rent():
    rng, savings_by_removal = np.random.default_rng(3), 0
    for _ in range(150):
        base = priced_reference.priced_system(rng, 4, total=True, extra=3).without_security()
        system = with_random_options(rng, base, 6)
        evaluator, removes = Evaluator(system), system.decisions.effects.removes
        costs = evaluator.operating_costs
        before = costs.congestion(system.empty_plan())
        if evaluator.fallbacks:  # reactances that cancel leave the rents unknown
            continue
        for option, plan in enumerate(np.eye(6, dtype=np.int64)[:, None]):
            if before.is_served and (after := costs.congestion(plan)).is_served:
                saving = before.cost.sum() - after.cost.sum()
                assert saving <= before.rent[0, option] + 1e-4
                savings_by_removal += removes[option] and saving > 1e-3
    assert savings_by_removal > 10


@pytest.mark.thorough
def test_no_cut_excludes_a_feasible_plan():
    rng, checked, saved_by_removal = np.random.default_rng(2), 0, 0
    for _ in range(300):
        system = with_random_options(rng, random_system(rng, 4, extra=3), 5)
        pair = Contingency(tuple(rng.integers(6, size=2).tolist()))
        system = replace(system, given_contingencies=(pair,) * int(rng.random() < 0.3))
        evaluator, relief, effects = Evaluator(system), np.zeros(5), system.decisions.effects
        built = random_plan(rng, system)[0] * rng.integers(2, size=5)
        larger = itertools.product(*map(range, built, maximal_plan(system)[0] + 1))
        further = [units - built for units in larger if evaluator.is_feasible(np.array([units]))]
        bases, condition = evaluator.call(api.new_bases), len(system.given_contingencies)
        parts = evaluator.call(api.solve_relaxation, condition, built, np.zeros(5), bases)
        for part in range(api.ALL_ROWS, parts):
            if (rhs := evaluator.call(api.feasibility_cut, part, relief)) > 0:
                assert all(relief @ units >= rhs for units in further)
                checked += len(further)
                saved_by_removal += sum(relief * ~effects.removes @ one < rhs for one in further)
    assert checked > 200 and saved_by_removal > 20


@pytest.mark.parametrize("is_total", [False, True])
def test_both_objectives_keep_the_best_plan_alike(is_total):
    """With free generation, the total cost is the investment."""
    system = tnep.load_system(ROOT / "examples" / "priced6", objective="total")
    free = replace(system.blocks, price=0 * system.blocks.price)
    economics = replace(system.economics, fixed_cost=0 * system.economics.fixed_cost)
    system = replace(system, blocks=free, economics=economics if is_total else None)
    evaluator, rng = Evaluator(system), np.random.default_rng(0)
    plans = [random_plan(rng, system) for _ in range(60)]
    costs = [(plan * system.option_cost).sum() for plan in plans if evaluator.is_feasible(plan)]
    expected = sorted(set(np.minimum.accumulate(costs)), reverse=True)
    assert [point.cost for point in evaluator.history] == pytest.approx(expected)
    assert len(expected) > 1 and evaluator.operating_costs.is_zero != is_total
