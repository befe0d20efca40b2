"""The arithmetic that MATPOWER's own cases use, computed on matrices. No code is run."""

import math
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tnep.io.size_limits import MAX_CELLS
from tnep.model.arrays import Floats

MAX_WORK = 10 * MAX_CELLS  # cells computed for one file
MAX_TOKENS = 5_000_000

_TOKEN = re.compile(
    r"""(?P<space>[ \t\v]*)
    (?P<text>(?:[0-9]+(?:\.(?![*/^'])[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?
      | [A-Za-z]\w*(?:\.[A-Za-z]\w*)* | \.[*/^'] | [<>=~!]= | && | \|\| | [^ \t\v])""",
    re.VERBOSE | re.ASCII,
)
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("<", "<=", ">", ">=", "==", "~=", "!="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)


def _each(function: Callable[..., float], count: int = 1) -> Callable[..., Floats]:
    """Apply a function of Python's `math` to each cell, as NumPy's last bit depends on the CPU."""
    return lambda *values: np.frompyfunc(function, count, 1)(*values).astype(float)


def _find(value: Floats) -> Floats:
    indices = (np.flatnonzero(value.ravel("F")) + 1).astype(float)
    return indices[None] if len(value) == 1 else indices[:, None]


_OPERATORS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("|", "||"), np.logical_or),
    **dict.fromkeys(("&", "&&"), np.logical_and),
    **dict.fromkeys(("~=", "!="), operator.ne),
    **dict.fromkeys(("*", ".*"), operator.mul),
    **dict.fromkeys(("/", "./"), operator.truediv),
    **dict.fromkeys(("^", ".^"), _each(math.pow, 2)),
    **{"+": operator.add, "-": operator.sub, "==": operator.eq},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
_FUNCTIONS: dict[str, Callable[[Floats], Any]] = {
    **{n: _each(getattr(math, n)) for n in "sqrt sin cos tan asin acos atan exp log".split()},
    **{"abs": np.abs, "isinf": np.isinf, "isnan": np.isnan, "find": _find},
}
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}


class UnknownError(Exception):
    """The value cannot be known without running MATLAB, or MATLAB would refuse it too."""


def scalar(value: float) -> Floats:
    return np.array([[value]])


