"""The AC check: AC power flows of a plan that was made with DC flows."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from tnep.io import ac_flow
from tnep.model.arrays import Floats, Ints
from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.operation.evaluator import Evaluator
from tnep.operation.what_if import operation_in

OVERLOADED = 1.0005  # a higher loading rounds to more than 100.0%


class AcOverload(NamedTuple):
    corridor: int
    dc_loading: float
    loading: float


class AcResult(NamedTuple):
    """The AC power flow of one scenario. Overloads and voltages are listed worst first."""

    scenario: int
    has_converged: bool = False
    keeps_reactive_limits: bool = False
    losses_mw: float = math.nan
    max_loading: float = math.nan
    voltage_range_pu: tuple[float, float] = (math.nan, math.nan)
    overloads: Sequence[AcOverload] = ()
    outside_band: Sequence[tuple[int, float]] = ()  # each a bus and its voltage in p.u.


def passes(results: list[AcResult]) -> bool:
    """Return whether every power flow converges and overloads no circuit."""
    return all(result.has_converged and not result.overloads for result in results)


def require_pandapower() -> None:
    if not ac_flow.is_available():
        raise InputError("the AC check needs pandapower: pip install pandapower")


def derating_factors(system: System) -> Floats:
    """Return the factor that the setting `system.derating` puts on each corridor's rating."""
    factors = np.ones(len(system.corridors))
    for number, factor in cast(list[list[float]], system.options.get("derating", [])):
        factors[int(number) - 1] *= factor
    return factors


def check_ac(system: System, plan: Ints, scenario: int) -> AcResult:
    """Solve the intact network at its DC dispatch, and compare with the ratings before derating."""
    circuits = system.in_service(plan, system.scenarios.stage[scenario])
    dc = operation_in(Evaluator(system), plan, scenario)
    shed_mw = [dc.shed_by_bus.get(bus, 0.0) for bus in system.buses]
    served_mw = system.scenarios.demand_mw[scenario] - shed_mw
    flow = ac_flow.power_flow(system, circuits, served_mw, dc.generation_mw, dc.link_mw)
    if flow is None:
        return AcResult(scenario)
    rating, voltage = system.corridors.capacity_mw / derating_factors(system), flow.voltage_pu
    loading, dc_loading = flow.mva / rating, np.abs(dc.flow_mw) / circuits.clip(min=1) / rating
    overloaded = np.argsort(-loading, kind="stable")[: (loading > OVERLOADED).sum()].tolist()
    outside = np.flatnonzero(flow.is_outside_band).tolist()
    outside.sort(key=lambda bus: -abs(voltage[bus] - 1))
    known = voltage[np.isfinite(voltage)].tolist() or [math.nan]
    return AcResult(
        scenario,
        has_converged=True,
        keeps_reactive_limits=flow.keeps_reactive_limits,
        losses_mw=flow.losses_mw,
        max_loading=loading.max(initial=0),
        voltage_range_pu=(min(known), max(known)),
        overloads=[AcOverload(line, dc_loading[line], loading[line]) for line in overloaded],
        outside_band=[(bus, voltage[bus]) for bus in outside],
    )
