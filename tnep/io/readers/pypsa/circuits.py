"""A PyPSA line or transformer, whose rating may be any number, as whole circuits."""

import math
from typing import NamedTuple

from tnep.io.readers.common.converter import Row
from tnep.io.settings import DUPLICATES
from tnep.io.size_limits import MAX_CIRCUITS
from tnep.model.errors import InputError

ROUNDING = 1e-9


class Circuits(NamedTuple):
    """Identical circuits, which make one corridor."""

    mva: float  # of one circuit
    per_branch: float  # how many circuits in parallel have the impedance of PyPSA's branch
    existing: int
    min_new: int = 0
    max_new: int = 0


def whole_circuits(row: Row) -> list[Circuits]:
    """Return the existing circuits and then, if they are of another size, the new ones.

    Beside PyPSA's attributes, the row has `is_built` and its type's rating as `type_mva`.
    """
    parallel = float(row["num_parallel"])
    count = int(parallel) if parallel.is_integer() and parallel > 0 else 1
    existing_mva = row["s_nom"] if row["is_built"] else 0.0
    if not row["s_nom_extendable"]:
        return [Circuits(existing_mva / count, count, count if row["is_built"] else 0)]

    module, min_mva, max_mva = row["s_nom_mod"], row["s_nom_min"], row["s_nom_max"]
    if not math.isfinite(existing_mva + min_mva) or math.isnan(max_mva):
        raise InputError("s_nom and s_nom_min must be numbers, and s_nom_max a number or inf")
    if module > 0 and math.isfinite(max_mva):
        max_mva = module * math.floor(max_mva / module + ROUNDING)
    if min_mva > max_mva * (1 + ROUNDING):
        raise InputError("no rating lies between s_nom_min and s_nom_max")
    if max_mva == 0:
        return [Circuits(0, 1, 0)]
    existing_mva = min(existing_mva, max_mva)
    size = module or (existing_mva or min_mva) / count
    size = size or (max_mva if max_mva < math.inf else row["type_mva"])
    if not 0 < size < math.inf:
        raise InputError("is extendable from nothing; give the size of a circuit in s_nom_mod")

    size, low, high = _new_circuits(size, max(min_mva - existing_mva, 0), max_mva - existing_mva)
    # The rating to which the branch's impedance belongs.
    branch_mva = existing_mva or (min_mva if row["is_built"] else 0) or size
    if not existing_mva or math.isclose(size * count, existing_mva):
        return [Circuits(size, branch_mva / size, count if existing_mva else 0, low, high)]
    return [
        Circuits(existing_mva / count, count, count),
        Circuits(size, branch_mva / size, 0, low, high),
    ]


def _new_circuits(size: float, min_mva: float, max_mva: float) -> tuple[float, int, int]:
    """Return their size and their minimum and maximum number. They shrink if they do not fit."""
    min_new = math.ceil(min_mva / size - ROUNDING)
    if math.isinf(max_mva):
        return size, min_new, min(min_new + DUPLICATES, MAX_CIRCUITS)
    max_new = math.floor(max_mva / size + ROUNDING)
    if max_new < max(min_new, 1) and max_mva > ROUNDING * size:
        max_new = max(min_new, 1)
        size = max_mva / max_new
    return size, min_new, min(max_new, MAX_CIRCUITS)
