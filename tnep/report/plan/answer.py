"""The top of the plan page, and what `tnep plan` prints: what to build, and how sure that is."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tnep.analysis.plan.findings import FoundBy
from tnep.analysis.plan.headroom import STEP
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.analysis.study.names import system_title
from tnep.io.ac_flow import is_available
from tnep.model.arrays import Ints
from tnep.model.result import SAME_COST, DiagnosisKind
from tnep.report.document import Facts, Notice, Paragraph
from tnep.report.plan import frames, words
from tnep.report.plan.ac import ac_check, ac_summary
from tnep.report.plan.assumptions import criteria
from tnep.report.plan.left_out import left_out
from tnep.report.plan.tables import DataTable, TableFormatter
from tnep.report.terminal import table

MAX_PLAN_ROWS = 200


class Answer:
    def __init__(self, analysis: PlanAnalysis, warnings: Sequence[str] = ()) -> None:
        self.analysis, self._findings, self._run = analysis, analysis.findings, analysis.run
        self.money, self._warnings = words.Money(analysis.system, analysis.cost), warnings
        self.formatter = TableFormatter(analysis.system, self.money)
        self._is_from_search = self._run is not None and analysis.plan_rows == self._run.plan
        self._gap = analysis.findings.gap(analysis.cost) if analysis.is_feasible else None
        self._has_total = bool(analysis.system.economics) and not math.isnan(analysis.cost)
        self.ac = ac_check(analysis) if is_available() and analysis.has("ac_results") else None

    def paragraphs(self) -> Iterator[Paragraph]:
        analysis, best = self.analysis, self._findings.best
        search_failed = self._run is not None and best is None
        is_last_resort = search_failed and self._is_from_search and not analysis.is_users
        if analysis.is_feasible:
            yield Paragraph(f"{self._what_to_build()} {self._how_sure()}")
            limits = analysis.growth_limits if analysis.has("growth_limits") else []
            if any(limit.growth == 0 and not limit.with_generation for limit in limits):
                text = (
                    f"There is no headroom: if all demand grows by even {STEP:.1%}, load is shed."
                )
                yield Paragraph(text, warning=True)
        elif is_last_resort:
            text = f"There is no plan to recommend. {self._why_no_plan()}"
            if analysis.is_feasible is not None:
                failure = "" if self._findings.is_infeasible else f", which {self._failure()}"
                text += f" What follows describes the search's last attempt{failure}."
            yield Paragraph(text, warning=True)
        elif analysis.is_feasible is None:
            text = "Time ran out before this plan was checked, so it may not meet the criteria."
            yield Paragraph(text, warning=True)
        else:
            yield Paragraph(f"This plan does not meet the criteria: it {self._failure()}.", True)
        if search_failed and not is_last_resort:
            yield Paragraph(f"The search found no feasible plan. {self._why_no_plan()}", True)
        elif best and not analysis.is_best:
            yield Paragraph(self._comparison())
        elif best and best.found_by is FoundBy.USER and self._run:
            yield Paragraph("This is your own plan: the search found none that costs as little.")
        yield from (Paragraph(warning, warning=True) for warning in self._warnings)

    def notices(self) -> Iterator[Notice]:
        """Yield the lists of what the answer does not cover."""
        if unused := self.analysis.system.unused:
            yield Notice("Check that this unused input does not matter", list(unused))
        if missing := left_out(self.analysis):
            yield Notice("Left out for lack of time", missing)

    def _what_to_build(self) -> str:
        analysis, money, plan = self.analysis, self.money, self.analysis.plan
        text = "Build nothing: the existing network meets the criteria."
        if plan.any():
            text = (
                f"{'Build' if self._is_from_search else 'This plan builds'} "
                f"{words.counted(plan.sum(), 'circuit')} on "
                f"{words.counted(plan.any(axis=0).sum(), 'corridor')}, "
                f"for {money(analysis.investment_cost)}{' in present value' * (len(plan) > 1)}."
            )
        elif not analysis.is_best and self._findings.best:
            text = "This plan builds nothing, and the existing network meets the criteria."
        if self._has_total:
            text += f" With the operating cost, the total is {money(analysis.cost)}."
            if plan.any() and analysis.has("existing") and analysis.existing.feasible:
                saving = self._less_or_more(analysis.existing.cost - analysis.cost)
                text += f" That is {saving} than without the new circuits."
        return text

    def _less_or_more(self, saving: float) -> str:
        return f"{self.money(abs(saving))} {'less' if saving > 0 else 'more'}"

    def _how_sure(self) -> str:
        findings, gap, cost = self._findings, self._gap, self.analysis.cost
        if gap == 0:
            return "This is proved optimal: no plan that meets the criteria costs less."
        if cost - findings.cost > SAME_COST * abs(cost):
            return "It meets the criteria, but is not the cheapest plan that does."
        text = f"It is not proved optimal{', as time ran out' * findings.timed_out}."
        if findings.bound is None or gap is None:
            return f"{text} {(self._run and self._run.diagnosis) or ''}".strip()
        if findings.bound == 0:
            return f"{text} It is not known how much a better plan could save."
        return (
            f"{text} No plan costs less than {self.money(findings.bound)}, so a better plan could "
            f"save at most {_percent_rounded_up(gap)} of the cost."
        )

    def _failure(self) -> str:
        assert self.analysis.failure
        caveat = ", and may shed more in another operating condition"
        text = words.outcome(self.analysis.system, self.analysis.failure)
        return text if self.analysis.has("evaluation") else text + caveat

    def _why_no_plan(self) -> str:
        assert self._run
        if self._run.diagnosis_kind is not DiagnosisKind.INFEASIBLE:
            if self._findings.is_infeasible:
                return "It is proved that no plan meets the criteria."
            if self._findings.timed_out:
                return "Time ran out before a plan was found, so there may still be one."
        return self._run.diagnosis or ""

    def _comparison(self) -> str:
        analysis, findings = self.analysis, self._findings
        saving, change = analysis.cost - findings.cost, analysis.best_plan - analysis.plan
        best = "The optimal plan" if findings.is_proved else "The best plan found"
        text = f"{best} costs {self.money(findings.cost)}"
        if abs(saving) <= SAME_COST * abs(findings.cost):
            text += ", the same as this one"
        elif np.isfinite(saving):
            text += f", which is {self._less_or_more(saving)}"
        adds, drops = (words.circuit_list(analysis.system, c, True) for c in (change, -change))
        return f"{text}. Compared with this plan, it adds {adds}. It leaves out {drops}."

    def facts(self) -> Facts:
        analysis, gap = self.analysis, self._gap
        items = [("New circuits", f"{analysis.plan.sum():,}")]
        items.append(("Investment cost", self.money(analysis.investment_cost)))
        if analysis.is_feasible:
            if self._has_total:
                items.append(("Investment and operating cost", self.money(analysis.cost)))
            saving = "none (proved optimal)" if gap == 0 else "not known"
            if gap and self._findings.bound != 0:
                saving = f"at most {_percent_rounded_up(gap)}"
            return Facts([*items, ("Possible further saving", saving)])
        verdict = "not known" if analysis.is_feasible is None else "no"
        verdict = "no, and no plan can" if self._findings.is_infeasible else verdict
        failure = analysis.failure if analysis.is_feasible is False else None
        if failure and failure.shed_mw < math.inf:
            amount = f"{words.megawatts(failure.shed_mw)} MW"
            items.insert(0, ("Load shed", "at least " * (not analysis.has("evaluation")) + amount))
        return Facts([("Meets the criteria", verdict), *items])

    def plan_table(self, plan: Ints, name: str = "to build", caption: str = "") -> DataTable:
        frame = frames.new_circuits(self.analysis.system, plan)
        caption += " Costs are discounted to their present value." * (len(plan) > 1)
        columns = ["stage", "line", "corridor", "circuits", "cost"]
        return DataTable(
            name,
            caption,
            frames.with_line_titles(self.analysis.system, frame[columns]),
            MAX_PLAN_ROWS,
        )

    def terminal_text(self) -> str:
        analysis, system = self.analysis, self.analysis.system
        lines = [paragraph.text for paragraph in self.paragraphs()]
        for notice in self.notices():
            lines += [f"{notice.title}:", *(f"  {item}" for item in notice.items)]
        parts = ["\n".join(lines), criteria(system)]
        parts += [ac_summary(system, self.ac)] if self.ac else []
        if analysis.plan.any():  # a plan that fails must not look like a recommendation
            shown = self.formatter.for_page(self.plan_table(analysis.plan))
            circuits = table(shown.header, shown.rows, len(shown.later_text))
            parts.insert(0 if analysis.is_feasible else 1, circuits)
        return "\n\n".join([system_title(system.name, system.options), *parts])


def _percent_rounded_up(share: float) -> str:
    """A guarantee must not be rounded down."""
    return f"{np.ceil(share * 1000 - 1e-9) / 10:.1f}%"
