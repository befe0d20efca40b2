"""A PyPSA line or transformer, whose rating is any number, as whole circuits."""

import math
from typing import Any, NamedTuple

from tnep.io.builder.circuits import DUPLICATES
from tnep.io.limits import MAX_CIRCUITS
from tnep.model.errors import InputError

ROUNDING = 1e-9


class Circuits(NamedTuple):
    """Those of one kind, which make a corridor."""

    mva: float  # of one
    per_branch: float  # how many of them in parallel have the branch's impedance
    existing: int
    min_new: int = 0
    max_new: int = 0


def whole_circuits(place: str, row: dict[str, Any]) -> list[Circuits]:
    """The existing ones and then, if they are of another size, the new ones.

    Beside PyPSA's attributes, the row has `is_built` and its type's rating as `type_mva`.
    """
    parallel = float(row["num_parallel"])
    count = int(parallel) if parallel.is_integer() and parallel > 0 else 1
    stands = row["s_nom"] if row["is_built"] else 0.0
    if not row["s_nom_extendable"]:
        return [Circuits(stands / count, count, count if row["is_built"] else 0)]

    module, least, most = row["s_nom_mod"], row["s_nom_min"], row["s_nom_max"]
    if module and math.isfinite(most):
        most = module * math.floor(most / module + ROUNDING)
    if least > most * (1 + ROUNDING):
        raise InputError(f"{place}: no rating lies between s_nom_min and s_nom_max")
    stands = min(stands, most)
    size = module or (stands or least) / count or (most if most < math.inf else row["type_mva"])
    if most == 0:
        return [Circuits(0, 1, 0)]
    if not 0 < size < math.inf:
        raise InputError(
            f"{place}: is extendable from nothing; give the size of a circuit in s_nom_mod"
        )

    size, min_new, max_new = _new_circuits(size, max(least - stands, 0), most - stands)
    # The rating that has the given impedance.
    whole = stands or (least if row["is_built"] else 0) or size
    if not stands or math.isclose(size * count, stands):
        return [Circuits(size, whole / size, count if stands else 0, min_new, max_new)]
    return [
        Circuits(stands / count, count, count),
        Circuits(size, whole / size, 0, min_new, max_new),
    ]


def _new_circuits(size: float, needed: float, room: float) -> tuple[float, int, int]:
    """Their size, the fewest and the most. They shrink if whole ones would not fit the room."""
    fewest = math.ceil(needed / size - ROUNDING)
    if math.isinf(room):
        return size, fewest, min(fewest + DUPLICATES, MAX_CIRCUITS)
    most = math.floor(room / size + ROUNDING)
    if most < max(fewest, 1) and room > ROUNDING * size:
        most = max(fewest, 1)
        size = room / most
    return size, fewest, min(most, MAX_CIRCUITS)
