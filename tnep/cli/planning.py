"""The work of `tnep plan`."""

import importlib
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from tnep.cli.ac_fit import fit_ac
from tnep.cli.inputs import plan_among, read_options, system_alone, system_and_plan
from tnep.io.ac_flow import is_available
from tnep.io.load import locate
from tnep.io.options import SystemOptions
from tnep.model.defaults import CONF, read_config
from tnep.model.errors import INTERRUPTED, OK, UNSUCCESSFUL, InputError
from tnep.model.plan import to_array
from tnep.model.result import Result
from tnep.report.plan.ac import ac_summary, require_pandapower
from tnep.report.plan.answer import Answer, criteria
from tnep.report.plan.explanation import Explanation
from tnep.report.plan.page import PAGE, WORKBOOK
from tnep.report.plan.tables import Tables
from tnep.search.solve import checked_seed
from tnep.study.jobs import read_settings
from tnep.study.planning import Planner
from tnep.study.store import file_name, read_record, record_text
from tnep.study.summary import system_title, table
from tnep.study.sweep import open_sweep

RUN_FILE = "plan.json"
# And whether the value is text, whatever it looks like.
_STUDY_KEYS = {"store": True, "study": True, "mlflow.tracking_uri": True}
_STUDY_KEYS |= {"seed": False, "fresh": False, "mlflow.later": False}
MAIN_SHARE = 0.8  # of the seconds; the alternatives and the demand levels have the rest
LEAST_TABLE_SECONDS, HURRIED_TABLE_SECONDS = 5.0, 1.0


def plan_command(args: Namespace) -> int:
    given, overrides = (args.plan, args.overrides) if args.plan else plan_among(args.overrides)
    if given and str(given).startswith("-"):
        raise InputError(f"tnep plan has no option {given}")
    config, overrides = _study_keys(overrides)
    settings, seed = read_settings(config), checked_seed(config["seed"])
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
        planner = Planner(sweep, config["study"], seed, args.typed)
        seconds, warnings = MAIN_SHARE * args.seconds, list[str]()
        if args.fit_ac:
            system, record, warnings = fit_ac(planner, sweep, system, seconds)
        else:
            record = planner.plan(system, seconds)
        run, hurried = Result.from_dict(record), sweep.interrupted
        for_a_table = HURRIED_TABLE_SECONDS if hurried else max(LEAST_TABLE_SECONDS, seconds / 4)
        why = Explanation(
            system,
            to_array(system, run.plan) if own_plan is None else own_plan,
            run,
            search_seconds=0 if hurried else args.seconds - seconds,
            table_seconds=for_a_table,
            warnings=[*warnings, *["The search was interrupted."] * hurried],
        )
        record |= {"unused": system.unused}
        (out / RUN_FILE).write_text(record_text(record), encoding="utf-8")
        _show(why)
        why.save(out)
        print(f"\nPage: {out / PAGE}\nWorkbook: {out / WORKBOOK}\nBest run: {out / RUN_FILE}")
    if sweep.interrupted:
        return INTERRUPTED
    is_good = why.evaluation.feasible and sweep.logged and (not args.fit_ac or why.ac.fits)
    return OK if is_good else UNSUCCESSFUL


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


def _import_pandapower() -> None:
    """Without the libraries that it loads only for its plots, which take half of its time."""
    absent: Any = {name: None for name in ("seaborn", "plotly") if name not in sys.modules}
    sys.modules.update(absent)
    try:
        importlib.import_module("pandapower")
    finally:
        for name in absent:
            del sys.modules[name]


def _show(why: Explanation) -> None:
    answer = Answer(why)
    print(f"{system_title(why.system.name, why.system.options)}\n")
    if why.plan.any():
        shown = Tables(why.system, answer.money).table(answer.exhibit())
        print(table(shown.header, shown.rows, len(shown.later_text)), end="\n\n")
    print(*(paragraph.text for paragraph in answer.paragraphs()), sep="\n")
    for notice in answer.notices():
        print(f"{notice.title}:", *notice.items, sep="\n  ")
    print(criteria(why.system))
    if is_available():
        _import_pandapower()
        print(ac_summary(why.system, why.ac))
    print(end="", flush=True)
