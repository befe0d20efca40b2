"""Operating cost, preventive security and generator outages, against plain models on HiGHS."""

import json
from dataclasses import replace

import numpy as np
import pytest
from priced_reference import outcome, priced_system
from processes import ROOT
from reference import all_plans, random_plan
from searches import run_until

import tnep
from tnep.model.plan import to_array
from tnep.model.system import System
from tnep.operation.evaluation import costs_by_stage, evaluate_array, shedding_by_stage
from tnep.operation.evaluator import Evaluator
from tnep.operation.least_shedding import maximal_plan
from tnep.search.exact import exact, milp

PRICED6 = ROOT / "examples" / "priced6"
TOTAL = {"objective": "total", "operating_years": 2}
SECURE, PREVENTIVE = {"security": "n-1"}, {"security": "n-1", "redispatch": False}
# From an independent MILP.
OPTIMA = [
    ({}, 131.250),
    ({"generator_outages": True}, 197.189),
    (SECURE, 161.194),
    (PREVENTIVE, 199.128),
    (TOTAL, 354.03614),
    (TOTAL | SECURE, 379.11689),
    (TOTAL | PREVENTIVE, 435.46250),
]


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.thorough
def test_costs_and_verdicts_are_those_of_a_plain_model(batch):
    feasible = 0
    for seed in range(30 * batch, 30 * batch + 30):
        rng = np.random.default_rng(seed)
        stages, scenarios = rng.integers(1, 3, 2)
        system = priced_system(rng, int(rng.integers(2, 7)), stages=stages, scenarios=scenarios)
        found = to_array(system, tnep.solve(system, "vgs", max_lps=2000).plan)
        plan = [random_plan(rng, system), maximal_plan(system), found][seed % 3]
        shed_mw, cost, unserved = outcome(system, plan)
        evaluation = evaluate_array(system, plan)
        assert evaluation.shed_mw == pytest.approx(shed_mw, abs=1e-5), seed
        assert shedding_by_stage(system, plan, use_highs=True) == pytest.approx(shed_mw, abs=1e-4)
        assert Evaluator(system).is_feasible(plan) == all(map(system.allows, shed_mw)), seed
        feasible += evaluation.feasible
        if system.economics:
            for own in (evaluation.stage_costs, costs_by_stage(system, plan, use_highs=True)):
                ours = [stage.operating_cost for stage in own]
                assert ours == pytest.approx(cost, rel=1e-6, abs=1e-4), seed
            if system.shedding_price is None:  # with one, the amount may be a tie
                ours = [stage.unserved_mwh for stage in evaluation.stage_costs]
                assert ours == pytest.approx(unserved, abs=0.05), seed
        if evaluation.feasible:
            assert Evaluator(system).cost(plan) == pytest.approx(evaluation.cost, rel=1e-9)
    assert 8 < feasible < 28


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.thorough
def test_no_proof_contradicts_enumeration(batch, monkeypatch):
    for module in (milp, exact):
        monkeypatch.setattr(module, "run_heuristic", lambda *_, **__: None)
    proved = 0
    for seed in range(1000 + 30 * batch, 1030 + 30 * batch):
        rng = np.random.default_rng(seed)
        stages = int(rng.choice([1, 1, 2]))
        system = priced_system(rng, 5 - stages, stages=stages, scenarios=2, extra=1)
        judge = Evaluator(system)
        costs = (judge.cost(plan) for _, plan in all_plans(system) if judge.passes(plan))
        best = min(costs, default=np.inf)
        result = tnep.solve(system, "exact", warm_start=False)
        if result.stopped_by == "optimal":
            assert result.cost == pytest.approx(best, rel=1e-7) == result.bound, seed
            proved += 1
        else:
            assert (result.stopped_by, best) == ("infeasible", np.inf), seed
    assert proved > 10


@pytest.mark.parametrize(("options", "cost"), OPTIMA)
@pytest.mark.thorough
def test_ega_plus_reaches_each_optimum_in_20_of_20_runs(options, cost):
    system = tnep.load_system(PRICED6, **options)
    costs = [run_until(system, "ega_plus", seed, cost).cost for seed in range(20)]
    assert costs == pytest.approx([cost] * 20, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "cost"),
    [pytest.param(*row, marks=[pytest.mark.slow] * ("security" in row[0])) for row in OPTIMA],
)
@pytest.mark.thorough
def test_milp_proves_the_optimum(options, cost):
    result = tnep.solve(tnep.load_system(PRICED6, **options), "milp", warm_start=True)
    assert (result.stopped_by, result.gap) == ("optimal", 0)
    assert result.cost == pytest.approx(cost, abs=1e-5)


