"""Starting a private Ray that talks to nobody, or joining the cluster that the user named."""

import contextlib
import logging
import os
import shutil
import site
import socket
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from secrets import token_hex
from typing import Any
from urllib.parse import urlsplit

import psutil

from tnep.model.errors import InputError
from tnep.model.machine import usable_cores
from tnep.search.warm_up import CACHE_ROOT
from tnep.study.credentials import scrub

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "",  # or a head node may report that reporting is off
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, workers would get a new environment
}
# Despite its name this works on Linux. Without it, Ray asks a public address for the LAN one.
LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_TOKEN = token_hex(32)  # one for each process, as Ray keeps the first that it reads
LONGEST_TEMP_FOLDER = 20  # Ray's socket paths must fit in 107 bytes


def private_home(folder: Path) -> dict[str, str]:
    """Ray asks the cloud metadata service who its provider is, unless the home has this file."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    (folder / ".ray").mkdir(mode=0o700)
    token = folder / ".ray" / "auth_token"  # Ray would announce one that it made itself
    token.touch(mode=0o600)
    token.write_text(_TOKEN)
    return {"HOME": str(folder), "USERPROFILE": str(folder), "PYTHONUSERBASE": site.getuserbase()}


@contextlib.contextmanager
def _environment(values: dict[str, str | None]) -> Iterator[None]:
    def apply(settings: dict[str, str | None]) -> None:
        for name, value in settings.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in values}
    apply(values)
    try:
        yield
    finally:
        apply(before)


@contextlib.contextmanager
def ray_session(address: str | None, actors: int | None) -> Iterator[Any]:
    """Connect to Ray and yield its module. A Ray that is started here is stopped afterwards."""
    local = address in (None, "", "local")
    endpoint = urlsplit(address if "://" in (address or "") else f"//{address}")
    loopback = local or endpoint.hostname in ("127.0.0.1", "localhost", "::1")
    os.environ.update(QUIET | (LOOPBACK_ONLY if loopback else {}))
    warnings.filterwarnings("ignore", module="ray")
    import ray

    if ray.is_initialized():  # by the caller, who also shuts it down
        yield ray
        return
    options: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}
    if not local:
        try:
            if address != "auto":  # Ray itself would keep trying for minutes
                host, port = str(endpoint.hostname), endpoint.port or 6379
                socket.create_connection((host, port), 10).close()
            ray.init(address, **options)
        except Exception as error:
            cause = str(error).strip().partition("\n")[0][:300]
            raise InputError(scrub(f"ray.address={address}: cannot connect ({cause})")) from None
        try:
            yield ray
        finally:
            ray.shutdown()
        return

    too_long = len(tempfile.gettempdir()) > LONGEST_TEMP_FOLDER and os.path.isdir("/tmp")
    folder = Path(tempfile.mkdtemp(prefix="tnep-", dir="/tmp" if too_long else None))
    others = set(psutil.Process().children(recursive=True))
    inherited = {**private_home(folder), **ONE_THREAD, "TNEP_CACHE_DIR": str(CACHE_ROOT)}
    inherited["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))  # users' algorithms
    try:
        with _environment({**inherited, "RAY_ADDRESS": None}):
            ray.init(
                address="local",
                include_dashboard=False,
                _node_ip_address="127.0.0.1",
                _temp_dir=str(folder),
                # Left to itself, Ray heeds a container's limit but not SLURM's or taskset's.
                num_cpus=actors or (usable_cores() if usable_cores() != os.cpu_count() else None),
                num_gpus=0,
                resources={"TPU": 0},  # or Ray asks the cloud metadata service
                object_store_memory=200 * 2**20,
                **options,
            )
        yield ray
    finally:
        ours = set(psutil.Process().children(recursive=True)) - others
        try:
            ray.shutdown()
        finally:
            for process in ours:  # an actor in compiled code would outlive Ray for a while
                with contextlib.suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(ours, timeout=1)
            shutil.rmtree(folder, ignore_errors=True)
