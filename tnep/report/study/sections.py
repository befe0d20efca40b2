"""The part of a report that any study gets, one problem at a time."""

import math
from collections import Counter
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from tnep.model.plan import Plan, money, to_array
from tnep.model.result import Result, failure_kind, raised, relative_gap
from tnep.model.system import System
from tnep.operation.diagnosis import condition_name
from tnep.operation.evaluation import evaluate_array, intact_operation
from tnep.report import statistics
from tnep.report.comparisons import comparisons_table
from tnep.report.diagram import one_line
from tnep.report.document import NONE, Block, Heading, Paragraph, Picture, Table, count, seconds
from tnep.report.look import Look
from tnep.report.problems import LPS, SECONDS, Effort, Problem, Variant
from tnep.report.security import base_plan_cost, premium
from tnep.report.study import figures
from tnep.report.study.cautions import few_runs
from tnep.report.targets import Origin
from tnep.study.store import FINISHED, Record
from tnep.study.summary import COST_HEADER, SAME_COST, cost_rows

MAX_CIRCUITS_LISTED = 60
MAX_PLOTTED = 16
MAX_TROUBLES_LISTED = 40


def problem_section(problem: Problem, others: list[Problem], look: Look) -> Iterator[Block]:
    yield Heading(problem.title)
    yield from _introduction(problem)
    yield _costs(problem, look)
    yield _effort(problem, look)
    yield from _troubles(problem, look)
    yield comparisons_table(problem, look)
    if problem.best:
        yield from _pictures(problem, look)
        yield from _best_plan(problem, problem.best, others, look)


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
            + " without redispatch" * (not system.redispatch)
            + ", the loss of any generator" * system.generator_outages
            + ", with operation in the cost" * bool(system.economics)
            + "."
        )
    facts += [f"Costs are in {unit}."] if unit else []
    facts += _target_facts(problem)
    yield Paragraph(" ".join(facts))
    for note in system.notes if system else ():
        yield Paragraph(note, warning=True)
    seeded = [
        variant for variant in problem.current if variant.algo not in ("milp", "exact", "vgs")
    ]
    if len({tuple(run["seed"] for run in variant.runs) for variant in seeded}) > 1:
        warning = "The algorithms have not run the same seeds; the study may be unfinished."
        yield Paragraph(warning, warning=True)
    yield from few_runs([v for v in problem.variants if len(v.runs) > 1 or v in seeded])


def _target_facts(problem: Problem) -> Iterator[str]:
    target, known, best = problem.target, problem.best_known, problem.best
    if not best:
        yield "No run found a feasible plan."
    if target and _has_yardstick(problem):
        yield f"A run succeeds if it reaches the target: {target}."
        if known and target.origin is Origin.GIVEN:
            yield f"The {known.name} is {money(known.cost)}."
        if best and best["cost"] > raised(target.cost, SAME_COST):
            yield f"No run reaches the target; the cheapest plan costs {money(best['cost'])}."
    elif best:
        yield "There is one run, and no known optimum or other target to measure it against."


def _has_yardstick(problem: Problem) -> bool:
    """False where the target is merely the cost of the only run."""
    target, best = problem.target, problem.best
    is_own = bool(target and best and target == (best["cost"], Origin.BEST_FOUND))
    return target is not None and not (is_own and len(problem.runs) == 1)


def _success_cells(problem: Problem, variant: Variant) -> list[str]:
    """The runs at the target, and their share, of which a single run says nothing."""
    if not _has_yardstick(problem):
        return [NONE, NONE]
    rate = statistics.success_rate(variant.successes, len(variant.runs))
    share = "{:.0%} ({:.0%}–{:.0%})".format(*rate) if len(variant.runs) > 1 else NONE
    return [str(variant.successes), share]


