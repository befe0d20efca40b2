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

from tnep.model.ac import AcData, plausible
from tnep.model.system import BASE_MVA, Floats, Ints, System

Complex = NDArray[np.complex128]
KV = 100.0  # any will do, as all is per unit
VOLTAGE_BAND = 0.9, 1.1  # where the input gives none
# The first flow has this share of the generation as losses, which one slack bus could not carry in
# a large grid. Each further one shares out what the last had.
USUAL_LOSSES, FLOWS = 0.02, 3
# A unit that regulates another bus has its own voltage moved, from flow to flow, until that holds.
MOST_FLOWS, TOLERANCE_PU, LARGEST_STEP_PU = 15, 1e-4, 0.05
TERMINAL_BAND = 0.8, 1.2  # beyond which it gives up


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


class _Network:
    def __init__(
        self, system: System, circuits: Ints, demand: Floats, generation: Floats, link_mw: Floats
    ) -> None:
        self._system, self._circuits = system, circuits
        lines, links, count = system.corridors, system.links, len(system.buses)
        self._ac = ac = system.ac or AcData.unknown(len(lines), count)
        self._standing = np.flatnonzero(circuits)
        self._island = system.islands(circuits)
        self._is_connected = np.bincount(self._island)[self._island] > 1
        self._impedance = ac.resistance_pu + 1j * lines.reactance_pu / ac.tap

        delivered = link_mw * (1 - links.loss_share) - links.loss_mw
        self._drawn = demand + np.bincount(links.from_bus, link_mw, count)
        self._drawn -= np.bincount(links.to_bus, delivered, count)
        self._generation = generation
        self._drawn_mvar = ac.reactive_demand(demand)

        capacity = system.scenarios.gen_max_mw.max(axis=0)
        is_fixed = ac.min_mvar == ac.max_mvar
        holds_voltage = (np.isfinite(ac.voltage_pu) | (capacity > 0)) & ~is_fixed
        best_first = np.lexsort((-capacity, -generation, ~holds_voltage))
        self._is_slack = np.zeros(count, bool)
        self._is_slack[best_first[np.unique(self._island[best_first], return_index=True)[1]]] = True
        self._holds_voltage = (holds_voltage | self._is_slack) & self._is_connected
        self._drawn_mvar -= np.where(is_fixed & ~self._holds_voltage, ac.max_mvar, 0)

        self._set_point, remote = plausible(ac.voltage_pu, 1.0), ac.regulated_bus
        # Where that bus is out of reach, or has units that hold it, a unit holds its own.
        is_free = (self._island[remote] == self._island) & ~self._holds_voltage[remote]
        self._regulators = np.flatnonzero(self._holds_voltage & is_free)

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
            self._set_point[held],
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
        for flows in range(1, MOST_FLOWS + 1):
            net.gen["p_mw"] = planned + share * losses[island]
            try:
                pp.runpp(net, init="dc", max_iteration=30, enforce_q_lims=keep_limits, numba=False)
            except (pp.LoadflowNotConverged, ArithmeticError, RuntimeError, ValueError):
                return None
            losses[:] = np.bincount(island, net.res_gen.p_mw.to_numpy() - planned)
            size, terminal = net.res_bus.vm_pu.to_numpy(), self._set_point.copy()
            terminal[self._holds_voltage] = net.gen.vm_pu
            wanted = self._regulate(size, terminal)
            if wanted is None and flows >= (FLOWS if has_losses else 1):
                break
            net.gen["vm_pu"] = (terminal if wanted is None else wanted)[self._holds_voltage]
        buses = net.res_bus
        voltage = buses.vm_pu.to_numpy() * np.exp(1j * np.radians(buses.va_degree.to_numpy()))
        return self._flows(voltage, keep_limits)

    def _regulate(self, size: Floats, terminal: Floats) -> Floats | None:
        """Terminal voltages that bring the regulated buses nearer; None if no unit can do more."""
        units, remote = self._regulators, self._ac.regulated_bus[self._regulators]
        error = self._set_point[units] - size[remote]
        # A unit at its reactive limit falls short of its voltage; one at the band may not go on.
        is_short = (terminal[units] - size[units]) * np.sign(error) > TOLERANCE_PU / 100
        is_short |= terminal[units] == np.where(error > 0, TERMINAL_BAND[1], TERMINAL_BAND[0])
        units, remote, error = units[~is_short], remote[~is_short], error[~is_short]
        if not (np.abs(error) > TOLERANCE_PU).any():
            return None
        holds = self._holds_voltage & (np.abs(terminal - size) < TOLERANCE_PU / 100)
        holds[units] = True
        step = np.linalg.lstsq(self._sensitivity(holds, units, remote), error, rcond=1e-6)[0]
        if not (np.abs(step) > TOLERANCE_PU).any():  # units that want different voltages of one bus
            return None
        wanted = terminal.copy()
        wanted[units] = (size[units] + step.clip(-LARGEST_STEP_PU, LARGEST_STEP_PU)).clip(
            *TERMINAL_BAND
        )
        return wanted

    def _sensitivity(self, holds: NDArray[np.bool_], units: Ints, remote: Ints) -> Floats:
        """How each remote voltage follows each unit's, while the buses in `holds` keep theirs."""
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import splu

        lines, own, count = self._system.corridors, self._standing, len(holds)
        ends = lines.from_bus[own], lines.to_bus[own]
        coupling = coo_array(
            (self._circuits[own] / np.abs(self._impedance[own]), ends), (count,) * 2
        )
        coupling = coupling + coupling.T
        balance = diags_array(coupling.sum(axis=1) + 1e-9) - coupling
        equations = diags_array(1.0 * ~holds) @ balance + diags_array(1.0 * holds)
        moves = 1.0 * (np.arange(count)[:, None] == units)
        return np.array(splu(equations.tocsc()).solve(moves)[remote], float)

    def _flows(self, voltage: Complex, keeps_limits: bool) -> AcFlow:
        ac, lines, is_there = self._ac, self._system.corridors, self._circuits > 0
        start = voltage[lines.from_bus] / (ac.tap * np.exp(1j * np.radians(lines.shift_deg)))
        end = voltage[lines.to_bus]
        current, charging = (start - end) / self._impedance, 0.5j * ac.charging_pu
        sent = np.where(is_there, BASE_MVA * start * np.conj(current + charging * start), 0)
        returned = np.where(is_there, BASE_MVA * end * np.conj(charging * end - current), 0)
        size = np.abs(voltage)
        least = plausible(ac.min_voltage_pu, VOLTAGE_BAND[0])
        most = plausible(ac.max_voltage_pu, VOLTAGE_BAND[1])
        return AcFlow(
            mva=np.maximum(np.abs(sent), np.abs(returned)),
            voltage_pu=size,
            is_outside_band=(size < least - 1e-4) | (size > most + 1e-4),
            losses_mw=round(float((self._circuits * (sent + returned).real).sum()), 6) + 0.0,
            keeps_reactive_limits=keeps_limits,
        )
