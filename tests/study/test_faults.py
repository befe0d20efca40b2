"""Nothing is lost and nothing counts twice, whatever dies."""

import json
import os
import re
import resource
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from processes import TNEP, alive, environment, free_port, outcome, wait_until
from stores import catch_up, fill, report, run_here

from tnep.study import mlflow_client
from tnep.study.mlflow_writer import Writer
from tnep.study.tracking import behind_mark

FINISHED = "FINISHED"
LATER = "mlflow.later=true"  # saves starting MLflow where it plays no part


def test_dying_workers_are_replaced_and_hopeless_runs_given_up(user):
    moods = "algo.raises=1", "algo.crashes=2", "algo.hangs=4"
    pool = "ray.tries=2", "ray.actors=1"
    sweep = user.start(*user.moody("-m", "seed=range(5)", *moods, *pool, LATER))
    psutil.Process(wait_until(lambda: user.started(4))[0]).kill()
    wait_until(lambda: len(user.started(4)) == 2)
    user.release()
    output = sweep.finish(code=1)
    assert "moody seed 1: RuntimeError: on purpose" in output
    assert re.search(r"seed 2: the worker's process or node died; Ray says: .+ \(tried 2×", output)
    assert [len(user.started(seed)) for seed in range(5)] == [1, 2, 2, 1, 2]
    assert [run["tries"] for run in user.runs()] == [1, 1, 2]
    catch_up(user.store)
    assert user.statuses() == list(enumerate([FINISHED, "FAILED", "FAILED", FINISHED, FINISHED]))

    retried = user.runs()[-1]
    run_here(user, *user.moody("seed=4", *moods, "fresh=true"))
    assert outcome(user.runs()[-1]) == outcome(retried)
    run_here(user, *user.moody("seed=1", *moods), code=1)
    assert len(user.started(1)) == 3
    assert len(user.logged()) == 5


def test_two_sweeps_share_a_new_store_and_stop_on_ctrl_c_and_sigterm(new_user):
    def sweep(seeds):
        return user.moody("-m", f"seed={seeds}", "algo.hangs=16", "ray.actors=1")

    user = new_user
    first, second = user.start(*sweep("range(17)")), user.start(*sweep("range(4,17)"))
    wait_until(lambda: len(user.started(16)) == 2 and len(user.runs()) == 16)
    wait_until(lambda: len(list(user.store.glob("mlflow-artifacts/*/*"))) == 16)
    families = first.family(), second.family()
    os.killpg(first.popen.pid, signal.SIGINT)  # a terminal sends Ctrl-C to the whole group
    second.popen.terminate()
    for stopped, family in zip((first, second), families, strict=True):
        assert "Finished runs are kept" in stopped.finish(130)
        assert len(family) > 3
        assert not alive(family)
    assert user.statuses() == [(seed, FINISHED) for seed in range(16)]

    user.release()
    run_here(user, *user.moody("seed=16", "algo.hangs=16"))
    assert "has 17 of the 17 runs" in run_here(user, *sweep("range(17)"))
    assert user.statuses() == [(seed, FINISHED) for seed in range(17)]


def test_a_run_that_was_half_logged_is_completed_not_repeated(user):
    run_here(user, *user.moody())
    (before,) = user.logged()
    with closing(sqlite3.connect(user.store / "mlflow.db")) as database, database:
        database.executescript(
            "UPDATE runs SET status = 'RUNNING'; DELETE FROM latest_metrics; DELETE FROM metrics;"
        )
    run_here(user, *user.moody())
    (after,) = user.logged()
    assert (after.info.run_id, after.info.status) == (before.info.run_id, FINISHED)
    assert after.data.metrics == before.data.metrics


def test_an_interrupted_run_keeps_its_plan_and_is_not_reused(user):
    run = user.start(*user.moody("algo.hangs=0", LATER))
    wait_until(lambda: "best plan:" in run.output)
    run.popen.send_signal(signal.SIGINT)
    assert "Interrupted: this is the best plan so far" in run.finish(130)
    assert [(run["interrupted"], run["feasible"]) for run in user.runs()] == [(True, True)]
    catch_up(user.store)
    assert user.statuses() == [(0, "KILLED")]
    user.release()
    run_here(user, *user.moody("algo.hangs=0"))
    assert [run["status"] for run in user.runs()] == ["finished"]
    assert user.statuses() == [(0, FINISHED)]


def test_a_truncated_file_is_set_aside_and_its_run_repeated(user):
    run_here(user, *user.moody())
    (path,) = user.store.glob("*/runs/*.json")
    path.write_bytes(path.read_bytes()[:100])
    assert f"{path.name}: the run file is cut off" in run_here(user, *user.moody())
    assert len(user.runs()) == len(user.logged()) == len(list(path.parent.glob("*.damaged"))) == 1


