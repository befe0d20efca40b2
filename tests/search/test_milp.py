from dataclasses import replace

import numpy as np
import pytest
from processes import FAULTS
from reference import brute_force, ill_scaled_system, random_plan, random_system

import tnep
from tnep.model.contingency import INTACT
from tnep.operation.evaluation import evaluate_array
from tnep.search.exact import big_m, disjunctive, milp
from tnep.search.exact.disjunctive import DisjunctiveModel


@pytest.mark.parametrize(
    ("name", "cost", "warm_start"),
    [("garver6", 110, True), ("garver6_fixed", 200, False), ("ieee24", 152, False)],
)
@pytest.mark.thorough
def test_proves_the_optimum(name, cost, warm_start):
    result = tnep.solve(tnep.load_system(name), "milp", warm_start=warm_start)
    assert (result.cost, result.bound, result.gap, result.stopped_by) == (cost, cost, 0, "optimal")


@pytest.mark.parametrize("exotic", [False, True])
def test_the_model_admits_exactly_the_feasible_plans(exotic):
    """A big-M that is too small would reject one of these."""
    rng, verdicts = np.random.default_rng(5), []
    while sum(verdicts) < 40:
        system = random_system(rng, int(rng.integers(3, 9)), exotic=exotic)
        if not system.corridors.max_new.any() or (system.corridors.reactance_pu < 0).any():
            continue
        plan, model = random_plan(rng, system), DisjunctiveModel(system)
        model.add_condition(0, INTACT)
        highs, fixed = model.to_mip().to_highs(), model.binaries(plan)
        highs.changeColsBounds(len(fixed), model.built.ravel().astype(np.int32), fixed, fixed)
        highs.run()
        verdicts.append(evaluate_array(system, plan).feasible)
        assert (highs.getModelStatus().name == "kOptimal") == verdicts[-1]
    assert not all(verdicts)


def test_a_long_chain_of_new_buses_is_not_cut_off(write_system):
    buses = ["1,0,100", *(f"{bus},0,0" for bus in range(2, 9)), "9,100,0"]
    chain = [f"{bus},{bus + 1},0,1,0.9,100,1" for bus in range(1, 9)]
    system = tnep.load_system(write_system(buses, [*chain, "1,9,0,1,0.001,100,50"]))
    assert tnep.solve(system, "milp").cost == 8


@pytest.mark.thorough
def test_a_limit_leaves_a_valid_bound():
    system = tnep.load_system("colombia93")
    result = tnep.solve(system, "milp", warm_start=True, max_seconds=2)
    assert (result.stopped_by, result.feasible) == ("max_seconds", True)
    assert result.bound < 560.002 <= result.cost + 1e-9
    assert result.gap == pytest.approx(1 - result.bound / result.cost)


def test_an_excluded_plan_is_the_only_one_cut_off():
    model, plans = DisjunctiveModel(tnep.load_system("garver6_fixed")), []
    model.add_condition(0, INTACT)
    for _ in range(2):
        highs = model.to_mip().to_highs()
        highs.run()
        plans.append(model.plan(highs.getSolution().col_value))
        model.exclude(plans[-1])
    assert [evaluate_array(model.system, plan).cost for plan in plans] == [200, 220]


def with_corridors(system, **columns):
    return replace(system, corridors=replace(system.corridors, **columns))


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.thorough
def test_no_proof_contradicts_enumeration_at_any_scale(batch, monkeypatch):
    """Without the heuristics, behind whose plans a wrong model could hide."""
    monkeypatch.setattr(milp, "run_heuristic", lambda *_, **__: None)
    monkeypatch.setattr(milp, "least_shedding_plan", lambda *_: None)
    rng, proved = np.random.default_rng([10, batch]), 0
    for _ in range(40):
        system = ill_scaled_system(rng)
        optimum, result = brute_force(system), tnep.solve(system, "milp")
        assert (result.bound or 0) <= optimum * (1 + 1e-7)
        if result.stopped_by != "unproved":
            assert (result.cost if result.feasible else np.inf) == pytest.approx(optimum, 1e-7, 0)
            proved += 1
    assert proved >= 38


def test_an_unlimited_link_beside_tiny_reactances():
    result = tnep.solve(tnep.load_system(FAULTS / "unlimited-link.m"), "milp")
    assert (result.cost, result.feasible, result.stopped_by) == (0, True, "optimal")


def test_a_link_is_bounded_by_the_load_unless_it_can_drive_a_loop():
    system = tnep.load_system(FAULTS / "unlimited-link.m")
    assert big_m.link_bounds(system, system.corridors) == [1e9]
    rated = with_corridors(system, capacity_mw=system.corridors.capacity_mw.clip(max=100))
    assert 340 <= big_m.link_bounds(rated, rated.corridors)[0] <= 340 + 600


@pytest.mark.parametrize("factor", [1e-12, 1e-8, 1e9])
@pytest.mark.parametrize("algo", ["milp", "ega_plus"])
def test_the_unit_of_cost_does_not_matter(algo, factor):
    system = tnep.load_system("garver6")
    result = tnep.solve(with_corridors(system, cost=system.corridors.cost * 1.001 * factor), algo)
    assert result.cost == pytest.approx(110.11 * factor, rel=1e-12, abs=0)
    assert algo != "milp" or (result.stopped_by, result.bound) == ("optimal", result.cost)


@pytest.mark.parametrize(("limit", "claim"), [(0.6, "a dearer optimum"), (0.01, "no plan")])
def test_a_wrong_model_is_caught_by_the_evaluators_plans(limit, claim, monkeypatch):
    window = disjunctive.angle_window
    monkeypatch.setattr(disjunctive, "angle_window", lambda *given: limit * window(*given))
    result = tnep.solve(tnep.load_system("garver6"), "milp")
    assert (result.cost, result.bound, result.stopped_by) == (110, None, "unproved"), claim
    assert "bound is above the cost of a feasible plan" in result.diagnosis


def test_numbers_beyond_the_solver_give_a_plan_but_no_proof():
    system = tnep.load_system("garver6")
    reactance = np.r_[system.corridors.reactance_pu[:-1], 1e9]
    result = tnep.solve(with_corridors(system, reactance_pu=reactance), "milp")
    assert (result.cost, result.bound, result.stopped_by) == (110, None, "unproved")
    assert "reactances from 0.2 to 1e+09 p.u." in result.diagnosis
