"""The generators of an exported case and their costs: MATPOWER's `gen` and `gencost`."""

import numpy as np

from tnep.io.gencost import PIECEWISE, POLYNOMIAL
from tnep.io.limits import NO_LIMIT_MW
from tnep.model.ac import AcData, Generator, plausible
from tnep.model.system import BASE_MVA, ROUND_OFF_MW, Floats, Ints, System

# MATPOWER's columns, from 0.
GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN = range(10)
GEN_COLUMNS = 21
COST_MODEL, COST_TERMS, COSTS = 0, 3, 4
Matrices = dict[str, Floats]


def listed(system: System, ac: AcData, number: Ints, scenario: int) -> Matrices:
    """The units that the input lists one by one, with their limits in this scenario."""
    stage = system.stages.labels[system.scenarios.stage[scenario]]
    keys = [(own, system.scenarios.labels[scenario]) for own in (stage, None)]
    entry = next((place for place, key in enumerate(ac.profile_rows) if key in keys), 0)
    units = [unit for unit in ac.generators if unit.stage in (None, stage)]
    gen = np.zeros((len(units), GEN_COLUMNS))
    for row, unit in zip(gen, units, strict=True):
        low, high = (1 if f is None else f[entry] for f in (unit.min_factors, unit.max_factors))
        most = unit.max_mw * high
        _fill(row, number[unit.bus], min(unit.min_mw * low, most), most, unit)
    if not any(map(has_cost, units)):
        return {"gen": gen}
    costs = [_cost_row(unit) for unit in units]
    width = max(map(len, costs))
    return {"gen": gen, "gencost": np.array([row + [0] * (width - len(row)) for row in costs])}


def has_cost(unit: Generator) -> bool:
    return bool(unit.cost_polynomial or unit.cost_points)


def _cost_row(unit: Generator) -> list[float]:
    if unit.cost_points:
        return [PIECEWISE, 0, 0, len(unit.cost_points), *np.ravel(unit.cost_points)]
    terms = unit.cost_polynomial or (0, 0)
    return [POLYNOMIAL, 0, 0, len(terms), *terms]


def _fill(row: Floats, bus: float, least: float, most: float, unit: Generator) -> None:
    """With no reactive limits of its own, it has as many Mvar as MW."""
    size = max(abs(most), abs(least), abs(unit.max_mw))
    mvar = np.where(np.isnan(given := [unit.max_mvar, unit.min_mvar]), [size, -size], given)
    row[[QMAX, QMIN]] = mvar.clip(-NO_LIMIT_MW, NO_LIMIT_MW)
    row[QG], row[VG] = mvar[0] if mvar[0] == mvar[1] else 0, plausible(np.array(unit.voltage_pu), 1)
    row[[GEN_BUS, MBASE, GEN_STATUS, PMAX, PMIN]] = bus, BASE_MVA, 1, most, least


def add(matrices: Matrices, bus: float, least: float, most: float) -> None:
    """One more unit, which costs nothing."""
    count, width = matrices["gen"].shape
    _fill(row := np.zeros(width), bus, least, most, Generator(0, least, most))
    matrices["gen"] = np.vstack([matrices["gen"], row])
    if "gencost" in matrices and count:
        costs = matrices["gencost"]
        free = np.zeros(costs.shape[1])
        free[[COST_MODEL, COST_TERMS]] = POLYNOMIAL, 1
        # Costs of reactive power, if there are any, follow those of real power.
        places = [count, 2 * count][: len(costs) // count]
        matrices["gencost"] = np.insert(costs, places, free, axis=0)


def scale(matrices: Matrices, factor: float, ignore_gen_min: bool) -> None:
    """As system.generation_scale does, multiply each unit with all its costs."""
    gen = matrices["gen"]
    gen[:, [PMAX, PMIN]] *= factor
    if ignore_gen_min:
        gen[:, PMIN] = gen[:, PMIN].clip(max=0)
    for row in matrices.get("gencost", gen[:0])[: len(gen)] if factor else ():
        powers = row[COST_TERMS] - 1 - np.arange(len(row) - COSTS)
        row[COSTS:] *= factor if row[COST_MODEL] == PIECEWISE else factor ** (1 - powers.clip(0))


def complete(matrices: Matrices, system: System, scenario: int) -> None:
    """Add what the bus table gives: a unit for its generation, and its minimum to the units."""
    least, most = system.scenarios.gen_min_mw[scenario], system.scenarios.gen_max_mw[scenario]
    low, high = (rest - _by_bus(matrices, column) for rest, column in ((least, PMIN), (most, PMAX)))
    for bus in np.flatnonzero((high > ROUND_OFF_MW + 1e-12 * most) | (low < -ROUND_OFF_MW)):
        add(matrices, matrices["bus"][bus, 0], min(low[bus], high[bus]), high[bus])
    matrices["gen"][:, PMIN] = _shared(matrices, least)


def dispatch(matrices: Matrices, generation_mw: Floats) -> None:
    matrices["gen"][:, PG] = _shared(matrices, generation_mw).round(7)


def _positions(matrices: Matrices) -> Ints:
    position = {number: place for place, number in enumerate(matrices["bus"][:, 0])}
    return np.array([position[number] for number in matrices["gen"][:, GEN_BUS]], int)


def _by_bus(matrices: Matrices, column: int) -> Floats:
    values = matrices["gen"][:, column]
    return np.bincount(_positions(matrices), values, len(matrices["bus"])).astype(float)


def _shared(matrices: Matrices, total_mw: Floats) -> Floats:
    """Each bus's total among its units, in proportion to their ranges."""
    gen, at = matrices["gen"], _positions(matrices)
    low, high = (
        gen[:, [PMIN, PMAX]].clip(-NO_LIMIT_MW, NO_LIMIT_MW) * (gen[:, [GEN_STATUS]] > 0)
    ).T
    spare = np.bincount(at, high - low, len(total_mw))
    share = (total_mw - np.bincount(at, low, len(total_mw))) / np.maximum(spare, 1e-12)
    return np.array(low + share[at].clip(0, 1) * (high - low), float)
