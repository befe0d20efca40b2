"""Reads the stages, their weights, and the limits on what each may build."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tnep.io.builder.buses import Buses
from tnep.io.layout.tables import InputTable
from tnep.io.size_limits import MAX_STAGES
from tnep.io.source import Source
from tnep.model.arrays import Floats, Label
from tnep.model.errors import InputError, refuse
from tnep.model.plan import RowFinder
from tnep.model.system import System


def read_stages(
    source: Source, table: InputTable | None, buses: Buses
) -> tuple[list[Label], Floats]:
    years = source.settings.years
    if table and table.rows:
        if years is not None:
            source.errors.append(
                f"{table.source}: these stages conflict with system.years; keep one"
            )
        return _from_table(source, table)
    if years is not None:
        labels: list[Label] = [int(y) if float(y).is_integer() else str(y) for y in years]
        return labels, _discounted(source, years, "system.years")
    labels = list(dict.fromkeys(row["stage"] for row in buses.rows if row["stage"] is not None))
    if len(labels) > 1:
        message = "the buses have several stages, but no stages table gives their weights or years"
        refuse([*source.errors, f"{buses.table.source}: {message}"])
    return labels or [1], np.ones(1)


def _from_table(source: Source, table: InputTable) -> tuple[list[Label], Floats]:
    labels, errors = [row["stage"] for row in table.rows], source.errors
    if len(labels) > MAX_STAGES:
        refuse([*errors, f"{table.source}: more than the limit of {MAX_STAGES} stages"])
    column = "weight" if any(row["weight"] is not None for row in table.rows) else "year"
    table.used -= {"year"} - {column}
    for index, row in enumerate(table.rows):
        if row["stage"] in labels[:index]:
            errors.append(f"{row.location('stage')}: stage {row['stage']} appears twice")
        if row[column] is None and column not in table.errors:
            errors.append(f"{row.location(column)}: the cell is empty")
    values = [row[column] or 0.0 for row in table.rows]
    return labels, np.array(values) if column == "weight" else _discounted(
        source, values, table.source
    )


def _discounted(source: Source, years: list[float], where: str) -> Floats:
    """Return the discount factor of each year (the paper's equation 10)."""
    settings = source.settings
    base = years[0] if settings.base_year is None else settings.base_year
    if any(later <= earlier for earlier, later in pairwise(years)):
        source.errors.append(f"{where}: the years must increase from stage to stage")
    elif max(abs(year - base) for year in years) > 200:
        source.errors.append(f"{where}: more than 200 years from the base year {base:g}")
    else:
        # Not np.power, whose last bit depends on the CPU's vector width.
        return np.array([(1 - settings.discount_rate) ** (year - base) for year in years])
    return np.ones(len(years))


def by_stage(source: Source, setting: str, stages: list[Label]) -> Floats:
    """Return a setting's factor for each stage. It may give one factor for all of them."""
    factors = getattr(source.settings, setting)
    if isinstance(factors, list) and len(factors) != len(stages):
        source.errors.append(
            f"system.{setting} has {len(factors)} factors for {len(stages)} stage(s); "
            "system.years makes stages"
        )
        return np.full(len(stages), np.nan)
    return np.broadcast_to(np.array(factors, dtype=float), len(stages))


def with_stage_limits(system: System, table: InputTable) -> System:
    """Return the system with limits on what each stage builds (the paper's equation 16)."""
    finder, errors = RowFinder(system), []
    min_new, max_new = np.array(system.stages.min_new), np.array(system.stages.max_new)
    seen = set()
    for row in table.rows:
        try:
            cell = finder.stage(row), finder.corridor(row)
        except InputError as error:
            errors.append(f"{row.location()}: {error}")
            continue
        min_new[cell] = row["min_new"] or 0
        max_new[cell] = min(
            max_new[cell], max_new[cell] if row["max_new"] is None else row["max_new"]
        )
        if cell in seen:
            errors.append(f"{row.location()}: a second row for this stage and corridor")
        elif (
            min_new[cell] > max_new[cell]
            or min_new[:, cell[1]].sum() > system.corridors.max_new[cell[1]]
        ):
            errors.append(f"{row.location('min_new')}: more circuits than max_new allows")
        seen.add(cell)
    refuse(errors)
    return replace(system, stages=replace(system.stages, min_new=min_new, max_new=max_new))
