"""The steps that follow the search of `tnep plan`: the best plan wins, and the deadline holds."""

import itertools
import math
import sys
import time

import numpy as np
import pytest
from reference import stage_shedding

import tnep
from tnep.analysis.plan.findings import Findings, FoundBy
from tnep.analysis.plan.headroom import search_other_demands
from tnep.analysis.plan.schedule import analyse_in_time, check_feasibility
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.model.plan import to_array
from tnep.operation.deadline import Deadline
from tnep.operation.evaluator import Halted
from tnep.operation.overloads import served_in_full
from tnep.report.document import Paragraph
from tnep.report.plan import frames
from tnep.report.plan import sections as page
from tnep.report.plan.answer import Answer
from tnep.report.plan.left_out import left_out
from tnep.search.auxiliary_search import Outcome

# 150 MW reach bus 2 over a second line for 7 or for 20, either of which is enough for 200 MW.
BUSES = ["1,0,400", "2,150,0"]
LINES = ["1,2,1,0,0.1,100,0", "1,2,0,1,0.1,100,7", "1,2,0,1,0.1,100,20"]
CHEAP, COSTLY, BOTH = np.array([[0, 1, 0]]), np.array([[0, 0, 1]]), np.array([[0, 1, 1]])


@pytest.fixture(autouse=True)
def without_ac(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)


@pytest.fixture
def grid(write_system):
    return tnep.load_system(write_system(BUSES, LINES))


def after_a_run(system, plan):
    """The analysis of a search that came no further than `plan`."""
    run = tnep.solve(system, lambda search: search.evaluator.unfitness(plan))
    return PlanAnalysis(to_array(system, run.plan), Findings(system, run))


def analysed(analysis, should_stop=bool):
    deadline = Deadline(1e6, should_stop)
    return analyse_in_time(analysis, deadline, should_stop, must_fit_ac=False)


def verdict(analysis):
    return " ".join(paragraph.text for paragraph in Answer(analysis).paragraphs())


@pytest.mark.parametrize(
    ("start", "found_by"),
    [(BOTH, "pruning"), (COSTLY, "the search for alternatives"), (0 * BOTH, "pruning")],
)
def test_a_later_step_replaces_the_plan_of_the_search(grid, start, found_by):
    analysis = analysed(after_a_run(grid, start))
    assert (analysis.plan.tolist(), analysis.findings.best.found_by) == (CHEAP.tolist(), found_by)
    assert (analysis.run.cost, analysis.run.gap, analysis.run.plan) == (7, 0, analysis.plan_rows)
    assert frames.circuits(analysis).cost.tolist() == [7]
    assert frames.alternatives(analysis).extra_cost.tolist() == [13]
    assert verdict(analysis).startswith(
        "Build 1 circuit on 1 corridor, for 7. This is proved optimal"
    )
    assert left_out(analysis) == []


def test_a_plan_for_another_demand_and_a_spare_circuit_count_too(grid, monkeypatch):
    findings = after_a_run(grid, COSTLY).findings
    search_other_demands(findings, COSTLY, Deadline())
    assert findings.best.plan.tolist() == CHEAP.tolist()
    monkeypatch.setattr("tnep.analysis.plan.schedule.PRUNING_SHARE", 0)
    analysis = analysed(after_a_run(grid, BOTH))
    assert (analysis.plan.tolist(), analysis.findings.best.found_by) == (
        CHEAP.tolist(),
        "leaving out a circuit",
    )


def test_a_later_plan_keeps_no_free_circuit_that_it_does_not_need(write_system):
    lines = [*LINES, "2,3,0,1,0.1,100,0"]
    system = tnep.load_system(write_system([*BUSES, "3,0,0"], lines))
    analysis = after_a_run(system, np.array([[0, 0, 1, 0]]))
    analysis.findings.offer(Outcome(7.0, np.array([[0, 1, 0, 1]])), FoundBy.ALTERNATIVES)
    analysis = analysed(analysis)
    assert analysis.plan.tolist() == [[0, 1, 0, 0]]
    assert frames.alternatives(analysis).cost.tolist() == [20]


def test_a_plan_that_fails_its_fresh_check_is_not_taken(grid):
    findings = after_a_run(grid, COSTLY).findings
    findings.offer(Outcome(0.0, 0 * COSTLY), FoundBy.PRUNING)
    findings.add_proof(Outcome(20.0, COSTLY, is_proved=True))
    assert (findings.cost, findings.is_proved) == (20, True)
    findings.offer(Outcome(7.0, CHEAP), FoundBy.PRUNING)  # it shows the proof to be wrong
    assert (findings.cost, findings.bound, findings.is_proved) == (7, None, False)


