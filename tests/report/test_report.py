"""Reports: their numbers by hand, their page in a browser, their tables in LaTeX."""

import csv
import math
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats
from stores import HOSTILE, fill, reaching, report, run_here, table

import tnep
from tnep.analysis.study import statistics
from tnep.analysis.study.comparisons import compare_lps
from tnep.analysis.study.paper.published import EGA
from tnep.analysis.study.paper.table_1 import printed_proposals
from tnep.analysis.study.run_groups import Variant, group_runs
from tnep.cli import main
from tnep.cli.reproduce import STUDIES
from tnep.report.figure_style import FigureStyle
from tnep.report.paper.claims import claims_table
from tnep.report.paper.factorial import factorial
from tnep.report.study import sections
from tnep.report.study.wording import p_text
from tnep.study import mlflow_client
from tnep.study.store import Store


def test_statistics_by_hand():
    assert statistics.success_rate(20, 20) == pytest.approx((1, 0.025 ** (1 / 20), 1))
    assert statistics.expected(np.array([10.0, 30, 500]), np.array([10, 30, math.inf])) == 270
    assert statistics.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert statistics.rank_test(
        np.array([1.0, 2, 3]), np.array([4.0, 5, math.inf])
    ) == pytest.approx((0.1, 1))
    spent = np.arange(1.0, 21)
    ratio = statistics.expected_ratio((3 * spent, spent), (spent, spent))
    assert 2 < ratio.low < ratio.value == 3 < ratio.high < 4.5


def test_table_1_recomputed():
    proposals = printed_proposals()
    assert [p.cost for p in proposals] == pytest.approx(
        [514.356716, 503.717434, 505.802470, 491.012194, 485.241234], abs=1e-6
    )
    assert [p.shed_mw[2] for p in proposals[:4]] == pytest.approx([0.3992, 0, 0, 0.3992], abs=1e-4)
    assert round(proposals[4].shed_mw[2]) == 281


