"""Real `tnep` commands and servers, started by the tests and stopped by id."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

from tnep.study import mlflow_client

ROOT = Path(__file__).parents[1]
PLUGINS = ROOT / "tests" / "plugins"
FAULTS = ROOT / "tests" / "faults"
TNEP = [sys.executable, "-m", "tnep"]


def environment(**extra):
    inherited = {
        k: v for k, v in os.environ.items() if not k.startswith(("MLFLOW_", "RAY_", "PYTEST_"))
    }
    return {**inherited, "PYTHONPATH": str(PLUGINS), **extra}


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def alive(processes):
    running = []
    for process in processes:
        with contextlib.suppress(psutil.Error):
            running += [process] if process.status() != psutil.STATUS_ZOMBIE else []
    return running


class Process:
    def __init__(self, command, folder, env=None, **options):
        self._log = folder / f"{time.time_ns()}.log"
        with self._log.open("w") as log:
            self.popen = psutil.Popen(
                [str(part) for part in command],
                cwd=folder,
                env=environment(**(env or {})),
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    @property
    def output(self):
        return self._log.read_text()

    def family(self):
        try:
            return [self.popen, *self.popen.children(recursive=True)]
        except psutil.Error:
            return []

    def finish(self, code=0):
        """The output, once the process has ended with this exit code."""
        assert self.popen.wait(240) == code, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def kill(self):
        for process in self.family():
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.popen.wait(30)


class Workspace:
    """A user's folder, with a store in the default place."""

    def __init__(self, folder):
        self.folder, self.store, self.notes = folder, folder / "results" / "store", folder / "notes"
        self.notes.mkdir()
        self._processes = []

    def spawn(self, command, **options):
        self._processes.append(Process(command, self.folder, **options))
        return self._processes[-1]

    def start(self, *arguments, **options):
        return self.spawn([*TNEP, *arguments], **options)

    def tnep(self, *arguments, code=0, **options):
        return self.start(*arguments, **options).finish(code)

    def moody(self, *overrides):
        return [
            "run",
            "--config-dir",
            PLUGINS / "conf",
            "system=garver6",
            "algo=moody",
            f"algo.notes={self.notes}",
            *overrides,
        ]

    def started(self, seed):
        """The pids of the processes that have begun this seed, in order."""
        notes = [note.name.split("-") for note in self.notes.glob(f"{seed}-*")]
        return [int(pid) for _, pid, _ in sorted(notes, key=lambda note: note[2])]

    def release(self):
        (self.notes / "go").touch()

    def runs(self, part="runs"):
        runs = [json.loads(path.read_text()) for path in self.store.glob(f"*/{part}/*.json")]
        return sorted(runs, key=lambda run: (run["system"], run["algo"], run["seed"]))

    def logged(self, uri=None):
        client = mlflow_client.connect(self.store, uri)
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        return sorted(client.search_runs(experiments), key=lambda run: int(run.data.params["seed"]))

    def statuses(self, uri=None):
        return [(int(run.data.params["seed"]), run.info.status) for run in self.logged(uri)]

    def close(self):
        for process in self._processes:
            process.kill()


def outcome(run):
    """The part of a run that must not depend on where or when it ran."""
    names = (
        "cost",
        "plan",
        "shed_mw",
        "lp_solves",
        "lp_solves_to_best",
        "cache_hits",
        "iterations",
    )
    return {name: run[name] for name in names}
