"""Checks a source's tables against each other and builds the system."""

from dataclasses import replace
from typing import Any

import numpy as np

from tnep.io.limits import MAX_BUSES, MAX_CELLS, MAX_CORRIDORS
from tnep.io.options import SystemOptions
from tnep.io.schema import CORRIDORS, TOTALS, plain
from tnep.io.source import Source
from tnep.io.stages import read_scenarios, read_stages
from tnep.io.tables import Table
from tnep.model.errors import InputError, refuse
from tnep.model.plan import RowFinder, fold, spellings
from tnep.model.system import Corridors, Label, Links, Stages, System

SMALLEST_REACTANCE = 1e-9
DUPLICATES = 2


def assemble(name: str, source: Source, options: SystemOptions) -> System:
    tables, faults = source.tables, source.faults
    buses = _bus_labels(source) if "buses" in tables else None
    if "corridors" in tables:
        _check_corridors(source, buses, options)
    if buses is None:
        refuse(faults)
    assert buses is not None
    labels, weights = read_stages(source, options)
    scenarios = read_scenarios(source, options, buses, labels)
    refuse(faults)

    corridors = _corridors(source, buses, options)
    if len(labels) * len(corridors) > MAX_CELLS:
        raise InputError(f"{source.path}: stages x corridors is above the limit of {MAX_CELLS:,}")
    most = np.tile(corridors.max_new, (len(labels), 1))
    system = System(
        name=name,
        buses=tuple(buses),
        corridors=corridors,
        stages=Stages(tuple(labels), weights, np.zeros_like(most), most),
        scenarios=scenarios,
        links=Links(**_columns(tables.get("links"), Links, buses)),
        tolerance_mw=float(options.tolerance_mw),
        cost_unit=options.cost_unit,
        notes=tuple(dict.fromkeys(source.notes)),
        options=options.model_dump(),
    )
    if "stage_limits" in tables:
        system = _with_stage_limits(system, tables["stage_limits"])
    return _with_security(system, options)


def _bus_labels(source: Source) -> dict[Label, int]:
    table = source.tables["buses"]
    corridors = source.tables.get("corridors", Table("", {})).rows
    connected = {row[end] for row in corridors for end in ("from_bus", "to_bus")}
    kept = []
    for row in table.rows:
        if (
            isinstance(row["bus"], str)
            and plain(row["bus"]) in TOTALS
            and row["bus"] not in connected
        ):
            source.notes.append(f"{table.place(row)}: left out as a row of totals")
        else:
            kept.append(row)
    table.rows = kept
    labels = dict.fromkeys(row["bus"] for row in kept if row["bus"] is not None)
    if not 0 < len(labels) <= MAX_BUSES:
        refuse(
            [
                *source.faults,
                f"{table.source}: {len(labels):,} buses; 1 to {MAX_BUSES:,} are allowed",
            ]
        )
    return {label: position for position, label in enumerate(labels)}


def _check_corridors(
    source: Source, buses: dict[Label, int] | None, options: SystemOptions
) -> None:
    if len(source.tables["corridors"].rows) > MAX_CORRIDORS:
        raise InputError(f"{source.path}: more than the limit of {MAX_CORRIDORS:,} corridors")
    faults, spelling = source.faults, spellings(buses or {})
    for table in (source.tables[name] for name in ("corridors", "links") if name in source.tables):
        for row in table.rows:
            for end in ("from_bus", "to_bus"):
                if buses is not None and row[end] not in buses:
                    row[end] = spelling.get(fold(row[end]), row[end])
                if buses is not None and row[end] is not None and row[end] not in buses:
                    faults.append(f"{table.place(row, end)}: unknown bus {row[end]!r}")
            if row["from_bus"] is not None and row["from_bus"] == row["to_bus"]:
                faults.append(f"{table.place(row, 'to_bus')}: both ends are bus {row['to_bus']!r}")

    table, raised = source.tables["corridors"], 0
    for row in table.rows:
        reactance = row["reactance_pu"]
        if reactance is not None and abs(reactance) < options.min_reactance_pu:
            reactance = row["reactance_pu"] = np.copysign(options.min_reactance_pu, reactance)
            raised += 1
        if reactance is not None and abs(reactance) < SMALLEST_REACTANCE:
            faults.append(
                f"{table.place(row, 'reactance_pu')}: zero reactance; merge the two buses, or set "
                "system.min_reactance_pu=1e-5"
            )
        if row["capacity_mw"] == 0:
            faults.append(
                f"{table.place(row, 'capacity_mw')}: zero capacity; for no limit write inf"
            )
        if row["shift_deg"] is not None and abs(row["shift_deg"]) > 360:
            faults.append(f"{table.place(row, 'shift_deg')}: not between -360 and 360")
    if raised:
        source.notes.append(f"{raised} reactances were raised to {options.min_reactance_pu:g} p.u.")


