"""What an AC power flow needs beyond the DC model. No plan depends on it."""

from dataclasses import dataclass

from tnep.model.arrays import Columns, Floats


@dataclass(frozen=True, eq=False)
class AcData(Columns):
    """Per unit on 100 MVA. NaN where the input says nothing."""

    # By corridor, for one circuit
    resistance_pu: Floats
    charging_pu: Floats
    tap: Floats  # which the corridor's reactance includes
    # By bus
    demand_mw: Floats  # as given, and so that at which `demand_mvar` is drawn
    demand_mvar: Floats
    shunt_mvar: Floats
    voltage_pu: Floats  # that its generators hold
    min_mvar: Floats
    max_mvar: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats
