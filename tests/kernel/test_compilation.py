"""The cache of compiled code, shared between unlike machines, and calls that come before it."""

import subprocess
import sys

import pytest
from processes import environment

# One small function stands for the kernel. Its package is left out, as it would compile for long.
TWICE = """
from tnep.kernel import compiled
compiled._unloaded.clear()

@compiled.jit
def twice(number: int) -> int:
    return 2 * number
"""
CALLS_THE_KERNEL = """
import numba, tnep
from tnep.operation.evaluator import Evaluator
from tnep.operation.compiled_api import investment_cost

@numba.njit(cache=True)
def doubled_cost(state, plan):
    return 2 * investment_cost(state, plan)

system = tnep.load_system("garver6")
print(doubled_cost(Evaluator(system).state, system.stages.min_new + 1))
print(2 * system.corridors.cost.sum(), len(doubled_cost.stats.cache_hits))
"""


def start(folder, code, **variables):
    command, pipe = [sys.executable, "-c", code], subprocess.PIPE
    return subprocess.Popen(
        command, cwd=folder, env=environment(**variables), stdout=pipe, stderr=pipe, text=True
    )


@pytest.mark.thorough
def test_each_cpu_has_its_own_folder_and_compiles_a_function_once(tmp_path):
    (tmp_path / "small.py").write_text(TWICE)
    code = "from small import twice; print(twice(4), len(twice._dispatcher.stats.cache_misses))"
    cpus = [{}, {}, {"NUMBA_CPU_NAME": "generic"}]
    nodes = [start(tmp_path, code, TNEP_CACHE_DIR="shared", **cpu) for cpu in cpus]
    outputs = [node.communicate() for node in nodes]
    assert sorted(outputs[:2]) == [("8 0\n", ""), ("8 1\n", "")]
    assert outputs[2] == ("8 1\n", "")
    compiled = [len(list(folder.rglob("*.nbc"))) for folder in (tmp_path / "shared").iterdir()]
    assert compiled == [1, 1]


@pytest.mark.thorough
def test_a_plain_numba_function_may_be_the_first_to_call_the_kernel(tmp_path):
    (tmp_path / "mine.py").write_text(CALLS_THE_KERNEL)
    for from_its_cache in "01":
        output, errors = start(tmp_path, "import mine").communicate()
        found, expected, hits = output.split()
        assert (found, hits, errors) == (expected, from_its_cache, "")
