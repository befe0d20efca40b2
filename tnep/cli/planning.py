"""The work of `tnep plan`."""

import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from tnep.cli.inputs import plan_among, read_options, system_alone, system_and_plan
from tnep.io.ac_flow import is_available
from tnep.io.load import load_configured, locate
from tnep.io.options import SystemOptions
from tnep.model.defaults import CONF, read_config
from tnep.model.errors import INTERRUPTED, OK, UNSUCCESSFUL, InputError
from tnep.model.plan import to_array
from tnep.model.result import Result
from tnep.model.system import System
from tnep.report.plan.ac import ac_summary, require_pandapower, tighter_ratings
from tnep.report.plan.answer import Answer, criteria
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.page import PAGE, WORKBOOK
from tnep.report.plan.tables import Tables
from tnep.search.solve import checked_seed
from tnep.study.jobs import Settings, read_settings
from tnep.study.planning import Planner
from tnep.study.store import Record, file_name, read_record, record_text
from tnep.study.summary import system_title, table
from tnep.study.sweep import Sweep, open_sweep, say

RUN_FILE = "plan.json"
_STUDY_KEYS = ("store", "study", "seed", "fresh", "mlflow")
MAIN_SHARE = 0.8  # of the seconds; the alternatives and the demand levels have the rest
LEAST_TABLE_SECONDS, HURRIED_TABLE_SECONDS = 5.0, 1.0
FIT_ROUNDS, FIT_SHARE = 12, 0.4  # of the time left, for each


def plan_command(args: Namespace) -> int:
    given, overrides = (args.plan, args.overrides) if args.plan else plan_among(args.overrides)
    if given and str(given).startswith("-"):
        raise InputError(f"tnep plan has no option {given}")
    config, settings, overrides = _study_keys(overrides)
    if args.fit_ac:
        require_pandapower()
    if args.fit_ac and given:
        raise InputError("--fit-ac makes a plan of its own; check yours with `tnep check --ac`")
    system, own_plan = (
        system_and_plan(args.system, given, overrides, with_its_notes=False)  # a sweep has those
        if given
        else (system_alone(args.system, overrides), None)
    )
    out = args.out or Path("results", "plans", file_name(system.name))
    _check_folder(out, [given, locate(SystemOptions(**system.options))])

    with open_sweep(settings, args.typed) as sweep:
        planner = Planner(sweep, config["study"], checked_seed(config["seed"]), args.typed)
        seconds, warnings = MAIN_SHARE * args.seconds, list[str]()
        if args.fit_ac:
            system, record, warnings = _fit_ac(planner, sweep, system, seconds)
        else:
            record = planner.plan(system, seconds)
        run, hurried = Result.from_dict(record), sweep.interrupted
        why = Explanation(
            system,
            to_array(system, run.plan) if own_plan is None else own_plan,
            run,
            search_seconds=0 if hurried else args.seconds - seconds,
            table_seconds=HURRIED_TABLE_SECONDS
            if hurried
            else max(LEAST_TABLE_SECONDS, seconds / 4),
            warnings=[*warnings, *["The search was interrupted."] * hurried],
        )
        (out / RUN_FILE).write_text(record_text(record), encoding="utf-8")
        _show(why)
        why.save(out)
        print(f"\nPage: {out / PAGE}\nWorkbook: {out / WORKBOOK}\nBest run: {out / RUN_FILE}")
    if sweep.interrupted:
        return INTERRUPTED
    is_good = why.evaluation.feasible and sweep.logged and (not args.fit_ac or why.ac.fits)
    return OK if is_good else UNSUCCESSFUL


def _study_keys(overrides: list[str]) -> tuple[dict[str, Any], Settings, list[str]]:
    """The config of `tnep run` with those keys, its settings, and the system's overrides."""
    by_key = [(word, word.lstrip("+-").partition("=")[0].partition(".")[0]) for word in overrides]
    for word in (word for word, key in by_key if key in ("algo", "ray")):
        raise InputError(f"{word}: tnep plan chooses its own algorithms; `tnep run` takes that key")
    config: dict[str, Any] = {"system": {}, "algo": {}} | read_config(CONF / "config.yaml")
    del config["defaults"], config["hydra"]
    for word in (word for word, key in by_key if key in _STUDY_KEYS and "=" in word):
        name, _, text = word.lstrip("+-").partition("=")
        section, _, key = name.rpartition(".")
        is_text = key in ("store", "study", "tracking_uri") and text != "null"
        value = text if is_text else read_options([f"value={text}"])["value"]
        (config["mlflow"] if section == "mlflow" else config)[
            key if section == "mlflow" else name
        ] = value
    rest = [word for word, key in by_key if key not in _STUDY_KEYS or "=" not in word]
    return config, read_settings(config), rest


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


def _fit_ac(
    planner: Planner, sweep: Sweep, system: System, seconds: float
) -> tuple[System, Record, list[str]]:
    """The last system that has a plan, its best run, and why its AC flows do not fit, if so."""
    deadline = time.perf_counter() + seconds
    record, reason = (
        planner.plan(system, FIT_SHARE * seconds),
        f"{FIT_ROUNDS} rounds did not suffice",
    )
    for number in range(FIT_ROUNDS + 1):
        run = Result.from_dict(record)
        if not run.feasible:
            return system, record, []
        check = Explanation(system, to_array(system, run.plan), run, 0).ac
        if check.fits:
            return system, record, []
        derating, left = tighter_ratings(system, check), deadline - time.perf_counter()
        if isinstance(derating, str) or left <= 0 or sweep.interrupted:
            reason = derating if isinstance(derating, str) else "the time ran out; raise --seconds"
            break
        if number == FIT_ROUNDS:
            break
        say(f"AC flows reach {check.flows.loading.max():.1%}; planning again with tighter ratings.")
        tighter = load_configured(system.options | {"derating": derating})
        if not (other := planner.plan(tighter, FIT_SHARE * left))["feasible"]:
            reason = f"with tighter ratings there is no plan. {other['diagnosis']}".rstrip(".")
            break
        system, record = tighter, other
    return system, record, [f"The AC flows could not be made to fit: {reason}."]


def _show(why: Explanation) -> None:
    answer = Answer(why)
    print(f"{system_title(why.system.name, why.system.options)}\n")
    if why.plan.any():
        shown = Tables(why.system, answer.money).table(answer.exhibit())
        print(table(shown.header, shown.rows, len(shown.later_text)), end="\n\n")
    print(*(paragraph.text for paragraph in answer.paragraphs()), criteria(why.system), sep="\n")
    if is_available():
        print(ac_summary(why.system, why.ac))
    print(end="", flush=True)
