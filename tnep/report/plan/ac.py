"""The plan under AC power flows, and the ratings that would make those fit."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tnep.io import ac_flow
from tnep.model.errors import InputError
from tnep.model.system import Floats, Ints, System
from tnep.operation.evaluation import Operation, intact_operation
from tnep.report.plan import words

OVERLOADED = 1.0005  # what rounds to above 100.0%
MARGIN = 0.99  # on a tightened rating, so that a few rounds suffice
LEAST_FACTOR = 0.4
_FLOWS = ["stage", "scenario", "outcome", "losses_mw", "loading", "overloaded"]
_FLOWS += ["lowest_voltage_pu", "highest_voltage_pu", "outside_band"]
CONVERGED, BEYOND_LIMITS = "converged", "converged only beyond the units' reactive limits"
DIVERGED = "did not converge"


class AcCheck(NamedTuple):
    flows: pd.DataFrame  # one row a scenario
    overloads: pd.DataFrame
    voltages: pd.DataFrame  # those outside their band

    @property
    def fits(self) -> bool:
        return bool(self.overloads.empty and (self.flows.outcome != DIVERGED).all())


def require_pandapower() -> None:
    if not ac_flow.is_available():
        raise InputError("the AC check needs pandapower: pip install pandapower")


def _derating(system: System) -> Floats:
    factors = np.ones(len(system.corridors))
    for number, factor in system.options.get("derating", ()):
        factors[int(number) - 1] *= factor
    return factors


def check_ac(system: System, plan: Ints, scenarios: list[int]) -> AcCheck:
    """The intact network at its DC dispatch, against the ratings before any derating."""
    rating, flows, overloads, voltages = (
        system.corridors.capacity_mw / _derating(system),
        [],
        [],
        [],
    )
    for scenario in scenarios:
        stage = system.scenarios.stage[scenario]
        built = plan[: stage + 1].sum(axis=0)
        circuits, dc = system.corridors.existing + built, intact_operation(system, built, scenario)
        key: list[Any] = [system.stages.labels[stage], dc.scenario]
        flow = ac_flow.power_flow(
            system, circuits, _served(system, dc), dc.generation_mw, dc.link_mw
        )
        if flow is None:
            flows.append([*key, DIVERGED, *[np.nan] * 6])
            continue
        loading, dc_loading = flow.mva / rating, np.abs(dc.flow_mw) / circuits.clip(min=1) / rating
        worst_first = np.argsort(-loading, kind="stable")[: (loading > OVERLOADED).sum()].tolist()
        overloads += [
            [*key, line + 1, words.line_name(system, line), dc_loading[line], loading[line]]
            for line in worst_first
        ]
        outside = np.flatnonzero(flow.is_outside_band).tolist()
        outside.sort(key=lambda bus: -abs(flow.voltage_pu[bus] - 1))
        voltages += [[*key, words.bus_name(system, bus), flow.voltage_pu[bus]] for bus in outside]
        known = flow.voltage_pu[np.isfinite(flow.voltage_pu)].tolist() or [np.nan]
        outcome = CONVERGED if flow.keeps_reactive_limits else BEYOND_LIMITS
        figures = flow.losses_mw, loading.max(initial=0), len(worst_first), min(known), max(known)
        flows.append([*key, outcome, *figures, len(outside)])
    return AcCheck(
        pd.DataFrame(flows, columns=_FLOWS),
        pd.DataFrame(overloads, columns=[*_FLOWS[:2], "corridor", "line", "dc_loading", "loading"]),
        pd.DataFrame(voltages, columns=[*_FLOWS[:2], "bus", "voltage_pu"]),
    )


def _served(system: System, operation: Operation) -> Floats:
    shed = [operation.shed_by_bus.get(bus, 0.0) for bus in system.buses]
    return system.scenarios.demand_mw[operation.condition[0]] - shed


def ac_verdict(check: AcCheck) -> str:
    flows, parts = check.flows, []
    if diverged := int((flows.outcome == DIVERGED).sum()):
        where = f" in {diverged} of {len(flows)} cases" * (len(flows) > 1)
        parts.append(f"The AC power flow did not converge{where}: the plan may not be operable.")
    if diverged < len(flows):
        count = check.overloads.corridor.nunique()
        lines = f"{words.counted(count, 'line')} would be" if count else "no line is"
        highest = f"the highest loading is {flows.loading.max():.1%}"
        parts.append(f"Under AC power flows {lines} overloaded; {highest}.")
    return " ".join(parts)


def ac_summary(system: System, check: AcCheck) -> str:
    flows, parts = check.flows, [ac_verdict(check)]
    has_data = system.ac and system.ac.has_losses_or_reactive_demand
    if has_data and flows.losses_mw.notna().any():
        parts.append(f"Losses reach {words.megawatts(flows.losses_mw.max())} MW.")
    if flows.lowest_voltage_pu.notna().any():
        span = f"{flows.lowest_voltage_pu.min():.3f} to {flows.highest_voltage_pu.max():.3f} p.u."
        outside = words.counted(check.voltages.bus.nunique(), "bus")
        parts.append(
            f"Voltages are {span}{f' ({outside} out of band).' * bool(len(check.voltages))}"
        )
    if (flows.outcome == BEYOND_LIMITS).any():
        parts.append("That takes more reactive power than some generators have.")
    if system.ac and system.ac.has_implausible_voltages:
        parts.append("Some of the input's voltages are not in p.u., and the usual ones stand in.")
    if not has_data:
        parts.append(
            "The input has no AC data, so lines have no resistance, loads draw no reactive power "
            "and generators hold 1 p.u.; real flows will differ."
        )
    return " ".join(parts)


def tighter_ratings(system: System, check: AcCheck) -> list[list[float]] | str:
    """A `system.derating` that holds each overloaded line's DC flow down, or why there is none."""
    if check.overloads.empty:
        return "the AC power flow does not converge, so it shows no line to tighten"
    factors = _derating(system)
    for row in check.overloads.itertuples():
        wanted = round(MARGIN * row.dc_loading / row.loading, 3)
        if wanted < LEAST_FACTOR:
            return f"{row.line} is overloaded mainly by reactive power, which no DC plan governs"
        factors[row.corridor - 1] = min(factors[row.corridor - 1], wanted)
    return [[line + 1, float(factors[line])] for line in np.flatnonzero(factors < 1).tolist()]
