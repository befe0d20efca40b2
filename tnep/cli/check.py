"""`tnep check`: what was read, or what a plan costs and whether it is feasible."""

import sys
from argparse import Namespace

import numpy as np

from tnep.analysis.plan.highs_check import check_with_highs
from tnep.analysis.study.security import base_plan_cost
from tnep.cli.inputs import read_system, read_system_and_plan, split_plan_and_settings
from tnep.io.plans import read_plan
from tnep.model.arrays import Ints
from tnep.model.errors import InputError
from tnep.model.system import System
from tnep.operation.evaluation import evaluate_array
from tnep.report.plan import check as text
from tnep.report.security import premium
from tnep.report.terminal import table
from tnep.search.warm_up import warm_up

FEASIBLE, INFEASIBLE, SOLVERS_DISAGREE, AC_DOES_NOT_FIT = 0, 1, 3, 4  # exit codes


def main(args: Namespace) -> int:
    path, settings = split_plan_and_settings([*filter(None, [args.plan]), *args.overrides])
    settings += [f"security={args.security}"] if args.security else []
    if not path and args.base:
        raise InputError("--base needs a plan to compare with")
    if not path:
        _show_system(system := read_system(args.system, settings))
        return _show_ac(system, np.zeros_like(system.empty_plan())) if args.ac else FEASIBLE
    system, plan = read_system_and_plan(args.system, path, settings, show_notes=False)
    print(_notes(system, unused=False), end="", file=sys.stderr)
    base = read_plan(args.base, system) if args.base else None
    warm_up(announce=True)
    evaluation = evaluate_array(system, plan)
    print(*text.planned_network(system, plan, evaluation), sep="\n")
    if system.has_contingencies and evaluation.feasible:
        print(premium(evaluation.cost, *base_plan_cost(system, base)))
    print(text.confirmation(system, highs := check_with_highs(system, plan, evaluation)))
    if not highs.agrees:
        return SOLVERS_DISAGREE
    print("The plan is feasible." if evaluation.feasible else "The plan is INFEASIBLE.")
    print(_notes(system, unused=True), end="")
    ac_code = _show_ac(system, plan) if args.ac else FEASIBLE
    return ac_code if evaluation.feasible else INFEASIBLE


def _notes(system: System, unused: bool) -> str:
    """Return the notes on unused input, which belong beside the result, or all the others."""
    others = (note for note in system.notes if note not in system.unused)
    return "".join(f"Note: {note}\n" for note in (system.unused if unused else others))


def _show_system(system: System) -> None:
    print(*text.contents(system), sep="\n")
    print(notes := _notes(system, unused=False), end="\n" * bool(notes), flush=True)
    warm_up(announce=True)
    evaluation = evaluate_array(system, np.zeros_like(system.empty_plan()))
    print(*text.existing_network(system, evaluation), _notes(system, unused=True), sep="\n", end="")


def _show_ac(system: System, plan: Ints) -> int:
    # These modules are slow to import, and only --ac needs them.
    from tnep.analysis.plan.findings import Findings
    from tnep.analysis.plan.steps import PlanAnalysis
    from tnep.report.plan import ac, tables, words

    check = ac.ac_check(PlanAnalysis(plan, Findings(system)))
    for data in ac.ac_tables(system, check):
        shown = tables.TableFormatter(system, words.Money(system, 0)).for_page(data, rest="")
        print(f"\n{shown.caption}\n{table(shown.header, shown.rows)}")
    print(f"\n{ac.ac_summary(system, check)}")
    return FEASIBLE if check.fits else AC_DOES_NOT_FIT
