"""Stages and their weights, and the demand and generation of each stage and scenario."""

from itertools import pairwise
from typing import Any

import numpy as np

from tnep.io.limits import MAX_CELLS, MAX_STAGES
from tnep.io.options import SystemOptions
from tnep.io.source import Source
from tnep.io.tables import ROW
from tnep.model.errors import refuse
from tnep.model.system import ROUND_OFF_MW, Floats, Label, Scenarios

_QUANTITIES = ("demand_mw", "gen_min_mw", "gen_max_mw")
MAX_MISSING_NAMED = 5


def read_stages(source: Source, options: SystemOptions) -> tuple[list[Label], Floats]:
    table, buses, faults = source.tables.get("stages"), source.tables["buses"], source.faults
    if table and table.rows:
        if options.years is not None:
            faults.append(f"{table.source}: these stages conflict with system.years; keep one")
        labels = [row["stage"] for row in table.rows]
        if len(labels) > MAX_STAGES:
            refuse([*faults, f"{table.source}: more than the limit of {MAX_STAGES} stages"])
        column = "weight" if any(row["weight"] is not None for row in table.rows) else "year"
        for place, row in enumerate(table.rows):
            if row["stage"] in labels[:place]:
                faults.append(f"{table.place(row, 'stage')}: stage {row['stage']} appears twice")
            if row[column] is None and not any(
                f.startswith(f"{table.place(row)},") for f in faults
            ):
                faults.append(f"{table.place(row, column)}: the cell is empty")
        values = [row[column] or 0.0 for row in table.rows]
        if column == "weight":
            return labels, np.array(values)
        return labels, _discounted(source, values, table.source, options)
    if options.years is not None:
        labels = [int(year) if float(year).is_integer() else str(year) for year in options.years]
        return labels, _discounted(source, options.years, "system.years", options)
    labels = list(dict.fromkeys(row["stage"] for row in buses.rows if row["stage"] is not None))
    if len(labels) > 1:
        message = "the buses have several stages, but no stages table gives their weights or years"
        refuse([*faults, f"{buses.source}: {message}"])
    return labels or [1], np.ones(1)


def _discounted(source: Source, years: list[float], where: str, options: SystemOptions) -> Floats:
    """The paper's equation 10."""
    base = years[0] if options.base_year is None else options.base_year
    if any(later <= earlier for earlier, later in pairwise(years)):
        source.faults.append(f"{where}: the years must increase from stage to stage")
    elif max(abs(year - base) for year in years) > 200:
        source.faults.append(f"{where}: more than 200 years from the base year {base:g}")
    else:
        # Not np.power, whose last bit depends on the CPU's vector width.
        return np.array([(1 - options.discount_rate) ** (year - base) for year in years])
    return np.ones(len(years))


def read_scenarios(
    source: Source, options: SystemOptions, buses: dict[Label, int], stages: list[Label]
) -> Scenarios:
    groups = _group_rows(source, options, stages)
    if len(groups) * len(buses) > MAX_CELLS:
        refuse([f"{source.path}: scenarios x buses is above the limit of {MAX_CELLS:,}"])
    keys = sorted(groups, key=lambda key: key[0])
    stage_of = np.array([stage for stage, _ in keys], dtype=np.int64)
    demand, low, high = values = np.zeros((3, len(keys), len(buses)))
    names = [_name(stages, *key) for key in keys]
    for scenario, key in enumerate(keys):
        _fill(source, groups[key], buses, values[:, scenario], names[scenario])
    demand *= _scale(source, "demand_scale", options.demand_scale, stages)[stage_of, None]
    values[1:] *= _scale(source, "generation_scale", options.generation_scale, stages)[
        stage_of, None
    ]
    if options.ignore_gen_min:
        np.minimum(low, 0, out=low)

    table = source.tables["buses"]
    for scenario, name in enumerate(names):
        needed, least, most = values[:, scenario].sum(axis=1)  # NaN where a cell was faulty
        if most < needed - options.tolerance_mw - ROUND_OFF_MW:
            source.faults.append(
                f"{table.source}, column {table.headers['gen_max_mw']}: too little generation"
                f"{name}: {most:,.3f} MW for a demand of {needed:,.3f} MW"
            )
        elif least > needed + ROUND_OFF_MW and "links" not in source.tables:
            source.faults.append(
                f"{table.source}: minimum generation{name} is {least:,.3f} MW, above the demand "
                f"of {needed:,.3f} MW; system.ignore_gen_min=true lifts it"
            )
    return Scenarios(tuple(label for _, label in keys), stage_of, demand, low, high)


