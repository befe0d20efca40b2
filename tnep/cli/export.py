"""`tnep export`: a plan as CSV or a workbook, or the expanded network as a MATPOWER case."""

from argparse import Namespace

import numpy as np

from tnep.cli.inputs import system_and_plan
from tnep.io.export.case import matpower_text
from tnep.io.export.generators import has_cost
from tnep.io.plans import plan_csv
from tnep.io.workbook import plan_sheet, write_workbook
from tnep.model.errors import InputError, unknown
from tnep.model.plan import to_rows
from tnep.model.system import Ints, System
from tnep.operation.evaluation import intact_operation
from tnep.search.warm_up import warm_up


def main(args: Namespace) -> int:
    out = args.out
    if out.suffix.lower() not in (".csv", ".xlsx", ".m"):
        raise InputError(f"{out}: the name must end in .csv, .xlsx or .m")
    if out.exists() and not args.force:
        raise InputError(f"{out}: exists already; --force overwrites it")
    system, plan = system_and_plan(args.system, args.plan, args.overrides)
    out.parent.mkdir(parents=True, exist_ok=True)
    if out.suffix.lower() == ".xlsx":
        write_workbook(out, [plan_sheet(to_rows(system, plan))])
    elif out.suffix.lower() == ".csv":
        out.write_text(plan_csv(to_rows(system, plan)), encoding="utf-8")
    else:
        out.write_text(_case(system, plan, out.stem, args.stage, args.scenario), encoding="utf-8")
        print("Note: the dispatch is for DC flows; `tnep check --ac` shows what AC flows overload.")
    if out.suffix.lower() != ".m" and (derating := system.options["derating"]):
        option = f"'system.derating={derating}'".replace(" ", "")
        print(f"Note: a table holds only the plan, so check it with {option}.")
    print(f"Wrote {out}")
    return 0


def _case(
    system: System, plan: Ints, name: str, stage_label: str | None, scenario_label: str | None
) -> str:
    stages = [str(label) for label in system.stages.labels]
    if stage_label not in (None, *stages):
        raise unknown("stage", stage_label, stages)
    stage = stages.index(stage_label or stages[-1])
    own = np.flatnonzero(system.scenarios.stage == stage).tolist()
    scenarios = {str(system.scenarios.labels[scenario]): scenario for scenario in own}
    if scenario_label not in (None, *scenarios):
        raise unknown("scenario", scenario_label, scenarios)
    scenario = own[0] if scenario_label is None else scenarios[scenario_label]

    warm_up(announce=True)
    built = plan[: stage + 1].sum(axis=0)
    operation = intact_operation(system, built, scenario)
    if operation.shed_mw > 0:
        print(f"Note: the dispatch written falls {operation.shed_mw:.4f} MW short of the demand.")
    priced = [has_cost(unit) for unit in system.ac.generators] if system.ac else []
    if any(priced) and not all(priced):
        print("Note: the units that have no cost in the input are written as free.")
    return matpower_text(system, name, built, scenario, operation.generation_mw, operation.link_mw)
