"""From the command line to a subcommand, and from its errors to messages and exit codes."""

import atexit
import gc
import os
import shlex
import signal
import sys
from importlib import import_module

from tnep.cli.completion import COMPLETION_FLAGS, complete
from tnep.cli.parser import COMMANDS, TAKE_OVERRIDES, new_parser
from tnep.cli.streams import harden_streams, say
from tnep.model.errors import BAD_INPUT, INTERRUPTED, UNSUCCESSFUL, InputError, StudyError
from tnep.study.credentials import scrub

URI_OVERRIDE = "mlflow.tracking_uri="


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    _hide_credentials(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    harden_streams()
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # or Python spends half a second collecting Numba's objects
    try:
        return _dispatch(arguments)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except StudyError as error:
        return _fail(str(error), UNSUCCESSFUL)
    except OSError as error:
        return _fail(f"{error.filename or 'system'}: {error.strerror or error}", BAD_INPUT)
    except KeyboardInterrupt:
        say("\nInterrupted.")
        return INTERRUPTED


def _fail(message: str, code: int) -> int:
    say("\n".join(f"error: {line}" for line in scrub(message).splitlines()))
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


def _dispatch(arguments: list[str]) -> int:
    if set(arguments) & set(COMPLETION_FLAGS):
        return complete(arguments[arguments[0] == "run" :], COMMANDS)
    if arguments[:1] == ["run"]:
        return int(import_module("tnep.cli.run").main(arguments[1:]))
    parser = new_parser()
    args, overrides = parser.parse_known_args(arguments or ["--help"])
    if overrides and args.command not in TAKE_OVERRIDES:
        parser.error(f"unrecognized arguments: {scrub(' '.join(overrides))}")
    args.overrides, args.typed = overrides, scrub(shlex.join(["tnep", *arguments]))
    return int(import_module(f"tnep.cli.{args.command}").main(args))
