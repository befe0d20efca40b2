"""The analysis of a plan as DataFrames. Programs rely on their columns and on their values.

A column whose name ends in `PLAIN` has plainer words for the same cells, which the page shows.
"""

import math

import numpy as np
import pandas as pd

from tnep.analysis.plan.before_after import FULL_LOADING
from tnep.analysis.plan.circuits import Need
from tnep.analysis.plan.headroom import DEMAND_CHANGES
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.model.arrays import Ints
from tnep.model.plan import Addition, to_rows
from tnep.model.system import System
from tnep.operation.evaluation import Operation
from tnep.report.plan import words

PLAIN = " in plain words"
_VERDICTS = {  # each need's value in the column `verdict`, and its plain words
    Need.NOT_EXAMINED: ("not examined in time", "not examined in time"),
    Need.NEEDED: ("needed", "needed"),
    Need.NEEDED_LATER: ("needed in a later stage", "needed in a later stage"),
    Need.NO_HELP: ("the worst shedding is no less with it", "does not reduce the worst shedding"),
    Need.PAYS: ("pays for itself", "saves more than it costs"),
    Need.DOES_NOT_PAY: ("does not pay", "costs more than it saves"),
    Need.NOT_NEEDED: ("not needed", "not needed"),
}


def _shedding(system: System, operation: Operation) -> dict[str, object]:
    """Return the cells that say where and when load is shed."""
    shed = words.shed_by_bus(operation)
    undeliverable = [f"{bus} (cannot deliver its minimum)" for bus in operation.stranded_by_bus]
    amounts = [f"{bus} ({words.megawatts(mw)} MW)" for bus, mw in shed.items()]
    return {
        "shed_at": words.listed(amounts + undeliverable, words.MAX_BUSES_LISTED),
        "shed_at" + PLAIN: words.listed([*shed, *undeliverable], words.MAX_BUSES_LISTED),
        "scenario": operation.scenario,
        "outage": words.limiting_outage(system, operation, words.line_name),
        "outage" + PLAIN: words.limiting_outage(system, operation),
    }


def with_line_titles(system: System, frame: pd.DataFrame, numbered: bool = False) -> pd.DataFrame:
    """Add the titles that the page shows for the lines of the column `corridor`."""
    titles = [words.line_title(system, corridor - 1, numbered) for corridor in frame.corridor]
    return frame.assign(**{"line" + PLAIN: titles})


def new_circuits(system: System, plan: Ints) -> pd.DataFrame:
    costs = (plan * system.option_cost)[plan > 0]
    rows = [
        (*row, words.line_name(system, row.corridor - 1), cost)
        for row, cost in zip(to_rows(system, plan), costs, strict=True)
    ]
    return pd.DataFrame(rows, columns=[*Addition._fields, "line", "cost"])


def circuits(analysis: PlanAnalysis) -> pd.DataFrame:
    """Each row of the plan with its `cost`, and the load that is shed without one circuit of it."""
    system, rows = analysis.system, []
    additions = new_circuits(system, analysis.plan)
    for circuit, row in zip(analysis.circuit_needs, additions.to_dict("records"), strict=True):
        forced = "; forced by the stage limits" * bool(circuit.is_forced)
        row["verdict"], row["verdict" + PLAIN] = (text + forced for text in _VERDICTS[circuit.need])
        row["saves_a_year"], row["saves_in_all"] = circuit.yearly_saving, circuit.total_saving
        if circuit.failure:
            row |= _shedding(system, circuit.failure)
            row["worst_stage"] = words.stage_of(system, circuit.failure.scenario_index)
        rows.append(row | {"shed_without_mw": circuit.shed_mw})
    shedding = ["shed_at", "shed_at" + PLAIN, "worst_stage", "scenario", "outage", "outage" + PLAIN]
    columns = ["shed_without_mw", *shedding, "verdict"]
    savings = ["saves_a_year", "saves_in_all"] if system.economics else []
    return pd.DataFrame(rows, columns=[*additions, *columns, "verdict" + PLAIN, *savings])


def before_after(analysis: PlanAnalysis) -> pd.DataFrame:
    """Two rows for each stage: the existing network and the planned one."""
    system, rows = analysis.system, []
    networks = {"existing": analysis.existing, "planned": analysis.evaluation}
    for stage, (label, views) in enumerate(zip(system.stages.labels, analysis.views, strict=True)):
        for (network, evaluation), view in zip(networks.items(), views, strict=True):
            worst = evaluation.worst[stage]
            row: dict[str, object] = {"stage": label, "network": network, "shed_mw": worst.shed_mw}
            row |= _shedding(system, worst) | {"overloaded": None, "loading": None}
            if not worst.shed_mw:
                row |= {"shed_at": "", "shed_at" + PLAIN: "", "scenario": None}
                row |= {"outage": "", "outage" + PLAIN: ""}
            if view and not np.isnan(view.unreachable_mw):
                row["overloaded"] = (view.operation.loading > FULL_LOADING).sum()
                row["loading"] = view.operation.loading.max(initial=0)
            if evaluation.stage_costs:
                row |= evaluation.stage_costs[stage]._asdict()
            rows.append(row)
    return pd.DataFrame(rows)


