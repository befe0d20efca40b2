"""The outages that a plan must survive."""

from dataclasses import replace
from typing import Any

import numpy as np

from tnep.io.limits import MAX_CELLS
from tnep.io.options import SystemOptions
from tnep.model.errors import InputError, refuse
from tnep.model.system import System


def with_security(system: System, options: SystemOptions) -> System:
    if options.security == "none":
        if options.outages is not None or options.skip_outages or options.emergency_rating != 1:
            raise InputError("outages, skip_outages and emergency_rating need system.security=n-1")
        return system
    corridors, factor = system.corridors, options.emergency_rating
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
        emergency_rating=1.0 if isinstance(factor, str) else float(factor),
        outages=tuple(sorted(outages)),
    )
