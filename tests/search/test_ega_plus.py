"""The parts of `ega_plus`, and the systems that are hard for it."""

import numpy as np
import pytest
from processes import FAULTS
from reference import stage_shedding
from searches import run_until

import tnep
from tnep.model.plan import to_array
from tnep.operation.compiled_api import find_initial_loading, find_sensitivities, new_sensitivities
from tnep.operation.evaluation import shedding_by_stage
from tnep.operation.evaluator import Evaluator
from tnep.search.plus.crossover import rebuild, take_regions
from tnep.search.plus.local_search import LocalSearch
from tnep.search.plus.offspring import detour
from tnep.search.plus.perturbations import Perturbations
from tnep.search.plus.population import DiversePopulation, Member
from tnep.search.plus.pruning import new_pruning, prune
from tnep.search.plus.regions import differing_regions, new_regions, ruin_around
from tnep.search.plus.repair import new_repair
from tnep.search.portable_math import new_rng
from tnep.search.stopping import Stop

DOUBLED = {"demand_scale": 2, "generation_scale": 2, "candidates": "duplicate"}


def new_local_search(system, *, markup=1, remember=True, by_duals=0.0):
    system = tnep.load_system(system) if isinstance(system, str) else system
    search = tnep.Search(evaluator := Evaluator(system), 0, Stop())
    rng = new_rng(search.rng, len(system.corridors))
    repair = new_repair(evaluator, evaluator.call(new_sensitivities, markup, 0.0), rng)
    moves = Perturbations(search, new_regions(system, evaluator.limits, rng), 0.0)
    return LocalSearch(search, new_pruning(repair, False, remember), moves, 4, 0.0, by_duals)


def proposal(system, markup=1, inertia=0.0):
    evaluator, plan = Evaluator(system), np.array(system.stages.min_new)
    sensitivities = evaluator.call(new_sensitivities, markup, inertia)
    sensitivities.price[:] = evaluator.price
    evaluator.call(find_initial_loading, sensitivities, plan)
    evaluator.call(find_sensitivities, sensitivities, plan, 0, 0, np.inf)
    return evaluator, sensitivities.fractional_units


@pytest.fixture
def weak_bargain(write_system):
    """The third corridor has the cheaper MW, but a real circuit there draws next to nothing."""
    corridors = ["1,2,1,0,0.1,100,1", "1,2,0,1,0.1,100,10", "1,2,0,3,50,100,6"]
    return tnep.load_system(write_system(["1,0,300", "2,130,0"], corridors))


def test_the_markup_keeps_the_lp_off_a_circuit_that_would_stay_idle(weak_bargain):
    assert proposal(weak_bargain)[1] == pytest.approx([0, 0, 0.3], abs=1e-4)
    assert proposal(weak_bargain, markup=50)[1] == pytest.approx([0, 0.3, 0], abs=1e-4)


@pytest.mark.parametrize(("by_duals", "added"), [(0.0, [0, 1, 3]), (1.0, [0, 1, 0])])
def test_relief_finds_the_circuit_that_helps_by_its_impedance(weak_bargain, by_duals, added):
    local_search = new_local_search(weak_bargain, by_duals=by_duals)
    assert local_search.repair(plan := local_search.search.empty_plan())
    assert plan.tolist() == [added]


def test_a_flow_bought_out_of_inertia_is_no_verdict(write_system):
    """The load's own generator could serve it. The LP finds the cheap circuit less trouble."""
    corridors = ["1,2,1,1,0.1,50,0.001", "1,3,0,1,0.1,50,10", "2,3,0,1,0.1,50,10"]
    system = tnep.load_system(write_system(["1,0,900", "2,100,100", "3,0,0"], corridors))
    evaluator, bought = proposal(system, inertia=0.1)
    assert bought[0] > 0
    assert evaluator.is_feasible(np.zeros((1, 3), np.int64))
    assert not proposal(system)[1].any()
    assert tnep.solve(system, "ega_plus", inertia=0.1, max_iterations=0).cost == 0


def shortage(evaluator, plan, cutoff):
    sensitivities = evaluator.call(new_sensitivities, 1, 0.0)
    sensitivities.price[:] = evaluator.price
    return evaluator.call(find_sensitivities, sensitivities, plan, 0, 0, cutoff)


def test_a_cutoff_does_not_spoil_the_next_lp():
    system = tnep.load_system("pglib:case118_ieee", **DOUBLED)
    evaluator, plan = Evaluator(system), np.array(system.stages.min_new)
    whole = shortage(Evaluator(system), plan, np.inf)
    assert shortage(evaluator, plan, 0.99 * whole) == np.inf
    assert shortage(evaluator, plan, 1.01 * whole) == pytest.approx(whole)
    assert evaluator.state.lp.resumed


