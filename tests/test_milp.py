import numpy as np
import pytest
from reference import random_plan, random_system

import tnep
from tnep.operation.evaluation import evaluate_array
from tnep.search.disjunctive import DisjunctiveModel


@pytest.mark.parametrize(
    ("name", "cost"), [("garver6", 110), ("garver6_fixed", 200), ("ieee24", 152)]
)
@pytest.mark.parametrize("warm_start", [False, True])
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
        model.add_condition(0, -1)
        highs, fixed = model.to_highs(), model.binaries(plan)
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


def test_a_limit_leaves_a_valid_bound():
    system = tnep.load_system("colombia93")
    result = tnep.solve(system, "milp", warm_start=True, max_seconds=4)
    assert (result.stopped_by, result.feasible) == ("max_seconds", True)
    assert result.bound < 560.002 <= result.cost + 1e-9
    assert result.gap == pytest.approx(1 - result.bound / result.cost)


def test_an_excluded_plan_is_the_only_one_cut_off():
    model, plans = DisjunctiveModel(tnep.load_system("garver6_fixed")), []
    model.add_condition(0, -1)
    for _ in range(2):
        highs = model.to_highs()
        highs.run()
        plans.append(model.plan(highs.getSolution().col_value))
        model.exclude(plans[-1])
    assert [evaluate_array(model.system, plan).cost for plan in plans] == [200, 220]
