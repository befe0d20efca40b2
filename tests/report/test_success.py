"""What success is measured against, and what too few runs cannot show."""

import re
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy import stats
from stores import fill, reaching, report, run_here, table

import tnep
from tnep.analysis.study import statistics
from tnep.analysis.study.paper.runs import comparable_runs
from tnep.analysis.study.run_groups import group_runs
from tnep.analysis.study.targets import Origin, Targets
from tnep.cli import main
from tnep.report.document import Paragraph, Picture, Table
from tnep.report.figure_style import FigureStyle
from tnep.report.paper.factorial import factorial
from tnep.report.paper.section_6 import section_6
from tnep.report.study.sections import group_section
from tnep.study.optima import OPTIMA
from tnep.study.store import Store


def section(runs, root, targets=None):
    """The first group's text, its table of costs, and the kinds of its charts."""
    groups = group_runs(runs, Store(root), targets)
    with FigureStyle().applied():
        blocks = list(group_section(replace(groups[0], system=None), groups, FigureStyle()))
    costs = next(block for block in blocks if isinstance(block, Table))
    text = " ".join(block.text for block in blocks if isinstance(block, Paragraph))
    charts = {block.name.split("-")[1] for block in blocks if isinstance(block, Picture)}
    return text, [dict(zip(costs.header, row, strict=True)) for row in costs.rows], charts


@pytest.mark.parametrize(("name", "security"), OPTIMA)
@pytest.mark.thorough
def test_each_bundled_optimum_is_the_cost_of_a_plan(name, security):
    """That none is cheaper is for the tests of the provers."""
    result = tnep.solve(tnep.load_system(name, security=security), "ega_plus", max_lps=10_000)
    assert result.cost == pytest.approx(OPTIMA[name, security], rel=1e-9)


def test_runs_that_agree_above_the_bundled_optimum_have_no_success(user):
    arguments = "system=brazil46", "algo=vgs", "seed=range(3)"
    runs = fill(user.store, *arguments)
    (cost,) = {run.result.cost for run in runs}
    assert cost > 73
    text, (row,), charts = section(runs, user.folder)
    assert "success" not in charts
    assert row["Success (95% interval)"] == "0% (0%–71%)"
    assert "72.870, the proved optimum" in text
    assert "only 3 runs, too few" in text
    summary = run_here(user, "run", "-m", *arguments)
    assert re.search(rf"{cost:.3f} +0 ", summary)
    assert '"at best" counts the runs at 72.870, its proved optimum' in summary


@pytest.mark.thorough
def test_changed_data_have_no_bundled_optimum_until_a_run_proves_one(tmp_path):
    changed = "system=garver6", "system.demand_scale=0.8"
    runs = fill(tmp_path, *changed, "algo=vgs", "seed=range(10)")
    text, _, charts = section(runs, tmp_path)
    assert "any run found, which may not be the optimum" in text
    assert "too few" not in text
    assert charts == {"convergence", "success", "costs"}
    (proof,) = fill(tmp_path, *changed, "algo=exact", "study=proof")
    assert proof.result.cost < 110
    assert group_runs([*runs, proof], Store(tmp_path))[0].target == (
        proof.result.cost,
        Origin.PROVED,
    )


def test_a_single_run_gets_no_rate_and_no_flat_chart(tmp_path):
    runs = fill(
        tmp_path, "system=garver6", "system.demand_scale=0.8", "algo=vgs", "algo.prune=false"
    )
    text, (row,), charts = section(runs, tmp_path)
    assert (row["At target"], row["Success (95% interval)"], charts) == ("–", "–", set())
    assert "no known optimum" in text
    _, (row,), _ = section(runs, tmp_path, Targets(500))
    assert (row["At target"], row["Success (95% interval)"]) == ("1", "–")