def two_towns(write_system, dear=50, **others):
    """Wind that is worth a second circuit, though none is needed."""
    return write_system(
        ["bus,demand_mw", "Coast,0", "City,200"],
        ["Coast,City,1,3,0.1,100,10"],
        generators=[
            "generator,bus,max_mw,cost_per_mwh,profile",
            "Wind,Coast,300,-10,wind",
            f"Gas,City,200,{dear},",
        ],
        **{"scenarios": ["scenario,hours,wind", "calm,4760,0.1", "gale,4000,1"]} | others,
    )


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", "ega_plus", "milp", "exact"])
def test_a_circuit_that_pays_is_built_though_none_is_needed(write_system, algo):
    folder, limit = two_towns(write_system), {} if algo == "vgs" else {"max_iterations": 20}
    assert tnep.solve(tnep.load_system(folder), algo, **limit).cost == 0
    result = tnep.solve(tnep.load_system(folder, objective="total"), algo, **limit)
    operation = (4760 * (170 * 50 - 30 * 10) - 4000 * 200 * 10) / 1e6
    assert [row.circuits for row in result.plan] == [1]
    assert result.stage_costs == (pytest.approx((1, 10, operation, 100 * 4000, 0)),)
    assert (result.investment_cost, result.operating_cost) == pytest.approx((10, operation))
    assert result.cost == result.history[-1].cost == pytest.approx(10 + operation)
    assert tnep.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


@pytest.mark.parametrize("algo", ["ega_plus", "milp"])
def test_a_negative_total_is_minimised(write_system, algo):
    system = tnep.load_system(two_towns(write_system, -1), objective="total", operating_years=10)
    result = tnep.solve(system, algo)
    assert result.cost == pytest.approx(10 - 10 * (4760 * 470 + 4000 * 2000) / 1e6)
    assert algo == "ega_plus" or (result.gap, result.stopped_by) == (0, "optimal")


def test_a_plug_in_optimises_the_total(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "plugin")
    config = ROOT / "examples" / "plugin" / "conf" / "algo" / "anneal.yaml"
    result = tnep.solve(tnep.load_system(PRICED6, **TOTAL), config, stall=100)
    assert result.cost == pytest.approx(354.03614, abs=1e-5)


def test_the_tolerance_is_no_free_generator(write_system):
    strict, lax = (
        tnep.load_system(two_towns(write_system), objective="total", tolerance_mw=mw)
        for mw in (0, 50)
    )
    assert tnep.evaluate(lax, []).cost == pytest.approx(tnep.evaluate(strict, []).cost, rel=1e-12)
    assert tnep.solve(lax, "milp").cost == pytest.approx(tnep.solve(strict, "milp").cost)


def test_only_the_intact_network_may_pay_to_shed(write_system):
    options = {"objective": "total", "shedding_price": 20, "demand_scale": 2}
    folder = two_towns(write_system)
    evaluation = tnep.evaluate(tnep.load_system(folder, **options), [])
    assert evaluation.feasible
    assert evaluation.stage_costs[0].unserved_mwh == 4760 * 370 + 4000 * 300
    assert not tnep.evaluate(tnep.load_system(folder, **options, **SECURE), []).feasible


def test_paid_shedding_screens_no_outage(write_system):
    units = ["bus,max_mw,cost_per_mwh", "1,100,10"]
    folder = write_system(
        ["bus,demand_mw", "1,0", "2,150"], ["1,2,3,0,0.1,500,1"], generators=units
    )
    system = tnep.load_system(folder, objective="total", shedding_price=99, **SECURE)
    assert Evaluator(system).unfitness(np.zeros((1, 1), np.int64)) == pytest.approx(50)


def test_a_circuit_that_is_not_built_has_no_outage_in_the_milp(write_system):
    units = ["bus,max_mw,cost_per_mwh", "1,100,10"]
    folder = write_system(["bus,demand_mw", "1,0", "2,50"], ["1,2,0,1,0.1,500,1"], generators=units)
    options = {"objective": "total", "shedding_price": 99, "money_per_cost_unit": 1}
    result = tnep.solve(tnep.load_system(folder, **options, **SECURE), "milp")
    assert (result.stopped_by, result.cost) == ("optimal", pytest.approx(50 * 99))


