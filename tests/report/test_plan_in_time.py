"""The steps that follow the search of `tnep plan`: the best plan wins, and the deadline holds."""

import itertools
import math
import sys
import time

import numpy as np
import pytest
from reference import stage_shedding

import tnep
from tnep.model.plan import to_array
from tnep.operation.deadline import Deadline
from tnep.operation.evaluator import Halted
from tnep.operation.overloads import served_in_full
from tnep.report.document import Heading, Paragraph
from tnep.report.plan import sections as page
from tnep.report.plan.answer import Answer
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.findings import Findings
from tnep.report.plan.headroom import demand_levels_table, search_levels
from tnep.report.plan.left_out import left_out
from tnep.report.plan.schedule import check, explain_in_time
from tnep.search.side_search import Found

# 150 MW reach bus 2 over a second line for 7 or for 20, either of which will do for 200 MW.
BUSES = ["1,0,400", "2,150,0"]
LINES = ["1,2,1,0,0.1,100,0", "1,2,0,1,0.1,100,7", "1,2,0,1,0.1,100,20"]
CHEAP, DEAR, BOTH = np.array([[0, 1, 0]]), np.array([[0, 0, 1]]), np.array([[0, 1, 1]])


@pytest.fixture(autouse=True)
def without_ac(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)


@pytest.fixture
def grid(write_system):
    return tnep.load_system(write_system(BUSES, LINES))


def after_a_run(system, plan):
    """The explanation of a search that came no further than `plan`."""
    run = tnep.solve(system, lambda search: search.evaluator.unfitness(plan))
    return Explanation(system, to_array(system, run.plan), Findings(system, run), 0)


def explained(why, should_stop=bool):
    deadline = Deadline(1e6, should_stop)
    return explain_in_time(why, deadline, should_stop, must_fit_ac=False)


def verdict(why):
    return " ".join(paragraph.text for paragraph in Answer(why).paragraphs())


@pytest.mark.parametrize(
    ("start", "found_by"),
    [(BOTH, "pruning"), (DEAR, "the search for alternatives"), (0 * BOTH, "pruning")],
)
def test_a_later_step_replaces_the_plan_of_the_search(grid, start, found_by):
    why = explained(after_a_run(grid, start))
    assert (why.plan.tolist(), why.findings.best.found_by) == (CHEAP.tolist(), found_by)
    assert (why.run.cost, why.run.gap, why.run.plan) == (7, 0, why.plan_rows)
    assert why.circuits.cost.tolist() == [7]
    assert why.alternatives.extra_cost.tolist() == [13]
    assert verdict(why).startswith("Build 1 circuit on 1 corridor, for 7. This is proved optimal")
    assert left_out(why) == []


def test_a_plan_for_another_demand_and_a_spare_circuit_count_too(grid, monkeypatch):
    findings = after_a_run(grid, DEAR).findings
    search_levels(findings, DEAR, Deadline())
    assert findings.best.plan.tolist() == CHEAP.tolist()
    monkeypatch.setattr("tnep.report.plan.schedule.PRUNING_SHARE", 0)
    why = explained(after_a_run(grid, BOTH))
    assert (why.plan.tolist(), why.findings.best.found_by) == (
        CHEAP.tolist(),
        "leaving out a circuit",
    )


def test_a_later_plan_keeps_no_free_circuit_that_it_does_not_need(write_system):
    lines = [*LINES, "2,3,0,1,0.1,100,0"]
    system = tnep.load_system(write_system([*BUSES, "3,0,0"], lines))
    why = after_a_run(system, np.array([[0, 0, 1, 0]]))
    why.findings.offer(Found(7.0, np.array([[0, 1, 0, 1]])), "a search that was cut short")
    why = explained(why)
    assert why.plan.tolist() == [[0, 1, 0, 0]]
    assert why.alternatives.cost.tolist() == [20]


def test_a_plan_that_fails_its_fresh_check_is_not_taken(grid):
    findings = after_a_run(grid, DEAR).findings
    findings.offer(Found(0.0, 0 * DEAR), "a mistake")
    findings.add_proof(Found(20.0, DEAR, is_proved=True))
    assert (findings.cost, findings.is_settled) == (20, True)
    findings.offer(Found(7.0, CHEAP), "a step that shows the proof to be wrong")
    assert (findings.cost, findings.bound, findings.is_settled) == (7, None, False)


