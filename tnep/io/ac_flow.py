"""An AC power flow of one dispatch, on pandapower.

pandapower finds the voltages. Every circuit goes to it as a transformer, which is MATPOWER's branch
without its charging, and the flows are then computed from the voltages.
"""

import importlib.util
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tnep.io.readers.common.libraries import silenced
from tnep.model.ac import AcData, plausible
from tnep.model.arrays import Floats, Ints
from tnep.model.assets import BASE_MVA
from tnep.model.system import System

Complex = NDArray[np.complex128]
KV = 100.0  # arbitrary, as everything is per unit
VOLTAGE_BAND = 0.9, 1.1  # where the input gives none
# One slack bus could not supply the losses of a large grid, so the generators share them. The first
# power flow assumes this share of the generation, and each later one the losses of the one before.
USUAL_LOSSES, MIN_FLOWS = 0.02, 3
# A generator that regulates a remote bus has its voltage adjusted from one power flow to the next.
MAX_FLOWS, TOLERANCE_PU, MAX_STEP_PU = 15, 1e-4, 0.05
TERMINAL_BAND = 0.8, 1.2  # the range of that adjustment, in p.u.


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
    """Return the AC flow, or None if it does not converge. Losses are shared by output."""
    with silenced(), np.errstate(all="ignore"):
        network = _AcNetwork(system, circuits, demand_mw, generation_mw, link_mw)
        return network.solve(keep_limits=True) or network.solve(keep_limits=False)


