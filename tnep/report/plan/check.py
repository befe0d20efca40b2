"""What `tnep check` prints about a system and about a plan."""

from collections.abc import Iterator

import numpy as np

from tnep.analysis.plan.highs_check import HighsCheck
from tnep.analysis.study.names import system_title
from tnep.io.size_limits import NO_LIMIT_MW
from tnep.model.arrays import Floats, Ints
from tnep.model.plan import money
from tnep.model.system import System
from tnep.operation.diagnosis import condition_name, describe_shedding
from tnep.operation.evaluation import Evaluation, Operation
from tnep.report.plan import words
from tnep.report.terminal import COST_HEADER, cost_rows, table

MAX_LINES_SHOWN, MAX_BUSES_NAMED = 5, 8


def contents(system: System) -> Iterator[str]:
    """Yield the lines that say what was read."""
    corridors, count = system.corridors, words.counted
    title = system_title(system.name, system.options)
    yield f"{title}: {count(len(system.buses), 'bus')}, {count(len(corridors), 'corridor')}"
    links = count(len(system.links), "DC link")
    yield f"Existing: {count(corridors.existing.sum(), 'circuit')} and {links}"
    costs = corridors.cost[corridors.max_new > 0]
    text = f"{count(corridors.max_new.sum(), 'circuit')} on {count(len(costs), 'corridor')}"
    if len(costs):
        text += f", at {money(costs.min())} to {_cost(system, costs.max())} per circuit"
    yield f"Candidates: {text}"
    if system.security != "none":
        yield f"Outages: {count(len(system.outages), 'corridor')} may each lose one circuit"
    generators = count(len(system.unit_names), "generator")
    if system.generator_outages:
        yield f"Generator outages: {generators} may each fail"
    if system.blocks and system.economics:
        prices = system.blocks.price
        yield f"Prices: {generators}, at {prices.min():g} to {prices.max():g} per MWh"
    yield f"Islands: {_islands(system, corridors.existing)}"
    if len(costs):
        all_circuits = corridors.existing + corridors.max_new
        yield f"Islands if every candidate is built: {_islands(system, all_circuits)}"
    yield f"\n{_totals(system)}\n"


def _cost(system: System, cost: float) -> str:
    return f"{money(cost)} {system.cost_unit}".strip()


def _islands(system: System, circuits: Ints) -> str:
    island = system.islands(circuits)
    apart = [system.buses[bus] for bus in np.flatnonzero(island != np.bincount(island).argmax())]
    text = f". No circuit connects {words.buses(apart, MAX_BUSES_NAMED)} to the main network."
    return f"{island.max() + 1:,}{text if apart else ''}"


def _totals(system: System) -> str:
    def span(mw: Floats) -> str:
        ends = np.sort(mw.sum(axis=1))[[0, -1]]
        texts = (f"{end:,.1f}" if abs(end) < NO_LIMIT_MW / 2 else "no limit" for end in ends)
        return " to ".join(dict.fromkeys(texts))

    data, rows = system.scenarios, []
    for stage, label in enumerate(system.stages.labels):
        chosen = data.stage == stage
        spans = (span(mw[chosen]) for mw in (data.demand_mw, data.gen_min_mw, data.gen_max_mw))
        rows.append([label, f"{system.stages.weight[stage]:g}", f"{chosen.sum():,}", *spans])
    header = ["Stage", "Cost weight", "Scenarios", "Demand, MW"]
    return table([*header, "Minimum generation, MW", "Maximum generation, MW"], rows)


def existing_network(system: System, evaluation: Evaluation) -> Iterator[str]:
    """Yield the lines that say whether the network is feasible without new circuits."""
    for stage, worst in enumerate(evaluation.worst):
        subject = "The existing network"
        if len(system.stages) > 1:
            subject = f"Stage {system.stages.labels[stage]}: the existing network"
        if system.allows(worst.shed_mw):
            verdict = f"serves the demand, shedding {worst.shed_mw:.4f} MW"
            yield f"{subject} {verdict if system.shedding_price is None else 'is feasible'}."
        else:
            amount = f"sheds {worst.shed_mw:,.4f} MW"
            yield f"{subject} {amount if worst.shed_mw < np.inf else 'has no dispatch'}."
            yield from _worst_condition(system, stage, worst, describe_shedding(worst))
    if evaluation.stage_costs and evaluation.feasible:
        yield f"\n{table(COST_HEADER, cost_rows(evaluation.stage_costs))}"


def _worst_condition(system: System, stage: int, worst: Operation, shedding: str) -> Iterator[str]:
    if system.has_contingencies or worst.scenario is not None:
        yield f"Worst condition: {condition_name(system, stage, worst)}"
    if worst.shed_mw > 0:
        yield f"In the worst operating condition, {shedding}."


def planned_network(system: System, plan: Ints, evaluation: Evaluation) -> Iterator[str]:
    """Yield the lines that give the plan's cost, load shedding and loadings in each stage."""
    title, total = system_title(system.name, system.options), _cost(system, evaluation.cost)
    yield f"{title}: {words.counted(plan.sum(), 'new circuit')}, cost {total}"
    kind, goal = ("investment", "cost") if system.economics else ("cost", "load shedding")
    for stage, (worst, intact) in enumerate(zip(evaluation.worst, evaluation.intact, strict=True)):
        label = system.stages.labels[stage]
        cost = _cost(system, plan[stage] @ system.option_cost[stage])
        yield f"\nStage {label}: {kind} {cost}, load shedding {worst.shed_mw:.4f} MW"
        yield from _worst_condition(system, stage, worst, describe_shedding(worst, limit=None))
        yield f"These lines are the most loaded with no outage, when the dispatch minimises {goal}."
        yield "A negative flow runs from the second bus of a line to the first."
        yield _most_loaded(system, system.in_service(plan, stage), intact)
    yield f"\n{table(COST_HEADER, cost_rows(evaluation.stage_costs))}\n" if system.economics else ""


def _most_loaded(system: System, circuits: Ints, operation: Operation) -> str:
    rows, loading, rating_mw = [], operation.loading, circuits * system.corridors.capacity_mw
    for c in np.argsort(-loading.round(9), kind="stable")[:MAX_LINES_SHOWN]:
        if circuits[c]:
            mw = f"{operation.flow_mw[c]:.1f}", f"{rating_mw[c]:.1f}"
            rows.append([system.corridor_name(c), c + 1, circuits[c], *mw, f"{loading[c]:.1%}"])
    return table(["Line", "Corridor", "Circuits", "Flow, MW", "Rating, MW", "Loading"], rows, 1)


def confirmation(system: System, check: HighsCheck) -> str:
    found = f"shedding {', '.join(f'{shed_mw:.4f}' for shed_mw in check.shed_mw)} MW"
    if system.economics:
        found = f"operation {_cost(system, check.operating_cost)} and {found}"
    if not check.agrees:
        return f"NOT CONFIRMED: HiGHS finds {found}. The data may be ill-conditioned."
    return f"Confirmed by HiGHS: {found}. Shedding up to {system.tolerance_mw:g} MW counts as none."
