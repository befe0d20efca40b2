"""The part of a report that any study gets, one problem at a time."""

import math
from collections import Counter
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from tnep.model.plan import Plan, money, to_array
from tnep.model.result import Result, failure_kind, relative_gap
from tnep.model.system import System
from tnep.operation.diagnosis import condition_name
from tnep.operation.evaluation import evaluate_array
from tnep.report import figures, statistics
from tnep.report.comparisons import comparisons_table
from tnep.report.diagram import one_line
from tnep.report.document import NONE, Block, Heading, Paragraph, Picture, Table, count, seconds
from tnep.report.runs import Problem
from tnep.report.security import base_plan_cost, premium
from tnep.study.store import FINISHED, Record
from tnep.study.summary import SAME_COST

MAX_CIRCUITS_LISTED = 60
MAX_PLOTTED = 16
MAX_TROUBLES_LISTED = 40


def problem_section(problem: Problem, others: list[Problem]) -> Iterator[Block]:
    yield Heading(problem.title)
    yield from _introduction(problem)
    yield _costs(problem)
    yield _effort(problem)
    yield from _troubles(problem)
    yield comparisons_table(problem)
    if problem.best:
        yield from _pictures(problem)
        yield from _best_plan(problem, problem.best, others)


def _introduction(problem: Problem) -> Iterator[Block]:
    system, unit, facts = problem.system, problem.runs[0]["cost_unit"], []
    if system:
        stages = "stages" if len(system.stages) > 1 else "stage"
        facts.append(
            f"{len(system.buses):,} buses, {len(system.corridors):,} corridors, "
            f"{len(system.stages)} {stages}, a tolerance of {system.tolerance_mw:g} MW"
            + f", {len(system.scenarios)} scenarios in all"
            * (len(system.scenarios) > len(system.stages))
            + f", N-1 over {len(system.outages)} corridors" * (system.security != "none")
            + "."
        )
    facts += [f"Costs are in {unit}."] if unit else []
    if problem.best:
        target = problem.variants[0].target
        origin = ", the cheapest cost that any run found" if target == problem.best["cost"] else ""
        facts.append(f"The target is {money(target)}{origin}.")
    else:
        facts.append("No run found a feasible plan.")
    yield Paragraph(" ".join(facts))
    for note in system.notes if system else ():
        yield Paragraph(note, warning=True)
    if (
        len(
            {
                tuple(run["seed"] for run in v.runs)
                for v in problem.variants
                if v.algo not in ("milp", "vgs")
            }
        )
        > 1
    ):
        yield Paragraph(
            "The algorithms have not run the same seeds; the study may be unfinished.", True
        )


def _bound(problem: Problem) -> float | None:
    """The highest that no plan of the report contradicts."""
    ceiling = problem.best["cost"] * (1 + SAME_COST) if problem.best else math.inf
    bounds = (run["bound"] for run in problem.runs if run.get("bound") is not None)
    return max((bound for bound in bounds if bound <= ceiling), default=None)


def _costs(problem: Problem) -> Table:
    bound, rows = _bound(problem), []
    for variant in problem.variants:
        costs = variant.costs[np.isfinite(variant.costs)]
        trouble = Counter(_trouble(run) for run in variant.runs if _trouble(run))
        runs = ", ".join([str(len(variant.runs)), *(f"{n} {kind}" for kind, n in trouble.items())])
        summary = [
            money(float(f(costs))) if len(costs) else NONE
            for f in (np.min, np.mean, np.median, np.max)
        ]
        rate = statistics.success_rate(variant.successes, len(variant.runs))
        rows.append(
            [
                variant.label,
                runs,
                *summary,
                str(variant.successes),
                "{:.0%} ({:.0%}–{:.0%})".format(*rate),
            ]
        )
        if bound is not None:
            rows[-1].append(f"{relative_gap(costs.min(), bound):.2%}" if len(costs) else NONE)
    header = [
        "Algorithm",
        "Runs",
        "Best",
        "Mean",
        "Median",
        "Worst",
        "At target",
        "Success (95% interval)",
    ]
    caption = "Final cost of the feasible runs. Success counts all runs."
    if bound is not None:
        header.append("Gap of best")
        caption += f" The gap is to the proved lower bound, {money(bound)}."
    return Table(f"{problem.slug}-cost", caption, header, rows)


