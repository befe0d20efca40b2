"""An edit to any of the user's modules that an algorithm imports makes it another algorithm."""

import importlib
import sys

import pytest
from stores import report, run_here, table

import tnep
from tnep.analysis.study.grid import largest_grid
from tnep.analysis.study.run_groups import group_runs
from tnep.study.code_version import code_digest
from tnep.study.jobs import new_setup
from tnep.study.reading import read_runs
from tnep.study.store import Store

LOAD = "import importlib, pathlib, runpy, sys\nHERE = pathlib.Path(__file__).parent\n"
MANY_NAMES = "".join(f"name{number} = {number}\n" for number in range(300))


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes files into a folder on the path. Their modules are forgotten afterwards."""
    folder = tmp_path / "work" / "project"
    folder.mkdir(parents=True)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.startswith(("mine", "moves"))]:
            del sys.modules[name]

    def write(files):
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        importlib.invalidate_caches()
        forget()
        return folder

    yield write
    forget()


@pytest.mark.parametrize(
    ("text", "edited", "between"),
    [
        ("import moves", "moves.py", {}),
        (MANY_NAMES + "from moves import STEP as S", "moves.py", {}),
        ("class A:\n def f(self):\n  def g():\n   import moves", "moves.py", {}),
        ("import moves_a", "moves.py", {"moves_a.py": "import mine\ndef f(): import moves"}),
        ("import moves.a.b", "moves/__init__.py", {"moves/a/b.py": ""}),
        ("from moves.a import b", "moves/a/b.py", {}),
        ("from moves import *", "moves/a.py", {"moves/__init__.py": "__all__ = ['a']"}),
        ("import moves", "moves/a.py", {"moves/__init__.py": "from . import a"}),
        ("import moves.a.b", "moves/c/d.py", {"moves/a/b.py": "def f(): from ..c.d import STEP"}),
        (LOAD + "def f(kind): importlib.import_module('mov' + kind)", "moves.py", {}),
        (LOAD + "def f(kind): importlib.import_module(f'moves.{kind}')", "moves/a.py", {}),
        (LOAD + "def f(): runpy.run_path(HERE / 'lib' / 'moves.py')", "lib/moves.py", {}),
        ("def f():\n sys.path.append(LIB)\n import moves", "../lib/moves.py", {}),
    ],
    ids=lambda value: value[-45:] if isinstance(value, str) else "",
)
def test_every_way_of_importing_is_followed(project, text, edited, between):
    project({"mine.py": text, edited: "STEP = 1", **between})
    before = code_digest("mine.search")
    project({edited: "STEP = 2"})
    assert code_digest("mine.search") != before
    project({edited: "STEP = 1"})
    assert code_digest("mine.search") == before
    assert not {"mine", "moves"} & set(sys.modules)  # nothing was run to find out


def test_other_files_and_the_folders_place_do_not_count(project, monkeypatch):
    folder = project({"mine.py": "import os, numpy, tnep, moves, absent", "moves.py": ""})
    before = code_digest("mine.search")
    project({"plots.py": "import mine"})
    monkeypatch.syspath_prepend(folder.rename(folder.with_name("moved")))
    assert code_digest("mine.search") == before != code_digest("tnep")


@pytest.mark.parametrize("by_hand", [True, False])
def test_an_installed_module_counts_unless_it_is_from_an_index(project, monkeypatch, by_hand):
    about = "site-packages/moves-1.dist-info"
    files = {"mine.py": "import moves", "site-packages/moves.py": "STEP = 1"}
    files |= {f"{about}/INSTALLER": "pip\n", f"{about}/RECORD": "moves.py,sha256=x,8\n"}
    folder = project(files | ({f"{about}/direct_url.json": "{}"} if by_hand else {}))
    monkeypatch.syspath_prepend(folder / "site-packages")
    before = code_digest("mine.search")
    project({"site-packages/moves.py": "STEP = 2"})
    assert (code_digest("mine.search") != before) == by_hand


@pytest.mark.parametrize(
    "cell",
    [
        "import moves\ndef search(search): moves.step()",
        "from moves import step\ndef search(search): step()",
        "def inner():\n import moves\ndef search(search): inner()",
    ],
)
def test_a_notebooks_function_follows_its_modules(project, cell):
    project({"moves.py": "def step(): import moves_deep", "moves_deep.py": "STEP = 1"})
    exec(cell, notebook := {"__name__": "__main__"})
    before = code_digest(notebook["search"])
    assert code_digest(notebook["search"]) == before
    (project({}) / "moves_deep.py").write_text("STEP = 2")
    project({"moves.py": "def step(): import moves_deep"})
    exec(cell, notebook := {"__name__": "__main__"})
    assert code_digest(notebook["search"]) != before


def test_a_parameter_that_cannot_be_stored_is_refused():
    algo = {"name": "mine", "function": lambda search, step: None, "step": float("nan")}
    with pytest.raises(tnep.InputError, match=r"algo\.step=nan cannot be stored"):
        new_setup(None, tnep.load_system("garver6"), algo)


ALGORITHM = """
def search(search, noise, prune):
    from moves import step
    step(search, search.empty_plan())
"""
GOOD = "def step(search, plan): search.improve(plan)"
POOR = "def step(search, plan): search.evaluator.is_feasible(plan + search.system.stages.max_new)"


def test_the_report_leads_with_the_code_that_was_used_last(user, project):
    def run(moves, systems, algo="mine.search"):
        project({"mine.py": ALGORITHM, "moves.py": moves})
        own = ["algo.name=mine", f"algo.function={algo}"] if algo else []
        return "".join(run_here(user, "run", f"system={s}", "algo=vgs", *own) for s in systems)

    def headline():
        grid = largest_grid(group_runs(read_runs(Store(user.store), None)[0], Store(user.store)))
        own = grid.labels.index("mine")
        return {p.title: row[own].successes for p, row in zip(grid.groups, grid.cells, strict=True)}

    systems = "garver6", "garver6_fixed", "ieee24"
    run(GOOD, systems, algo=None)
    run(GOOD, systems)
    assert "has this run already" not in run(POOR, systems[:2])
    rows = table(report(user.store), "across-systems")[:-1]
    assert [(row["System"], row["mine"][:3]) for row in rows] == [(s, "0/1") for s in systems[:2]]
    rows = table(user.store / "out", "garver6-cost")[1:]
    assert [(row["Runs"], row["Algorithm"].endswith("(older code)")) for row in rows] == [
        ("1", True),
        ("1", False),
    ]
    assert table(user.store / "out", "ieee24-cost")[1]["Algorithm"].endswith("(older code)")
    assert "older version of the code" in (user.store / "out" / "report.md").read_text()[:300]

    assert "has this run already" in run(GOOD, systems[:1])  # the edit is undone
    assert list(headline()) == list(systems)
    assert headline()["garver6_fixed"] == 1


def test_a_bad_argument_is_refused_with_the_users_line(user, project):
    moves = "\ndef step(search, plan): search.improve(plan, float('nan'))"
    project({"mine.py": ALGORITHM, "moves.py": moves})
    with pytest.raises(tnep.InputError, match=r"noise must be .* not nan \(moves\.py, line 2\)"):
        run_here(user, "run", "system=garver6", "algo=vgs", "algo.function=mine.search")
