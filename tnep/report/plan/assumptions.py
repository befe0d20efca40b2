"""What an answer depends on: the planning criteria and the assumptions of the model."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from tnep.io.ac_flow import is_available
from tnep.model.system import System
from tnep.report.plan import words
from tnep.version import __version__

NEGLIGIBLE_MW = 0.01


def criteria(system: System) -> str:
    scenarios, stages, corridors = len(system.scenarios), len(system.stages), system.corridors
    times = [f"each of the {stages} stages (dates at which to build)"] * (stages > 1)
    times += [f"all {scenarios:,} scenarios (patterns of use)"] * (scenarios > stages)
    text = "Criteria: a plan must serve all demand with every line within its rating"
    text += f", in {' and '.join(times)}." if times else "."
    if system.security != "none":
        text += " It must also do so after the outage of any one circuit (N-1)"
        if len(system.outages) < np.count_nonzero(corridors.existing + corridors.max_new):
            text += f" on {words.counted(len(system.outages), 'chosen corridor')}"
        text += f". Generators may {'not ' * (not system.redispatch)}change their output to cope."
    if system.generator_outages:
        text += " The plan must also withstand the outage of any one generator."
    if not system.has_contingencies:
        text += " It does not have to withstand any outage."
    if system.tolerance_mw > NEGLIGIBLE_MW:
        text += f" Up to {system.tolerance_mw:g} MW of load may be shed."
    if (price := system.shedding_price) is not None:
        text += f" With nothing out of service, load may be shed at a cost of {price:,g} per MWh."
    costs = "Investment plus operating cost" if system.economics else "Only investment cost"
    return f"{text} {costs} is minimised."


def assumptions(system: System) -> Iterator[str]:
    corridors, stages = system.corridors, system.stages
    yield (
        f"The existing network has {words.counted(len(system.buses), 'bus')} and "
        f"{words.counted(corridors.existing.sum(), 'circuit')}, and the input offers "
        f"{words.counted(corridors.max_new.sum(), 'candidate circuit')}."
    )
    if not system.cost_unit:
        yield "The input names no currency for its costs. The setting system.cost_unit gives one."
    yield (
        "Planning uses DC power flow, which ignores losses, reactive power, voltages and "
        "stability. Generators can run at any output within their limits. Storage, start-ups and "
        f"ramping are not modelled. Shedding of up to {system.tolerance_mw:g} MW counts as none."
    )
    if len(stages) > 1:
        weights = map("{:.3g} in stage {}".format, stages.weight, stages.labels)
        yield f"To give present values, costs are multiplied by {', '.join(weights)}."
    if system.economics:
        years = [f"{n:g} {'year' if n == 1 else 'years'}" for n in system.economics.operating_years]
        in_turn = ", one stage after the other" * (len(years) > 1)
        yield f"The operating cost covers {words.listed(years, len(years), ' and ')}{in_turn}."
    if system.has_contingencies and system.emergency_rating != 1:
        yield f"After an outage, lines may carry {system.emergency_rating:.0%} of their ratings."
    if derating := cast(list[list[float]], system.options.get("derating")):
        parts = (f"{share:.1%} on {words.line_title(system, int(n) - 1)}" for n, share in derating)
        yield f"Planning used lower ratings: {', '.join(parts)}. The AC check uses the full ones."
    yield (
        "Several dispatches of the generators are often equally good. The loadings, and the buses "
        "that shed load, are then shown for one of them."
    )
    if system.ac and system.ac.has_losses_or_reactive_demand and is_available():
        yield "The AC check uses the input's AC data, although planning does not."
    yield f"This page was made by tnep {__version__}. The input's fingerprint is {system.hash}."