def _effort(problem: Problem) -> Table:
    def average(runs: list[Record], name: str) -> str:
        show = count if name.startswith("lp") else seconds
        return show(fmean(run[name] for run in runs)) if runs else NONE

    rows = []
    for variant in problem.variants:
        feasible, completed = variant.feasible, variant.completed
        lps = [NONE] * 3
        if variant.counts_lps:
            expected = statistics.expected_lps(variant.lps_spent, variant.lps_to_target)
            lps = [
                average(feasible, "lp_solves_to_best"),
                average(completed, "lp_solves"),
                count(expected),
            ]
        rows.append(
            [
                variant.label,
                *lps,
                average(feasible, "seconds_to_best"),
                average(completed, "seconds"),
            ]
        )
    header = [
        "Algorithm",
        "LPs to best",
        "LPs in all",
        "Expected LPs to target",
        "Seconds to best",
        "Seconds in all",
    ]
    return Table(f"{problem.slug}-effort", "Effort, as means over the runs.", header, rows)


def _trouble(run: Record) -> str | None:
    if run["status"] != FINISHED:
        return str(run["status"])
    return None if run["feasible"] else failure_kind(run["diagnosis"])


def _troubles(problem: Problem) -> Iterator[Block]:
    rows = [
        [variant.label, str(run["seed"]), trouble, run.get("error") or run["diagnosis"] or NONE]
        for variant in problem.variants
        for run in variant.runs
        if (trouble := _trouble(run))
    ]
    if rows:
        caption = "Runs that failed, were interrupted or found no feasible plan."
        if len(rows) > MAX_TROUBLES_LISTED:
            caption += f" These are the first of {len(rows)}; runs.csv has all."
        header = ["Algorithm", "Seed", "Outcome", "Cause"]
        yield Table(f"{problem.slug}-troubles", caption, header, rows[:MAX_TROUBLES_LISTED], 4)


def _pictures(problem: Problem) -> Iterator[Block]:
    unit = f", {problem.runs[0]['cost_unit']}" if problem.runs[0]["cost_unit"] else ""
    variants = problem.variants[:MAX_PLOTTED]
    if len(variants) < len(problem.variants):
        yield Paragraph(f"The figures show the first {MAX_PLOTTED} algorithms of the tables.")
    if counted := [variant for variant in variants if variant.counts_lps]:
        caption = (
            "Convergence: the median run and the quartile band. The dotted line is the target."
        )
        yield Picture(f"{problem.slug}-convergence", caption, figures.convergence(counted, unit))
        caption = "The share of runs that have reached the target."
        yield Picture(f"{problem.slug}-success", caption, figures.success(counted))
    yield Picture(
        f"{problem.slug}-costs", "Final costs, one dot a run.", figures.distribution(variants, unit)
    )


def circuits_text(plan: Plan, stage: object = None) -> str:
    """Such as "3-5, 4-6 ×3"."""
    names = [
        f"{row.from_bus}-{row.to_bus}" + f" ×{row.circuits}" * (row.circuits > 1)
        for row in plan
        if stage in (None, row.stage)
    ]
    if len(names) > MAX_CIRCUITS_LISTED:
        names[MAX_CIRCUITS_LISTED:] = [f"and {len(names) - MAX_CIRCUITS_LISTED} more corridors"]
    return ", ".join(names) or "none"


def _best_plan(problem: Problem, run: Record, others: list[Problem]) -> Iterator[Block]:
    result, system = Result.from_dict(run), problem.system
    yield Heading("Best plan", 3)
    caption = f"The best plan: cost {money(result.cost)}, by {result.algo} with seed {result.seed}."
    if system is None:
        stages = dict.fromkeys(row.stage for row in result.plan)
        rows = [[str(stage), circuits_text(result.plan, stage)] for stage in stages]
        yield Table(f"{problem.slug}-plan", caption, ["Stage", "New circuits"], rows, 2)
        yield Paragraph("This store lacks the system's data, so there is no diagram.", warning=True)
        return
    plan = to_array(system, result.plan)
    evaluation = evaluate_array(system, plan)
    many = system.security != "none" or len(system.scenarios) > len(system.stages)
    rows = [
        [str(label), circuits_text(result.plan, label)]
        + [condition_name(system, stage, evaluation.worst[stage])] * many
        + [
            money(float(plan[stage] @ system.circuit_cost[stage])),
            f"{evaluation.shed_mw[stage]:.4f}",
        ]
        for stage, label in enumerate(system.stages.labels)
    ]
    header = ["Stage", "New circuits", *["Worst condition"] * many, "Present cost", "Shedding, MW"]
    yield Table(f"{problem.slug}-plan", caption, header, rows, 2 + many)
    if system.security != "none":
        yield Paragraph(premium(result.cost, *_base_cost(system, others)))
    figure, remark = one_line(system, plan, evaluation.intact[-1].loading)
    caption = f"The best plan. Bus positions are schematic; +n marks n new circuits.{remark}"
    yield Picture(f"{problem.slug}-network", caption, figure, wide=True)


def _base_cost(system: System, problems: list[Problem]) -> tuple[float, str]:
    intact = system.without_security().hash
    known = [p.best["cost"] for p in problems if p.best and p.best["system_hash"] == intact]
    return (min(known), "the best in this report") if known else base_plan_cost(system)
