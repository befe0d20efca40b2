"""`exact` against enumeration and the MILP. A bad cut has no starting plan to hide behind."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from processes import FAULTS
from reference import all_plans, brute_force, ill_scaled_system, random_system

import tnep
from tnep.operation.evaluator import Evaluator
from tnep.search.exact import exact, tree
from tnep.search.exact.milp import milp
from tnep.search.exact.thresholds import Thresholds
from tnep.search.stopping import Stop
from tnep.study import mlflow_client


def cost_of(result):
    return result.cost if result.feasible else np.inf


def prove(system, **params):
    return tnep.solve(system, "exact", warm_start=False, **{"max_lps": 300_000} | params)


@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [
        ("garver6", {}, 110),
        ("garver6_fixed", {}, 200),
        ("ieee24", {}, 152),
        ("brazil46", {}, 72.87),
        ("brazil46_fixed", {}, 154.42),
        ("garver6", {"security": "n-1"}, 180),
        ("garver6_fixed", {"security": "n-1"}, 298),
        ("ieee24", {"security": "n-1"}, 441),
        (FAULTS / "negative-reactance.m", {}, 7),
        (FAULTS / "unlimited-link.m", {}, 0),
    ],
    ids=lambda value: getattr(value, "name", None),
)
@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.thorough
def test_proves_the_optimum(name, options, cost, warm_start):
    system = tnep.load_system(name, **options)
    result = tnep.solve(system, "exact", warm_start=warm_start, max_lps=500_000)
    assert (result.cost, result.bound, result.stopped_by) == (cost, cost, "optimal")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cost"), [("colombia93", 560.002), ("colombia93_multistage", 491.012)]
)
def test_proves_the_colombian_optima(name, cost):
    result = tnep.solve(tnep.load_system(name), "exact", max_seconds=None)
    assert (result.stopped_by, result.bound) == ("optimal", result.cost)
    assert result.cost == pytest.approx(cost, abs=5e-4)


def small_system(rng):
    """Small enough to enumerate. Half are ill-scaled, and the others need several circuits."""
    if rng.random() < 0.5:
        system = ill_scaled_system(rng)
    else:
        stages = int(rng.choice([1, 1, 2, 3]))
        kinds = {"exotic": rng.random() < 0.6, "secure": rng.random() < 0.15}
        scenarios = rng.choice([1, 1, 1, 2])
        system = random_system(
            rng, 6 - stages, stages=stages, scenarios=scenarios, extra=2, **kinds
        )
        lines, most = system.corridors, np.full(len(system.corridors), 2 - (stages == 3))
        system = replace(
            system,
            corridors=replace(lines, max_new=most, existing=lines.existing // 2),
            stages=replace(system.stages, max_new=np.tile(most, (stages, 1))),
            tolerance_mw=rng.choice([0.001, 1, 20]),
        )
    if rng.random() < 0.15:  # later stages need not be cheaper
        system = replace(system, stages=replace(system.stages, weight=system.stages.weight[::-1]))
    return system


@pytest.mark.thorough
def test_agrees_with_enumeration_on_highs():
    rng = np.random.default_rng([14, 0])
    for _ in range(60):
        system = ill_scaled_system(rng)
        assert cost_of(prove(system)) == pytest.approx(brute_force(system), 1e-8, 0)


def cheapest_minimal_plans(evaluator, plans, count):
    """The costs of those that are feasible, and build on no feasible plan before them."""
    found = []
    for cost, plan in plans:
        standing = plan.cumsum(axis=0)
        if not any((standing >= other).all() for _, other in found) and evaluator.is_feasible(plan):
            found.append((cost, standing))
        if len(found) == count:
            break
    return [cost for cost, _ in found]


def searched(system, function, stop=None, **params):
    """Without a result, whose diagnosis would take most of the time."""
    search = tnep.Search(Evaluator(system, max_lps=3_000_000), 0, stop or Stop())
    function(search, warm_start=False, gap=0.0, **params)
    return search


@pytest.mark.parametrize(
    ("batch", "milp_every"),
    [(0, 50), *(pytest.param(batch, 1, marks=pytest.mark.slow) for batch in range(3))],
)
@pytest.mark.thorough
def test_agrees_with_enumeration_and_its_bound_holds_at_any_node(batch, milp_every):
    """One system in `milp_every` also goes to `milp`, which takes far longer."""
    rng, with_choices = np.random.default_rng([16, batch]), 0
    for number in range(250):
        system = small_system(rng)
        # Where building early is cheaper, a plan that builds on another may be cheaper too.
        plans = int(rng.choice([1, 3])) if (np.diff(system.stages.weight) <= 0).all() else 1
        costs = cheapest_minimal_plans(Evaluator(system), all_plans(system), plans)
        search, best = searched(system, exact.exact, plans=plans), min(costs, default=np.inf)
        assert search.stopped_by == ("optimal" if costs else "infeasible")
        listed = [search.evaluator.best_cost, *map(search.evaluator.cost, search.alternatives)]
        assert listed == pytest.approx(costs or [best], 1e-8, 0)
        if costs and search.iteration > 3:
            stop = Stop(max_iterations=int(rng.integers(search.iteration)))
            assert searched(system, exact.exact, stop).bound <= best * (1 + 1e-12)
        if number % milp_every == 0 and (other := searched(system, milp)).stopped_by != "unproved":
            assert other.evaluator.best_cost == pytest.approx(best, 2e-7, 0)
        with_choices += len(costs) == 3
    assert with_choices > 15


def plans_within(costs, budget):
    if not len(costs):
        return [()]
    counts = range(int(budget // costs[0]) + 1)
    return [(n, *rest) for n in counts for rest in plans_within(costs[1:], budget - n * costs[0])]


def test_lists_the_cheapest_plans_from_which_no_circuit_can_be_removed():
    system = tnep.load_system("garver6")
    result, lines = tnep.solve(system, "exact", plans=6), system.corridors
    plans = [
        plan for plan in np.array(plans_within(lines.cost, 150)) if (plan <= lines.max_new).all()
    ]
    ranked = sorted(((plan @ lines.cost, plan[None]) for plan in plans), key=lambda pair: pair[0])
    listed = [(result.cost, result.plan), *result.alternatives]
    assert [cost for cost, _ in listed] == cheapest_minimal_plans(Evaluator(system), ranked, 6)
    assert len({plan for _, plan in listed}) == 6
    assert all(tnep.evaluate(system, plan).cost == cost for cost, plan in listed)
    assert tnep.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


def test_a_round_that_will_not_finish_in_time_lowers_its_threshold():
    clock = SimpleNamespace(lp_solves=0, seconds=0.0, seconds_left=100.0)
    thresholds = Thresholds(clock, gap=200)
    thresholds.begin_round(500, target=700)
    clock.seconds_left = 40
    assert thresholds.current(searched=0.1) == 530
    clock.seconds_left = 20
    assert thresholds.current(searched=0.3) == 520


def test_a_round_is_planned_to_fit_the_time_left():
    steps = []
    for seconds_left in (1000.0, 2 / 0.45):
        clock = SimpleNamespace(lp_solves=0, seconds=0.0, seconds_left=seconds_left)
        thresholds = Thresholds(clock, gap=200)
        for work in (99, 1599):
            thresholds.begin_round(0, target=700)
            clock.lp_solves, clock.seconds = clock.lp_solves + work, clock.seconds + 1
            thresholds.end_round()
        thresholds.begin_round(0, target=700)
        steps.append(thresholds.current(searched=0))
    assert steps == pytest.approx([37.5 / 2, 37.5 / 4])


def larger_system(rng):
    """With room to build and the need to, so that most have a plan and a tree."""
    stages = int(rng.choice([1, 1, 2]))
    kinds = {"exotic": rng.random() < 0.5, "secure": stages == 1 and rng.random() < 0.3}
    buses, scenarios = int(rng.integers(5, 9)), rng.choice([1, 1, 2])
    system = random_system(rng, buses, stages=stages, scenarios=scenarios, extra=4, **kinds)
    lines, most = system.corridors, np.full(len(system.corridors), 3)
    capacity = lines.capacity_mw.clip(max=400) / 2
    return replace(
        system,
        corridors=replace(lines, max_new=most, existing=lines.existing // 2, capacity_mw=capacity),
        stages=replace(system.stages, max_new=np.tile(most, (stages, 1))),
    )


@pytest.mark.thorough
def test_agrees_with_the_milp_and_its_bound_holds_wherever_it_stops():
    rng, with_a_tree = np.random.default_rng([15, 0]), 0
    for _ in range(12):
        system = larger_system(rng)
        result, other = prove(system), tnep.solve(system, "milp", max_iterations=300)
        assert result.stopped_by in ("optimal", "infeasible")
        assert (other.bound or 0) * (1 - 1e-7) <= cost_of(result) <= cost_of(other) * (1 + 1e-8)
        assert result.feasible <= (other.stopped_by != "infeasible")
        nodes, lps = result.iterations // 2, 1 + result.lp_solves // 2
        for limit in ({"max_iterations": nodes}, {"max_lps": lps}):
            assert (prove(system, **limit).bound or 0) <= cost_of(result)
        with_a_tree += other.stopped_by == "optimal" and result.iterations > 10
    assert with_a_tree >= 3


def test_a_gap_ends_the_run_sooner_with_a_true_bound():
    system = tnep.load_system("brazil46")
    whole, early = (tnep.solve(system, "exact", gap=gap) for gap in (0.0, 0.1))
    assert (early.stopped_by, early.gap) == ("gap", pytest.approx(0.1))
    assert early.bound <= whole.cost and early.iterations < whole.iterations


def test_the_bound_rises_and_every_lp_is_counted():
    system = tnep.load_system("colombia93")
    early, later = (tnep.solve(system, "exact", max_lps=lps) for lps in (1500, 15_000))
    assert (later.stopped_by, later.lp_solves) == ("max_lps", 15_000)
    assert 300 < early.bound < later.bound < 560.002
    steps, _, bounds = zip(*later.bound_history, strict=True)
    assert sorted(steps) == list(steps) and sorted(bounds) == list(bounds)
    assert len(set(bounds)) > 3 and bounds[-1] == later.bound
    assert tnep.Result.from_dict(json.loads(json.dumps(later.to_dict()))) == later


def test_progress_shows_the_bound_and_the_gap(capsys):
    result = tnep.solve(tnep.load_system("colombia93"), "exact", max_lps=5000, progress=True)
    last = capsys.readouterr().err.splitlines()[-1]
    assert f"bound: {result.bound:.3f}" in last and f"gap: {result.gap:.2%}" in last


def test_the_command_prints_alternatives_and_logs_the_curve_of_the_bound(user):
    output = user.tnep("run", "system=ieee24", "algo=exact", "algo.plans=3")
    assert "proved optimal" in output and "Alternative 2: cost" in output
    (stored,), (logged,) = user.runs(), user.logged()
    client = mlflow_client.connect(user.store, None)
    curve = [point.value for point in client.get_metric_history(logged.info.run_id, "best_bound")]
    assert set(curve) == {step["cost"] for step in stored["bound_history"]}
    assert len(set(curve)) > 2 and max(curve) == 152


def test_a_cut_that_the_starting_plan_breaks_withholds_the_proof(monkeypatch):
    cut_root = tree.Tree.bound_root

    def too_deep(self, ceiling):
        bound = cut_root(self, ceiling)
        self._master.rhs[:] *= 3
        return bound

    monkeypatch.setattr(tree.Tree, "bound_root", too_deep)
    result = tnep.solve(tnep.load_system("garver6", security="n-1"), "exact")
    assert (result.cost, result.bound, result.stopped_by) == (180, None, "unproved")
    assert not result.bound_history


def test_a_master_that_would_be_too_large_is_left_to_the_milp(monkeypatch):
    system = tnep.load_system("garver6", security="n-1", outages=[11])
    by_tree = tnep.solve(system, "exact")
    monkeypatch.setattr(exact, "MAX_MASTER_CELLS", 1)
    monkeypatch.delattr(exact, "Tree")
    result = tnep.solve(system, "exact", plans=2)
    assert (result.cost, result.stopped_by) == (by_tree.cost, "optimal")
    assert "No alternatives" in result.diagnosis
