"""Computes the case that a .m file makes, without executing it.

Assignments, arithmetic and `if` are followed as far as their values are known. A statement that
cannot be followed is skipped if it cannot change the DC model, and is refused if it may.
"""

import re
from contextlib import suppress
from enum import Enum
from pathlib import Path

import numpy as np

from tnep.io.readers.files import decode
from tnep.io.readers.matpower.expressions import Calculator, UnknownError, scalar
from tnep.io.readers.matpower.fields import DC_COLUMNS, INDEX_FUNCTIONS, Case, Matrix
from tnep.io.readers.matpower.statements import CONTINUED, Statement, statements
from tnep.io.size_limits import MAX_ROWS
from tnep.model.arrays import Floats
from tnep.model.errors import InputError

_PLAIN_ROW = re.compile(r"[0-9eE+.,\sIinfNa-]*", re.ASCII)  # the letters of numbers, Inf and NaN
_KEYWORD = re.compile(
    r"(if|elseif|else|for|parfor|while|switch|try|end(?:if|for|while|switch|function|_try_catch)?)"
    r"\b(.*)",
    re.DOTALL,
)
_HARMLESS = re.compile(
    r"(case|otherwise|catch|break|continue|define_constants|clc|format|disp|fprintf|warning|tic"
    r"|toc|global)\b"
)
_RUNS_CODE = re.compile(r"\b(eval|evalc|evalin|assignin|feval|run|load)\s*\(")
_ASSIGNMENT = re.compile(r"(?<![=<>~!])=(?!=)")


class BlockState(Enum):
    """Whether the present part of an `if` or a loop runs."""

    TAKEN = "this part runs"
    WAITING = "this part does not run, but a later one may"
    DONE = "no more of the block runs"
    UNSURE = "this part may run, once or often"