def test_a_cutoff_gives_no_verdict_on_a_plan_that_sheds_within_the_tolerance(write_system):
    folder = write_system(["1,0,300", "2,100.005,0"], ["1,2,1,1,0.1,100,1"])
    evaluator = Evaluator(tnep.load_system(folder, tolerance_mw=0.008))
    assert shortage(evaluator, plan := np.zeros((1, 1), np.int64), 1e-6) == np.inf
    assert evaluator.is_feasible(plan)


def test_a_repair_keeps_its_budget_and_its_bar():
    local_search = new_local_search("garver6_fixed")
    search = local_search.search
    assert not local_search.repair(search.empty_plan(), budget=199)
    with local_search.forbidding(8, 0):
        assert local_search.repair(plan := search.empty_plan())
    assert plan[0, 8] == 0
    assert search.evaluator.is_feasible(plan)
    assert local_search.repair(plan := search.empty_plan())
    assert plan[0, 8] > 0


@pytest.mark.parametrize(("remember", "lps"), [(True, 0), (False, 3)])
def test_a_failed_removal_is_not_tried_again_without_cause(remember, lps):
    local_search = new_local_search("garver6_fixed", remember=remember)
    evaluator = local_search.search.evaluator
    plan = to_array(evaluator.system, tnep.solve(evaluator.system, "ega_plus", stall=20).plan)
    plan[0, 0] += 1
    assert local_search.optimise(plan) == 200
    before = evaluator.lp_solves
    evaluator.call(prune, local_search.pruning, plan, 1000.0)
    assert evaluator.lp_solves - before == lps


def test_a_detour_does_without_its_corridor_even_at_a_loss(write_system):
    corridors = ["1,2,0,1,0.1,100,10", "1,3,0,1,0.1,100,20", "3,2,0,1,0.1,100,20"]
    local_search = new_local_search(
        tnep.load_system(write_system(["1,0,99", "2,90,0", "3,0,0"], corridors))
    )
    parent = Member(np.array([[1, 0, 0]]), 10.0)
    plan, cost = detour(local_search, parent, parent, 0.0)
    assert (plan.tolist(), cost) == ([[0, 1, 1]], 40)
    assert local_search.run(plan, cost, local_search.built(plan), cost)[1] == 10


@pytest.fixture
def chain(write_system):
    buses = ["1,0,100", *(f"{bus},1,0" for bus in range(2, 22))]
    corridors = [f"{bus},{bus + 1},1,2,0.1,99,1" for bus in range(1, 21)]
    return new_local_search(tnep.load_system(write_system(buses, corridors))).regions


@pytest.mark.parametrize(
    ("hops", "expected"), [(0, [[0, 1, 2], [4], [15, 16]]), (1, [[0, 1, 2, 4], [15, 16]])]
)
def test_differences_chain_into_regions(chain, hops, expected):
    first = np.zeros((1, 20), np.int64)
    second = first + np.isin(range(20), [0, 1, 2, 4, 15, 16])
    assert differing_regions(chain, first, second, hops) == expected


def test_a_crossover_takes_the_regions_that_save_and_hold(write_system):
    """Three loads, each on an island of its own, with a cheap and an expensive way to serve it."""
    buses = [row for n in "123" for row in (f"G{n},0,99", f"L{n},90,0")]
    corridors = [f"G{n},L{n},0,1,0.{cost},100,{cost}" for n in "123" for cost in (5, 9)]
    local_search = new_local_search(tnep.load_system(write_system(buses, corridors)))
    plan, other, tried = np.array([[0, 1, 1, 0, 1, 0]]), np.array([[1, 0, 0, 1, 0, 0]]), set()
    child, cost = take_regions(local_search, plan, 19, other, tried)
    assert (child.tolist(), cost) == ([[1, 0, 1, 0, 1, 0]], 15)
    evaluator = local_search.search.evaluator
    before = evaluator.lp_solves, evaluator.cache_hits
    assert take_regions(local_search, child, cost, other, tried)[1] == 15
    assert (evaluator.lp_solves, evaluator.cache_hits) == before


def test_ruin_spreads_to_near_corridors(chain):
    lost = np.zeros(20)
    for _ in range(300):
        ruin_around(chain, plan := np.ones((1, 20), np.int64), 10, 0.5)
        lost += 1 - plan[0]
    assert lost[10] == 300
    assert min(lost[9], lost[11]) > 60 > 10 > max(lost[:5])


def population_of(*members, size=9):
    population = DiversePopulation(
        size, novelty=0.1, fatigue=0.5, option_cost=np.array([1, 1, 1, 1, 0.1]), floor=0
    )
    for circuits, cost in members:
        population.offer(np.array([circuits]), cost)
    return population