def _name(stages: list[Label], stage: int, scenario: Label | None) -> str:
    parts = [f"stage {stages[stage]}"] * (len(stages) > 1)
    parts += [f"scenario {scenario}"] * (scenario is not None)
    return f" in {', '.join(parts)}" if parts else ""


def _group_rows(
    source: Source, options: SystemOptions, stages: list[Label]
) -> dict[tuple[int, Label | None], list[dict[str, Any]]]:
    table, faults = source.tables["buses"], source.faults
    staged = any(row["stage"] is not None for row in table.rows)
    scaled = isinstance(options.demand_scale, list) or isinstance(options.generation_scale, list)
    if len(stages) > 1 and not staged and not scaled:
        faults.append(
            f"{table.source}: {len(stages)} stages need a stage column, or a list in "
            "system.demand_scale"
        )
    groups: dict[tuple[int, Label | None], list[dict[str, Any]]] = {}
    for row in table.rows:
        if staged and row["stage"] not in stages:
            fault = (
                "the cell is empty" if row["stage"] is None else f"unknown stage {row['stage']!r}"
            )
            faults.append(f"{table.place(row, 'stage')}: {fault}")
            continue
        for stage in [stages.index(row["stage"])] if staged else range(len(stages)):
            groups.setdefault((stage, row["scenario"]), []).append(row)
    for stage, label in enumerate(stages):
        scenarios = [scenario for other, scenario in groups if other == stage]
        if not scenarios:
            faults.append(f"{table.source}: no rows for stage {label}")
        elif None in scenarios and len(scenarios) > 1:
            blank = groups.pop((stage, None))
            faults += [f"{table.place(row, 'scenario')}: the cell is empty" for row in blank]
    return groups


def _fill(
    source: Source, rows: list[dict[str, Any]], buses: dict[Label, int], values: Floats, name: str
) -> None:
    table, faults = source.tables["buses"], source.faults
    first_row: dict[Label, str] = {}
    for row in rows:
        bus = row["bus"]
        if bus in first_row:
            faults.append(
                f"{table.place(row, 'bus')}: duplicate bus {bus!r}{name}, first in {first_row[bus]}"
            )
        if bus is None or bus in first_row:
            values[0, 0] = np.nan  # so that no total is judged without this row
            continue
        first_row[bus] = row[ROW]
        _, low, high = values[:, buses[bus]] = [
            np.nan if row[quantity] is None else row[quantity] for quantity in _QUANTITIES
        ]
        if low > high:
            faults.append(
                f"{table.place(row, 'gen_min_mw')}: {low:g} is above the maximum, {high:g}"
            )
    if missing := [str(bus) for bus in buses if bus not in first_row]:
        more = f" and {len(missing) - MAX_MISSING_NAMED} more" * (len(missing) > MAX_MISSING_NAMED)
        faults.append(
            f"{table.source}: no row{name} for bus {', '.join(missing[:MAX_MISSING_NAMED])}{more}"
        )
        values[0, 0] = np.nan


def _scale(
    source: Source, option: str, factors: float | list[float], stages: list[Label]
) -> Floats:
    if isinstance(factors, list) and len(factors) != len(stages):
        source.faults.append(
            f"system.{option} has {len(factors)} factors for {len(stages)} stage(s); "
            "system.years makes stages"
        )
        return np.full(len(stages), np.nan)
    return np.broadcast_to(np.array(factors, dtype=float), len(stages))
