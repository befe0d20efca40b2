"""The work of `tnep plan`."""

import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from tnep.cli.ac_fit import fit_ac
from tnep.cli.inputs import plan_among, read_options, system_alone, system_and_plan
from tnep.io.ac_flow import is_available
from tnep.io.load import locate
from tnep.io.options import SystemOptions
from tnep.io.plans import read_plan
from tnep.model.defaults import CONF, read_config
from tnep.model.errors import INTERRUPTED, OK, UNSUCCESSFUL, InputError
from tnep.model.plan import to_array
from tnep.model.result import Result
from tnep.model.system import Ints, System
from tnep.operation.deadline import Deadline
from tnep.report.plan import schedule
from tnep.report.plan.ac import ac_summary, require_pandapower
from tnep.report.plan.answer import Answer, criteria
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.findings import Findings
from tnep.report.plan.left_out import left_out
from tnep.report.plan.page import PAGE, WORKBOOK
from tnep.report.plan.tables import Tables
from tnep.search.solve import checked_seed
from tnep.search.warm_up import warm_up
from tnep.study.jobs import read_settings
from tnep.study.planning import Planner
from tnep.study.store import Record, file_name, read_record, record_text
from tnep.study.summary import system_title, table
from tnep.study.sweep import open_sweep

RUN_FILE = "plan.json"
# And whether the value is text, whatever it looks like.
_STUDY_KEYS = {"store": True, "study": True, "mlflow.tracking_uri": True}
_STUDY_KEYS |= {"seed": False, "fresh": False, "mlflow.later": False}
INTERRUPTION = "The search was interrupted, so its time ran out early."
SECONDS_AFTER_INTERRUPT = 5.0  # for the tables


def plan_command(args: Namespace, started: float) -> int:
    """`started` is the time, by `time.perf_counter`, before the libraries were imported."""
    given, overrides = (args.plan, args.overrides) if args.plan else plan_among(args.overrides)
    if given and str(given).startswith("-"):
        raise InputError(f"tnep plan has no option {given}")
    config, overrides = _study_keys(overrides)
    settings, seed = read_settings(config), checked_seed(config["seed"])
    if args.fit_ac:
        require_pandapower()
        schedule.import_pandapower()
    if args.fit_ac and given:
        raise InputError("--fit-ac makes a plan of its own; check yours with `tnep check --ac`")
    start_up = time.perf_counter() - started
    system, own_plan = _read(args.system, given, overrides)
    out = args.out or Path("results", "plans", file_name(system.name))
    _check_folder(out, [given, locate(SystemOptions(**system.options))])
    warm_up(announce=True)

    end = Deadline(args.seconds - start_up)
    deadline = Deadline(schedule.working_seconds(system, args.seconds, start_up))
    seconds = schedule.search_seconds(system, args.seconds)
    own = None if own_plan is None else Explanation(system, own_plan, None, 0, is_own=True)
    if own:  # its verdict matters more than any search
        schedule.check(own, deadline)
    with open_sweep(settings, args.typed) as sweep:
        sweep.wait_until = end.end
        planner, misfit = Planner(sweep, config["study"], seed, args.typed, deadline), list[str]()
        if args.fit_ac:
            system, record, misfit = fit_ac(planner, sweep, system, seconds)
        else:
            record = planner.plan(system, seconds)
        run = Result.from_dict(record)
        why = own or Explanation(system, to_array(system, run.plan), Findings(system), 0)
        why.findings.add_run(run)
        why.findings.ran_out = planner.ran_out
        left = max(deadline.left, schedule.LEAST_FOR_TABLES * args.seconds)
        deadline = Deadline(min(left, SECONDS_AFTER_INTERRUPT) if sweep.interrupted else left)
        why = schedule.explain_in_time(
            why, deadline, lambda: sweep.interrupted, must_fit_ac=args.fit_ac
        )
        fits = not args.fit_ac or (why.has("ac") and why.ac.fits)
        why.warnings = misfit * (not fits) + [INTERRUPTION] * sweep.interrupted
        (out / RUN_FILE).write_text(record_text(_best_record(record, why)), encoding="utf-8")
        _show(why)
        why.save(out)
        print(f"\nPage: {out / PAGE}\nWorkbook: {out / WORKBOOK}\nBest plan: {out / RUN_FILE}")
    if sweep.interrupted:
        return INTERRUPTED
    return OK if why.meets_criteria and sweep.logged and fits else UNSUCCESSFUL


def _read(source: str, given: Path | None, overrides: list[str]) -> tuple[System, Ints | None]:
    """What the plan's file holds in vain counts as unused input too."""
    if not given:
        return system_alone(source, overrides), None
    system, plan = system_and_plan(source, given, overrides, with_its_notes=False)  # a sweep does
    read_plan(given, system, unused := list[str]())
    return replace(system, unused=(*system.unused, *unused)), plan


def _best_record(record: Record, why: Explanation) -> Record:
    run, best = why.run, why.findings.best
    assert run
    return (
        record
        | run.to_dict()
        | {
            "found_by": best and best.found_by,
            "unused": why.system.unused,
            "left_out": left_out(why),
        }
    )


def _study_keys(overrides: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The config of `tnep run` with those keys, and the overrides that are left for the system."""
    config: dict[str, Any] = read_config(CONF / "config.yaml") | {"system": {}, "algo": {}}
    del config["defaults"], config["hydra"]
    rest = []
    for word in overrides:
        name, equals, text = word.lstrip("+-").partition("=")
        group, _, key = name.partition(".")
        if group in ("algo", "ray"):
            raise InputError(f"{word}: tnep plan chooses its own algorithms; use `tnep run`")
        if not equals or name not in _STUDY_KEYS:
            rest.append(word)
            continue
        is_text = _STUDY_KEYS[name] and text != "null"
        value = text if is_text else read_options([f"value={text}"])["value"]
        (config[group] if key else config)[key or group] = value
    return config, rest


def _check_folder(out: Path, inputs: list[Path | None]) -> None:
    """Before any search. Only what an earlier `tnep plan` wrote there is written over."""
    files = [out / name for name in (RUN_FILE, PAGE, WORKBOOK)]
    for path in inputs:
        if path and path.resolve() in (out.resolve(), *(file.resolve() for file in files)):
            raise InputError(f"{path}: is input, and {out} is for the output; name another --out")
    for file in (file for file in files if file.exists()):
        try:
            read_record(out / RUN_FILE)
        except InputError:
            raise InputError(
                f"{file}: exists, and is not from tnep plan; name another --out"
            ) from None
    out.mkdir(parents=True, exist_ok=True)


def _show(why: Explanation) -> None:
    answer = Answer(why)
    lines = [paragraph.text for paragraph in answer.paragraphs()]
    for notice in answer.notices():
        lines += [f"{notice.title}:", *(f"  {item}" for item in notice.items)]
    lines.append(criteria(why.system))
    if is_available() and why.has("ac"):
        lines.append(ac_summary(why.system, why.ac))
    parts = ["\n".join(lines)]
    if why.plan.any():  # a plan that fails must not look like a recommendation at first sight
        shown = Tables(why.system, answer.money).table(answer.exhibit())
        circuits = table(shown.header, shown.rows, len(shown.later_text))
        parts.insert(0 if why.meets_criteria else 1, circuits)
    print(system_title(why.system.name, why.system.options), *parts, sep="\n\n", flush=True)
