"""What an AC power flow needs beyond the DC model. No plan depends on it."""

from dataclasses import dataclass

import numpy as np

from tnep.model.arrays import Columns, Floats


@dataclass(frozen=True, eq=False)
class AcData(Columns):
    """Per unit on 100 MVA. NaN where the input says nothing."""

    # By corridor, for one circuit
    resistance_pu: Floats
    charging_pu: Floats
    tap: Floats  # which the corridor's reactance includes
    # By bus
    base_kv: Floats
    demand_mw: Floats  # as given, and so that at which `demand_mvar` is drawn
    demand_mvar: Floats
    shunt_mvar: Floats
    voltage_pu: Floats  # that its generators hold
    min_mvar: Floats
    max_mvar: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats

    @property
    def has_losses_or_reactive_demand(self) -> bool:
        """Without either, an AC flow says little about the real one."""
        return bool(self.resistance_pu.any() or np.nan_to_num(self.demand_mvar).any())
