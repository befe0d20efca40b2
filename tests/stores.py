"""Stores filled in this process, for tests that need runs but no Ray."""

from tnep.search.registry import configure
from tnep.search.solve import run
from tnep.study.hydra_app import compose_jobs
from tnep.study.store import Store, new_record

HOSTILE = "=<script>alert(1)</script> 5% & $x_1^{2} | \\input{a} São 北"


def fill(root, *arguments, failing=()):
    """Put runs in a store, as a study would."""
    store, records = Store(root), []
    for job in compose_jobs(["-m", *arguments])[0]:
        store.prepare(job.setup.study, job.setup.system)
        result = run(job.setup.system, configure(job.setup.algo), job.seed).to_dict()
        records.append(
            new_record(job, "tnep run", {"error": HOSTILE} if job.seed in failing else result)
        )
        store.save(job, records[-1], replace=False)
    return records