class _AcNetwork:
    def __init__(
        self, system: System, circuits: Ints, demand: Floats, generation: Floats, link_mw: Floats
    ) -> None:
        self._system, self._circuits = system, circuits
        lines, links, count = system.corridors, system.links, len(system.buses)
        self._ac = ac = system.ac or AcData.unknown(len(lines), count)
        self._in_service = np.flatnonzero(circuits)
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
        # A generator regulates its own bus if the remote one is in another island or is regulated.
        is_free = (self._island[remote] == self._island) & ~self._holds_voltage[remote]
        self._regulators = np.flatnonzero(self._holds_voltage & is_free)

    def _build(self) -> Any:
        import pandapower as pp

        ac, lines, count = self._ac, self._system.corridors, len(self._system.buses)
        used, is_pv, buses = self._in_service, self._holds_voltage, np.arange(count)
        net = pp.create_empty_network(sn_mva=BASE_MVA, add_stdtypes=False)
        pp.create_buses(net, count, KV, in_service=self._is_connected)
        impedance = self._impedance[used] / self._circuits[used]
        pp.create_transformers_from_parameters(
            net,
            lines.from_bus[used],
            lines.to_bus[used],
            sn_mva=BASE_MVA,
            vn_hv_kv=KV * ac.tap[used],
            vn_lv_kv=KV,
            vkr_percent=100 * impedance.real,
            vk_percent=100 * np.abs(impedance) * np.sign(impedance.imag),
            pfe_kw=0,
            i0_percent=0,
            shift_degree=lines.shift_deg[used],
        )
        charging = self._circuits * ac.charging_pu * BASE_MVA / 2
        shunt = np.nan_to_num(ac.shunt_mvar) + np.bincount(lines.to_bus, charging, count)
        shunt += np.bincount(lines.from_bus, charging / ac.tap**2, count)
        pp.create_shunts(net, buses, -shunt)
        pp.create_loads(net, buses, self._drawn - self._generation * ~is_pv, self._drawn_mvar)
        pp.create_gens(
            net,
            buses[is_pv],
            self._generation[is_pv],
            self._set_point[is_pv],
            slack=self._is_slack[is_pv],
            min_q_mvar=np.nan_to_num(ac.min_mvar, nan=-1e9).clip(-1e9, 1e9)[is_pv],
            max_q_mvar=np.nan_to_num(ac.max_mvar, nan=1e9).clip(-1e9, 1e9)[is_pv],
        )
        return net

    def solve(self, keep_limits: bool) -> AcFlow | None:
        import pandapower as pp

        voltage = np.full(len(self._island), np.nan, complex)
        if not len(self._in_service):
            return self._flows(voltage, keep_limits)
        net, island = self._build(), self._island[self._holds_voltage]
        output = self._generation[self._holds_voltage].clip(min=0) + 1e-9
        share = output / np.bincount(island, output)[island]
        planned = net.gen.p_mw.to_numpy().copy()
        has_losses = self._ac.resistance_pu.any()
        losses = USUAL_LOSSES * has_losses * np.bincount(island, output)
        for flows in range(1, MAX_FLOWS + 1):
            net.gen["p_mw"] = planned + share * losses[island]
            try:
                pp.runpp(net, init="dc", max_iteration=30, enforce_q_lims=keep_limits, numba=False)
            except (pp.LoadflowNotConverged, ArithmeticError, RuntimeError, ValueError):
                return None
            losses[:] = np.bincount(island, net.res_gen.p_mw.to_numpy() - planned)
            size, terminal = net.res_bus.vm_pu.to_numpy(), self._set_point.copy()
            terminal[self._holds_voltage] = net.gen.vm_pu
            wanted = self._regulate(size, terminal)
            if wanted is None and flows >= (MIN_FLOWS if has_losses else 1):
                break
            net.gen["vm_pu"] = (terminal if wanted is None else wanted)[self._holds_voltage]
        buses = net.res_bus
        voltage = buses.vm_pu.to_numpy() * np.exp(1j * np.radians(buses.va_degree.to_numpy()))
        return self._flows(voltage, keep_limits)

    def _regulate(self, size: Floats, terminal: Floats) -> Floats | None:
        """Return terminal voltages that bring the remote buses nearer, or None if none can."""
        buses, remote = self._regulators, self._ac.regulated_bus[self._regulators]
        error = self._set_point[buses] - size[remote]
        # A generator cannot do more at its reactive limit, or at the end of its voltage range.
        is_short = (terminal[buses] - size[buses]) * np.sign(error) > TOLERANCE_PU / 100
        is_short |= terminal[buses] == np.where(error > 0, TERMINAL_BAND[1], TERMINAL_BAND[0])
        buses, remote, error = buses[~is_short], remote[~is_short], error[~is_short]
        if not (np.abs(error) > TOLERANCE_PU).any():
            return None
        holds = self._holds_voltage & (np.abs(terminal - size) < TOLERANCE_PU / 100)
        holds[buses] = True
        step = np.linalg.lstsq(self._sensitivity(holds, buses, remote), error, rcond=1e-6)[0]
        if not (np.abs(step) > TOLERANCE_PU).any():  # the set points for one bus conflict
            return None
        wanted = terminal.copy()
        wanted[buses] = (size[buses] + step.clip(-MAX_STEP_PU, MAX_STEP_PU)).clip(*TERMINAL_BAND)
        return wanted

    def _sensitivity(self, holds: NDArray[np.bool_], buses: Ints, remote: Ints) -> Floats:
        """Return d(remote voltage) / d(voltage at `buses`), while those in `holds` are fixed."""
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import splu

        lines, used, count = self._system.corridors, self._in_service, len(holds)
        ends = lines.from_bus[used], lines.to_bus[used]
        admittance = self._circuits[used] / np.abs(self._impedance[used])
        coupling = coo_array((admittance, ends), (count, count))
        coupling = coupling + coupling.T
        balance = diags_array(coupling.sum(axis=1) + 1e-9) - coupling
        equations = diags_array(1.0 * ~holds) @ balance + diags_array(1.0 * holds)
        moves = 1.0 * (np.arange(count)[:, None] == buses)
        return np.array(splu(equations.tocsc()).solve(moves)[remote], float)

    def _flows(self, voltage: Complex, keeps_limits: bool) -> AcFlow:
        ac, lines, in_service = self._ac, self._system.corridors, self._circuits > 0
        start = voltage[lines.from_bus] / (ac.tap * np.exp(1j * np.radians(lines.shift_deg)))
        end = voltage[lines.to_bus]
        current, charging = (start - end) / self._impedance, 0.5j * ac.charging_pu
        sent = np.where(in_service, BASE_MVA * start * np.conj(current + charging * start), 0)
        returned = np.where(in_service, BASE_MVA * end * np.conj(charging * end - current), 0)
        size = np.abs(voltage)
        low = plausible(ac.min_voltage_pu, VOLTAGE_BAND[0])
        high = plausible(ac.max_voltage_pu, VOLTAGE_BAND[1])
        return AcFlow(
            mva=np.maximum(np.abs(sent), np.abs(returned)),
            voltage_pu=size,
            is_outside_band=(size < low - 1e-4) | (size > high + 1e-4),
            losses_mw=round(float((self._circuits * (sent + returned).real).sum()), 6) + 0.0,
            keeps_reactive_limits=keeps_limits,
        )
