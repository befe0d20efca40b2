"""Studies on real Ray and real MLflow."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pandas import read_csv
from pandas.testing import assert_frame_equal
from processes import FAULTS, ROOT, environment, free_port, outcome, wait_until
from stores import fill, report, run_here

import tnep
from tnep.cli import main
from tnep.cli.hydra_app import EXPERIMENTS, compose_jobs
from tnep.cli.running import run_command
from tnep.model.defaults import choices, read_config
from tnep.study import mlflow_client
from tnep.study.store import file_name

SWEEP = ("run", "-m", "system=brazil46", "algo=ega,cbga", "seed=range(3)", "algo.stall=200")


def test_a_sweep_from_start_to_the_browser(user, browser):
    output = user.tnep(*SWEEP)
    for text in ("6/6", "LPs to best", "seconds to best", "Best plan: brazil46", "tnep ui"):
        assert text in output
    runs, system = user.runs(), tnep.load_system("brazil46")
    assert [(run["algo"], run["seed"]) for run in runs] == [
        (a, s) for a in ("cbga", "ega") for s in range(3)
    ]
    assert len({run["worker"]["pid"] for run in runs}) < len(runs)
    for run in runs:
        assert outcome(run) == outcome(
            tnep.solve(system, run["algo"], run["seed"], stall=200).to_dict()
        )

    client = mlflow_client.connect(user.store, None)
    logged = {(run.data.params["algo"], int(run.data.params["seed"])): run for run in user.logged()}
    for run in runs:
        info, data = logged[run["algo"], run["seed"]].info, logged[run["algo"], run["seed"]].data
        assert (data.metrics["cost"], data.metrics["lp_solves"]) == (run["cost"], run["lp_solves"])
        assert data.params["algo.stall"] == "200"
        curve = {
            point.step: point.value for point in client.get_metric_history(info.run_id, "best_cost")
        }
        assert run["cost"] == curve[run["lp_solves_to_best"]]
        assert {file.path for file in client.list_artifacts(info.run_id)} == {
            "plan.csv",
            "run.json",
        }

    reordered = ("run", "-m", "algo.stall=200", "seed=2,1,0", "algo=cbga,ega", "system=brazil46")
    assert "has 6 of the 6 runs" in run_here(
        user, *reordered, f"ray.address=127.0.0.1:{free_port()}"
    )
    assert user.runs() == runs
    assert len(user.logged()) == 6

    port = free_port()
    ui = user.start("ui", "--port", port)
    wait_until(lambda: "MLflow UI is at" in ui.output)
    pair = [logged[algo, 0].info for algo in ("ega", "cbga")]
    page = browser.new_page(viewport={"width": 2200, "height": 900})
    page.goto(wait_until(lambda: re.search(r"brazil46: (\S+)", ui.output))[1])
    page.get_by_text("6 matching runs").wait_for(timeout=60_000)
    for column in ("cost", "lp_solves_to_best", "seconds_to_best"):
        page.get_by_role("columnheader").get_by_text(column, exact=True).wait_for()
    ids = json.dumps([info.run_id for info in pair]), json.dumps([pair[0].experiment_id])
    page.goto(f"http://127.0.0.1:{port}/#/compare-runs?runs={ids[0]}&experiments={ids[1]}")
    page.get_by_text("lp_solves_to_best").first.wait_for(timeout=60_000)
    shown = " ".join(page.inner_text("body").split())
    assert "ega seed 0 cbga seed 0" in shown
    assert f"{runs[3]['lp_solves']} {runs[0]['lp_solves']}" in shown
    family = ui.family()
    ui.popen.terminate()
    ui.finish()
    wait_until(
        lambda: not any(process.is_running() and process.status() != "zombie" for process in family)
    )


def test_a_run_is_reused_only_if_nothing_has_changed(user, write_system):
    folder = write_system(["1,0,300", "2,150,0"], ["1,2,1,2,0.1,100,10"], name="São's grid (2)")
    run = ("run", "system=file", f"system.path={folder}", "algo=vgs", "study=../x' OR '1")
    assert "cost 10.000" in run_here(
        user, *run, f"ray.address=127.0.0.1:{free_port()}"
    )  # needs no Ray
    (first,) = user.runs()
    assert "has this run already" in run_here(user, *run)
    run_here(user, *run, "fresh=true")
    assert [run["attempt"] != first["attempt"] for run in user.runs()] == [True]
    assert user.statuses() == [(0, "FINISHED")]
    write_system(["1,0,300", "2,250,0"], ["1,2,1,2,0.1,100,10"], name=folder.name)
    assert "cost 20.000" in run_here(user, *run)
    assert len(user.runs()) == len(user.logged()) == 2
    assert [path.name for path in user.store.parent.iterdir()] == ["store"]


@pytest.mark.thorough
def test_the_key_follows_parameters():
    def key(*overrides):
        return compose_jobs(["system=garver6", *overrides])[0][0].key

    assert key("algo.noise=1", "seed=1") == key("seed=1", "algo.noise=1.0", "store=elsewhere")
    assert len({key(), key("seed=1"), key("algo.noise=1"), key("system.tolerance_mw=1")}) == 4


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("-m system=garver6,garver7", "unknown system 'garver7'. Did you mean garver6?"),
        ("-m algo=ega,egg", "unknown algorithm 'egg'"),
        ("-m algo.populaton=3,4", "Did you mean population?"),
        ("-m +algo.colour=red", "unknown algo parameter 'colour'"),
        ("-m algo=ega,ga algo.min_distance=2", "not a parameter of every chosen algo"),
        ("-m algo.population=50,-1", "algo.population=-1"),
        ("-m seed=0,-1", "seed=-1"),
        ("-m seed=range(0)", "the sweep is empty"),
        ("-m store=a,b", "cannot be swept"),
        ("-m ray.actors=0", "ray.actors=0"),
        ("seed=0,1", "needs -m"),
        ("sede=1", "unknown key 'sede'"),
        ("my_grid.xlsx", "Did you mean system.path=my_grid.xlsx?"),
        ("garver6", "Did you mean system=garver6?"),
        ("-m ega", "Did you mean algo=ega?"),
        ("system=my_grid.xlsx", "did you mean system.path=my_grid.xlsx?"),
        ("--system garver6", "Did you mean system=garver6?"),
        ("--algo=ega", "Did you mean algo=ega?"),
        ("security=n-1", "Did you mean system.security=n-1?"),
        ("max_seconds=5", "Did you mean algo.max_seconds=5?"),
        ("sytem=garver6", "Did you mean system=garver6?"),
        ("seeds=5", "Did you mean -m 'seed=range(5)'?"),
        ("seed=0-3", "did you mean -m 'seed=range(0,4)'?"),
        ("~seed", "seed cannot be removed"),
        ("-m ~seed", "seed cannot be removed"),
        ("algo=mine.yaml", "mine.yaml: no such file"),
        ("~algo", "algo cannot be removed"),
        ("system.path=nowhere", "nowhere: no such file"),
        ("-m system=garver6 algo=ga algo.elite=60", "less than the population"),
        ("study=${nothing}", "nothing"),
        ("seed=range(", "seed=range("),
        ("system=file", "needs system.path"),
        ("experiment=paper", "unknown experiment"),
    ],
)
@pytest.mark.thorough
def test_bad_input_is_refused_before_anything_starts(arguments, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tnep.InputError, match=re.escape(expected)) as refusal:
        run_command(arguments.split())
    assert len(str(refusal.value)) < 500
    assert not list(tmp_path.iterdir())


def test_a_refusal_is_one_line_and_exit_code_2(capsys):
    assert main(["run", "sede=1"]) == 2
    assert capsys.readouterr().err == "error: unknown key 'sede'. Did you mean seed=1?\n"


@pytest.mark.parametrize("path", sorted(EXPERIMENTS.glob("*.yaml")), ids=lambda path: path.stem)
@pytest.mark.thorough
def test_every_experiment_composes(path):
    """On one of its systems, as each further one would take as long again."""
    swept = read_config(path).get("hydra", {}).get("sweeper", {}).get("params", {})
    systems = {key: swept[key].split(",") for key in ("system", "system.path") if key in swept}
    assert set(systems.get("system", ())) <= set(choices("system"))
    first = [f"{key}={names[0]}" for key, names in systems.items()]
    jobs, _ = compose_jobs([f"experiment={path.stem}", *first])
    assert len({job.key for job in jobs}) == len(jobs) > 0


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", "ega_plus", "milp"])
@pytest.mark.thorough
def test_hydra_and_python_share_their_defaults(algo):
    (job,), _ = compose_jobs(["system=garver6", f"algo={algo}"])
    system = tnep.load_system("garver6")
    limited = tnep.solve(system, algo, max_lps=1).params
    assert (job.setup.params | {"max_lps": 1}, job.setup.system.hash) == (limited, system.hash)


def test_study_names_stay_one_harmless_folder():
    names = [
        "a/b",
        "a%2Fb",
        "..",
        ".",
        "mlflow.db",
        "x" * 300,
        "x" * 301,
        "São Paulo",
        "a\\b",
        "a:",
    ]
    folders = [file_name(name) for name in names]
    assert len(set(folders)) == len(names)
    assert not any(
        set(folder) & set("/\\:") or folder[0] == "." or len(folder) > 120 for folder in folders
    )
    assert "mlflow.db" not in folders


def test_the_worked_example_of_an_own_algorithm(tmp_path, monkeypatch):
    """The test of tuning runs it on Ray."""
    plugin = ROOT / "examples" / "plugin"
    monkeypatch.syspath_prepend(plugin)
    fill(tmp_path, f"--config-dir={plugin}/conf", "system=garver6", "algo=anneal", "seed=range(2)")
    runs = tnep.load_runs(tmp_path)
    assert runs[["variant", "cost"]].values.tolist() == [["anneal", 110]] * 2


def test_a_store_of_format_1_opens_whole(new_user):
    """The fixture was written by version 0.1.0, somewhere else. It must never be regenerated."""
    user = new_user
    shutil.unpack_archive(
        ROOT / "tests" / "fixtures" / "store-format-1.tar.gz", user.store, filter="data"
    )
    before = user.runs()
    assert [tnep.Result.from_dict(run).cost for run in before if run["algo"] == "ega"] == [110, 110]
    run_here(user, "run", "system=garver6", "algo=vgs", "study=kept", "seed=9")
    client = mlflow_client.connect(user.store, None)
    logged = user.logged()
    assert len(logged) == len(before) + len(user.runs("failed")) + 1
    assert all(client.list_artifacts(run.info.run_id) for run in logged)
    page = (report(user.store) / "report.md").read_text()
    for text in ("| ega | 2 | 110.000 |", "1 failed", "1 interrupted", "outage of", "-network.png"):
        assert text in page
    assert "Not read" not in page


@pytest.mark.parametrize("sweep", [[], ["-m"]])
@pytest.mark.thorough
def test_a_path_alone_borrows_nothing_from_a_bundled_system(sweep, tmp_path):
    def system(*arguments):
        return compose_jobs([*sweep, *arguments])[0][0].setup.system

    path = FAULTS / "just-over.csv"
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "mine.yaml").write_text(f"# @package _global_\nsystem: {{path: {path}}}")
    for own in (system(f"system.path={path}"), system(f"--config-dir={tmp_path}", "+site=mine")):
        assert own.options == system("system=file", f"system.path={path}").options
        assert (own.name, own.cost_unit, tnep.solve(own, "vgs").cost) == ("just-over", "", 7)
    named = system("system=colombia93", f"system.path={path}")
    assert (named.name, named.tolerance_mw, len(named.buses)) == ("colombia93", 1, 2)


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ("s${seed}", ["s3", "s4"]),
        ("São (${seed})", ["São (3)", "São (4)"]),
        ("${hydra:runtime.choices.algo}-${hydra:job.num}", ["ega-0", "ega-1"]),
    ],
)
def test_interpolations_are_resolved_for_each_job(study, expected):
    jobs, _ = compose_jobs(["-m", "system=Garver6", "algo=EGA", "seed=3,4", f"study={study}"])
    assert [job.setup.study for job in jobs] == expected


def test_all_jobs_of_a_sweep_have_the_same_now():
    arguments = (
        "system=garver6",
        "algo=ega,vgs",
        "seed=0,1",
        "study=at ${now:%f}",
        "store=${now:%f}",
    )
    jobs, settings = compose_jobs(["-m", *arguments])
    assert {job.setup.study for job in jobs} == {f"at {int(str(settings.store)):06}"}


@pytest.mark.parametrize(
    ("program", "offers"),
    [
        (
            "tnep run",
            {"tnep run -m algo=eg": "algo=ega algo=ega_plus", "tnep rep": "report reproduce"},
        ),
        ("python run.py", {"python run.py experiment=bounds system.sec": "system.security="}),
    ],
)
def test_tab_completion_in_bash(program, offers):
    script = f'eval "$({program} -sc install=bash)"'
    for typed in offers:
        script += f"""
            COMP_LINE="{typed}" COMP_CWORD={typed.count(" ")}
            $(complete -p {typed.split()[0]} | grep -o 'hydra_[a-z_]*')
            echo "${{COMPREPLY[*]}}"
        """
    env = environment()
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    done = subprocess.run(["bash", "-c", script], cwd=ROOT, env=env, capture_output=True, text=True)
    assert (done.stdout.splitlines(), done.stderr) == (list(offers.values()), "")


def test_the_sweep_table_gives_bounds_and_gaps(user):
    fill(user.store, "system=garver6", "algo=exact,vgs", "system.security=N-1")
    output = run_here(user, "run", "-m", "system=garver6", "algo=exact,vgs", "system.security=n-1")
    assert re.search(r"bound +gap\n.*\ngarver6 \(N-1\) +exact .* 180.000 +0.00%\n", output)


def test_bulk_logging_writes_what_mlflows_client_would(user, empty_database):
    fill(user.store, "system=garver6", "algo=ega", "algo.stall=9", "seed=0,1", failing=[1])
    uri = f"sqlite:///{shutil.copy(empty_database, user.folder / 'by_client.db')}"
    run = "run", "system=garver6", "algo=ega", "algo.stall=9"
    run_here(user, *run)
    run_here(user, *run, uri=uri)

    def everything(uri):
        client = mlflow_client.connect(user.store, uri)
        return [
            (
                {name: value for name, value in run.info if name not in ("run_id", "artifact_uri")},
                run.data.to_dictionary(),
                [tuple(point) for point in client.get_metric_history(run.info.run_id, "best_cost")],
                client.list_artifacts(run.info.run_id),
            )
            for run in user.logged(uri)
        ]

    assert everything(None) == everything(uri)
    assert user.statuses() == [(0, "FINISHED"), (1, "FAILED")]


def test_logging_can_be_left_for_later(user, capsys):
    later = "system=garver6", "algo=vgs", f"store={user.store}", "mlflow.later=true"
    assert main(["run", *later]) == 0
    assert "MLflow is behind" in capsys.readouterr().err
    assert (len(user.runs()), user.statuses()) == (1, [])
    run_here(user, "run", "system=ieee24", "algo=vgs", "seed=1")
    assert user.statuses() == [(0, "FINISHED"), (1, "FINISHED")]


NOTEBOOK = """
import sys, tnep
def greedy(search, *, noise: float = 0.0):
    search.improve(search.empty_plan(), noise)
systems = ["garver6", tnep.load_system("ieee24", demand_scale=0.9)]
algos = [greedy, ("ega", {"stall": 20})]
first = tnep.run_study(systems=systems, algos=algos, seeds=range(2), ray={"actors": 1})
more = tnep.run_study("garver6", algos[1], range(3), ray={"actors": 1}, mlflow={"later": True})
assert (len(first), len(more), set(first.status)) == (8, 3, {"finished"})
assert more.cost.tolist() == [110] * 3
assert "tnep.figures" not in sys.modules and tnep.figures.convergence
first.query("system == 'ieee24'").to_csv("returned.csv", index=False)
"""


def test_a_study_from_python_has_the_rows_of_the_report(user):
    output = user.spawn([sys.executable, "-c", NOTEBOOK]).finish()
    assert "8/8" in output
    assert "The store has 2 of the 3 runs" in output
    assert len(user.logged()) == 8  # and one is left for later
    returned = read_csv(user.folder / "returned.csv")
    assert_frame_equal(returned, read_csv(report(user.store, "--study=ieee24") / "runs.csv"))
    loaded = tnep.load_runs(user.store).query("system == 'ieee24'")
    assert loaded.to_csv(index=False) == (user.folder / "returned.csv").read_text()
