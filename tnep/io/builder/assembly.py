"""Assembles a system from what a reader found. Every input format passes through here."""

import numpy as np

from tnep.io.audit import unused_input
from tnep.io.builder.ac import read_ac_data
from tnep.io.builder.buses import Buses
from tnep.io.builder.circuits import price_circuits
from tnep.io.builder.corridors import build_corridors, check_corridors
from tnep.io.builder.economics import check_money
from tnep.io.builder.links import build_links
from tnep.io.builder.scenarios import build_scenarios
from tnep.io.builder.security import with_security
from tnep.io.builder.stages import read_stages, with_stage_limits
from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LINKS, STAGE_LIMITS, STAGES
from tnep.io.layout.cost_table import read_cost_table
from tnep.io.layout.discovery import Layout, discover
from tnep.io.layout.profiles import read_profiles
from tnep.io.layout.tables import InputTable
from tnep.io.size_limits import MAX_CELLS
from tnep.io.source import Source
from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.model.time import Stages


def assemble(name: str, source: Source) -> System:
    """Build the system, or raise an `InputError` that lists every error found."""
    layout = discover(source)
    try:
        system = _system(name, source, layout)
    except InputError as error:
        source.errors += str(error).splitlines()
        unused_input.raise_errors(source, layout)
        raise
    if table := layout.first(STAGE_LIMITS):
        system = with_stage_limits(system, table)
    return with_security(system, source.settings)


def _system(name: str, source: Source, layout: Layout) -> System:
    settings, bus_table, line_tables = (
        source.settings,
        layout.first(BUSES),
        layout.tables[CORRIDORS],
    )
    if not bus_table or not bus_table.rows:
        unused_input.raise_errors(source, layout)
        raise InputError(f"{source.location}: found no buses")
    lines = layout.rows(CORRIDORS)
    buses = Buses(source, bus_table, {row[end] for row in lines for end in ("from_bus", "to_bus")})
    if not buses.position:
        raise InputError(f"{source.location}: found no buses")
    cost_unit = price_circuits(source, line_tables)
    check_corridors(source, line_tables, buses)
    links = build_links(source, layout.rows(LINKS), buses)
    labels, weights = read_stages(source, layout.first(STAGES), buses)
    source.profiles = source.profiles or read_profiles(source, layout, len(buses.position))
    read_cost_table(source, layout)
    supply = build_scenarios(source, layout, buses, labels)
    if settings.counts_operation:
        costs = [row["cost"] for row in lines if row["cost"]]
        check_money(source, cost_unit, costs, layout.tables[GENERATORS])
    corridor_names = _names(line_tables)
    notes = unused_input.check_and_describe(source, layout)

    corridors = build_corridors(source, lines, buses)
    unused = unused_input.unused_input(source, layout)
    if len(labels) * len(corridors) > MAX_CELLS:
        raise InputError(
            f"{source.location}: stages x corridors is above the limit of {MAX_CELLS:,}"
        )
    max_new = np.tile(corridors.max_new, (len(labels), 1))
    return System(
        name=name,
        buses=tuple(buses.position),
        corridors=corridors,
        stages=Stages(tuple(labels), weights, np.zeros_like(max_new), max_new),
        **supply._asdict(),
        links=links,
        tolerance_mw=float(settings.tolerance_mw),
        cost_unit=cost_unit,
        notes=tuple(dict.fromkeys([*source.notes, *notes, *unused])),
        unused=tuple(unused),
        options=settings.model_dump(),
        bus_names=buses.names if any(buses.names) else (),
        coordinates=buses.coordinates if any(buses.coordinates) else (),
        corridor_names=corridor_names,
        ac=read_ac_data(source, layout, buses),
    )


def _names(tables: list[InputTable]) -> tuple[str, ...]:
    named = [table for table in tables if table.take_if_valid("name")]
    names = tuple((table in named and row["name"]) or "" for table in tables for row in table.rows)
    return names if any(names) else ()
