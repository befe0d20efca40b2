"""Builds the demand and generation of every bus in every stage and scenario."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tnep.io.builder.buses import Buses, is_on
from tnep.io.builder.economics import build_economics
from tnep.io.builder.generators import GeneratorList
from tnep.io.builder.injections import Timeline, add_generators, add_loads, in_service, reconcile
from tnep.io.builder.stages import by_stage
from tnep.io.columns import GENERATORS, LINKS, LOADS
from tnep.io.layout.discovery import Layout
from tnep.io.layout.tables import Row
from tnep.io.size_limits import refuse_too_many_scenarios
from tnep.io.source import Profiles, Source, listed
from tnep.model.arrays import Floats, Ints, Label
from tnep.model.assets import CostSegments
from tnep.model.errors import MAX_ERRORS_SHOWN, refuse
from tnep.model.system import ROUND_OFF_MW
from tnep.model.time import Economics, Scenarios

MAX_MISSING_NAMED = 5
Key = tuple[int, Label | None]  # a stage's position, and a scenario's label


class Supply(NamedTuple):
    """The fields of a `System` that describe its demand and generation."""

    scenarios: Scenarios
    blocks: CostSegments | None
    unit_names: tuple[str, ...]
    economics: Economics | None


def build_scenarios(source: Source, layout: Layout, buses: Buses, stages: list[Label]) -> Supply:
    settings, profiles = source.settings, source.profiles
    _require_quantities(source, layout, buses, stages)
    groups = _group_rows(source, buses, stages)
    keys = sorted(groups, key=lambda key: key[0])
    refuse_too_many_scenarios(source.location, len(keys), len(buses.position))
    values = np.zeros((3, len(keys), len(buses.position)))
    for scenario, key in enumerate(keys):
        _fill(source, groups[key], buses, values[:, scenario], _name(stages, *key))
    factors, entries = {}, np.arange(len(keys))
    if profiles and not profiles.factors and keys and keys[0][1] is not None:
        entries = _entries_by_label(source, profiles, keys, stages)
    elif profiles:
        keys, groups_of, entries = _spread(source, profiles, keys, stages, len(buses.position))
        values = values[:, groups_of]
        factors = {name: profile[entries] for name, profile in profiles.factors.items()}

    stage_of = np.array([stage for stage, _ in keys], dtype=np.int64)
    timeline, demand = Timeline(source, stages, stage_of, factors), values[0]
    for row in buses.rows:
        if row["profile"] is not None and row["bus"] is not None:
            demand[timeline.span(row), buses.position[row["bus"]]] *= timeline.factor(row)
    add_loads(in_service(source, layout.rows(LOADS), buses), buses, timeline, demand)
    generators = in_service(source, layout.rows(GENERATORS), buses)
    reconcile(source, generators, buses, timeline, values[1:])
    demand *= by_stage(source, "demand_scale", stages)[stage_of, None]
    scale = by_stage(source, "generation_scale", stages)[stage_of]
    generator_list = GeneratorList(source, buses, scale)
    if settings.counts_operation or settings.generator_outages:
        generator_list.add_buses(values[1], values[2])
        for row in generators:
            generator_list.add_row(row, timeline)
    add_generators(source, generators, buses, timeline, values[1:])

    values[1:] *= scale[:, None]
    blocks = generator_list.blocks()
    if not (values[1] > 0).any() and not any(row["min_mw"] for row in generators):
        source.note_no_effect("ignore_gen_min", "no generator has a minimum")
    if settings.ignore_gen_min:
        np.minimum(values[1], 0, out=values[1])
    if (
        settings.ignore_gen_min and blocks
    ):  # one generator's minimum no longer offsets another's load
        values[1] = 0
        np.add.at(values[1].T, blocks.bus, blocks.limits()[0].T)
    _check_balance(source, layout, buses, values.sum(axis=2), [_name(stages, *k) for k in keys])
    hours = (
        np.ones(len(keys)) if not profiles or profiles.hours is None else profiles.hours[entries]
    )
    return Supply(
        Scenarios(tuple(label for _, label in keys), stage_of, *values),
        blocks,
        tuple(generator_list.names),
        build_economics(source, stages, stage_of, hours, generator_list.fixed_cost),
    )


def _require_quantities(source: Source, layout: Layout, buses: Buses, stages: list[Label]) -> None:
    header = buses.table.header
    for column, schema in (("demand_mw", LOADS), ("gen_max_mw", GENERATORS)):
        if column not in header.present and not layout.tables[schema]:
            source.add_missing_input(
                f"{header.location}: the buses table has no column {column}; name yours with "
                f"{header.suggestion(column)}, or a table with system.tables.{schema.name}=SHEET"
            )
    labels = [row["stage"] for row in (*buses.rows, *layout.rows(LOADS, GENERATORS))]
    labels += source.profiles.stages if source.profiles else []
    scales = source.settings.demand_scale, source.settings.generation_scale
    if len(stages) > 1 and set(labels) <= {None} and not any(isinstance(s, list) for s in scales):
        source.add_missing_input(
            f"{buses.table.source}: {len(stages)} stages need a stage column, or a list in "
            "system.demand_scale"
        )


def _name(stages: list[Label], stage: int, scenario: Label | None) -> str:
    parts = [f"stage {stages[stage]}"] * (len(stages) > 1)
    parts += [f"scenario {scenario}"] * (scenario is not None)
    return f" in {', '.join(parts)}" if parts else ""


def _group_rows(source: Source, buses: Buses, stages: list[Label]) -> dict[Key, list[Row]]:
    errors, staged = source.errors, any(row["stage"] is not None for row in buses.rows)
    groups: dict[Key, list[Row]] = {}
    for row in buses.rows:
        if staged and row["stage"] not in stages:
            message = (
                "the cell is empty" if row["stage"] is None else f"unknown stage {row['stage']!r}"
            )
            errors.append(f"{row.location('stage')}: {message}")
            continue
        for stage in [stages.index(row["stage"])] if staged else range(len(stages)):
            groups.setdefault((stage, row["scenario"]), []).append(row)
    for stage, label in enumerate(stages):
        scenarios = [scenario for other, scenario in groups if other == stage]
        if not scenarios:
            errors.append(f"{buses.table.source}: no rows for stage {label}")
        elif None in scenarios and len(scenarios) > 1:
            errors += [
                f"{r.location('scenario')}: the cell is empty" for r in groups.pop((stage, None))
            ]
    return groups


def _fill(source: Source, rows: list[Row], buses: Buses, values: Floats, name: str) -> None:
    first: dict[Label, Row] = {}
    for row in rows:
        bus = row["bus"]
        if bus in first:
            message = f"duplicate bus {bus!r}{name}, first in {first[bus].name}"
            source.errors.append(f"{row.location('bus')}: {message}")
        if bus is None or bus in first:
            values[0, 0] = np.nan  # so that no total is judged without this row
            continue
        first[bus] = row
        given = row["demand_mw"], row["shunt_mw"], row["gen_min_mw"], row["gen_max_mw"]
        demand, shunt, low, high = [np.nan if value is None else value for value in given]
        if low > high:
            message = f"{low:g} is above the maximum, {high:g}"
            source.errors.append(f"{row.location('gen_min_mw')}: {message}")
        if is_on(row):
            values[:, buses.position[bus]] = demand + shunt, low, high
    if missing := [str(bus) for bus in buses.position if bus not in first]:
        named = listed(missing, MAX_MISSING_NAMED)
        source.errors.append(f"{buses.table.source}: no row{name} for bus {named}")
        values[0, 0] = np.nan


def _spread(
    source: Source, profiles: Profiles, groups: list[Key], stages: list[Label], buses: int
) -> tuple[list[Key], Ints, Ints]:
    """Return a scenario for each stage and profile entry, with its bus rows and its entry."""
    errors = []
    if any(label is not None for _, label in groups):
        errors.append("the buses have a scenario column, so they cannot have profiles too")
    unknown = set(profiles.stages) - {None, *stages}
    errors += [f"unknown stage {stage!r}" for stage in sorted(unknown, key=str)]
    by_stage = Counter(profiles.stages)
    errors += [f"no rows for stage {s}" for s in stages if not by_stage[s] + by_stage[None]]
    count = sum(by_stage[stage] + by_stage[None] for stage in stages)
    refuse_too_many_scenarios(profiles.source, count, buses)
    found = [
        ((stage, profiles.labels[entry]), group, entry)
        for group, (stage, _) in enumerate([] if errors else groups)
        for entry, label in enumerate(profiles.stages)
        if label in (None, stages[stage])
    ]
    keys: list[Key] = [key for key, _, _ in found]
    errors += [f"two rows{_name(stages, *key)}" for key, n in Counter(keys).items() if n > 1]
    if errors or not found:
        refuse([*source.errors, *(f"{profiles.source}: {message}" for message in errors)])
    return (
        keys,
        np.array([triple[1] for triple in found]),
        np.array([triple[2] for triple in found]),
    )


def _entries_by_label(
    source: Source, profiles: Profiles, keys: list[Key], stages: list[Label]
) -> Ints:
    """Return the row in the table of hours for each scenario of the bus table."""
    given: list[tuple[Label | None, ...]] = list(zip(profiles.stages, profiles.labels, strict=True))
    entry_of = {key: entry for entry, key in enumerate(given)}
    entries = [entry_of.get((stages[s], name), entry_of.get((None, name), -1)) for s, name in keys]
    errors = [f"no row{_name(stages, *k)}" for k, e in zip(keys, entries, strict=True) if e < 0]
    errors += [
        f"scenario {given[entry][1]} comes twice, or is not in the bus table"
        for entry in sorted(set(range(len(given))) - set(entries))
    ]
    if errors:
        refuse([*source.errors, *(f"{profiles.source}: {message}" for message in errors)])
    return np.array(entries)


def _check_balance(
    source: Source, layout: Layout, buses: Buses, totals: Floats, names: list[str]
) -> None:
    """Refuse totals that no line could balance. A total is NaN if a cell had an error."""
    settings, (needed, min_mw, max_mw) = source.settings, totals
    table = layout.first(GENERATORS) or buses.table
    column = table.headers.get("max_mw") or table.headers.get("gen_max_mw")
    if not column or not ("demand_mw" in buses.table.headers or layout.tables[LOADS]):
        return
    short = np.flatnonzero(max_mw < needed - settings.tolerance_mw - ROUND_OFF_MW)
    if settings.counts_operation and settings.shedding_price is not None:
        short = short[:0]
    over = [] if layout.rows(LINKS) else np.flatnonzero(min_mw > needed + ROUND_OFF_MW).tolist()
    errors = [
        f"{table.source}, column {column}: too little generation{names[scenario]}: "
        f"{max_mw[scenario]:,.3f} MW for a demand of {needed[scenario]:,.3f} MW"
        for scenario in short[: MAX_ERRORS_SHOWN + 1]
    ] + [
        f"{table.source}: minimum generation{names[scenario]} is {min_mw[scenario]:,.3f} MW, "
        f"above the demand of {needed[scenario]:,.3f} MW; system.ignore_gen_min=true lifts it"
        for scenario in over[: MAX_ERRORS_SHOWN + 1]
    ]
    # A case made for power flows may rely on a slack that keeps no limits, so it is no bad input.
    is_own_case = (
        table.header.sheet.role and settings.demand_scale == settings.generation_scale == 1
    )
    if is_own_case:
        source.notes += [f"{message}. As it is, no plan can be feasible" for message in errors[:1]]
    else:
        source.errors += errors
        source.missing_input.update(errors)
