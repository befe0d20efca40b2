"""`tnep export`: a plan as CSV or a workbook, or the expanded network as a MATPOWER case."""

from argparse import Namespace

import numpy as np

from tnep.cli.inputs import read_system_and_plan
from tnep.io.export.case import matpower_text
from tnep.io.export.generators import has_cost
from tnep.io.plans import plan_csv
from tnep.io.workbook import plan_sheet, write_workbook
from tnep.model.arrays import Ints
from tnep.model.errors import InputError, unknown
from tnep.model.plan import to_rows
from tnep.model.system import System
from tnep.operation.evaluator import Evaluator
from tnep.operation.what_if import operation_in
from tnep.report.plan.words import stage_index
from tnep.search.warm_up import warm_up


def main(args: Namespace) -> int:
    out, suffix = args.out, args.out.suffix.lower()
    if suffix not in (".csv", ".xlsx", ".m"):
        raise InputError(f"{out}: the name must end in .csv, .xlsx or .m")
    if out.exists() and not args.force:
        raise InputError(f"{out}: exists already; --force overwrites it")
    system, plan = read_system_and_plan(args.system, args.plan, args.overrides)
    out.parent.mkdir(parents=True, exist_ok=True)
    if suffix == ".xlsx":
        write_workbook(out, [plan_sheet(to_rows(system, plan))])
    elif suffix == ".csv":
        out.write_text(plan_csv(to_rows(system, plan)), encoding="utf-8")
    else:
        out.write_text(
            _matpower_case(system, plan, out.stem, args.stage, args.scenario), encoding="utf-8"
        )
        print("Note: the dispatch is for DC flows. `tnep check --ac` shows what AC flows overload.")
    if suffix != ".m" and (derating := system.options["derating"]):
        setting = f"'system.derating={derating}'".replace(" ", "")
        print(f"Note: a table holds only the plan, so check it with {setting}.")
    print(f"Wrote {out}")
    return 0


def _matpower_case(
    system: System, plan: Ints, name: str, stage_label: str | None, scenario_label: str | None
) -> str:
    stage = stage_index(system, stage_label)
    in_stage = np.flatnonzero(system.scenarios.stage == stage).tolist()
    scenarios = {str(system.scenarios.labels[scenario]): scenario for scenario in in_stage}
    if scenario_label not in (None, *scenarios):
        raise unknown("scenario", scenario_label, scenarios)
    scenario = in_stage[0] if scenario_label is None else scenarios[scenario_label]

    warm_up(announce=True)
    built = system.in_service(plan, stage) - system.corridors.existing
    operation = operation_in(Evaluator(system), plan, scenario)
    if operation.shed_mw > 0:
        print(f"Note: the dispatch in the file sheds {operation.shed_mw:.4f} MW of load.")
    has_costs = [has_cost(generator) for generator in system.ac.generators] if system.ac else []
    if any(has_costs) and not all(has_costs):
        print("Note: the generators that have no cost in the input are written as free.")
    return matpower_text(system, name, built, scenario, operation.generation_mw, operation.link_mw)
