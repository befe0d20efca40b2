"""The algorithms, against brute force and the published optima."""

import json
import os
import platform
import re
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from processes import FAULTS, outcome
from reference import brute_force, random_system, stage_shedding
from searches import run_until

import tnep
from tnep.model.plan import to_array
from tnep.operation.evaluator import Evaluator
from tnep.report.terminal import describe
from tnep.search import sampling
from tnep.search.genetic import operators
from tnep.search.genetic.population import Population, population_size
from tnep.search.portable_math import exp
from tnep.search.stopping import Stop

HEURISTICS = ["vgs", "ga", "cbga", "ega", "ega_plus"]
OPTIMA = {"garver6": 110, "garver6_fixed": 200, "ieee24": 152, "brazil46": 72.870}
OPTIMA |= {"colombia93": 560.002, "colombia93_multistage": 491.012194}


def new_search(system, seed=0):
    return tnep.Search(Evaluator(system), seed, Stop())


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.parametrize("algo", ["cbga", "ega", "ega_plus"])
@pytest.mark.thorough
def test_reaches_the_published_optimum(algo, name):
    system = tnep.load_system(name)
    result = run_until(system, algo, 0, OPTIMA[name])
    assert result.cost == pytest.approx(OPTIMA[name], abs=1e-6)
    assert result.shed_mw == pytest.approx(
        stage_shedding(system, to_array(system, result.plan)), abs=1e-5
    )
    assert result.feasible
    assert result.history[-1] == (result.lp_solves_to_best, result.seconds_to_best, result.cost)


@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [("brazil46_fixed", {}, 154.420), ("colombia93", {"tolerance_mw": 0.001}, 562.417)],
)
def test_ega_plus_on_the_harder_variants(name, options, cost):
    result = run_until(tnep.load_system(name, **options), "ega_plus", 0, cost)
    assert result.cost == pytest.approx(cost)


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"exotic": True},
        {"stages": 2},
        {"secure": True},
        {"scenarios": 2, "stages": 2, "secure": True},
    ],
    ids=str,
)
@pytest.mark.thorough
def test_agrees_with_brute_force_on_tiny_systems(kind):
    rng, solvable = np.random.default_rng(len(str(kind))), 0
    while solvable < 2:
        system = random_system(rng, 3 if kind.get("stages") else 4, extra=2, **kind)
        optimum = brute_force(system)
        solvable += 0 < optimum < np.inf
        for algo in [*HEURISTICS, "milp"]:
            result = tnep.solve(system, algo, **({} if algo in ("vgs", "milp") else {"stall": 40}))
            cost = result.cost if result.feasible else np.inf
            assert cost >= optimum - 1e-6
            if algo in ("milp", "ega_plus"):
                assert cost == pytest.approx(optimum), algo
            if result.diagnosis_kind == "infeasible":
                assert optimum == np.inf


@pytest.mark.parametrize("algo", HEURISTICS)
def test_a_seed_decides_the_run_whatever_ran_before(algo):
    system, params = tnep.load_system("brazil46"), {"max_lps": 1500, "noise": 0.5}
    params.pop("noise" if algo == "ga" else "", None)
    first, other, again = (tnep.solve(system, algo, seed, **params).to_dict() for seed in (1, 2, 1))
    assert outcome(first) == outcome(again) != outcome(other)
    assert tnep.Result.from_dict(json.loads(json.dumps(first))).to_dict() == first


@pytest.mark.parametrize("algo", ["ga", "cbga", "ega", "ega_plus"])
def test_the_first_stop_criterion_met_ends_the_run(algo):
    system = tnep.load_system("colombia93")
    by_lps = tnep.solve(system, algo, max_lps=300, max_iterations=10**6)
    assert (by_lps.stopped_by, by_lps.lp_solves) == ("max_lps", 300)
    by_count = tnep.solve(system, algo, max_iterations=3, max_lps=10**6)
    assert (by_count.stopped_by, by_count.iterations) == ("max_iterations", 3)
    assert tnep.solve(system, algo, stall=2).stopped_by == "stall"
    assert tnep.solve(system, algo, stall=None, max_seconds=0.05).stopped_by == "max_seconds"


@pytest.mark.thorough
def test_a_budget_of_lps_ends_even_when_all_plans_are_cached(write_system):
    system = tnep.load_system(write_system(["1,0,200", "2,150,0"], ["1,2,1,2,0.1,100,10"]))
    assert tnep.solve(system, "ga", stall=None, max_lps=10**6).stopped_by == "exhausted"