@pytest.mark.parametrize(("lps", "verdict"), [(500, "reproduced"), (700, "not reproduced")])
@pytest.mark.thorough
def test_verdicts_follow_the_runs(tmp_path, lps, verdict):
    runs = fill(tmp_path, "system=brazil46", "algo=ega_plus", "algo.stall=20", "seed=0,1")
    runs = [reaching(run, run.result.cost, lps + run.seed) for run in runs]
    variants = {("brazil46", "ega"): Variant("ega", runs, EGA["brazil46"].cost)}
    verdicts = {row[1]: row[4] for row in claims_table(variants, printed_proposals()).rows}
    assert verdicts["brazil46: mean LPs to find it"] == verdict
    assert verdicts["brazil46: EGA's best plan"] == "reproduced"
    assert verdicts["colombia93: EGA's results"] == "no runs"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A half-finished study with failures, a bound, and text that is code in every format."""
    root = tmp_path_factory.mktemp("awkward")
    buses = f'bus,demand_mw,gen_max_mw\n"{HOSTILE}",0,500\n[b],250,0\nc,30,0\n'
    lines = f'from,to,existing,max_new,x,capacity,cost\n"{HOSTILE}",[b],1,3,0.1,100,10\n'
    lines += "[b],c,0,2,0.1,100,4\n"
    (root / "grid.csv").write_text(buses + lines, encoding="utf-8")
    common = "system=file", f"system.path={root}/grid.csv", f"study={HOSTILE}"
    fill(
        root,
        *common,
        "algo=ega",
        "algo.noise=0.1,0.2",
        "algo.stall=9",
        "seed=range(3)",
        failing=[2],
    )
    fill(root, *common, "algo=cbga", "algo.max_lps=1", "algo.density=0", "seed=0,1")
    fill(root, *common, "algo=milp")
    return report(root)


@pytest.mark.thorough
def test_nothing_is_pooled_or_dropped(awkward):
    rows = {row["Algorithm"]: row for row in table(awkward, "*-cost")}
    assert {name: row["Runs"] for name, row in rows.items()} == {
        "cbga": "2, 2 without a plan",
        "ega noise=0.1": "3, 1 failed",
        "ega noise=0.2": "3, 1 failed",
        "milp": "1",
    }
    assert (rows["ega noise=0.1"]["Success (95% interval)"], rows["milp"]["Gap of best"]) == (
        "67% (9%–99%)",
        "0.00%",
    )
    runs = list(csv.DictReader((awkward / "runs.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["study"] for row in runs] == [f"'{HOSTILE}"] * 9
    assert "may be unfinished" in (awkward / "report.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("width", [1400, 360])
def test_the_page_stands_alone_and_fits(awkward, browser, tmp_path, width):
    page, requests = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(shutil.copy(awkward / "index.html", tmp_path / "alone.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert HOSTILE in page.inner_text("h2")
    assert page.locator("script").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(awkward):
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "-no-shell-escape",
        "tables.tex",
    ]
    compiled = subprocess.run(command, cwd=awkward, capture_output=True, errors="replace")
    assert compiled.returncode == 0, compiled.stdout[-2000:]
    assert "Overfull \\hbox" not in compiled.stdout


@pytest.mark.thorough
def test_an_empty_store_and_a_single_run(tmp_path, capsys):
    assert main(["report", f"--store={tmp_path}", f"--out={tmp_path}/out"]) == 2
    assert "no runs to report" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
    fill(tmp_path, "system=garver6", "algo=ega_plus", "system.security=n-1", "algo.stall=20")
    (tmp_path / "garver6" / "runs" / "cut.json").write_text("{")
    text = (report(tmp_path) / "report.md").read_text(encoding="utf-8")
    for expected in (
        "Tests need two algorithms",
        "Security costs 70.000 (+63.6%)",
        "outage of",
        "cut.json",
    ):
        assert expected in text
    assert main(["report", f"--store={tmp_path}", "--study=other"]) == 2


def test_mlflow_supplies_lost_files_and_hides_deleted_runs(user):
    fill(user.store, "system=garver6", "algo=vgs", "seed=range(3)")
    run_here(user, "run", "system=garver6", "algo=vgs")
    mlflow_client.connect(user.store, None).delete_run(user.logged()[0].info.run_id)
    next(user.store.glob("garver6/runs/vgs-seed1-*")).unlink()
    with pytest.warns(UserWarning, match="1 of the store's runs are deleted"):
        assert tnep.load_runs(user.store).seed.tolist() == [1, 2]


@pytest.mark.thorough
def test_reproduce_quick(tmp_path, monkeypatch):
    chosen = "seed=0", "algo=cbga,ega"
    for study in STUDIES:  # so that it needs no Ray
        fill(tmp_path / "results" / "store", f"experiment={study}", *chosen)
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", "--quick", *chosen, "mlflow.later=true"]) == 0
    out = tmp_path / "results" / "quick"
    text = (out / "report.md").read_text(encoding="utf-8")
    for expected in (
        "quick run",
        "model-reconstructed",
        "with 45-81 added in stage 1 it costs 498.511234",
        "1591.874",
    ):
        assert expected in text
    verdicts = {row["Claim"]: row["Verdict"] for row in table(out, "paper-claims")}
    assert verdicts["colombia93: EGA's best plan"] == "reproduced"
    assert verdicts["colombia93_multistage: EGA's best plan"] == "consistent only"
    assert verdicts["the circuits have the printed cost"] == "not reproduced"
    assert table(out, "paper-table-1")[0]["Our best"] == "491.012194"


def test_a_deleted_experiment_stays_deleted(user):
    run = "run", "system=garver6", "algo=vgs"
    fill(user.store, *run[1:], "seed=range(2)")
    run_here(user, *run)
    client = mlflow_client.connect(user.store, None)
    client.delete_experiment(client.get_experiment_by_name("garver6").experiment_id)
    assert main(["report", f"--store={user.store}"]) == 2
    assert "new runs go to 'garver6 (2)'" in run_here(user, *run, "seed=5")
    run_here(user, *run, "seed=1", "fresh=true")
    assert user.statuses() == [(1, "FINISHED"), (5, "FINISHED")]
    with pytest.warns(UserWarning, match="deleted in MLflow"):
        runs = tnep.load_runs(user.store)
    assert runs[["study", "seed"]].values.tolist() == [["garver6", 1], ["garver6", 5]]


def test_the_report_finds_a_study_behind_a_thousand_others(user):
    run_here(user, "run", "system=garver6", "algo=vgs")
    shutil.rmtree(user.store / "garver6")
    with closing(sqlite3.connect(user.store / "mlflow.db")) as database, database:
        database.executemany(
            "INSERT INTO experiments (name, artifact_location, lifecycle_stage, creation_time, "
            "last_update_time) VALUES (?, '', 'active', 9e12, 9e12)",
            [(str(number),) for number in range(1001)],
        )
    assert table(report(user.store), "garver6-cost")[0]["Runs"] == "1"


@pytest.mark.parametrize(("slower", "winner"), [(1.4, None), (30, "ega")])
@pytest.mark.thorough
def test_a_sentence_names_a_winner_only_if_the_tables_p_does(tmp_path, slower, winner):
    arguments = "system=garver6", "algo=cbga,ega", "algo.stall=9", "seed=range(6)"
    runs = [
        reaching(run, 110, (100 + 18 * run.seed) * (slower if run.algo == "cbga" else 1))
        for run in fill(tmp_path, *arguments)
    ]
    (group,) = group_runs(runs, Store(tmp_path))
    lps = compare_lps(*group.variants)
    assert lps.ratio.low > 1
    assert p_text(lps.p) == sections.tests_table(group, FigureStyle()).rows[0][4]
    assert (lps.winner and lps.winner.algo) == winner
    assert (lps.p < 0.05) == bool(winner)


@pytest.mark.thorough
def test_the_audit_of_the_paper_comes_only_on_request(awkward, tmp_path):
    assert "Table 1" not in (awkward / "report.md").read_text(encoding="utf-8")
    fill(tmp_path, "system=brazil46", "algo=ega")
    assert table(report(tmp_path, "--paper"), "paper-claims")[0]["Verdict"] == "reproduced"


@pytest.mark.thorough
def test_sections_are_in_natural_order_and_say_which_data_are_newer(tmp_path, write_system):
    def headings():
        text = (report(tmp_path) / "report.md").read_text(encoding="utf-8")
        return re.findall(r"^## (.*)", text, re.MULTILINE)[:-1]

    for name, demand in (("case14", 150), ("case9", 250), ("case9", 50)):
        folder = write_system(["1,0,300", f"2,{demand},0"], ["1,2,1,2,0.1,100,10"], name=name)
        fill(tmp_path, f"system.path={folder}", "algo=vgs")
    fill(tmp_path, "system=garver6", "algo=vgs", "system.tolerance_mw=10,2")
    assert [re.sub(", last run [^)]*", "", heading) for heading in headings()] == [
        "case9 (older data)",
        "case9 (newest data)",
        "case14",
        r"garver6 (tolerance_mw=2.0)",
        r"garver6 (tolerance_mw=10.0)",
    ]
    assert table(tmp_path / "out", "case9-newest*-cost")[0]["Best"] == "0.000"


def test_friedmans_test_is_scipys_ties_included():
    scores = np.random.default_rng(0).integers(0, 4, (12, 4)) + np.arange(4)
    ranks = stats.rankdata(scores, axis=1)
    assert statistics.friedman(ranks) == pytest.approx(tuple(stats.friedmanchisquare(*scores.T)))
    # Two algorithms, and one wins all 9 times: z = 3.
    assert statistics.rank_differences(np.tile([1, 2], (9, 1))) == {
        (0, 1): pytest.approx(0.0027, abs=1e-4)
    }


@pytest.fixture(scope="module")
def three_systems(tmp_path_factory):
    root = tmp_path_factory.mktemp("three")
    systems = "system=garver6,ieee24,brazil46"
    fill(root, systems, "algo=ga,ega,ega_plus", "algo.stall=30", "seed=range(3)")
    fill(root, "system=garver6", "algo=milp")
    return root


@pytest.mark.thorough
def test_one_table_ranks_the_algorithms_across_systems(three_systems):
    style = "--label", "ega_plus=Ours", "--size", "3.5x3", "--style", "bmh"
    out = report(three_systems, "--study=brazil46", "--study=ieee24", *style)
    rows = table(out, "across-systems")
    assert list(rows[0]) == ["System", "Target", "ga", "ega", "Ours"]
    assert rows[0]["Target"] == "72.870 million US$ (proved optimum)"
    assert re.fullmatch(r"3/3, \d+ LPs, [\d.]+ s \(1\)", rows[0]["Ours"])
    assert (rows[0]["ga"], rows[-1]["ga"]) == ("0/3 (3)", "3.00")
    assert len(table(out, "across-systems-tests")) == 3
    assert imread(out / "figures" / "profile.png").shape[:2] == (3 * 130, 3.5 * 130)
    captions = re.findall(r"^\*(.*)\*$", (out / "report.md").read_text("utf-8"), re.MULTILINE)
    own = [caption for caption in captions if caption.startswith("ieee24")]
    assert len(own) == 10
    assert sum("million US" in caption for caption in own) == 7


@pytest.mark.parametrize("wrong", ["--style=nowhere", "--label=egg=Egg", "--size=1x99"])
def test_a_wrong_look_is_refused(three_systems, wrong):
    assert main(["report", f"--store={three_systems}", f"--out={three_systems}/x", wrong]) == 2


def test_figures_from_python_follow_the_rows_chosen(three_systems):
    runs = tnep.load_runs(three_systems)
    garver = runs[runs.system == "garver6"]

    def legend(figure):
        return [text.get_text() for text in figure.legends[0].get_texts()]

    assert legend(tnep.figures.convergence(garver)) == ["ga", "ega", "ega_plus"]
    figure = tnep.figures.success(garver, "seconds", labels={"ega": "$E$"}, size=(4, 3))
    assert legend(figure) == ["ga", "$E$", "ega_plus", "milp"]
    assert figure.axes[0].lines[3].get_ydata()[[0, -1]].tolist() == [0, 1]
    assert "thousand US$" in tnep.figures.costs(garver).axes[0].get_xlabel()
    assert tnep.figures.network(garver, size=(5, 4)).get_figwidth() == 5
    profile = tnep.figures.profile(runs[runs.algo != "ega"]).axes[0].lines
    assert [line.get_ydata()[-1] for line in profile][1] == 1 > profile[0].get_ydata()[-1]
    with pytest.raises(tnep.InputError, match="rows of one system"):
        tnep.figures.convergence(runs)


@pytest.mark.thorough
def test_nine_variants_differ_in_colour_and_in_line_style(tmp_path):
    fill(tmp_path, "system=garver6", "algo=vgs", "algo.noise=range(0.1,0.95,0.1)")
    lines = tnep.figures.success(tmp_path).axes[0].lines
    assert len({line.get_color() for line in lines}) == 9
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == 9


@pytest.mark.thorough
def test_the_factorial_study_credits_each_gain_to_its_modification(tmp_path):
    arguments = "experiment=paper_factorial", "system=garver6", "algo.max_lps=50", "seed=0"
    runs = [
        reaching(replace(run, seed=seed), 110, (100 + seed) * slower)
        for run in fill(tmp_path, *arguments)
        for slower in [1 if run.params["start"] == "vgs" else 4]
        for seed in range(8)
    ]
    *_, effects = factorial(group_runs(runs, Store(tmp_path)), {})
    outcomes = {(row[0], row[2], row[3][:4]) for row in effects.rows}
    assert outcomes == {
        ("Start by VGS (4.6)", "saves LPs", "4.00"),
        ("Start from repaired plans (5.3)", "no clear effect", "1.00"),
        ("Pruning in the improvement", "no clear effect", "1.00"),
        ("Distance 2", "no clear effect", "1.00"),
    }
