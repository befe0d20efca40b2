"""`tnep check` without a plan: what was read, and what the existing network sheds."""

import numpy as np

from tnep.io.limits import NO_LIMIT_MW
from tnep.model.errors import OK
from tnep.model.plan import money
from tnep.model.system import Floats, Ints, System
from tnep.operation.diagnosis import condition_name, shortfall
from tnep.operation.evaluation import evaluate_array
from tnep.search.warm_up import warm_up
from tnep.study.summary import COST_HEADER, cost_rows, system_title, table

BUSES_NAMED = 8


def show_contents(system: System) -> int:
    lines = system.corridors
    title = system_title(system.name, system.options)
    print(f"{title}: {len(system.buses):,} buses, {len(lines):,} corridors")
    print(f"Existing: {lines.existing.sum():,} circuits and {len(system.links):,} DC links")
    costs = lines.cost[lines.max_new > 0]
    candidates = f"Candidates: {lines.max_new.sum():,} circuits on {len(costs):,} corridors"
    if len(costs):
        candidates += f", at {money(costs.min())} to {money(costs.max())} {system.cost_unit}"
    print(candidates.rstrip())
    if system.security != "none":
        print(f"Outages: {len(system.outages):,} corridors")
    if system.generator_outages:
        print(f"Generator outages: {len(system.unit_names):,} units")
    if system.blocks and system.economics:
        prices = f"{system.blocks.price.min():g} to {system.blocks.price.max():g}"
        print(f"Prices: {len(system.unit_names):,} units, at {prices} a MWh")
    print(f"Islands: {_islands(system, lines.existing)}")
    if lines.max_new.any():
        print(f"Islands with every candidate: {_islands(system, lines.existing + lines.max_new)}")
    print(f"\n{_totals(system)}\n")
    notes = [note for note in system.notes if note not in system.unused]
    for note in notes:
        print(f"Note: {note}")
    print(end="\n" * bool(notes), flush=True)

    warm_up(announce=True)
    evaluation = evaluate_array(system, np.zeros_like(system.stages.min_new))
    for stage, worst in enumerate(evaluation.worst):
        subject = "The existing network"
        if len(system.stages) > 1:
            subject = f"Stage {system.stages.labels[stage]}: the existing network"
        if system.allows(worst.shed_mw):
            verdict = f"serves the demand, shedding {worst.shed_mw:.4f} MW"
            print(f"{subject} {verdict if system.shedding_price is None else 'is feasible'}.")
        else:
            amount = (
                f"sheds {worst.shed_mw:,.4f} MW"
                if np.isfinite(worst.shed_mw)
                else "has no dispatch"
            )
            print(f"{subject} {amount}.")
            if system.is_secured or worst.scenario is not None:
                print(f"Worst condition: {condition_name(system, stage, worst)}")
            print(f"There, {shortfall(worst)}.")
    if evaluation.stage_costs and evaluation.feasible:
        print(f"\n{table(COST_HEADER, cost_rows(evaluation.stage_costs))}")
    show_unused(system)
    return OK


def show_unused(system: System) -> None:
    for note in system.unused:
        print(f"Note: {note}")


def _islands(system: System, circuits: Ints) -> str:
    island = system.islands(circuits)
    apart = [
        str(system.buses[bus]) for bus in np.flatnonzero(island != np.bincount(island).argmax())
    ]
    more = f" and {len(apart) - BUSES_NAMED:,} more" * (len(apart) > BUSES_NAMED)
    return (
        f"{island.max() + 1:,}"
        + f"; outside the largest: bus {', '.join(apart[:BUSES_NAMED])}{more}" * bool(apart)
    )


def _totals(system: System) -> str:
    def span(mw: Floats) -> str:
        totals = mw.sum(axis=1)
        ends = (
            f"{end:,.1f}" if abs(end) < NO_LIMIT_MW / 2 else "no limit"
            for end in (totals.min(), totals.max())
        )
        return " to ".join(dict.fromkeys(ends))

    data, rows = system.scenarios, []
    for stage, label in enumerate(system.stages.labels):
        own = data.stage == stage
        quantities = (data.demand_mw, data.gen_min_mw, data.gen_max_mw)
        weight = f"{system.stages.weight[stage]:g}"
        rows.append([label, weight, f"{own.sum():,}", *(span(mw[own]) for mw in quantities)])
    header = [
        "stage",
        "weight",
        "scenarios",
        "demand MW",
        "least generation MW",
        "most generation MW",
    ]
    return table(header, rows)