def test_ctrl_c_reaches_the_caller_of_solve():
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    system = tnep.load_system("colombia93")
    tnep.solve(system, "vgs")
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        tnep.solve(system, "ega", stall=None, max_seconds=60)


@pytest.mark.parametrize("algo", [*HEURISTICS, "milp"])
def test_a_system_that_no_plan_can_serve_names_its_buses(write_system, algo):
    folder = write_system(
        ["1,0,500", "2,150,0", "Far,250,0"], ["1,2,1,2,0.1,100,1", "2,Far,0,2,0.1,100,1"]
    )
    result = tnep.solve(tnep.load_system(folder), algo)
    assert not result.feasible
    assert result.diagnosis_kind == "infeasible"
    assert "bus Far" in result.diagnosis


@pytest.mark.parametrize(
    ("algo", "params", "expected"),
    [
        ("egg", {}, "unknown algorithm 'egg'"),
        ("ega", {"populaton": 5}, "Did you mean population?"),
        ("ega", {"population": 1}, "algo.population=1"),
        ("ega", {"mutation_rate": "high"}, "algo.mutation_rate='high'"),
        ("ega", {"stall": None}, "set one of"),
        ("ga", {"population": 2}, "algo.elite=2"),
        ("ega", {"seed": -1}, "seed=-1"),
    ],
)
def test_bad_parameters_are_refused(algo, params, expected):
    with pytest.raises(tnep.InputError, match=expected):
        tnep.solve(tnep.load_system("garver6"), algo, **params)


@pytest.mark.parametrize("selection", ["tournament", "proportional"])
def test_the_traditional_ga_solves_garver(selection):
    assert tnep.solve(tnep.load_system("garver6_fixed"), "ga", selection=selection).cost == 200


def test_default_populations_are_those_of_section_5():
    names = ("brazil46", "colombia93", "colombia93_multistage")
    assert [population_size(tnep.load_system(name), None) for name in names] == [50, 100, 130]


@given(seed=st.integers(0, 10**6))
def test_operators_keep_the_circuit_limits(seed):
    search = new_search(random_system(np.random.default_rng(seed), 5, stages=3), seed)
    first, second = sampling.random_plan(search, 1.0), sampling.random_plan(search, 0.5)
    child = operators.one_offspring(search, first, second)
    assert (child <= np.maximum(first, second)).all()
    mutant = child.copy()
    operators.mutate(search, mutant)
    assert (np.abs(mutant - child).sum(axis=1) <= 1).all()
    for plan in (first, child, mutant):
        assert plan.min() >= 0
        assert (plan.sum(axis=0) <= search.system.corridors.max_new).all()


def test_selection():
    search = new_search(tnep.load_system("garver6"))
    pairs = [sampling.distinct_parents(search, [3, 1, 2, 4], 3) for _ in range(4000)]
    assert all(first != second for first, second in pairs)
    assert np.mean([first == 1 for first, _ in pairs]) == pytest.approx(1 - 0.75**3, abs=0.03)
    chosen = operators.proportional(search, np.array([10.0, 20, 30]), 2.0, 3)
    assert sorted(chosen) == [0, 0, 1]


def test_replacement_goes_by_unfitness_then_cost_and_keeps_a_distance():
    members = Population(tnep.load_system("garver6"), size=2, min_distance=2)
    plans = np.eye(15, dtype=np.int64)[:, None]
    assert members.offer(plans[0], 10, unfitness=5)
    assert members.offer(plans[1], 90)
    assert not members.offer(2 * plans[1], 1)
    assert not members.offer(plans[2], 1, unfitness=6)
    assert members.offer(plans[2], 95)
    assert not members.offer(plans[3], 96)
    assert members.ranks == [(0, 95), (0, 90)]


def test_pruning_leaves_no_circuit_that_could_go_or_wait():
    system = tnep.load_system("colombia93_multistage")
    search = new_search(system)
    plan = search.empty_plan()
    plan[0] = 1
    search.repair(plan)
    while search.evaluator.cost(plan) > search.prune(plan) + 1e-9:
        pass
    assert plan[1:].any()
    for stage, corridor in np.argwhere(plan):
        lighter = plan.copy()
        lighter[stage, corridor] -= 1
        assert stage_shedding(system, lighter)[stage] > system.tolerance_mw


@pytest.mark.thorough
def test_importing_and_solving_loads_no_heavy_library():
    code = "import sys, tnep; tnep.solve(tnep.load_system('garver6'), 'vgs'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"ray", "hydra", "mlflow", "matplotlib"} & set(loaded.stdout.split())