def _bound(problem: Problem) -> float | None:
    """The highest that no plan of the report contradicts."""
    ceiling = raised(problem.best["cost"], SAME_COST) if problem.best else math.inf
    bounds = (run["bound"] for run in problem.runs if run.get("bound") is not None)
    return max((bound for bound in bounds if bound <= ceiling), default=None)


def _costs(problem: Problem, look: Look) -> Table:
    bound, rows = _bound(problem), []
    for variant in problem.variants:
        costs = variant.costs[np.isfinite(variant.costs)]
        trouble = Counter(_trouble(run) for run in variant.runs if _trouble(run))
        runs = ", ".join([str(len(variant.runs)), *(f"{n} {kind}" for kind, n in trouble.items())])
        summary = [
            money(float(f(costs))) if len(costs) else NONE
            for f in (np.min, np.mean, np.median, np.max)
        ]
        rows.append([look.label(variant.label), runs, *summary, *_success_cells(problem, variant)])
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
    caption = f"{problem.subject} Final cost of the feasible runs."
    caption += f" Success counts all runs. {problem.target_sentence}" * _has_yardstick(problem)
    if bound is not None:
        header.append("Gap of best")
        caption += f" The gap is to the proved lower bound, {money(bound)}."
    return Table(f"{problem.slug}-cost", caption, header, rows)


