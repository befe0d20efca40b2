"""examples/rts_gmlc.py, on a three-bus folder that is laid out like the RTS-GMLC download."""

import runpy
import sys

import pytest
from processes import ROOT

import tnep

STEPS = ",".join(f"Output_pct_{step}" for step in range(5))
RATES = ",".join(f"HR_incr_{step}" for step in range(1, 5))
FILES = {
    "SourceData/bus.csv": [
        "Bus ID,Bus Name,MW Load,Area,lat,lng",
        "101,Hill,0,1,33,-113",
        "102,Town,100,1,34,-114",
        "201,Port,50,2,35,-115",
    ],
    "FormattedData/bus.csv": ["another,layout", "1,2"],
    "SourceData/branch.csv": [
        "From Bus,To Bus,X,Cont Rating,STE Rating,Tr Ratio,Length",
        "101,102,0.1,80,100,0,20",
        "102,201,0.2,200,250,1.02,0",
    ],
    "SourceData/gen.csv": [
        f"GEN UID,Bus ID,Unit Type,PMax MW,Fuel Price $/MMBTU,VOM,HR_avg_0,{STEPS},{RATES}",
        "gas,101,CT,300,4,1,12000,0.5,0.75,1,,,8000,10000,,",
        "wind,201,WIND,40,0,0,0,0,0,0,0,,0,0,0,",
        "battery,102,STORAGE,500,0,0,0,0,0,0,0,,0,0,0,",
    ],
    "series/DAY_AHEAD_regional_Load.csv": ["Period,1,2", "1,100,50", "2,50,10"],
    "series/DAY_AHEAD_wind.csv": ["Period,wind", "1,10", "2,40"],
    **{f"series/DAY_AHEAD_{kind}.csv": ["Period", "1", "2"] for kind in ("hydro", "pv", "rtpv")},
}


@pytest.fixture
def convert(tmp_path, monkeypatch):
    for name, lines in FILES.items():
        (path := tmp_path / "download" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["rts_gmlc.py", "download", "tables"])
    return lambda: runpy.run_path(str(ROOT / "examples" / "rts_gmlc.py"), run_name="__main__")


def test_the_tables_give_the_plan_and_the_costs_worked_out_by_hand(convert):
    convert()
    system = tnep.load_system("tables", objective="total")
    assert system.scenarios.demand_mw.tolist() == [[0, 100, 50], [0, 50, 10]]
    assert system.scenarios.gen_max_mw.tolist() == [[300, 0, 10], [300, 0, 40]]
    assert system.corridors.cost.tolist() == [21, 8]
    assert system.corridors.reactance_pu == pytest.approx([0.1, 0.2 * 1.02])
    result = tnep.solve(system, "ega_plus", stall=3)
    assert [(row.from_bus, row.to_bus, row.circuits) for row in result.plan] == [(101, 102, 1)]
    price = (12000 * 0.5 + 8000 * 0.25 + 10000 * 0.25) * 4 / 1000 + 1
    assert result.operating_cost == pytest.approx(price * (140 + 20) / 1e6)


def test_an_existing_folder_and_an_incomplete_download_are_refused(convert, tmp_path):
    convert()
    with pytest.raises(SystemExit, match="tables: exists already"):
        convert()
    (tmp_path / "download" / "series" / "DAY_AHEAD_wind.csv").unlink()
    with pytest.raises(SystemExit, match="found no DAY_AHEAD_wind"):
        convert()
