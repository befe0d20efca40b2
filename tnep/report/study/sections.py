"""The section of a report on one group of runs: costs, effort, tests, charts and the best plan."""

from collections.abc import Iterator

import numpy as np

from tnep.analysis.study import statistics
from tnep.analysis.study.best_plan import BestPlan
from tnep.analysis.study.comparisons import lps_ratio, pairs, rank_tests
from tnep.analysis.study.run_groups import LPS, SECONDS, EffortMeasure, RunGroup, Variant
from tnep.analysis.study.targets import Origin
from tnep.model.plan import money
from tnep.model.result import Result, reaches, relative_gap
from tnep.model.system import System
from tnep.operation.diagnosis import condition_name
from tnep.report.diagram import one_line
from tnep.report.document import NONE, Block, Heading, Paragraph, Picture, Table, count, seconds
from tnep.report.figure_style import FigureStyle
from tnep.report.security import premium
from tnep.report.study import charts, wording
from tnep.report.study.cautions import few_runs
from tnep.report.study.wording import circuits_text, subject, target_sentence, target_text
from tnep.report.terminal import COST_HEADER, cost_rows, miss_text, runs_text

MAX_PLOTTED = 16
MAX_MISSES_LISTED = 40
MEASURES = np.min, np.mean, np.median, np.max
UNSEEDED = ("milp", "exact", "vgs")  # one run of these is enough


def group_section(group: RunGroup, others: list[RunGroup], style: FigureStyle) -> Iterator[Block]:
    yield Heading(group.title)
    yield from _introduction(group)
    yield _costs(group, style)
    yield _effort(group, style)
    yield from _misses(group, style)
    yield tests_table(group, style)
    if variant := group.best_variant:
        yield from _pictures(group, style)
        yield from _best_plan(group, variant.best, style.label(variant.label), others)


def _introduction(group: RunGroup) -> Iterator[Block]:
    system, unit = group.system, group.runs[0].cost_unit
    facts = [*_system_facts(system)] if system else []
    facts += [f"Costs are in {unit}."] if unit else []
    yield Paragraph(" ".join([*facts, *_target_facts(group)]))
    for note in system.notes if system else ():
        yield Paragraph(note, warning=True)
    seeded = [variant for variant in group.current if variant.algo not in UNSEEDED]
    if len({tuple(run.seed for run in variant.runs) for variant in seeded}) > 1:
        warning = "The algorithms have not run the same seeds; the study may be unfinished."
        yield Paragraph(warning, warning=True)
    yield from few_runs([v for v in group.variants if len(v.runs) > 1 or v in seeded])


def _system_facts(system: System) -> Iterator[str]:
    stages, scenarios = len(system.stages), len(system.scenarios)
    yield f"The system has {len(system.buses):,} buses, {len(system.corridors):,} corridors and"
    with_scenarios = f", with {scenarios} scenarios" * (scenarios > stages)
    yield f"{stages} stage{'s' * (stages > 1)}{with_scenarios}."
    yield f"The tolerance for load shedding is {system.tolerance_mw:g} MW."
    if system.security != "none":
        yield f"Plans must survive an outage on any of {len(system.outages)} corridors (N-1)."
    yield from ["Plans must survive the outage of any generator."] * system.generator_outages
    yield from ["There is no redispatch after an outage."] * (not system.redispatch)
    yield from ["The objective is total cost."] * bool(system.economics)


def _target_facts(group: RunGroup) -> Iterator[str]:
    target, known, best = group.target, group.best_known, group.best
    if not best:
        yield "No run found a feasible plan."
    if target and group.can_judge_success:
        yield f"A run succeeds if it reaches the target: {target_text(target)}."
        if known and target.origin is Origin.GIVEN:
            yield f"The {wording.target_name(known)} is {money(known.cost)}."
        if best and not reaches(best.cost, target.cost):
            yield f"No run reaches the target; the cheapest plan costs {money(best.cost)}."
    elif best:
        yield "There is one run, and no known optimum or other target to measure it against."


