"""The tables and sentences of the AC check."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from tnep.analysis.plan.ac_fit import MAX_ROUNDS, FitFailure, Obstacle
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.model.system import System
from tnep.report.plan import frames, words
from tnep.report.plan.tables import DataTable

CONVERGED, DIVERGED = "converged", "did not converge"
BEYOND_LIMITS = "converged only beyond the units' reactive limits"


class AcCheck(NamedTuple):
    flows: pd.DataFrame  # one row for each scenario
    overloads: pd.DataFrame
    voltages: pd.DataFrame  # the buses outside their limits

    @property
    def fits(self) -> bool:
        return bool(self.overloads.empty and (self.flows.outcome != DIVERGED).all())


def ac_check(analysis: PlanAnalysis) -> AcCheck:
    """The AC check's tables `flows`, `overloads` and `voltages`. It needs pandapower."""
    system, flows, overloads, voltages = analysis.system, [], [], []
    for result in analysis.ac_results:
        key = words.stage_of(system, result.scenario), system.scenarios.labels[result.scenario]
        outcome = CONVERGED if result.keeps_reactive_limits else BEYOND_LIMITS
        figures = [result.losses_mw, result.max_loading, len(result.overloads)]
        figures += [*result.voltage_range_pu, len(result.outside_band)]
        cells = [outcome, *figures] if result.has_converged else [DIVERGED, *[float("nan")] * 6]
        flows.append([*key, *cells])
        for corridor, *loadings in result.overloads:
            overloads.append([*key, corridor + 1, words.line_name(system, corridor), *loadings])
        voltages += [[*key, words.bus_name(system, bus), pu] for bus, pu in result.outside_band]
    keys, columns = ["stage", "scenario"], ["outcome", "losses_mw", "loading", "overloaded"]
    columns += ["lowest_voltage_pu", "highest_voltage_pu", "outside_band"]
    return AcCheck(
        pd.DataFrame(flows, columns=keys + columns),
        pd.DataFrame(overloads, columns=[*keys, "corridor", "line", "dc_loading", "loading"]),
        pd.DataFrame(voltages, columns=[*keys, "bus", "voltage_pu"]),
    )


def ac_tables(system: System, check: AcCheck) -> Iterator[DataTable]:
    caption = "The AC power flow with nothing out of service. The generators share the losses."
    no_losses = {} if _has_resistance(system) else {"losses_mw" + frames.PLAIN: float("nan")}
    yield DataTable("AC flows", caption, check.flows.assign(**no_losses))
    if len(check.overloads):
        caption = "The lines whose apparent power (MVA) is above their rating."
        yield DataTable(
            "AC overloads", caption, frames.with_line_titles(system, check.overloads), 10
        )
    if len(check.voltages):
        caption = "The buses outside their voltage limits, which are 0.9 and 1.1 p.u. by default."
        yield DataTable("AC voltages", caption, check.voltages, 10)


def _has_resistance(system: System) -> bool:
    return bool(system.ac and system.ac.resistance_pu.any())


def ac_verdict(system: System, check: AcCheck) -> str:
    flows, parts = check.flows, []
    if diverged := int((flows.outcome == DIVERGED).sum()):
        where = f" in {diverged} of {len(flows)} scenarios" * (len(flows) > 1)
        parts.append(f"The AC power flow did not converge{where}: the plan may not be operable.")
    if diverged < len(flows):
        count = check.overloads.corridor.nunique()
        lines = f"{words.counted(count, 'line')} would be" if count else "no line is"
        highest = f"the highest loading is {flows.loading.max():.1%}"
        parts.append(f"Under AC power flows {lines} overloaded; {highest}.")
        if system.has_contingencies:
            parts.append("That is for the intact network: outages are not checked with AC flows.")
    return " ".join(parts)


def ac_summary(system: System, check: AcCheck) -> str:
    flows, parts = check.flows, [ac_verdict(system, check)]
    has_data = system.ac and system.ac.has_losses_or_reactive_demand
    if _has_resistance(system) and flows.losses_mw.notna().any():
        parts.append(f"Losses reach {words.megawatts(flows.losses_mw.max())} MW.")
    if flows.lowest_voltage_pu.notna().any():
        lowest, highest = flows.lowest_voltage_pu.min(), flows.highest_voltage_pu.max()
        parts.append(f"Voltages range from {lowest:.3f} to {highest:.3f} p.u., where 1 is nominal.")
    if count := check.voltages.bus.nunique():
        parts.append(f"The voltage is outside its limits at {words.counted(count, 'bus')}.")
    if (flows.outcome == BEYOND_LIMITS).any():
        parts.append("These flows need more reactive power than some generators can supply.")
    if system.ac and system.ac.has_implausible_voltages:
        parts.append("Some of the input's voltages are not in p.u., so default values are used.")
    if not has_data:
        parts.append(
            "Real flows will differ, because the input has no AC data: the check assumes that "
            "lines have no resistance, loads draw no reactive power and generators hold 1 p.u."
        )
    return " ".join(parts)


def fit_failure_text(system: System, failure: FitFailure) -> str:
    line = "" if failure.corridor is None else words.line_title(system, failure.corridor)
    reason = {
        Obstacle.TIME: "time ran out.",
        Obstacle.TIME_IN_SEARCH: "time ran out before a plan was found for the lower ratings.",
        Obstacle.ROUNDS: f"lines were still overloaded after {MAX_ROUNDS} rounds of lower ratings.",
        Obstacle.DIVERGENCE: "the AC power flow does not converge, so it shows no rating to lower.",
        Obstacle.REACTIVE_POWER: f"line {line} is overloaded mainly by reactive power, which "
        "planning with DC flows cannot control.",
        Obstacle.NO_PLAN: f"no plan was found for the lower ratings. {failure.diagnosis}",
    }
    return f"The AC flows could not be made to fit: {reason[failure.obstacle]}"