@pytest.mark.thorough
def test_targets_by_system(tmp_path, capsys):
    def at_target(*targets):
        out = report(tmp_path, *(f"--target={target}" for target in targets))
        counts = [table(out, f"{name}-cost")[0]["At target"] for name in ("garver6", "ieee24")]
        return counts, capsys.readouterr().err, (out / "report.md").read_text()

    fill(tmp_path, "system=garver6,ieee24", "algo=vgs")
    counts, warnings, page = at_target(1000)
    assert counts == ["1", "1"]
    for text in (warnings, page):
        assert "applied to 2 different systems: garver6; ieee24" in text
    counts, warnings, page = at_target("garver6=109.9999", 1000)
    assert counts == ["0", "1"]
    assert "different systems" not in warnings
    assert "109.9999, is below the proved optimum, 110" in warnings
    for wrong, expected in (("garver=1", "Did you mean garver6?"), ("nan", "finite cost")):
        assert (
            main(["report", f"--store={tmp_path}", f"--out={tmp_path}/x", "--target", wrong]) == 2
        )
        assert expected in capsys.readouterr().err
    with pytest.warns(UserWarning, match="no run can reach it"):
        figure = tnep.figures.success(
            tnep.load_runs(tmp_path).query("system == 'ieee24'"), target={"ieee24": 150}
        )
    assert figure.axes[0].get_ylabel() == "Runs that reach 150.000"


def test_a_test_of_few_runs_is_exact_with_ties():
    assert statistics.rank_test(np.zeros(3), np.ones(3)) == (0.1, 1)  # 2 of the 20 splits
    first, second = np.array([1.0, 1, 2, 3, 3]), np.array([2.0, 3, 4, 4, 4])
    exact = stats.mannwhitneyu(first, second, method=stats.PermutationMethod())
    assert statistics.rank_test(first, second)[0] == pytest.approx(exact.pvalue)


def test_a_difference_of_success_rates_keeps_their_uncertainty():
    all_of_20 = statistics.success_rate(20, 20)
    doubt = 1 - 0.025 ** (1 / 20)
    assert statistics.rate_difference(all_of_20, all_of_20) == pytest.approx((0, -doubt, doubt))


@pytest.mark.thorough
def test_section_6_and_the_factorial_study_agree_on_the_same_runs(tmp_path):
    common = "system=colombia93", "algo.max_lps=1"
    own = fill(tmp_path, *common, "algo=cbga,ega")
    cells = fill(tmp_path, "experiment=paper_factorial", *common, "seed=0")
    runs = []
    for run, seconds in [*((run, 1) for run in own), *((run, 7) for run in cells)]:
        for seed in range(4):
            unlimited = replace(run, seed=seed, params=run.params | {"max_lps": None})
            lps = 100 * len(run.params["start"]) + 9 * seed
            runs.append(reaching(unlimited, 560.002, lps, seconds + seed))
    groups = group_runs(runs, Store(tmp_path))
    comparable = comparable_runs(groups)
    blocks = [*section_6(comparable), *factorial(groups, comparable)]
    paper, settings, _ = (block for block in blocks if isinstance(block, Table))
    for algo in ("cbga", "ega"):
        first = next(row for row in paper.rows if row[1] == algo)
        assert first[-2:] == next(row for row in settings.rows if row[0] == algo)[-2:]
        assert float(first[-1]) == fmean(range(1, 5))
    text = " ".join(block.text for block in blocks if isinstance(block, Paragraph))
    assert "p, Holm-corrected over the 2 tests on this system, is 0.057" in text  # 2 × 2/70


def test_unused_input_stands_beside_the_verdict_and_heads_the_report(user, write_system):
    lines = ["from,to,existing,max_new,x,capacity,cost", "1,2,1,2,0.1,100,10"]
    run = "run", f"system.path={write_system(['1,0,300', '2,150,0'], lines)}", "algo=vgs"
    assert "Not used" not in run_here(user, *run)
    write_system(["1,0,300", "2,150,0"], [lines[0] + ",zebra", lines[1] + ",5"])
    for output in (run_here(user, *run), run_here(user, *run, "-m")):
        assert re.search(r"cost 10\.000\nNot used: .*zebra", output)
    assert "zebra" in (report(user.store) / "report.md").read_text().partition("\n## ")[0]
