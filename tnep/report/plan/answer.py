"""The top of the page, and what the command prints: what to build, and how sure that is."""

import math
from collections.abc import Iterator

import numpy as np

from tnep.model.result import failure_kind
from tnep.model.system import Ints, System
from tnep.operation.evaluation import Operation
from tnep.report.document import Facts, Notice, Paragraph
from tnep.report.plan import words
from tnep.report.plan.circuits import plan_table
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.findings import OWN_PLAN
from tnep.report.plan.left_out import left_out
from tnep.report.plan.tables import Exhibit
from tnep.study.summary import SAME_COST

PLAN_ROWS_SHOWN = 200
NEGLIGIBLE_MW = 0.01


class Answer:
    def __init__(self, why: Explanation) -> None:
        self._why, self._findings, self._run = why, why.findings, why.run
        self.money = words.Money(why.system, why.cost)
        self._is_the_runs = self._run is not None and why.plan_rows == self._run.plan
        self._gap = why.findings.gap(why.cost) if why.meets_criteria else None

    def paragraphs(self) -> Iterator[Paragraph]:
        why, best = self._why, self._findings.best
        has_no_plan = self._run is not None and best is None
        is_last_resort = has_no_plan and self._is_the_runs and not why.is_own
        if why.meets_criteria:
            yield Paragraph(f"{self._what_to_build()} {self._how_sure()}")
        elif is_last_resort:
            yield Paragraph(self._nothing_to_recommend(), warning=True)
        elif why.meets_criteria is None:
            text = "Time ran out before this plan was checked, so it may not meet the criteria."
            yield Paragraph(text, warning=True)
        else:
            yield Paragraph(f"This plan does not meet the criteria: it {self._fault()}.", True)
        if has_no_plan and not is_last_resort:
            yield Paragraph(f"The search found no feasible plan. {self._why_none()}", warning=True)
        elif best and not why.is_best:
            yield Paragraph(self._comparison())
        elif best and best.found_by == OWN_PLAN and self._run:
            yield Paragraph("This is your own plan: the search found none that costs as little.")
        yield from (Paragraph(warning, warning=True) for warning in why.warnings)

    def notices(self) -> Iterator[Notice]:
        """What the verdict does not cover."""
        if unused := self._why.system.unused:
            yield Notice("This answer does not take all of the input into account", list(unused))
        if missing := left_out(self._why):
            yield Notice("Left out for lack of time", missing)

    def _what_to_build(self) -> str:
        why, money = self._why, self.money
        circuits, corridors = int(why.plan.sum()), int(why.plan.any(axis=0).sum())
        text = "Build nothing: the existing network meets the criteria."
        if circuits:
            text = (
                f"{'Build' if self._is_the_runs else 'This plan builds'} "
                f"{words.counted(circuits, 'circuit')} on {words.counted(corridors, 'corridor')}, "
                f"for {money(why.investment)}{' (present cost)' * (len(why.plan) > 1)}."
            )
        elif not why.is_best and self._findings.best:
            text = "This plan builds nothing, and the existing network meets the criteria."
        if why.system.economics and not math.isnan(why.cost):
            text += f" With operation, the total is {money(why.cost)}"
            if circuits and why.has("existing") and why.existing.feasible:
                saved = why.existing.cost - why.cost
                text += (
                    f", which is {money(abs(saved))} {'less' if saved > 0 else 'more'} than without"
                )
            text += "."
        return text

    def _how_sure(self) -> str:
        findings, gap = self._findings, self._gap
        if gap == 0:
            return "This is proved optimal: no plan that meets the criteria costs less."
        if self._why.cost - findings.cost > SAME_COST * abs(self._why.cost):
            return "It meets the criteria, but is not the cheapest plan that does."
        text = f"It is not proved optimal{', as time ran out' * findings.ran_out}."
        if findings.bound is None or gap is None:
            return f"{text} {(self._run and self._run.diagnosis) or ''}".strip()
        if findings.bound == 0:
            return f"{text} It is not known how much could be saved."
        return (
            f"{text} No plan costs less than {self.money(findings.bound)}, so at most "
            f"{_percent(gap)} of the cost could be saved."
        )

    def _fault(self) -> str:
        why = self._why
        assert why.failure
        text = fault_text(why.system, *why.failure)
        return text + ", and may shed more in another condition" * (not why.has("evaluation"))

    def _why_none(self) -> str:
        diagnosis = (self._run and self._run.diagnosis) or ""
        if self._findings.has_no_plan:
            is_told = failure_kind(diagnosis) == "infeasible"
            return diagnosis if is_told else "It is proved that no plan meets the criteria."
        if self._findings.ran_out:
            return "Time ran out before a plan was found, which does not prove that there is none."
        return diagnosis

    def _nothing_to_recommend(self) -> str:
        text = f"There is no plan to recommend. {self._why_none()}"
        if self._why.meets_criteria is None:
            return text
        subject = "What follows is about the plan that the search ended with"
        return f"{text} {subject}, which {self._fault()}."

    def _comparison(self) -> str:
        why, findings = self._why, self._findings
        extra, difference = why.cost - findings.cost, why.best_plan - why.plan
        best = "The optimal plan" if findings.is_settled else "The best plan found"
        text = f"{best} costs {self.money(findings.cost)}"
        if abs(extra) <= SAME_COST * abs(findings.cost):
            text += ", the same as this one"
        elif np.isfinite(extra):
            text += f", which is {self.money(abs(extra))} {'less' if extra > 0 else 'more'}"
        adds, drops = (words.circuits_text(why.system, own) for own in (difference, -difference))
        return f"{text}. It adds: {adds}. It drops: {drops}."

    def facts(self) -> Facts:
        why, gap = self._why, self._gap
        items = [
            ("New circuits", f"{why.plan.sum():,}"),
            ("Investment", self.money(why.investment)),
        ]
        if why.meets_criteria:
            if why.system.economics and not math.isnan(why.cost):
                items.append(("Total with operation", self.money(why.cost)))
            is_known = gap == 0 or (gap is not None and self._findings.bound != 0)
            distance = f"at most {_percent(gap)}" if gap else "0: proved"
            return Facts([*items, ("Distance from optimal", distance if is_known else "not known")])
        verdict = "not known" if why.meets_criteria is None else "no"
        verdict = "no, and no plan can" if self._findings.has_no_plan else verdict
        if why.meets_criteria is False and why.failure and why.failure[1].shed_mw < math.inf:
            amount = f"{words.megawatts(why.failure[1].shed_mw)} MW"
            items.insert(0, ("Load shed", "at least " * (not why.has("evaluation")) + amount))
        return Facts([("Meets the criteria", verdict), *items])

    def exhibit(self) -> Exhibit:
        return self._plan("to build", "New circuits, with their present cost.", self._why.plan)

    def best_exhibit(self) -> Exhibit:
        caption = "The best plan found: its new circuits, with their present cost."
        return self._plan("best plan", caption, self._why.best_plan)

    def _plan(self, name: str, caption: str, plan: Ints) -> Exhibit:
        frame = plan_table(self._why.system, plan)
        frame = frame[["stage", "line", "corridor", "circuits", "cost"]]
        return Exhibit(name, caption, frame, PLAN_ROWS_SHOWN)


