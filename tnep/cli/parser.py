"""The arguments of every subcommand but `run`."""

import argparse
import re
from contextlib import suppress
from functools import partial
from pathlib import Path

from tnep.model.defaults import DEFAULT_STORE
from tnep.version import __version__

COMMANDS = "plan run systems init check export report reproduce tune ui".split()
TAKE_OVERRIDES = ("plan", "check", "export", "reproduce", "tune")


def _count(minimum: int, text: str) -> int:
    if not text.isdecimal() or int(text) < minimum:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {minimum} up")
    return int(text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]{0,9}\.?[0-9]{1,9}", text) or not float(text) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return float(text)


def _label(text: str) -> tuple[str, str]:
    name, equals, label = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r}: write it as in ega=EGA")
    return name, label


def _target(text: str) -> tuple[str | None, float]:
    system, equals, cost = text.rpartition("=")
    with suppress(ValueError):
        return system.strip() if equals else None, float(cost)
    raise argparse.ArgumentTypeError(f"{text!r}: write it as in 72.87 or brazil46=72.87")


def _size(text: str) -> tuple[float, float]:
    if not (size := re.fullmatch(r"(\d+\.?\d*)[x×,](\d+\.?\d*)", text)):
        raise argparse.ArgumentTypeError(f"{text!r}: write it as in 3.5x2.6")
    return float(size[1]), float(size[2])


def _add_folder(parser: argparse.ArgumentParser, flag: str, default: Path) -> None:
    parser.add_argument(flag, type=Path, default=default, help="default: %(default)s")


def new_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("tnep", description="Transmission network expansion planning.")
    parser.add_argument("--version", action="version", version=f"tnep {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, epilog=epilog, allow_abbrev=False
        )

    settings = "Settings of the system may follow, as in system.security=n-1."
    planner = command(
        "plan",
        "find a plan, try to prove it, and explain it on a page and in a workbook",
        f"{settings} So may store, study, seed, fresh and mlflow.*.",
    )
    planner.add_argument("--plan", type=Path, help="a plan of yours, to compare with the best")
    planner.add_argument("--out", type=Path, help="default: results/plans/NAME")
    planner.add_argument(
        "--seconds", type=_seconds, default=60.0, metavar="N",
        help="the time limit, apart from reading and compiling; default: 60",
    )  # fmt: skip
    planner.add_argument(
        "--fit-ac", action="store_true", help="tighten ratings and plan again until AC flows fit"
    )
    command("run", "make one run, or with -m a whole study; takes Hydra's arguments")
    command("systems", "list the bundled test systems")
    init = command("init", "write an example system to fill in")
    init.add_argument(
        "path", type=Path, nargs="?", default=Path("my_grid"), help="a new folder, or NAME.xlsx"
    )

    codes = (
        " Exit code: 0 feasible, 1 infeasible, 2 unreadable, 3 HiGHS disagrees, 4 AC does not fit."
    )
    check = command(
        "check", "check a plan's cost and flows, or show what a system holds", settings + codes
    )
    export = command("export", "write a plan as a table, or the network as MATPOWER", settings)
    for subcommand in (planner, check, export):
        subcommand.add_argument("system", help="a bundled system's name, or a path")
    plan = "a run file, or a table with the columns from, to, circuits and stage"
    check.add_argument("plan", nargs="?", help=f"{plan}; without one, what was read is shown")
    export.add_argument("plan", type=Path, help=plan)
    check.add_argument(
        "--security", type=str.lower, choices=["none", "n-1"], help="short for system.security"
    )
    check.add_argument("--ac", action="store_true", help="also run an AC power flow, on pandapower")
    check.add_argument("--base", type=Path, help="the plan without security to compare costs with")
    export.add_argument("out", type=Path, help="NAME.csv, NAME.xlsx or NAME.m")
    export.add_argument("--stage", help="default: the last")
    export.add_argument("--scenario", help="default: the stage's first")
    export.add_argument("--force", action="store_true", help="overwrite the file")

    report = command("report", "write a study's report as HTML, Markdown, CSV and LaTeX")
    reproduce = command(
        "reproduce", "run and report the paper's studies", "Settings of `tnep run` may follow."
    )
    ui = command("ui", "open the MLflow UI")
    for subcommand in (report, reproduce, ui):
        _add_folder(subcommand, "--store", DEFAULT_STORE)
    _add_folder(report, "--out", Path("results/report"))
    report.add_argument("--study", action="append", help="may be repeated; default: all")
    report.add_argument(
        "--target", action="append", type=_target, default=[], metavar="[SYSTEM=]COST",
        help="the cost that counts as success; may be repeated; default: the optimum if it is "
        "known, else the best cost found",
    )  # fmt: skip
    report.add_argument(
        "--tracking-uri", help="default: MLFLOW_TRACKING_URI, else the store's database"
    )
    report.add_argument("--paper", action="store_true", help="add the comparison with the paper")
    report.add_argument(
        "--label", action="append", type=_label, default=[], metavar="ALGO=TEXT",
        help="rename an algorithm or a variant; may be repeated",
    )  # fmt: skip
    report.add_argument("--size", type=_size, metavar="WxH", help="the charts' size, in inches")
    report.add_argument("--style", help="a Matplotlib style's name or file")
    reproduce.add_argument("--out", type=Path, help="default: results/paper, or results/quick")
    reproduce.add_argument("--quick", action="store_true", help="2 seeds instead of 20")
    tune = command(
        "tune",
        "tune algorithms on the same budget",
        "Settings of `tnep run` follow, as in: tnep tune algo=ega,cbga system=brazil46",
    )
    for flag, minimum, default, meaning in (
        ("--trials", 1, 25, "trials for each algorithm, the first with its own values"),
        ("--copies", 0, 2, "perturbed copies of each system; 0 tunes on the systems themselves"),
        ("--seeds", 1, 2, "runs of a trial on each copy, from seed 100"),
        ("--max-lps", 1, 100_000, "the limit on the LPs of each run"),
    ):
        help_ = f"{meaning}; default: {default}"
        tune.add_argument(
            flag, type=partial(_count, minimum), default=default, metavar="N", help=help_
        )
    tune.add_argument("--config-dir", type=Path, help="the folder with your algo/ and ranges/")
    _add_folder(tune, "--out", Path("results/tuned"))
    ui.add_argument("--port", type=int, default=5000, help="default: %(default)s")
    ui.add_argument("--no-browser", action="store_true", help="only print the address")
    return parser
