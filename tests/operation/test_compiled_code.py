"""How compiled code is built and fenced in, and that every LP is counted."""

import ast
import gc
import inspect
import json
import re
import shutil
import subprocess
import sys
import weakref

import numpy as np
import pytest
from processes import ROOT, environment, outcome

import tnep
from tnep.kernel.build import source_digest
from tnep.kernel.struct import FloatMatrix, Struct
from tnep.model.defaults import defaults
from tnep.operation.evaluator import Evaluator
from tnep.operation.state import EvaluatorState

RUNS = [
    ("garver6", {"security": "n-1"}, "ega_plus", {"max_lps": 400}),
    ("garver6", {"security": "n-1"}, "milp", {"max_lps": 150}),
    ("garver6", {"years": [2030, 2035], "demand_scale": [0.7, 1]}, "ega_plus", {"stall": 1}),
    ("garver6_fixed", {"tolerance_mw": 5}, "vgs", {}),
    ("ieee24", {}, "ega", {"max_lps": 150}),
    ("ieee24", {}, "cbga", {"max_lps": 120}),
    ("colombia93_multistage", {}, "ga", {"max_lps": 20}),
    ("cancelling.csv", {}, "ga", {"stall": 3}),
    ("lossy.csv", {}, "vgs", {}),
]
# A problem is answered by the simplex, by a power flow that screens or surveys, or by HiGHS.
WATCHED_RUNS = """
import json, sys, tnep
from tnep.kernel.fallback import HighsLP
from tnep.operation import problems
from tnep.search import solve

def watch(owner, name, counts=lambda result: 1):
    function = getattr(owner, name)
    def watched(*arguments):
        result = function(*arguments)
        answered[name] = answered.get(name, 0) + int(counts(result))
        return result
    setattr(owner, name, watched)

watch(problems, "solve_lp")
watch(problems, "survives", bool)
watch(problems, "power_flow")
watch(HighsLP, "solve")
describe = solve._result
solve._result = lambda *arguments: (dict(answered), describe(*arguments))
for name, options, algo, params in json.loads(sys.argv[1]):
    answered = {}
    seen, result = tnep.solve(tnep.load_system(name, **options), algo, **params)
    print(json.dumps([seen, result.to_dict()]))
"""


@pytest.mark.thorough
def test_without_the_compiler_runs_are_the_same_and_every_answer_is_counted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cancelling.csv").write_text(
        "bus,demand,gen_max\n1,0,100\n2,50,0\n"
        "from,to,existing,max_new,x,capacity,cost\n1,2,1,0,0.1,100,1\n1,2,1,1,-0.1,100,1\n"
    )
    (tmp_path / "lossy.csv").write_text(
        "bus,demand,gen_min,gen_max\n1,0,5,100\n2,0,0,0\n3,9,0,9\n"
        "from,to,existing,max_new,x,capacity,cost\n1,3,0,1,0.1,100,1\n"
        "links\nfrom,to,max_mw,loss_share\n1,2,90,0.2\n"
    )
    command = [sys.executable, "-c", WATCHED_RUNS, json.dumps(RUNS)]
    done = subprocess.run(command, env=environment(NUMBA_DISABLE_JIT="1"), capture_output=True)
    assert done.stderr == b""
    ways = set()
    for line, (name, options, algo, params) in zip(done.stdout.splitlines(), RUNS, strict=True):
        answered, run = json.loads(line)
        assert sum(answered.values()) == run["lp_solves"]
        compiled = tnep.solve(tnep.load_system(name, **options), algo, **params)
        assert outcome(run) == outcome(compiled.to_dict())
        ways |= {way for way, count in answered.items() if count}
    assert len(ways) == 4


def test_an_evaluator_is_freed_without_waiting_for_the_collector():
    gc.disable()
    try:
        alive = weakref.ref(Evaluator(tnep.load_system("garver6")))
        assert alive() is None
    finally:
        gc.enable()


def test_no_algorithm_looks_inside_the_evaluator():
    inside = rf"evaluator\.state\b|\bstate\.({'|'.join(EvaluatorState.__annotations__)})\b"
    for path in (ROOT / "tnep" / "search").rglob("*.py"):
        assert not re.search(inside, path.read_text(encoding="utf-8")), path


@pytest.mark.parametrize(
    ("file", "compiled_in"),
    [
        ("model/system.py", True),  # ROUND_OFF_MW
        ("operation/network.py", True),  # constants only
        ("operation/state.py", True),  # the layout of structs
        ("search/genetic/operators.py", True),
        ("search/plus/descent.py", False),
    ],
)
def test_the_cache_key_covers_whatever_is_compiled_in(tmp_path, file, compiled_in):
    package = shutil.copytree(
        ROOT / "tnep", tmp_path / "tnep", ignore=shutil.ignore_patterns("__pycache__")
    )
    before = source_digest(package)
    with (package / file).open("a") as source:
        source.write("CHANGED = 1\n")
    assert (source_digest(package) != before) == compiled_in


def test_a_struct_refuses_what_compiled_code_would_misread():
    class Sample(Struct):
        table: FloatMatrix

    for wrong in (np.zeros(3), np.zeros((3, 3), int)):
        with pytest.raises(TypeError, match="table must be"):
            Sample(table=wrong)
    with pytest.raises(AttributeError):
        Sample(table=np.zeros((3, 3))).table = np.ones((3, 3))


@pytest.mark.parametrize("algo", ["vgs", "ga", "cbga", "ega", "ega_plus", "milp"])
def test_the_dotted_names_of_the_first_release_still_work(tmp_path, algo):
    params = {"max_lps": 200} | ({"density": 0.03} if algo == "cbga" else {})
    config = defaults("algo", algo) | params | {"function": f"tnep.search.{algo}.{algo}"}
    newer = {"cbga": "start improvement min_distance", "ega": "start improvement density"}
    config = {key: value for key, value in config.items() if key not in newer.get(algo, "").split()}
    (tmp_path / "mine.yaml").write_text(json.dumps(config))
    system = tnep.load_system("garver6")
    old, new = tnep.solve(system, tmp_path / "mine.yaml"), tnep.solve(system, algo, **params)
    assert outcome(old.to_dict()) == outcome(new.to_dict())


@pytest.mark.parametrize("name", tnep.__all__)
def test_every_public_name_has_a_written_docstring(name):
    """From the source, as a dataclass makes up a `__doc__`, and a method inherits one."""
    (definition,) = ast.parse(inspect.getsource(getattr(tnep, name))).body
    methods = definition.body if isinstance(definition, ast.ClassDef) else []
    public = [m for m in methods if isinstance(m, ast.FunctionDef) and not m.name.startswith("_")]
    documented = {node.name for node in (definition, *public) if ast.get_docstring(node)}
    assert documented == {node.name for node in (definition, *public)}
