"""`tnep ui`: the MLflow UI on a store, served to this machine only."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import webbrowser
from argparse import Namespace

import psutil

from tnep.model.errors import InputError
from tnep.study import mlflow_client
from tnep.study.store import DATABASE, Store
from tnep.study.tracking import Tracker

HOST = "127.0.0.1"


def main(args: Namespace) -> int:
    root, port = args.store, args.port
    store = Store(root)
    if not store.study_folders() and not (root / DATABASE).exists():
        raise InputError(f"{root}: no runs here yet; start with `tnep run`, or name a --store")
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port}: {error}; choose another with --port") from None
    tracker = Tracker(root, None)
    for folder in () if (root / DATABASE).exists() else store.study_folders():
        tracker.watch(folder)
    tracker.finish()
    while not tracker.wait(0.1):
        pass
    if tracker.error:
        raise InputError(f"{root / DATABASE}: {tracker.error}")

    command = [sys.executable, "-m", "mlflow", "ui", "--no-serve-artifacts", "--workers=1"]
    command += [f"--host={HOST}", f"--port={port}"]
    command += ["--backend-store-uri", mlflow_client.database_uri(root / DATABASE)]
    command += ["--default-artifact-root", mlflow_client.artifact_root(root)]
    environment = os.environ | mlflow_client.QUIET | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    address = f"http://{HOST}:{port}"
    with tempfile.TemporaryFile("w+") as log:
        server = psutil.Popen(command, env=environment, stdout=log, stderr=subprocess.STDOUT)
        try:
            while server.poll() is None and not _answers(address):
                time.sleep(0.3)
            if server.poll() is None:
                pages = mlflow_client.study_pages(root, address)
                print(f"The MLflow UI is at {address} (Ctrl-C stops it)")
                print(*(f"  {name}: {page}" for name, page in pages.items()), sep="\n", flush=True)
                if not args.no_browser and sys.stdout.isatty():
                    webbrowser.open(next(iter(pages.values()), address))
                server.wait()
            log.seek(0)
            raise InputError(f"the MLflow UI stopped: {log.read().strip().rpartition(chr(10))[2]}")
        except KeyboardInterrupt:
            return 0
        finally:
            with contextlib.suppress(psutil.Error):
                for process in [*server.children(recursive=True), server]:
                    process.kill()


def _answers(address: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        direct.open(f"{address}/health", timeout=2).close()
    except OSError:
        return False
    return True