class Calculator:
    """Computes expressions as matrices. `look_up` returns a variable's value, or None."""

    def __init__(self, look_up: Callable[[str], Floats | None]) -> None:
        self._look_up, self._work = look_up, 0
        self._tokens: list[tuple[bool, str]] = []  # whether a space precedes it, and its text
        self._at, self._ends = 0, list[int]()

    def value(self, text: str) -> Floats:
        return self._parse(text, lambda: self._binary(0, False))

    def assigned(self, matrix: Floats, index: str, value: Floats) -> Floats:
        """Return `matrix` after `matrix(rows, columns) = value`, which may not resize it."""

        def assign() -> Floats:
            self._expect("(")
            rows, columns = self._subscripts(matrix)
            shape = len(rows), len(columns)
            is_vector = 1 in shape and 1 in value.shape and value.size == len(rows) * len(columns)
            if value.size != 1 and value.shape != shape and not is_vector:
                raise UnknownError
            changed = self._within_limits(matrix.shape, lambda: matrix.astype(float))
            changed[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
            return changed

        return self._parse(index, assign)

    def _parse(self, text: str, parse: Callable[[], Floats]) -> Floats:
        if len(text) > MAX_TOKENS:
            raise UnknownError
        self._tokens = [(bool(t["space"]), t["text"]) for t in _TOKEN.finditer(text.strip())]
        self._tokens += [(False, "")] * 2
        self._at, self._ends = 0, []
        try:
            with np.errstate(all="ignore"):
                value = parse()
        except (ValueError, OverflowError, ZeroDivisionError, RecursionError):
            raise UnknownError from None
        self._expect("")
        return value

    def _within_limits(self, shape: tuple[int, ...], compute: Callable[[], Any]) -> Floats:
        self._work += math.prod(shape)
        if max(*shape, math.prod(shape)) > MAX_CELLS or self._work > MAX_WORK:
            raise UnknownError
        return np.asarray(compute())

    @property
    def _next(self) -> str:
        return self._tokens[self._at][1]

    def _accept(self, *texts: str) -> str | None:
        if (text := self._next) not in texts:
            return None
        self._at += bool(text)
        return text

    def _expect(self, text: str) -> None:
        if self._accept(text) is None:
            raise UnknownError

    def _starts_element(self) -> bool:
        """Between brackets, `a -b` is two elements, and `a - b` and `a-b` are one."""
        (spaced, text), (spaced_after, _) = self._tokens[self._at : self._at + 2]
        return spaced and text in ("+", "-") and not spaced_after

    def _binary(self, level: int, in_brackets: bool) -> Floats:
        if level == len(_LEVELS):
            return self._unary(in_brackets, self._power)
        value = self._binary(level + 1, in_brackets)
        while not (in_brackets and self._starts_element()) and (
            sign := self._accept(*_LEVELS[level])
        ):
            other = self._binary(level + 1, in_brackets)
            if sign == ":":
                last = self._binary(level + 1, in_brackets) if self._accept(":") else None
                return self._range(value, *((scalar(1), other) if last is None else (other, last)))
            value = self._apply(sign, value, other)
        return value

    def _apply(self, sign: str, left: Floats, right: Floats) -> Floats:
        scalars = left.size == 1, right.size == 1
        is_elementwise = {"*": any(scalars), "/": scalars[1]}
        is_elementwise |= dict.fromkeys(("^", "&&", "||"), all(scalars))
        if not is_elementwise.get(sign, True):
            raise UnknownError
        shape = np.broadcast_shapes(left.shape, right.shape)
        return self._within_limits(
            shape, lambda: _OPERATORS[sign](left.astype(float), right.astype(float))
        )

    def _range(self, *ends: Floats) -> Floats:
        first, step, last = (float(end.item()) for end in ends)
        if not (first.is_integer() and step.is_integer()):
            raise UnknownError
        count = max(0, math.floor((last - first) / step) + 1)
        return self._within_limits((count,), lambda: first + step * np.arange(count)[None])

    def _unary(self, in_brackets: bool, operand: Callable[[bool], Floats]) -> Floats:
        if not (sign := self._accept("+", "-", "~", "!")):
            return operand(in_brackets)
        operation, other = ("*", float(f"{sign}1")) if sign in "+-" else ("==", 0.0)
        return self._apply(operation, self._unary(in_brackets, operand), scalar(other))

    def _power(self, in_brackets: bool) -> Floats:
        value = self._primary(in_brackets)
        while sign := self._accept("^", ".^", "'", ".'"):
            if sign.endswith("^"):
                value = self._apply(sign, value, self._unary(in_brackets, self._primary))
            else:
                value = value.T
        return value

    def _primary(self, in_brackets: bool) -> Floats:
        text = self._accept(self._next) or ""
        if re.match(r"\.?[0-9]", text):
            return scalar(float(text.lower().replace("d", "e")))
        if text == "[":
            return self._matrix()
        if text == "(":
            value = self._binary(0, False)
            self._expect(")")
            return value
        if text == "end" and self._ends:
            return scalar(float(self._ends[-1]))
        is_called = not (in_brackets and self._tokens[self._at][0]) and self._accept("(")
        variable = self._look_up(text)
        if variable is not None and is_called:
            rows, columns = self._subscripts(variable)
            return self._within_limits(
                (len(rows), len(columns)), lambda: variable[np.ix_(rows, columns)]
            )
        if variable is not None:
            return variable
        if text in _FUNCTIONS and is_called:
            argument = self._binary(0, False)
            self._expect(")")
            return self._within_limits(
                argument.shape, lambda: _FUNCTIONS[text](argument.astype(float))
            )
        if is_called or text not in (*_CONSTANTS, "true", "false"):
            raise UnknownError
        return scalar(_CONSTANTS.get(text, text == "true"))

    def _subscripts(self, matrix: Floats) -> list[Any]:
        """Read up to the closing bracket, and return the rows and the columns, from 0."""
        indices = []
        for size, closing in zip(matrix.shape, ",)", strict=True):
            self._ends.append(size)
            index = np.ones(size, bool) if self._accept(":") else self._binary(0, False).ravel("F")
            index = np.flatnonzero(index) + 1 if index.dtype == bool else index
            if not ((index >= 1) & (index <= size) & (index % 1 == 0)).all():
                raise UnknownError
            indices.append(index.astype(int) - 1)
            self._ends.pop()
            self._expect(closing)
        return indices

    def _matrix(self) -> Floats:
        rows: list[list[Floats]] = [[]]
        while not self._accept("]"):
            if self._accept(";", "\n"):
                rows.append([])
            elif not self._accept(","):
                rows[-1].append(self._binary(0, True))
                if not self._tokens[self._at][0] and self._next not in (",", ";", "\n", "]"):
                    raise UnknownError  # as in 3i or 1.2.3
        rows = [parts for row in rows if (parts := [part for part in row if part.size])]
        cells = sum(part.size for row in rows for part in row)
        return self._within_limits((cells,), lambda: np.block(rows) if rows else np.zeros((0, 0)))
