"""What a user's algorithm may pass, and what it is charged for."""

import contextlib
import functools
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tnep
from tnep.operation import evaluator as evaluator_module
from tnep.search.registry import algorithm_config, configure
from tnep.search.solve import run

GARVER = tnep.load_system("garver6")


def improved(search):
    plan = search.empty_plan()
    search.improve(plan)
    return plan


def nested_solve(search):
    tnep.solve(search.system, "ega", stall=20)


def twice_nested(search):
    tnep.solve(search.system, nested_solve)


def nested_evaluate(search):
    tnep.evaluate(search.system, search.empty_plan())


def other_system(search):
    tnep.solve(GARVER.scaled(0.9, 0.9), "vgs")


def nested_explain(search):
    assert len(tnep.explain(search.system, improved(search)).circuits)


NESTED = [nested_solve, twice_nested, nested_evaluate, other_system]


@pytest.mark.parametrize("work", [*NESTED, nested_explain])
def test_nested_lps_are_counted(work, monkeypatch):
    """Against the compiled counters of all the evaluators that the algorithm had made."""
    counters, new_state = [], evaluator_module.new_state

    def watched(*arguments):
        core = new_state(*arguments)
        counters.append(core.counts)
        return core

    def algorithm(search):
        monkeypatch.setattr(evaluator_module, "new_state", watched)
        work(search)
        monkeypatch.undo()

    result = tnep.solve(GARVER, algorithm)
    own = tnep.solve(GARVER, improved).lp_solves if work is nested_explain else 0
    # The run in the middle of three has its inner run's LPs too, and they count once.
    middle = counters[0].lp_solves if work is twice_nested else 0
    assert result.lp_solves == own + sum(count.lp_solves for count in counters) - middle > own
    assert result.counts_all_lps


@pytest.mark.parametrize("work", NESTED)
@pytest.mark.parametrize("limit", [{"max_lps": 37}, {"max_seconds": 0.02}])
def test_nested_calls_keep_the_runs_limits(work, limit):
    def algorithm(search):
        while True:
            work(search)

    result = tnep.solve(GARVER, algorithm, **limit)
    assert result.stopped_by in limit
    assert result.lp_solves == limit.get("max_lps", result.lp_solves)


def test_a_nested_run_keeps_its_own_limit_and_the_outer_one_goes_on():
    inner = []

    def algorithm(search):
        inner.append(tnep.solve(search.system, "ega", max_lps=30))
        improved(search)

    result, alone = tnep.solve(GARVER, algorithm), tnep.solve(GARVER, "ega", max_lps=30)
    assert (inner[0].stopped_by, inner[0].lp_solves, inner[0].plan) == ("max_lps", 30, alone.plan)
    assert result.stopped_by == "finished"
    assert result.lp_solves_to_best > 30


def test_a_request_to_stop_reaches_an_endless_nested_run():
    def algorithm(search):
        tnep.solve(search.system, "ga", stall=10**9)

    asked = itertools.count()
    result = run(GARVER, configure(algorithm_config(algorithm)), 0, lambda _: next(asked) > 5)
    assert result.interrupted


@pytest.mark.parametrize("algo", ["exact", "milp"])
def test_a_run_that_leans_on_a_prover_says_that_its_count_is_short(algo):
    def algorithm(search):
        tnep.solve(search.system, algo)

    assert not tnep.solve(GARVER, algorithm).counts_all_lps


def test_lps_that_cannot_be_counted_are_refused(tmp_path):
    kept = []

    def threaded(search):
        kept.append(search.system)
        system = pickle.loads(pickle.dumps(search.system))  # as a pool of processes sends it
        with ThreadPoolExecutor(1) as pool:
            pool.submit(tnep.solve, system, "vgs").result()

    def study(search):
        tnep.run_study(search.system, "vgs", store=tmp_path)

    with pytest.raises(tnep.InputError, match="its own thread"):
        tnep.solve(GARVER, threaded)
    with pytest.raises(tnep.InputError, match="cannot start a study"):
        tnep.solve(GARVER, study)
    with ThreadPoolExecutor(2) as pool:  # whole runs may still be made side by side
        results = list(pool.map(lambda system: tnep.solve(system, nested_solve), [GARVER, *kept]))
    assert {result.lp_solves for result in results} == {tnep.solve(GARVER, nested_solve).lp_solves}


