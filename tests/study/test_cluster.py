"""A real Ray cluster on loopback: a head, and worker nodes that come and go."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from processes import PLUGINS, ROOT, Workspace, free_port, outcome, wait_until
from stores import catch_up

import tnep
from tnep.io import bundled
from tnep.kernel.build import CACHE_ROOT
from tnep.study import ray_session

LATER = "mlflow.later=true"  # saves starting MLflow where it plays no part


class Cluster:
    def __init__(self, user, folder):
        port = free_port()
        self.address, self.nodes = f"127.0.0.1:{port}", []
        self.env = ray_session.QUIET | ray_session.LOOPBACK_ONLY | ray_session.private_home(folder)
        self.env |= {
            "RAY_AUTH_MODE": "token",
            "TNEP_CACHE_DIR": str(CACHE_ROOT),
            "RAY_TMPDIR": str(folder),
        }
        self.env |= {"RAY_health_check_period_ms": "500", "RAY_health_check_initial_delay_ms": "0"}
        command = [sys.executable, ROOT / "tests" / "ray_nodes.py", port]
        self._process = user.spawn(command, env=self.env, stdin=subprocess.PIPE, text=True)
        wait_until(self._nodes)

    def _nodes(self):
        assert self._process.popen.poll() is None, self._process.output
        return re.findall(r"^node (\d+)$", self._process.output, re.MULTILINE)

    def add_node(self, path=PLUGINS):
        """Start a node whose workers import from `path`, and return its raylet."""
        before = len(self._nodes())
        print(json.dumps({"PYTHONPATH": str(path)}), file=self._process.popen.stdin, flush=True)
        self.nodes.append(psutil.Process(int(wait_until(lambda: self._nodes()[before:])[0])))
        return self.nodes[-1]


def pull_the_plug(node):
    for process in [node, *node.children(recursive=True)] if node.is_running() else ():
        with suppress(psutil.Error):
            process.kill()


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    owner = Workspace(tmp_path_factory.mktemp("cluster"))
    folder = Path(tempfile.mkdtemp(prefix="tnep-", dir="/tmp"))
    try:
        yield Cluster(owner, folder)
    finally:
        owner.close()
        shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def cluster(head):
    """The shared head, without any worker node."""
    yield head
    while head.nodes:
        pull_the_plug(head.nodes.pop())


def test_a_study_takes_in_a_node_outlives_another_and_refuses_a_stranger(
    user, cluster, monkeypatch
):
    grid = shutil.copytree(bundled.FOLDER / "brazil46", user.folder / "grid")
    system, first = tnep.load_system(grid), cluster.add_node()
    arguments = [
        part
        for part in user.moody("-m", "seed=range(8)", "algo.hangs=2")
        if part != "system=garver6"
    ]
    sweep = user.start(
        *arguments,
        "system=file",
        "system.path=grid",
        f"ray.address={cluster.address}",
        LATER,
        env=cluster.env,
    )
    wait_until(lambda: user.started(2))
    shutil.rmtree(grid)  # no worker reads the user's files
    second = cluster.add_node()
    (newcomer,) = wait_until(lambda: user.started(3))
    assert newcomer in [process.pid for process in second.children(recursive=True)]
    pull_the_plug(first)
    user.release()
    sweep.finish()
    assert len(user.started(2)) == 2

    monkeypatch.syspath_prepend(PLUGINS)
    alone = [
        tnep.solve(system, PLUGINS / "conf/algo/moody.yaml", seed, notes=str(user.notes))
        for seed in range(8)
    ]
    assert [outcome(run) for run in user.runs()] == [outcome(result.to_dict()) for result in alone]
    catch_up(user.store)
    assert user.statuses() == [(seed, "FINISHED") for seed in range(8)]

    pull_the_plug(second)
    other = user.folder / "other"
    for part in ("tnep", "conf"):
        shutil.copytree(ROOT / part, other / part, ignore=shutil.ignore_patterns("__pycache__"))
    with (other / "tnep" / "version.py").open("a") as file:
        file.write('__version__ = "0.0.1"\n')
    cluster.add_node(other)
    output = user.tnep(
        "run",
        "-m",
        "system=garver6",
        "seed=0,1",
        LATER,
        code=2,
        env=cluster.env | {"RAY_ADDRESS": cluster.address},
    )
    assert "has tnep 0.0.1" in output
    assert "install the same version" in output


def test_a_cluster_that_is_not_there(new_user):
    address = f"ray.address=127.0.0.1:{free_port()}"
    assert "cannot connect" in new_user.tnep("run", "-m", "system=garver6", address, LATER, code=2)


PENDING = """
import sys, time, ray
from ray._private.state import actors
ray.init(sys.argv[1], logging_level=50)
while sum(actor["State"] == "PENDING_CREATION" for actor in actors().values()) != int(sys.argv[2]):
    time.sleep(0.2)
"""


def test_an_autoscaler_sees_what_a_sweep_can_use_and_a_killed_sweep_resumes(user, cluster):
    def start(*settings, pending):
        """Start the sweep, and wait until seed 3 hangs and this many workers wait for a core."""
        earlier = len(user.started(3))
        sweep = user.start(*arguments, *settings, env=cluster.env)
        wait_until(lambda: len(user.started(3)) > earlier and len(user.runs()) == 3)
        count = [sys.executable, "-c", PENDING, cluster.address, pending]
        user.spawn(count, env=cluster.env).finish()
        return sweep

    cluster.add_node()
    arguments = user.moody("-m", "seed=range(15)", "algo.hangs=3", f"ray.address={cluster.address}")
    killed = start(pending=11)
    killed.popen.kill()
    killed.finish(-9)
    resumed = start("ray.actors=5", LATER, pending=4)
    resumed.popen.terminate()
    assert "has 3 of the 15 runs" in resumed.finish(130)
    assert [len(user.started(seed)) for seed in range(3)] == [1, 1, 1]
    catch_up(user.store)
    assert user.statuses() == [(seed, "FINISHED") for seed in range(3)]
