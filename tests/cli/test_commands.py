"""The small commands and the installed package."""

import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from processes import ROOT

import tnep
from tnep.cli import main
from tnep.model.defaults import choices


@pytest.fixture
def check(tmp_path, capsys):
    def run(system, text, *options, name="plan.csv"):
        (tmp_path / name).write_text(text)
        code = main(["check", system, str(tmp_path / name), *options])
        return code, "".join(capsys.readouterr())

    return run


@pytest.mark.thorough
def test_check_tells_feasible_from_infeasible_from_unreadable(check):
    code, output = check("garver6", "from,to,circuits\n5,3,1\n4,6,3\n")
    assert code == 0
    for expected in (
        "cost 110.000 thousand US$, load shedding 0.0000 MW",
        "Confirmed by HiGHS: shedding 0.0000",
        "100.0%",
    ):
        assert expected in output
    code, output = check("colombia93", "from,to,circuits\n")
    assert (code, "shedding 1591.8744 MW" in output, "shed at bus" in output) == (1, True, True)
    code, output = check("garver6", "from,to,circuits\n5,3,one\n")
    assert (code, "plan.csv, row 2, column circuits: 'one' is not a number" in output) == (2, True)
    assert check("garver6", '{"plan": [', name="run.json")[0] == 2


def test_check_follows_a_runs_options_unless_told_otherwise(check):
    system = tnep.load_system("garver6", security="n-1")
    secure = json.dumps(tnep.solve(system, "ega_plus", stall=20).to_dict())
    code, output = check("garver6", secure, name="run.json")
    assert (code, "Security costs 70.000" in output, "Worst condition: outage of" in output) == (
        0,
        True,
        True,
    )
    assert "Security" not in check("garver6", secure, "system.security=none", name="run.json")[1]
    code, output = check("garver6", "from,to,circuits\n3,5,1\n4,6,3\n", "--security", "n-1")
    assert (code, "Worst condition: outage of" in output) == (1, True)


def test_systems_lists_all_with_credit_and_caveat(capsys):
    assert main(["systems"]) == 0
    output = capsys.readouterr().out
    assert all(name in output for name in set(choices("system")) - {"file"})
    assert "Garver (1970)" in output
    assert "model-reconstructed" in output


@pytest.mark.parametrize("name", ["grid", "grid.xlsx"])
def test_init_writes_a_system_that_solves_and_never_overwrites(tmp_path, name):
    assert main(["init", str(tmp_path / name)]) == 0
    assert tnep.solve(tnep.load_system(tmp_path / name), "milp").cost == 70
    assert main(["init", str(tmp_path / name)]) == 2


def test_the_wheel_works_outside_the_checkout(user, monkeypatch):
    monkeypatch.delenv("TNEP_CACHE_DIR", raising=False)
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        user.folder,
        ROOT,
    ]
    subprocess.run(build, check=True, capture_output=True)
    # The libraries are borrowed from this environment; tnep itself comes from the wheel.
    venv.create(user.folder / "env")
    (packages,) = user.folder.glob("env/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    python = user.folder / "env" / "bin" / "python"
    user.spawn(
        [
            python,
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-index",
            "--ignore-installed",
            *user.folder.glob("*.whl"),
        ]
    ).finish()
    where = "from tnep.kernel.build import CACHE_FOLDER; print(CACHE_FOLDER)"
    cache = Path(user.spawn([python, "-c", where]).finish().strip())
    assert cache.is_relative_to(packages)
    command = [
        python.with_name("tnep"),
        "run",
        "-m",
        "algo=ega,cbga",
        "seed=range(2)",
        "algo.max_lps=3000",
    ]
    assert "Compiling the LP kernel" in user.spawn(command).finish()
    assert [run["system"] for run in user.runs()] == ["colombia93"] * 4
    assert (packages / "tnep" / "experiments" / "paper_brazil46.yaml").exists()
