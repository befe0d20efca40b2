"""The page below the answer, in the order in which a manager would ask."""

from collections.abc import Iterator

import numpy as np

from tnep import __version__
from tnep.io.ac_flow import is_available
from tnep.model.result import raised
from tnep.report.document import Block, Heading, Paragraph, Picture
from tnep.report.look import Look
from tnep.report.plan import words
from tnep.report.plan.ac import AcCheck, ac_summary, ac_verdict
from tnep.report.plan.alternatives import common_circuits
from tnep.report.plan.answer import PLAN_ROWS_SHOWN, Answer, criteria
from tnep.report.plan.before_after import first_shown
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.network_map import network_map, view_caption
from tnep.report.plan.tables import Exhibit
from tnep.study.summary import SAME_COST

Part = Block | Exhibit
NOT_SEARCHED = Paragraph("This was not searched for, as the run was cut short.")


def sections(why: Explanation, answer: Answer) -> Iterator[Part]:
    parts = {
        "The answer": _answer(why, answer),
        "Before and after": _before_and_after(why),
        "Why each circuit": _circuits(why),
        "Map": _map(why),
        "Outages": _outages(why),
        "Alternatives": _alternatives(why, answer.money),
        "Headroom": _headroom(why),
        "AC check": _ac(why),
        "Assumptions": _assumptions(why),
    }
    for title, own in parts.items():
        yield Heading(title)
        yield from own


def _answer(why: Explanation, answer: Answer) -> Iterator[Part]:
    yield answer.facts()
    yield from answer.paragraphs()
    yield from answer.notices()
    yield Paragraph(criteria(why.system))
    if is_available() and not why.ac.fits:
        yield Paragraph(f"The plan rests on DC flows. {ac_verdict(why.ac)}", True)
    if why.plan.any():
        yield answer.exhibit()


def _before_and_after(why: Explanation) -> Iterator[Part]:
    system = why.system
    for label, worst, (before, _) in zip(
        system.stages.labels, why.existing.worst, why.views, strict=True
    ):
        text = f"In stage {label}, the" if len(system.stages) > 1 else "The"
        if system.allows(worst.shed_mw):
            yield Paragraph(f"{text} existing network meets the criteria.")
            continue
        amount = (
            f"sheds {words.megawatts(worst.shed_mw)} MW"
            if np.isfinite(worst.shed_mw)
            else "has no dispatch"
        )
        text += f" existing network {amount} ({words.condition_text(system, worst)})."
        if (highest := before.operation.loading.max(initial=0)) > 1.0005:
            text += f" Serving that load regardless would take its lines up to {highest:,.0%}."
        if not system.allows(before.unreachable_mw):
            mw = words.megawatts(before.unreachable_mw)
            text += f" {mw} MW lack a connection or generation at any loading."
        yield Paragraph(text)
    caption = (
        "The worst shedding of each stage, and the loadings in the condition that the map shows."
    )
    yield Exhibit("before and after", caption, why.before_after, 200)
    if len(why.overloads):
        caption = "Lines beyond their ratings if all load were served, at the dispatch that "
        yield Exhibit("overloads", caption + "overloads by the fewest MW.", why.overloads)


def _circuits(why: Explanation) -> Iterator[Part]:
    if not why.plan.any():
        yield Paragraph("The plan has no new circuits.")
        return
    caption = "What the plan would shed at worst with one circuit of a row left out."
    if why.system.economics:
        caption += " For one that is not needed for that, what it saves in operation."
    first = ["stage", "line", "verdict", "circuits", "cost"]
    rest = why.circuits.columns.drop([*first, "corridor", "from_bus", "to_bus"])
    yield Exhibit("why each circuit", caption, why.circuits[[*first, *rest]], PLAN_ROWS_SHOWN)


def _map(why: Explanation) -> Iterator[Part]:
    yield network_map(why.system, why.plan, why.views)
    stage = first_shown(why.views)
    figure, remark = why.diagram(why.system.stages.labels[stage], False, Look())
    caption = view_caption(why.system, why.views[stage].after)
    caption += " +n marks n new circuits." * bool(why.plan[: stage + 1].any()) + remark
    yield Picture("network", caption, figure, wide=True, is_for_print=True)


