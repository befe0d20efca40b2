"""Decides which of the tables in a source make up the system, and what becomes of the others."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LINKS, LOADS, STAGE_LIMITS, STAGES
from tnep.io.layout.finder import HeaderFinder
from tnep.io.layout.headers import Header, setting_text
from tnep.io.layout.missing import (
    belongs_to_system,
    missing_columns_error,
    require_network,
    unknown_header,
)
from tnep.io.layout.roles import GUESSED, HINTED, NAMED, ROLES, STATED
from tnep.io.layout.tables import InputTable, Row, read_table
from tnep.io.schema import Schema
from tnep.io.source import Source
from tnep.io.units import words
from tnep.io.unmodelled import PERIOD, named_in
from tnep.model.plan import fold


@dataclass
class Layout:
    finder: HeaderFinder
    tables: dict[Schema, list[InputTable]] = field(default_factory=lambda: defaultdict(list))

    def first(self, schema: Schema) -> InputTable | None:
        return next(iter(self.tables[schema]), None)

    def rows(self, *schemas: Schema) -> list[Row]:
        return [row for schema in schemas for table in self.tables[schema] for row in table.rows]

    @property
    def all_tables(self) -> list[InputTable]:
        return [table for tables in self.tables.values() for table in tables]


def discover(source: Source) -> Layout:
    return _Discovery(source).run()


def _sureness(header: Header) -> int:
    """Return how sure a table's role is. A hint counts no more than a guess does."""
    return min(header.rank, HINTED)


