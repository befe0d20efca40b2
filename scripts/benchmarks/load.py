"""10,000 short runs (`ega` on colombia93, cut off at 1,000 LPs) with `mlflow.later=true`, then
MLflow's catching up, then the report.

A run costs the driver its CPU time in all threads, its share of composing the sweep, and the wall
time of saving a whole default run to disk in place of the CPU time of saving a short one. The
yardstick is the mean of five default `ega` runs before the sweep and five after it. The cores fed
are inferred from that: the pool had two actors. MLflow's own client, as the first release used it,
logs 300 of the same runs for comparison."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from sweeps import sweep, watch

import tnep
from tnep.cli.hydra_app import compose_jobs
from tnep.study import mlflow_client
from tnep.study.jobs import Job
from tnep.study.mlflow_run import MlflowRun
from tnep.study.run_record import RunRecord, read_record
from tnep.study.store import Store

RUNS, SAMPLE = 10_000, 300
OVERRIDES = (f"seed=range({RUNS})", "algo.max_lps=1000")


def saving(jobs: list[Job], result: tnep.Result, clock: Callable[[], float]) -> float:
    """Seconds a run."""
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        store.prepare(jobs[0].setup.study, jobs[0].setup.system)
        started = clock()
        for job in jobs[:SAMPLE]:
            store.save(job, job.record(result, ""), replace=False)
        return (clock() - started) / SAMPLE


def beside_the_driver(whole: tnep.Result, short: tnep.Result) -> float:
    """Seconds a run that the driver's CPU time during the sweep does not show."""
    started = time.perf_counter()
    jobs, _ = compose_jobs(["-m", *OVERRIDES])
    composing = (time.perf_counter() - started) / RUNS
    return (
        composing + saving(jobs, whole, time.perf_counter) - saving(jobs, short, time.process_time)
    )


def by_client(runs: list[RunRecord]) -> float:
    """Seconds a run."""
    with tempfile.TemporaryDirectory() as folder:
        client = mlflow_client.connect(Path(folder), None)
        location = mlflow_client.artifact_root(Path(folder))
        experiment = client.get_experiment(client.create_experiment("load", location))
        started = time.perf_counter()
        for run in runs:
            MlflowRun(run).log(client, experiment, None)
        return (time.perf_counter() - started) / len(runs)


def measure() -> list[list[dict[str, Any]]]:
    system = tnep.load_system("colombia93")
    results = [tnep.solve(system, "ega", seed) for seed in range(5)]
    besides = beside_the_driver(results[0], tnep.solve(system, "ega", max_lps=1000))
    with tempfile.TemporaryDirectory() as store:
        found = sweep(Path(store), *OVERRIDES, "mlflow.later=true")
        sample = [read_record(path) for path in sorted(Path(store).glob("*/runs/*.json"))[:SAMPLE]]
        results += [tnep.solve(system, "ega", seed) for seed in range(5, 10)]
        logging = watch(Path(store), "run", f"store={store}", "algo.max_lps=1000")
        logged = len(list(Path(store).glob("mlflow-artifacts/*/*")))
        report = watch(Path(store), "report", f"--store={store}", f"--out={store}/report")
    if (len(found.runs), logged) != (RUNS, RUNS):
        raise RuntimeError(f"{len(found.runs)} runs were saved and {logged} logged")

    saved, cpu, memory = np.array(found.samples).T
    yardstick, dispatch = fmean(run.seconds for run in results), []
    for first, last in ((200, 1000), (1000, 5000), (5000, 9900), (200, 9900)):
        each = besides + np.diff(np.interp([first, last], saved, cpu))[0] / (last - first)
        dispatch.append(
            {
                "Runs": f"{first:,} to {last:,}",
                "Driver, ms a run": f"{each * 1e3:.2f}",
                "Driver, MB": f"{np.interp(last, saved, memory):.0f}",
                f"Cores fed with runs of {yardstick:.2f} s": f"{yardstick / each:.0f}",
            }
        )
    ours, client = logging.seconds / RUNS, by_client(sample)
    speed = f"{ours * 1e3:.1f} ms a run, {client / ours:.0f}× the client's {client * 1e3:.0f} ms"
    afterwards = [
        {
            "Whole command": name,
            "Seconds": f"{done.seconds:.0f}",
            "Largest process, MB": f"{done.largest_mb:.0f}",
            "": remark,
        }
        for name, done, remark in (("MLflow catches up", logging, speed), ("Report", report, ""))
    ]
    return [dispatch, afterwards]
