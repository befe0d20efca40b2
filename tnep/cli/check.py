"""`tnep check`: what a plan costs and whether it works, confirmed by HiGHS."""

import sys
from argparse import Namespace

import numpy as np

from tnep.cli.contents import show_contents, show_unused
from tnep.cli.inputs import plan_among, system_alone, system_and_plan
from tnep.io.plans import read_plan
from tnep.model.errors import InputError
from tnep.model.plan import money
from tnep.model.system import Ints, System
from tnep.operation.diagnosis import condition_name, shortfall
from tnep.operation.evaluation import (
    Evaluation,
    Operation,
    costs_by_stage,
    evaluate_array,
    shedding_by_stage,
)
from tnep.report.security import base_plan_cost, premium
from tnep.search.warm_up import warm_up
from tnep.study.summary import COST_HEADER, cost_rows, system_title, table

FEASIBLE, INFEASIBLE, SOLVERS_DISAGREE, AC_DOES_NOT_FIT = 0, 1, 3, 4
LINES_SHOWN = 5
AGREEMENT_MW, AGREEMENT_SHARE = 1e-4, 1e-6


def main(args: Namespace) -> int:
    security = [f"security={args.security}"] if args.security else []
    path, overrides = plan_among([*([args.plan] if args.plan else []), *args.overrides])
    if not path and args.base:
        raise InputError("--base needs a plan to compare with")
    if not path:
        system = system_alone(args.system, overrides + security)
        code = show_contents(system)
        return _show_ac(system, 0 * system.stages.min_new) if args.ac else code
    system, plan = system_and_plan(args.system, path, overrides + security, with_its_notes=False)
    for note in (note for note in system.notes if note not in system.unused):
        print(f"Note: {note}", file=sys.stderr)
    base = read_plan(args.base, system) if args.base else None
    warm_up(announce=True)
    evaluation = evaluate_array(system, plan)
    total = f"{money(evaluation.cost)} {system.cost_unit}".strip()
    print(f"{system_title(system.name, system.options)}: {plan.sum()} new circuits, cost {total}")
    for stage, (worst, intact) in enumerate(zip(evaluation.worst, evaluation.intact, strict=True)):
        cost = money(float(plan[stage] @ system.circuit_cost[stage]))
        what = "investment" if system.economics else "cost"
        print(
            f"\nStage {system.stages.labels[stage]}: {what} {cost}, shedding {worst.shed_mw:.4f} MW"
        )
        if system.is_secured or worst.scenario is not None:
            print(f"Worst condition: {condition_name(system, stage, worst)}")
        if worst.shed_mw > 0:
            print(f"There, {shortfall(worst, limit=None)}.")
        least = "costs" if system.economics else "sheds"
        print(f"Most loaded lines in the intact network, at one dispatch that {least} least:")
        print(_most_loaded(system, plan[: stage + 1].sum(axis=0), intact))

    print()
    if evaluation.stage_costs:
        print(table(COST_HEADER, cost_rows(evaluation.stage_costs)), end="\n\n")
    if system.is_secured and evaluation.feasible:
        print(premium(evaluation.cost, *base_plan_cost(system, base)))
    if not _highs_agrees(system, plan, evaluation):
        return SOLVERS_DISAGREE
    print("The plan is feasible." if evaluation.feasible else "The plan is INFEASIBLE.")
    show_unused(system)
    under_ac = _show_ac(system, plan) if args.ac else FEASIBLE
    return under_ac if evaluation.feasible else INFEASIBLE


def _show_ac(system: System, plan: Ints) -> int:
    from tnep.report.plan.ac import ac_summary
    from tnep.report.plan.explanation import Explanation
    from tnep.report.plan.sections import ac_exhibits
    from tnep.report.plan.tables import Tables
    from tnep.report.plan.words import Money

    check, tables = Explanation(system, plan, None, 0).ac, Tables(system, Money(system, 0))
    for shown in map(tables.table, ac_exhibits(check)):
        caption = shown.caption.replace("; the workbook has all", "")
        print(f"\n{caption}\n{table(shown.header, shown.rows)}")
    print(f"\n{ac_summary(system, check)}")
    return FEASIBLE if check.fits else AC_DOES_NOT_FIT


def _highs_agrees(system: System, plan: Ints, evaluation: Evaluation) -> bool:
    confirmed = shedding_by_stage(system, plan, use_highs=True)
    found = f"shedding {', '.join(f'{shed:.4f}' for shed in confirmed)} MW"
    agrees = np.allclose(evaluation.shed_mw, confirmed, rtol=1e-7, atol=AGREEMENT_MW)
    if system.economics:
        cost = sum(stage.operating_cost for stage in costs_by_stage(system, plan, use_highs=True))
        agrees &= bool(np.isclose(evaluation.operating_cost, cost, rtol=AGREEMENT_SHARE))
        found = f"operation {money(cost)} and {found}"
    if agrees:
        print(f"Confirmed by HiGHS: {found}, against a tolerance of {system.tolerance_mw:g} MW.")
    else:
        print(f"NOT CONFIRMED: HiGHS finds {found}. The data may be ill-conditioned.")
    return agrees


def _most_loaded(system: System, new: Ints, operation: Operation) -> str:
    circuits = system.corridors.existing + new
    rows = [
        [
            system.corridor_name(line),
            line + 1,
            circuits[line],
            f"{operation.flow_mw[line]:.1f}",
            f"{circuits[line] * system.corridors.capacity_mw[line]:.1f}",
            f"{operation.loading[line]:.1%}",
        ]
        for line in np.argsort(-operation.loading.round(9), kind="stable")[:LINES_SHOWN]
        if circuits[line]
    ]
    return table(["line", "corridor", "circuits", "flow MW", "limit MW", "loading"], rows, 1)
