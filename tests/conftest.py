import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

BUSES = "bus,demand_mw,gen_max_mw"
CORRIDORS = "from_bus,to_bus,existing,max_new,reactance_pu,capacity_mw,cost"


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