def fault_text(system: System, stage: int, operation: Operation) -> str:
    """Such as "sheds 40.0 MW (after the loss of 3-5), at bus 5 (40.0 MW)"."""
    amount = f"sheds {words.megawatts(operation.shed_mw)} MW"
    when = f"stage {system.stages.labels[stage]}, " * (len(system.stages) > 1)
    text = amount if np.isfinite(operation.shed_mw) else "has no dispatch"
    text += f" ({when}{words.condition_text(system, operation)})"
    return text + f", at bus {buses}" if (buses := words.shed_at(operation)) else text


def _percent(share: float) -> str:
    """Rounded up, as it is a guarantee."""
    return f"{np.ceil(share * 1000 - 1e-9) / 10:.1f}%"


def criteria(system: System) -> str:
    scenarios, stages = len(system.scenarios), len(system.stages)
    where = [f"in all {stages} stages"] * (stages > 1)
    where += [f"in all {scenarios:,} scenarios"] * (scenarios > stages)
    parts = [" ".join(["demand is served with every line within its rating", " and ".join(where)])]
    if system.tolerance_mw > NEGLIGIBLE_MW:
        parts.append(f"up to {system.tolerance_mw:g} MW may be shed")
    if system.shedding_price is not None:
        parts.append(f"the intact network may shed load at {system.shedding_price:,g} a MWh")
    if system.security != "none":
        how = "with redispatch" if system.redispatch else "without redispatch"
        parts.append(f"all this holds after the loss of any one circuit, {how} (N-1)")
        if len(system.outages) < np.count_nonzero(
            system.corridors.existing + system.corridors.max_new
        ):
            parts[-1] += f", on {words.counted(len(system.outages), 'chosen corridor')}"
    if system.generator_outages:
        parts.append("it holds after the loss of any one generator")
    if not system.is_secured:
        parts.append("no outage is planned for")
    counts = "investment and operation count" if system.economics else "only investment counts"
    return f"Criteria: {'; '.join(part.strip() for part in parts)}; {counts}."
