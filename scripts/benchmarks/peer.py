"""openTEPES as an outside peer. It runs in an environment of its own."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from release import ROOT

import tnep
from tnep.model.plan import to_rows

PINS = Path(__file__).with_name("peer.txt")
ENVIRONMENT = ROOT / ".venv-peer"
PYTHON = ENVIRONMENT / "bin" / "python"
RUN = "from openTEPES.openTEPES import openTEPES_run as run; run('.', 'case', 'highs', 0, 0)"
YEAR = 2030
WHEN = {"Period": YEAR, "Scenario": "base", "LoadLevel": "peak"}
LIFE = {"InitialPeriod": YEAR, "FinalPeriod": YEAR}
SHEDDING_PRICE = 1e8  # a MWh; that is 100 a MW in the unit of the circuits' costs

Rows = list[dict[str, Any]]


class Answer(NamedTuple):
    cost: float
    seconds: float  # to build and solve its model, by its own clock


def solve(system: tnep.System, max_seconds: float) -> Answer | None:
    """For one stage and one condition. None if the time runs out, as it then writes no plan."""
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case")
        _write_case(system, case)
        try:
            subprocess.run(
                [PYTHON, "-c", RUN],
                cwd=folder,
                env={**os.environ, "OTEPES_THREADS": "1"},
                stdout=subprocess.DEVNULL,
                timeout=max_seconds,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return None
        status = json.loads((case / "openTEPES_run_status_case.json").read_text())
        built = pd.read_csv(
            case / "oT_Result_NetworkInvestmentPerUnit_case.csv", header=[0, 1, 2], index_col=0
        )
    plan = np.zeros((1, len(system.corridors)), np.int64)
    for (_, _, circuit), share in built.iloc[-1].fillna(0).items():
        plan[0, int(circuit.split("_")[1])] += round(share)
    checked = tnep.evaluate(system, to_rows(system, plan))
    if not checked.feasible:
        raise ArithmeticError(f"the plan of openTEPES for {system.name} sheds load")
    return Answer(checked.cost, status["solve_seconds"])


def install() -> None:
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "-q", "-r", PINS], check=True)


def _write_case(system: tnep.System, case: Path) -> None:
    """It wants every table with every column, so those of its own example give the headers."""
    tables = _tables(system)
    case.mkdir()
    for example in ENVIRONMENT.glob("lib/*/site-packages/openTEPES/cases/9n/oT_D*_9n.csv"):
        name = example.name.removeprefix("oT_").removesuffix("_9n.csv")
        header = pd.read_csv(example, nrows=0).columns.tolist()
        if "LoadLevel" in header and name not in tables:
            tables[name] = [WHEN | dict.fromkeys(_entities(tables, header[3]), 0)]
        table = pd.DataFrame(tables[name])
        if "LoadLevel" not in header:
            table = table.reindex(columns=header)
        table.to_csv(case / f"oT_{name}_case.csv", index=False)


def _entities(tables: dict[str, Rows], first_column: str) -> list[str]:
    """The columns of a time series that we leave at zero."""
    units = [row["Generator"] for row in tables["Dict_Generation"]]
    return ["all"] if first_column.startswith("Area") else units


def _tables(system: tnep.System) -> dict[str, Rows]:
    nodes = [f"bus_{bus}" for bus in range(len(system.buses))]
    units, lines = _units(system, nodes), _lines(system, nodes)
    area = {"Area": "all"}
    options = "GenInvest GenRetirement RsrInvest NetH2Invest NetHeatInvest GenOperat NetLosses"
    options += " LineCommit SingleNode GenRamps GenMinTime"
    return {
        "Dict_Area": [area],
        "Dict_AreaToRegion": [area | {"Region": "all"}],
        "Dict_Circuit": [{"Circuit": line["Circuit"]} for line in lines],
        "Dict_Generation": [{"Generator": unit["Generator"]} for unit in units],
        "Dict_Line": [{"LineType": "AC"}, {"LineType": "DC"}],
        "Dict_LoadLevel": [{"LoadLevel": WHEN["LoadLevel"]}],
        "Dict_Node": [{"Node": node} for node in nodes],
        "Dict_NodeToZone": [{"Node": node, "Zone": "all"} for node in nodes],
        "Dict_Period": [WHEN],
        "Dict_Region": [{"Region": "all"}],
        "Dict_Scenario": [WHEN],
        "Dict_Stage": [{"Stage": "only"}],
        "Dict_Storage": [{"StorageType": "Daily"}],
        "Dict_Technology": [{"Technology": "any"}],
        "Dict_Zone": [{"Zone": "all"}],
        "Dict_ZoneToArea": [area | {"Zone": "all"}],
        "Data_Demand": [WHEN | dict(zip(nodes, system.scenarios.demand_mw[0], strict=True))],
        "Data_Duration": [WHEN | {"Duration": 1, "Stage": "only"}],
        "Data_Emission": [WHEN | area],
        "Data_Generation": units,
        "Data_Network": lines,
        "Data_NodeLocation": [{"Node": node, "Latitude": 0, "Longitude": 0} for node in nodes],
        "Data_Option": [{f"IndBin{name}": 0 for name in options.split()} | {"IndBinNetInvest": 1}],
        "Data_Parameter": [
            {
                "ENSCost": SHEDDING_PRICE,
                "MaxRatioDwUp": 1,
                "SBase": 100,
                "ReferenceNode": units[0]["Node"],
                "TimeStep": 1,
                "EconomicBaseYear": YEAR,
            }
        ],
        "Data_Period": [WHEN | {"Weight": 1}],
        "Data_RESEnergy": [WHEN | area],
        "Data_ReserveMargin": [WHEN | area],
        "Data_Scenario": [WHEN | {"Probability": 1}],
        "Data_Stage": [{"Stage": "only", "Weight": 1}],
    }


def _units(system: tnep.System, nodes: list[str]) -> Rows:
    return [
        LIFE | {"Generator": f"unit_{node}", "Node": node, "Technology": "any", "MaximumPower": mw}
        for node, mw in zip(nodes, system.scenarios.gen_max_mw[0], strict=True)
        if mw > 0
    ]


def _lines(system: tnep.System, nodes: list[str]) -> Rows:
    """One row a circuit. Those with a cost are its candidates."""
    corridors, lines = system.corridors, []
    for corridor in range(len(corridors)):
        costs = [0.0] * corridors.existing[corridor]
        costs += [corridors.cost[corridor]] * corridors.max_new[corridor]
        alike = LIFE | {
            "InitialNode": nodes[corridors.from_bus[corridor]],
            "FinalNode": nodes[corridors.to_bus[corridor]],
            "LineType": "AC",
            "Voltage": 400,
            "Reactance": corridors.reactance_pu[corridor],
            "TTC": corridors.capacity_mw[corridor],
            "SecurityFactor": 1,
            "FixedChargeRate": 1,
            "BinaryInvestment": "Yes",
        }
        lines += [
            alike | {"Circuit": f"corridor_{corridor}_{number}", "FixedInvestmentCost": cost}
            for number, cost in enumerate(costs)
        ]
    return lines
