"""Splits MATLAB text into statements."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tnep.model.errors import InputError

CONTINUED = "\v"  # a line break that does not end a row
_TOKEN = re.compile(
    r"""(?P<comment>[%\#].*)
      | (?P<continued>\.\.\..*\n?)
      | (?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*")
      | (?P<open>[\[({]) | (?P<close>[\])}]) | (?P<end>[;,\n])
      | [^%\#.'"\[\](){};,\n]+(?:\.(?!\.\.)[^%\#.'"\[\](){};,\n]*)* | .""",
    re.VERBOSE,
)


class Statement(NamedTuple):
    line: int  # the first line of the statement
    code: str  # with '' for each text
    column_names: list[str] | None  # from a %column_names% line before it
    texts: list[str]


def statements(path: Path, text: str) -> Iterator[Statement]:
    texts: list[str] = []
    parts: list[str] = []
    line = first_line = 1
    depth, column_names = 0, None
    for token in _TOKEN.finditer(_without_block_comments(text.replace(CONTINUED, " ")) + "\n"):
        kind, part = token.lastgroup, token[0]
        if kind == "comment":
            if part.startswith("%column_names%"):
                column_names = part.split()[1:]
            continue
        depth += (kind == "open") - (kind == "close")
        if depth < 0:
            raise InputError(f"{path}, line {line}: {part} closes nothing")
        line += part.endswith("\n")
        if kind == "text":
            texts.append(part[1:-1].replace(part[0] * 2, part[0]))
        if kind != "end" or depth:
            parts.append(CONTINUED if kind == "continued" else "''" if kind == "text" else part)
            continue
        if code := "".join(parts).strip():
            yield Statement(first_line, code, column_names, texts)
            column_names = None
        parts, texts, first_line = [], [], line
    if depth:
        cause = "a bracket is never closed; is the file cut off?"
        raise InputError(f"{path}, line {first_line}: {cause}")


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        mark = line.strip()
        depth += mark == "%{"
        if depth:
            lines[number] = ""
            depth -= mark == "%}"
    return "\n".join(lines)
