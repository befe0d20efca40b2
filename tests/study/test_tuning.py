"""`tnep tune`, on real Ray and MLflow."""

import csv
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from processes import ROOT, free_port
from stores import catch_up, report, run_here

import tnep
from tnep.cli import main
from tnep.model.defaults import CONF, choices, defaults
from tnep.model.result import Improvement
from tnep.study.tuning.copies import perturbed
from tnep.study.tuning.ranges import read_ranges
from tnep.study.tuning.trials import charged_lps


def test_tuning_is_equal_resumes_and_writes_what_algo_takes(user, monkeypatch, capsys):
    plugin = ROOT / "examples" / "plugin"
    tune = ["tune", "algo=cbga,anneal", "system=ieee24", "algo.stall=30", "--copies=1"]
    tune += [f"--config-dir={plugin}/conf", "--max-lps=2000"]
    out = user.folder / "results" / "tuned"
    longer = [*tune, "--trials=5", "ray.actors=1", "mlflow.later=true"]
    user.tnep(*longer, env={"PYTHONPATH": str(plugin)})
    monkeypatch.chdir(user.folder)
    monkeypatch.syspath_prepend(plugin)
    # A shorter tuning is the start of a longer one, so with no Ray to be had it needs none.
    no_ray = f"ray.address=127.0.0.1:{free_port()}"
    assert main([*tune, "--trials=3", "--out=shorter", no_ray, "mlflow.later=true"]) == 0
    runs = [run for run in user.runs() if run["algo"] != "ega_plus"]
    assert Counter(run["algo"] for run in runs) == {"cbga": 10, "anneal": 10}
    assert {(r["seed"], r["system"], r["params"]["max_lps"]) for r in runs} == {
        (seed, "ieee24/0", 2000) for seed in (100, 101)
    }
    catch_up(user.store)
    assert len(user.logged()) == len(user.runs())

    trials = csv.DictReader((out / "trials.csv").read_text().splitlines())
    best = min((row for row in trials if row["algo"] == "cbga"), key=lambda row: int(row["score"]))
    run_here(user, "run", "system=garver6", "algo=results/tuned/algo/cbga_tuned.yaml")
    (tuned,) = (run for run in user.runs() if run["algo"] == "cbga_tuned")
    assert f'"population": {tuned["params"]["population"]},' in best["params"]
    assert (tuned["params"]["max_lps"], tuned["params"]["stall"]) == (None, 30)
    assert len(tnep.load_runs(user.store)) > 20
    report(user.store)
    assert "Report on 1 runs" in capsys.readouterr().out


def test_a_miss_costs_more_than_any_hit_and_more_the_further_off():
    result = tnep.solve(tnep.load_system("garver6"), "vgs")

    def run(cost):
        return replace(result, cost=cost, history=(Improvement(1000, 1, cost),))

    charges = [charged_lps(outcome, 100, 1000) for outcome in (run(99), run(101), run(120), None)]
    assert charges[0] == 1000
    assert charges == sorted(set(charges))


def test_a_copy_keeps_its_outages_on_the_same_lines():
    system = tnep.load_system("ieee24", security="n-1", outages=["6-10", "7-8"])
    copy = perturbed(system, 0)
    assert {copy.corridor_name(line) for line in copy.outages} == {"6-10", "7-8"}
    assert not np.array_equal(copy.scenarios.demand_mw, system.scenarios.demand_mw)


@pytest.mark.parametrize("algo", choices("ranges"))
def test_the_bundled_ranges_suit_their_algorithms(algo):
    assert read_ranges(defaults("algo", algo), [CONF])


@pytest.mark.parametrize(
    ("ranges", "arguments", "expected"),
    [
        ("", "algo=milp", "milp has no ranges"),
        ("noise: {low: 0, high: 9}", "algo=ega", "ega.yaml, noise: algo.noise=9"),
        ("nose: [1, 2]", "algo=ega", "Did you mean noise?"),
        ("noise: 3", "algo=ega", "write a list of choices"),
        ("noise: {low: 0, high: 1, log: true}", "algo=ega", "ega.yaml, noise"),
        ("noise: [1, 2]", "algo=ega algo.noise=1", "no parameter left"),
        ("noise: [1, 2]", "algo=ega seed=3", "use --seeds"),
        ("noise: [1, 2]", "algo=ega algo.tournament=2,3", "cannot be swept"),
    ],
)
@pytest.mark.thorough
def test_bad_ranges_and_keys_are_refused(
    ranges, arguments, expected, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ranges").mkdir()
    (tmp_path / "ranges" / "ega.yaml").write_text(ranges)
    assert main(["tune", "system=garver6", "--config-dir=.", *arguments.split()]) == 2
    assert expected in capsys.readouterr().err