def _success_cells(group: RunGroup, variant: Variant) -> list[str]:
    """The number of runs at the target and, if there are several runs, their share."""
    if not group.can_judge_success:
        return [NONE, NONE]
    rate = statistics.success_rate(variant.successes, len(variant.runs))
    share = "{:.0%} ({:.0%}–{:.0%})".format(*rate) if len(variant.runs) > 1 else NONE
    return [str(variant.successes), share]


def _costs(group: RunGroup, style: FigureStyle) -> Table:
    bound, rows = group.bound, []
    for variant in group.variants:
        costs = variant.costs[np.isfinite(variant.costs)]
        runs = runs_text(len(variant.runs), variant.misses)
        summary = [money(float(measure(costs))) if len(costs) else NONE for measure in MEASURES]
        rows.append([style.label(variant.label), runs, *summary, *_success_cells(group, variant)])
        if bound is not None:
            rows[-1].append(f"{relative_gap(costs.min(), bound):.2%}" if len(costs) else NONE)
    header = ["Algorithm", "Runs", "Best", "Mean", "Median", "Worst"]
    header += ["At target", "Success (95% interval)"]
    caption = f"{subject(group)} Final cost of the feasible runs."
    caption += f" Success counts all runs. {target_sentence(group)}" * group.can_judge_success
    if bound is not None:
        header.append("Gap of best")
        caption += f" The gap is to the proved lower bound, {money(bound)}."
    return Table(f"{group.slug}-cost", caption, header, rows)


def _effort(group: RunGroup, style: FigureStyle) -> Table:
    rows = []
    for variant in group.variants:
        (lps_to_best, seconds_to_best), lps = wording.to_best_cells(variant), [NONE] * 3
        if variant.counts_lps:
            expected = count(variant.expected(LPS)) if group.can_judge_success else NONE
            lps = [lps_to_best, count(variant.mean_in_all(LPS)), expected]
        seconds_in_all = seconds(variant.mean_in_all(SECONDS)) if variant.results else NONE
        rows.append([style.label(variant.label), *lps, seconds_to_best, seconds_in_all])
    header = ["Algorithm", "LPs to best", "LPs in all", "Expected LPs to target"]
    header += ["Seconds to best", "Seconds in all"]
    caption = f"{group.title}. Effort, as means over the runs."
    caption += f" {target_sentence(group)}" * group.can_judge_success
    return Table(f"{group.slug}-effort", caption, header, rows)


def _misses(group: RunGroup, style: FigureStyle) -> Iterator[Block]:
    rows = []
    for variant in group.variants:
        for run in (run for run in variant.runs if run.miss):
            cause = (run.result.diagnosis if run.result else run.error) or NONE
            rows.append([style.label(variant.label), str(run.seed), miss_text(run.miss), cause])
    if rows:
        caption = f"{group.title}. Runs that failed, were interrupted or found no plan."
        if len(rows) > MAX_MISSES_LISTED:
            caption += f" These are the first of {len(rows)}; runs.csv has all of them."
        header = ["Algorithm", "Seed", "Outcome", "Cause"]
        yield Table(f"{group.slug}-troubles", caption, header, rows[:MAX_MISSES_LISTED], 4)


def tests_table(group: RunGroup, style: FigureStyle) -> Table | Paragraph:
    tests, rows = rank_tests(group.variants), []
    for first, second in pairs(group.variants):
        row = [style.label(first.label), style.label(second.label)]
        for measure in ("cost", "lps"):
            test = tests.get((first.label, second.label, measure))
            row += [wording.p_text(test.p), f"{test.effect:.2f}"] if test else [NONE] * 2
        rows.append([*row, wording.ratio_text(lps_ratio(first, second)) if test else NONE])
    if not rows:
        return Paragraph("Tests need two algorithms with at least two runs each.")
    caption = f"{group.title}. Pairwise tests, Holm-corrected over this table. An effect size A "
    caption += "above 0.5 favours the first algorithm. The ratio has a 95% bootstrap interval, "
    caption += f"which is not corrected. {target_sentence(group)}"
    header = ["First", "Second", "Cost: p", "Cost: A", "LPs to target: p", "LPs to target: A"]
    header.append("Expected LPs, first / second")
    return Table(f"{group.slug}-tests", caption, header, rows, 2)


