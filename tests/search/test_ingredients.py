"""Each operator and ingredient does its own job, so that none can be broken unnoticed."""

from functools import cache
from statistics import fmean

import numpy as np
import pytest
from reference import stage_shedding
from searches import run_until

import tnep
from tnep.model.plan import to_array
from tnep.operation.evaluator import Evaluator
from tnep.search import sampling
from tnep.search.genetic import operators
from tnep.search.stopping import Stop


def new_search(system, seed=0):
    system = tnep.load_system(system) if isinstance(system, str) else system
    return tnep.Search(Evaluator(system), seed, Stop())


def test_mutation_changes_one_circuit_a_stage_anywhere_and_either_way():
    search, plan = new_search("colombia93_multistage"), np.ones((3, 155), np.int64)
    changes = []
    for _ in range(1500):
        operators.mutate(search, mutant := plan.copy())
        changes.append(mutant - plan)
    assert (np.abs(changes).sum(axis=2) == 1).all()
    assert np.any(changes, axis=(0, 1)).all()
    assert abs(np.sum(changes)) < 300


def test_recombination_swaps_tails_at_a_point_for_each_stage():
    search, empty = new_search("colombia93_multistage"), np.zeros((3, 155), np.int64)
    points = set()
    for _ in range(50):
        first, second = operators.recombine(search, empty, empty + 1)
        assert (first + second == 1).all()
        assert (np.diff(first).clip(min=0).sum(axis=1) == 1).all()
        points.add(tuple(first.argmax(axis=1)))
    assert len(points) == 50
    assert any(len(set(point)) == 3 for point in points)
    heads = {operators.one_offspring(search, empty, empty + 1)[0, 0] for _ in range(30)}
    assert heads == {0, 1}


def test_a_random_plan_has_the_density_asked_for():
    search = new_search("colombia93")
    plans = [sampling.random_plan(search, 0.1) for _ in range(100)]
    assert np.mean(plans) == pytest.approx(0.3, rel=0.05)


def test_cbga_starts_uniformly_and_only_evaluates():
    search = new_search("garver6")
    counts = np.bincount(np.ravel([sampling.random_plan(search, None) for _ in range(400)]))
    most = search.system.corridors.max_new.max()
    assert counts / counts.sum() == pytest.approx([1 / (most + 1)] * (most + 1), abs=0.02)
    start = tnep.solve(tnep.load_system("colombia93"), "cbga", max_iterations=0)
    assert start.lp_solves == 100
    assert min(start.population) > 5 * 560


def test_cbga_and_ega_are_settings_of_one_loop():
    system = tnep.load_system("brazil46")
    ega = tnep.solve(system, "ega", stall=300)
    same = tnep.solve(system, "cbga", stall=300, start="vgs", min_distance=2)
    assert (same.params, same.lp_solves, same.plan) == (ega.params, ega.lp_solves, ega.plan)


@pytest.mark.parametrize(
    ("algo", "operator"),
    [
        ("ga", "tnep.search.genetic.operators.mutate"),
        ("ga", "tnep.search.genetic.operators.recombine"),
        ("ega", "tnep.search.genetic.operators.mutate"),
        ("ega", "tnep.search.genetic.operators.recombine"),
        ("cbga", "tnep.search.genetic.operators.mutate"),
        ("cbga", "tnep.search.genetic.operators.recombine"),
    ],
)
def test_each_algorithm_uses_its_operators(algo, operator, monkeypatch):
    def lps():
        return tnep.solve(tnep.load_system("brazil46_fixed"), algo, max_iterations=40).lp_solves

    def idle(_, first, second=None):
        return first.copy(), np.copy(second)

    whole = lps()
    monkeypatch.setattr(operator, idle)
    assert lps() != whole


@pytest.mark.parametrize(
    ("algo", "change"),
    [
        *(("ga", {name: 0}) for name in ("elite", "recombination_rate", "mutation_rate")),
        ("ga", {"penalty": 0.01}),
        ("ga", {"selection": "proportional"}),
        *((algo, {"tournament": 1}) for algo in ("ga", "cbga", "ega")),
        ("ega", {"min_distance": 1}),
        ("ega", {"noise": 0}),
        ("ega", {"start": "repaired"}),
        ("ega", {"improvement": "repair"}),
        ("cbga", {"density": 0.03}),
        ("vgs", {"prune": False}),
        *(
            ("ega_plus", {name: 0})
            for name in "recombination_rate detour_rate detour_ruin fatigue".split()
        ),
        *(("ega_plus", {name: 0}) for name in ("tries", "ruin", "noise", "by_duals", "inertia")),
        *(("ega_plus", {name: 1}) for name in ("restart_rate", "population", "novelty", "markup")),
        ("ega_plus", {"patience": 2}),
        *(("ega_plus", {name: False}) for name in ("remember_lps", "remember_removals")),
    ],
    ids=str,
)
def test_each_parameter_changes_the_run(algo, change):
    assert lps_with(algo) != lps_with(algo, **change)


@cache
def lps_with(algo, **params):
    limit = {} if algo == "vgs" else {"max_iterations": 40 if algo == "ega_plus" else 300}
    return tnep.solve(tnep.load_system("brazil46_fixed"), algo, **limit, **params).lp_solves


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", "ega_plus", "milp"])
def test_stage_limits_are_kept_and_a_plan_is_found(write_system, algo):
    buses = ["stage,bus,demand_mw,gen_max_mw", "1,A,0,500", "1,B,90,0", "2,A,0,500", "2,B,350,0"]
    folder = write_system(
        buses,
        ["A,B,1,4,0.1,100,10"],
        stages=["stage,weight", "1,1", "2,0.5"],
        stage_limits=["stage,from,to,max_new", "2,A,B,1"],
    )
    system = tnep.load_system(folder)
    result = tnep.solve(system, algo)
    assert to_array(system, result.plan).tolist() == [[2], [1]]
    assert (result.feasible, result.cost) == (True, 25)
    assert max(stage_shedding(system, to_array(system, result.plan))) == 0


# The README's means, with a quarter to spare; fewer seeds get more.
@pytest.mark.parametrize(
    ("algo", "name", "cost", "seeds", "most_lps"),
    [
        ("ega_plus", "brazil46", 72.870, 20, 65),
        ("ega_plus", "colombia93", 560.002, 20, 500),
        ("ega_plus", "colombia93_multistage", 491.012194, 20, 1050),
        ("ega", "colombia93", 560.002, 5, 52_000),
    ],
)
def test_the_headline_lp_counts(algo, name, cost, seeds, most_lps):
    system = tnep.load_system(name)
    runs = [run_until(system, algo, seed, cost) for seed in range(seeds)]
    assert [run.cost for run in runs] == pytest.approx([cost] * seeds)
    assert fmean(run.lp_solves_to_best for run in runs) <= most_lps
