"""No plan holds a circuit that it does not need. HiGHS judges each removal."""

from dataclasses import replace

import numpy as np
import pytest
from priced_reference import outcome, priced_system
from reference import stage_shedding

import tnep
from tnep.model.plan import to_array
from tnep.search.final_pruning import prunes_final_plan

OURS = ["ega_plus", "exact", "milp"]


def solve(system, algo, **params):
    limit = {} if algo in ("vgs", "exact", "milp") else {"stall": 2}
    return tnep.solve(system, algo, **limit | params)


def smaller_plans(plan):
    for stage, corridor in np.argwhere(plan):
        smaller = plan.copy()
        smaller[stage, corridor] -= 1
        yield smaller


def is_served(system, plan):
    return all(map(system.allows, stage_shedding(system, plan)))


@pytest.fixture(scope="module")
def free_garver():
    system = tnep.load_system("garver6", security="n-1")
    return replace(system, corridors=replace(system.corridors, cost=0 * system.corridors.cost))


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", *OURS])
def test_no_algorithm_keeps_a_free_circuit_that_could_go(algo):
    system = tnep.load_system("garver6")
    system = replace(system, corridors=replace(system.corridors, cost=0 * system.corridors.cost))
    plan = to_array(system, solve(system, algo).plan)
    assert is_served(system, plan)
    assert not any(is_served(system, smaller) for smaller in smaller_plans(plan))


def test_alternatives_are_distinct_and_have_no_such_circuit(free_garver):
    result = solve(free_garver, "exact", plans=3)
    rows = [result.plan, *(other.plan for other in result.alternatives)]
    assert len(set(rows)) == len(rows)
    for plan in (to_array(free_garver, own) for own in rows):
        assert not any(is_served(free_garver, smaller) for smaller in smaller_plans(plan))


@pytest.mark.parametrize("algo", OURS)
@pytest.mark.thorough
def test_random_systems_with_free_circuits(algo, seeds=range(24)):
    builds = 0
    for seed in seeds:
        rng = np.random.default_rng([3, seed])
        system = priced_system(rng, 4, stages=1 + seed % 2, extra=2, total=seed % 3 == 0)
        lines, most = system.corridors, np.full(len(system.corridors), 2)
        system = replace(
            system,
            corridors=replace(lines, max_new=most, cost=lines.cost * (rng.random(len(most)) < 0.3)),
            stages=replace(system.stages, max_new=np.tile(most, (len(system.stages), 1))),
        )
        if (result := solve(system, algo)).feasible:
            builds += bool(result.plan)
            for smaller in smaller_plans(to_array(system, result.plan)):
                shed_mw, operation, _ = outcome(system, smaller)
                cost = operation.sum() + (smaller * system.option_cost).sum()
                assert not all(map(system.allows, shed_mw)) or cost > result.cost + 1e-7, seed
    assert builds > len(seeds) / 4


@pytest.mark.parametrize("algo", OURS)
def test_a_circuit_waits_until_it_is_needed_where_that_costs_the_same(write_system, algo):
    buses = ["bus,stage,demand_mw,gen_max_mw"]
    buses += [row for n in (1, 2, 3) for row in (f"A,{n},0,500", f"B,{n},{50 * n},0")]
    folder = write_system(buses, ["A,B,1,3,0.2,60,5"], stages=["stage,weight", "1,1", "2,1", "3,1"])
    assert [row.stage for row in solve(tnep.load_system(folder), algo).plan] == [2, 3]


def build_everything(search):
    search.evaluator.is_feasible(np.array(search.system.stages.max_new))


def test_only_our_own_algorithms_are_made_cheaper_and_that_is_counted(write_system):
    folder = write_system(["A,0,500", "B,100,0"], ["A,B,1,3,0.2,60,5", "A,B,0,2,0.2,1e3,7"])
    system = tnep.load_system(folder)
    theirs = tnep.solve(system, build_everything)
    assert (theirs.cost, theirs.lp_solves) == (29, 1)
    ours = prunes_final_plan(lambda search: build_everything(search))
    result = tnep.solve(system, ours)
    assert (result.cost, result.history[-1].cost) == (5, 5)
    assert (result.lp_solves_to_best, result.lp_solves) == (5, 6)
    assert tnep.solve(system, ours, max_lps=2).lp_solves == 2


def test_free_circuits_go_uncounted_even_at_the_limit_on_lps(write_system):
    system = tnep.load_system(write_system(["A,0,500", "B,100,0"], ["A,B,1,3,0.2,60,0"]))
    result = tnep.solve(system, build_everything, max_lps=1)
    assert ([row.circuits for row in result.plan], result.lp_solves) == ([1], 1)
