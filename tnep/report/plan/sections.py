"""The sections of the plan page, in the order in which a manager would ask."""

from collections.abc import Iterable, Iterator

from tnep.analysis.plan.ac import OVERLOADED
from tnep.analysis.plan.alternatives import common_circuits
from tnep.analysis.plan.before_after import FULL_LOADING, View, critical_stage
from tnep.analysis.plan.headroom import WITH_GENERATION
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.io.ac_flow import is_available
from tnep.model.system import System
from tnep.report.document import Block, Heading, Paragraph, Picture
from tnep.report.figure_style import FigureStyle
from tnep.report.plan import frames, network_map, words
from tnep.report.plan.ac import ac_summary, ac_tables, ac_verdict
from tnep.report.plan.answer import MAX_PLAN_ROWS, Answer
from tnep.report.plan.assumptions import assumptions, criteria
from tnep.report.plan.tables import DataTable

Part = Block | DataTable
NO_TIME = Paragraph("This was left out, as time ran out.")
PURPOSES = {
    "Where the plan fails": "To shed load is to cut customers off. This section shows where the "
    "plan would have to do that, in the worst operating condition of each stage.",
    "Before and after": "This section shows what the plan changes, by comparing the network "
    "without and with the new circuits. Load that is shed is demand that cannot be served. A "
    "line's loading is its flow as a share of its rating, so above 100% it is overloaded.",
    "Why each circuit": "This section tests whether each new circuit is worth building, by leaving "
    "it out of the plan. A circuit is needed if the plan fails the criteria without it.",
    "Map": "The map shows where the new circuits go and how heavily each line is loaded.",
    "Outages": "This section shows how the planned network copes when one piece of equipment "
    "fails. The flows shift at once, and then the generators change their output to remove any "
    "overload, which is called redispatch. If that is not enough, load is shed.",
    "Alternatives": "This section shows what else could be built, in case a route proves "
    "difficult. Every alternative meets the criteria.",
    "Headroom": "This section shows how much the answer depends on the demand forecast. The "
    "headroom is how far all demand can grow before the plan fails the criteria.",
    "AC check": "Planning uses DC power flow, which is a simplified model of the network. This "
    "section tests the plan with the full AC model, which adds voltages and reactive power.",
    "Assumptions": "The answer is only as good as its input and the following assumptions.",
}


def sections(answer: Answer) -> Iterator[Part]:
    analysis = answer.analysis
    has = analysis.has
    parts: dict[str, Iterable[Part]] = {
        "Before and after": _before_after(analysis)
        if has("existing") and has("views")
        else [NO_TIME],
        "Why each circuit": _circuits(analysis),
        "Map": _map(analysis) if has("views") else [NO_TIME],
        "Outages": _outages(analysis) if has("outage_effects") else [NO_TIME],
        "Alternatives": _alternatives(answer),
        "Headroom": _headroom(analysis),
        "AC check": _ac(answer),
        "Assumptions": _assumptions(analysis.system),
    }
    if analysis.is_feasible is False:
        first = {title: parts.pop(title) for title in ("Map", "Outages")}
        parts = {"Where the plan fails": _failures(analysis), **first, **parts}
    yield Heading("The answer")
    yield from _answer(answer)
    for title, section in parts.items():
        yield from [Heading(title), Paragraph(PURPOSES[title], is_introduction=True), *section]


def _answer(answer: Answer) -> Iterator[Part]:
    yield answer.facts()
    yield from answer.paragraphs()
    yield from answer.notices()
    yield Paragraph(criteria(answer.analysis.system))
    if answer.ac and not answer.ac.fits:
        verdict = ac_verdict(answer.analysis.system, answer.ac)
        yield Paragraph(f"Planning uses a simplified (DC) model. {verdict}", True)
    if answer.analysis.plan.any():
        caption = "The plan's new circuits, each of which is one power line or transformer. A line "
        caption += "is named after the buses (substations) at its ends. A corridor is a numbered "
        caption += "set of identical circuits, and two buses can be joined by several corridors."
        yield answer.plan_table(answer.analysis.plan, caption=caption)


