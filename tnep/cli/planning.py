"""The body of `tnep plan`: it reads the arguments, has the plan made, and prints the answer."""

import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from tnep.analysis.plan import ac, schedule
from tnep.analysis.plan.ac_fit import fit_ac
from tnep.analysis.plan.findings import Findings, FoundBy
from tnep.analysis.plan.steps import PlanAnalysis
from tnep.analysis.study.names import system_title
from tnep.cli import inputs
from tnep.cli.console import open_sweep
from tnep.cli.progress import Progress
from tnep.cli.streams import say
from tnep.io.load import source_path
from tnep.io.plans import read_plan
from tnep.model.arrays import Ints
from tnep.model.defaults import CONF, read_config
from tnep.model.errors import INTERRUPTED, OK, UNSUCCESSFUL, InputError
from tnep.model.plan import to_array
from tnep.model.system import System
from tnep.operation.deadline import Deadline
from tnep.report.plan.ac import fit_failure_text
from tnep.report.plan.answer import Answer
from tnep.report.plan.left_out import left_out
from tnep.report.plan.page import PAGE, WORKBOOK, write_page
from tnep.search.solve import checked_seed
from tnep.search.warm_up import warm_up
from tnep.study.jobs import read_settings
from tnep.study.planning import Planner
from tnep.study.run_record import RunRecord, read_record, record_text
from tnep.study.store import file_name

RUN_FILE = "plan.json"
QUIET_SECONDS = 1.0  # a shorter search shows no progress
_TEXT_SETTINGS = ("store", "study", "mlflow.tracking_uri")  # text, even if they look like numbers
_STUDY_SETTINGS = (*_TEXT_SETTINGS, "seed", "fresh", "mlflow.later")


def plan_command(args: Namespace, started: float) -> int:
    """`started` is the value of `time.perf_counter` before the libraries were imported."""
    path, words = args.plan, args.overrides
    if not path:
        path, words = inputs.split_plan_and_settings(words)
    if path and str(path).startswith("-"):
        raise InputError(f"tnep plan has no flag {path}")
    config, system_settings = _split_study_settings(words)
    settings, seed = read_settings(config), checked_seed(config["seed"])
    if args.fit_ac:
        ac.require_pandapower()
        schedule.import_pandapower()
    if args.fit_ac and path:
        raise InputError("--fit-ac makes a plan of its own; check yours with `tnep check --ac`")
    start_up = time.perf_counter() - started
    system, users_plan = _read(args.system, path, system_settings)
    out = args.out or Path("results", "plans", file_name(system.name))
    earlier = _prepare_folder(out, [path, source_path(system)])
    warm_up(announce=True)

    end = Deadline(args.seconds - start_up)
    deadline = Deadline(schedule.working_seconds(system, args.seconds, start_up))
    seconds, analysis = schedule.search_seconds(system, args.seconds), None
    if users_plan is not None:  # its feasibility matters more than any search
        analysis = PlanAnalysis(users_plan, Findings(system), is_users=True)
        schedule.check_feasibility(analysis, deadline)
    with open_sweep(settings, args.typed, system.unused) as sweep:
        sweep.wait_until = end.end
        planner = Planner(sweep, config["study"], seed, deadline, lambda: Progress(QUIET_SECONDS))
        if args.fit_ac:
            system, run, fit_failure = fit_ac(planner, system, seconds, _announce_round)
        else:
            run, fit_failure = planner.plan(system, seconds), None
        findings = Findings(system, run.result)
        analysis = analysis or PlanAnalysis(to_array(system, run.result.plan), findings)
        analysis.findings, findings.timed_out = findings, planner.timed_out
        deadline = schedule.after_search(deadline, args.seconds, sweep.interrupted)
        analysis = schedule.analyse_in_time(
            analysis, deadline, lambda: sweep.interrupted, args.fit_ac
        )
        fits = not args.fit_ac or (analysis.has("ac_results") and ac.passes(analysis.ac_results))
        warnings = [fit_failure_text(system, fit_failure)] if fit_failure and not fits else []
        warnings += ["The search was interrupted, so its time ran out early."] * sweep.interrupted
        _write_and_print(Answer(analysis, warnings), run.record, out, earlier)
    if sweep.interrupted:
        return INTERRUPTED
    return OK if analysis.is_feasible and sweep.logged and fits else UNSUCCESSFUL


def _announce_round(loading: float) -> None:
    say(f"AC flows load a line to {loading:.1%}, so the search starts again with lower ratings.")


def _read(source: str, path: Path | None, settings: list[str]) -> tuple[System, Ints | None]:
    """Unused columns of the plan's file count as unused input too."""
    if not path:
        return inputs.read_system(source, settings), None
    # The sweep shows the system's notes.
    system, plan = inputs.read_system_and_plan(source, path, settings, show_notes=False)
    read_plan(path, system, unused := list[str]())
    return replace(system, unused=(*system.unused, *unused)), plan


def _write_and_print(
    answer: Answer, record: RunRecord, out: Path, earlier: RunRecord | None
) -> None:
    analysis, best = answer.analysis, answer.analysis.findings.best
    assert analysis.run
    fields = replace(record, outcome=analysis.run).to_dict() | {"found_by": best and best.found_by}
    fields |= {"unused": analysis.system.unused, "left_out": left_out(analysis)}
    (out / RUN_FILE).write_text(record_text(fields), encoding="utf-8")
    print(answer.terminal_text(), flush=True)
    write_page(answer, out)
    if earlier and earlier.system_hash != record.system_hash:
        title = system_title(earlier.system, earlier.system_options)
        print(f"\nThis replaces the earlier plan for {title}, which had other settings or data.")
        print("To keep both plans, give each its own folder with --out.")
    print(f"\nPage: {out / PAGE}\nWorkbook: {out / WORKBOOK}\nBest run: {out / RUN_FILE}")
    if best and best.found_by is not FoundBy.SEARCH:
        print(f"In that file, a better plan replaces the run's. It comes from {best.found_by}.")


def _split_study_settings(words: list[str]) -> tuple[dict[str, Any], list[str]]:
    """Return the config of `tnep run` with the study's settings, and the system's settings."""
    config: dict[str, Any] = read_config(CONF / "config.yaml") | {"system": {}, "algo": {}}
    del config["defaults"], config["hydra"]
    rest = []
    for word in words:
        name, equals, text = word.lstrip("+-").partition("=")
        group, _, key = name.partition(".")
        if group in ("algo", "ray"):
            raise InputError(f"{word}: tnep plan chooses its own algorithms; use `tnep run`")
        if not equals or name not in _STUDY_SETTINGS:
            rest.append(word)
            continue
        is_text = name in _TEXT_SETTINGS and text != "null"
        value = text if is_text else inputs.parse_settings([f"value={text}"])["value"]
        (config[group] if key else config)[key or group] = value
    return config, rest


def _prepare_folder(out: Path, input_paths: list[Path | None]) -> RunRecord | None:
    """Return the run of an earlier `tnep plan` here. Refuse to overwrite any other files."""
    files, earlier = [out / name for name in (RUN_FILE, PAGE, WORKBOOK)], None
    for path in input_paths:
        if path and path.resolve() in (out.resolve(), *(file.resolve() for file in files)):
            raise InputError(f"{path}: is input, and {out} is for the output; name another --out")
    for file in filter(Path.exists, files):
        try:
            earlier = read_record(out / RUN_FILE)
        except InputError:
            message = f"{file}: exists, and is not from tnep plan; name another --out"
            raise InputError(message) from None
    out.mkdir(parents=True, exist_ok=True)
    return earlier
