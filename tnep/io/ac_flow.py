"""An AC power flow of one dispatch, on pandapower.

pandapower finds the voltages. Every circuit goes to it as a transformer, which is MATPOWER's branch
without its charging, and the flows are then worked out from the voltages.
"""

import importlib.util
import logging
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tnep.model.ac import AcData
from tnep.model.system import BASE_MVA, Floats, Ints, System

Complex = NDArray[np.complex128]
KV = 100.0  # any will do, as all is per unit
VOLTAGE_BAND = 0.9, 1.1  # where the input gives none
# The first flow has this share of the generation as losses, which one slack bus could not carry in
# a large grid. Each further one shares out what the last had.
USUAL_LOSSES, FLOWS = 0.02, 3


class AcFlow(NamedTuple):
    mva: Floats  # by corridor: in one circuit, at its more loaded end
    voltage_pu: Floats  # by bus; NaN where no circuit ends
    is_outside_band: NDArray[np.bool_]
    losses_mw: float
    keeps_reactive_limits: bool


def is_available() -> bool:
    return importlib.util.find_spec("pandapower") is not None


def power_flow(
    system: System, circuits: Ints, demand_mw: Floats, generation_mw: Floats, link_mw: Floats
) -> AcFlow | None:
    """None if it does not converge. Generators share the losses in proportion to their output."""
    silenced = logging.root.manager.disable
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        logging.disable()
        try:
            network = _Network(system, circuits, demand_mw, generation_mw, link_mw)
            return network.solve(keep_limits=True) or network.solve(keep_limits=False)
        finally:
            logging.disable(silenced)


def _without_ac_data(system: System) -> AcData:
    lines, unknown = np.zeros(len(system.corridors)), np.full(len(system.buses), np.nan)
    return AcData(lines, lines, lines + 1, *[unknown] * 9)