def test_a_member_stays_only_while_it_makes_a_choice_of_its_own():
    best, other_west, other_east = [1, 0, 1, 0, 0], [0, 1, 1, 0, 0], [1, 0, 0, 1, 0]
    both_others, nearly_best = [0, 1, 0, 1, 0], [1, 0, 1, 0, 1]
    members = [(both_others, 7), (nearly_best, 4.5), (best, 4), (best, 4), (other_west, 5)]
    assert [one.cost for one in population_of(*members).members] == [4, 5, 7]
    members.append((other_east, 6))
    assert [one.cost for one in population_of(*members).members] == [4, 5, 6]
    assert [one.cost for one in population_of(*members, size=2).members] == [4, 5]
    assert population_of(*members).count_within(0.3) == 2


def test_a_plan_that_is_turned_away_takes_no_member_with_it():
    population = DiversePopulation(
        9, novelty=0.1, fatigue=0, option_cost=np.array([10, 0.8, 0.8]), floor=0
    )
    for circuits, cost in (([1, 0, 0], 10), ([1, 1, 1], 12), ([1, 1, 0], 11)):
        population.offer(np.array([circuits]), cost)
    assert [one.cost for one in population.members] == [10, 12]


def test_an_idle_population_makes_way_and_the_best_one_is_reported():
    population = population_of(([1, 0, 1, 0, 0], 4))
    for cost in (4, 4, 3, 3, 3):
        population.offer(np.array([[1, 0, 1, 0, 0]]), cost)
        assert population.members
        population.age(2)
    assert not population.members
    for cost, reported in ((5, 3), (2, 2)):
        population.offer(np.array([[0, 1, 1, 0, 0]]), cost)
        assert [one for one, _ in population.feasible_members()] == [reported]


def test_a_costlier_member_has_its_turn_once_the_best_is_tired():
    population = population_of(([1, 0, 1, 0, 0], 4), ([0, 1, 1, 0, 0], 6.5))
    assert [population.next_parent().cost for _ in range(5)] == [4, 4, 4, 6.5, 4]


@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [
        ("colombia93", {"security": "n-1"}, 1105.144),
        ("colombia93", {"demand_scale": 1.05, "generation_scale": 1.05}, 627.061),
        ("brazil46_fixed", {"demand_scale": 1.05, "generation_scale": 1.05}, 163.365),
    ],
)
@pytest.mark.thorough
def test_a_hard_system(name, options, cost):
    system = tnep.load_system(name, **options)
    result = run_until(system, "ega_plus", 0, cost)
    assert result.cost <= cost + 1e-6
    assert max(stage_shedding(system, to_array(system, result.plan))) <= system.tolerance_mw


def test_a_small_secure_plan_that_needs_several_changes_at_once():
    path = FAULTS / "small-miss.csv"
    system = tnep.load_system(path, security="n-1", emergency_rating=1.2)
    assert [run_until(system, "ega_plus", seed, 62).cost for seed in range(20)] == [62] * 20


def test_a_large_network_has_a_good_plan_after_few_lps():
    """Without the markup, the first plan costs over 380."""
    result = tnep.solve(
        tnep.load_system("pglib:case1354_pegase", **DOUBLED), "ega_plus", max_lps=60
    )
    assert result.feasible
    assert result.cost < 345


@pytest.mark.thorough
def test_rebuilding_a_large_plan_saves_much_in_few_lps():
    local_search = new_local_search(
        tnep.load_system("pglib:case1354_pegase", **DOUBLED), markup=150
    )
    evaluator, plan = local_search.search.evaluator, local_search.search.empty_plan()
    evaluator.call(find_initial_loading, local_search.pruning.repair.sensitivities, plan)
    assert local_search.build(plan, 0.0)
    first = evaluator.cost(plan)
    assert first < 350
    plan = rebuild(local_search, plan)
    assert evaluator.cost(plan) < 0.99 * first
    assert evaluator.lp_solves < 800
    assert evaluator.system.allows(*shedding_by_stage(evaluator.system, plan, use_highs=True))


def test_a_yaml_file_without_the_later_parameters_still_runs(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(
        "{name: mine, function: tnep.search.ega_plus.ega_plus, population: 4, restart_rate: 0.06,"
        " recombination_rate: 0.7, tries: 8, ruin: 0.5, noise: 0.5, by_duals: 0.8,"
        " remember_lps: true, remember_removals: true, stall: 30}"
    )
    system = tnep.load_system("brazil46")
    mine, bundled = tnep.solve(system, path), tnep.solve(system, "ega_plus", stall=1)
    assert mine.cost == pytest.approx(72.87)
    for name in "detour_rate detour_ruin novelty fatigue patience markup inertia".split():
        assert mine.params[name] == bundled.params[name]