def _effort(problem: Problem, look: Look) -> Table:
    def average(runs: list[Record], name: str) -> str:
        show = count if name.startswith("lp") else seconds
        return show(fmean(run[name] for run in runs)) if runs else NONE

    rows = []
    for variant in problem.variants:
        feasible, completed = variant.feasible, variant.completed
        lps = [NONE] * 3
        if variant.counts_lps:
            lps = [
                average(feasible, "lp_solves_to_best"),
                average(completed, "lp_solves"),
                count(variant.expected(LPS)) if _has_yardstick(problem) else NONE,
            ]
        rows.append(
            [
                look.label(variant.label),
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
    caption = f"{problem.title}. Effort, as means over the runs."
    caption += f" {problem.target_sentence}" * _has_yardstick(problem)
    return Table(f"{problem.slug}-effort", caption, header, rows)


def _trouble(run: Record) -> str | None:
    if run["status"] != FINISHED:
        return str(run["status"])
    return None if run["feasible"] else failure_kind(run["diagnosis"])


def _troubles(problem: Problem, look: Look) -> Iterator[Block]:
    rows = [
        [
            look.label(variant.label),
            str(run["seed"]),
            trouble,
            run.get("error") or run["diagnosis"] or NONE,
        ]
        for variant in problem.variants
        for run in variant.runs
        if (trouble := _trouble(run))
    ]
    if rows:
        caption = f"{problem.title}. Runs that failed, were interrupted or found no plan."
        if len(rows) > MAX_TROUBLES_LISTED:
            caption += f" These are the first of {len(rows)}; runs.csv has all."
        header = ["Algorithm", "Seed", "Outcome", "Cause"]
        yield Table(f"{problem.slug}-troubles", caption, header, rows[:MAX_TROUBLES_LISTED], 4)


def _pictures(problem: Problem, look: Look) -> Iterator[Block]:
    if len(problem.variants) > MAX_PLOTTED:
        yield Paragraph(f"The figures show the first {MAX_PLOTTED} algorithms of the tables.")
    for effort, suffix in ((LPS, ""), (SECONDS, "-seconds")):
        yield from _curves(problem, effort, suffix, look)
    if any(len(variant.runs) > 1 for variant in problem.variants):
        figure = figures.distribution(problem.variants[:MAX_PLOTTED], look)
        caption = f"{problem.subject} Final costs, one dot a run."
        yield Picture(f"{problem.slug}-costs", caption, figure)


def _curves(problem: Problem, effort: Effort, suffix: str, look: Look) -> Iterator[Block]:
    """A single run has no share of successes, and a curve only if it improved on a plan."""
    variants = problem.measured_in(effort)[:MAX_PLOTTED]
    repeated = [variant for variant in variants if len(variant.runs) > 1]
    if repeated or any(len(variant.runs[0]["history"]) > 1 for variant in variants):
        band = " and the quartile band" * (len(variants) <= figures.MAX_BANDS)
        shown = f"the median run{band}" if repeated else "the only run of each algorithm"
        line = f"the target, {problem.target}" if _has_yardstick(problem) else "its final cost"
        caption = f"{problem.subject} Convergence in {effort.name}: {shown}. "
        caption += f"The thin line is {line}."
        figure = figures.convergence(variants, effort, look)
        yield Picture(f"{problem.slug}-convergence{suffix}", caption, figure)
    if any(variant.successes for variant in repeated):  # or every curve would be flat
        caption = f"{problem.subject} The share of runs that have reached the target, against "
        caption += f"{effort.name}. {problem.target_sentence}"
        caption += " Algorithms with a single run are left out." * (repeated != variants)
        figure = figures.success(repeated, effort, look)
        yield Picture(f"{problem.slug}-success{suffix}", caption, figure)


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


def _best_plan(problem: Problem, run: Record, others: list[Problem], look: Look) -> Iterator[Block]:
    result, system = Result.from_dict(run), problem.system
    yield Heading("Best plan", 3)
    caption = f"{problem.subject} The best plan: cost {money(result.cost)}, "
    finder = next(variant for variant in problem.variants if any(run is r for r in variant.runs))
    caption += f"by {look.label(finder.label)} with seed {result.seed}."
    if system is None:
        stages = dict.fromkeys(row.stage for row in result.plan)
        rows = [[str(stage), circuits_text(result.plan, stage)] for stage in stages]
        yield Table(f"{problem.slug}-plan", caption, ["Stage", "New circuits"], rows, 2)
        yield Paragraph("This store lacks the system's data, so there is no diagram.", warning=True)
        return
    plan = to_array(system, result.plan)
    evaluation = evaluate_array(system, plan)
    many = system.is_secured or len(system.scenarios) > len(system.stages)
    rows = [
        [str(label), circuits_text(result.plan, label)]
        + [condition_name(system, stage, evaluation.worst[stage])] * many
        + [
            money(float(plan[stage] @ system.circuit_cost[stage])),
            f"{evaluation.shed_mw[stage]:.4f}",
        ]
        for stage, label in enumerate(system.stages.labels)
    ]
    cost = "Investment" if system.economics else "Present cost"
    header = ["Stage", "New circuits", *["Worst condition"] * many, cost, "Shedding, MW"]
    yield Table(f"{problem.slug}-plan", caption, header, rows, 2 + many)
    if result.stage_costs:
        caption = f"{problem.subject} The best plan's present costs, and its energy in a year."
        yield Table(
            f"{problem.slug}-operation", caption, COST_HEADER, cost_rows(result.stage_costs)
        )
    if system.is_secured:
        yield Paragraph(premium(result.cost, *_base_cost(system, others)))
    yield network_picture(problem, system, run)


def network_picture(problem: Problem, system: System, run: Record) -> Picture:
    plan = to_array(system, run["plan"])
    last = intact_operation(system, plan.sum(axis=0), len(system.scenarios) - 1)
    figure, remark = one_line(system, plan, last.loading)
    scenario = "" if last.scenario is None else f" Loadings are those of scenario {last.scenario}."
    caption = f"{problem.title}. The best plan; +n marks n new circuits."
    caption += " Bus positions are schematic." * (not system.coordinates)
    return Picture(f"{problem.slug}-network", caption + scenario + remark, figure, wide=True)


def _base_cost(system: System, problems: list[Problem]) -> tuple[float, str]:
    intact = system.without_security().hash
    known = [p.best["cost"] for p in problems if p.best and p.best["system_hash"] == intact]
    return (min(known), "the best in this report") if known else base_plan_cost(system)
