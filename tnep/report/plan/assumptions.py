"""The foot of the page: what the plan rests on."""

from collections.abc import Iterator

from tnep import __version__
from tnep.io.ac_flow import is_available
from tnep.report.document import Paragraph
from tnep.report.plan import words
from tnep.report.plan.explanation import Explanation


def assumptions(why: Explanation) -> Iterator[Paragraph]:
    yield from map(Paragraph, _assumed(why))
    notes = (note for note in why.system.notes if note not in why.system.unused)
    yield from (Paragraph(note, warning=True) for note in notes)


def _assumed(why: Explanation) -> Iterator[str]:
    system, lines = why.system, why.system.corridors
    yield (
        f"The network has {words.counted(len(system.buses), 'bus')} and "
        f"{words.counted(lines.existing.sum(), 'circuit')}; up to {lines.max_new.sum():,} more "
        f"may be built."
    )
    if not system.cost_unit:
        yield "The input names no currency for its costs; system.cost_unit sets one."
    yield (
        "Planning uses DC power flows: no losses, reactive power, voltages or stability. "
        "Generators run anywhere within their limits, with no storage, commitment or ramping. "
        f"Up to {system.tolerance_mw:g} MW of shedding counts as none."
    )
    if len(system.stages) > 1:
        weights = zip(system.stages.labels, system.stages.weight, strict=True)
        yield f"Costs are weighted by stage: {', '.join(f'{w:.3g} in {s}' for s, w in weights)}."
    if system.economics:
        years = ", ".join(f"{own:g}" for own in system.economics.operating_years)
        yield f"Years of operation that a stage stands for: {years}."
    if system.is_secured and system.emergency_rating != 1:
        yield f"After an outage, lines may carry {system.emergency_rating:.0%} of their ratings."
    if derating := system.options.get("derating"):
        parts = [f"{words.line_name(system, int(n) - 1)} to {share:.1%}" for n, share in derating]
        yield f"Planned with ratings tightened: {', '.join(parts)}. AC flows have the full ones."
    yield "Where several dispatches are equally good, loadings and shedding by bus are of one."
    if system.ac and system.ac.has_losses_or_reactive_demand and is_available():
        yield "The reader's notes are about planning; the AC check does use the AC data."
    yield f"Made by tnep {__version__} from data with the hash {system.hash}."