def test_the_elite_is_checked_against_the_population_that_the_system_gets():
    assert tnep.solve(tnep.load_system("colombia93"), "ga", elite=60, max_iterations=1).iterations
    with pytest.raises(tnep.InputError, match="less than the population, 50"):
        tnep.solve(tnep.load_system("garver6"), "ga", elite=60)


def test_names_work_in_any_letter_case():
    result = tnep.solve(tnep.load_system("Garver6", security="N-1"), "EGA", stall=50)
    assert (result.algo, result.system_options["security"], result.cost) == ("ega", "n-1", 180)


@pytest.mark.parametrize("algo", [*HEURISTICS, "milp"])
def test_the_diagnosis_is_of_the_plan_that_comes_closest(algo):
    system = tnep.load_system(FAULTS / "wrong-outage.csv", security="n-1")
    result = tnep.solve(system, algo)
    assert result.shed_mw[0] == pytest.approx(71, abs=1)
    assert result.shed_mw == pytest.approx(stage_shedding(system, to_array(system, result.plan)))
    assert re.search(r"closest plan found, .* \(corridor [78]\)", result.diagnosis)
    assert ("INFEASIBLE" in describe(result)) == (algo == "milp")
    assert "(N-1)" in describe(result)


@pytest.mark.parametrize("limit", [{"max_seconds": 1e-9}, {"max_lps": 1}], ids=str)
@pytest.mark.parametrize("algo", ["ega", "milp"])
def test_a_run_that_is_cut_short_is_not_called_infeasible(algo, limit):
    result = tnep.solve(tnep.load_system("colombia93", security="n-1"), algo, **limit)
    assert not result.feasible
    assert "NO PLAN YET" in describe(result)
    assert "there may be one" in result.diagnosis


def test_a_plan_found_by_the_diagnosis_is_not_credited_to_the_run():
    result = tnep.solve(tnep.load_system("garver6"), lambda search: None)
    assert (result.feasible, result.plan, result.lp_solves) == (False, (), 0)
    assert "but there is one" in result.diagnosis


SEEDED_RUNS = """
import tnep
from tnep.search.portable_math import exp
import hashlib, numpy as np
print(hashlib.sha256(exp(np.arange(-3000, 3000) / 777).data).hexdigest())
print(tnep.load_system("garver6", years=[2000, 2012, 2023], demand_scale=[1, 1, 1]).hash)
for name, algo, seeds in [
    ("colombia93", "ega_plus", (18, 1, 2)),
    ("colombia93_multistage", "ega_plus", (0,)),
    *(("colombia93_multistage", algo, (0,)) for algo in ("ga", "cbga", "ega")),
]:
    for seed in seeds:
        run = tnep.solve(tnep.load_system(name), algo, seed, max_lps=3000)
        print(run.cost, run.lp_solves_to_best, run.cache_hits, run.iterations, run.plan)
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 kernels")
@pytest.mark.thorough
def test_a_seed_gives_the_same_run_with_any_blas_kernel_and_vector_width(capsys):
    no_vectors = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
    machines = [
        {"OPENBLAS_CORETYPE": "Nehalem"},
        {
            "OPENBLAS_CORETYPE": "Prescott",
            "NPY_DISABLE_CPU_FEATURES": no_vectors,
            "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
        },
    ]
    command = [sys.executable, "-c", SEEDED_RUNS]
    outputs = {subprocess.check_output(command, env=os.environ | env) for env in machines}
    exec(SEEDED_RUNS, {})
    assert outputs == {capsys.readouterr().out.encode()}


def test_our_exp_is_the_usual_one():
    values = np.linspace(-60, 60, 5001)
    assert exp(values) == pytest.approx(np.exp(values), rel=1e-15, abs=0)


@pytest.mark.parametrize("algo", [*HEURISTICS, "milp"])
def test_a_case_without_any_branch(tmp_path, algo):
    text = (FAULTS / "link-fed-island.m").read_text().replace("mpc.branch = [", "mpc.branch = [];%")
    (tmp_path / "bare.m").write_text(text)
    assert tnep.solve(tnep.load_system(tmp_path / "bare.m"), algo).diagnosis_kind == "infeasible"


def test_progress_is_shown_on_request_and_leaves_an_algorithms_own_parameter_alone(capsys):
    system = tnep.load_system("garver6")
    tnep.solve(system, "vgs")
    assert capsys.readouterr().err == ""
    tnep.solve(system, "vgs", progress=True)
    assert "8 LPs  best plan: 140.000" in capsys.readouterr().err
    assert tnep.solve(system, lambda search, progress: None, progress=3).params["progress"] == 3
