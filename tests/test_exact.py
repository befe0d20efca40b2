"""`exact` against enumeration and the MILP. A bad cut has no starting plan to hide behind."""

from dataclasses import replace

import numpy as np
import pytest
from processes import FAULTS
from reference import brute_force, ill_scaled_system, random_system

import tnep
from tnep.search.exact import exact, tree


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
def test_proves_the_optimum(name, options, cost, warm_start):
    system = tnep.load_system(name, **options)
    result = tnep.solve(system, "exact", warm_start=warm_start, max_lps=500_000)
    assert (result.cost, result.bound, result.stopped_by) == (cost, cost, "optimal")


@pytest.mark.parametrize("batch", range(4))
def test_agrees_with_enumeration_at_any_scale(batch):
    rng = np.random.default_rng([14, batch])
    for _ in range(100):
        system = ill_scaled_system(rng)
        if rng.random() < 0.3:  # later stages need not be cheaper
            system = replace(
                system, stages=replace(system.stages, weight=system.stages.weight[::-1])
            )
        result = prove(system)
        assert result.stopped_by in ("optimal", "infeasible")
        assert cost_of(result) == pytest.approx(brute_force(system), 1e-8, 0)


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


@pytest.mark.parametrize("batch", range(2))
def test_agrees_with_the_milp_and_its_bound_holds_wherever_it_stops(batch):
    rng, with_a_tree = np.random.default_rng([15, batch]), 0
    for _ in range(20):
        system = larger_system(rng)
        result, other = prove(system), tnep.solve(system, "milp", max_iterations=300)
        assert result.stopped_by in ("optimal", "infeasible")
        assert (other.bound or 0) * (1 - 1e-7) <= cost_of(result) <= cost_of(other) * (1 + 1e-8)
        assert result.feasible <= (other.stopped_by != "infeasible")
        nodes, lps = result.iterations // 2, 1 + result.lp_solves // 2
        for limit in ({"max_iterations": nodes}, {"max_lps": lps}):
            assert (prove(system, **limit).bound or 0) <= cost_of(result)
        with_a_tree += other.stopped_by == "optimal" and result.iterations > 10
    assert with_a_tree >= 5


def test_a_gap_ends_the_run_sooner_with_a_true_bound():
    system = tnep.load_system("brazil46")
    whole, early = (tnep.solve(system, "exact", gap=gap) for gap in (0.0, 0.1))
    assert (early.stopped_by, early.gap) == ("gap", pytest.approx(0.1))
    assert early.bound <= whole.cost and early.iterations < whole.iterations


def test_the_bound_rises_and_every_lp_is_counted():
    system = tnep.load_system("colombia93")
    early, later = (tnep.solve(system, "exact", max_lps=lps) for lps in (1500, 15_000))
    assert (later.stopped_by, later.lp_solves) == ("max_lps", 15_000)
    assert 317 < early.bound < later.bound < 560.002


def test_a_cut_that_the_starting_plan_breaks_withholds_the_proof(monkeypatch):
    cut_root = tree.Tree.cut_root

    def too_deep(self, ceiling):
        bound = cut_root(self, ceiling)
        self._master.need[:] *= 3
        return bound

    monkeypatch.setattr(tree.Tree, "cut_root", too_deep)
    result = tnep.solve(tnep.load_system("garver6"), "exact")
    assert (result.cost, result.bound, result.stopped_by) == (110, None, "unproved")


def test_a_master_that_would_be_too_large_is_left_to_the_milp(monkeypatch):
    monkeypatch.setattr(exact, "MAX_MASTER_CELLS", 1)
    monkeypatch.delattr(exact, "Tree")
    result = tnep.solve(tnep.load_system("garver6"), "exact")
    assert (result.cost, result.stopped_by) == (110, "optimal")
