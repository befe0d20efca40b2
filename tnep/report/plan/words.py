"""Names and phrases for the parts of a network, and the formats of amounts."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from tnep.model.arrays import Floats, Ints, Label
from tnep.model.contingency import Contingency
from tnep.model.errors import unknown
from tnep.model.system import System
from tnep.operation.evaluation import Operation

COST_DIGITS = 6  # the most significant digits that a plan's cost is shown with
MAX_CORRIDORS_LISTED, MAX_BUSES_LISTED = 12, 4
LineNamer = Callable[[System, int], str]


def bus_name(system: System, bus: int) -> str:
    label, name = str(system.buses[bus]), system.bus_names[bus] if system.bus_names else ""
    return f"{label} {name}" if name not in ("", label) else label


def line_name(system: System, corridor: int) -> str:
    corridors = system.corridors
    ends = [bus_name(system, end[corridor]) for end in (corridors.from_bus, corridors.to_bus)]
    return ("-" if all(map(str.isalnum, ends)) else " – ").join(ends)


def line_title(system: System, corridor: int, numbered: bool = True) -> str:
    """Name a line for a reader: with its name in the input, and its number if that is ambiguous."""
    details = [system.corridor_names[corridor] if system.corridor_names else ""]
    details += [f"corridor {corridor + 1}"] * (numbered and _has_namesake(system)[corridor])
    detail = ", ".join(filter(None, details))
    return line_name(system, corridor) + f" ({detail})" * bool(detail)


@lru_cache(maxsize=1)
def _has_namesake(system: System) -> list[bool]:
    """Return for each corridor whether another has the same buses and the same name, or none."""
    names = system.corridor_names or [""] * len(system.corridors)
    keys = [(frozenset(system.ends(corridor)), name) for corridor, name in enumerate(names)]
    counts = Counter(keys)
    return [counts[key] > 1 for key in keys]


def stage_index(system: System, label: Label | None) -> int:
    """Return the position of the stage that the user names, which by default is the last."""
    labels = [str(known) for known in system.stages.labels]
    if label is not None and str(label) not in labels:
        raise unknown("stage", label, labels)
    return len(labels) - 1 if label is None else labels.index(str(label))


def stage_of(system: System, scenario: int) -> Label:
    return system.stages.labels[system.scenarios.stage[scenario]]


def outage_name(
    system: System, lost: Contingency, before_line: str = "", name: LineNamer = line_title
) -> str:
    """Name the assets that are out of service. The intact network has an empty name."""
    names = [before_line + name(system, corridor) for corridor in lost.corridors]
    return " and ".join(names + [f"generator {system.unit_names[n]}" for n in lost.generators])


def limiting_outage(system: System, operation: Operation, name: LineNamer = line_title) -> str:
    """Name the outage that has happened, or that a preventive dispatch must be ready for."""
    if operation.prepared_for:
        return name(system, operation.prepared_for[0] - 1)
    return outage_name(system, operation.contingency, name=name)


def stage_and_scenario(system: System, operation: Operation) -> list[str]:
    """Name the stage and the scenario, each only if the system has several."""
    stage = [f"stage {stage_of(system, operation.scenario_index)}"] * (len(system.stages) > 1)
    return stage + [f"scenario {operation.scenario}"] * (operation.scenario is not None)


def when(system: System, operation: Operation) -> str:
    """Return a phrase such as "in stage 2030, with a circuit of line 3-5 out of service"."""
    times = stage_and_scenario(system, operation)
    assets = outage_name(system, operation.contingency, "a circuit of line ")
    state = f"with {assets or 'nothing'} out of service"
    if operation.prepared_for:
        state = f"while it stays ready for an outage on line {limiting_outage(system, operation)}"
    return f"in {' and '.join(times)}, {state}" if times else state


def outcome(system: System, operation: Operation) -> str:
    """Return what a network does, as in "sheds 40.0 MW of load at bus 5 with ..."."""
    text, shedding = "serves all load", list(shed_by_bus(operation))
    if math.isinf(operation.shed_mw):
        text = "has no dispatch within its limits"
    elif shedding or not system.allows(operation.shed_mw):
        text = f"sheds {megawatts(operation.shed_mw)} MW of load"
        text += f" at {buses(shedding)}" if shedding else ""
    text += f" {when(system, operation)}"
    if undeliverable := list(operation.stranded_by_bus):
        text += f", because the minimum generation at {buses(undeliverable)} cannot be delivered"
    return text


def shed_by_bus(operation: Operation) -> dict[Label, float]:
    """Return the load shedding at each bus in MW, largest first."""
    return dict(sorted(operation.shed_by_bus.items(), key=lambda item: -item[1]))


def buses(labels: Sequence[Label], limit: int = MAX_BUSES_LISTED) -> str:
    return f"{'bus' if len(labels) == 1 else 'buses'} {listed(labels, limit, ' and ')}"


def circuit_list(
    system: System, circuits: Ints, in_words: bool = False, name: LineNamer = line_title
) -> str:
    """List circuits as in "2-6 ×3" or "3 circuits on 2-6". The array may have an axis of stages."""
    parts = []
    for *stage, corridor in np.argwhere(circuits > 0).tolist():
        count, line = int(circuits[(*stage, corridor)]), name(system, corridor)
        year = f" in {system.stages.labels[stage[0]]}" if stage and len(circuits) > 1 else ""
        short = f"{line} ×{count}" if count > 1 else line
        parts.append((f"{counted(count, 'circuit')} on {line}" if in_words else short) + year)
    if in_words:
        return listed(parts, MAX_CORRIDORS_LISTED, " and ") or "nothing"
    return listed(parts, MAX_CORRIDORS_LISTED) or "none"


def listed(items: Sequence[object], limit: int, last_separator: str = ", ") -> str:
    texts = [str(item) for item in items[:limit]]
    if len(items) > limit:
        return f"{', '.join(texts)} and {len(items) - limit:,} more"
    return last_separator.join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{('es' if noun.endswith('s') else 's') * int(count != 1)}"


def megawatts(mw: float) -> str:
    return f"{mw:,.1f}" if mw == 0 or abs(mw) >= 0.1 else f"{mw:.2g}"


class Money:
    """Formats all amounts with the same decimals, which suit the input's costs and the total."""

    def __init__(self, system: System, total: float) -> None:
        in_millions = system.economics and system.economics.money_per_cost_unit == 1e6
        self.unit = system.cost_unit or ("million" if in_millions else "")
        is_candidate = system.corridors.max_new > 0
        costs = system.option_cost[:, is_candidate]
        size = abs(total) if math.isfinite(total) and total else costs.max(initial=0) or 1
        limit = max(0, COST_DIGITS - 1 - math.floor(math.log10(size)))

        def decimals(amounts: Floats) -> int:
            exact = (n for n in range(limit) if np.allclose(amounts.round(n), amounts, 1e-12, 0))
            return next(exact, limit)

        # Discounted and operating costs have endless decimals, of which a reader needs few.
        useful = max(decimals(system.corridors.cost[is_candidate]), 2, limit - 2)
        self.decimals = min(useful, limit if system.economics else decimals(costs))

    def number(self, cost: float) -> str:
        return f"{round(cost, self.decimals) + 0.0:,.{self.decimals}f}"

    def __call__(self, cost: float) -> str:
        return f"{self.number(cost)} {self.unit}".rstrip()
