"""How the tables and the page name things and amounts."""

import math

import numpy as np

from tnep.model.system import Ints, System
from tnep.operation.evaluation import Operation

DIGITS = 6  # of the whole plan's cost
MOST_LISTED = 12


def bus_name(system: System, bus: int) -> str:
    label, name = str(system.buses[bus]), system.bus_names[bus] if system.bus_names else ""
    return f"{label} {name}" if name not in ("", label) else label


def line_name(system: System, corridor: int) -> str:
    lines = system.corridors
    ends = [bus_name(system, own[corridor]) for own in (lines.from_bus, lines.to_bus)]
    return ("-" if all(map(str.isalnum, ends)) else " – ").join(ends)


def outage_name(system: System, outage: int) -> str:
    """Of a corridor or a unit, as the evaluator numbers them; empty for the intact network."""
    unit = outage - len(system.corridors)
    if unit >= 0:
        return f"generator {system.unit_names[unit]}"
    return line_name(system, outage) if outage >= 0 else ""


def limiting_outage(system: System, operation: Operation) -> str:
    """The one that has happened or, without redispatch, that the dispatch must be ready for."""
    held_back_by = [row - 1 for row in operation.prepared_for]
    return outage_name(system, (*held_back_by, operation.condition[1])[0])


def condition_text(system: System, operation: Operation) -> str:
    outage = limiting_outage(system, operation)
    verb = "ready for the loss of" if operation.prepared_for else "after the loss of"
    scenario = "" if operation.scenario is None else f"scenario {operation.scenario}, "
    return scenario + (f"{verb} {outage}" if outage else "intact network")


def shed_at(operation: Operation) -> str:
    """Such as "2 (40.0 MW), 5 (3.1 MW)"."""
    amounts = sorted(operation.shed_by_bus.items(), key=lambda item: -item[1])
    parts = [f"{bus} ({megawatts(mw)} MW)" for bus, mw in amounts]
    parts += [f"{bus} (cannot deliver its minimum)" for bus in operation.stranded_by_bus]
    return shortened(parts, 4)


def circuits_text(system: System, circuits: Ints) -> str:
    """Of an array of stages x corridors, or of one by corridor."""
    parts = []
    for *stage, corridor in np.argwhere(circuits > 0).tolist():
        count = circuits[(*stage, corridor)]
        when = f" in {system.stages.labels[stage[0]]}" if stage and len(circuits) > 1 else ""
        parts.append(system.corridor_name(corridor) + f" ×{count}" * int(count > 1) + when)
    return shortened(parts, MOST_LISTED) or "none"


def shortened(parts: list[str], most: int) -> str:
    return ", ".join(parts[:most]) + f" and {len(parts) - most} more" * (len(parts) > most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{('es' if noun.endswith('s') else 's') * int(count != 1)}"


def megawatts(mw: float) -> str:
    return f"{mw:,.1f}" if mw == 0 or abs(mw) >= 0.1 else f"{mw:.2g}"


class Money:
    """Every amount has the same decimals: as many as the costs have, up to six digits in all."""

    def __init__(self, system: System, total: float) -> None:
        in_millions = system.economics and system.economics.money_per_cost_unit == 1e6
        self.unit = system.cost_unit or ("million" if in_millions else "")
        costs = system.circuit_cost[:, system.corridors.max_new > 0]
        size = abs(total) if math.isfinite(total) and total else costs.max(initial=0) or 1
        most = max(0, DIGITS - 1 - math.floor(math.log10(size)))
        enough = (n for n in range(most) if np.allclose(costs.round(n), costs, rtol=1e-12, atol=0))
        self.decimals = most if system.economics else next(enough, most)

    def number(self, cost: float) -> str:
        return f"{round(cost, self.decimals) + 0.0:,.{self.decimals}f}"

    def __call__(self, cost: float) -> str:
        return f"{self.number(cost)} {self.unit}".rstrip()