def test_a_full_disk_harms_no_other_run(user):
    run_here(user, *user.moody())
    before = user.runs()

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500))

    output = user.tnep(*user.moody("seed=1", LATER), code=1, preexec_fn=no_room)
    assert "cannot write" in output
    assert "from    to" in output  # the plan is not lost
    assert user.runs() == before
    assert len(list(user.store.glob("*/runs/*"))) == 1


def test_a_read_only_store_is_refused_before_any_run(user):
    user.store.chmod(0o555)
    as_mortal = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    output = user.spawn([*as_mortal, *TNEP, *user.moody("-m", "seed=0,1", LATER)]).finish(1)
    assert "cannot write (Permission denied)" in output
    assert not user.started(0)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_a_tracking_server_that_is_down_is_caught_up_without_leaking_its_password(
    user, empty_database, capsys
):
    port, database = free_port(), shutil.copy(empty_database, user.folder / "server.db")
    plain, secret = f"http://127.0.0.1:{port}", f"http://ana:s3cret@127.0.0.1:{port}"
    fill(user.store, "system=garver6", "algo=vgs", "seed=1,2")
    run = user.start(*user.moody("algo.hangs=0", f"mlflow.tracking_uri={secret}"))
    wait_until(lambda: user.started(0))
    assert "s3cret" not in str([process.cmdline() for process in run.family()])
    user.release()
    assert "the next command logs what is missing" in run.finish()
    assert len(user.runs()) == 3

    command = [sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={port}"]
    quiet = mlflow_client.QUIET | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command += ["--workers=1", f"--backend-store-uri=sqlite:///{database}"]
    server = user.spawn(command, env=quiet)
    wait_until(lambda: listens(port))
    user.tnep("run", "system=ieee24", "algo=vgs", "seed=9", env={"MLFLOW_TRACKING_URI": secret})
    assert user.statuses(plain) == [(seed, FINISHED) for seed in (0, 1, 2, 9)]
    report(user.folder / "elsewhere", "--tracking-uri", secret)
    assert "on 4 runs" in (printed := "".join(capsys.readouterr()))
    assert "s3cret" not in printed
    files = [path for path in user.folder.rglob("*") if path.is_file()]
    assert not [path for path in files if b"s3cret" in path.read_bytes()]

    def server_dies_before_a_run():
        server.kill()
        fill(user.store, "system=garver6", "algo=vgs", "seed=3")
        yield list(user.store.glob("*/runs/vgs-seed3-*"))

    writer = Writer(str(user.store), plain, [])
    (mark := user.store / "garver6" / behind_mark(plain)).touch()
    writer.work(server_dies_before_a_run())
    assert (writer.error, mark.exists()) == ("no connection", True)


def test_two_stores_on_one_tracking_uri_touch_only_their_own_runs(user, empty_database):
    uri = f"sqlite:///{shutil.copy(empty_database, user.folder / 'shared.db')}"

    def attempts():
        return sorted(run.data.tags["tnep.attempt"] for run in user.logged(uri))

    def run(store, *more):
        run_here(
            user, "run", "system=garver6", "algo=vgs", *more, store=user.folder / store, uri=uri
        )
        (path,) = user.folder.glob(f"{store}/*/runs/*.json")
        return json.loads(path.read_text())["attempt"]

    anas, bens = run("ana"), run("ben")
    assert attempts() == sorted([anas, bens])
    (user.folder / "ana" / "garver6" / "attempts.txt").unlink()  # as tnep 0.1.0 left a store
    anas = run("ana", "fresh=true")
    assert attempts() == sorted([anas, bens])


def test_a_closed_pipe_loses_nothing(user):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*TNEP, "run", "system=colombia93_multistage", "algo=vgs"]  # it prints a note first
    ended = subprocess.run(
        command, stdout=writer, stderr=writer, cwd=user.folder, env=environment()
    )
    os.close(writer)
    assert (ended.returncode, len(user.runs()), user.statuses()) == (0, 1, [(0, FINISHED)])


@pytest.mark.slow
def test_out_of_memory_is_named(user):
    """Ray's own monitor does the killing, at a threshold that any machine is over."""
    tight = {"RAY_memory_usage_threshold": "0.001", "RAY_min_memory_free_bytes": "-1"}
    arguments = user.moody("-m", "seed=0", "algo.hangs=0", "ray.tries=1", "ray.actors=1", LATER)
    assert "out of memory" in user.tnep(*arguments, env=tight, code=1)
