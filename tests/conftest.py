import gc
import os
import shutil

import pytest
from hypothesis import is_hypothesis_test, settings
from processes import Workspace

from tnep.study import mlflow_client

gc.set_threshold(100_000)  # a worker holds millions of objects from its imports
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

BUSES = "bus,demand_mw,gen_max_mw"
CORRIDORS = "from_bus,to_bus,existing,max_new,reactance_pu,capacity_mw,cost"
SERVICE_FIXTURES = {"browser", "empty_database", "new_user"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SERVICE_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.services)
        if is_hypothesis_test(item.obj):
            item.add_marker(pytest.mark.thorough)


@pytest.fixture
def write_system(tmp_path):
    """Write a folder of tables. A first row that starts with a column's name is the header."""

    def write(buses, corridors, name="grid", **others):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        tables = {
            "buses": buses if "demand" in buses[0] else [BUSES, *buses],
            "corridors": corridors if "from" in corridors[0] else [CORRIDORS, *corridors],
            **others,
        }
        for table, rows in tables.items():
            (folder / f"{table}.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
        return folder

    return write


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    root = tmp_path_factory.mktemp("database")
    mlflow_client.connect(root, None)
    return root / "mlflow.db"


@pytest.fixture
def new_user(tmp_path):
    workspace = Workspace(tmp_path)
    yield workspace
    workspace.close()


@pytest.fixture
def user(new_user, empty_database):
    """A user whose MLflow database exists already, which saves seconds a test."""
    new_user.store.mkdir(parents=True)
    shutil.copy(empty_database, new_user.store)
    return new_user


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    found = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    # Nothing but this machine resolves, whatever a page or the browser asks for.
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=offline)
