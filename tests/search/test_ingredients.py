"""Each operator and ingredient does its own job, so that none can be broken unnoticed."""

from functools import cache
from pkgutil import resolve_name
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

GENETIC = ["ga", "cbga", "ega"]
load = cache(tnep.load_system)


def new_search(system, seed=0):
    system = load(system) if isinstance(system, str) else system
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
    start = tnep.solve(load("colombia93"), "cbga", max_iterations=0)
    assert start.lp_solves == 100
    assert min(start.population) > 5 * 560


def test_cbga_and_ega_are_settings_of_one_loop():
    system = load("brazil46")
    ega = tnep.solve(system, "ega", stall=300)
    same = tnep.solve(system, "cbga", stall=300, start="vgs", min_distance=2)
    assert (same.params, same.lp_solves, same.plan) == (ega.params, ega.lp_solves, ega.plan)


def calls_of(step, algo, params):
    """Return the arguments of every call that a short run makes to a function of tnep.search."""
    path, calls = f"tnep.search.{step}", []
    function = resolve_name(path)

    def recorded(*arguments):
        calls.append(arguments)
        return function(*arguments)

    limit = {} if algo == "vgs" else {"max_iterations": 30 if algo == "ega_plus" else 5}
    with pytest.MonkeyPatch.context() as patch:
        owner, name = path.rsplit(".", 1)
        patch.setattr(resolve_name(owner), name, recorded)
        tnep.solve(load("brazil46"), algo, **limit | params)
    return calls


@pytest.mark.parametrize(
    ("algo", "change", "step"),
    [
        ("ga", {"recombination_rate": 0}, "genetic.operators.recombine"),
        *((algo, {"mutation_rate": 0}, "genetic.operators._change_one") for algo in GENETIC),
        ("ga", {"selection": "proportional"}, "sampling.tournament"),
        *((algo, {"max_iterations": 0}, "genetic.operators.recombine") for algo in GENETIC),
        ("ega", {"improvement": "repair"}, "improvement.prune"),
        ("ega", {"start": "repaired"}, "context.Search.empty_plan"),
        ("ega", {"noise": 0}, "context.exp"),
        ("vgs", {"prune": False}, "improvement.prune"),
        ("ega_plus", {"recombination_rate": 0}, "plus.ega_plus.recombine"),
        ("ega_plus", {"detour_rate": 0}, "plus.ega_plus.detour"),
        ("ega_plus", {"restart_rate": 1}, "plus.ega_plus.polish"),
        ("ega_plus", {"tries": 0}, "plus.local_search.LocalSearch._move"),
    ],
    ids=str,
)
def test_a_parameter_switches_off_its_step(algo, change, step):
    assert calls_of(step, algo, {})
    assert not calls_of(step, algo, change)


@pytest.mark.parametrize(
    ("algo", "name", "value", "step", "position"),
    [
        *((algo, "tournament", 7, "sampling.tournament", 2) for algo in GENETIC),
        ("cbga", "density", 0.03, "genetic.steady_state.random_plan", 1),
        ("ega", "min_distance", 4, "genetic.population._has_neighbour", 2),
        ("ega_plus", "ruin", 0.11, "plus.perturbations.ruin_around", 3),
        ("ega_plus", "detour_ruin", 0.12, "plus.offspring.ruin_around", 3),
        ("ega_plus", "noise", 0.13, "plus.local_search.make_feasible", 3),
        ("ega_plus", "by_duals", 0.14, "plus.local_search.make_feasible", 4),
        ("ega_plus", "markup", 15, "plus.ega_plus.new_sensitivities", 1),
        ("ega_plus", "inertia", 0.016, "plus.ega_plus.new_sensitivities", 2),
        ("ega_plus", "remember_lps", False, "plus.ega_plus.new_pruning", 1),
        ("ega_plus", "remember_removals", False, "plus.ega_plus.new_pruning", 2),
        ("ega_plus", "population", 17, "plus.ega_plus.DiversePopulation", 0),
        ("ega_plus", "novelty", 0.18, "plus.ega_plus.DiversePopulation", 1),
        ("ega_plus", "fatigue", 0.19, "plus.ega_plus.DiversePopulation", 2),
        ("ega_plus", "patience", 20, "plus.population.DiversePopulation.age", 1),
    ],
)
def test_a_parameter_reaches_its_step(algo, name, value, step, position):
    assert max(call[position] for call in calls_of(step, algo, {name: value})) == value


def test_the_elite_of_ga_takes_the_place_of_children():
    children = [len(calls_of("genetic.operators.mutate", "ga", {"elite": n})) for n in (0, 10)]
    assert children == [5 * 50, 5 * 40]


def test_a_low_penalty_lets_ga_drift_to_plans_that_build_nothing():
    def last_generation(penalty):
        calls = calls_of(
            "genetic.operators.mutate", "ga", {"penalty": penalty, "max_iterations": 40}
        )
        return np.median([plan.sum() for _, plan, _ in calls[-48:]])

    assert last_generation(0.01) <= 2 < 7 <= last_generation(100)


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
@pytest.mark.thorough
def test_the_headline_lp_counts(algo, name, cost, seeds, most_lps):
    system = tnep.load_system(name)
    runs = [run_until(system, algo, seed, cost) for seed in range(seeds)]
    assert [run.cost for run in runs] == pytest.approx([cost] * seeds)
    assert fmean(run.lp_solves_to_best for run in runs) <= most_lps