def test_an_own_plan_stays_the_subject(grid):
    why = Explanation(grid, BOTH, after_a_run(grid, DEAR).findings, 0, is_own=True)
    why = explained(why)
    assert (why.plan.tolist(), why.run.cost) == (BOTH.tolist(), 7)
    assert "The optimal plan costs 7, which is 20 less" in verdict(why)


def test_with_no_plan_found_the_verdict_tells_why(grid):
    late = tnep.solve(grid, lambda search: search.evaluator.poll(), max_seconds=1e-9)
    text = verdict(tnep.explain(grid, late, seconds=0))
    assert text.startswith("There is no plan to recommend. Time ran out before a plan was found")
    own = Explanation(grid, 0 * DEAR, after_a_run(grid, 0 * DEAR).findings, 0, is_own=True)
    assert verdict(own).startswith("This plan does not meet the criteria: it sheds 50.0 MW")
    assert "Time ran out" not in verdict(own)


def test_under_fit_ac_a_cheaper_plan_must_pass_that_check_too(grid):
    findings = after_a_run(grid, DEAR).findings
    findings.accepts = lambda plan: not plan[0, 1]
    why = explained(Explanation(grid, DEAR, findings, 0))
    assert (why.run.cost, why.alternatives.cost.tolist()) == (20, [7])
    assert "not proved optimal" in verdict(why)


def test_none_found_tells_a_lack_of_time_from_a_proof(grid, write_system):
    late = search_levels(Findings(grid), CHEAP, Deadline(0))
    assert set(demand_levels_table(late).status) == {"none found before time ran out"}
    full = tnep.load_system(write_system(["1,0,400", "2,290,0"], LINES))
    levels = demand_levels_table(search_levels(Findings(full), BOTH, Deadline()))
    assert levels.status.tolist() == ["proved", "no plan exists", "no plan exists"]

    def alternatives(seconds):
        why = tnep.explain(full, tnep.solve(full, "exact"), seconds=seconds)
        return next(iter(page._alternatives(why, Answer(why)))).text

    assert alternatives(0).startswith("Time ran out before another plan was found")
    assert alternatives(1e6).startswith("It is proved that there is no other plan")


@pytest.mark.parametrize("is_own", [False, True])
def test_wherever_the_time_ends_the_page_is_true_and_says_what_it_lacks(is_own, monkeypatch):
    """The clock is replaced by a count of the looks at it."""
    monkeypatch.setattr(page, "_map", lambda why: [Paragraph(str(len(why.views)))])  # slow to draw
    system = tnep.load_system("garver6", security="n-1")
    run, own = tnep.solve(system, "vgs"), np.zeros((1, 15), int)
    own[0, 13] = 2

    def cut_after(looks):
        clock = itertools.count()
        plan = own if is_own else to_array(system, run.plan)
        why = Explanation(system, plan, Findings(system, run), 0, is_own)

        def is_over():
            return next(clock) >= looks

        if is_own:
            check(why, Deadline(1e6, is_over))
        return explained(why, is_over), next(clock)

    whole, all_looks = cut_after(math.inf)
    names = set()
    for looks in np.unique(np.geomspace(1, all_looks, 12).astype(int)) - 1:
        why = cut_after(looks)[0]
        parts = list(page.sections(why, Answer(why)))
        gaps = [
            heading.text
            for heading, part in itertools.pairwise(parts)
            if isinstance(heading, Heading) and part is page.NO_TIME
        ]
        assert len(left_out(why)) >= len(gaps)
        assert stage_shedding(system, why.best_plan).max() < 1e-3
        assert why.meets_criteria in ((False, None) if is_own else (True,))
        assert is_own or why.cost <= why.alternatives.cost.to_numpy().min(initial=math.inf)
        names |= set(left_out(why))
    assert {"The map", "The outages", "A full search for alternatives"} <= names
    assert left_out(whole) == []


def test_overloads_that_are_not_found_in_time_are_not_shown_as_none(grid):
    why = tnep.explain(grid, [])
    assert why.work_out("evaluation", Deadline())
    assert why.work_out("existing", Deadline())
    assert why.work_out("views", Deadline(0))
    assert why.before_after.overloaded.isna().all()
    assert "The overloads if all load were served" in left_out(why)
    large = tnep.load_system("colombia93")
    worst = tnep.evaluate(large, []).worst[0]
    assert np.isnan(served_in_full(large, large.corridors.existing, worst, 0.0)[1])


def test_the_alarm_ends_code_that_never_looks_at_the_clock():
    with pytest.raises(Halted), Deadline(0.02).alarm():
        time.sleep(600)
