"""The `tnep` command. Each subcommand imports only what it needs."""

import argparse
import os
import shlex
import signal
import sys
from pathlib import Path

from tnep import __version__
from tnep.commands import completion
from tnep.commands.streams import harden_streams
from tnep.model.defaults import DEFAULT_STORE
from tnep.model.errors import BAD_INPUT, INTERRUPTED, UNSUCCESSFUL, InputError, StudyError
from tnep.study.credentials import scrub

COMMANDS = ("run", "systems", "init", "check", "export", "report", "reproduce", "ui")
URI_OVERRIDE = "mlflow.tracking_uri="


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    _hide_credentials(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    harden_streams()
    try:
        if set(arguments) & set(completion.FLAGS):
            return completion.complete(arguments[arguments[0] == "run" :], COMMANDS)
        if arguments[:1] == ["run"]:
            from tnep.study.hydra_app import run_command

            return run_command(arguments[1:])
        return _dispatch(arguments)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except StudyError as error:
        return _fail(str(error), UNSUCCESSFUL)
    except OSError as error:
        return _fail(f"{error.filename or 'system'}: {error.strerror or error}", BAD_INPUT)
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return INTERRUPTED


def _fail(message: str, code: int) -> int:
    print("\n".join(f"error: {line}" for line in scrub(message).splitlines()), file=sys.stderr)
    return code


def _hide_credentials(arguments: list[str]) -> None:
    """Start again with a secret URI in the environment, as Ray logs the command line."""
    for argument in arguments:
        secret = argument.startswith(URI_OVERRIDE) and scrub(argument) != argument
        if secret and os.name == "posix" and argument in sys.orig_argv:
            uri = argument.partition("=")[2].strip("'\"")
            kept = [other for other in sys.orig_argv[1:] if other != argument]
            os.execve(
                sys.executable, [sys.executable, *kept], os.environ | {"MLFLOW_TRACKING_URI": uri}
            )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("tnep", description="Transmission network expansion planning.")
    parser.add_argument("--version", action="version", version=f"tnep {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, epilog=epilog, allow_abbrev=False
        )

    command("run", "one run, or with -m a study; takes Hydra's arguments")
    command("systems", "list the bundled test systems")
    init = command("init", "write a system to fill in")
    init.add_argument(
        "path", type=Path, nargs="?", default=Path("my_grid"), help="a new folder, or NAME.xlsx"
    )

    options = "Options of conf/system may follow, as in system.security=n-1."
    codes = " Exit code: 0 feasible, 1 infeasible, 2 unreadable, 3 HiGHS disagrees."
    check = command("check", "cost, shedding and loading of a plan", options + codes)
    export = command("export", "write a plan as CSV, or the expanded network as MATPOWER", options)
    for own in (check, export):
        own.add_argument("system", help="a bundled system's name, or a path")
        own.add_argument(
            "plan", type=Path, help="a run's JSON, or a table of from, to, circuits, stage"
        )
    check.add_argument(
        "--security", type=str.lower, choices=["none", "n-1"], help="short for system.security"
    )
    check.add_argument("--base", type=Path, help="the plan without security to compare costs with")
    export.add_argument("out", type=Path, help="NAME.csv or NAME.m")
    export.add_argument("--stage", help="default: the last")
    export.add_argument("--scenario", help="default: the stage's first")
    export.add_argument("--force", action="store_true", help="overwrite the file")

    report = command("report", "write a study's report as HTML, Markdown, CSV and LaTeX")
    reproduce = command(
        "reproduce", "run and report the paper's studies", "Keys of `tnep run` may follow."
    )
    ui = command("ui", "open the MLflow UI")
    for own in (report, reproduce, ui):
        own.add_argument("--store", type=Path, default=DEFAULT_STORE, help="default: %(default)s")
    report.add_argument(
        "--out", type=Path, default=Path("results/report"), help="default: %(default)s"
    )
    report.add_argument("--study", action="append", help="may be repeated; default: all")
    report.add_argument(
        "--target", type=float, help="the cost that counts as success; default: the best"
    )
    report.add_argument(
        "--tracking-uri", help="default: MLFLOW_TRACKING_URI, else the store's database"
    )
    reproduce.add_argument("--out", type=Path, help="default: results/paper, or results/quick")
    reproduce.add_argument("--quick", action="store_true", help="2 seeds instead of 20")
    ui.add_argument("--port", type=int, default=5000, help="default: %(default)s")
    ui.add_argument("--no-browser", action="store_true", help="only print the address")
    return parser


def _dispatch(arguments: list[str]) -> int:
    parser = _parser()
    args, overrides = parser.parse_known_args(arguments or ["--help"])
    if overrides and args.command not in ("check", "export", "reproduce"):
        parser.error(f"unrecognized arguments: {scrub(' '.join(overrides))}")
    if args.command == "systems":
        from tnep.commands.systems import list_systems

        return list_systems()
    if args.command == "init":
        from tnep.io.template import write_template

        write_template(args.path)
        print(f"Wrote {args.path}. Replace its rows with yours, then:")
        print(f"tnep run {shlex.quote(f'system.path={args.path}')} algo=ega_plus")
        return 0
    if args.command == "check":
        from tnep.commands.check import check

        overrides += [f"security={args.security}"] if args.security else []
        return check(args.system, args.plan, overrides, args.base)
    if args.command == "export":
        from tnep.commands.export import export

        return export(
            args.system, args.plan, args.out, overrides, args.stage, args.scenario, args.force
        )
    if args.command == "report":
        from tnep.report.build import write_report

        uri = args.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
        command = scrub(shlex.join(["tnep", *arguments]))
        write_report(
            args.store, args.out, uri, studies=args.study, target=args.target, command=command
        )
        return 0
    if args.command == "reproduce":
        from tnep.commands.reproduce import reproduce

        return reproduce(args.store, args.out, args.quick, overrides)
    from tnep.study.ui import serve

    return serve(args.store, args.port, not args.no_browser)
