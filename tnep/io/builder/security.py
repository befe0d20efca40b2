"""Chooses the outages that a plan must survive."""

from dataclasses import replace
from typing import Any

import numpy as np

from tnep.io.settings import SystemSettings
from tnep.io.size_limits import MAX_CELLS
from tnep.io.source import listed
from tnep.model.errors import InputError, refuse
from tnep.model.system import System

NAMES_SHOWN = 20


def with_security(system: System, settings: SystemSettings) -> System:
    chosen = settings.outages is not None or settings.skip_outages or settings.skip_radial
    if settings.security == "none" and (chosen or not settings.redispatch):
        raise InputError(
            "outages, skip_outages, skip_radial and redispatch=false need system.security=n-1"
        )
    factor = settings.emergency_rating
    if not settings.has_outages:
        if factor != 1:
            raise InputError("emergency ratings need system.security=n-1 or generator_outages=true")
        return system
    outages = _circuit_outages(system, settings) if settings.security != "none" else set()
    notes = []
    if radial := outages & _radial_corridors(system) if settings.skip_radial else set():
        names = listed([system.corridor_name(corridor) for corridor in sorted(radial)], NAMES_SHOWN)
        notes.append(f"The outages that split the existing network are left out: {names}")
    idle = ["system.skip_radial=True has no effect, as no outage splits the existing network"]
    idle *= settings.skip_radial and not radial
    system = replace(
        system,
        security=settings.security,
        emergency_rating=1.0 if isinstance(factor, str) else float(factor),
        outages=tuple(sorted(outages - radial)),
        redispatch=settings.redispatch,
        generator_outages=settings.generator_outages,
        notes=(*system.notes, *notes, *idle),
        unused=(*system.unused, *idle),
    )
    if len(system.corrective_contingencies) * len(system.scenarios) > MAX_CELLS:
        raise InputError(f"outages x scenarios is above the limit of {MAX_CELLS:,}")
    return system


def _radial_corridors(system: System) -> set[int]:
    """Return the corridors whose only circuit joins two parts of the existing network."""
    import networkx

    lines, graph = system.corridors, networkx.MultiGraph()
    ends = list(zip(lines.from_bus.tolist(), lines.to_bus.tolist(), strict=True))
    graph.add_edges_from(
        ends[line] for line in np.arange(len(ends)).repeat(lines.existing.clip(max=2))
    )
    bridges = set(map(frozenset, networkx.bridges(graph)))
    return {c for c in np.flatnonzero(lines.existing).tolist() if frozenset(ends[c]) in bridges}


def _circuit_outages(system: System, settings: SystemSettings) -> set[int]:
    corridors = system.corridors
    by_name: dict[str, list[int]] = {}
    for corridor in range(len(corridors)):
        start, end = system.ends(corridor)
        for name in (f"{start}-{end}", f"{end}-{start}", str(corridor + 1)):
            by_name.setdefault(name, []).append(corridor)

    def select(setting: str, entries: list[Any]) -> set[int]:
        names = ["-".join(map(str, e)) if isinstance(e, list) else str(e) for e in entries]
        refuse([f"system.{setting}: there is no corridor {n}" for n in names if n not in by_name])
        return {corridor for name in names for corridor in by_name[name]}

    outages = set(np.flatnonzero(corridors.existing + corridors.max_new).tolist())
    if settings.outages is not None:
        outages &= select("outages", settings.outages)
    return outages - select("skip_outages", settings.skip_outages)
