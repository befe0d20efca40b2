"""The cost curves of a MATPOWER case's generators."""

import numpy as np

from tnep.io.gencost import FIRST_TERM, POLYNOMIAL, curve_of
from tnep.io.readers.matpower.fields import Case
from tnep.io.source import AC_DATA, Source
from tnep.model.arrays import Floats
from tnep.model.errors import InputError


def read_costs(source: Source, case: Case) -> None:
    """Fill `source.curves` for the generators, whose sheet `source` already has."""
    names = (next(sheet for sheet in source.sheets if sheet.name == "gen").row_names or [])[1:]
    if "gencost" in case.unknown:
        raise InputError(
            f"{source.location}: mpc.gencost is invalid, or set by code that is not run"
        )
    costs = case.matrices["gencost"].values if "gencost" in case.matrices else np.zeros((0, 0))
    if len(costs) not in (len(names), 2 * len(names)) or costs.shape[1] <= FIRST_TERM:
        needs = "system.objective=total needs mpc.gencost, with a row for each generator"
        raise InputError(f"{source.location}: {needs}")
    for number, (name, row) in enumerate(zip(names, costs.tolist(), strict=False), 1):
        try:
            source.curves[name] = curve_of(f"{source.location}, mpc.gencost row {number}", row)
        except InputError as error:
            source.errors.append(str(error))
    if costs[:, 1:3].any():
        source.add_unused(source.name, "the start-up and shut-down costs of mpc.gencost")
    if len(costs) > len(names):  # the costs of reactive power
        source.add_unused(source.name, AC_DATA)


def first_prices(case: Case) -> Floats | None:
    """Return the price of each generator's first MWh: the linear term, or the first slope."""
    if "gencost" in case.unknown or "gencost" not in case.matrices:
        return None
    count = len(case.matrices["gen"].values)
    costs = case.matrices["gencost"].values[:count]
    if len(costs) != count or costs.shape[1] <= FIRST_TERM:
        return None
    costs = np.pad(costs, ((0, 0), (0, 3)))
    terms = np.nan_to_num(costs[:, 3]).clip(0, costs.shape[1] - FIRST_TERM).astype(int)
    linear = np.where(terms >= 2, costs[np.arange(count), 2 + terms], 0)
    with np.errstate(all="ignore"):
        slope = (costs[:, 7] - costs[:, 5]) / (costs[:, 6] - costs[:, 4])
    return np.nan_to_num(np.where(costs[:, 0] == POLYNOMIAL, linear, slope), posinf=0, neginf=0)
