"""Outages and scenarios, against a plain loop over HiGHS."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import random_plan, random_system, stage_shedding
from searches import run_until

import tnep
from tnep.model.plan import to_array
from tnep.operation import post_outage_loading
from tnep.operation.evaluation import evaluate_array
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.what_if import operation_in


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**9),
    exotic=st.booleans(),
    scenarios=st.integers(1, 2),
    stages=st.integers(1, 2),
)
def test_screening_and_ordering_change_no_verdict(seed, exotic, scenarios, stages):
    rng = np.random.default_rng(seed)
    system = random_system(
        rng, int(rng.integers(2, 7)), exotic=exotic, scenarios=scenarios, stages=stages, secure=True
    )
    evaluator = Evaluator(system)
    # A plan that only just passes is where a wrong screen would show.
    found = to_array(system, tnep.solve(system, "vgs").plan)
    for plan in (random_plan(rng, system), found):
        expected = stage_shedding(system, plan)
        assert evaluator.is_feasible(plan) == all(map(system.allows, expected))
        assert evaluate_array(system, plan).shed_mw == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["ieee24", "brazil46"])
@pytest.mark.thorough
def test_a_secure_plan_needs_its_circuits(name):
    system = tnep.load_system(name, security="n-1")
    plan, evaluator = to_array(system, tnep.solve(system, "vgs").plan), Evaluator(system)
    assert system.allows(stage_shedding(system, plan)[0])
    for corridor in np.flatnonzero(plan)[:3]:
        lighter = plan - (np.arange(plan.size) == corridor)
        assert evaluator.is_feasible(lighter) == system.allows(stage_shedding(system, lighter)[0])


@pytest.mark.parametrize(("name", "cost"), [("garver6", 180), ("garver6_fixed", 298)])
@pytest.mark.parametrize("algo", ["ga", "cbga", "ega", "ega_plus", "milp"])
def test_the_proved_optima(algo, name, cost):
    assert run_until(tnep.load_system(name, security="n-1"), algo, 0, cost).cost == cost


def test_every_condition_counts_once():
    system = tnep.load_system("garver6_fixed", security="n-1")
    evaluator = Evaluator(system)
    secure = to_array(system, tnep.solve(system, "ega_plus", stall=30).plan)
    assert evaluator.is_feasible(secure)
    assert evaluator.lp_solves == 1 + np.count_nonzero(system.corridors.existing + secure)


def test_the_last_failure_goes_first(write_system):
    folder = write_system([*TRIANGLE[0], "Spur,7,0"], [*TRIANGLE[1], "3,Spur,1,1,0.1,50,1"])
    evaluator = Evaluator(tnep.load_system(folder, security="n-1"))
    assert not evaluator.is_feasible(np.array([[1, 0, 0, 0]]))
    assert evaluator.lp_solves == 5
    assert not evaluator.is_feasible(np.array([[2, 0, 0, 0]]))
    assert evaluator.lp_solves == 6


TRIANGLE = (
    ["1,0,500", "2,110,0", "3,0,0"],
    ["1,2,1,2,0.1,100,10", "1,3,1,0,0.1,500,1", "3,2,1,0,0.1,500,1"],
)


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 10),
        ({"emergency_rating": 1.1}, 0),
        ({"outages": ["2-1"]}, 0),
        ({"outages": [2]}, 10),
        ({"skip_outages": ["1-3", [2, 3]]}, 0),
    ],
)
@pytest.mark.parametrize("algo", ["ega_plus", "milp"])
def test_options(write_system, algo, options, cost):
    assert (
        tnep.solve(tnep.load_system(write_system(*TRIANGLE), security="n-1", **options), algo).cost
        == cost
    )


def test_bad_options():
    with pytest.raises(tnep.InputError, match="no corridor 2-9"):
        tnep.load_system("garver6", security="n-1", outages=["2-9"])
    with pytest.raises(tnep.InputError, match=r"need system\.security=n-1"):
        tnep.load_system("garver6", emergency_rating=1.2)


@pytest.mark.parametrize("algo", ["vgs", "ga", "ega", "ega_plus", "milp"])
def test_an_outage_that_no_plan_survives_is_named(write_system, algo):
    folder = write_system([*TRIANGLE[0], "Spur,7,0"], [*TRIANGLE[1], "3,Spur,0,1,0.1,50,1"])
    result = tnep.solve(tnep.load_system(folder, security="n-1"), algo)
    assert "No plan can serve" in result.diagnosis
    assert "bus Spur (7.000 MW) in outage of 3-Spur (corridor 4)" in result.diagnosis


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", "ega_plus", "milp"])
def test_a_plan_serves_every_scenario(write_system, algo):
    buses = ["scenario,bus,demand_mw,gen_max_mw", "wet,H,0,200", "wet,T,0,0", "wet,C,150,0"]
    buses += ["dry,H,0,60", "dry,T,0,200", "dry,C,150,0"]
    folder = write_system(buses, ["H,C,1,3,0.1,100,10", "T,C,0,3,0.1,100,3"])
    system = tnep.load_system(folder)
    assert tnep.solve(system, algo).cost == 13
    assert tnep.solve(tnep.load_system(folder, security="n-1"), algo).cost == 26
    worst = tnep.evaluate(system, []).worst[0]
    assert (worst.scenario, worst.shed_by_bus) == ("dry", pytest.approx({"C": 90}))


@pytest.mark.parametrize("loop", ["loadings_after_outages", "most_loaded_condition"])
def test_loops_over_outages_stop_when_asked(loop):
    system, polls = tnep.load_system("colombia93", security="n-1"), []
    evaluator, count = Evaluator(system, should_stop=lambda _: next(stops)), len(system.corridors)
    stops = itertools.repeat(False)
    shed_mw = operation_in(evaluator, system.empty_plan(), 0).shed_mw
    stops, evaluator.state.host.work_per_poll = (polls.append(n) or n >= 9 for n in range(count)), 1
    by_outage = np.full(count, np.nan), np.zeros(count, np.int64), np.zeros(count, bool)
    arguments = (0, *by_outage) if loop == "loadings_after_outages" else (0, shed_mw, 0)
    with pytest.raises(Halted):
        evaluator.call(getattr(post_outage_loading, loop), *arguments)
    assert len(polls) == 10 and np.isnan(by_outage[0][10:]).all()
