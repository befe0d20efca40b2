"""The generators of an exported case and their costs: MATPOWER's `gen` and `gencost`."""

import numpy as np

from tnep.io.gencost import COST_MODEL, FIRST_TERM, PIECEWISE, POLYNOMIAL, TERM_COUNT
from tnep.io.readers.matpower import fields as mpc
from tnep.io.size_limits import NO_LIMIT_MW
from tnep.model.ac import AcData, Generator, plausible
from tnep.model.arrays import Floats, Ints
from tnep.model.assets import BASE_MVA
from tnep.model.system import ROUND_OFF_MW, System

GEN_COLUMNS = 21
Matrices = dict[str, Floats]


def listed(system: System, ac: AcData, number: Ints, scenario: int) -> Matrices:
    """Return the generators that the input lists one by one, with their limits in a scenario."""
    stage = system.stages.labels[system.scenarios.stage[scenario]]
    keys = [(label, system.scenarios.labels[scenario]) for label in (stage, None)]
    entry = next((row for row, key in enumerate(ac.profile_rows) if key in keys), 0)
    generators = [generator for generator in ac.generators if generator.stage in (None, stage)]
    gen = np.zeros((len(generators), GEN_COLUMNS))
    for row, generator in zip(gen, generators, strict=True):
        factors = generator.min_factors, generator.max_factors
        low, high = (1 if profile is None else profile[entry] for profile in factors)
        max_mw = generator.max_mw * high
        _fill(row, number[generator.bus], min(generator.min_mw * low, max_mw), max_mw, generator)
    if not any(map(has_cost, generators)):
        return {"gen": gen}
    costs = [_cost_row(generator) for generator in generators]
    width = max(map(len, costs))
    return {"gen": gen, "gencost": np.array([row + [0] * (width - len(row)) for row in costs])}


def has_cost(generator: Generator) -> bool:
    return bool(generator.cost_polynomial or generator.cost_points)


def _cost_row(generator: Generator) -> list[float]:
    if generator.cost_points:
        return [PIECEWISE, 0, 0, len(generator.cost_points), *np.ravel(generator.cost_points)]
    terms = generator.cost_polynomial or (0, 0)
    return [POLYNOMIAL, 0, 0, len(terms), *terms]


def _fill(row: Floats, bus: float, min_mw: float, max_mw: float, generator: Generator) -> None:
    """Fill a row of `gen`. A generator with no reactive limits has as many Mvar as MW."""
    size = max(abs(max_mw), abs(min_mw), abs(generator.max_mw))
    given = generator.max_mvar, generator.min_mvar
    mvar = np.where(np.isnan(given), [size, -size], given)
    row[[mpc.QMAX, mpc.QMIN]] = mvar.clip(-NO_LIMIT_MW, NO_LIMIT_MW)
    row[mpc.QG] = mvar[0] if mvar[0] == mvar[1] else 0
    row[mpc.VG] = plausible(np.array(generator.voltage_pu), 1)
    row[[mpc.GEN_BUS, mpc.MBASE, mpc.GEN_STATUS]] = bus, BASE_MVA, 1
    row[[mpc.PMAX, mpc.PMIN]] = max_mw, min_mw


def add(matrices: Matrices, bus: float, min_mw: float, max_mw: float) -> None:
    """Add a generator that costs nothing."""
    count, width = matrices["gen"].shape
    _fill(row := np.zeros(width), bus, min_mw, max_mw, Generator(0, min_mw, max_mw))
    matrices["gen"] = np.vstack([matrices["gen"], row])
    if "gencost" in matrices and count:
        costs = matrices["gencost"]
        free = np.zeros(costs.shape[1])
        free[[COST_MODEL, TERM_COUNT]] = POLYNOMIAL, 1
        # Costs of reactive power, if there are any, follow those of real power.
        rows = [count, 2 * count][: len(costs) // count]
        matrices["gencost"] = np.insert(costs, rows, free, axis=0)


def scale(matrices: Matrices, factor: float, ignore_gen_min: bool) -> None:
    """Multiply each generator together with its costs, as system.generation_scale does."""
    gen = matrices["gen"]
    gen[:, [mpc.PMAX, mpc.PMIN]] *= factor
    if ignore_gen_min:
        gen[:, mpc.PMIN] = gen[:, mpc.PMIN].clip(max=0)
    for row in matrices.get("gencost", gen[:0])[: len(gen)] if factor else ():
        powers = row[TERM_COUNT] - 1 - np.arange(len(row) - FIRST_TERM)
        row[FIRST_TERM:] *= factor ** (1 if row[COST_MODEL] == PIECEWISE else 1 - powers.clip(0))


def complete(matrices: Matrices, system: System, scenario: int) -> None:
    """Add the generation that the bus table gives, and share out each bus's minimum output."""
    min_mw, max_mw = system.scenarios.gen_min_mw[scenario], system.scenarios.gen_max_mw[scenario]
    at, gen = _positions(matrices), matrices["gen"]
    low = min_mw - np.bincount(at, gen[:, mpc.PMIN], len(min_mw))
    high = max_mw - np.bincount(at, gen[:, mpc.PMAX], len(max_mw))
    for bus in np.flatnonzero((high > ROUND_OFF_MW + 1e-12 * max_mw) | (low < -ROUND_OFF_MW)):
        add(matrices, matrices["bus"][bus, 0], min(low[bus], high[bus]), high[bus])
    matrices["gen"][:, mpc.PMIN] = _shared(matrices, min_mw)


def dispatch(matrices: Matrices, generation_mw: Floats) -> None:
    matrices["gen"][:, mpc.PG] = _shared(matrices, generation_mw).round(7)


def _positions(matrices: Matrices) -> Ints:
    position = {number: row for row, number in enumerate(matrices["bus"][:, 0])}
    return np.array([position[number] for number in matrices["gen"][:, mpc.GEN_BUS]], int)


def _shared(matrices: Matrices, total_mw: Floats) -> Floats:
    """Share each bus's total among its generators, in proportion to their ranges."""
    gen, at = matrices["gen"], _positions(matrices)
    is_on = gen[:, mpc.GEN_STATUS] > 0
    low, high = gen[:, [mpc.PMIN, mpc.PMAX]].T.clip(-NO_LIMIT_MW, NO_LIMIT_MW) * is_on
    ranges = np.bincount(at, high - low, len(total_mw))
    share = (total_mw - np.bincount(at, low, len(total_mw))) / np.maximum(ranges, 1e-12)
    return np.array(low + share[at].clip(0, 1) * (high - low), float)
