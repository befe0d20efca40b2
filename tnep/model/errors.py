"""The errors that users see, as a short message without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

OK, UNSUCCESSFUL, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130  # exit codes
MAX_ERRORS_SHOWN = 50


class InputError(ValueError):
    """A file, a setting or a plan cannot be used. The message says where, and what is wrong."""


class StudyError(Exception):
    """A study cannot continue, as its disk or its workers fail. Its finished runs are kept."""


def refuse(errors: list[str]) -> None:
    """Raise all these messages as one `InputError`, if there are any."""
    if not errors:
        return
    shown = list(dict.fromkeys(errors))
    if len(shown) > MAX_ERRORS_SHOWN:
        shown[MAX_ERRORS_SHOWN:] = [f"... and {len(shown) - MAX_ERRORS_SHOWN} more"]
    raise InputError("\n".join(shown))


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is none of `choices`, with the nearest as a hint."""
    names = sorted(choices)
    near = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {near[0]}?" if near else ""
    return InputError(f"unknown {kind} {str(name)!r}.{hint} Choose from: {', '.join(names)}")