def _columns(table: Table | None, kind: Any, buses: dict[Label, int]) -> dict[str, Any]:
    rows = table.rows if table else []
    return {
        name: [buses[row[name]] if name.endswith("_bus") else row[name] for row in rows]
        for name in kind.__dataclass_fields__
    }


def _corridors(source: Source, buses: dict[Label, int], options: SystemOptions) -> Corridors:
    table = source.tables[CORRIDORS.name]
    for row in table.rows:
        if options.max_new is not None and row["max_new"] != 0:
            row["max_new"] = options.max_new
        elif options.candidates == "duplicate" and row["existing"] and not row["max_new"]:
            row["max_new"] = DUPLICATES if options.max_new is None else options.max_new
            row["cost"] = _duplicate_cost(table, row, options.cost_rule)
    corridors = Corridors(**_columns(table, Corridors, buses))
    with np.errstate(invalid="ignore"):
        low, high = corridors.angle_window()
    refuse(
        [
            f"{table.place(table.rows[corridor])}: no flow keeps both its rating and its "
            "angle limits"
            for corridor in np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf))
        ]
    )
    if not corridors.max_new.any() and options.max_new != 0:
        source.notes.append(
            f"{source.path.name} lists no candidates; system.candidates=duplicate makes some"
        )
    return corridors


def _duplicate_cost(table: Table, row: dict[str, Any], rule: str) -> float:
    if rule == "capacity" and np.isinf(row["capacity_mw"]):
        raise InputError(
            f"{table.place(row)}: has no rating, which system.cost_rule=capacity needs"
        )
    costs = {"reactance": 1 + 100 * abs(row["reactance_pu"]), "capacity": row["capacity_mw"] / 100}
    return round(float(costs.get(rule, 1.0)), 6)


def _with_stage_limits(system: System, table: Table) -> System:
    """Equation 16."""
    finder, faults = RowFinder(system), []
    fewest, most = np.array(system.stages.min_new), np.array(system.stages.max_new)
    seen = set()
    for row in table.rows:
        try:
            cell = finder.stage(row), finder.corridor(row)
        except InputError as error:
            faults.append(f"{table.place(row)}: {error}")
            continue
        fewest[cell] = row["min_new"] or 0
        most[cell] = min(most[cell], most[cell] if row["max_new"] is None else row["max_new"])
        if cell in seen:
            faults.append(f"{table.place(row)}: a second row for this stage and corridor")
        elif (
            fewest[cell] > most[cell]
            or fewest[:, cell[1]].sum() > system.corridors.max_new[cell[1]]
        ):
            faults.append(f"{table.place(row, 'min_new')}: more circuits than max_new allows")
        seen.add(cell)
    refuse(faults)
    return replace(system, stages=replace(system.stages, min_new=fewest, max_new=most))


def _with_security(system: System, options: SystemOptions) -> System:
    if options.security == "none":
        if options.outages is not None or options.skip_outages or options.emergency_rating != 1:
            raise InputError("outages, skip_outages and emergency_rating need system.security=n-1")
        return system
    corridors = system.corridors
    by_name: dict[str, list[int]] = {}
    for corridor in range(len(corridors)):
        start, end = system.ends(corridor)
        for name in (f"{start}-{end}", f"{end}-{start}", str(corridor + 1)):
            by_name.setdefault(name, []).append(corridor)

    def select(option: str, entries: list[Any]) -> set[int]:
        names = ["-".join(map(str, e)) if isinstance(e, list) else str(e) for e in entries]
        refuse([f"system.{option}: there is no corridor {n}" for n in names if n not in by_name])
        return {corridor for name in names for corridor in by_name[name]}

    outages = set(np.flatnonzero(corridors.existing + corridors.max_new).tolist())
    if options.outages is not None:
        outages &= select("outages", options.outages)
    outages -= select("skip_outages", options.skip_outages)
    if len(outages) * len(system.scenarios) > MAX_CELLS:
        raise InputError(f"outages x scenarios is above the limit of {MAX_CELLS:,}")
    return replace(
        system,
        security=options.security,
        emergency_rating=float(options.emergency_rating),
        outages=tuple(sorted(outages)),
    )
