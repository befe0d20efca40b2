"""python examples/rts_gmlc.py DOWNLOAD OUT: RTS-GMLC's year as tables to plan on.

DOWNLOAD is your copy of https://github.com/GridMod/RTS-GMLC, by DOE/NREL/Alliance; its notice
applies to the tables too. Storage, concentrating solar, the DC line and minimum generation are left
out, and a generator is priced at its average cost at full load. The data have no candidates, so
each branch may get two more circuits, at a cost that is made up here.
"""

import sys
from pathlib import Path

import pandas as pd

MILLIONS_PER_CIRCUIT, MILLIONS_PER_MILE, MILLIONS_PER_TRANSFORMER = 1.0, 1.0, 8.0


def read(download: Path, name: str) -> pd.DataFrame:
    found = sorted(download.rglob(name), key=lambda path: "SourceData" not in path.parts)
    if not found:
        sys.exit(f"{download}: found no {name}")
    return pd.read_csv(found[0])


def price(units: pd.DataFrame) -> pd.Series:
    """$/MWh at full load, from the heat rate of the first step and those of the further ones."""
    heat = units.HR_avg_0 * units.Output_pct_0
    for step in (1, 2, 3, 4):
        width = units[f"Output_pct_{step}"] - units[f"Output_pct_{step - 1}"]
        heat += (units[f"HR_incr_{step}"] * width).fillna(0)
    return (heat * units["Fuel Price $/MMBTU"] / 1000 + units.VOM).round(2)


def tables(download: Path) -> dict[str, pd.DataFrame]:
    buses, lines, units = (read(download, f"{name}.csv") for name in ("bus", "branch", "gen"))
    units = units[~units["Unit Type"].isin(["STORAGE", "CSP", "SYNC_COND"])].set_index("GEN UID")
    load, peak = read(download, "DAY_AHEAD_regional_Load.csv"), buses.groupby("Area")["MW Load"]
    profiles = {f"area{area}": load[str(area)] / mw for area, mw in peak.sum().items()}
    for kind in ("hydro", "pv", "rtpv", "wind"):
        output = read(download, f"DAY_AHEAD_{kind}.csv")
        for unit in output.columns.intersection(units.index):
            profiles[unit] = output[unit] / units["PMax MW"][unit]
    by_length = MILLIONS_PER_CIRCUIT + MILLIONS_PER_MILE * lines.Length
    columns = {
        "buses": {
            "bus": buses["Bus ID"],
            "name": buses["Bus Name"],
            "demand_mw": buses["MW Load"],
            "profile": "area" + buses.Area.astype(str),
            "latitude": buses.lat,
            "longitude": buses.lng,
        },
        "generators": {
            "generator": units.index,
            "bus": units["Bus ID"],
            "max_mw": units["PMax MW"],
            "cost_per_mwh ($)": price(units),
            "profile": [unit if unit in profiles else "" for unit in units.index],
        },
        "corridors": {
            "from_bus": lines["From Bus"],
            "to_bus": lines["To Bus"],
            "existing": 1,
            "max_new": 2,
            "reactance_pu": lines.X,
            "tap": lines["Tr Ratio"],
            "capacity_mw": lines["Cont Rating"],
            "emergency_mw": lines["STE Rating"],
            "cost (M$)": by_length.where(lines["Tr Ratio"] == 0, MILLIONS_PER_TRANSFORMER),
        },
        "scenarios": {"hours": 1} | {name: values.round(4) for name, values in profiles.items()},
    }
    return {name: pd.DataFrame(values) for name, values in columns.items()}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    download, out = map(Path, sys.argv[1:])
    made = tables(download)
    if out.exists():
        sys.exit(f"{out}: exists already; name a new folder")
    out.mkdir(parents=True)
    for name, table in made.items():
        table.to_csv(out / f"{name}.csv", index=False)
