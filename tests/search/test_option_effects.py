"""Options that replace a circuit or build several, against enumeration on a plain HiGHS model."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from priced_reference import outcome, priced_system
from reference import operating_lp, random_system, with_options

import tnep
from tnep.model.contingency import INTACT, Contingency
from tnep.operation.evaluator import Evaluator
from tnep.search.exact import exact, milp
from tnep.search.exact.disjunctive import DisjunctiveModel
from tnep.search.stopping import Stop

KINDS = {
    "static": {},
    "two stages": {"stages": 2},
    "N-1": {"secure": True},
    "double outages": {},
    "total cost": {"total": True},
}
SEEDS = range(8)


def random_case(kind, seed):
    """Return a system and its options: two replacements, a removal, and a pair of circuits."""
    rng, shape = np.random.default_rng([24, seed]), KINDS[kind]
    if "total" in shape:
        system = priced_system(rng, 3, extra=3, **shape)
    else:
        system = random_system(rng, 4, extra=3, exotic=seed % 3 == 0, **shape)
    lines, data = system.corridors, system.scenarios
    old, older, retired, new, newer = rng.permutation(len(lines))[:5].tolist()
    existing = lines.existing // 2 + system.has_contingencies
    existing[[old, older, retired]] = 1 + (kind == "N-1")
    capacity = lines.capacity_mw * (1 if system.has_contingencies else 0.6)
    capacity[[old, older, retired]] *= rng.choice([0.3, 1], 3)
    growth = np.linspace(0.6, 1, len(data))[:, None] if len(data) > 1 else 1
    system = replace(
        system,
        corridors=replace(lines, existing=existing, capacity_mw=capacity),
        scenarios=replace(data, demand_mw=growth * data.demand_mw),
    )
    if kind == "double outages":
        lost = Contingency((new, new)), Contingency(tuple(sorted((old, newer))))
        system = replace(system, given_contingencies=lost)
    changes = [{old: -1, new: 1}, {older: -1, newer: 2}, {retired: -1}, {new: 1, older: 1}]
    return with_options(system, changes, rng.uniform(5, 60, 4), [1, 1, 1, 2]), changes


def operating_cost(system, circuits, stage):
    """Infinite if these circuits in service are infeasible."""
    if system.economics:
        alone = replace(system, given_decisions=None)
        shed_mw, cost, _ = outcome(alone, (circuits - system.corridors.existing)[None])
        return cost[0] if system.allows(shed_mw[0]) else np.inf
    outages = [[corridor] for corridor in system.outages]
    networks = [(circuits, 1.0)] + [
        ((circuits - np.bincount(lost, minlength=len(circuits))).clip(0), system.emergency_rating)
        for lost in outages + [list(given.corridors) for given in system.given_contingencies]
        if circuits[lost].any()
    ]
    shed_mw = (operating_lp(system, left, stage, rating) for left, rating in networks)
    return 0.0 if all(map(system.allows, shed_mw)) else np.inf


@cache
def enumerated(kind, seed):
    """Return the system, and the cost and plan of every plan, cheapest first."""
    system, changes = random_case(kind, seed)
    options, stages = system.decisions.options, len(system.stages)
    matrix = np.array([[row.get(c, 0) for c in range(len(system.corridors))] for row in changes])

    @cache
    def cost_of(units, stage):
        return operating_cost(system, system.corridors.existing + np.array(units) @ matrix, stage)

    costed = []
    for counts in product(*(range(units + 1) for units in options.stage_max.flat)):
        plan = np.reshape(counts, (stages, -1))
        if (plan.sum(axis=0) <= options.max_units).all():
            cost = sum(cost_of(tuple(units), t) for t, units in enumerate(plan.cumsum(axis=0)))
            costed.append((cost + system.stages.weight @ plan @ options.cost, plan))
    return system, sorted(costed, key=lambda pair: pair[0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.thorough
def test_the_evaluator_judges_every_plan_as_enumeration_does(kind):
    removal_is_best = removal_harms = 0
    for seed in SEEDS:
        system, costed = enumerated(kind, seed)
        evaluator = Evaluator(system)
        for cost, plan in costed:
            ours = evaluator.cost(plan) if evaluator.is_feasible(plan) else np.inf
            assert ours == pytest.approx(cost, rel=1e-6), (seed, plan)
        cost, best = costed[0]
        removal_is_best += cost < np.inf and best[:, :3].any()
        removal_harms += cost < np.inf and any(
            other == np.inf and (plan >= best).all() and (plan == best)[:, 3:].all()
            for other, plan in costed
        )
    assert removal_is_best and removal_harms


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algo", ["ega_plus", "milp", "exact"])
def test_an_algorithm_finds_the_optimum_of_enumeration(algo, kind, monkeypatch):
    """The exact algorithms get no heuristic plan, behind which a wrong bound could hide."""
    for name in ("run_heuristic", "least_shedding_plan"):
        monkeypatch.setattr(milp, name, lambda *_, **__: None)
    for seed in SEEDS:
        system, ((optimum, _), *_) = enumerated(kind, seed)
        params = {"stall": 60} if algo == "ega_plus" else {"warm_start": False}
        result = tnep.solve(system, algo, seed, **params)
        assert (result.cost if result.feasible else np.inf) == pytest.approx(optimum, 1e-6), seed
        assert algo == "ega_plus" or result.stopped_by in ("optimal", "infeasible"), seed
        assert result.diagnosis_kind != "infeasible" or optimum == np.inf, seed


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "total cost"])
def test_exact_lists_the_cheapest_minimal_plans_in_its_own_tree(kind):
    for seed in SEEDS:
        system, costed = enumerated(kind, seed)
        minimal = []
        for cost, plan in costed:
            units = plan.cumsum(axis=0)
            if cost < np.inf and not any((units >= other).all() for _, other in minimal):
                minimal.append((cost, units))
        search = tnep.Search(evaluator := Evaluator(system), 0, Stop())
        assert exact.uses_own_tree(evaluator)
        exact.exact(search, warm_start=False, gap=0.0, plans=3)
        listed = [evaluator.best_cost, *map(evaluator.cost, search.alternatives)]
        assert listed == pytest.approx([cost for cost, _ in minimal[:3]] or [np.inf]), seed


@pytest.mark.parametrize("kind", ["static", "N-1", "double outages"])
def test_the_disjunctive_model_admits_exactly_the_feasible_plans(kind):
    """`milp` would also get past a model that admits too many plans, by excluding each."""
    for seed in (1, 2, 4, 5):  # these have no negative reactance, so every big-M is finite
        system, costed = enumerated(kind, seed)
        model = DisjunctiveModel(system)
        for contingency in (INTACT, *system.corrective_contingencies):
            model.add_condition(0, contingency)
        highs, columns = model.to_mip().to_highs(), model.built.ravel().astype(np.int32)
        for cost, plan in costed:
            highs.changeColsBounds(len(columns), columns, *[model.binaries(plan)] * 2)
            highs.run()
            assert (highs.getModelStatus().name == "kOptimal") == (cost < np.inf), (seed, plan)


@pytest.mark.parametrize("algo", ["ega_plus", "milp", "exact"])
def test_a_removal_is_chosen_where_it_is_cheaper_than_building(write_system, algo):
    """The first circuit draws too much. Parallel ones relieve it, but so does its removal."""
    corridors = ["A,B,1,0,0.1,40,0", "A,B,1,0,0.1,100,0"]
    system = tnep.load_system(write_system(["A,0,200", "B,90,0"], corridors))
    system = with_options(system, [{0: -1}, {1: 1}], [5, 10], [1, 2])
    assert tnep.solve(system, algo, **{"by_duals": 0} if algo == "ega_plus" else {}).cost == 5


@pytest.mark.parametrize("existing", [0, 1, 2])
def test_a_double_outage_takes_existing_and_new_circuits_alike(write_system, existing):
    folder = write_system(["A,0,200", "B,90,0"], [f"A,B,{existing},4,0.1,100,10"])
    system = replace(tnep.load_system(folder), given_contingencies=(Contingency((0, 0)),))
    model = DisjunctiveModel(system)
    for contingency in (INTACT, *system.corrective_contingencies):
        model.add_condition(0, contingency)
    highs = model.to_mip().to_highs()
    highs.run()
    assert model.plan(highs.getSolution().col_value).tolist() == [[3 - existing]]


@pytest.fixture
def weak_line(write_system):
    """The first circuit has a low reactance and a low rating, so it limits any parallel one."""
    corridors = ["A,B,1,0,0.01,50,0", "A,B,0,0,0.2,100,0", "A,B,0,0,0.2,20,0"]
    system = tnep.load_system(write_system(["A,0,200", "B,90,0"], corridors))
    return with_options(system, [{0: -1, 1: 1}, {1: 1}, {0: 1, 2: 2}], [10, 1, 30], [1, 3, 1])


@pytest.mark.parametrize("algo", ["ega_plus", "milp", "exact"])
def test_a_replacement_is_chosen_where_no_parallel_circuit_would_do(weak_line, algo):
    result = tnep.solve(weak_line, algo)
    assert (result.cost, result.feasible) == (10, True)
    assert [(row.corridor, row.circuits) for row in result.plan] == [(1, -1), (2, 1)]


def plug_in(search):
    search.improve(search.empty_plan())


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", plug_in])
def test_other_algorithms_are_refused_such_options_by_name(weak_line, algo):
    name = getattr(algo, "__name__", algo)
    with pytest.raises(tnep.InputError, match=f"{name} cannot handle .* out of service"):
        tnep.solve(weak_line, algo)
    with pytest.raises(tnep.InputError, match=f"{name} cannot handle options other than"):
        tnep.solve(with_options(weak_line, [{1: 2}], [1], [1]), algo)
