"""Gives a DataFrame's columns their headers and formats, for the page and for the workbook."""

import math
from typing import NamedTuple

import pandas as pd

from tnep.io.workbook import Worksheet
from tnep.model.system import System
from tnep.report.document import NONE, Table
from tnep.report.plan.frames import PLAIN
from tnep.report.plan.words import Money, megawatts

TEXT, COUNT, MONEY, MW, SHARE, CHANGE, VOLTAGE = range(7)
# Each column's format, its header in the workbook, which programs rely on, and its header on the
# page if that differs. A key may begin with the name of the one table that it is for.
_COLUMNS: dict[str, tuple[int, *tuple[str, ...]]] = {
    "stage": (TEXT, "Stage"),
    "worst_stage": (TEXT, "In stage"),
    "scenario": (TEXT, "Scenario"),
    "outage": (TEXT, "Outage"),
    "line": (TEXT, "Line"),
    "bus": (TEXT, "Bus"),
    "network": (TEXT, "Network"),
    "shed_at": (TEXT, "At bus", "Buses affected"),
    "verdict": (TEXT, "Why", "Finding"),
    "most_loaded": (TEXT, "Most loaded at once", "Most loaded line right after the outage"),
    "adds": (TEXT, "Adds", "Circuits added"),
    "drops": (TEXT, "Drops", "Circuits left out"),
    "what_grows": (TEXT, "What grows"),
    "fails_by": (TEXT, "Then fails by", "What happens beyond the headroom"),
    "status": (TEXT, "Status", "Result of the search"),
    "outcome": (TEXT, "Outcome", "AC power flow"),
    "corridor": (COUNT, "Corridor"),
    "circuits": (COUNT, "New circuits"),
    "overloaded": (COUNT, "Lines overloaded"),
    "outside_band": (COUNT, "Buses outside the band", "Buses outside their voltage limits"),
    "curtailed_mwh": (COUNT, "Curtailed, MWh a year", "Generation curtailed, MWh per year"),
    "unserved_mwh": (COUNT, "Not served, MWh a year", "Demand not served, MWh per year"),
    "cost": (MONEY, "Cost"),
    "extra_cost": (MONEY, "Against this plan", "Extra cost"),
    "investment_cost": (MONEY, "Investment", "Investment cost"),
    "operating_cost": (MONEY, "Operation", "Operating cost"),
    "saves_a_year": (MONEY, "One saves a year", "Yearly saving from one circuit"),
    "saves_in_all": (MONEY, "One saves in all", "Total saving from one circuit"),
    "shed_mw": (MW, "Shed, MW", "Load shed, MW"),
    "outages.shed_mw": (MW, "Shed then, MW", "Load shed after redispatch, MW"),
    "shed_without_mw": (MW, "Shed without one, MW", "Load shed with one circuit fewer, MW"),
    "flow_mw": (MW, "Flow before, MW", "Flow without the plan, MW"),
    "losses_mw": (MW, "Losses, MW"),
    "loading": (SHARE, "Highest loading"),
    "outages.loading": (SHARE, "Highest loading then", "Highest loading after redispatch"),
    "AC overloads.loading": (SHARE, "AC loading"),
    "loading_at_once": (SHARE, "Its loading", "Loading of that line"),
    "loading_before": (SHARE, "Loading before", "Loading without the plan"),
    "loading_after": (SHARE, "Loading after", "Loading with the plan"),
    "dc_loading": (SHARE, "DC loading"),
    "growth": (SHARE, "Headroom"),
    "demand": (CHANGE, "Demand", "Change in demand"),
    "voltage_pu": (VOLTAGE, "Voltage, p.u."),
    "lowest_voltage_pu": (VOLTAGE, "Lowest voltage, p.u."),
    "highest_voltage_pu": (VOLTAGE, "Highest voltage, p.u."),
}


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
            TEXT: ("{:.0f}".format, "General"),
            COUNT: ("{:,.0f}".format, "#,##0"),
            MONEY: (money.number, f"#,##0.{'0' * money.decimals}".rstrip(".")),
            MW: (megawatts, "#,##0.0"),
            SHARE: ("{:,.1%}".format, "0.0%"),
            CHANGE: ("{:+.0%}".format, "+0%;-0%"),
            VOLTAGE: ("{:.3f}".format, "0.000"),
        }

    def _columns(
        self, table: DataTable, on_page: bool
    ) -> tuple[pd.DataFrame, list[str], list[int]]:
        """Return the columns that have something to say, with their headers and kinds."""
        frame, names, headers, kinds = table.frame, [], [], []
        for name in frame.columns:
            is_blank = len(frame) and (frame[name].isna() | (frame[name] == "")).all()
            if is_blank or PLAIN in name or (self._is_static and name in ("stage", "worst_stage")):
                continue
            kind, *choices = _COLUMNS.get(f"{table.name}.{name}", _COLUMNS[name])
            names.append(name + PLAIN if on_page and name + PLAIN in frame else name)
            headers.append(choices[-1 if on_page else 0] + self._unit * (kind == MONEY))
            kinds.append(kind)
        return frame[names], headers, kinds

    def for_page(self, table: DataTable, rest: str = " The workbook has them all.") -> Table:
        """`rest` says where to find the rows that are not shown."""
        (frame, headers, kinds), caption = self._columns(table, on_page=True), table.caption
        shown = frame.head(table.max_rows).itertuples(index=False)
        rows = [list(map(self._cell, row, kinds)) for row in shown]
        if len(frame) > len(rows):
            caption += f" These are the first {len(rows)} of {len(frame):,} rows.{rest}"
        texts = frozenset(column for column, kind in enumerate(kinds) if kind == TEXT)
        return Table(table.name, caption, headers, rows, 0, texts)

    def _cell(self, value: float | str, kind: int) -> str:
        if isinstance(value, str) or pd.isna(value):
            return (value or NONE) if isinstance(value, str) else NONE
        return "no dispatch" if math.isinf(value) else self._formats[kind][0](value)

    def for_workbook(self, table: DataTable) -> Worksheet:
        frame, headers, kinds = self._columns(table, on_page=False)
        formats = [self._formats[kind][1] for kind in kinds]
        return Worksheet(table.name, headers, frame.itertuples(index=False), formats)