def _failures(analysis: PlanAnalysis) -> Iterator[Part]:
    system = analysis.system
    assert analysis.failure
    worst = analysis.evaluation.worst if analysis.has("evaluation") else [analysis.failure]
    failures = [operation for operation in worst if not system.allows(operation.shed_mw)]
    failures.sort(key=lambda operation: -operation.shed_mw)
    for operation in failures:
        stage = system.scenarios.stage[operation.scenario_index]
        cause = _cause(system, analysis.views[stage].after) if analysis.has("views") else ""
        yield Paragraph(f"The planned network {words.outcome(system, operation)}.{cause}", True)
    if len(frame := frames.load_shed(system, failures)):
        yield DataTable("load shed", "The load that is shed at each bus.", frame, 10)


def _cause(system: System, view: View) -> str:
    """Say why a network sheds load."""
    text, loading = "", view.unconstrained_loading
    if loading.max(initial=0) > OVERLOADED:
        line = words.line_title(system, int(loading.argmax()))
        text += f" Avoiding that would load line {line} to {loading.max():,.0%} of its rating."
    if view.unreachable_mw > 0 and not system.allows(view.unreachable_mw):
        intact, after = map(
            system.islands, (view.circuits, view.contingency.remaining(view.circuits))
        )
        text += " The outage splits the network." if after.max() > intact.max() else ""
        text += f" Whatever the lines' ratings, {words.megawatts(view.unreachable_mw)} MW cannot "
        text += "be served, because too little generation is connected to that load."
        if loading.max(initial=0) <= FULL_LOADING:
            text += " That power never flows, which is why no line is overloaded."
    return text


def _before_after(analysis: PlanAnalysis) -> Iterator[Part]:
    system = analysis.system
    for stage, worst in enumerate(analysis.existing.worst):
        if system.allows(worst.shed_mw):
            when = f" in stage {system.stages.labels[stage]}" * (len(system.stages) > 1)
            yield Paragraph(f"The existing network meets the criteria{when}.")
        else:
            cause = _cause(system, view) if (view := analysis.views[stage].before) else ""
            yield Paragraph(f"The existing network {words.outcome(system, worst)}.{cause}")
    caption = "The load that each network sheds in its worst operating condition. Where it fails, "
    caption += "the loadings ignore the ratings, and leave out load that no generator can supply. "
    caption += "A network that lacks generation can therefore shed load with no line overloaded."
    yield DataTable("before and after", caption, frames.before_after(analysis), MAX_PLAN_ROWS)
    if len(frame := frames.overloads(analysis)):
        caption = "The lines that would be overloaded if all load were served, even with the "
        caption += "generators set to keep the overloads as small as possible."
        if not analysis.is_feasible:
            caption += " Where the plan fails, each network is shown in its own worst condition."
        yield DataTable("overloads", caption, frames.with_line_titles(system, frame))


def _circuits(analysis: PlanAnalysis) -> Iterator[Part]:
    if not (analysis.plan.any() and analysis.has("circuit_needs")):
        yield NO_TIME if analysis.plan.any() else Paragraph("The plan has no new circuits.")
        return
    caption = "The worst that happens if the line gets one circuit fewer than planned."
    if analysis.system.economics:
        caption += " If no load is shed, the table shows the operating cost that the circuit saves."
    frame = frames.with_line_titles(analysis.system, frames.circuits(analysis), numbered=True)
    first = ["stage", "line", "verdict", "circuits", "cost"]
    rest = frame.columns.drop([*first, "corridor", "from_bus", "to_bus"])
    yield DataTable("why each circuit", caption, frame[[*first, *rest]], MAX_PLAN_ROWS)


def _map(analysis: PlanAnalysis) -> Iterator[Part]:
    yield network_map.interactive_map(analysis.system, analysis.plan, analysis.views)
    stage = critical_stage(analysis.views)
    figure, remark = network_map.static_map(analysis, stage, False, FigureStyle())
    caption = network_map.view_caption(analysis.system, analysis.views[stage].after)
    if analysis.plan[: stage + 1].any():
        caption += " A label such as +2 gives the number of new circuits."
    yield Picture("network", caption + remark, figure, wide=True, is_for_print=True)


