"""The errors that users see, as a short message without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

OK, UNSUCCESSFUL, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130  # exit codes
MAX_FAULTS_SHOWN = 50


class InputError(ValueError):
    """A file, option or plan cannot be used. The message names the place and the cause."""


class StudyError(Exception):
    """A study cannot go on, for want of a disk or of actors. Its finished runs are kept."""


def refuse(faults: list[str]) -> None:
    """Raise all `faults` as one error, if there are any."""
    if not faults:
        return
    shown = list(dict.fromkeys(faults))
    if len(shown) > MAX_FAULTS_SHOWN:
        shown[MAX_FAULTS_SHOWN:] = [f"... and {len(shown) - MAX_FAULTS_SHOWN} more"]
    raise InputError("\n".join(shown))


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is none of `choices`, with the nearest as a hint."""
    options = sorted(choices)
    near = get_close_matches(str(name), options, n=1)
    hint = f" Did you mean {near[0]}?" if near else ""
    return InputError(f"unknown {kind} {str(name)!r}.{hint} Choose from: {', '.join(options)}")
