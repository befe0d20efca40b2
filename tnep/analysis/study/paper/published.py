"""The figures and the plans that the paper prints."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tnep.io.load import load_system
from tnep.model.arrays import Ints
from tnep.model.defaults import read_config
from tnep.model.plan import to_array
from tnep.model.system import System

STATIC, MULTISTAGE = "colombia93", "colombia93_multistage"
SYSTEMS = ("brazil46", STATIC, MULTISTAGE)
# The paper rounds some totals to 100 US$, and shedding to 0.01 MW at the coarsest.
PRINTED_COST, PRINTED_MW = 5e-5, 0.005

bundled = cache(load_system)


class PrintedCbga(NamedTuple):
    cost: float
    lps: int
    seconds: float


class PrintedEga(NamedTuple):
    """What Sections 5 and 6 print for one system."""

    section: str
    cost: float
    plan: list[str]  # the circuits of each stage
    lps: int
    seconds: float
    shed_mw: float | None = None
    runs_at_best: int | None = None
    worst_run: float | None = None


class PrintedColumn(NamedTuple):
    """A column of Table 1."""

    name: str
    cost: float
    stage_cost: list[float]
    shed_mw: list[float]
    plan: list[str]


_PAPER: dict[str, Any] = read_config(Path(__file__).with_suffix(".yaml"))
EGA = {name: PrintedEga(**_PAPER[name]) for name in SYSTEMS}
CBGA = {name: PrintedCbga(**figures) for name, figures in _PAPER["cbga"].items()}
TABLE_1 = [PrintedColumn(**column) for column in _PAPER["table_1"]]
RUNS = 20  # of each algorithm on each system


def printed_plan(system: System, stages: list[str]) -> Ints:
    rows = [
        {"stage": label, "circuits": 1}
        | dict(zip(("from_bus", "to_bus"), name.split("-"), strict=True))
        for label, names in zip(system.stages.labels, stages, strict=True)
        for name in names.split()
    ]
    return to_array(system, rows)
