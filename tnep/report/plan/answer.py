"""The top of the page, and what the command prints: what to build, and how sure that is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tnep.model.result import failure_kind, raised, relative_gap
from tnep.model.system import System
from tnep.report.document import Facts, Notice, Paragraph
from tnep.report.plan import words
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.tables import Exhibit
from tnep.study.summary import SAME_COST

PLAN_ROWS_SHOWN = 200
NEGLIGIBLE_MW = 0.01


class Answer:
    def __init__(self, why: Explanation) -> None:
        self._why, self._run, self._evaluation = why, why.run, why.evaluation
        self.money = words.Money(why.system, why.evaluation.cost)
        self._is_the_runs = bool(why.run) and why.plan_rows == (why.run and why.run.plan)

    @property
    def _gap(self) -> float | None:
        run = self._run
        if not run or run.bound is None or not self._evaluation.feasible:
            return None
        is_proved = self._evaluation.cost <= raised(run.bound, SAME_COST)
        return 0.0 if is_proved else relative_gap(self._evaluation.cost, run.bound)

    def paragraphs(self) -> Iterator[Paragraph]:
        run = self._run
        if self._evaluation.feasible:
            yield Paragraph(f"{self._what_to_build()} {self._how_sure()}")
        else:
            yield Paragraph(self._what_fails(), warning=True)
        if run and not self._is_the_runs and not run.feasible:
            yield Paragraph(
                f"The search found no feasible plan. {run.diagnosis or ''}", warning=True
            )
        elif run and not self._is_the_runs:
            yield Paragraph(self._comparison())
        yield from (Paragraph(warning, warning=True) for warning in self._why.warnings)

    def notices(self) -> Iterator[Notice]:
        """What the verdict does not cover."""
        if unused := self._why.system.unused:
            yield Notice("This answer does not take all of the input into account", list(unused))

    def _what_to_build(self) -> str:
        why, evaluation, money = self._why, self._evaluation, self.money
        circuits, corridors = int(why.plan.sum()), int(why.plan.any(axis=0).sum())
        cost, text = (
            evaluation.investment_cost,
            "Build nothing: the existing network meets the criteria.",
        )
        if circuits:
            text = (
                f"{'Build' if self._is_the_runs else 'This plan builds'} "
                f"{words.counted(circuits, 'circuit')} on {words.counted(corridors, 'corridor')}, "
                f"for {money(cost)}{' (present cost)' * (len(why.plan) > 1)}."
            )
        if why.system.economics:
            text += f" With operation, the total is {money(evaluation.cost)}"
            saved = why.existing.cost - evaluation.cost
            if circuits and why.existing.feasible:
                text += (
                    f", which is {money(abs(saved))} {'less' if saved > 0 else 'more'} than without"
                )
            text += "."
        return text

    def _how_sure(self) -> str:
        run, gap = self._run, self._gap
        if gap == 0:
            return "This is proved optimal: no plan that meets the criteria costs less."
        if run and run.bound is not None and gap is not None:
            return (
                f"It is not proved optimal. No plan costs less than {self.money(run.bound)}, so at "
                f"most {_percent(gap)} of the cost could be saved."
            )
        return f"It is not proved optimal. {(run and run.diagnosis) or ''}".strip()

    def _what_fails(self) -> str:
        system, run = self._why.system, self._run
        stage = int(np.argmax(self._evaluation.shed_mw))
        worst = self._evaluation.worst[stage]
        amount = f"sheds {words.megawatts(worst.shed_mw)} MW"
        when = f"stage {system.stages.labels[stage]}, " * (len(system.stages) > 1)
        fault = f"{amount if np.isfinite(worst.shed_mw) else 'has no dispatch'} "
        fault += f"({when}{words.condition_text(system, worst)})"
        if not run or not self._is_the_runs:
            return (
                f"This plan does not meet the criteria: it {fault}, at bus {words.shed_at(worst)}."
            )
        return (
            f"There is no plan to recommend. {run.diagnosis or ''} The rest of this page is about "
            f"the plan that the search ended with, which {fault}."
        )

    def _comparison(self) -> str:
        why, run = self._why, self._run
        assert run
        extra, difference = self._evaluation.cost - run.cost, why.best_plan - why.plan
        best = (
            "The optimal plan"
            if run.gap is not None and run.gap <= SAME_COST
            else "The best plan found"
        )
        text = f"{best} costs {self.money(run.cost)}"
        if abs(extra) <= SAME_COST * abs(run.cost):
            text += ", the same as this one"
        elif np.isfinite(extra):
            text += f", which is {self.money(abs(extra))} {'less' if extra > 0 else 'more'}"
        adds, drops = (words.circuits_text(why.system, own) for own in (difference, -difference))
        return f"{text}. It adds: {adds}. It drops: {drops}."

    def facts(self) -> Facts:
        why, evaluation, gap = self._why, self._evaluation, self._gap
        verdict = "not known" if gap is None else f"at most {_percent(gap)}" if gap else "0: proved"
        items = [("New circuits", f"{why.plan.sum():,}")]
        items.append(("Investment", self.money(evaluation.investment_cost)))
        if why.system.economics and evaluation.feasible:
            items.append(("Total with operation", self.money(evaluation.cost)))
        if evaluation.feasible:
            items.append(("Distance from optimal", verdict))
        else:
            is_proof = why.run and failure_kind(why.run.diagnosis) == "infeasible"
            items.append(("Meets the criteria", "no, and no plan can" if is_proof else "no"))
        return Facts(items)

    def exhibit(self) -> Exhibit:
        frame: pd.DataFrame = self._why.circuits[["stage", "line", "corridor", "circuits", "cost"]]
        return Exhibit("to build", "New circuits, with their present cost.", frame, PLAN_ROWS_SHOWN)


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