class _Discovery:
    def __init__(self, source: Source) -> None:
        self._source, self._layout = source, Layout(HeaderFinder(source))
        self._sheets = [s for s in source.sheets if not source.ignores_sheet(s)]
        self._all = [header for sheet in self._sheets for header in self._layout.finder.find(sheet)]
        # Corridors are numbered in this order, so candidates come after the network.
        self._all.sort(
            key=lambda h: (h.sheet.holds_candidates, h.role == "candidates", _sureness(h))
        )

    def run(self) -> Layout:
        source, layout = self._source, self._layout
        headers = [h for h in self._all if h.schema is CORRIDORS or not h.sheet.holds_candidates]
        self._refuse_other_candidates([h for h in self._all if h not in headers and not h.missing])
        headers = [header for header in headers if not self._is_ignored(header)]
        complete = [h for h in headers if not h.missing and not self._is_unmodelled(h)]
        for header in self._choose(complete):
            table = read_table(header, self._all, source.settings.decimal)
            if not self._repeats(table):
                layout.tables[header.schema].append(table)
        self._find_list_of_buses()

        # A row of data may happen to read like a header.
        data = {
            (table.header.sheet, row.index) for table in layout.all_tables for row in table.rows
        }
        unknown = (unknown_header(layout.finder, sheet, self._all) for sheet in self._sheets)
        for header in (*headers, *filter(None, unknown)):
            is_table = (header.sheet, header.index) not in data
            if not (header.missing and is_table and belongs_to_system(header, layout.tables)):
                continue
            is_read = any(t.header.sheet.holds_candidates for t in layout.tables[CORRIDORS])
            if header.sheet.holds_candidates and not is_read:  # no way out, as nothing is left
                source.errors.append(missing_columns_error(header))
            else:
                self._refuse_table(header, missing_columns_error(header))
        if not source.errors and not source.refusals:
            require_network(source, layout.tables)
        return layout

    def _refuse_table(self, header: Header, refusal: str) -> None:
        """Refuse a table, under a name by which the user can ignore it and nothing else."""
        sheet, name = header.sheet, header.name
        if name == sheet.name and not self._is_alone(header):
            name = header.title or sheet.row_name(sheet.rows[header.index][0])
        self._source.add_unused(sheet.owner, name, refusal)

    def _is_ignored(self, header: Header) -> bool:
        return self._source.ignores(header.title, header.name * (header.name != header.sheet.name))

    def _is_alone(self, header: Header) -> bool:
        return all(h is header or h.missing for h in self._all if h.sheet is header.sheet)

    def _is_unmodelled(self, header: Header) -> bool:
        """Refuse a table whose name says that it is not what its columns suggest."""
        names = [header.title, header.sheet.name * self._is_alone(header)]
        if header.sheet.holds_candidates:  # planners call any new line a network upgrade, too
            names = [words(name).replace("upgrade", "") for name in names]
        for name in names if header.rank > STATED else ():
            if feature := named_in(name, header.schema):
                self._refuse_table(header, f"{header.location}: the table {name} {feature.means}")
                return True
        return False

    def _refuse_other_candidates(self, headers: list[Header]) -> None:
        """Refuse generators and links in the candidates file, unless it is a network."""
        if not any(header.schema is BUSES for header in headers):
            for header in (h for h in headers if h.schema in (GENERATORS, LINKS)):
                refusal = f"holds candidate {header.schema.name}, and tnep plans only AC circuits"
                self._refuse_table(header, f"{header.location}: {refusal}")

    def _find_list_of_buses(self) -> None:
        """If the loads serve as the bus table and miss some buses, look for a full list."""
        layout, loads = self._layout, self._layout.first(BUSES)
        if not loads or loads.header.rank == STATED or "gen_max_mw" in loads.headers:
            return
        rows = layout.rows(BUSES, LOADS, GENERATORS, CORRIDORS, LINKS)
        needed = _labels(rows, "bus", "from_bus", "to_bus")
        if needed <= _labels(loads.rows, "bus", "name"):
            return
        decimal, taken = self._source.settings.decimal, {t.header.sheet for t in layout.all_tables}
        for sheet in (s for s in self._sheets if s not in taken and not s.holds_candidates):
            headers = layout.finder.find(sheet, "buses")
            for header in (h for h in headers if h.schema is BUSES and not h.missing):
                table = read_table(replace(header, rank=GUESSED), headers, decimal)
                if "demand_mw" not in table.headers and needed <= _labels(
                    table.rows, "bus", "name"
                ):
                    as_loads = read_table(self._recast(loads.header, "loads"), self._all, decimal)
                    layout.tables[BUSES], layout.tables[LOADS][:0] = [table], [as_loads]
                    return

    def _choose(self, headers: list[Header]) -> list[Header]:
        chosen = self._buses_and_loads(headers)
        for schema in (STAGES, STAGE_LIMITS):
            chosen += self._only_one([header for header in headers if header.schema is schema])
        return chosen + [h for h in headers if h.schema in (GENERATORS, CORRIDORS, LINKS)]

    def _only_one(self, headers: list[Header]) -> list[Header]:
        surest = min(map(_sureness, headers), default=0)
        best = [header for header in headers if _sureness(header) == surest]
        if len(best) > 1:
            name = best[0].schema.name
            self._source.errors.append(
                f"{best[1].location}: a second {name} table, after the one in {best[0].location}; "
                f"keep one, or choose with {setting_text(f'tables.{name}', best[0].name)}"
            )
        return best[:1]

    def _recast(self, header: Header, role: str) -> Header:
        matches = self._layout.finder.matches(
            ROLES[role].schema, header.sheet, header.index, header.span
        )
        return replace(header, role=role, matches=matches)

    def _buses_and_loads(self, headers: list[Header]) -> list[Header]:
        buses = [header for header in headers if header.schema is BUSES]
        loads = [header for header in headers if header.schema is LOADS]
        if not buses:
            return [self._recast(header, "buses") for header in self._only_one(loads)]
        # A title may begin with the word bus, too.
        richer = {header.sheet for header in buses if len(header.matches) > 1}
        buses = [h for h in buses if len(h.matches) > 1 or h.sheet not in richer]
        whole = [h for h in buses if h.rank <= NAMED or {"demand_mw", "gen_max_mw"} <= h.present]
        hinted = [header for header in buses if header.rank == HINTED]
        with_demand = [header for header in hinted if "demand_mw" in header.present]
        chosen = self._only_one(whole or with_demand or hinted or buses)
        has_demand = "demand_mw" in chosen[0].present
        for other in buses:
            is_loads = "demand_mw" in other.present and "gen_max_mw" not in other.present
            if other not in chosen and is_loads and (other.rank == GUESSED or not has_demand):
                loads.append(self._recast(other, "loads"))
        for header in loads:
            if header.rank == STATED or not has_demand:
                chosen.append(header)
            else:
                add = setting_text("tables.loads", header.name)
                self._refuse_table(
                    header, f"{header.location}: the buses have a demand already; {add} adds this"
                )
        return chosen

    def _repeats(self, table: InputTable) -> bool:
        """Whether a table looks like a version or a part of an earlier one, and would double it."""
        header = table.header
        if header.rank == STATED or header.sheet.holds_candidates:
            return False
        for other in self._layout.tables[header.schema]:
            if _are_periods(table, other):
                self._source.errors.append(
                    f"{header.location}: this and {other.header.location} seem to be of different "
                    "years or seasons; give loads and generators a column stage or profiles, or "
                    "name the table that does not apply in system.ignore"
                )
                return True
            shared = 2 * len(table.sites & other.sites)
            both_exist = _lists_existing(table) and _lists_existing(other)
            is_alike = both_exist or (
                _lists_existing(table) == _lists_existing(other)
                and set(table.headers) == set(other.headers)
            )
            is_version = is_alike and shared > max(len(table.sites), len(other.sites))
            if is_version or (both_exist and shared > len(table.sites)):
                both = _naming_both(other.header, header)
                message = (
                    f"looks like another version of {other.header.location}; if it lists further "
                    f"equipment, {both} uses both"
                )
                # The choice is clear if the user made it, or if one whole table has the usual name.
                is_usual = "existing" in other.headers and other.header.rank == NAMED < header.rank
                if other.header.rank == STATED or (is_version and is_usual):
                    self._source.unused_notes.append(f"{header.location} {message}")
                else:
                    self._refuse_table(header, f"{header.location}: {message}")
                return True
        return False


def _labels(rows: list[Row], *columns: str) -> set[object]:
    return {fold(row[column]) for row in rows for column in columns if row.get(column) is not None}


def _are_periods(table: InputTable, other: InputTable) -> bool:
    """Whether two tables of one kind are named after years or seasons, and would be added up."""
    names = [one.header.title or one.header.name for one in (table, other)]
    periods = {found[0] for name in names if (found := re.search(PERIOD, words(name)))}
    return (
        len(periods) > 1
        and _lists_existing(table) == _lists_existing(other)
        and "stage" not in table.headers
    )


def _naming_both(first: Header, second: Header) -> str:
    if first.role == second.role:
        return f'\'system.tables.{first.role}=["{first.name}","{second.name}"]\''
    return " ".join(setting_text(f"tables.{one.role}", one.name) for one in (first, second))


def _lists_existing(table: InputTable) -> bool:
    """Whether the table lists circuits that exist."""
    if table.header.schema is not CORRIDORS or "existing" in table.headers:
        return any(row.get("existing") for row in table.rows)
    if table.header.role != "corridors":
        return table.header.role == "branches"
    return not all(row["cost"] for row in table.rows)