def _outages(analysis: PlanAnalysis) -> Iterator[Part]:
    system, (effects, is_complete) = analysis.system, analysis.outage_effects
    if not effects:
        yield Paragraph("There is no outage to examine.") if is_complete else NO_TIME
        return
    failing = sum(not system.allows(effect.shed_mw) for effect in effects)
    text = f"Of {words.counted(len(effects), 'outage')} examined, "
    text += f"{f'{failing:,}' if failing else 'none'} would cause load shedding."
    text += " Each stage's outages are counted separately." * (len(system.stages) > 1)
    if system.security == "none" and failing:
        text += " The criteria leave circuit outages out. Set system.security=n-1 to plan for them."
    if not system.redispatch:
        text += " This table allows redispatch after an outage, although the criteria do not."
    if len(analysis.scenarios) < len(system.scenarios):
        text += f" This covers only {len(analysis.scenarios)} scenarios, with each stage's peak."
    if not is_complete:
        text += " Time ran out before the other outages, which overload less but may shed load too."
    yield Paragraph(text)
    caption = "The outages, worst first. An outage on a line takes out one of its circuits."
    caption += " Loadings are shares of the emergency ratings." * system.has_contingencies
    yield DataTable("outages", caption, frames.outages(analysis), 10)


def _alternatives(answer: Answer) -> Iterator[Part]:
    analysis = answer.analysis
    others, timed_out = analysis.others, analysis.alternative_search.timed_out
    search = "Time ran out during the search" if timed_out else "The search was short"
    if not others.plans:
        text = f"No other plan was found. {search}, so there may be one."
        proof = "It is proved that there is no other plan that meets the criteria"
        proof += ", except with needless circuits added." if analysis.findings.best else "."
        yield Paragraph(proof if others.is_complete else text)
        return
    if analysis.findings.accepts and others.plans[0][0] < analysis.cost:
        yield Paragraph("The cheaper alternatives were not shown to pass the AC check.", True)
    common = common_circuits(analysis.plan, others)
    text = f"Every one of these plans builds {words.circuit_list(analysis.system, common, True)}."
    yield Paragraph(text if common.any() else "No circuit is common to all of these plans.")
    caption = "The cheapest other plans, compared with this one, where ×2 means two circuits. "
    proof = "It is proved that these are the next cheapest. Plans with a circuit that they could "
    proof += "do without are not counted."
    caption += proof if others.is_complete else f"{search}, so there may be cheaper ones."
    yield DataTable("alternatives", caption, frames.alternatives(analysis))
    if not analysis.is_best and analysis.findings.best and analysis.best_plan.any():
        yield answer.plan_table(analysis.best_plan, "best plan", "The best plan's new circuits.")


def _headroom(analysis: PlanAnalysis) -> Iterator[Part]:
    if analysis.is_feasible is False:
        yield Paragraph("The plan has no headroom, as it does not meet the criteria.")
    elif not (analysis.has("growth_limits") and analysis.growth_limits):
        yield Paragraph("Time ran out before the headroom was found.")
    else:
        caption = "How far demand can grow, in every stage and scenario, before load is shed."
        if len(analysis.growth_limits) < len(WITH_GENERATION):
            caption += " Time ran out before generation was tried growing too."
        yield DataTable("headroom", caption, frames.headroom(analysis))
    caption = "What a new plan would cost if demand and generation were both lower or higher."
    yield DataTable("demand levels", caption, frames.demand_levels(analysis))


def _ac(answer: Answer) -> Iterator[Part]:
    if answer.ac:
        yield Paragraph(ac_summary(answer.analysis.system, answer.ac))
        if len(answer.ac.overloads):
            yield Paragraph("The command tnep plan --fit-ac seeks a plan without these overloads.")
        yield from ac_tables(answer.analysis.system, answer.ac)
    elif is_available():
        yield NO_TIME
    else:
        text = "The check was not made, as pandapower is not installed. AC flows can overload a "
        yield Paragraph(text + "line that DC flows do not, by a fifth on some test systems.", True)


def _assumptions(system: System) -> Iterator[Part]:
    yield from map(Paragraph, assumptions(system))
    yield from (Paragraph(note, True) for note in system.notes if note not in system.unused)