class _Network:
    def __init__(
        self, system: System, circuits: Ints, demand: Floats, generation: Floats, link_mw: Floats
    ) -> None:
        self._system, self._circuits = system, circuits
        self._ac = ac = system.ac or _without_ac_data(system)
        lines, links, count = system.corridors, system.links, len(system.buses)
        self._standing = np.flatnonzero(circuits)
        self._island = system.islands(circuits)
        self._is_connected = np.bincount(self._island)[self._island] > 1
        self._impedance = ac.resistance_pu + 1j * lines.reactance_pu / ac.tap

        delivered = link_mw * (1 - links.loss_share) - links.loss_mw
        self._drawn = demand + np.bincount(links.from_bus, link_mw, count)
        self._drawn -= np.bincount(links.to_bus, delivered, count)
        self._generation = generation
        given = np.nan_to_num(ac.demand_mw)
        growth = np.divide(demand, given, out=np.ones(count), where=given != 0)
        self._drawn_mvar = np.nan_to_num(ac.demand_mvar) * growth

        capacity = system.scenarios.gen_max_mw.max(axis=0)
        is_fixed = ac.min_mvar == ac.max_mvar
        holds_voltage = (np.isfinite(ac.voltage_pu) | (capacity > 0)) & ~is_fixed
        best_first = np.lexsort((-capacity, -generation, ~holds_voltage))
        self._is_slack = np.zeros(count, bool)
        self._is_slack[best_first[np.unique(self._island[best_first], return_index=True)[1]]] = True
        self._holds_voltage = (holds_voltage | self._is_slack) & self._is_connected
        self._drawn_mvar -= np.where(is_fixed & ~self._holds_voltage, ac.max_mvar, 0)

    def _build(self) -> Any:
        import pandapower as pp

        ac, lines, count = self._ac, self._system.corridors, len(self._system.buses)
        own, held, buses = self._standing, self._holds_voltage, np.arange(count)
        net = pp.create_empty_network(sn_mva=BASE_MVA, add_stdtypes=False)
        pp.create_buses(net, count, KV, in_service=self._is_connected)
        impedance = self._impedance[own] / self._circuits[own]
        pp.create_transformers_from_parameters(
            net,
            lines.from_bus[own],
            lines.to_bus[own],
            sn_mva=BASE_MVA,
            vn_hv_kv=KV * ac.tap[own],
            vn_lv_kv=KV,
            vkr_percent=100 * impedance.real,
            vk_percent=100 * np.abs(impedance) * np.sign(impedance.imag),
            pfe_kw=0,
            i0_percent=0,
            shift_degree=lines.shift_deg[own],
        )
        charging = self._circuits * ac.charging_pu * BASE_MVA / 2
        shunt = np.nan_to_num(ac.shunt_mvar) + np.bincount(lines.to_bus, charging, count)
        pp.create_shunts(
            net, buses, -shunt - np.bincount(lines.from_bus, charging / ac.tap**2, count)
        )
        pp.create_loads(net, buses, self._drawn - self._generation * ~held, self._drawn_mvar)
        pp.create_gens(
            net,
            buses[held],
            self._generation[held],
            np.where(ac.voltage_pu > 0, ac.voltage_pu, 1.0)[held],
            slack=self._is_slack[held],
            min_q_mvar=np.nan_to_num(ac.min_mvar, nan=-1e9).clip(-1e9, 1e9)[held],
            max_q_mvar=np.nan_to_num(ac.max_mvar, nan=1e9).clip(-1e9, 1e9)[held],
        )
        return net

    def solve(self, keep_limits: bool) -> AcFlow | None:
        import pandapower as pp

        voltage = np.full(len(self._island), np.nan, complex)
        if not len(self._standing):
            return self._flows(voltage, keep_limits)
        net, island = self._build(), self._island[self._holds_voltage]
        output = self._generation[self._holds_voltage].clip(min=0) + 1e-9
        share = output / np.bincount(island, output)[island]
        planned = net.gen.p_mw.to_numpy().copy()
        has_losses = self._ac.resistance_pu.any()
        losses = USUAL_LOSSES * has_losses * np.bincount(island, output)
        for _ in range(FLOWS if has_losses else 1):
            net.gen["p_mw"] = planned + share * losses[island]
            try:
                pp.runpp(net, init="dc", max_iteration=30, enforce_q_lims=keep_limits, numba=False)
            except (pp.LoadflowNotConverged, ArithmeticError, RuntimeError, ValueError):
                return None
            losses[:] = np.bincount(island, net.res_gen.p_mw.to_numpy() - planned)
        buses = net.res_bus
        voltage = buses.vm_pu.to_numpy() * np.exp(1j * np.radians(buses.va_degree.to_numpy()))
        return self._flows(voltage, keep_limits)

    def _flows(self, voltage: Complex, keeps_limits: bool) -> AcFlow:
        ac, lines, is_there = self._ac, self._system.corridors, self._circuits > 0
        start = voltage[lines.from_bus] / (ac.tap * np.exp(1j * np.radians(lines.shift_deg)))
        end = voltage[lines.to_bus]
        current, charging = (start - end) / self._impedance, 0.5j * ac.charging_pu
        sent = np.where(is_there, BASE_MVA * start * np.conj(current + charging * start), 0)
        returned = np.where(is_there, BASE_MVA * end * np.conj(charging * end - current), 0)
        size = np.abs(voltage)
        least = np.where(ac.min_voltage_pu > 0, ac.min_voltage_pu, VOLTAGE_BAND[0])
        most = np.where(ac.max_voltage_pu > 0, ac.max_voltage_pu, VOLTAGE_BAND[1])
        return AcFlow(
            mva=np.maximum(np.abs(sent), np.abs(returned)),
            voltage_pu=size,
            is_outside_band=(size < least - 1e-4) | (size > most + 1e-4),
            losses_mw=round(float((self._circuits * (sent + returned).real).sum()), 6) + 0.0,
            keeps_reactive_limits=keeps_limits,
        )