def overloads(analysis: PlanAnalysis) -> pd.DataFrame:
    """The corridors that would be overloaded if all load were served, without and with the plan."""
    system, rows = analysis.system, []
    for label, (before, after) in zip(system.stages.labels, analysis.views, strict=True):
        new = after.unconstrained_loading
        old = before.unconstrained_loading if before else np.full(len(new), np.nan)
        flow_mw = np.where(np.isnan(old), np.nan, abs((before or after).operation.flow_mw))
        corridors = np.flatnonzero(np.fmax(old, new) > FULL_LOADING).tolist()
        # The overloads that remain with the plan matter most.
        corridors.sort(key=lambda c: (0, -new[c]) if new[c] > FULL_LOADING else (1, -old[c]))
        for c in corridors:
            rows.append([label, c + 1, words.line_name(system, c), flow_mw[c], old[c], new[c]])
    columns = ["stage", "corridor", "line", "flow_mw", "loading_before", "loading_after"]
    return pd.DataFrame(rows, columns=columns)


def load_shed(system: System, failures: list[Operation]) -> pd.DataFrame:
    names = {label: words.bus_name(system, bus) for bus, label in enumerate(system.buses)}
    rows = [
        [words.stage_of(system, operation.scenario_index), names[label], shed_mw]
        for operation in failures
        for label, shed_mw in words.shed_by_bus(operation).items()
    ]
    return pd.DataFrame(rows, columns=["stage", "bus", "shed_mw"])


def outages(analysis: PlanAnalysis) -> pd.DataFrame:
    """Each outage of the planned network in each stage, the worst first."""
    system, rows = analysis.system, []
    for scenario, outage, splits, corridor, *figures in analysis.outage_effects.effects:
        names = []
        for name in (words.line_name, words.line_title):
            line = "" if corridor is None else name(system, corridor)
            names += [words.outage_name(system, outage, name=name)]
            names += ["the network splits" if splits else line]
        labels = words.stage_of(system, scenario), system.scenarios.labels[scenario]
        rows.append([*labels, *names, *figures])
    columns = ["outage", "most_loaded", "outage" + PLAIN, "most_loaded" + PLAIN]
    columns += ["loading_at_once", "loading", "shed_mw"]
    frame = pd.DataFrame(rows, columns=["stage", "scenario", *columns])
    frame.attrs["is_whole"] = analysis.outage_effects.is_complete
    return frame


def alternatives(analysis: PlanAnalysis) -> pd.DataFrame:
    """The cheapest other plans that were found, and how they differ from this one."""
    system, plan, rows = analysis.system, analysis.plan, []
    for cost, other in analysis.others.plans:
        changes = other - plan, plan - other
        lists = [words.circuit_list(system, c, name=System.corridor_name) for c in changes]
        lists += [words.circuit_list(system, c) for c in changes]
        rows.append([*lists, int(other.sum()), cost, cost - analysis.cost])
    columns = ["adds", "drops", "adds" + PLAIN, "drops" + PLAIN, "circuits", "cost", "extra_cost"]
    return pd.DataFrame(rows, columns=columns)


def headroom(analysis: PlanAnalysis) -> pd.DataFrame:
    """How far demand can grow, alone or together with generation, before the plan fails."""
    system, rows = analysis.system, []
    for with_generation, growth, failure, lacks_generation in analysis.growth_limits:
        cause, plain = "nothing, as far as was tried", "No failure was found up to this growth."
        if failure:
            buses = words.listed(list(failure.shed_by_bus), words.MAX_BUSES_LISTED)
            cause = f"shedding at bus {buses}" if buses else "minimum generation"
            plain = f"The network first fails {words.when(system, failure)}."
            if lacks_generation:
                cause, plain = "too little generation", f"{plain} Demand exceeds all generation."
            elif buses:
                plain += f" It sheds load at {words.buses(list(failure.shed_by_bus))}."
            state = "intact network"
            if outage := words.limiting_outage(system, failure, words.line_name):
                state = f"{'ready for' if failure.prepared_for else 'after'} the loss of {outage}"
            cause += f": {', '.join([*words.stage_and_scenario(system, failure), state])}"
        grows = "demand and generation" if with_generation else "demand alone"
        rows.append([grows, cause, plain, growth])
    return pd.DataFrame(rows, columns=["what_grows", "fails_by", "fails_by" + PLAIN, "growth"])


def demand_levels(analysis: PlanAnalysis) -> pd.DataFrame:
    """The best cost that a short search finds for a lower demand and for two higher ones."""
    rows = []
    for change, result in zip(DEMAND_CHANGES, analysis.other_demands, strict=True):
        late = " before time ran out" * result.ran_out
        if result.cost < math.inf:
            status = "proved" if result.is_proved else f"best found{late}"
            plain = "proved to be the cheapest" if result.is_proved else f"the cheapest found{late}"
            rows.append([change, status, plain, int(result.plan.sum()), result.cost])
        else:
            status = "no plan exists" if result.is_proved else f"none found{late or ', not proved'}"
            plain = status if result.is_proved else f"none found{late}, but there may be one"
            rows.append([change, status, plain, None, None])
    return pd.DataFrame(rows, columns=["demand", "status", "status" + PLAIN, "circuits", "cost"])
