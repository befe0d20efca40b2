"""Stores filled in this process, for tests that need runs but no Ray."""

import contextlib
import csv
import io
from dataclasses import replace

import pytest
from processes import PLUGINS

from tnep.cli import main
from tnep.cli.hydra_app import compose_jobs
from tnep.cli.running import run_command
from tnep.model.result import Improvement
from tnep.search.registry import configure
from tnep.search.solve import run
from tnep.study.mlflow_writer import Writer
from tnep.study.run_record import Failure
from tnep.study.store import Store

HOSTILE = "=<script>alert(1)</script> 5% & $x_1^{2} | \\input{a} São 北"


def fill(root, *arguments, failing=()):
    """Put runs in a store, as a study would."""
    store, records = Store(root), []
    for job in compose_jobs(["-m", *arguments])[0]:
        store.prepare(job.setup.study, job.setup.system)
        result = run(job.setup.system, configure(job.setup.algo), job.seed)
        records.append(job.record(Failure(HOSTILE) if job.seed in failing else result, "tnep run"))
        store.save(job, records[-1], replace=False)
    return records


def reaching(record, cost, lp_solves, seconds=1):
    """The record of a run that finds a plan of this cost after this effort, and nothing else."""
    step = Improvement(lp_solves, seconds, cost)
    changes = {"history": (step,), "cost": cost, "feasible": True, "lp_solves": 10**6}
    return replace(record, outcome=replace(record.result, seconds=99, **changes))


def run_here(user, command, *arguments, code=0, store=None, uri=None):
    """The output of `tnep run` in this process, which has MLflow loaded and so logs at once."""
    assert command == "run"
    store, output = store or user.store, io.StringIO()
    options = [f"store={store}", "mlflow.later=true", *[f"mlflow.tracking_uri={uri}"] * bool(uri)]
    with (
        pytest.MonkeyPatch.context() as changes,
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
    ):
        changes.chdir(user.folder)
        changes.syspath_prepend(PLUGINS)
        ended_with = run_command([*map(str, arguments), *options])
    assert ended_with == code, output.getvalue()
    return "\n".join([output.getvalue(), *catch_up(store, uri)])


def catch_up(store, uri=None):
    """Log the runs that were left for later, and return the writer's notes."""
    writer = Writer(str(store), uri, [])
    writer.work([])
    assert writer.error is None
    return writer.notes


def report(root, *arguments):
    """The folder of the store's report."""
    assert main(["report", f"--store={root}", f"--out={root}/out", *arguments]) == 0
    return root / "out"


def table(out, pattern):
    (path,) = out.glob(f"tables/{pattern}.csv")
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
