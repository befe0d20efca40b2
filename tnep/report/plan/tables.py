"""Gives a DataFrame's columns their headers and formats, for the page and for the workbook."""

import math
from enum import Enum
from typing import NamedTuple

import pandas as pd

from tnep.io.workbook import Worksheet
from tnep.model.system import System
from tnep.report.document import NONE, Table
from tnep.report.plan.frames import PLAIN
from tnep.report.plan.words import Money, megawatts

Kind = Enum("Kind", "TEXT COUNT MONEY MW SHARE CHANGE VOLTAGE")
# Each column's header in the workbook, which programs rely on, and then the page's if it differs.
# A key may begin with the name of the one table that it is for.
_HEADERS = {
    Kind.TEXT: {
        "stage": "Stage",
        "worst_stage": "In stage",
        "scenario": "Scenario",
        "outage": "Outage | Out of service",
        "line": "Line",
        "bus": "Bus",
        "network": "Network",
        "shed_at": "At bus | Buses affected",
        "verdict": "Why | Finding",
        "most_loaded": "Most loaded at once | Most loaded line right after the outage",
        "adds": "Adds | Circuits added",
        "drops": "Drops | Circuits left out",
        "what_grows": "What grows",
        "fails_by": "Then fails by | What happens beyond the headroom",
        "status": "Status | The plan for that demand",
        "outcome": "Outcome | AC power flow",
    },
    Kind.COUNT: {
        "corridor": "Corridor",
        "circuits": "New circuits",
        "overloaded": "Lines overloaded",
        "outside_band": "Buses outside the band | Buses outside their voltage limits",
        "curtailed_mwh": "Curtailed, MWh a year | Generation curtailed, MWh per year",
        "unserved_mwh": "Not served, MWh a year | Demand not served, MWh per year",
    },
    Kind.MONEY: {
        "cost": "Cost",
        "extra_cost": "Against this plan | Extra cost",
        "investment_cost": "Investment | Investment cost",
        "operating_cost": "Operation | Operating cost",
        "saves_a_year": "One saves a year | Yearly saving from one circuit",
        "saves_in_all": "One saves in all | Total saving from one circuit",
    },
    Kind.MW: {
        "shed_mw": "Shed, MW | Load shed, MW",
        "outages.shed_mw": "Shed then, MW | Load shed after redispatch, MW",
        "shed_without_mw": "Shed without one, MW | Load shed with one circuit fewer, MW",
        "flow_mw": "Flow before, MW | Flow without the plan, MW",
        "losses_mw": "Losses, MW",
    },
    Kind.SHARE: {
        "loading": "Highest loading",
        "outages.loading": "Highest loading then | Highest loading after redispatch",
        "AC overloads.loading": "AC loading",
        "loading_at_once": "Its loading | Loading of that line",
        "loading_before": "Loading before | Loading without the plan",
        "loading_after": "Loading after | Loading with the plan",
        "dc_loading": "DC loading",
        "growth": "Headroom",
    },
    Kind.CHANGE: {"demand": "Demand | Change in demand"},
    Kind.VOLTAGE: {
        "voltage_pu": "Voltage, p.u.",
        "lowest_voltage_pu": "Lowest voltage, p.u.",
        "highest_voltage_pu": "Highest voltage, p.u.",
    },
}
_KINDS = {key: kind for kind, headers in _HEADERS.items() for key in headers}


class DataTable(NamedTuple):
    """A table of both the page and the workbook. The page shows only the first `max_rows`."""

    name: str  # of its sheet
    caption: str
    frame: pd.DataFrame
    max_rows: int = 15


class TableFormatter:
    def __init__(self, system: System, money: Money) -> None:
        self._unit, self._is_static = f", {money.unit}" * bool(money.unit), len(system.stages) == 1
        self._formats = {  # a number on the page, and in Excel
            Kind.TEXT: ("{:.0f}".format, "General"),
            Kind.COUNT: ("{:,.0f}".format, "#,##0"),
            Kind.MONEY: (money.number, f"#,##0.{'0' * money.decimals}".rstrip(".")),
            Kind.MW: (megawatts, "#,##0.0"),
            Kind.SHARE: ("{:,.1%}".format, "0.0%"),
            Kind.CHANGE: ("{:+.0%}".format, "+0%;-0%"),
            Kind.VOLTAGE: ("{:.3f}".format, "0.000"),
        }

    def _columns(
        self, table: DataTable, on_page: bool
    ) -> tuple[pd.DataFrame, list[str], list[Kind]]:
        """Return the columns that have something to say, with their headers and kinds."""
        frame, names, headers, kinds = table.frame, [], [], []
        for name in frame.columns:
            is_blank = len(frame) and (frame[name].isna() | (frame[name] == "")).all()
            if is_blank or PLAIN in name or (self._is_static and name in ("stage", "worst_stage")):
                continue
            key = f"{table.name}.{name}" if f"{table.name}.{name}" in _KINDS else name
            names.append(name + PLAIN if on_page and name + PLAIN in frame else name)
            kinds.append(kind := _KINDS[key])
            header = _HEADERS[kind][key].split(" | ")[-1 if on_page else 0]
            headers.append(header + self._unit * (kind is Kind.MONEY))
        return frame[names], headers, kinds

    def for_page(self, table: DataTable, rest: str = " The workbook has them all.") -> Table:
        """`rest` says where to find the rows that are not shown."""
        (frame, headers, kinds), caption = self._columns(table, on_page=True), table.caption
        shown = frame.head(table.max_rows).itertuples(index=False)
        rows = [list(map(self._cell, row, kinds)) for row in shown]
        if len(frame) > len(rows):
            caption += f" These are the first {len(rows)} of {len(frame):,} rows.{rest}"
        texts = frozenset(column for column, kind in enumerate(kinds) if kind is Kind.TEXT)
        return Table(table.name, caption, headers, rows, 0, texts)

    def _cell(self, value: float | str, kind: Kind) -> str:
        if pd.isna(value) or isinstance(value, str):
            return NONE if pd.isna(value) else str(value) or NONE
        return "no dispatch" if math.isinf(value) else self._formats[kind][0](value)

    def for_workbook(self, table: DataTable) -> Worksheet:
        frame, headers, kinds = self._columns(table, on_page=False)
        formats = [self._formats[kind][1] for kind in kinds]
        return Worksheet(table.name, headers, frame.itertuples(index=False), formats)