@pytest.mark.parametrize("method", ["is_feasible", "unfitness", "cost"])
def test_answers_that_need_no_lp_end_at_the_time_limit(method):
    def algorithm(search):
        plan = improved(search)
        while True:
            getattr(search.evaluator, method)(plan)

    assert tnep.solve(GARVER, algorithm, max_seconds=0.02).stopped_by == "max_seconds"


def test_a_limit_is_reported_even_if_the_algorithm_swallows_it():
    def algorithm(search):
        with contextlib.suppress(Exception):
            nested_solve(search)

    assert tnep.solve(GARVER, algorithm, max_lps=3).stopped_by == "max_lps"


def test_evaluate_takes_an_algorithms_array():
    plan = np.zeros((1, 15), np.int64)
    result = tnep.solve(GARVER, "exact")
    for row in result.plan:
        plan[0, row.corridor - 1] = row.circuits
    for array in (plan, plan[0], plan.astype(np.uint8), plan.astype(float)):
        evaluation = tnep.evaluate(GARVER, array)
        assert (evaluation.cost, evaluation.feasible) == (110, True)


BAD_PLANS = {
    "must have shape": np.zeros((2, 15), int),
    "NaN or infinity": np.full((1, 15), np.nan),
    "whole circuits, not 0.5 on 1-2": np.full((1, 15), 0.5),
    "whole circuits, not 1.8": np.full((1, 15), 2**64 - 1, np.uint64),
    "limits: 99 new circuits on 1-2": np.full((1, 15), 99),
    "limits: -1 new circuits on 1-2": np.full((1, 15), -1),
    "array of new circuits": np.full((1, 15), "1"),
}


@pytest.mark.parametrize("fault", BAD_PLANS)
def test_a_bad_plan_is_refused_by_every_method(fault):
    def algorithm(search):
        evaluator = search.evaluator
        methods = [search.repair, search.prune, search.improve, evaluator.is_feasible]
        methods += [evaluator.unfitness, functools.partial(tnep.evaluate, search.system)]
        methods += [] if fault.startswith(("whole", "limits")) else [evaluator.cost]
        for method in methods:
            with pytest.raises(tnep.InputError, match=fault):
                method(BAD_PLANS[fault].copy())
        improved(search)

    assert tnep.solve(GARVER, algorithm).feasible


def test_a_transposed_plan_has_no_cost():
    def algorithm(search):
        search.evaluator.cost(search.empty_plan().T)

    with pytest.raises(tnep.InputError, match=r"shape \(3, 155\).*not \(155, 3\)"):
        tnep.solve(tnep.load_system("colombia93_multistage"), algorithm)


@pytest.mark.parametrize("noise", [math.nan, math.inf, -1, "1", [1, 2], np.ones(15), 1j])
@pytest.mark.parametrize("method", ["repair", "improve"])
def test_bad_noise_is_refused(method, noise):
    def algorithm(search):
        getattr(search, method)(search.empty_plan(), noise)

    with pytest.raises(tnep.InputError, match="noise must be one finite number"):
        tnep.solve(GARVER, algorithm)


@pytest.mark.parametrize("noise", [None, np.float32(1), 30, 1e4, 1e300])
def test_any_size_of_noise_gives_a_plan(noise):
    def algorithm(search):
        for _ in search.iterations():
            search.improve(search.empty_plan(), noise)

    result = tnep.solve(tnep.load_system("ieee24"), algorithm, max_iterations=10)
    assert (result.feasible, result.stopped_by) == (True, "max_iterations")


def test_a_function_that_is_no_algorithm_is_refused():
    def yields(search):
        yield search

    def bound(search):
        search.bound = math.nan

    for function, fault in (
        (yields, "must not yield"),
        (lambda: None, "the search as first argument"),
        (functools.partial(improved), "plain function"),
        (bound, "a bound must be a number"),
    ):
        with pytest.raises(tnep.InputError, match=fault):
            tnep.solve(GARVER, function)
    with pytest.raises(tnep.InputError, match=r"math\.pi: this is not a function"):
        tnep.solve(GARVER, "ega", function="math.pi")
