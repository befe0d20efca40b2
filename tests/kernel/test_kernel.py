"""The LP kernel against HiGHS."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from reference import operating_lp, random_plan, random_system, stage_shedding

import tnep
from tnep.operation import cache, formulation, hybrid
from tnep.operation.evaluation import evaluate_array
from tnep.operation.evaluator import Evaluator, Halted
from tnep.operation.problems import solve


def shedding(evaluator, circuits, cutoff=np.inf):
    evaluator.state.problem.in_service[:] = circuits
    return evaluator.call(solve, formulation.SHEDDING, 0, cutoff, False)


@pytest.mark.parametrize("exotic", [False, True])
@pytest.mark.thorough
def test_both_lps_agree_with_highs_on_random_networks(exotic):
    rng = np.random.default_rng([0, exotic])
    fallbacks = shed_some = 0
    for _ in range(250):
        system = random_system(rng, int(rng.integers(2, 25)), exotic=exotic)
        evaluator = Evaluator(system)
        for _ in range(2):
            plan = random_plan(rng, system)
            circuits = system.corridors.existing + plan[0]
            expected = operating_lp(system, circuits)
            assert shedding(evaluator, circuits) == pytest.approx(expected, abs=1e-5)
            assert evaluator.is_feasible(plan) == system.allows(expected)
            shed_some += 0 < expected < np.inf

            price = rng.choice([0.1, 0.5, 1.0], len(circuits))
            evaluator.state.problem.candidate_price[:] = price
            room = system.corridors.max_new - plan[0]
            evaluator.state.problem.addable[:] = room
            strict = replace(system, tolerance_mw=0.0)
            for kind, model in ((formulation.HYBRID, strict), (formulation.TOLERANT, system)):
                found = evaluator.call(solve, kind, 0, np.inf, False)
                exact = operating_lp(model, circuits, 0, 1, room, price)
                assert found == pytest.approx(exact, abs=1e-5)
            shortage = evaluator.call(hybrid.hybrid_cost, plan, 0, 0, False, np.inf)
            assert (shortage == 0) == system.allows(expected)
        fallbacks += evaluator.fallbacks
    assert shed_some > 50
    # Only reactances that cancel exactly should need HiGHS.
    assert fallbacks <= (150 if exotic else 0)


@pytest.mark.parametrize("name", ["ieee24", "brazil46", "brazil46_fixed", "colombia93"])
def test_shedding_agrees_with_highs_on_the_test_systems(name):
    system, rng = tnep.load_system(name), np.random.default_rng(0)
    evaluator = Evaluator(system)
    for _ in range(40):
        circuits = system.corridors.existing + rng.binomial(
            2, rng.random() / 3, len(system.corridors)
        )
        expected = operating_lp(system, circuits)
        assert shedding(evaluator, circuits) == pytest.approx(expected, abs=1e-5)
        if expected > 1:
            assert expected / 2 < shedding(evaluator, circuits, expected / 2) <= expected + 1e-5
    assert evaluator.fallbacks == 0


def test_the_highs_fallback_solves_the_same_problems():
    rng = np.random.default_rng(1)
    for _ in range(60):
        system = random_system(rng, int(rng.integers(2, 15)), exotic=True)
        evaluator = Evaluator(system, use_highs=True)
        for _ in range(3):
            circuits = system.corridors.existing + random_plan(rng, system)[0]
            expected = operating_lp(system, circuits)
            assert shedding(evaluator, circuits) == pytest.approx(expected, abs=1e-5)


def test_cancelling_reactances_fall_back_on_highs_and_are_counted(write_system):
    system = tnep.load_system(
        write_system(["1,0,100", "2,50,0"], ["1,2,1,0,0.1,100,1", "1,2,1,1,-0.1,100,1"])
    )
    evaluator = Evaluator(system)
    assert evaluator.unfitness(np.array([[0, 0]])) == pytest.approx(50)
    assert (evaluator.lp_solves, evaluator.fallbacks) == (2, 1)


def test_flows_obey_both_laws():
    system = tnep.load_system("brazil46_fixed")
    result = tnep.solve(system, "vgs")
    flows, lines = tnep.evaluate(system, result.plan).flows[0], system.corridors
    circuits = lines.existing.copy()
    for row in result.plan:
        circuits[row.corridor - 1] += row.circuits
    incidence = np.eye(46)[lines.from_bus] - np.eye(46)[lines.to_bus]
    injection = system.scenarios.gen_max_mw[0] - system.scenarios.demand_mw[0]
    weighted = (circuits / lines.reactance_pu)[:, None] * incidence
    assert flows == pytest.approx(
        weighted @ np.linalg.pinv(incidence.T @ weighted) @ injection, abs=2e-3
    )


def test_only_a_repeated_question_is_a_cache_hit():
    evaluator = Evaluator(tnep.load_system("colombia93_multistage"))
    plan = np.zeros((3, 155), np.int64)
    first = evaluator.unfitness(plan)
    assert (evaluator.lp_solves, evaluator.cache_hits) == (3, 0)
    assert evaluator.unfitness(plan) == first
    assert (evaluator.lp_solves, evaluator.cache_hits) == (3, 3)
    plan[2, 0] = 1
    evaluator.unfitness(plan)
    assert (evaluator.lp_solves, evaluator.cache_hits) == (4, 5)


def test_a_bound_from_an_early_stop_is_not_reused_as_the_amount():
    evaluator = Evaluator(tnep.load_system("colombia93"))
    plan = np.zeros((1, 155), np.int64)
    assert not evaluator.is_feasible(plan)
    assert evaluator.unfitness(plan) == pytest.approx(1591.874, abs=1e-3)


def test_a_full_cache_starts_again_and_changes_no_answer(monkeypatch):
    system, rng = tnep.load_system("garver6"), np.random.default_rng(0)
    plans = [random_plan(rng, system) for _ in range(300)] * 2
    roomy = Evaluator(system)
    monkeypatch.setattr(cache, "MAX_SIZE", 64)
    tight = Evaluator(system)
    assert [tight.unfitness(p) for p in plans] == pytest.approx([roomy.unfitness(p) for p in plans])
    assert tight.lp_solves > 500 > roomy.lp_solves


def test_limits_and_errors_pass_through_compiled_code():
    system = tnep.load_system("garver6")
    plans = np.eye(15, dtype=np.int64)[:, None]
    evaluator = Evaluator(system, max_lps=3)
    with pytest.raises(Halted):
        [evaluator.unfitness(plan) for plan in plans]
    assert evaluator.lp_solves == 3
    with pytest.raises(ZeroDivisionError):
        Evaluator(system, should_stop=lambda _: 1 / 0).poll()
    for wrong in (plans[0] * 9, -plans[0], plans[0][:, :5]):
        with pytest.raises(ValueError, match=r"circuit limits|must have shape"):
            Evaluator(system).is_feasible(wrong)


def test_a_minimum_that_cannot_be_delivered_is_named():
    system = tnep.load_system("garver6_fixed")
    fixed = replace(system.scenarios, gen_min_mw=system.scenarios.gen_max_mw)
    system = replace(system, scenarios=fixed)
    plan = np.zeros((1, 15), np.int64)
    evaluation = evaluate_array(system, plan)
    assert evaluation.shed_mw == tuple(stage_shedding(system, plan)) == (np.inf,)
    assert evaluation.worst[0].stranded_by_bus == pytest.approx({6: 545})
    assert tnep.solve(system, "ga", stall=100).cost == 200


@pytest.mark.parametrize("exotic", [False, True])
@pytest.mark.parametrize("kind", [formulation.SHEDDING, formulation.HYBRID])
@pytest.mark.thorough
def test_a_resumed_basis_gives_the_same_optimum(exotic, kind):
    rng, resumed = np.random.default_rng([kind, exotic]), 0
    for _ in range(16 if exotic else 8):  # many exotic networks have no dispatch at all
        system = replace(random_system(rng, 70, exotic=exotic, extra=60), tolerance_mw=0.0)
        evaluator, circuits = Evaluator(system), system.corridors.existing.copy()
        problem = evaluator.state.problem
        for _ in range(12):
            changed = rng.integers(len(circuits), size=rng.integers(1, 4))
            circuits[changed] = rng.integers(0, 3, len(changed))
            problem.in_service[:], problem.addable[:] = circuits, rng.integers(3, 5, len(circuits))
            forward = rng.uniform(0.1, 1, len(circuits))
            problem.candidate_price[:] = forward, forward[::-1]
            problem.addable[system.corridors.max_new == 0] = 0
            flows = (problem.addable, problem.candidate_price) if kind == formulation.HYBRID else ()
            found = evaluator.call(solve, kind, 0, np.inf, False)
            assert found == pytest.approx(operating_lp(system, circuits, 0, 1, *flows), abs=1e-5)
            resumed += evaluator.state.lp.resumed
    assert resumed >= 10


@pytest.mark.thorough
def test_the_fallback_and_the_callers_own_highs_do_not_disturb_each_other():
    code = """
import highspy, tnep
from tnep.operation.evaluator import Evaluator
system = tnep.load_system("garver6")
for _ in range(2):
    assert Evaluator(system, use_highs=True).unfitness(system.stages.min_new) > 300
    own = highspy.Highs()
    own.setOptionValue("threads", 3)
    own.addVariable(0, 1)
    assert own.run() == highspy.HighsStatus.kOk
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""