def parse_m_file(path: Path, encoding: str | None = None) -> Case:
    # Text appears only in comments and names, so any byte will do.
    try:
        text = decode(path, encoding)[0]
    except InputError:
        text = decode(path, "latin-1")[0]
    text = re.sub(r"\r\n?", "\n", text)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} lines")
    script = _Script(path)
    for number, statement in enumerate(statements(path, text)):
        if re.match(r"function\b", statement.code):
            if number:
                break  # a local function, which runs only if a statement calls it
            if not (output := re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", statement.code)):
                message = "not a version 2 case; save it again with savecase"
                raise InputError(f"{path}, line {statement.line}: {message}")
            script.struct = output[1]
        elif statement.code == "return" and script.is_sure:
            break
        else:
            script.follow(statement)
    return script.case


class _Script:
    def __init__(self, path: Path) -> None:
        self.case, self.struct, self._path = Case(), "mpc", path
        self._blocks: list[BlockState] = []
        self._variables: dict[str, Floats | None] = {  # None if unknown
            name: scalar(float(column))
            for columns in INDEX_FUNCTIONS.values()
            for name, column in columns.items()
        }
        self._calculator = Calculator(self._look_up)

    @property
    def is_sure(self) -> bool:
        """Whether a statement here runs, and just once."""
        return all(block is BlockState.TAKEN for block in self._blocks)

    @property
    def _is_skipped(self) -> bool:
        return BlockState.WAITING in self._blocks or BlockState.DONE in self._blocks

    def _look_up(self, name: str) -> Floats | None:
        struct, _, field = name.partition(".")
        if struct == self.struct:
            is_known = field in self.case.matrices and field not in self.case.unknown
            value = self.case.matrices[field].values if is_known else None
        elif struct in self._variables:
            value = self._variables.get(name)
        else:
            return None
        if value is None:
            raise UnknownError
        return value

    def follow(self, statement: Statement) -> None:
        code = statement.code
        while keyword := _KEYWORD.fullmatch(code):
            word, code = keyword[1], keyword[2].strip()
            self._enter(word, code)
            if word in ("for", "parfor"):  # the first assignment is that of its own variable
                variable, _, code = code.partition("=")
                self._forget(variable)
            if word not in ("else", "try"):  # the rest is a condition, and should be no more
                if _ASSIGNMENT.search(code) or _RUNS_CODE.search(code):
                    self._refuse(statement)
                return
        if code and not self._is_skipped and not self._apply(statement._replace(code=code)):
            self._refuse(statement)

    def _refuse(self, statement: Statement) -> None:
        shown = " ".join(statement.code[:200].split())[:70]
        self.case.errors.append(
            f"{self._path}, line {statement.line}: `{shown}` may change the network, and tnep runs "
            "no code; write the result with MATPOWER's savecase, or use a setting such as "
            "system.demand_scale"
        )

    def _enter(self, word: str, condition: str) -> None:
        if word.startswith("end"):
            del self._blocks[-1:]
        elif word not in ("else", "elseif"):
            self._blocks.append(self._block(condition) if word == "if" else BlockState.UNSURE)
        elif self._blocks and self._blocks[-1] is BlockState.TAKEN:
            self._blocks[-1] = BlockState.DONE
        elif self._blocks and self._blocks[-1] is BlockState.WAITING:
            self._blocks.pop()
            self._blocks.append(self._block(condition if word == "elseif" else "1"))

    def _block(self, condition: str) -> BlockState:
        # In a loop a variable may change further down, so nothing there is sure.
        with suppress(UnknownError):
            if self.is_sure and not np.isnan(value := self._calculator.value(condition)).any():
                return BlockState.TAKEN if value.size and value.all() else BlockState.WAITING
        return BlockState.UNSURE

    def _forget(self, target: str) -> None:
        names = re.findall(r"(?<![\w.])[A-Za-z]\w*", re.sub(r"(?<=\w)\s*\(.*\)", "", target))
        self._variables |= dict.fromkeys(names)

    def _apply(self, statement: Statement) -> bool:
        """Apply a statement. Return False if it may change the DC model in an unknown way."""
        if _RUNS_CODE.search(statement.code):
            return False
        target, *rest = (part.strip() for part in _ASSIGNMENT.split(statement.code, maxsplit=1))
        if not rest:
            return bool(_HARMLESS.match(target))
        if not re.search(rf"\b{self.struct}\b", re.sub(r"\(.*\)", "", target, flags=re.DOTALL)):
            self._set_variables(target, rest[0])
            return True
        if field := re.fullmatch(rf"{self.struct}\.(\w+)\s*(.*)", target, re.DOTALL):
            return self._set_field(field[1], field[2], rest[0], statement)
        return not self.case.matrices and bool(re.fullmatch(r"struct(\(\))?|\[\]", rest[0]))

    def _set_variables(self, target: str, value: str) -> None:
        known: dict[str, Floats | None] = {}
        columns = INDEX_FUNCTIONS.get(value.removesuffix("()"))
        with suppress(UnknownError):
            if columns and re.fullmatch(r"\[[\w\s,~]*\]", target):
                numbers = (scalar(float(column)) for column in columns.values())
                known = dict(zip(re.findall(r"\w+|~", target), numbers, strict=False))
            elif variable := re.fullmatch(r"([A-Za-z]\w*)\s*(\(.*\))?", target, re.DOTALL):
                known = {variable[1]: self._assigned(variable[1], variable[2], value)}
        self._forget(target)
        self._variables |= known if self.is_sure else {}

    def _assigned(self, name: str, index: str | None, text: str) -> Floats:
        value = self._calculator.value(text)
        if not index:
            return value
        if (before := self._look_up(name)) is None or (not value.size and text.strip() == "[]"):
            raise UnknownError
        return self._calculator.assigned(before, index, value)

    def _set_field(self, name: str, index: str, value: str, statement: Statement) -> bool:
        case, is_whole = self.case, not index and self.is_sure
        if is_whole and re.fullmatch(r"\{[\s',;]*\}'?|''", value) and name not in DC_COLUMNS:
            case.texts[name] = statement.texts
            return True
        if is_whole and (body := re.fullmatch(r"\[([^\[\]]*)\]", value)):
            line = statement.line + statement.code.partition("[")[0].count(CONTINUED)
            errors = case.errors if name in DC_COLUMNS else []
            case.matrices[name] = self._literal(body[1], line, name, errors)
            case.matrices[name].column_names = statement.column_names
            case.unknown = case.unknown | {name} if errors else case.unknown - {name}
            return True
        with suppress(UnknownError):
            if self.is_sure:
                values = self._assigned(f"{self.struct}.{name}", index, value).astype(float)
                before = case.matrices.get(name) or Matrix(values)
                lines = before.lines if index else [statement.line] * len(values)
                names = statement.column_names or before.column_names
                case.matrices[name] = Matrix(values, lines, names)
                case.unknown.discard(name)
                return True
        case.unknown.add(name)
        return name not in DC_COLUMNS or (value != "[]" and self._only_ac_columns(name, index))

    def _only_ac_columns(self, name: str, index: str) -> bool:
        if columns := re.fullmatch(r"\(\s*(?::|\w+)\s*,\s*(\w+|\[[\w\s,]+\])\s*\)", index):
            with suppress(UnknownError):
                return not DC_COLUMNS[name] & set(self._calculator.value(columns[1]).flat)
        return False

    def _literal(self, body: str, line: int, name: str, errors: list[str]) -> Matrix:
        """Read a matrix row by row, so that each row keeps its line number."""
        rows: list[list[float]] = []
        lines, location = [], f"{self._path}, {self.struct}.{name}"
        for text_line in body.split("\n"):
            for text in text_line.split(";"):
                for row in self._rows(text, f"{location}, line {line}", errors):
                    if rows and len(row) != len(rows[0]):
                        message = f"{len(row)} values, after rows of {len(rows[0])}"
                        errors.append(f"{location}, line {line}: {message}")
                    else:
                        rows.append(row)
                        lines.append(line)
                line += text.count(CONTINUED)
            line += 1
        return Matrix(np.array(rows, float) if rows else np.zeros((0, 0)), lines)

    def _rows(self, text: str, location: str, errors: list[str]) -> list[list[float]]:
        words = text.replace(",", " ").split()
        with suppress(ValueError):
            if _PLAIN_ROW.fullmatch(text):
                return [list(map(float, words))] if words else []
        with suppress(UnknownError):
            return list(self._calculator.value(f"[{text}]").tolist())
        for column, word in enumerate(words, start=1):
            try:
                self._calculator.value(word)
            except UnknownError:
                errors.append(f"{location}, column {column}: {word[:30]!r} is not a number")
                return []
        errors.append(f"{location}: not a row of numbers")
        return []