def _outages(why: Explanation) -> Iterator[Part]:
    system, table = why.system, why.outages
    if table.empty:
        yield Paragraph(
            "There is no outage to examine." if table.attrs["is_whole"] else "Time ran out."
        )
        return
    failing = int((~table.shed_mw.map(system.allows)).sum())
    text = f"{failing:,} of the {words.counted(len(table), 'outage')} examined would shed load."
    text = (
        text
        if failing
        else f"None of the {words.counted(len(table), 'outage')} examined sheds load."
    )
    if system.security == "none" and failing:
        text += " Circuit outages are not among the criteria; system.security=n-1 plans for them."
    if len(why.scenarios) < len(system.scenarios):
        text += f" This covers {len(why.scenarios)} scenarios, among them each stage's peak."
    if not table.attrs["is_whole"]:
        text += " Time ran out before those that load the lines least."
    yield Paragraph(text)
    caption = "The worst outages: the most loaded line at once, from one dispatch that serves the "
    caption += "intact network, and the state after any redispatch."
    caption += " Ratings are the emergency ones." * system.is_secured
    headers = ("loading", "Highest loading then"), ("shed_mw", "Shed then, MW")
    yield Exhibit("outages", caption, table, 10, headers)


def _alternatives(why: Explanation, money: words.Money) -> Iterator[Part]:
    if not why.search_seconds:
        yield NOT_SEARCHED
        return
    others, is_complete = why.others
    if not others:
        exists = "exists" if is_complete else "was found"
        yield Paragraph(
            f"No other plan {exists} that meets the criteria without a needless circuit."
        )
        return
    cheapest = min(
        why.evaluation.cost if why.evaluation.feasible else np.inf,
        why.run.cost if why.run and why.run.feasible else np.inf,
    )
    if others[0][0] < raised(cheapest, -SAME_COST) < np.inf:
        yield Paragraph(f"This search has found a cheaper plan, for {money(others[0][0])}.", True)
    common = words.circuits_text(why.system, common_circuits(why.plan, others))
    yield Paragraph(f"Circuits common to this plan and all of these: {common}.")
    caption = "The cheapest other plans without a needless circuit; the list is proved complete."
    if not is_complete:
        caption = (
            "The cheapest other plans that a short search has found; there may be cheaper ones."
        )
    yield Exhibit("alternatives", caption, why.alternatives)


def _headroom(why: Explanation) -> Iterator[Part]:
    if not why.evaluation.feasible:
        yield Paragraph("The plan has no headroom, as it does not meet the criteria.")
    elif why.headroom.empty:
        yield Paragraph("Time ran out before the headroom was found.")
    else:
        caption = "How far all demand can grow, in every stage and scenario, before load is shed."
        yield Exhibit("headroom", caption, why.headroom)
    caption = "The best cost for other demands, with generation changing in step."
    yield (
        Exhibit("demand levels", caption, why.demand_levels) if why.search_seconds else NOT_SEARCHED
    )


def _ac(why: Explanation) -> Iterator[Part]:
    if not is_available():
        yield Paragraph(
            "Not made, as pandapower is not installed. AC flows can overload a line that DC flows "
            "do not, by a fifth on some test systems.",
            warning=True,
        )
        return
    check = why.ac
    remedy = " With --fit-ac, tnep plan tightens those lines' ratings and plans again."
    yield Paragraph(ac_summary(why.system, check) + remedy * bool(len(check.overloads)))
    yield from ac_exhibits(check)


def ac_exhibits(check: AcCheck) -> Iterator[Exhibit]:
    caption = "The intact network at one DC dispatch, with the losses shared among the generators."
    yield Exhibit("AC flows", caption, check.flows)
    if len(check.overloads):
        caption = "Lines whose apparent power is above their rating."
        yield Exhibit("AC overloads", caption, check.overloads, 10, (("loading", "AC loading"),))
    if len(check.voltages):
        caption = "Buses outside their band, which is 0.9 to 1.1 p.u. unless the input gives one."
        yield Exhibit("AC voltages", caption, check.voltages, 10)


def _assumptions(why: Explanation) -> Iterator[Part]:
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
    if system.ac and is_available():
        yield "The reader's notes are about planning; the AC check does use the AC data."
    yield f"Made by tnep {__version__} from data with the hash {system.hash}."