def _pictures(group: RunGroup, style: FigureStyle) -> Iterator[Block]:
    if len(group.variants) > MAX_PLOTTED:
        yield Paragraph(f"The figures show the first {MAX_PLOTTED} algorithms of the tables.")
    for effort, suffix in ((LPS, ""), (SECONDS, "-seconds")):
        yield from _curves(group, effort, suffix, style)
    if any(len(variant.runs) > 1 for variant in group.variants):
        figure = charts.costs(group.variants[:MAX_PLOTTED], style)
        caption = f"{subject(group)} Final costs, with one dot for each run."
        yield Picture(f"{group.slug}-costs", caption, figure)


def _curves(
    group: RunGroup, effort: EffortMeasure, suffix: str, style: FigureStyle
) -> Iterator[Block]:
    """A single run has no share of successes, and a curve only if it improved on a plan."""
    variants = group.measured_in(effort)[:MAX_PLOTTED]
    repeated = [variant for variant in variants if len(variant.runs) > 1]
    if repeated or any(len(variant.runs[0].history) > 1 for variant in variants):
        band = " and the quartile band" * (len(variants) <= charts.MAX_BANDS)
        shown = f"the median run{band}" if repeated else "the only run of each algorithm"
        target = group.target if group.can_judge_success else None
        line = f"the target, {target_text(target)}" if target else "its final cost"
        caption = f"{subject(group)} Convergence in {effort.name}: {shown}. "
        caption += f"The thin line is {line}."
        figure = charts.convergence(variants, effort, style)
        yield Picture(f"{group.slug}-convergence{suffix}", caption, figure)
    if any(variant.successes for variant in repeated):  # or every curve would be flat
        caption = f"{subject(group)} The share of runs that have reached the target, against "
        caption += f"{effort.name}. {target_sentence(group)}"
        caption += " Algorithms with a single run are left out." * (repeated != variants)
        figure = charts.success(repeated, effort, style)
        yield Picture(f"{group.slug}-success{suffix}", caption, figure)


def _best_plan(group: RunGroup, result: Result, algo: str, rest: list[RunGroup]) -> Iterator[Block]:
    yield Heading("Best plan", 3)
    caption = f"{subject(group)} The best plan costs {money(result.cost)}, "
    caption += f"and was found by {algo} with seed {result.seed}."
    if (system := group.system) is None:
        stages = dict.fromkeys(row.stage for row in result.plan)
        rows = [[str(stage), circuits_text(result.plan, stage)] for stage in stages]
        yield Table(f"{group.slug}-plan", caption, ["Stage", "New circuits"], rows, 2)
        yield Paragraph("The system's data are not in this store, so there is no diagram.", True)
        return
    best = BestPlan(system, result)
    has_conditions = system.has_contingencies or len(system.scenarios) > len(system.stages)
    rows = [
        [str(label), circuits_text(result.plan, label)]
        + [condition_name(system, stage, best.evaluation.worst[stage])] * has_conditions
        + [money(best.stage_investment[stage]), f"{best.evaluation.shed_mw[stage]:.4f}"]
        for stage, label in enumerate(system.stages.labels)
    ]
    cost = "Investment" if system.economics else "Present cost"
    header = ["Stage", "New circuits", *["Worst condition"] * has_conditions, cost, "Shedding, MW"]
    yield Table(f"{group.slug}-plan", caption, header, rows, 2 + has_conditions)
    if result.stage_costs:
        caption = f"{subject(group)} The best plan's present costs, and its energy in a year."
        yield Table(f"{group.slug}-operation", caption, COST_HEADER, cost_rows(result.stage_costs))
    if system.has_contingencies:
        yield Paragraph(premium(result.cost, *best.base_cost(rest)))
    yield network_picture(group, best)


def network_picture(group: RunGroup, best: BestPlan) -> Picture:
    last = best.final_operation
    figure, remark = one_line(best.system, best.plan, last.loading)
    scenario = "" if last.scenario is None else f" Loadings are those of scenario {last.scenario}."
    caption = f"{group.title}. The best plan; +n marks n new circuits."
    caption += " Bus positions are schematic." * (not best.system.coordinates)
    return Picture(f"{group.slug}-network", caption + scenario + remark, figure, wide=True)
