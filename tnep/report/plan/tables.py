"""The DataFrames for the page and the workbook, with one header and format a column."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from tnep.io.workbook import Worksheet
from tnep.model.system import System
from tnep.report.document import NONE, Table
from tnep.report.plan.words import Money, megawatts

TEXT, MONEY, MW, SHARE, CHANGE, COUNT, VOLTAGE = range(7)
_COLUMNS = {
    "stage": ("Stage", TEXT),
    "worst_stage": ("In stage", TEXT),
    "scenario": ("Scenario", TEXT),
    "outage": ("Outage", TEXT),
    "line": ("Line", TEXT),
    "bus": ("Bus", TEXT),
    "network": ("Network", TEXT),
    "plan": ("Plan", TEXT),
    "shed_at": ("At bus", TEXT),
    "verdict": ("Why", TEXT),
    "most_loaded": ("Most loaded at once", TEXT),
    "adds": ("Adds", TEXT),
    "drops": ("Drops", TEXT),
    "what_grows": ("What grows", TEXT),
    "fails_by": ("Then fails by", TEXT),
    "status": ("Status", TEXT),
    "outcome": ("Outcome", TEXT),
    "corridor": ("Corridor", COUNT),
    "circuits": ("New circuits", COUNT),
    "overloaded": ("Lines overloaded", COUNT),
    "outside_band": ("Buses outside the band", COUNT),
    "curtailed_mwh": ("Curtailed, MWh a year", COUNT),
    "unserved_mwh": ("Not served, MWh a year", COUNT),
    "cost": ("Cost", MONEY),
    "extra_cost": ("Against this plan", MONEY),
    "investment_cost": ("Investment", MONEY),
    "operating_cost": ("Operation", MONEY),
    "saves_a_year": ("One saves a year", MONEY),
    "saves_in_all": ("One saves in all", MONEY),
    "shed_mw": ("Shed, MW", MW),
    "shed_without_mw": ("Shed without one, MW", MW),
    "flow_mw": ("Flow before, MW", MW),
    "losses_mw": ("Losses, MW", MW),
    "loading": ("Highest loading", SHARE),
    "loading_at_once": ("Its loading", SHARE),
    "loading_before": ("Loading before", SHARE),
    "loading_after": ("Loading after", SHARE),
    "dc_loading": ("DC loading", SHARE),
    "growth": ("Headroom", SHARE),
    "demand": ("Demand", CHANGE),
    "voltage_pu": ("Voltage, p.u.", VOLTAGE),
    "lowest_voltage_pu": ("Lowest voltage, p.u.", VOLTAGE),
    "highest_voltage_pu": ("Highest voltage, p.u.", VOLTAGE),
}
_NEVER_EMPTY = ("stage", "worst_stage")  # but of no use where there is one stage


class Exhibit(NamedTuple):
    """A table of both the page and the workbook. The page has only the first `shown` rows."""

    name: str
    caption: str
    frame: pd.DataFrame
    shown: int = 15
    headers: tuple[tuple[str, str], ...] = ()  # in place of the usual ones


class Tables:
    def __init__(self, system: System, money: Money) -> None:
        self._system, self._money = system, money
        in_money = "#,##0" + f".{'0' * money.decimals}" * bool(money.decimals)
        self._formats: dict[int, tuple[Callable[[Any], str], str]] = {
            TEXT: (lambda value: str(int(value) if isinstance(value, float) else value), "General"),
            MONEY: (money.number, in_money),
            MW: (megawatts, "#,##0.0"),
            SHARE: ("{:,.1%}".format, "0.0%"),
            CHANGE: ("{:+.0%}".format, "+0%;-0%"),
            COUNT: ("{:,.0f}".format, "#,##0"),
            VOLTAGE: ("{:.3f}".format, "0.000"),
        }

    def _columns(self, exhibit: Exhibit) -> dict[str, tuple[str, int]]:
        """Without those that have nothing to say."""
        frame, found = exhibit.frame, {}
        for name in frame.columns:
            header, kind = _COLUMNS[name]
            is_idle = name in _NEVER_EMPTY and len(self._system.stages) == 1
            if not is_idle and (frame.empty or (frame[name].notna() & (frame[name] != "")).any()):
                unit = f", {self._money.unit}" * (kind == MONEY and bool(self._money.unit))
                found[name] = dict(exhibit.headers).get(name, header) + unit, kind
        return found

    def table(self, exhibit: Exhibit) -> Table:
        columns, caption = self._columns(exhibit), exhibit.caption
        rows = [
            [
                self._cell(value, kind)
                for value, (_, kind) in zip(row, columns.values(), strict=True)
            ]
            for row in exhibit.frame[list(columns)].head(exhibit.shown).itertuples(index=False)
        ]
        if len(exhibit.frame) > exhibit.shown:
            caption += (
                f" These are {exhibit.shown} of {len(exhibit.frame):,}; the workbook has all."
            )
        texts = frozenset(p for p, (_, kind) in enumerate(columns.values()) if kind == TEXT)
        return Table(exhibit.name, caption, [h for h, _ in columns.values()], rows, 0, texts)

    def _cell(self, value: Any, kind: int) -> str:
        if pd.isna(value) or value == "":
            return NONE
        is_infinite = isinstance(value, float) and math.isinf(value)
        return "no dispatch" if is_infinite else self._formats[kind][0](value)

    def sheet(self, exhibit: Exhibit) -> Worksheet:
        columns = self._columns(exhibit)
        rows = exhibit.frame[list(columns)].itertuples(index=False)
        formats = [self._formats[kind][1] for _, kind in columns.values()]
        return Worksheet(exhibit.name, [header for header, _ in columns.values()], rows, formats)