def test_an_own_plan_stays_the_subject(grid):
    analysis = PlanAnalysis(BOTH, after_a_run(grid, COSTLY).findings, is_users=True)
    analysis = analysed(analysis)
    assert (analysis.plan.tolist(), analysis.run.cost) == (BOTH.tolist(), 7)
    assert "The optimal plan costs 7, which is 20 less" in verdict(analysis)


def test_with_no_plan_found_the_verdict_tells_why(grid):
    late = tnep.solve(grid, lambda search: search.evaluator.poll(), max_seconds=1e-9)
    text = verdict(tnep.explain(grid, late, seconds=0))
    assert text.startswith("There is no plan to recommend. Time ran out before a plan was found")
    own = PlanAnalysis(0 * COSTLY, after_a_run(grid, 0 * COSTLY).findings, is_users=True)
    assert verdict(own).startswith("This plan does not meet the criteria: it sheds 50.0 MW")
    assert "Time ran out" not in verdict(own)


def test_under_fit_ac_a_cheaper_plan_must_pass_that_check_too(grid):
    findings = after_a_run(grid, COSTLY).findings
    findings.accepts = lambda plan: not plan[0, 1]
    analysis = analysed(PlanAnalysis(COSTLY, findings))
    assert (analysis.run.cost, frames.alternatives(analysis).cost.tolist()) == (20, [7])
    assert "not proved optimal" in verdict(analysis)


def test_none_found_tells_a_lack_of_time_from_a_proof(grid, write_system):
    assert set(tnep.explain(grid, CHEAP, seconds=0).demand_levels.status) == {
        "none found before time ran out"
    }
    full = tnep.load_system(write_system(["1,0,400", "2,290,0"], LINES))
    levels = tnep.explain(full, BOTH, seconds=1e6).demand_levels
    assert levels.status.tolist() == ["proved", "no plan exists", "no plan exists"]

    def alternatives(seconds):
        analysis = tnep.explain(full, tnep.solve(full, "exact"), seconds=seconds)
        return next(iter(page._alternatives(Answer(analysis)))).text

    assert "Time ran out during the search, so there may be one" in alternatives(0)
    assert alternatives(1e6).startswith("It is proved that there is no other plan")


@pytest.mark.parametrize("is_users", [False, True])
@pytest.mark.thorough
def test_wherever_the_time_ends_the_page_is_true_and_says_what_it_lacks(is_users, monkeypatch):
    """The clock is replaced by a count of the looks at it."""
    monkeypatch.setattr(
        page, "_map", lambda analysis: [Paragraph(str(len(analysis.views)))]
    )  # slow to draw
    system = tnep.load_system("garver6", security="n-1")
    run, own = tnep.solve(system, "vgs"), np.zeros((1, 15), int)
    own[0, 13] = 2

    def cut_after(looks):
        clock = itertools.count()
        plan = own if is_users else to_array(system, run.plan)
        analysis = PlanAnalysis(plan, Findings(system, run), 0, is_users)

        def is_over():
            return next(clock) >= looks

        if is_users:
            check_feasibility(analysis, Deadline(1e6, is_over))
        return analysed(analysis, is_over), next(clock)

    whole, all_looks = cut_after(math.inf)
    names = set()
    for looks in np.unique(np.geomspace(1, all_looks, 12).astype(int)) - 1:
        analysis = cut_after(looks)[0]
        parts = list(page.sections(Answer(analysis)))
        assert len(left_out(analysis)) >= parts.count(page.NO_TIME)
        assert stage_shedding(system, analysis.best_plan).max() < 1e-3
        assert analysis.is_feasible in ((False, None) if is_users else (True,))
        assert is_users or analysis.cost <= frames.alternatives(analysis).cost.to_numpy().min(
            initial=math.inf
        )
        names |= set(left_out(analysis))
    assert {"The map", "The outages", "A full search for alternatives"} <= names
    assert left_out(whole) == []


def test_overloads_that_are_not_found_in_time_are_not_shown_as_none(grid):
    analysis = tnep.explain(grid, [])
    assert analysis.compute("evaluation", Deadline())
    assert analysis.compute("existing", Deadline())
    assert analysis.compute("views", Deadline(0))
    assert analysis.before_after.overloaded.isna().all()
    assert "The overloads if all load were served" in left_out(analysis)
    large = tnep.load_system("colombia93")
    worst = tnep.evaluate(large, []).worst[0]
    assert np.isnan(served_in_full(large, large.corridors.existing, worst, 0.0)[1])


def test_the_alarm_ends_code_that_never_looks_at_the_clock():
    with pytest.raises(Halted), Deadline(0.02).alarm():
        time.sleep(600)