@pytest.mark.parametrize(("shift", "reactance"), [(3, 0.1), (-3, 0.1), (2, -0.5)])
def test_a_dispatch_is_ready_for_the_loss_of_a_shifter(write_system, shift, reactance):
    lines = ["from,to,existing,x,rating,shift", f"1,2,1,{reactance},500,{shift}", "1,2,1,0.1,90,0"]
    units = ["bus,max_mw,cost_per_mwh", "1,500,10", "2,500,30"]
    folder = write_system(["bus,demand_mw", "1,0", "2,200"], lines, generators=units)
    system = tnep.load_system(folder, objective="total", money_per_cost_unit=1, **PREVENTIVE)
    nothing = np.zeros((1, 2), np.int64)
    for use_highs in (False, True):
        (stage,) = costs_by_stage(system, nothing, use_highs)
        assert stage.operating_cost == pytest.approx(outcome(system, nothing)[1, 0])


def test_a_sample_of_hours_never_decides_a_cost(write_system):
    """One hour in 2,000 pays for the second circuit, and every other hour for the first."""
    wind = np.random.default_rng(0).uniform(0.3, 0.6, 2000).round(3)
    rows = [f"{1 + 9999 * (hour == 777)},{1 if hour == 777 else w}" for hour, w in enumerate(wind)]
    folder = two_towns(write_system, scenarios=["hours,wind", *rows])
    system = tnep.load_system(folder, objective="total", demand_scale=1.1, operating_years=3)
    totals = [evaluate_array(system, np.array([[new]])).cost for new in range(4)]
    result = tnep.solve(system, "ega_plus", stall=5)
    assert np.argmin(totals) == 2
    assert result.cost == pytest.approx(totals[2], rel=1e-12)


def test_milp_takes_in_the_hours_that_matter(write_system):
    rows = [f"100,{wind}" for wind in np.linspace(0, 1, 80)]
    system = tnep.load_system(
        two_towns(write_system, scenarios=["hours,wind", *rows]), objective="total"
    )
    best = min(evaluate_array(system, np.array([[new]])).cost for new in range(4))
    result = tnep.solve(system, "milp")
    assert (result.stopped_by, result.cost) == ("optimal", pytest.approx(best))


def test_the_outage_that_a_dispatch_cannot_prepare_for_is_named(write_system):
    folder = write_system(["1,0,500", "2,60,100"], ["1,2,2,0,0.1,50,1"])
    options = {"demand_scale": 3} | PREVENTIVE
    assert tnep.evaluate(tnep.load_system(folder, **options), []).worst[0].prepared_for == (1,)
    assert "outage of 1-2" in tnep.solve(tnep.load_system(folder, **options), "vgs").diagnosis


def test_the_unit_that_cannot_be_lost_is_named(write_system):
    system = tnep.load_system(two_towns(write_system), generator_outages=True)
    assert "scenario calm, loss of generator Gas" in tnep.solve(system, "vgs").diagnosis


def test_radial_outages_can_be_left_out(write_system):
    lines = ["1,2,1,0,0.1,99,1", "2,3,1,0,0.1,99,1", "3,1,1,0,0.1,99,1", "3,4,1,0,0.1,99,1"]
    lines += ["3,5,2,0,0.1,99,1", "1,6,1,0,0.1,99,1", "6,1,1,0,0.2,99,1"]
    folder = write_system(["1,0,500", *(f"{bus},10,0" for bus in range(2, 7))], lines)
    assert not tnep.evaluate(tnep.load_system(folder, **SECURE), []).feasible
    system = tnep.load_system(folder, **PREVENTIVE, skip_radial=True)
    assert system.outages == (0, 1, 2, 4, 5, 6)
    assert tnep.evaluate(system, []).feasible
    assert any(note.endswith("left out: 3-4") for note in system.notes)


def test_a_stored_system_keeps_its_prices_and_an_old_one_its_hash():
    system = tnep.load_system(PRICED6, **TOTAL, **PREVENTIVE, generator_outages=True)
    again = System.from_dict(json.loads(json.dumps(system.to_dict())))
    assert again.hash == system.hash != replace(system, redispatch=True).hash
    assert tnep.evaluate(again, []).cost == tnep.evaluate(system, []).cost
    assert system.without_security().hash == tnep.load_system(PRICED6, **TOTAL).hash
    assert not {"blocks", "economics", "redispatch"} & set(tnep.load_system(PRICED6).to_dict())
