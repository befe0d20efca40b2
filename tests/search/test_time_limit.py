"""Each long step of a run hears that the time is up. How soon is for the benchmarks to say."""

import math
from dataclasses import replace

import numpy as np
import psutil
import pytest
from processes import ROOT, outcome

import tnep
from tnep.model.contingency import INTACT
from tnep.model.plan import to_array
from tnep.operation import confirmation, diagnosis
from tnep.operation.evaluator import Evaluator, Halted
from tnep.search.exact import mip_solver
from tnep.search.exact.disjunctive import DisjunctiveModel


def spend_the_time(run):
    run._started -= 100


def test_a_plan_is_described_from_memory_once_the_time_is_up(monkeypatch):
    options = {"objective": "total", "operating_years": 2, "security": "n-1", "tolerance_mw": 90}
    system = tnep.load_system(ROOT / "examples" / "priced6", **options)
    fresh = tnep.solve(system, "vgs")
    run, plan = Evaluator(system, max_seconds=60), to_array(system, fresh.plan)
    assert run.is_feasible(plan) and fresh.shed_mw[0] > 0
    spend_the_time(run)
    for name in ("shedding_by_stage", "costs_by_stage"):
        monkeypatch.delattr(confirmation, name)
    assert confirmation.confirmed_shedding(run, plan) == pytest.approx(fresh.shed_mw)
    assert confirmation.confirmed_costs(run, plan) == (pytest.approx(fresh.stage_costs[0]),)


def test_a_plan_that_there_was_no_time_to_cost_is_no_answer(write_system):
    units = ["bus,max_mw,cost_per_mwh", "A,90,10"]
    folder = write_system(["bus,demand_mw", "A,0", "B,50"], ["A,B,1,1,0.1,99,1"], generators=units)
    run = Evaluator(system := tnep.load_system(folder, objective="total"), max_seconds=60)
    assert confirmation.confirmed_costs(run, run.best_plan)[0].operating_cost == 500 / 1e6
    spend_the_time(run)
    assert confirmation.confirmed_costs(run, np.array(system.stages.min_new)) is None


@pytest.mark.parametrize("stopped_by", ["max_seconds", "stall"])
def test_a_diagnosis_has_no_time_of_its_own(stopped_by):
    run = Evaluator(tnep.load_system("garver6", demand_scale=9, generation_scale=9), max_seconds=60)
    assert diagnosis.diagnose(run, stopped_by).kind == "infeasible"
    spend_the_time(run)
    late = diagnosis.diagnose(run, stopped_by)
    assert late.shed_mw == (math.inf,) and late.kind == "no_plan_found"


def test_the_clock_is_heard_between_the_outages_of_one_lp():
    system = tnep.load_system("colombia93", security="n-1", redispatch=False)
    polls = []
    evaluator = Evaluator(system, should_stop=lambda _: polls.append(1))
    evaluator.state.host.work_per_poll = 1
    evaluator.is_feasible(np.array(system.stages.max_new))
    assert evaluator.lp_solves == 1 and len(polls) > len(system.outages) / 2


def test_the_clock_is_heard_among_the_shortest_paths_of_the_big_m():
    system, polls = tnep.load_system("colombia93"), []
    DisjunctiveModel(system, lambda: polls.append(1)).add_condition(0, INTACT)
    assert len(polls) > 3


def test_a_large_milp_has_a_process_that_gives_the_same_run(monkeypatch):
    system = tnep.load_system("garver6")
    in_thread = tnep.solve(system, "milp")
    monkeypatch.setattr(mip_solver, "LARGE", 0)
    monkeypatch.delattr(mip_solver, "_solve")
    in_process = replace(tnep.solve(system, "milp"), bound_history=in_thread.bound_history)
    assert outcome(in_process.to_dict()) == outcome(in_thread.to_dict())


@pytest.mark.parametrize("is_killed", [False, True])
def test_that_process_ends_with_the_round_and_its_death_is_noticed(monkeypatch, is_killed):
    monkeypatch.setattr(mip_solver, "LARGE", 0)
    model, others = DisjunctiveModel(tnep.load_system("colombia93")), psutil.Process().children()
    model.add_condition(0, INTACT)
    with pytest.raises(Halted), mip_solver.solving(model.to_mip(), lambda: None) as reports:
        (helper,) = set(psutil.Process().children()) - set(others)
        if is_killed:
            helper.kill()
        assert (next(reports).status == mip_solver.Status.kSolveError) == is_killed
        raise Halted
    assert not helper.is_running()
