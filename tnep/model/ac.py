"""What an AC power flow or an exported case needs beyond the DC model. No plan depends on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tnep.model.arrays import Columns, Floats, Ints

PLAUSIBLE_PU = 0.5, 1.5  # a voltage beyond these is in some other unit


class Generator(NamedTuple):
    """A generator in service, as the input has it. NaN where that says nothing."""

    bus: int
    min_mw: float
    max_mw: float
    min_mvar: float = np.nan
    max_mvar: float = np.nan
    voltage_pu: float = np.nan
    stage: int | str | None = None  # the only one in which it is in service
    min_factors: Floats | None = None  # by `AcData.profile_rows`
    max_factors: Floats | None = None
    cost_polynomial: tuple[float, ...] = ()  # per hour, highest power first
    cost_points: tuple[tuple[float, float], ...] = ()  # or else MW and money


@dataclass(frozen=True, eq=False)
class AcData(Columns):
    """Per unit on 100 MVA. NaN where the input says nothing."""

    # By corridor, for one circuit
    resistance_pu: Floats
    charging_pu: Floats
    tap: Floats  # which the corridor's reactance includes
    rate_b: Floats  # 0 if it has none
    rate_c: Floats
    # By bus
    base_kv: Floats
    demand_mw: Floats  # as given, and so that at which `demand_mvar` is drawn
    demand_mvar: Floats
    shunt_mvar: Floats
    voltage_pu: Floats  # that its generators hold at `regulated_bus`
    min_mvar: Floats
    max_mvar: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats
    regulated_bus: Ints

    generators: tuple[Generator, ...] = ()
    profile_rows: tuple[tuple[int | str | None, int | str], ...] = ()  # stage and scenario

    @classmethod
    def unknown(cls, corridors: int, buses: int) -> "AcData":
        zero, nan = np.zeros(corridors), np.full(buses, np.nan)
        by_bus = nan, nan, nan, nan, nan, nan, nan, nan, nan
        return cls(zero, zero, zero + 1, zero, zero, *by_bus, np.arange(buses))

    @property
    def has_losses_or_reactive_demand(self) -> bool:
        """Without either, an AC power flow says little about the real network."""
        return bool(self.resistance_pu.any() or np.nan_to_num(self.demand_mvar).any())

    @property
    def has_implausible_voltages(self) -> bool:
        given = np.r_[self.voltage_pu, self.min_voltage_pu, self.max_voltage_pu]
        return bool((given > PLAUSIBLE_PU[1]).any())

    def reactive_demand(self, demand_mw: Floats) -> Floats:
        """Return each bus's reactive demand, at the power factor that the input gives it."""
        given = np.nan_to_num(self.demand_mw)
        growth = np.divide(demand_mw, given, out=np.ones(len(given)), where=given != 0)
        return np.nan_to_num(self.demand_mvar) * growth


def plausible(voltage_pu: Floats, default: float) -> Floats:
    return np.where(
        (PLAUSIBLE_PU[0] <= voltage_pu) & (voltage_pu <= PLAUSIBLE_PU[1]), voltage_pu, default
    )
