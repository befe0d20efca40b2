"""Splits a MATPOWER case file into its literal matrices. Nothing in it is executed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from tnep.io.limits import MAX_ROWS
from tnep.io.sheets import decode
from tnep.model.errors import InputError

# The columns, from 1, that the DC model reads, and MATPOWER's names for those that it does not.
DC_COLUMNS = {
    "baseMVA": {1},
    "bus": {1, 2, 3, 5},
    "gen": {1, 8, 9, 10},
    "branch": {1, 2, 4, 6, 9, 10, 11, 12, 13},
    "ne_branch": set(range(1, 100)),
    "dcline": {1, 2, 3, 10, 11, 16, 17},
}
_AC_NAMES = {
    "bus": {"QD", "BS", "BUS_AREA", "VM", "VA", "BASE_KV", "ZONE", "VMAX", "VMIN"},
    "gen": {"PG", "QG", "QMAX", "QMIN", "VG", "MBASE"},
    "branch": {"BR_R", "BR_B", "RATE_B", "RATE_C"},
}

_TOKEN = re.compile(
    r"""(?P<comment>[%\#].*)
      | (?P<continued>\.\.\..*\n?)
      | (?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*")
      | (?P<open>[\[({]) | (?P<close>[\])}]) | (?P<end>[;,\n])
      | [^%\#.'"\[\](){};,\n]+(?:\.(?!\.\.)[^%\#.'"\[\](){};,\n]*)* | .""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?|[Ii]nf|NaN|nan)")
_BLOCK_START = re.compile(r"(if|for|while|switch|try|parfor)\b")
_BLOCK_END = re.compile(r"end(if|for|while|switch|function|_try_catch)?$")
_HARMLESS = re.compile(
    r"(else|elseif|case|otherwise|catch|break|continue|define_constants|clc|format|disp|fprintf"
    r"|warning|tic|toc|global)\b"
)
_RUNS_CODE = re.compile(r"\b(eval|evalc|evalin|assignin|feval|run|load)\s*\(")
_CONTINUED = "\v"  # a line break that does not end a row


@dataclass
class Matrix:
    rows: list[list[float]]
    lines: list[int]
    column_names: list[str] | None = None


@dataclass
class Case:
    matrices: dict[str, Matrix] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)  # cell arrays, such as bus_name
    changed: set[str] = field(default_factory=set)  # by code, in ways that leave the DC model be
    faults: list[str] = field(default_factory=list)


def parse_case(path: Path, encoding: str | None = None) -> Case:
    # Text appears only in comments and names, so any byte will do.
    try:
        text = decode(path, encoding)[0]
    except InputError:
        text = decode(path, "latin-1")[0]
    text = re.sub(r"\r\n?", "\n", text).replace(_CONTINUED, " ")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} lines")
    case, struct, depth, started = Case(), "mpc", 0, False
    for line, statement, column_names, texts in _statements(path, _without_block_comments(text)):
        where = f"{path}, line {line}"
        if re.match(r"function\b", statement):
            if started:
                break  # a local function, which runs only if a statement calls it
            output = re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", statement)
            if not output:
                raise InputError(f"{where}: not a version 2 case; save it again with savecase")
            struct = output[1]
        elif statement == "return" and depth == 0:
            break
        elif _BLOCK_END.match(statement):
            depth = max(0, depth - 1)
        elif not _take(case, struct, statement, line, path, column_names, depth):
            shown = " ".join(statement[:200].split())[:70]
            case.faults.append(
                f"{where}: `{shown}` may change the network, and tnep runs no code; write the "
                "result with MATPOWER's savecase, or use system.demand_scale and the like"
            )
        if cells := re.fullmatch(rf"{struct}\.(\w+)\s*=\s*\{{[\s',;]*\}}'?", statement):
            case.texts[cells[1]] = texts
        depth += bool(_BLOCK_START.match(statement))
        started = True
    return case


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines):
        mark = line.strip()
        depth += mark == "%{"
        if depth:
            lines[number] = ""
            depth -= mark == "%}"
    return "\n".join(lines)


def _statements(path: Path, text: str) -> Iterator[tuple[int, str, list[str] | None, list[str]]]:
    """Each statement with its first line, a %column_names% line before it, and its quoted texts."""
    texts: list[str] = []
    parts: list[str] = []
    line = first_line = 1
    depth, column_names = 0, None
    for token in _TOKEN.finditer(text + "\n"):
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
            parts.append(_CONTINUED if kind == "continued" else "''" if kind == "text" else part)
            continue
        if statement := "".join(parts).strip():
            yield first_line, statement, column_names, texts
            column_names = None
        parts, texts, first_line = [], [], line
    if depth:
        raise InputError(
            f"{path}, line {first_line}: a bracket is never closed; is the file cut off?"
        )


def _take(
    case: Case,
    struct: str,
    statement: str,
    line: int,
    path: Path,
    names: list[str] | None,
    depth: int,
) -> bool:
    """Read one statement. False if it could change the DC model in a way that we cannot follow."""
    if _RUNS_CODE.search(statement):
        return False
    target, *rest = re.split(r"(?<![=<>~!])=(?!=)", statement, maxsplit=1)
    value = rest[0].strip() if rest else ""
    if not re.search(rf"\b{struct}\b", re.sub(r"\(.*\)", "", target, flags=re.DOTALL)) or not rest:
        return bool(rest or _BLOCK_START.match(statement) or _HARMLESS.match(statement))
    assigned = re.fullmatch(rf"{struct}\.(\w+)\s*(.*)", target.strip(), re.DOTALL)
    if not assigned:
        return not case.matrices and bool(re.fullmatch(r"struct(\(\))?|\[\]", value))
    name, index = assigned.groups()
    body = re.fullmatch(r"\[([^\[\]]*)\]", value) or re.fullmatch(rf"({_NUMBER.pattern})", value)
    if body and not index and not depth:
        faults = case.faults if name in DC_COLUMNS else []
        line += statement[: statement.index(value)].count(_CONTINUED)
        case.matrices[name] = _matrix(body[1], line, f"{path}, {struct}.{name}", faults)
        case.matrices[name].column_names = names
        if faults and name not in DC_COLUMNS:
            case.changed.add(name)
        return True
    case.changed.add(name)
    return name not in DC_COLUMNS or (value != "[]" and _only_ac_columns(name, index))


def _only_ac_columns(name: str, index: str) -> bool:
    columns = re.fullmatch(r"\(\s*(?::|\w+)\s*,\s*(\w+|\[[\w\s,]+\])\s*\)", index)
    return columns is not None and all(
        int(column) not in DC_COLUMNS[name]
        if re.fullmatch("[0-9]{1,3}", column)
        else column in _AC_NAMES.get(name, ())
        for column in re.findall(r"\w+", columns[1])
    )


def _matrix(body: str, line: int, where: str, faults: list[str]) -> Matrix:
    matrix = Matrix([], [])
    for text_line in body.split("\n"):
        for text in text_line.split(";"):
            row = []
            for column, word in enumerate(text.replace(",", " ").split(), start=1):
                if len(word) < 60 and _NUMBER.fullmatch(word):
                    row.append(float(word.lower().replace("d", "e")))
                else:
                    row.append(0.0)
                    faults.append(
                        f"{where}, line {line}, column {column}: {word[:30]!r} is not a number"
                    )
            if row and matrix.rows and len(row) != len(matrix.rows[0]):
                faults.append(
                    f"{where}, line {line}: {len(row)} values, after rows of {len(matrix.rows[0])}"
                )
            elif row:
                matrix.rows.append(row)
                matrix.lines.append(line)
            line += text.count(_CONTINUED)
        line += 1
    return matrix
