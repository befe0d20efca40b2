"""The page below the answer, in the order in which a manager would ask."""

from collections.abc import Iterable, Iterator

import numpy as np

from tnep.io.ac_flow import is_available
from tnep.model.system import System
from tnep.report.document import Block, Heading, Paragraph, Picture
from tnep.report.look import Look
from tnep.report.plan import words
from tnep.report.plan.ac import AcCheck, ac_summary, ac_verdict
from tnep.report.plan.alternatives import common_circuits
from tnep.report.plan.answer import PLAN_ROWS_SHOWN, Answer, criteria, fault_text
from tnep.report.plan.assumptions import assumptions
from tnep.report.plan.before_after import View, first_shown, shedding_table
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.headroom import GROWTHS
from tnep.report.plan.network_map import network_map, view_caption
from tnep.report.plan.tables import Exhibit

Part = Block | Exhibit
NO_TIME = Paragraph("This was left out, as time ran out.")


def sections(why: Explanation, answer: Answer) -> Iterator[Part]:
    parts: dict[str, Iterable[Part]] = {
        "Before and after": _before_and_after(why),
        "Why each circuit": _circuits(why),
        "Map": _map(why) if why.has("views") else [NO_TIME],
        "Outages": _outages(why) if why.has("outages") else [NO_TIME],
        "Alternatives": _alternatives(why, answer),
        "Headroom": _headroom(why),
        "AC check": _ac(why),
        "Assumptions": assumptions(why),
    }
    first: dict[str, Iterable[Part]] = {"The answer": _answer(why, answer)}
    if why.meets_criteria is False:
        first["Where the plan fails"] = _failures(why)
        first |= {title: parts.pop(title) for title in ("Map", "Outages")}
    for title, own in (first | parts).items():
        yield Heading(title)
        yield from own


def _answer(why: Explanation, answer: Answer) -> Iterator[Part]:
    yield answer.facts()
    yield from answer.paragraphs()
    yield from answer.notices()
    yield Paragraph(criteria(why.system))
    if is_available() and why.has("ac") and not why.ac.fits:
        yield Paragraph(f"The plan rests on DC flows. {ac_verdict(why.ac)}", True)
    if why.plan.any():
        yield answer.exhibit()


def _failures(why: Explanation) -> Iterator[Part]:
    system = why.system
    assert why.failure
    worst = list(enumerate(why.evaluation.worst)) if why.has("evaluation") else [why.failure]
    failing = [(stage, own) for stage, own in worst if not system.allows(own.shed_mw)]
    failing.sort(key=lambda pair: -pair[1].shed_mw)
    for stage, operation in failing:
        text = f"The planned network {fault_text(system, stage, operation)}."
        if why.has("views"):
            text += _if_served(system, why.views[stage].after)
        yield Paragraph(text, warning=True)
    if len(table := shedding_table(system, failing)):
        yield Exhibit("load shed", "The load that is shed there, by bus.", table, 10)


def _if_served(system: System, view: View) -> str:
    text, loading = "", view.loading_in_full
    if loading.max(initial=0) > 1.0005:
        line = words.line_name(system, int(loading.argmax()))
        text += f" Serving that load regardless would load line {line} to {loading.max():,.0%}."
    if view.unreachable_mw > 0 and not system.allows(view.unreachable_mw):
        mw = words.megawatts(view.unreachable_mw)
        text += f" {mw} MW lack a connection or generation at any loading."
    return text


def _before_and_after(why: Explanation) -> Iterator[Part]:
    if not (why.has("existing") and why.has("views")):
        yield NO_TIME
        return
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
        yield Paragraph(text + (_if_served(system, before) if before else ""))
    caption = (
        "The worst shedding of each stage, and the loadings in the condition that the map shows."
    )
    yield Exhibit("before and after", caption, why.before_after, 200)
    if len(why.overloads):
        caption = "Lines beyond their ratings if all load were served, at the dispatch that "
        caption += "overloads by the fewest MW."
        if not why.meets_criteria:
            caption += " Where the plan fails, each network is in its own worst condition."
        yield Exhibit("overloads", caption, why.overloads)


def _circuits(why: Explanation) -> Iterator[Part]:
    if not why.plan.any():
        yield Paragraph("The plan has no new circuits.")
        return
    if not why.has("circuits"):
        yield NO_TIME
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
        yield Paragraph("There is no outage to examine.") if table.attrs["is_whole"] else NO_TIME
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
    if not system.redispatch:
        text += " This table allows redispatch after an outage, which the criteria do not."
    if len(why.scenarios) < len(system.scenarios):
        text += f" This covers {len(why.scenarios)} scenarios, among them each stage's peak."
    if not table.attrs["is_whole"]:
        text += " Time ran out before the others, which load the lines less but may shed load too."
    yield Paragraph(text)
    caption = "The worst outages: the most loaded line at once, from one dispatch that serves the "
    caption += "intact network, and the state after any redispatch."
    caption += " Ratings are the emergency ones." * system.is_secured
    headers = ("loading", "Highest loading then"), ("shed_mw", "Shed then, MW")
    yield Exhibit("outages", caption, table, 10, headers)


def _alternatives(why: Explanation, answer: Answer) -> Iterator[Part]:
    (others, is_complete), ran_out = why.others, why.others_ran_out
    if not others:
        wanted = "that meets the criteria without a needless circuit"
        text = f"A short search found no other plan {wanted}; there may be one."
        text = (
            f"Time ran out before another plan was found {wanted}; there may be one."
            if ran_out
            else text
        )
        yield Paragraph(
            f"It is proved that there is no other plan {wanted}." if is_complete else text
        )
        return
    if why.findings.accepts and others[0][0] < why.cost:
        yield Paragraph("Those that cost less were not shown to pass the AC check.", warning=True)
    common = words.circuits_text(why.system, common_circuits(why.plan, others))
    yield Paragraph(f"Circuits common to this plan and all of these: {common}.")
    caption = "The cheapest other plans without a needless circuit; the list is proved complete."
    if not is_complete:
        how = "were found before time ran out" if ran_out else "a short search has found"
        caption = f"The cheapest other plans that {how}; there may be cheaper ones."
    yield Exhibit("alternatives", caption, why.alternatives)
    if not why.is_best and why.findings.best and why.best_plan.any():
        yield answer.best_exhibit()


def _headroom(why: Explanation) -> Iterator[Part]:
    if why.meets_criteria is False:
        yield Paragraph("The plan has no headroom, as it does not meet the criteria.")
    elif not why.has("headroom") or why.headroom.empty:
        yield Paragraph("Time ran out before the headroom was found.")
    else:
        caption = "How far all demand can grow, in every stage and scenario, before load is shed."
        caption += " Time ran out before the other row." * (len(why.headroom) < len(GROWTHS))
        yield Exhibit("headroom", caption, why.headroom)
    caption = "The best cost for other demands, with generation changing in step."
    yield Exhibit("demand levels", caption, why.demand_levels)


def _ac(why: Explanation) -> Iterator[Part]:
    if not is_available():
        yield Paragraph(
            "Not made, as pandapower is not installed. AC flows can overload a line that DC flows "
            "do not, by a fifth on some test systems.",
            warning=True,
        )
        return
    if not why.has("ac"):
        yield NO_TIME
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
