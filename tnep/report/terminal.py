"""Plain text for the terminal: tables, the result of a run, and the summary of a sweep."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean

from tabulate import tabulate

from tnep.analysis.study.names import system_title
from tnep.analysis.study.sweep_summary import BestRun, SweepSummary, Tally
from tnep.model.plan import Plan, money
from tnep.model.result import LIMITS, DiagnosisKind, Result, StageCost, StopReason, reaches
from tnep.study.run_record import Miss

COST_HEADER = ["Stage", "Investment", "Operation"]
COST_HEADER += ["Curtailed, MWh a year", "Not served, MWh a year"]


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 0) -> str:
    rows = [[str(cell) for cell in row] for row in rows]
    align = ["left" if column < text_columns else "right" for column in range(len(header))]
    return str(tabulate(rows, header, disable_numparse=True, colalign=align if rows else None))


def _plan_table(plan: Plan) -> str:
    header = ["stage", "corridor", "from", "to", "circuits"]
    return table(header, plan) if plan else "No new circuits."


def cost_rows(stages: Iterable[StageCost]) -> list[list[str]]:
    """The rows of a table whose header is `COST_HEADER`."""
    return [
        [str(stage), money(investment), money(operation), f"{curtailed:,.1f}", f"{unserved:,.1f}"]
        for stage, investment, operation, curtailed, unserved in stages
    ]


def _headline(result: Result) -> str:
    if result.feasible:
        return f"cost {money(result.cost)} {result.cost_unit}".strip()
    if result.diagnosis_kind is DiagnosisKind.INFEASIBLE:
        return "INFEASIBLE"
    return "NO PLAN YET" if result.stopped_by in LIMITS else "NO PLAN FOUND"


def describe(result: Result, unused: Iterable[str] = ()) -> str:
    """Describe one run. `unused` are the notes on input that it did not take into account."""
    system = system_title(result.system, result.system_options)
    lines = [f"{system}, {result.algo}, seed {result.seed}: {_headline(result)}", *unused]
    if result.interrupted and result.feasible:
        lines.append("Interrupted: this is the best plan so far.")
    if result.diagnosis:
        lines.append(result.diagnosis)
    if result.bound is not None:
        gap = "" if result.gap is None else f": gap {result.gap:.2%}"
        proof = ": proved optimal" if result.stopped_by == StopReason.OPTIMAL else gap
        lines.append(f"Lower bound {money(result.bound)}{proof}")
    shed = ", ".join(f"{shed:.4f}" for shed in result.shed_mw)
    effort = (
        f"{result.lp_solves:,} LPs ({result.lp_solves_to_best:,} to the best), "
        f"{result.seconds:.2f} s, stopped by: {result.stopped_by}"
    )
    lines += ["", _plan_table(result.plan), ""]
    if result.stage_costs:
        lines += [table(COST_HEADER, cost_rows(result.stage_costs)), ""]
    for number, (cost, plan) in enumerate(result.alternatives, 1):
        lines += [f"Alternative {number}: cost {money(cost)}", "", _plan_table(plan), ""]
    return "\n".join([*lines, f"Load shedding by stage: {shed} MW", effort])


def miss_text(miss: Miss) -> str:
    return "without a plan" if miss is DiagnosisKind.NO_PLAN_FOUND else str(miss)


def runs_text(runs: int, misses: Counter[Miss]) -> str:
    """For example, "20, 1 failed"."""
    return ", ".join([str(runs), *(f"{n} {miss_text(miss)}" for miss, n in misses.items())])


def describe_sweep(summary: SweepSummary) -> str:
    tallies = summary.tallies
    header = ["system", "algo", "runs", "best", "mean", "worst", "at best"]
    header += ["LPs to best", "seconds to best", "seconds"]
    rows = [[*summary.names(tally.setup), *_figures(tally, summary)] for tally in tallies]
    if any(tally.bounds for tally in tallies):
        header += ["bound", "gap"]
        rows = [[*row, *_bound_and_gap(tally)] for row, tally in zip(rows, tallies, strict=True)]
    parts = [table(header, rows, text_columns=2)]
    if targets := [_at_best(best) for best in summary.best.values() if best.result.feasible]:
        parts.append("\n".join(targets))
    for digest, (result, path, _) in summary.best.items():
        title = "Best plan" if result.feasible else "Closest plan"
        systems = (tally.setup.system for tally in tallies if tally.setup.system.hash == digest)
        unused = dict.fromkeys(note for system in systems for note in system.unused)
        parts.append(f"{title}: {describe(result, unused)}\nRun file: {path}")
    return "\n\n".join(parts)


def _figures(tally: Tally, summary: SweepSummary) -> list[str]:
    runs = runs_text(len(tally.feasible) + tally.misses.total(), tally.misses)
    if not tally.feasible:
        return [runs, *"-" * 7]
    costs, lps_to_best, seconds_to_best, seconds = zip(*tally.feasible, strict=True)
    best = summary.best[tally.setup.system.hash]
    return [
        runs,
        *(money(value) for value in (min(costs), fmean(costs), max(costs))),
        str(sum(reaches(cost, best.optimum or best.result.cost) for cost in costs)),
        f"{fmean(lps_to_best):,.0f}" if tally.counts_lps else "-",
        f"{fmean(seconds_to_best):.3f}",
        f"{fmean(seconds):.2f}",
    ]


def _at_best(best: BestRun) -> str:
    origin = "its proved optimum" if best.optimum else "the cheapest cost that these runs found"
    system = system_title(best.result.system, best.result.system_options)
    cost = money(best.optimum or best.result.cost)
    return f'On {system}, "at best" counts the runs at {cost}, {origin}.'


def _bound_and_gap(tally: Tally) -> list[str]:
    gap = "-" if tally.gap is None else f"{tally.gap:.2%}"
    return [money(max(tally.bounds)) if tally.bounds else "-", gap]
