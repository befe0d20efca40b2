"""A net in per unit. pandapower itself computes the impedances, taps and fixed injections."""

import copy
from typing import Any

import numpy as np

from tnep.io.readers.common.converter import Row
from tnep.io.readers.matpower.fields import BR_B, BR_R, BR_X, BS, GS, PD, QD, RATE_A, SHIFT, TAP
from tnep.io.readers.pandapower.fields import REFUSED, flags, in_service

BRANCHES = ("line", "trafo", "trafo3w", "impedance")
_FIXED = "load sgen storage motor asymmetric_load asymmetric_sgen shunt ward xward".split()
_LEFT_OUT = ("gen", "ext_grid", "dcline", "svc", "ssc", "bus_dc", "line_dc", *REFUSED)


class PerUnitCase:
    """The MATPOWER case that pandapower builds from a net's buses and these `branches`, by table.

    Nothing else that is out of service reaches pandapower, so its values cannot cause errors.
    """

    def __init__(self, given: Any, branches: dict[str, Any]) -> None:
        import pandapower
        import pandas as pd
        from pandapower.auxiliary import _add_ppc_options
        from pandapower.pd2ppc import _pd2ppc

        net = _fixed_part(given)
        self._rows: dict[tuple[str, int], int] = {}
        for kind in BRANCHES:
            tables = {name: branches[name] for name in (kind, f"ne_{kind}") if name in branches}
            keys = [(name, index) for name, table in tables.items() for index in table.index]
            self._rows |= {key: row for row, key in enumerate(keys)}
            net[kind] = _rated(pd.concat(tables.values(), ignore_index=True))
        pandapower.create_ext_grid(net, net.bus.index[net.bus.in_service][0])
        net["_options"] = {}
        _add_ppc_options(
            net,
            calculate_voltage_angles=True,
            trafo_model="t",
            check_connectivity=False,  # a bus with no line yet keeps its load
            mode="pf",
            switch_rx_ratio=2,
            enforce_p_lims=False,
            enforce_q_lims=True,
            recycle=None,
            init_vm_pu="flat",
            init_va_degree="flat",
        )
        # The second case that it returns, and keeps in the net, omits all that is cut off.
        self._case, self._net = _pd2ppc(net)[0], net
        self.switches = net.switch[net._impedance_bb_switches.astype(bool)]
        self._rows |= {("switch", index): row for row, index in enumerate(self.switches.index)}

    def position(self, bus: int) -> int:
        """Return a bus's row in the case. Buses that closed switches join share one row."""
        return int(self._net._pd2ppc_lookups["bus"][bus])

    def demand(self, bus: int) -> dict[str, float]:
        row = self._case["bus"][self.position(bus)]
        return {"demand_mw": row[PD] + row[GS], "demand_mvar": row[QD], "shunt_mvar": row[BS]}

    def branch(self, kind: str, index: int, winding: int = 0, circuits: int = 1) -> Row:
        """Return one of a branch's parallel circuits, under tnep's columns."""
        if (kind, index) not in self._rows:
            return {"reactance_pu": 1, "rate_a": 0}
        table = kind.removeprefix("ne_")
        first = self._net._pd2ppc_lookups["branch"][table][0] + winding * len(self._net[table])
        row = self._case["branch"][first + self._rows[kind, index]].real
        return {
            "reactance_pu": row[BR_X] * circuits,
            "resistance_pu": row[BR_R] * circuits,
            "charging_pu": row[BR_B] / circuits,
            "rate_a": np.nan_to_num(row[RATE_A], posinf=0) / circuits,
            "tap": row[TAP],
            "shift_deg": row[SHIFT],
            "base_mva": self._net.sn_mva,
            "circuits": circuits,
        }


def min_demand(loads: Any) -> Any:
    """Return each load's demand in MW. For a controllable load, that is its min_p_mw."""
    given = loads.p_mw * loads.scaling
    minimum = loads.get("min_p_mw", given).fillna(given.clip(upper=loads.get("max_p_mw")))
    return minimum.where(flags(loads, "controllable", False), given)


def _fixed_part(given: Any) -> Any:
    """Return a copy with the buses, the switches between them, and the fixed injections."""
    net = copy.copy(given)
    for name in _FIXED:
        net[name] = in_service(given, name).copy()
    for name in given.keys() & _LEFT_OUT:
        net[name] = given[name].iloc[:0].copy()
    net.bus = given.bus.assign(in_service=flags(given.bus))
    switches = given.switch.assign(closed=flags(given.switch, "closed"))
    net.switch = switches[switches.et == "b"].fillna({"z_ohm": 0.0})
    net.sgen = net.sgen[~flags(net.sgen, "controllable", False)]
    net.load = net.load.assign(
        p_mw=min_demand(net.load), q_mvar=net.load.q_mvar * net.load.scaling, scaling=1.0
    )
    for name in ("_pd2ppc_lookups", "_is_elements"):
        net[name] = copy.deepcopy(given.get(name))
    return net


def _rated(branches: Any) -> Any:
    """Return the branches in service, with at minimum one circuit, and rated at 100% by default."""
    branches = branches.assign(in_service=True)
    if "parallel" in branches:
        branches = branches.fillna({"parallel": 1, "df": 1.0})
        branches["parallel"] = branches.parallel.where(branches.parallel > 0, 1)
    limit = branches.get("max_loading_percent")
    return branches.assign(max_loading_percent=100.0 if limit is None else limit.fillna(100.0))
